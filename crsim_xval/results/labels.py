"""Name groups and times as a reader knows them."""

from collections.abc import Iterable

from crsim_xval._text import is_bare_code, listing
from crsim_xval.data.containers import Data


def group_label(data: Data, name: str) -> str:
    """Name a group. A bare code, such as 0, gets the name of its column."""
    return f"{data.group_column or 'group'} {name}" if is_bare_code(name) else name


def group_labels(data: Data) -> list[str]:
    return [group_label(data, name) for name in data.groups]


def time_label(data: Data, *times: float) -> str:
    """Write ``60 months`` or ``1 and 2 years``; with no unit, ``time 60``."""
    numbers = listing(f"{time:.12g}" for time in times)
    if data.time_unit is None:
        return f"time{'s' * (len(times) > 1)} {numbers}"
    return (
        f"{numbers} "
        f"{data.time_unit.removesuffix('s') if times == (1,) else data.time_unit}"
    )


def sentences(parts: Iterable[str]) -> str:
    """Join the parts that are not empty."""
    return " ".join(filter(None, parts))
