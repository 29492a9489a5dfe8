"""Take a function's data as they come: loaded, or as a path or a frame."""

from dataclasses import replace
from typing import Any

from crsim_xval._results import plain
from crsim_xval._text import listing
from crsim_xval.data.containers import Data
from crsim_xval.data.options import check_keywords
from crsim_xval.data.units import time_unit
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell


def as_data(source: Any, **reading: Any) -> Data:
    """Return data whose `source` repeats this call. `reading` has `load`'s keywords."""
    check_keywords(reading)
    if not isinstance(source, Data):
        from crsim_xval.data.reading import load_cohort  # pandas is slow to import

        cohort = load_cohort(source, only_two=True, **reading)
        return cohort.together(cohort.groups)

    given = {name: value for name, value in reading.items() if value is not None}
    if late := [name for name in given if name not in ("compare", "time_unit")]:
        raise InputError(
            f"These data are loaded already, so it is too late for "
            f"{listing(map(spell, late))}. Give that to `cx.load()`, or pass the file "
            "or the frame itself."
        )
    if not given:
        return source
    data = labelled(source, **given)
    return replace(data, source=data.source.narrowed(**plain(given)))


def labelled(data: Data, **labels: Any) -> Data:
    """Apply `time_unit`, `cause_names`, `group_names` and `compare`, after loading."""
    unit = time_unit(data.time_unit, labels.pop("time_unit", None))
    if any(value is not None for value in labels.values()):
        from crsim_xval.data.groups import relabelled

        data = relabelled(data, **labels)
    uncut = data.uncut and replace(data.uncut, time_unit=unit)
    return replace(data, time_unit=unit, uncut=uncut)
