"""The fitted models whose intensities vary in time: piecewise and smooth."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice

import numpy as np

from crsim_xval._arrays import Floats, Ints
from crsim_xval.data.containers import Data, subjects_of
from crsim_xval.errors import InputError
from crsim_xval.estimators import constant
from crsim_xval.estimators.families import LogLinear, Piecewise
from crsim_xval.messages.doors import Blank, spell
from crsim_xval.resampling.cell_resamplers import piecewise_resampler, smooth_resampler
from crsim_xval.resampling.event_times import Hazards, PiecewiseHazards, SmoothHazards
from crsim_xval.resampling.follow_up import FollowUp
from crsim_xval.resampling.models import (
    CountModel,
    Model,
    Needed,
    Pieces,
    Resampler,
    by_cause,
)

LEAST_FOR_CELLS = 200  # smaller groups are drawn subject by subject
_SUBJECTS_AT_ONCE = 50_000


class VaryingModel(Model):
    """A model on the study's time scale, whose subjects keep their entry times."""

    block_size = 2500
    hazards: Callable[[Floats], Hazards]  # what one group's parameters stand for

    def _follow(self, data: Data, censoring: str, breaks: Sequence[float] = ()) -> None:
        samples = enumerate(subjects_of(data, "This model"))
        self.follow_up = [FollowUp(data, g, s, censoring) for g, s in samples]
        self.schedules = [follow_up.schedule(breaks) for follow_up in self.follow_up]

    def subjects(
        self, group: int, truth: Floats, uniforms: Floats
    ) -> tuple[Floats, Ints]:
        for_time, for_cause, for_follow_up, for_dropout = uniforms
        follow_up, hazards = self.follow_up[group], self.hazards(truth)
        limit = follow_up.limits(for_follow_up, for_dropout)
        time = hazards.event_times(follow_up.entry, -np.log(for_time), limit)
        seen = time <= limit
        stacked = hazards.at(time[seen]).cumsum(axis=0)
        status = np.zeros(time.shape, dtype=np.int64)
        status[seen] = 1 + (stacked[:-1] < for_cause[seen] * stacked[-1]).sum(axis=0)
        return np.minimum(time, limit), status

    def resampler(
        self, group: int, truth: Floats, causes: Sequence[int], pieces: Pieces = None
    ) -> Resampler:
        is_large = len(self.follow_up[group].entry) >= LEAST_FOR_CELLS
        by_cells = self.by_cells(group, truth, causes, pieces) if is_large else None
        return by_cells or self.by_subjects(group, truth, causes)

    def by_cells(
        self, group: int, truth: Floats, causes: Sequence[int], pieces: Pieces = None
    ) -> Resampler | None:
        """Return a resampler that draws no subjects, unless it would be inexact."""
        hazards, schedule = self.hazards(truth), self.schedules[group]
        if isinstance(hazards, SmoothHazards):
            return smooth_resampler(hazards, schedule, causes)
        pieces = pieces or range(hazards.family.n_parameters)
        return piecewise_resampler(hazards, schedule, causes, pieces)

    def by_subjects(
        self, group: int, truth: Floats, causes: Sequence[int]
    ) -> Resampler:
        """Return the literal resampler."""
        n = len(self.follow_up[group].entry)
        batch = max(1, _SUBJECTS_AT_ONCE // n)

        def resample(size: int, rng: np.random.Generator) -> Floats:
            estimates = []
            for done in range(0, size, batch):
                uniforms = 1 - rng.random((4, min(batch, size - done), n))
                subjects = self.subjects(group, truth, uniforms)
                estimates.append(self.refit(group, *subjects, causes))
            return np.concatenate(estimates)

        return resample


class PiecewiseModel(CountModel, VaryingModel):
    """One intensity a cause and interval."""

    def __init__(self, data: Data, censoring: str, family: Piecewise) -> None:
        samples = subjects_of(data, "A piecewise model")
        tables = [family.summarise(sample, len(data.causes)) for sample in samples]
        exposure = np.array([time for _, time in tables])
        for group, piece in np.argwhere(exposure <= 0):
            edges = (0, *family.breaks, np.inf)
            raise InputError(
                f"Group {data.groups[group]!r} has no person-time between "
                f"{edges[piece]:g} and {edges[piece + 1]:g}. Move or drop that break."
            )
        super().__init__(np.array([events for events, _ in tables]), exposure)
        self.family, self.hazards = family, partial(PiecewiseHazards, family)
        self._follow(data, censoring, family.breaks)

    def refit(
        self, group: int, exit: Floats, status: Ints, causes: Needed = None
    ) -> Floats:
        event = by_cause(status, self.events.shape[1])
        entry = self.follow_up[group].entry
        return constant.per_time(*self.family.tabulate(entry, exit[:, None], event))


class SmoothModel(VaryingModel):
    """A Weibull, Gompertz or constant intensity for each cause."""

    def __init__(
        self, data: Data, censoring: str, families: Sequence[LogLinear]
    ) -> None:
        samples = subjects_of(data, "A Weibull or Gompertz model")
        self.summaries = {
            family: [family.summarise(sample, len(families)) for sample in samples]
            for family in set(families)
        }
        self.families, self.hazards = families, partial(SmoothHazards, families)
        self._follow(data, censoring)
        self.estimates = np.array(
            [[self._fit(data, g, j) for j in range(len(families))] for g in range(2)]
        )

    def _fit(self, data: Data, group: int, cause: int) -> Floats:
        family = self.families[cause]
        summary = self.summaries[family][group]
        estimate = family.fit(summary, cause + 1)
        if family.n_parameters > 1 and data.events[group, cause] < 2:
            reason = "it has fewer than 2 events"
        elif np.isnan(summary.clock_sums[cause]):
            reason = "it has an event at time 0"
        elif np.isnan(estimate).any():
            reason = "its likelihood has no maximum"
        else:
            return estimate
        raise InputError(
            f"The {family.name} model cannot be fitted to cause {data.causes[cause]!r} "
            f"in group {data.groups[group]!r}: {reason}. Give that cause another "
            f"family ({spell(model={Blank('CAUSE'): Blank('FAMILY')})}), or use "
            f"{spell(model='piecewise')} with {spell('breaks')} in place of "
            f"{spell('window')}."
        )

    def log_likelihood(self, parameters: Floats) -> float:
        return sum(
            family.log_likelihood(parameters[group, cause], summary, cause + 1)
            for cause, family in enumerate(self.families)
            for group, summary in enumerate(self.summaries[family])
        )

    @property
    def n_parameters(self) -> int:
        return 2 * sum(family.n_parameters for family in self.families)

    def reported(self, parameters: Floats) -> list[list[list[float]]]:
        return [
            [list(f.conventional(p)) for f, p in zip(self.families, group, strict=True)]
            for group in parameters
        ]

    def from_reported(self, values: Floats) -> Floats:
        remaining = iter(values)
        lines = [
            family.from_conventional([*islice(remaining, family.n_parameters)])
            for family in [*self.families] * 2
        ]
        return np.reshape(lines, self.estimates.shape)

    def refit(
        self, group: int, exit: Floats, status: Ints, causes: Needed = None
    ) -> Floats:
        entry = self.follow_up[group].entry
        estimates = np.zeros((len(exit), *self.estimates.shape[1:]))
        for cause in range(len(self.families)) if causes is None else causes:
            event = status == cause + 1
            estimates[:, cause] = self.families[cause].fit_many(entry, exit, event)
        return estimates
