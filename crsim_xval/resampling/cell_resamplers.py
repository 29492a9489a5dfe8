"""Resample a time-varying model's estimates from counts in cells of time.

Each function answers None where its approximation would not hold.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from crsim_xval._arrays import Floats, Ints
from crsim_xval.estimators.constant import per_time
from crsim_xval.estimators.families import LogLinear
from crsim_xval.estimators.tilting import Spans, tilt_each
from crsim_xval.resampling.cells import Cells, CellSampler, cells_needed, cut, edges_at
from crsim_xval.resampling.event_times import PiecewiseHazards, SmoothHazards
from crsim_xval.resampling.expected import Course, expected_course, shares
from crsim_xval.resampling.follow_up import Schedule
from crsim_xval.resampling.models import Resampler

_STEPS_A_PIECE = 64
# As shares of follow-up: evenly, and closer towards 0, where a Weibull may have a pole.
_SMOOTH_KNOTS = np.append(np.linspace(0, 1, 129), np.exp(-np.geomspace(0.05, 600, 128)))
# Cells end at these shares of the events. The tails decide the fits of a rare cause.
_TAILS = 4.0 ** -np.arange(2.5, 6)
_EVENT_LEVELS = np.concatenate([_TAILS, np.arange(1, 12) / 12, 1 - _TAILS])
_LEAST_SMOOTH_CELLS = 10
_LEAST_AT_RISK = 20  # the harmonic mean, over a cause's expected events


def piecewise_resampler(
    hazards: PiecewiseHazards, schedule: Schedule, causes: Sequence[int], pieces: range
) -> Resampler | None:
    """Estimate `causes` in the intervals `pieces`."""
    bounds = np.minimum([0, *hazards.family.breaks, np.inf], schedule.end)
    knots = np.linspace(bounds[:-1], bounds[1:], _STEPS_A_PIECE + 1).ravel()
    course = expected_course(schedule, hazards.accrued, knots)
    ticks = np.diff(course.times) / schedule.end
    firsts = np.searchsorted(course.times, bounds[pieces.start : pieces.stop + 1])

    # Of the time before, only the number who remain at risk matters.
    parts = [cut(course, ticks, 0, firsts[0], 1)] if firsts[0] else []
    for start, stop in pairwise(firsts):
        count = cells_needed(course, ticks, start, stop)
        parts.append(cut(course, ticks, start, stop, count))
    found = [part for part in parts if part is not None]
    if len(found) < len(parts):
        return None
    edges = np.unique(np.concatenate(found))
    first_cells = np.searchsorted(edges, firsts[:-1])
    sampler = CellSampler(Cells(course, ticks, edges), causes, first_cells[0])

    def resample(size: int, rng: np.random.Generator) -> Floats:
        events, exposure = (
            np.add.reduceat(drawn, first_cells - first_cells[0])
            for drawn in sampler.draw(size, rng)
        )
        estimates = np.zeros((size, *hazards.parameters.shape))
        rates = per_time(events, schedule.end * exposure[:, None])
        estimates[:, causes, pieces.start : pieces.stop] = rates.T
        return estimates

    return resample


def smooth_resampler(
    hazards: SmoothHazards, schedule: Schedule, causes: Sequence[int]
) -> Resampler | None:
    """Estimate `causes`, from cells in which their intensities keep their ratios."""
    course = expected_course(schedule, hazards.accrued, schedule.end * _SMOOTH_KNOTS)
    ticks, timing = course.accrued.sum(axis=0), shares(course.events[list(causes)])
    if np.any(timing @ (1 / np.maximum(course.at_risk, 1)) > 1 / _LEAST_AT_RISK):
        return None
    edges = cut(course, ticks, 0, len(ticks), _LEAST_SMOOTH_CELLS)
    if edges is None:
        return None
    by_events = edges_at(timing.sum(axis=0), _EVENT_LEVELS)
    cells = Cells(course, ticks, np.unique([*edges, *by_events, *_thin_ends(course)]))
    sampler = CellSampler(cells, causes)
    fits = [_CellFit(cells, cause, *hazards.causes[cause]) for cause in causes]

    def resample(size: int, rng: np.random.Generator) -> Floats:
        events, exposure = sampler.draw(size, rng)
        estimates = np.zeros((size, *hazards.parameters.shape))
        for column, (cause, fit) in enumerate(zip(causes, fits, strict=True)):
            estimates[:, cause] = fit.refit(events[:, column].T, exposure.T, rng)
        return estimates

    return resample


def _thin_ends(course: Course) -> Ints:
    """Cut where the risk set first and last holds 1, 4, 16, ... subjects.

    A fit that strays far from the truth puts its weight there.
    """
    at_risk = course.at_risk
    sizes = 4.0 ** np.arange(np.log(at_risk.max()) / np.log(4)) / 2
    first, last = (
        np.searchsorted(np.maximum.accumulate(a), sizes)
        for a in (at_risk, at_risk[::-1])
    )
    return np.append(first, len(at_risk) - last)


class _CellFit:
    """One cause's fit to counts and person-time by cell.

    Inside a cell, events are taken to fall independently, where they are expected.
    The cell's person-time is one span, placed so that the score has mean 0 at `truth`.
    """

    def __init__(
        self, cells: Cells, cause: int, family: LogLinear, truth: Floats
    ) -> None:
        course, (level, self.slope), self.family = cells.course, truth, family
        clock, events = family.clock(course.times), course.events[cause]
        expected = cells.total(events)
        exposure = cells.total(course.mean_at_risk * cells.ticks)
        self.used = used = (expected > 1e-100) & (exposure > 0)

        _, centre, spread = tilt_each(clock[:-1], clock[1:], self.slope)
        weights = events / cells.spread(expected + 1e-300)
        mean = cells.total(weights * centre)
        variance = cells.total(weights * (spread + (centre - cells.spread(mean)) ** 2))
        self.mean, self.variance = mean[used], variance[used]

        width = np.diff(clock[cells.edges])[used]
        width *= np.sqrt(
            self.variance / tilt_each(-width, 0 * width, self.slope).variance
        )
        log_mass, before_stop, _ = tilt_each(-width, 0 * width, self.slope)
        self.stop = self.mean - before_stop
        self.start = self.stop - width
        # The height of a span at which it is expected to give the cell's events.
        log_height = np.log(expected[used]) - level - self.slope * self.stop - log_mass
        self.height = np.exp(log_height) / exposure[used]

    def refit(self, events: Ints, exposure: Floats, rng: np.random.Generator) -> Floats:
        """Fit each row of `events` and `exposure`, which have a column a cell."""
        if not self.used.any():
            return np.array([-np.inf, self.family.flat_slope])
        events = events[:, self.used]
        noise = np.sqrt(events @ self.variance) * rng.standard_normal(len(events))
        spans = Spans(self.start, self.stop, exposure[:, self.used] * self.height)
        return self.family.solve(
            events.sum(axis=1), events @ self.mean + noise, spans, self.slope
        )
