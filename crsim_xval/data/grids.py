"""Recognise times that were rounded to days, weeks, months or any other step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from crsim_xval._arrays import Bools, Floats, Ints

# Times may miss the grid by this many steps: years to three decimals, calendar months.
_SLACK = 0.25
_SHARE_ON_GRID = 0.9
_HEAP = 10  # events at one time
MAX_STEPS = 2_000_000
_LEAST_EVENTS = 30  # for a group's own grid: fewer can fit a wrong step by chance
_SAME = 1e-9  # closer than this, relative to the largest time, is floating-point noise


@dataclass(frozen=True)
class Grid:
    """Cell k holds the times that were recorded as ``origin + k * step``."""

    origin: float
    step: float

    def nearest(self, times: Floats) -> Ints:
        """Return each time's cell. Half a day, as same-day events are coded, is 0."""
        return self._whole(np.ceil(self._steps(times) - 0.5 - 1e-6))

    def snap(self, times: Floats) -> Floats:
        """Return the time of each time's cell."""
        return self.origin + self.step * self.nearest(times)

    def before(self, times: Floats) -> Ints:
        """Return the last cell at or before each time."""
        return self._whole(np.floor(self._steps(times) + _SLACK + 1e-6))

    def after(self, times: Floats) -> Ints:
        """Return the first cell at or after each time."""
        return self._whole(np.ceil(self._steps(times) - _SLACK - 1e-6))

    def holds(self, times: Floats) -> bool:
        """Tell whether nearly all of `times` lie on the grid."""
        steps = self._steps(times)
        on_grid = np.abs(steps - np.rint(steps)) < _SLACK - 1e-6
        return bool(on_grid.sum() >= _SHARE_ON_GRID * len(times))

    def _steps(self, times: Floats) -> Floats:
        return (times - self.origin) / self.step

    @staticmethod
    def _whole(cells: Floats) -> Ints:
        return np.maximum(cells, 0).astype(np.int64)


def find_grids(
    event_times: Sequence[Floats], lasts: Sequence[float]
) -> list[tuple[Grid | None, bool]]:
    """Return `find_grid` of each group, with one grid for those who share it.

    Ties show a grid, so a group with few of them borrows one on which its events lie.
    """
    found = [find_grid(*group) for group in zip(event_times, lasts, strict=True)]
    own = [
        grid if len(times) >= _LEAST_EVENTS else None
        for times, (grid, _) in zip(event_times, found, strict=True)
    ]
    if all(own):
        return found
    together = np.concatenate(event_times)
    shown = [grid for grid, _ in found if grid]
    offers = [grid for grid in (*own, find_grid(together, max(lasts))[0]) if grid]
    offers += [grid for grid in shown if grid.holds(together)]
    is_whole = np.array_equal(together, np.rint(together))
    if shown and is_whole and max(lasts) <= MAX_STEPS:
        offers.append(Grid(0.0, 1.0))
    for index, times in enumerate(event_times):
        coarsest = 1.5 * grid.step if (grid := found[index][0]) else np.inf
        fitting = (g for g in offers + shown if g.step < coarsest and g.holds(times))
        if own[index] is None and (grid := next(fitting, None)):
            found[index] = grid, found[index][1]
    return found


def find_grid(event_times: Floats, last: float) -> tuple[Grid | None, bool]:
    """Return the grid of `event_times`, if they have one that matters.

    The flag is True when heavy ties lie in heaps that no even rounding explains, as
    when events are noticed at visits. `last` is the end of follow-up.
    """
    ordered = np.sort(event_times)
    starts = np.flatnonzero(np.diff(ordered, prepend=-np.inf) > _SAME * last)
    times, counts = ordered[starts], np.diff(starts, append=len(ordered))
    if len(times) < 2:
        return None, False
    # Tied pairs grow as n^2 * step, and rounding moves a z-score by sqrt(n) * step.
    # So this is roughly that move.
    sway = 2 * np.sum(counts * (counts - 1.0)) / len(ordered) ** 1.5
    if sway < 0.01:
        return None, False

    gaps = np.diff(times)
    weights = np.minimum(counts[1:], counts[:-1])
    usual = np.quantile(gaps, 0.5, weights=weights, method="inverted_cdf")
    for guess in (usual, gaps.min()):
        if last / guess > MAX_STEPS:
            continue
        single = np.abs(gaps / guess - 1.1) < 0.5
        step = np.average(gaps[single], weights=weights[single])
        # Events of day 0 are often given a fraction of a day, which is off the grid.
        skipped = int(0 < times[0] < 0.75 * step and len(times) > 2)
        grid = _fitted(times[skipped:], counts[skipped:], float(step))
        steps = (times - grid.origin) / grid.step
        on_grid = np.abs(steps - np.rint(steps)) < _SLACK - 1e-6
        on_grid[:skipped] = True
        if counts[on_grid].sum() >= _SHARE_ON_GRID * len(ordered):
            apart = np.diff(steps, prepend=-np.inf, append=np.inf) > 1.5
            heaped = apart[:-1] & apart[1:] & (counts >= _HEAP)
            return grid, bool(
                counts[heaped].sum() > (1 - _SHARE_ON_GRID) * len(ordered)
            )
    return None, bool(sway > 1 and counts.max() >= _HEAP)


def _fitted(times: Floats, counts: Ints, guess: float) -> Grid:
    """Refine a step outwards from the commonest time, so that no error builds up."""
    anchor, step, reach = times[np.argmax(counts)], guess, 2
    while reach < 2 + 2 * (times[-1] - times[0]) / guess:
        steps = (times - anchor) / step
        cells = np.rint(steps)
        near = (np.abs(cells) <= reach) & (np.abs(steps - cells) < 0.39)
        if near.any() and np.ptp(cells[near]) > 0:
            weights = np.sqrt(counts[near])
            step, anchor = np.polyfit(cells[near], times[near], 1, w=weights)
        reach *= 2
    first = np.ceil(anchor / step - 0.74)
    return Grid(origin=float(anchor - first * step), step=float(step))


def censoring_heaps(censored: Ints, at_risk: Ints) -> Bools:
    """Mark the cells in which follow-up ends for many at once."""
    share = np.pad(censored / np.maximum(at_risk, 1), 1)
    usual = at_risk * np.maximum(share[:-2], share[2:])
    heaps: Bools = censored > usual + 5 * np.sqrt(usual + 1)
    return heaps
