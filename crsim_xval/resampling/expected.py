"""What is expected of a group under given intensities, on a fine grid of time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.resampling.follow_up import Schedule

NOBODY = 1e-9  # expected subjects

_MOST_HAZARD, _MOST_SHARE = 0.1, 0.01  # in one step; the share is of a cause's events
_MOST_PARTS, _MOST_STEPS, _REFINEMENTS = 16, 20_000, 4
_CERTAIN = 50.0


@dataclass(frozen=True, eq=False)
class Course:
    """The steps between `times`.

    In each, the `entrants` join at the start. Then the causes and dropout act, with
    the cumulative hazards `accrued`, shape (causes, steps), and `dropout`. Censoring
    at a fixed time comes at the end, with the cumulative hazard `censoring`.
    """

    times: Floats
    entrants: Floats
    accrued: Floats
    dropout: Floats
    censoring: Floats

    @cached_property
    def gradual(self) -> Floats:
        """Each step's hazard of leaving before its end."""
        return np.asarray(self.accrued.sum(axis=0) + self.dropout + 1e-300)

    @cached_property
    def hazard(self) -> Floats:
        """Each step's hazard of leaving in any way."""
        return np.minimum(self.gradual + self.censoring, _CERTAIN)

    @cached_property
    def at_risk(self) -> Floats:
        """The subjects expected at the start of each step, with its entrants."""
        before = np.append(0, self.hazard[:-1].cumsum())
        with np.errstate(divide="ignore"):
            pooled = np.logaddexp.accumulate(np.log(self.entrants) + before)
        return np.asarray(np.exp(pooled - before))

    @cached_property
    def mean_at_risk(self) -> Floats:
        """The subjects expected on average during each step."""
        return self.at_risk * (-np.expm1(-self.gradual) / self.gradual)

    @cached_property
    def events(self) -> Floats:
        """The events expected of each cause in each step."""
        return self.mean_at_risk * self.accrued

    @cached_property
    def censored(self) -> Floats:
        """The subjects expected to be censored at the end of each step."""
        return self.at_risk * np.exp(-self.gradual) * -np.expm1(-self.censoring)

    @cached_property
    def exits(self) -> Floats:
        """The subjects expected to leave in each step, in any way."""
        return self.mean_at_risk * self.gradual + self.censored


def expected_course(
    schedule: Schedule, accrued: Callable[[Floats, Floats], Floats], knots: Floats
) -> Course:
    """Lay a grid through `knots`, and refine it where much happens in one step.

    `accrued` integrates each cause's intensity between two arrays of times.
    """
    fixed = np.concatenate([knots, schedule.entries, schedule.censorings])
    times = np.union1d([0, schedule.end], fixed[fixed < schedule.end])
    for _ in range(_REFINEMENTS):
        course = _on_grid(schedule, accrued, times)
        share = shares(course.events).max(axis=0)
        need = np.maximum(course.gradual / _MOST_HAZARD, share / _MOST_SHARE)
        need = np.where(course.at_risk > NOBODY, np.minimum(need, _MOST_PARTS), 1)[1:]
        parts = np.ceil(need).astype(np.int64)
        if parts.max() == 1 or parts.sum() > _MOST_STEPS:
            break
        places = np.append(0, parts.cumsum())
        times = np.unique(np.interp(np.arange(places[-1] + 1), places, times))
    return course


def _on_grid(
    schedule: Schedule, accrued: Callable[[Floats, Floats], Floats], times: Floats
) -> Course:
    # A first step of no length lets those who enter at 0 be censored at 0.
    starts = np.append(0, times[:-1])
    entrants, censoring = np.zeros(len(times) + 1), np.zeros(len(times))
    np.add.at(entrants, np.searchsorted(starts, schedule.entries), schedule.entrants)
    np.add.at(censoring, np.searchsorted(times, schedule.censorings), schedule.hazards)
    hazards = np.minimum(np.nan_to_num(accrued(starts, times)), 1e100)
    dropout = schedule.rate * (times - starts)
    return Course(np.append(0, times), entrants[:-1], hazards, dropout, censoring)


def shares(values: Floats) -> Floats:
    """Scale the last axis to add up to 1, unless it is all 0."""
    return np.asarray(values / (values.sum(axis=-1, keepdims=True) + 1e-300))
