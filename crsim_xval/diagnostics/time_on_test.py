"""One group's events and person-time, in bins of follow-up time.

A constant intensity spreads a cause's events evenly over person-time, whatever the
censoring and the entry times. With exact times the person-time is known. With rounded
times it is rebuilt cell by cell, in a way that suits rounding up, down and to the
nearest alike: the three differ only in the first cell, the last, and where in its cell
a censored subject left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.containers import Sample
from crsim_xval.data.grids import Grid, censoring_heaps, find_grids
from crsim_xval.estimators.risk_sets import RiskSets

# Shares of the person-time at which bins end: finest where a departure weighs most.
_EDGES = np.sin(np.linspace(0, np.pi / 2, 65)) ** 2
_EDGES[32] = 0.5
_GROSS_EXCESS = 1e-4  # a Poisson tail probability


@dataclass(frozen=True, eq=False)
class Bins:
    """One cause's events, and the person-time in which they fell.

    `exposure` has a row for each reading of the censoring times, the middle reading
    first. `ends` are the times at which the bins end. `dispersion` is the variance of
    a count over its mean, which only a coarse grid raises above 1.
    """

    ends: Floats
    events: Ints
    exposure: Floats
    dispersion: float = 1.0


@dataclass(frozen=True, eq=False)
class GroupBins:
    """A group's bins by cause, and how its times were read."""

    causes: tuple[Bins, ...]
    step: float | None
    irregular_ties: bool


def bin_groups(
    samples: Sequence[Sample], n_causes: int, spread_over: Grid | None = None
) -> tuple[GroupBins, ...]:
    """Bin each group's events of status 1 to `n_causes`."""
    grids: list[tuple[Grid | None, bool]]
    if spread_over is None:
        events = [sample.exit[sample.status > 0] for sample in samples]
        grids = find_grids(events, [sample.exit.max() for sample in samples])
    else:
        # Where in its cell a time was put is no evidence.
        grids = [(spread_over, False)] * len(samples)
        snap = spread_over.snap
        samples = [
            replace(s, entry=snap(s.entry) * (s.entry > 0), exit=snap(s.exit))
            for s in samples
        ]
    return tuple(
        GroupBins(_rounded_bins(sample, n_causes, grid), grid.step, irregular)
        if grid
        else GroupBins(_exact_bins(sample, n_causes), None, irregular)
        for sample, (grid, irregular) in zip(samples, grids, strict=True)
    )


def _exact_bins(sample: Sample, n_causes: int) -> tuple[Bins, ...]:
    sets = RiskSets(sample.entry, sample.exit)
    knots, accrued = sets.times, sets.person_time()
    share, status = accrued / accrued[-1], sample.status.copy()
    final = np.flatnonzero(sample.exit == knots[-1])
    if status[final].all():
        # Follow-up ends because of this event, so its place there is no evidence.
        status[final[0]] = 0

    edges = _EDGES
    if np.any(sample.status[sample.exit == 0]):
        # Too few to show their grid, these may be any time before the next exit.
        reach = np.interp(sample.exit[sample.exit > 0].min(), knots, share)
        edges = np.append(0, _EDGES[np.searchsorted(_EDGES[1:-1], reach) + 1 :])
    ends = np.interp(edges[1:], share, knots)
    exposure = np.diff(edges)[np.newaxis] * accrued[-1]
    index = np.searchsorted(edges[1:-1] + 1e-10, share)
    leaving = (sets.leaving(status == cause) for cause in range(1, n_causes + 1))
    counts = (np.bincount(index, own, len(ends)).astype(np.int64) for own in leaving)
    return tuple(Bins(ends=ends, events=own, exposure=exposure) for own in counts)


def _rounded_bins(sample: Sample, n_causes: int, grid: Grid) -> tuple[Bins, ...]:
    # A late entrant was there for an unknown part of the cell of entry, and so counts
    # from the next. A horizon between grid points censors after a whole cell.
    first = np.where(sample.entry == 0, 0, grid.after(sample.entry) + 1)
    last = np.where(
        sample.status > 0, grid.nearest(sample.exit), grid.before(sample.exit)
    )
    counted = first <= last
    first, last, status = first[counted], last[counted], sample.status[counted]
    size = int(last.max(initial=0)) + 1
    tally = partial(np.bincount, minlength=size)
    censored, leaving = tally(last[status == 0]), tally(last)
    failed = leaving - censored
    at_risk = np.cumsum(tally(first) - leaving) + leaving
    exposure = np.array(
        [
            _time_in_cell(at_risk, leaving),  # censored during the cell,
            _time_in_cell(at_risk - censored, failed),  # at its start,
            _time_in_cell(at_risk, failed),  # or at its end
        ]
    )

    # In these cells the person-time is known only to be at most the last reading.
    doubtful = censoring_heaps(censored, at_risk)
    doubtful[[0, -1]] = True
    exposure[:, doubtful] = exposure[-1, doubtful]
    trusted = exposure[0, ~doubtful].sum()
    leaving_rate = leaving[~doubtful].sum() / trusted if trusted else 0.0
    ends = grid.origin + grid.step * np.arange(size)

    causes = []
    for cause in range(1, n_causes + 1):
        events = tally(last[status == cause])
        rate = events[~doubtful].sum() / trusted if trusted else 0.0
        kept = ~doubtful | _in_excess(events, rate * exposure[0], doubtful)
        kept &= at_risk > 0
        cells = ends[kept], events[kept], exposure[:, kept] * grid.step
        causes.append(Bins(*_merged(*cells), _dispersion(rate, leaving_rate)))
    return tuple(causes)


def _time_in_cell(present: Ints, leaving: Ints) -> Floats:
    """Return the person-time in cells that people leave at a steady rate."""
    share = np.maximum(leaving / (present + 0.5), 1e-300)
    time: Floats = present * share / -np.log1p(-share)
    return time


def _in_excess(events: Ints, expected: Floats, doubtful: Bools) -> Bools:
    """Mark the doubtful cells that hold more events than any rounding explains.

    Leaving them out would hide a burst of events at time 0 or at the last visit.
    """
    from scipy.special import gammainc

    excess = doubtful & (events > expected)
    at_start = excess[0]
    excess[excess] = gammainc(events[excess], expected[excess]) < _GROSS_EXCESS
    excess[0] = at_start
    return excess


def _dispersion(rate: float, leaving_rate: float) -> float:
    """Allow for the noise in rebuilt person-time. Both rates are per cell."""
    if rate == 0:
        return 1.0
    half = leaving_rate / 2
    return float(1 + rate / leaving_rate * ((np.sinh(half) / half) ** 2 - 1))


def _merged(ends: Floats, events: Ints, time: Floats) -> tuple[Floats, Ints, Floats]:
    """Join neighbouring cells into at most as many bins as exact times get."""
    if len(ends) < 2:
        return ends, events, time
    accrued = np.cumsum(time[0])
    stops = np.searchsorted(accrued / accrued[-1], _EDGES[1:-1] - 1e-10)
    stops = np.union1d(stops, len(accrued) - 1)
    join = partial(np.add.reduceat, indices=np.append(0, stops[:-1] + 1), axis=-1)
    return ends[stops], join(events), join(time)
