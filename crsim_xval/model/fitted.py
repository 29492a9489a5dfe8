"""Models fitted to both groups, which can resample their own estimates.

Parameters have the shape (groups, causes, values), after any leading axes of
replicates. Causes are indices here, from 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from crsim_xval._arrays import Floats, Ints
from crsim_xval.data.containers import Data, subjects_of
from crsim_xval.errors import InputError
from crsim_xval.model import constant
from crsim_xval.model.censoring import censoring_laws
from crsim_xval.model.counts import CountSampler
from crsim_xval.model.families import LogLinear, Piecewise
from crsim_xval.model.follow_up import FollowUp

# Simulates one group `size` times and returns its estimates, (size, causes, values).
Resampler = Callable[[int, np.random.Generator], Floats]

_SUBJECTS_AT_ONCE = 50_000


class Model(ABC):
    """What the bootstrap needs of a model."""

    estimates: Floats
    block_size: int

    @abstractmethod
    def log_likelihood(self, parameters: Floats) -> float:
        """Return the log-likelihood of both groups."""

    @abstractmethod
    def resampler(self, group: int, truth: Floats, causes: Sequence[int]) -> Resampler:
        """Simulate `group` from its parameters `truth`, and estimate `causes` anew."""


class CountModel(Model):
    """A model whose likelihood needs only events and person-time, per interval."""

    def __init__(self, events: Ints, exposure: Floats) -> None:
        self.events, self.exposure = events, exposure
        self.estimates = events / exposure[:, None]

    def log_likelihood(self, parameters: Floats) -> float:
        terms = constant.log_likelihood(self.events, self.exposure[:, None], parameters)
        return float(terms.sum())


class ConstantModel(CountModel):
    """The paper's model: one intensity a cause."""

    block_size = 10_000

    def __init__(self, data: Data, censoring: str) -> None:
        super().__init__(data.events[..., None], data.exposure[:, None])
        self.n, self.laws = data.n, censoring_laws(data, censoring)

    def resampler(self, group: int, truth: Floats, causes: Sequence[int]) -> Resampler:
        sampler = CountSampler(truth[:, 0], self.laws[group], self.n[group])

        def resample(size: int, rng: np.random.Generator) -> Floats:
            events, exposure = sampler.draw(size, rng, causes)
            estimates = np.zeros((size, *truth.shape))
            estimates[:, causes, 0] = _per_time(events, exposure[:, None])
            return estimates

        return resample


class PiecewiseModel(CountModel):
    """One intensity a cause and interval."""

    def __init__(self, data: Data, censoring: str, family: Piecewise) -> None:
        samples = subjects_of(data, "A piecewise model")
        codes = np.arange(1, len(data.causes) + 1)[:, None]
        tables = [family.tabulate(s.entry, s.exit, s.status == codes) for s in samples]
        exposure = np.array([time for _, time in tables])
        for group, piece in np.argwhere(exposure <= 0):
            edges = (0, *family.breaks, np.inf)
            raise InputError(
                f"Group {data.groups[group]!r} has no person-time between "
                f"{edges[piece]:g} and {edges[piece + 1]:g}. Move or drop that break."
            )
        super().__init__(np.array([events for events, _ in tables]), exposure)
        self.family = family
        self.follow_up, self.block_size = _subject_plan(data, censoring)

    def resampler(self, group: int, truth: Floats, causes: Sequence[int]) -> Resampler:
        follow_up, total = self.follow_up[group], truth.sum(axis=0)
        entry, shares = follow_up.entry, (truth / np.where(total > 0, total, 1)).T

        def resample(size: int, rng: np.random.Generator) -> Floats:
            draws = rng.standard_exponential((size, len(entry)))
            time = self.family.event_times(total, entry, draws)
            limit = follow_up.draw(size, rng)
            all_cause, exposure = self.family.tabulate(
                entry, np.minimum(time, limit), time <= limit
            )
            events = rng.multinomial(all_cause, shares).swapaxes(1, 2)
            return _per_time(events, exposure[:, None])

        return resample


class SmoothModel(Model):
    """A Weibull, Gompertz or constant intensity for each cause."""

    def __init__(
        self, data: Data, censoring: str, families: Sequence[LogLinear]
    ) -> None:
        self.samples = subjects_of(data, "A Weibull or Gompertz model")
        self.families = families
        self.follow_up, self.block_size = _subject_plan(data, censoring)
        self.estimates = np.array(
            [[self._fit(data, g, j) for j in range(len(families))] for g in range(2)]
        )

    def _fit(self, data: Data, group: int, cause: int) -> Floats:
        family, sample = self.families[cause], self.samples[group]
        estimate = family.fit(sample, cause + 1)
        if family.n_parameters > 1 and data.events[group, cause] < 2:
            reason = "it has fewer than 2 events"
        elif family.log_time and np.any(sample.exit[sample.status == cause + 1] == 0):
            reason = "it has an event at time 0"
        elif np.isnan(estimate).any():
            reason = "its likelihood has no maximum"
        else:
            return estimate
        raise InputError(
            f"The {family.name} model cannot be fitted to cause {data.causes[cause]!r} "
            f"in group {data.groups[group]!r}: {reason}. Give that cause another "
            "family (--model CAUSE=FAMILY,...), or use --model piecewise."
        )

    def log_likelihood(self, parameters: Floats) -> float:
        return sum(
            family.log_likelihood(parameters[group, cause], sample, cause + 1)
            for group, sample in enumerate(self.samples)
            for cause, family in enumerate(self.families)
        )

    def resampler(self, group: int, truth: Floats, causes: Sequence[int]) -> Resampler:
        follow_up = self.follow_up[group]
        entry = follow_up.entry

        def resample(size: int, rng: np.random.Generator) -> Floats:
            # The first of independent latent times has these cause-specific hazards.
            shape = (size, len(entry))
            latent = [
                family.event_times(values, entry, rng.standard_exponential(shape))
                for family, values in zip(self.families, truth, strict=True)
            ]
            exit = np.minimum(np.min(latent, axis=0), follow_up.draw(size, rng))
            estimates = np.zeros((size, *truth.shape))
            for cause in causes:
                event = latent[cause] == exit
                estimates[:, cause] = self.families[cause].fit_many(entry, exit, event)
            return estimates

        return resample


def _subject_plan(data: Data, censoring: str) -> tuple[list[FollowUp], int]:
    samples = subjects_of(data, "This model")
    follow_up = [FollowUp(data, g, s, censoring) for g, s in enumerate(samples)]
    return follow_up, max(1, _SUBJECTS_AT_ONCE // int(data.n.max()))


def _per_time(events: Ints, exposure: Floats) -> Floats:
    return events / np.where(exposure > 0, exposure, np.nan)
