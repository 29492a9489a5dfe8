"""Notice a frequency table."""

import numpy as np

from crsim_xval._arrays import Bools
from crsim_xval.data.guards.evidence import UNLIKELY, Unused, collision, combinations
from crsim_xval.data.subjects import Records
from crsim_xval.data.table import Header, Table
from crsim_xval.messages.doors import spell

_COUNT_NAMES = Header(["freq", "frequency", "count", "weights"])


def guard_counts(
    table: Table, records: Records, rows: Bools, unused: list[Unused]
) -> None:
    """Look for a column of counts beside rows that list each combination once."""
    for other in unused:
        name = other.name
        if name in _COUNT_NAMES or _counts_rows(other, records, rows, unused):
            table.warn(
                "weights-ignored",
                f"Column {name!r} may say how many subjects a row stands for, yet each "
                f"row counts as one. If it does, give {spell(frequency=name)}. "
                f"Sampling weights go in {spell('weights')}.",
            )
            return


def _counts_rows(
    other: Unused, records: Records, rows: Bools, unused: list[Unused]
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
    rest += [v for v in seen.fixed().values() if len(np.unique(v)) <= 20]
    return 0 < len(rest) <= 4 and _lists_once(factors + rest)


def _lists_once(factors: list[np.ndarray]) -> bool:
    """Tell whether no combination recurs, though among subjects some would."""
    codes, n = [combinations(factor) for factor in factors], len(factors[0])
    if combinations(*codes).max() + 1 < n:
        return False
    is_full = n >= 0.7 * np.prod([c.max() + 1.0 for c in codes])
    shared = n * (n - 1) / 2 * np.prod([collision(c) for c in codes])
    return bool(is_full or np.exp(-shared) < UNLIKELY)
