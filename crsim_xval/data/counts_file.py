"""Read counts from a file with one row a group."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from crsim_xval.data.containers import Data
from crsim_xval.data.counts import from_counts
from crsim_xval.data.groups import choose_groups
from crsim_xval.data.labels import key, read_labels, tidy
from crsim_xval.data.numerals import read_numbers
from crsim_xval.data.options import Options
from crsim_xval.data.readers.sources import read_table
from crsim_xval.data.table import EVENT, Header, NoSuchColumnError, Request, quoted
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

_NAMES = {
    "n": ("n", "subjects"),
    "exposure": ("exposure", "person-time", "person time"),
}
_OPTIONAL = ("censored", "horizon")
_NO_CAUSE = re.compile(r"total.*|sum|all|events|id|year|unnamed.*|.*rate|.*%.*")


def load_counts(
    source: Any,
    *,
    group: str | None = None,
    events: Sequence[str] | None = None,
    compare: Sequence[str] | None = None,
    group_names: Sequence[str] | None = None,
    **file_options: Any,
) -> Data:
    """Read the columns group, n and exposure, and one of events for each cause."""
    request = Request(partial(_choose, group=group, events=events), **file_options)
    table = read_table(source, request)
    columns = {role: c for role, c in table.columns.items() if role != "group"}
    groups = read_labels(table, table.columns["group"], "group", named=compare or ())
    remedy = "Give one row a group, and none for totals."
    table.refuse(groups.codes < 0, groups.column, "is missing", remedy)
    groups = groups.renamed(table, Options(group_names=group_names), "group_names")
    repeated = pd.Series(groups.codes).duplicated().to_numpy()
    table.refuse(repeated, groups.column, "repeats a group", remedy)
    chosen = choose_groups(table, groups, compare)
    rows = [int(np.argmax(groups.codes == index)) for index in chosen]

    # 16.800 days of exposure is too plausible to be read as a fraction unasked.
    table.likely_decimal = None
    values = {}
    try:
        numbers = read_numbers(table, list(columns.values()), request.decimal)
    except InputError as error:
        hint = (
            f"To leave a column out, name the causes' columns with {spell('events')}."
        )
        raise InputError(f"{error} {hint}") from None
    for (role, column), parsed in zip(columns.items(), numbers, strict=True):
        gaps = np.isnan(parsed) & np.isin(groups.codes, chosen)
        remedy = "Write 0 for no event." if role.startswith(EVENT) else "Fill it in."
        table.refuse(gaps, column, "is missing", remedy)
        values[role] = parsed[rows]

    causes = [role for role in columns if role.startswith(EVENT)]
    horizon, other = values.get("horizon", (None, None))
    if horizon != other:
        raise InputError(
            f"The groups have different horizons, {horizon:g} and {other:g}. "
            "Count both up to the same time."
        )
    data = from_counts(
        np.transpose([values[role] for role in causes]),
        values["exposure"],
        values["n"],
        horizon=None if horizon is None else float(horizon),
        groups=[groups.names[index] for index in chosen],
        causes=[tidy(columns[role].name) for role in causes],
    )
    censored = data.n - data.events.sum(axis=1)
    if np.any(values.get("censored", censored) != censored):
        raise InputError(
            "The column 'censored' is not n minus the events, which gives "
            f"{censored[0]:,} and {censored[1]:,}. Check the counts."
        )
    note = f"The causes are the columns {quoted(data.causes, len(data.causes))}."
    return replace(
        data,
        notes=(*table.notes, note),
        warnings=tuple(table.warnings),
        is_ordered=compare is not None,
        group_column=groups.column.name,
    )


def _choose(
    names: Sequence[str], group: str | None, events: Sequence[str] | None
) -> dict[str, int]:
    header = Header(names)
    chosen = {"group": header.find(group, "group", "group")}
    for role, spellings in (_NAMES | {role: (role,) for role in _OPTIONAL}).items():
        if (position := header.first(*spellings)) is not None:
            chosen[role] = header.find(None, header.names[position], "events")
        elif role in _NAMES:
            raise NoSuchColumnError(
                "A counts file has the columns group, n and exposure, and one for each "
                f"cause. {role!r} is not among {quoted(filter(None, header.names))}."
            )
    if events is None:
        rest = (n for at, n in enumerate(header.names) if at not in chosen.values())
        events = [name for name in rest if name]
        odd = [name for name in events if _NO_CAUSE.fullmatch(key(name))]
        if odd and len(events) > 1:
            raise InputError(
                f"Column {odd[0]!r} does not look like one cause's events. Name the "
                f"causes' columns with {spell('events')}."
            )
    causes = header.find_all(events, EVENT, "events")
    if not causes or set(causes.values()) & set(chosen.values()):
        raise InputError("A counts file needs its own column of events for each cause.")
    return chosen | causes
