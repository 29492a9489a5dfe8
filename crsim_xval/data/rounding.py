"""Allow for rounded times, by spreading them over the steps that they stand for.

As in a life table, subjects leave at a steady rate within a step. Midpoints would
overstate the person-time of coarse steps, and put all of a step's events on one side of
a horizon or a break inside it.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from crsim_xval._arrays import Bools, Floats
from crsim_xval._results import Notice
from crsim_xval._text import number
from crsim_xval.data.containers import Data, Sample, from_samples, subjects_of
from crsim_xval.data.grids import MAX_STEPS, Grid, censoring_heaps, find_grid
from crsim_xval.errors import InputError

# Where the step of a recorded time begins, in steps from it.
_BEGINS = {"up": -1.0, "down": 0.0, "nearest": -0.5}


def allow_for_rounding(data: Data, direction: str) -> Data:
    """Return uncut data with the times spread. One step serves both groups."""
    samples = subjects_of(data, "--rounded")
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
            "events. Check --rounded: completed days or months are rounded down."
        )
        warnings += (Notice("doubtful-time", message),)
    return from_samples(
        [_spread(sample, step, begins) for sample in samples],
        data.groups,
        data.causes,
        notes=(*data.notes, note),
        warnings=warnings,
        source=data.source,
        grid=Grid(origin=(begins + 0.5) % 1 * step, step=step),
    )


def _step(samples: Sequence[Sample]) -> float:
    events = np.concatenate([s.exit[s.status > 0] for s in samples])
    # Follow-up may have ended between two steps.
    exits = np.concatenate([s.exit[~_is_last_censored(s)] for s in samples])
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
            "tell it. Leave out --rounded."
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


def _is_last_censored(sample: Sample) -> Bools:
    return np.asarray((sample.status == 0) & (sample.exit == sample.exit.max()))


def _spread(sample: Sample, step: float, begins: float) -> Sample:
    grid, censored = Grid(0.0, step), sample.status == 0
    before, after = np.full(len(sample), begins * step), np.full(len(sample), step)
    after += before
    cells = grid.nearest(sample.exit)
    tally = partial(np.bincount, minlength=cells.max() + 1)
    leaving = tally(cells)
    at_risk = np.cumsum(tally(grid.nearest(sample.entry)) - leaving) + leaving

    # A planned end of follow-up is exact, and no event lies beyond the last one.
    last = sample.exit == sample.exit.max()
    is_exact = censored & censoring_heaps(tally(cells[censored]), at_risk)[cells]
    if not grid.holds(sample.exit[censored & ~last]):
        is_exact = censored.copy()
    if begins == 0 and not censored[last].all():
        is_exact &= ~last  # follow-up went on into this step
    elif censored[last].any():
        is_exact |= censored & last
        after[last] = 0
    before[is_exact] = after[is_exact] = 0

    entry = np.minimum(_entries(sample.entry, grid, begins), sample.exit + after)
    before = np.maximum(before, entry - sample.exit)
    rank = _ranks_among_ties(before, sample.status, sample.exit)
    risk = (np.maximum(tally(cells[~is_exact]), 0.25) / (at_risk + 0.5))[cells]
    share = np.log1p(-rank * risk) / np.log1p(-risk)
    exit = sample.exit + (before + share * (after - before))
    return replace(sample, entry=entry, exit=np.maximum(exit, entry))


def _ranks_among_ties(*keys: np.ndarray) -> Floats:
    """Place the rows that agree in all `keys` evenly between 0 and 1."""
    order = np.lexsort(keys)
    changes = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    starts = np.flatnonzero(np.append(True, changes))
    sizes = np.diff(starts, append=len(order))
    ranks = np.empty(len(order))
    ranks[order] = np.arange(len(order)) + 0.5 - np.repeat(starts, sizes)
    ranks[order] /= np.repeat(sizes, sizes)
    return ranks


def _entries(entry: Floats, grid: Grid, begins: float) -> Floats:
    """Move entries to the middle of their steps, but not a common start at time 0."""
    if not grid.holds(entry[entry > 0]):
        return entry
    low, high = entry + begins * grid.step, entry + (begins + 1) * grid.step
    zeros, ones = (np.count_nonzero(grid.nearest(entry) == cell) for cell in (0, 1))
    is_common = not ones or zeros > ones + 4 * np.sqrt(2 * ones)
    return np.where((entry == 0) & is_common, 0, (np.maximum(low, 0) + high) / 2)
