"""Families of intensities for one cause in one group.

A `cause` here is the status code, from 1. Fits work on many data sets at once: the
subjects lie along the last axis of `exit`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.containers import Sample
from crsim_xval.model import constant
from crsim_xval.model.tilting import solve_tilt, tilt

LEAST_SHAPE = 1e-3  # a Weibull fit that runs down to this has no maximum
_LOG_OF_ZERO = -1e5  # finite, yet exp(LEAST_SHAPE * this) is nothing


@dataclass(frozen=True)
class Piecewise:
    """Constant on [0, b1], (b1, b2], ...; the parameters are those intensities."""

    breaks: tuple[float, ...]
    name = "piecewise"

    @property
    def n_parameters(self) -> int:
        return len(self.breaks) + 1

    def tabulate(
        self, entry: Floats, exit: Floats, event: Bools
    ) -> tuple[Ints, Floats]:
        """Return the events and the person-time, with intervals on the last axis."""
        events, exposure = [], []
        for start, end in pairwise((-np.inf, *self.breaks, np.inf)):
            events.append((event & (exit > start) & (exit <= end)).sum(axis=-1))
            spent = np.clip(exit, start, end) - np.clip(entry, start, end)
            exposure.append(spent.sum(axis=-1))
        return np.stack(events, axis=-1), np.stack(exposure, axis=-1)

    def fit(self, sample: Sample, cause: int) -> Floats:
        """Return the estimates; NaN for an interval with no person-time."""
        events, time = self.tabulate(sample.entry, sample.exit, sample.status == cause)
        return events / np.where(time > 0, time, np.nan)

    def log_likelihood(self, parameters: Floats, sample: Sample, cause: int) -> float:
        events, time = self.tabulate(sample.entry, sample.exit, sample.status == cause)
        return float(constant.log_likelihood(events, time, parameters).sum())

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

    def fit_many(self, entry: Floats, exit: Floats, event: Bools) -> Floats:
        """Fit each row of `exit`; NaN where the likelihood has no maximum."""
        start, stop = self.clock(entry), self.clock(exit)
        counts = event.sum(axis=1)
        slope = np.full(len(exit), self.flat_slope)
        if self.n_parameters > 1:
            rows = counts > 0
            mean = (stop * event).sum(axis=1)[rows] / counts[rows]
            slope[rows] = solve_tilt(
                start, stop[rows], mean, self.flat_slope, self.least_slope
            )
            if self.log_time:
                slope[(event & (exit == 0)).any(axis=1)] = np.nan
        with np.errstate(divide="ignore", invalid="ignore"):
            level = np.log(counts) - tilt(start, stop, slope).log_mass
        return np.stack([level, slope], axis=-1)

    def fit(self, sample: Sample, cause: int) -> Floats:
        """Return the estimates; NaN if the likelihood has no maximum."""
        event = sample.status == cause
        fitted: Floats = self.fit_many(sample.entry, sample.exit[None], event[None])[0]
        return fitted

    def log_likelihood(self, parameters: Floats, sample: Sample, cause: int) -> float:
        start, stop = self.clock(sample.entry), self.clock(sample.exit)
        level, slope = parameters
        log_hazards = level + (slope - self.flat_slope) * stop[sample.status == cause]
        log_mass = tilt(start, stop[None], parameters[1:]).log_mass[0]
        return float(log_hazards.sum() - np.exp(level + log_mass))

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
