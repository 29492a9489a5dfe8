"""Notice, from a table's contents, that its rows may not be one subject each.

Each guard asks for a pattern that ordinary covariates show only by a small chance.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.limits import FIRST_ROWS
from crsim_xval.data.options import Options
from crsim_xval.data.subjects import Records, subject_codes
from crsim_xval.data.table import Column, Header, Table
from crsim_xval.errors import InputError

_ID_NAME = re.compile(
    r"p?id|patient|subject|(pt|pat|patient|u?subj|subject|person|participant)(id|n[or])"
)
_COUNT_NAMES = Header(["freq", "frequency", "count", "weights"])
_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}([T ].*)?|\d\d[A-Za-z]{3}\d{2,4}")
_UNLIKELY, _CERTAIN = 1e-3, 1e-6  # chances of a pattern among independent subjects
_FEWEST = 8  # subjects in which to see a pattern
_FEW_ROWS = 3  # a subject, on average: a centre has more


def guard(table: Table, records: Records, rows: Bools, options: Options) -> None:
    """Refuse or doubt what the options leave unexplained."""
    unused = [_Unused(column) for column in table.unused]
    if "entry" not in table.columns and options.entry is None:
        for other in unused:
            _guard_intervals(table, records, rows, other)
    if table.columns.keys() & {"id", "frequency"}:
        return
    if not _guard_ids(table, records, rows, unused):
        _guard_copies(table, records, rows)
    if "weights" not in table.columns:
        _guard_counts(table, records, rows, unused)


@dataclass(frozen=True)
class _Unused:
    """The first rows of an unused column, as codes and as numbers."""

    column: Column

    @cached_property
    def head(self) -> pd.Series:
        return self.column.values.iloc[:FIRST_ROWS]

    @cached_property
    def codes(self) -> Ints:
        return subject_codes(Column("", self.head))

    @cached_property
    def levels(self) -> int:
        return int(self.codes.max(initial=-1)) + 1

    @cached_property
    def numbers(self) -> Floats | None:
        """The values, with NaN for missing ones, or None if some are no numbers."""
        if self.head.dtype.kind in "iuf":
            return np.asarray(self.head.to_numpy(float, na_value=np.nan))
        texts = self.head.astype(str).where(self.codes >= 0, "nan")
        try:
            return np.array([float(text.replace(",", ".")) for text in texts])
        except ValueError:
            return None

    @cached_property
    def is_whole(self) -> bool:
        if self.numbers is None:
            return False
        return np.array_equal(self.numbers, np.rint(self.numbers), equal_nan=True)

    @cached_property
    def is_text(self) -> bool:
        if self.numbers is not None or self.head.dtype.kind in "Mm":
            return False
        firsts = self.head[self.codes >= 0].iloc[:20]
        return not all(_DATE.fullmatch(str(value).strip()) for value in firsts)

    @property
    def is_named_id(self) -> bool:
        return bool(_ID_NAME.fullmatch(re.sub(r"[\W_]", "", self.column.name.lower())))

    def among(self, rows: Bools) -> Ints:
        """Return those of `rows` that the first rows cover."""
        return np.flatnonzero(rows[: len(self.head)])


def _guard_intervals(
    table: Table, records: Records, rows: Bools, other: _Unused
) -> None:
    """Look for a column that starts rows where others end."""
    if other.numbers is None:
        return
    at = other.among(rows)
    with np.errstate(over="ignore"):
        start, end = other.numbers[at].round(8), records.exit[at].round(8)
    late = start > 0
    count = int(late.sum())
    may_start = np.mean((start >= 0) & (start <= end)) >= 0.95
    if count < 2 or not may_start or np.mean(start[late] < end[late]) < 0.8:
        return
    # In the file's order, each interval follows the one before it.
    links = int(np.sum(late[1:] & (start[1:] == end[:-1])))
    ends = pd.Series(end).value_counts()
    chance = ends.reindex(start[late], fill_value=0).mean() / len(at)
    advice = (
        "Each row counts as a subject followed from time 0, which is wrong for split "
        f"follow-up. Give --entry {other.column.name!r}, with --id if a column names "
        "the subject; if everyone is at risk from time 0, give --entry ''."
    )
    if 4 * links >= count and _tail(links, count, chance) < _CERTAIN:
        raise InputError(
            f"Column {other.column.name!r} starts {links:,} rows at the time at which "
            f"the row above ends. {advice}"
        )
    # In any order, the starts use up the censored rows that end at them.
    starts = pd.Series(start[late]).value_counts()
    cuts = pd.Series(end[records.status[at] == 0]).value_counts()
    cuts = cuts.reindex(starts.index, fill_value=0)
    if np.minimum(starts, cuts).sum() >= max(0.9 * count, 0.6 * cuts.sum(), 3):
        table.warn(
            "split-follow-up",
            f"Column {other.column.name!r} holds the times at which other rows are "
            f"censored, like the start of an interval. {advice}",
        )


def _guard_ids(
    table: Table, records: Records, rows: Bools, unused: list[_Unused]
) -> bool:
    """Look for a column that names subjects and repeats them. Tell if there is one."""
    for other in sorted(unused, key=lambda other: not other.is_named_id):
        column, is_named = other.column, other.is_named_id
        may_be_id = other.levels >= _FEWEST and (other.is_whole or other.is_text)
        if not (is_named or may_be_id) or _is_unique(column.values):
            continue
        ids = subject_codes(column) if len(column.values) > FIRST_ROWS else other.codes
        # Of a long table, every so many subjects are enough.
        stride = 1 if is_named else len(ids) // (5 * FIRST_ROWS) + 1
        at = np.flatnonzero(rows[: len(ids)] & (ids >= 0) & (ids % stride == 0))
        seen = records.take(at)
        subjects = _codes(ids[at], seen.stratum)
        members = _codes(subjects, seen.group)
        repeated = np.zeros(len(table), dtype=bool)
        repeated[at] = pd.Series(members).duplicated()
        if not repeated.any():
            continue
        label, chance = min(
            _labels_of_rows(members, at, unused), key=lambda x: x[1], default=("", 1)
        )
        if is_named or chance < _CERTAIN or _are_subjects(other, at, subjects, seen):
            _report_ids(table, column, repeated, label)
            return True
    return False


def _is_unique(values: pd.Series) -> bool:
    array = values.to_numpy()
    try:
        if np.all(array[1:] > array[:-1]):  # much faster than hashing
            return True
    except TypeError:
        pass
    return len(values) > FIRST_ROWS and bool(values.astype(array.dtype).is_unique)


def _labels_of_rows(
    members: Ints, at: Ints, unused: list[_Unused]
) -> Iterator[tuple[str, float]]:
    """Yield conditions on columns that tell a subject's rows apart, with the chance."""
    sizes = np.bincount(members)
    for other in unused:
        most = 50 if other.is_text else 5  # more numbers are a centre's patients
        if sizes.max() <= other.levels <= most and at[-1] < len(other.head):
            codes = other.codes[at]
            if codes.min() >= 0 and _codes(members, codes).max() + 1 == len(at):
                condition = f"{other.column.name}={other.head.iloc[at[0]]}"
                yield condition, (1 - _collision(codes)) ** (len(at) - len(sizes))


def _are_subjects(other: _Unused, at: Ints, subjects: Ints, seen: Records) -> bool:
    """Tell whether the rows that share a value go together as one subject's would."""
    values = None
    if other.numbers is not None and at[-1] < len(other.head):
        values = other.numbers[at]
    if _agree(subjects, _codes(seen.group, seen.exit, seen.status)):
        # So do the rows that share another time, or this one in another unit.
        return values is None or abs(_rank_correlation(values, seen.exit)) < 0.5
    if not _agree(subjects, seen.group):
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


def _report_ids(table: Table, column: Column, repeated: Bools, label: str) -> None:
    remedy = f"Give --id {column.name!r} to join a subject's intervals or copies"
    if "from" in table.columns:
        reason = "These may be multi-state or recurrent-event data, which do not fit."
        table.refuse(repeated, column, "repeats a subject", f"{reason} {remedy}.")
    choice = f", or keep one row a subject, as with --where {label!r}" if label else ""
    table.warn(
        "repeated-id",
        f"Column {column.name!r} looks like a subject's id and repeats in "
        f"{table.where(repeated)}, yet each row counts as a subject. {remedy}{choice}. "
        "If another column is the id, give that one.",
    )


def _guard_copies(table: Table, records: Records, rows: Bools) -> None:
    """Look for more identical rows than ties in time explain."""
    if len(table) > FIRST_ROWS:  # all rows at some of the times are enough
        times = pd.unique(records.exit[:FIRST_ROWS][rows[:FIRST_ROWS]])
        rows = rows & pd.Series(records.exit).isin(times[: 10 * _FEWEST : 2]).to_numpy()
    at = np.flatnonzero(rows)
    seen = records.take(at)
    times = _codes(seen.exit, seen.stratum)
    rest = _codes(seen.group, seen.status, seen.entry)
    copies = _codes(times, rest)
    sizes = np.bincount(copies)
    if len(sizes) < 2 * _FEWEST:
        return
    events = seen.status > 0
    is_multiple = np.gcd.reduce(sizes) > 1
    if is_multiple or (
        sizes[copies[events]].sum() <= _FEW_ROWS * events.sum()
        and _agree(_codes(times[events]), rest[events], _CERTAIN)
    ):
        repeated = np.zeros(len(table), dtype=bool)
        repeated[at] = pd.Series(copies).duplicated()
        table.warn(
            "repeated-rows",
            "More rows are copies of others than ties in time explain, such as "
            f"{table.where(repeated)}, yet each counts as a subject. Give --id with a "
            "column that names the subject, or remove the copies.",
        )


def _guard_counts(
    table: Table, records: Records, rows: Bools, unused: list[_Unused]
) -> None:
    """Look for a column of counts beside rows that list each combination once."""
    for other in unused:
        name = other.column.name
        if name in _COUNT_NAMES or _counts_rows(other, records, rows, unused):
            table.warn(
                "weights-ignored",
                f"Column {name!r} may say how many subjects a row stands for, yet each "
                f"row counts as one. If it does, give --frequency {name!r}; if it "
                f"holds weights, give --weights {name!r}.",
            )
            return


def _counts_rows(
    other: _Unused, records: Records, rows: Bools, unused: list[_Unused]
) -> bool:
    at = other.among(rows)
    if other.numbers is None or not other.is_whole or len(at) < 6:
        return False
    counts = other.numbers[at]
    if not (counts.min() >= 0 and counts.max() > 2) or np.all(np.diff(counts) == 1):
        return False
    seen = records.take(at)
    factors = [seen.exit, seen.status, seen.group, seen.stratum, seen.entry]
    if _lists_once(factors):
        return True
    # The table may be by age group or sex as well.
    rest = [u.codes[at] for u in unused if u is not other and u.levels <= 20]
    return 0 < len(rest) <= 4 and _lists_once(factors + rest)


def _lists_once(factors: list[np.ndarray]) -> bool:
    """Tell whether no combination recurs, though among subjects some would."""
    codes, n = [_codes(factor) for factor in factors], len(factors[0])
    if _codes(*codes).max() + 1 < n:
        return False
    is_full = n >= 0.7 * np.prod([c.max() + 1.0 for c in codes])
    shared = n * (n - 1) / 2 * np.prod([_collision(c) for c in codes])
    return bool(is_full or np.exp(-shared) < _UNLIKELY)


def _codes(*columns: np.ndarray) -> Ints:
    """Number the combinations of values as they appear."""
    codes: Ints = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        own, distinct = pd.factorize(column)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    return codes


def _collision(values: Ints) -> float:
    """Return the chance that two rows have the same value."""
    sizes, n = np.bincount(_codes(values)), len(values)
    return float(np.sum(sizes * (sizes - 1.0)) / max(n * (n - 1.0), 1))


def _agree(sets: Ints, values: Ints, chance: float = _UNLIKELY) -> bool:
    """Tell whether the rows of a set share their value far more than others do."""
    firsts = np.unique(sets, return_index=True)[1]
    repeats = len(sets) - len(firsts)
    differing = np.count_nonzero(values != values[firsts[sets]])
    collision = _collision(values)
    is_rare = differing <= 0.1 * repeats * (1 - collision)
    return bool(is_rare and collision ** (repeats - differing) < chance)


def _rank_correlation(first: Floats, second: Floats) -> float:
    ranks = pd.DataFrame({"first": first, "second": second}).corr("spearman")
    return float(np.nan_to_num(ranks.iloc[0, 1]))


def _tail(hits: int, trials: int, chance: float) -> float:
    """Return the binomial chance of at least `hits`."""
    from scipy.special import bdtrc

    return float(bdtrc(hits - 1, trials, chance))
