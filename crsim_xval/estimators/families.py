"""Families of intensities for one cause in one group.

A `cause` here is the status code, from 1. A family first reduces a sample to what its
likelihood needs, so that fits cost the same whatever the number of subjects.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.containers import Sample
from crsim_xval.estimators import constant
from crsim_xval.estimators.spans import risk_spans
from crsim_xval.estimators.tilting import Spans, solve_tilt, tilt

LEAST_SHAPE = 1e-3  # a Weibull fit that runs down to this has no maximum
_LOG_OF_ZERO = -1e5  # finite, yet exp(LEAST_SHAPE * this) is nothing


class Table(NamedTuple):
    """Events, shape (causes, intervals), and the person-time of each interval."""

    events: Ints
    exposure: Floats


class Summary(NamedTuple):
    """Each cause's events and the sum of their clock, beside the person-time.

    The sum is NaN if an event lies where the clock does not reach.
    """

    events: Ints
    clock_sums: Floats
    spans: Spans


@dataclass(frozen=True)
class Piecewise:
    """Constant on [0, b1], (b1, b2], ...; the parameters are those intensities."""

    breaks: tuple[float, ...]
    name = "piecewise"

    @property
    def n_parameters(self) -> int:
        return len(self.breaks) + 1

    def summarise(self, sample: Sample, n_causes: int) -> Table:
        """Tabulate one sample, in a few passes however many the breaks."""
        size, starts = self.n_parameters, np.array([0, *self.breaks])
        piece = np.searchsorted(self.breaks, sample.exit)
        cell = sample.status.astype(np.int64) * size + piece
        events = np.bincount(cell, minlength=(n_causes + 1) * size).reshape(-1, size)

        followed = sample.exit > sample.entry
        entry, exit, last = (
            sample.entry[followed],
            sample.exit[followed],
            piece[followed],
        )
        first = np.searchsorted(self.breaks, entry, side="right")
        moves = np.bincount(first, minlength=size) - np.bincount(last, minlength=size)
        exposure = (
            np.append(moves.cumsum()[:-1] * np.diff(starts), 0)
            + np.bincount(last, exit - starts[last], size)
            - np.bincount(first, entry - starts[first], size)
        )
        return Table(events[1:], exposure)

    def tabulate(
        self, entry: Floats, exit: Floats, event: Bools
    ) -> tuple[Ints, Floats]:
        """Tabulate many samples; intervals replace subjects on the last axis."""
        events, exposure = [], []
        for start, end in pairwise((-np.inf, *self.breaks, np.inf)):
            events.append((event & (exit > start) & (exit <= end)).sum(axis=-1))
            spent = np.clip(exit, start, end) - np.clip(entry, start, end)
            exposure.append(spent.sum(axis=-1))
        return np.stack(events, axis=-1), np.stack(exposure, axis=-1)

    def fit(self, table: Table, cause: int) -> Floats:
        """Return the estimates; NaN for an interval with no person-time."""
        return constant.per_time(table.events[cause - 1], table.exposure)

    def log_likelihood(self, parameters: Floats, table: Table, cause: int) -> float:
        events = table.events[cause - 1]
        return float(constant.log_likelihood(events, table.exposure, parameters).sum())

    def hazard(self, parameters: Floats, t: ArrayLike) -> Floats:
        return parameters[np.searchsorted(self.breaks, np.asarray(t, dtype=float))]

    def cumulative_hazard(self, parameters: Floats, t: ArrayLike) -> Floats:
        starts = np.array([0, *self.breaks])
        widths = np.diff(starts, append=np.inf)
        spent: Floats = np.clip(np.subtract.outer(t, starts), 0, widths)
        return spent @ parameters

    def event_times(self, parameters: Floats, entry: Floats, draws: Floats) -> Floats:
        """Return when the hazard accrued since `entry` reaches `draws`."""
        starts = np.array([0.0, *self.breaks])
        accrued = self.cumulative_hazard(parameters, starts)
        target = self.cumulative_hazard(parameters, entry) + draws
        piece = np.searchsorted(accrued[1:], target, side="right")
        with np.errstate(divide="ignore"):
            wait = (target - accrued[piece]) / parameters[piece]
        return np.asarray(starts[piece] + wait)


@dataclass(frozen=True)
class LogLinear:
    """An intensity of ``exp(level + slope * u)`` per unit of a clock ``u``.

    On the clock ``u = t`` that is Gompertz, or constant if the slope is held at 0.
    On ``u = log(t)`` it is Weibull, and the slope is its shape. The parameters are
    ``(level, slope)``; a cause with no events has the level minus infinity.
    """

    name: str
    parameter_names: tuple[str, ...]
    log_time: bool = False

    @property
    def n_parameters(self) -> int:
        return len(self.parameter_names)

    @property
    def flat_slope(self) -> float:
        """The slope at which the intensity is constant in time."""
        return float(self.log_time)

    @property
    def least_slope(self) -> float:
        return LEAST_SHAPE if self.log_time else -np.inf

    def clock(self, t: ArrayLike) -> Floats:
        times = np.asarray(t, dtype=float)
        if not self.log_time:
            return times
        with np.errstate(divide="ignore"):
            return np.asarray(np.maximum(np.log(times), _LOG_OF_ZERO))

    def time(self, u: Floats) -> Floats:
        """Invert the clock."""
        return np.exp(u) if self.log_time else u

    def conventional(self, parameters: Floats) -> tuple[float, ...]:
        """Return the values that go with `parameter_names`."""
        level, slope = parameters
        with np.errstate(over="ignore"):
            if self.log_time:
                return float(slope), float(np.exp((np.log(slope) - level) / slope))
            return (float(np.exp(level)), float(slope))[: self.n_parameters]

    def from_conventional(self, values: Sequence[float]) -> tuple[float, float]:
        """Invert `conventional`."""
        with np.errstate(divide="ignore"):
            if self.log_time:
                shape, scale = values
                return np.log(shape) - shape * np.log(scale), shape
            return np.log(values[0]), values[1] if self.n_parameters > 1 else 0.0

    def summarise(self, sample: Sample, n_causes: int) -> Summary:
        """Reduce one sample to what the likelihood of each cause needs."""
        is_event = sample.status > 0
        cause, clock = (
            sample.status[is_event] - 1,
            self._at_events(sample.exit[is_event]),
        )
        return Summary(
            np.bincount(cause, minlength=n_causes),
            np.bincount(cause, clock, n_causes).astype(float),
            risk_spans(sample, self.clock),
        )

    def _at_events(self, t: Floats) -> Floats:
        return np.where((t == 0) & self.log_time, np.nan, self.clock(t))

    def fit(self, summary: Summary, cause: int) -> Floats:
        """Return the estimates; NaN if the likelihood has no maximum."""
        events, sums = summary.events[[cause - 1]], summary.clock_sums[[cause - 1]]
        fitted: Floats = self.solve(events, sums, summary.spans, self.flat_slope)[0]
        return fitted

    def fit_many(self, entry: Floats, exit: Floats, event: Bools) -> Floats:
        """Fit each row of `exit`, which has the subjects on its last axis."""
        sums = np.where(event, self._at_events(exit), 0).sum(axis=1)
        spans = Spans(self.clock(entry), self.clock(exit))
        return self.solve(event.sum(axis=1), sums, spans, self.flat_slope)

    def solve(
        self, events: Ints, clock_sums: Floats, spans: Spans, guess: float
    ) -> Floats:
        """Fit many data sets, starting from the slope `guess`."""
        slope = np.full(len(events), self.flat_slope)
        if self.n_parameters > 1:
            rows = np.flatnonzero(events)
            mean = clock_sums[rows] / events[rows]
            slope[rows] = solve_tilt(spans.rows(rows), mean, guess, self.least_slope)
        with np.errstate(divide="ignore", invalid="ignore"):
            level = np.log(events) - tilt(spans, slope).log_mass
        return np.stack([level, slope], axis=-1)

    def log_likelihood(self, parameters: Floats, summary: Summary, cause: int) -> float:
        level, slope = parameters
        events, clock_sum = summary.events[cause - 1], summary.clock_sums[cause - 1]
        at_events = events and events * level + (slope - self.flat_slope) * clock_sum
        log_mass = tilt(summary.spans, parameters[1:]).log_mass[0]
        return float(at_events - np.exp(level + log_mass))

    def hazard(self, parameters: Floats, t: ArrayLike) -> Floats:
        level, slope = parameters[..., 0], parameters[..., 1]
        with np.errstate(over="ignore"):
            return np.exp(level + (slope - self.flat_slope) * self.clock(t))

    def cumulative_hazard(self, parameters: Floats, t: ArrayLike) -> Floats:
        return self.accrued(parameters, 0.0, t)

    def accrued(self, parameters: Floats, entry: ArrayLike, exit: ArrayLike) -> Floats:
        """Integrate the hazard from `entry` to `exit`, with nothing to cancel."""
        level, slope = parameters
        start, stop = self.clock(entry), self.clock(exit)
        with np.errstate(over="ignore"):
            peak = np.exp(level + slope * (stop if slope > 0 else start))
        if slope == 0:
            return np.asarray(peak * (stop - start))
        return np.asarray(peak * np.expm1(abs(slope) * (start - stop)) / -abs(slope))

    def event_times(self, parameters: Floats, entry: Floats, draws: Floats) -> Floats:
        """Return when the hazard accrued since `entry` reaches `draws`, if ever."""
        level, slope = parameters
        start = self.clock(entry)
        with np.errstate(divide="ignore", over="ignore"):
            if self.log_time:
                needed = np.log(draws * slope) - level
                return self.time(np.logaddexp(slope * start, needed) / slope)
            flat_wait: Floats = draws * np.exp(-level - slope * start)
            if slope == 0:
                return start + flat_wait
            return np.asarray(
                start + np.log1p(np.maximum(slope * flat_wait, -1)) / slope
            )


CONSTANT = LogLinear("constant", ("intensity",))
WEIBULL = LogLinear("weibull", ("shape", "scale"), log_time=True)
GOMPERTZ = LogLinear("gompertz", ("rate", "slope"))
SMOOTH_FAMILIES = {family.name: family for family in (CONSTANT, WEIBULL, GOMPERTZ)}
