"""Notice subjects who have several rows, with an id or without."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.guards.evidence import (
    CERTAIN,
    FEWEST,
    Unused,
    agree,
    chained,
    collision,
    combinations,
)
from crsim_xval.data.labels import tidy
from crsim_xval.data.limits import FIRST_ROWS
from crsim_xval.data.subjects import Records, subject_codes, ways_to_count_copies
from crsim_xval.data.table import Column, Table
from crsim_xval.messages.doors import spell

_FEW_ROWS = 3  # a subject, on average: a centre has more


def guard_ids(
    table: Table, records: Records, rows: Bools, unused: list[Unused]
) -> bool:
    """Look for a column that names subjects and repeats them. Tell if there is one."""
    for other in sorted(unused, key=lambda other: not other.is_named_id):
        may_be_id = other.levels >= FEWEST and (other.is_whole or other.is_text)
        if not (other.is_named_id or may_be_id) or _is_unique(other.column.values):
            continue
        at, ids = _some_subjects(other, rows)
        seen = records.take(at)
        if seen.cluster is not None and np.array_equal(
            combinations(ids), combinations(seen.cluster)
        ):
            continue  # the clusters under another name
        subjects = combinations(ids, seen.stratum)
        members = combinations(subjects, seen.group)  # each group may count from 1
        repeated = _repeats(table, at, members)
        if not repeated.any():
            continue
        label, chance = min(
            _labels_of_rows(members, at, unused), key=lambda x: x[1], default=({}, 1)
        )
        # Numbers within a centre are told apart too, but by chance in groups and sizes.
        is_regular = np.ptp(np.bincount(members)) == 0 or agree(subjects, seen.group)
        is_split = chained(members, seen.entry, seen.exit)
        if (
            other.is_named_id
            or is_split
            or (chance < CERTAIN and is_regular)
            or _are_subjects(other, at, subjects, seen)
        ):
            distinct = combinations(members, seen.entry, seen.exit, seen.status)
            if not is_split and distinct.max() != members.max():
                remedy = _separate(other, label)
            elif not is_split and seen.weight is not None:
                remedy = f"Give {ways_to_count_copies(id=other.name)}."
            else:
                remedy = f"Give {spell(id=other.name)} to join a subject's rows."
            _report_ids(table, other.column, repeated, remedy)
            return True
    return False


def _some_subjects(other: Unused, rows: Bools) -> tuple[Ints, Ints]:
    """Return rows with their ids: of a long table, those of every so many subjects."""
    is_long = len(other.column.values) > FIRST_ROWS
    ids = subject_codes(other.column) if is_long else other.codes
    stride = 1 if other.is_named_id else len(ids) // (5 * FIRST_ROWS) + 1
    at = np.flatnonzero(rows[: len(ids)] & (ids >= 0) & (ids % stride == 0))
    return at, ids[at]


def _repeats(table: Table, at: Ints, codes: Ints) -> Bools:
    """Mark those of the rows `at` whose code has come before."""
    repeated = np.zeros(len(table), dtype=bool)
    repeated[at] = pd.Series(codes).duplicated()
    return repeated


def _is_unique(values: pd.Series) -> bool:
    array = values.to_numpy()
    try:
        if np.all(array[1:] > array[:-1]):  # much faster than hashing
            return True
    except TypeError:
        pass
    return len(values) > FIRST_ROWS and bool(values.astype(array.dtype).is_unique)


def _labels_of_rows(
    members: Ints, at: Ints, unused: list[Unused]
) -> Iterator[tuple[dict[str, str], float]]:
    """Yield conditions on columns that tell a subject's rows apart, with the chance."""
    sizes = np.bincount(members)
    for other in unused:
        most = 50 if other.is_text else 5  # more numbers are a centre's patients
        if sizes.max() <= other.levels <= most and at[-1] < len(other.head):
            codes = other.codes[at]
            if codes.min() >= 0 and combinations(members, codes).max() + 1 == len(at):
                commonest = at[np.argmax(codes == np.bincount(codes).argmax())]
                condition = {other.name: tidy(other.head.iloc[commonest])}
                yield condition, (1 - collision(codes)) ** (len(at) - len(sizes))


def _are_subjects(other: Unused, at: Ints, subjects: Ints, seen: Records) -> bool:
    """Tell whether the rows that share a value go together as one subject's would."""
    values = None
    if other.numbers is not None and at[-1] < len(other.head):
        values = other.numbers[at]
    if agree(subjects, combinations(seen.exit, seen.status)):
        # So do the rows that share another time, or this one in another unit.
        return values is None or abs(_rank_correlation(values, seen.exit)) < 0.5
    if not agree(subjects, seen.group):
        return False
    sizes = np.bincount(subjects)
    is_stacked = len(other.head) > 1000 and other.codes[999] == 999
    if sizes.mean() > _FEW_ROWS and not is_stacked:
        return False
    if values is None or sizes.min() == sizes.max():
        return True
    # Groups that are cut from an age or a year agree too, but ids count from 1.
    switches = np.count_nonzero(np.diff(seen.group[np.argsort(values, kind="stable")]))
    is_serial = values.min() == 1 and values.max() < 1.2 * len(sizes)
    return bool(is_serial or switches >= 3 * len(np.unique(seen.group)))


def _rank_correlation(first: Floats, second: Floats) -> float:
    ranks = pd.DataFrame({"first": first, "second": second}).corr("spearman")
    return float(np.nan_to_num(ranks.iloc[0, 1]))


def _separate(other: Unused, label: dict[str, str]) -> str:
    how = f"as with {spell(where=label)}" if label else "up to the first event"
    return (
        f"If it marks subjects, keep one row of each, {how}. If it marks centres, "
        "pairs or the like, allow for their dependence with "
        f"{spell(cluster=other.name)}."
    )


def _report_ids(table: Table, column: Column, repeated: Bools, remedy: str) -> None:
    if "from" in table.columns:
        reason = "These may be multi-state or recurrent-event data, which do not fit."
        table.refuse(repeated, column, "repeats a subject", f"{reason} {remedy}")
    table.warn(
        "repeated-id",
        f"Column {column.name!r} looks like a subject's id and repeats in "
        f"{table.where(repeated)}, yet each row counts as a subject. {remedy} If "
        f"another column is the id, name it with {spell('id')}.",
    )


def guard_copies(table: Table, records: Records, rows: Bools) -> None:
    """Look for more identical rows than ties in time explain."""
    if len(table) > FIRST_ROWS:  # all rows at some of the times are enough
        times = pd.unique(records.exit[:FIRST_ROWS][rows[:FIRST_ROWS]])
        rows = rows & pd.Series(records.exit).isin(times[: 10 * FEWEST : 2]).to_numpy()
    at = np.flatnonzero(rows)
    seen = records.take(at)
    times = combinations(seen.exit, seen.stratum)
    rest = combinations(seen.group, seen.status, seen.entry)
    copies = combinations(times, rest)
    sizes = np.bincount(copies)
    if len(sizes) < 2 * FEWEST:
        return
    events = seen.status > 0
    is_multiple = np.gcd.reduce(sizes) > 1
    if is_multiple or (
        sizes[copies[events]].sum() <= _FEW_ROWS * events.sum()
        and agree(combinations(times[events]), rest[events], CERTAIN, slack=0.25)
    ):
        repeated = _repeats(table, at, copies)
        table.warn(
            "repeated-rows",
            "More rows are copies of others than ties in time explain, such as "
            f"{table.where(repeated)}, yet each counts as a subject. Give "
            f"{spell('id')} with a column that names the subject, or remove the "
            "copies.",
        )
