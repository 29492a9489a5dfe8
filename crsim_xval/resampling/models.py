"""What a model fitted to both groups offers the bootstrap, and the paper's model.

Parameters have the shape (groups, causes, values), after any leading axes of
replicates. Causes are indices here, from 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from typing import Self

import numpy as np

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.containers import Data
from crsim_xval.estimators import constant
from crsim_xval.estimators.censoring import censoring_laws
from crsim_xval.resampling.counts import CountSampler
from crsim_xval.resampling.subjects import subjects_from_uniforms

# Simulates one group `size` times and returns its estimates, (size, causes, values).
Resampler = Callable[[int, np.random.Generator], Floats]
# The causes, and the intervals, whose estimates are needed; None stands for all.
Needed = Sequence[int] | None
Pieces = range | None


class Model(ABC):
    """What the bootstrap needs of a model."""

    estimates: Floats
    block_size: int

    @property
    def n_parameters(self) -> int:
        """The number of free parameters, of both groups together."""
        return self.estimates.size

    def reported(self, parameters: Floats) -> list[list[list[float]]]:
        """Convert parameters to their conventional form, by group and cause."""
        return [group.tolist() for group in parameters]

    def from_reported(self, values: Floats) -> Floats:
        """Invert `reported`, given its numbers in one flat array."""
        return values.reshape(self.estimates.shape)

    @abstractmethod
    def log_likelihood(self, parameters: Floats) -> float:
        """Return the log-likelihood of both groups."""

    @abstractmethod
    def resampler(
        self, group: int, truth: Floats, causes: Sequence[int], pieces: Pieces = None
    ) -> Resampler:
        """Simulate `group` from its parameters `truth`, and estimate `causes` anew.

        A piecewise model need only estimate the intervals `pieces`, if given.
        """

    @abstractmethod
    def subjects(
        self, group: int, truth: Floats, uniforms: Floats
    ) -> tuple[Floats, Ints]:
        """Return the exits and statuses, (replicates, n), that `uniforms` stand for.

        They lie in (0, 1], with the shape (4, replicates, n): for the event time, the
        cause, the planned follow-up and the dropout time.
        """

    @abstractmethod
    def refit(
        self, group: int, exit: Floats, status: Ints, causes: Needed = None
    ) -> Floats:
        """Estimate from `subjects`, with the shape (replicates, causes, values).

        NaN marks a fit that does not exist. Only `causes`, if given, need be right.
        """


class CountModel(Model):
    """A model whose likelihood needs only events and person-time, per interval."""

    def __init__(self, events: Ints, exposure: Floats) -> None:
        self.events, self.exposure = events, exposure
        self.estimates = events / exposure[:, None]

    def log_likelihood(self, parameters: Floats) -> float:
        terms = constant.log_likelihood(self.events, self.exposure[:, None], parameters)
        return float(terms.sum())

    def merged(self, codes: Ints) -> Self:
        """Return the estimates, for contrasts alone, with causes of one code as one."""
        merged = copy(self)
        events = (codes == np.arange(codes.max() + 1)[:, None]) @ self.events
        CountModel.__init__(merged, events, self.exposure)
        return merged


class ConstantModel(CountModel):
    """The paper's model: one intensity a cause."""

    block_size = 10_000

    def __init__(self, data: Data, censoring: str) -> None:
        super().__init__(data.events[..., None], data.exposure[:, None])
        self.n, self.laws = data.n, censoring_laws(data, censoring)

    def resampler(
        self, group: int, truth: Floats, causes: Sequence[int], pieces: Pieces = None
    ) -> Resampler:
        sampler = CountSampler(truth[:, 0], self.laws[group], self.n[group])

        def resample(size: int, rng: np.random.Generator) -> Floats:
            events, exposure = sampler.draw(size, rng, causes)
            estimates = np.zeros((size, *truth.shape))
            estimates[:, causes, 0] = constant.per_time(events, exposure[:, None])
            return estimates

        return resample

    def subjects(
        self, group: int, truth: Floats, uniforms: Floats
    ) -> tuple[Floats, Ints]:
        return subjects_from_uniforms(truth[:, 0], self.laws[group], uniforms)

    def refit(
        self, group: int, exit: Floats, status: Ints, causes: Needed = None
    ) -> Floats:
        events = by_cause(status, self.events.shape[1]).sum(axis=-1)
        return constant.per_time(events, exit.sum(axis=1)[:, None])[..., None]


def by_cause(status: Ints, n_causes: int) -> Bools:
    """Mark the events, with the shape (replicates, causes, subjects)."""
    return np.asarray(status[:, None] == np.arange(1, n_causes + 1)[:, None])
