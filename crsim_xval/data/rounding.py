"""Allow for rounded times, by spreading them over the steps that they stand for.

As in a life table, subjects leave at a steady rate within a step. Midpoints would
overstate the person-time of coarse steps, and put all of a step's events on one side of
a horizon or a break inside it.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval._results import Notice
from crsim_xval._text import number
from crsim_xval.data.containers import Data, Sample, subjects_of
from crsim_xval.data.grids import MAX_STEPS, Grid, censoring_heaps, find_grid
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

# Where the step of a recorded time begins, in steps from it.
_BEGINS = {"up": -1.0, "down": 0.0, "nearest": -0.5}


def allow_for_rounding(data: Data, direction: str) -> Data:
    """Return uncut data with the times spread. One step serves both groups."""
    samples = subjects_of(data, spell("rounded"))
    step, begins = _step(samples), _BEGINS[direction]
    how = "to the nearest step" if direction == "nearest" else f"{direction} to steps"
    note = (
        f"The times were rounded {how} of {number(step)}, and are spread over their "
        "steps."
    )
    warnings = data.warnings
    zeros = sum(np.count_nonzero(s.status[s.exit == 0]) for s in samples)
    if zeros and direction == "up":
        message = (
            f"Rounding up gives no time 0, yet that is the time of {zeros:,} of the "
            f"events. Check {spell('rounded')}: completed days or months are rounded "
            "down."
        )
        warnings += (Notice("doubtful-time", message),)
    return data.with_samples(
        [_spread(sample, step, begins) for sample in samples],
        notes=(*data.notes, note),
        warnings=warnings,
        grid=Grid(origin=(begins + 0.5) % 1 * step, step=step),
    )


def _step(samples: Sequence[Sample]) -> float:
    events = np.concatenate([s.exit[s.status > 0] for s in samples])
    # Follow-up may have ended between two steps.
    exits = np.concatenate([events, *(s.exit[s.exit < s.exit.max()] for s in samples)])
    last = max(sample.exit.max() for sample in samples)
    exact = _common_divisor(exits, last)
    # Ties can show a coarser step: months in days, or years to three decimals.
    grid, is_heaped = find_grid(events, last)
    if grid and abs(grid.origin) < grid.step / 4 and not (is_heaped and exact):
        step = _common_divisor(events, last) or 0.0
        return step if step > grid.step / 1.5 else grid.step
    if exact is None:
        raise InputError(
            "The times show no step to which they were rounded, or too few differ to "
            f"tell it. Leave out {spell('rounded')}."
        )
    return exact


def _common_divisor(times: Floats, last: float) -> float | None:
    """Return the largest step of which all `times` are whole multiples."""
    distinct = np.unique(np.append(times, 0))
    if len(distinct) < 3:
        return None
    gap = np.diff(distinct).min()
    for parts in range(1, min(int(MAX_STEPS * gap / last), 10_000) + 1):
        steps = distinct * (parts / gap)
        if np.abs(steps - np.rint(steps)).max() < 1e-4:
            return float(f"{distinct[-1] / np.rint(steps[-1]):.15g}")
    return None


def _spread(sample: Sample, step: float, begins: float) -> Sample:
    grid = Grid(0.0, step)
    cells, entry_cells = grid.nearest(sample.exit), grid.nearest(sample.entry)
    tally = partial(np.bincount, minlength=cells.max() + 1)
    leaving = tally(cells)
    at_risk = np.cumsum(tally(entry_cells) - leaving) + leaving

    earliest, latest = _exit_bounds(sample, grid, begins, at_risk)
    is_vague = _has_rounded_entry(sample, grid)
    first = np.where(is_vague, sample.entry + begins * step, sample.entry)
    first = first.clip(0, latest)
    earliest = np.maximum(earliest, first)

    is_brief = is_vague & (cells == entry_cells)
    rank = _ranks_among_ties([is_brief, earliest, sample.status, sample.exit])
    risk = (np.maximum(tally(cells[earliest < latest]), 0.25) / (at_risk + 0.5))[cells]
    # Who enters and leaves within one step is likelier to leave late in it.
    rank[is_brief] **= 0.5
    share = np.where(is_brief, rank, np.log1p(-rank * risk) / np.log1p(-risk))
    exit = earliest + share * (latest - earliest)

    last = np.where(is_vague, sample.entry + (begins + 1) * step, first)
    share = _ranks_among_ties([is_vague, sample.entry], exit)
    entry = first + share * (np.minimum(last, latest) - first)
    return replace(sample, entry=np.minimum(entry, exit), exit=exit)


def _exit_bounds(
    sample: Sample, grid: Grid, begins: float, at_risk: Ints
) -> tuple[Floats, Floats]:
    """Return the earliest and the latest exit that each recorded time stands for."""
    cells, censored = grid.nearest(sample.exit), sample.status == 0
    last = sample.exit == sample.exit.max()
    earliest = sample.exit + begins * grid.step
    latest = sample.exit + (begins + 1) * grid.step

    # A planned end of follow-up is exact, and no event lies beyond the last one.
    counts = np.bincount(cells[censored], minlength=len(at_risk))
    is_exact = censored & censoring_heaps(counts, at_risk)[cells]
    if not grid.holds(sample.exit[censored & ~last]):
        is_exact = censored.copy()
    if begins == 0 and not censored[last].all():
        is_exact &= ~last  # follow-up went on into this step
    elif censored[last].any():
        is_exact |= censored & last
        latest[last] = sample.exit[last]
    earliest[is_exact] = latest[is_exact] = sample.exit[is_exact]
    return earliest, latest


def _has_rounded_entry(sample: Sample, grid: Grid) -> Bools:
    """Mark the entries that stand for a step. A common start at time 0 does not."""
    late = sample.entry > 0
    if not grid.holds(sample.entry[late]):
        return np.zeros(len(sample), dtype=bool)
    zeros, ones = np.bincount(grid.nearest(sample.entry), minlength=2)[:2]
    is_common = not ones or zeros > ones + 4 * np.sqrt(2 * ones)
    return np.asarray(late | (not is_common))


def _ranks_among_ties(keys: list[np.ndarray], *by: Floats) -> Floats:
    """Place the rows that agree in all `keys` evenly between 0 and 1, sorted `by`."""
    order = np.lexsort([*by, *keys])
    changes = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    starts = np.flatnonzero(np.append(True, changes))
    sizes = np.diff(starts, append=len(order))
    ranks = np.empty(len(order))
    ranks[order] = np.arange(len(order)) + 0.5 - np.repeat(starts, sizes)
    ranks[order] /= np.repeat(sizes, sizes)
    return ranks
