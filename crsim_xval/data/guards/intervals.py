"""Notice delayed entry, and follow-up that was split into intervals."""

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.guards.evidence import (
    CERTAIN,
    FEWEST,
    Unused,
    chained,
    combinations,
    tail,
)
from crsim_xval.data.subjects import Records
from crsim_xval.data.table import Table
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell


def guard_intervals(
    table: Table, records: Records, rows: Bools, unused: list[Unused]
) -> None:
    """Look for a column that starts rows late, perhaps where others end."""
    for other in unused:
        if other.numbers is None:
            continue
        at, name = other.among(rows), other.name
        with np.errstate(over="ignore"):
            start, end = other.numbers[at].round(8), records.exit[at].round(8)
        if not _may_start(start, end):
            continue
        links = _links_in_order(start, end)
        if not (links or _starts_at_cuts(start, end, records.status[at] == 0)):
            if _precedes(start, end) and not _varies_within_subjects(table, at, start):
                table.warn(
                    "entry-ignored",
                    f"Column {name!r} is always below the time, as a time of entry is, "
                    "yet everyone counts as at risk from time 0. If subjects entered "
                    f"late, give {spell(entry=name)}; if not, {spell(entry='')}.",
                )
            continue
        options = {"entry": name}
        ids = (u for u in unused if chained(u.codes[at], start, end))
        if "id" not in table.columns and (subject := next(ids, None)):
            options["id"] = subject.name
        advice = (
            "Each row counts as a subject followed from time 0, which is wrong for "
            f"split follow-up. Give {spell(**options)} or, if everyone is at risk from "
            f"time 0, {spell(entry='')}."
        )
        if links:
            raise InputError(
                f"Column {name!r} starts {links:,} rows at the time at which the row "
                f"above ends. {advice}"
            )
        table.warn(
            "split-follow-up",
            f"Column {name!r} holds the times at which other rows are censored, like "
            f"the start of an interval. {advice}",
        )


def _may_start(start: Floats, end: Floats) -> bool:
    late = start > 0
    return bool(
        late.sum() >= 2
        and np.mean((start >= 0) & (start <= end)) >= 0.95
        and np.mean(start[late] < end[late]) >= 0.8
    )


def _precedes(start: Floats, end: Floats) -> bool:
    """Tell whether every start is before its own end, though not before the others."""
    if not np.all((start >= 0) & (start <= end)) or np.mean(start < end) < 0.95:
        return False
    step = max(np.diff(np.unique(start)).min(initial=np.inf), start.max() / 100)
    if np.abs(start - end * (start.max() / end.max())).max() <= step:
        return False  # the same time in a longer unit
    later = 1 - np.searchsorted(np.sort(end), start) / len(end)
    return bool(np.log(later).sum() < np.log(CERTAIN))


def _varies_within_subjects(table: Table, at: Ints, values: Floats) -> bool:
    """Tell the day of each visit from the one day of entry."""
    if "id" not in table.columns:
        return False
    ids = combinations(table.columns["id"].values.iloc[at].to_numpy())
    return bool(combinations(ids, values).max() > ids.max())


def _links_in_order(start: Floats, end: Floats) -> int:
    """Count the rows that start where the one above ends; 0 if chance explains them."""
    late = start > 0
    links, count = int(np.sum(late[1:] & (start[1:] == end[:-1]))), int(late.sum())
    shares = pd.Series(end).value_counts(normalize=True)
    chance = shares.reindex(start[late], fill_value=0).mean()
    return links if 4 * links >= count and tail(links, count, chance) < CERTAIN else 0


def _starts_at_cuts(start: Floats, end: Floats, censored: Bools) -> bool:
    """Tell whether, in any order, the starts use up the rows censored at them."""
    starts = pd.Series(start[start > 0]).value_counts()
    cuts = pd.Series(end[censored]).value_counts().reindex(starts.index, fill_value=0)
    if np.minimum(starts, cuts).sum() < max(0.9 * starts.sum(), 0.6 * cuts.sum(), 3):
        return False
    # A few common starts match by chance, but then other rows run across them.
    points = np.sort(starts.index)
    across = np.searchsorted(points, end) > np.searchsorted(points, start, "right")
    return len(points) >= FEWEST or not across.any()
