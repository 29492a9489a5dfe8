"""Notice a column by which the time, the status or a whole row means something else."""

import numpy as np

from crsim_xval._arrays import Bools
from crsim_xval._results import Notice
from crsim_xval.data.guards.evidence import UNLIKELY, Unused, collision, combinations
from crsim_xval.data.labels import key, tidy
from crsim_xval.data.outcomes import NO_EVENT
from crsim_xval.data.subjects import Records
from crsim_xval.data.table import Header, Table, quoted
from crsim_xval.data.units import usual_unit
from crsim_xval.messages.doors import spell

_MOST_OUTCOMES = 20
_COUNT_NAMES = Header(["freq", "frequency", "count", "weights"])


def guard_units(table: Table, rows: Bools, unused: list[Unused]) -> None:
    """Look for a column that names several units of time."""
    for other in (u for u in unused if u.levels <= _MOST_OUTCOMES and u.is_text):
        words = other.column.take(rows).values.dropna().astype(str).unique()
        # A single letter could stand for anything.
        units = [usual_unit(word) for word in words if len(word.strip()) > 1]
        if len(named := sorted({*filter(None, units)})) > max(1, units.count(None)):
            table.warn(
                "mixed-units",
                f"Column {other.name!r} names different units, {quoted(named)}, yet "
                "all times are read in one. If these are their units, convert them "
                "first.",
            )


def guard_causes(
    table: Table, records: Records, rows: Bools, unused: list[Unused]
) -> None:
    """Beside a 0/1 status, look for a column that tells further outcomes apart."""
    if records.status.max(where=rows, initial=0) != 1:
        return
    for other in (u for u in unused if 2 <= u.levels <= _MOST_OUTCOMES):
        at = other.among(rows)
        codes, has_event = other.codes[at], records.status[at] > 0
        events, rest = (np.unique(codes[part]) for part in (has_event, ~has_event))
        if len(rest) < 2 or -1 in events or np.isin(events, rest).any():
            continue
        values = {c: tidy(other.head.iloc[at[np.argmax(codes == c)]]) for c in {*codes}}
        competing = [values[c] for c in rest[rest >= 0]]
        competing = [value for value in competing if not NO_EVENT.fullmatch(key(value))]
        # With few events, each may have a value of its own by chance.
        chance = has_event.mean() ** (has_event.sum() - len(events))
        if competing and chance < UNLIKELY:
            advice = spell(status=other.name, causes=[values[c] for c in events])
            message = (
                f"Subjects with {quoted(competing)} in column {other.name!r} count as "
                "censored. If that is a competing event, these risks are 1 minus "
                f"Kaplan-Meier, which is too high. Keep it as a cause: {advice}."
            )
            table.risk_warnings.append(Notice("competing-events-censored", message))
            return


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
