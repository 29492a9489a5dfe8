"""The tests of constant intensities on many studies at once, as far as decisions need.

Cheap limits on the p-value settle the clear studies. The rest get the test's analytic
p-value if there is one, or a bootstrap that stops once it is clear of alpha.

Arrays have the shape (runs, groups, 3): the tested cause, its rivals and dropout.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.contrasts.distances import log_ratio
from crsim_xval.estimands import difference, incidence, ratio
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.estimators.constant import fit_at_difference, fit_at_ratio
from crsim_xval.inference.bootstrap import TIE_TOLERANCE
from crsim_xval.planning.constrained_risks import fit_at_risk_gap, pooled_gap
from crsim_xval.planning.lattice import lattice_limits
from crsim_xval.planning.pvalue_limits import (
    Range,
    cumulants,
    edgeworth_limits,
    ratio_limits,
    risk_limits,
    time_moments,
)
from crsim_xval.resampling.analytic import LEAST_SUBJECTS, analytic_pvalue

_BATCHES, _SMALL_A_BATCH, _LARGEST_BATCH = 10, 5, 1000
_CLEAR = 2.8  # standard errors


@dataclass(frozen=True, eq=False)
class CountTest(ABC):
    """One cause's test, in groups of `n` whose planned follow-up has the law `law`."""

    margin: float
    alpha: float
    n: Ints
    law: CensoringLaw
    horizon: float
    has_rivals: bool
    expansions: ClassVar[Sequence[Callable[..., Range]]] = ()  # for larger groups

    @abstractmethod
    def distance(self, intensities: Floats) -> Floats:
        """Return the statistic on the margin's scale, for any leading axes."""

    @abstractmethod
    def constrain(self, counts: Floats, exposure: Floats) -> Floats:
        """Return the likeliest intensities at the margin, of the first few kinds."""

    def screens(self) -> Sequence[Callable[..., Range]]:
        """Return what gives limits on p-values, the cheapest first."""
        return self.expansions if self.n.min() >= LEAST_SUBJECTS else ()

    def decide(
        self, counts: Floats, exposure: Floats, rng: np.random.Generator
    ) -> Bools:
        """Say for each run whether its p-value is below alpha."""
        null = counts / exposure[..., None]
        observed = self.distance(null)
        inside = observed < self.margin
        fitted = self.constrain(counts[inside], exposure[inside])
        null[inside, :, : fitted.shape[-1]] = fitted

        similar = np.zeros(len(null), dtype=bool)
        runs = np.flatnonzero(np.isfinite(observed + null.sum(axis=(1, 2))))
        for screen in self.screens():
            lower, upper = screen(null[runs], observed[runs], self.law, self.n)
            similar[runs] = upper < self.alpha
            runs = runs[~((upper < self.alpha) | (lower >= self.alpha))]
        similar[runs] = self.pvalues(null[runs], observed[runs], rng) < self.alpha
        return similar

    def pvalues(
        self, null: Floats, observed: Floats, rng: np.random.Generator
    ) -> Floats:
        """Resample until each p-value is clearly on one side of alpha."""
        size = min(round(_SMALL_A_BATCH / self.alpha), _LARGEST_BATCH)
        runs, (small, pvalues) = np.arange(len(null)), np.zeros((2, len(null)))
        for drawn in size * np.arange(1, _BATCHES + 1):
            distances = self.distance(self._resample(null[runs], size, rng))
            small[runs] += (distances <= observed[runs] * (1 + TIE_TOLERANCE)).sum(0)
            pvalues[runs] = small[runs] / drawn
            # The root of a count plus 3/8 has a standard error of a half.
            gap = np.sqrt(small[runs] + 3 / 8) - math.sqrt(drawn * self.alpha + 3 / 8)
            runs = runs[2 * np.abs(gap) < _CLEAR]
        return pvalues

    def _resample(self, null: Floats, size: int, rng: np.random.Generator) -> Floats:
        """Draw exact counts, and a gamma person-time of the right mean and variance.

        `CountSampler` takes one null at a time, and so five times as long.
        """
        hazard, left, stayed = time_moments(null, self.law)
        own, rival, dropout = np.moveaxis(null, -1, 0)
        exits = rng.binomial(self.n, np.minimum(left[0], 1), (size, *hazard.shape))
        events = rng.binomial(exits, own / hazard)
        rivals = rng.binomial(exits - events, rival / (rival + dropout + 1e-300))
        mean, variance = (
            exits * cumulants(left)[k] + (self.n - exits) * cumulants(stayed)[k]
            for k in range(2)
        )
        scale = np.maximum(variance / mean, 1e-24 * mean)
        exposure = rng.gamma(mean / scale, scale / hazard)
        return np.asarray(np.stack([events, rivals], axis=-1) / exposure[..., None])


class DifferenceTest(CountTest):
    """The paper's test."""

    expansions = edgeworth_limits, lattice_limits

    def distance(self, intensities: Floats) -> Floats:
        return np.abs(intensities[..., 0, 0] - intensities[..., 1, 0])

    def constrain(self, counts: Floats, exposure: Floats) -> Floats:
        return fit_at_difference(counts[..., 0], exposure, self.margin)[..., None]

    def pvalues(
        self, null: Floats, observed: Floats, rng: np.random.Generator
    ) -> Floats:
        if self.n.min() < LEAST_SUBJECTS:
            return super().pvalues(null, observed, rng)
        laws, n = (self.law, self.law), self.n.tolist()
        runs = zip(null, observed.tolist(), strict=True)
        return np.array([analytic_pvalue(truth, 0, laws, n, d) for truth, d in runs])


class RatioTest(CountTest):
    expansions = (ratio_limits,)

    def distance(self, intensities: Floats) -> Floats:
        return np.exp(log_ratio(intensities[..., 0]))

    def constrain(self, counts: Floats, exposure: Floats) -> Floats:
        return fit_at_ratio(counts[..., 0], exposure, self.margin)[..., None]


class IncidenceTest(CountTest):
    def distance(self, intensities: Floats) -> Floats:
        return np.abs(pooled_gap(intensities, self.horizon)[0])

    def constrain(self, counts: Floats, exposure: Floats) -> Floats:
        pooled = counts[..., : 1 + self.has_rivals]
        return fit_at_risk_gap(pooled, exposure, self.margin, self.horizon)

    def screens(self) -> Sequence[Callable[..., Range]]:
        return (partial(risk_limits, horizon=self.horizon),)


# By exact class: planning refuses any other test by bootstrap.
COUNT_TESTS: dict[type, type[CountTest]] = {
    type(difference.ESTIMAND): DifferenceTest,
    type(ratio.ESTIMAND): RatioTest,
    type(incidence.ESTIMAND): IncidenceTest,
}


def pooled_exits(exits: Ints, causes: Sequence[int]) -> Floats:
    """Pool the exits by `causes`, and those by their rivals. Dropout is the last."""
    own, dropouts = exits[..., causes].sum(axis=-1), exits[..., -1]
    rivals = exits.sum(axis=-1) - own - dropouts
    return np.stack([own, rivals, dropouts], axis=-1).astype(float)
