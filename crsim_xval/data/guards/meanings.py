"""Notice a column by which the time or the status means something else."""

import numpy as np

from crsim_xval._arrays import Bools
from crsim_xval._results import Notice
from crsim_xval.data.guards.evidence import UNLIKELY, Unused
from crsim_xval.data.labels import key, tidy
from crsim_xval.data.outcomes import NO_EVENT
from crsim_xval.data.subjects import Records
from crsim_xval.data.table import Table, quoted
from crsim_xval.data.units import usual_unit
from crsim_xval.messages.doors import spell

_MOST_OUTCOMES = 20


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
