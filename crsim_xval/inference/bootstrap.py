"""The constrained parametric bootstrap: step (ii) of the paper's Algorithm 1."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from crsim_xval._arguments import stream
from crsim_xval._arrays import Floats
from crsim_xval._progress import progress
from crsim_xval.contrasts.distances import Distance

TIE_TOLERANCE = 1e-9
KEPT_REPLICATES = 20_000


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One null hypothesis, which gets one bootstrap.

    Its statistic is the largest of some distances, each divided by its own number;
    `divisors` holds those, by (cause, piece).
    """

    distance: Distance
    divisors: Mapping[tuple[int, int], float]
    null: Floats
    bound: float  # the statistic at the margin

    @property
    def causes(self) -> list[int]:
        return sorted({cause for cause, _ in self.divisors})

    @property
    def observed(self) -> float:
        return float(self.statistic(self.distance.model.estimates))

    def statistic(self, parameters: Floats) -> Floats:
        """Return the statistic, for any leading axes of `parameters`."""
        scaled = [
            self.distance.measure(parameters, *component) / divisor
            for component, divisor in self.divisors.items()
        ]
        largest: Floats = np.maximum.reduce(scaled)
        return largest


@dataclass(frozen=True, eq=False)
class Outcome:
    """A hypothesis with its p-value; `replicates` holds the first few, for plots."""

    hypothesis: Hypothesis
    pvalue: float
    mc_error: float = 0.0
    failed: int = 0
    replicates: Floats | None = None


def monte_carlo_error(rate: float, runs: int) -> float:
    """Return the standard error of a share of `runs`."""
    return math.sqrt(rate * (1 - rate) / runs)


def count_as_small(replicates: Floats, observed: float) -> int:
    """Count the replicates that are at most `observed`, to rounding.

    Those that could not be computed count too, which can only raise the p-value.
    """
    larger = np.count_nonzero(replicates > observed * (1 + TIE_TOLERANCE))
    return len(replicates) - int(larger)


def bootstrap(hypothesis: Hypothesis, n_resamples: int, seed: int) -> Outcome:
    """Resample from the null parameters, in blocks that bound the memory."""
    distance, model = hypothesis.distance, hypothesis.distance.model
    needed = distance.depends_on(hypothesis.causes)
    used = [piece for _, piece in hypothesis.divisors]
    pieces = range(min(used), max(used) + 1)
    groups = [
        model.resampler(g, truth, needed, pieces)
        for g, truth in enumerate(hypothesis.null)
    ]
    # Its own stream, so that a cause's p-value is the same whatever else is tested.
    rng = stream(seed, *min(hypothesis.divisors))

    observed, small, failed, kept = hypothesis.observed, 0, 0, []
    starts = range(0, n_resamples, model.block_size)
    for start in progress(starts, len(starts), "bootstrap"):
        size = min(model.block_size, n_resamples - start)
        estimates = np.stack([resample(size, rng) for resample in groups], axis=1)
        replicates = hypothesis.statistic(estimates)
        small += count_as_small(replicates, observed)
        failed += int(np.isnan(replicates).sum())
        if start < KEPT_REPLICATES:
            kept.append(replicates)

    pvalue = small / n_resamples
    mc_error = monte_carlo_error(pvalue, n_resamples)
    return Outcome(hypothesis, pvalue, mc_error, failed, np.concatenate(kept))


def decide(hypothesis: Hypothesis, method: str, n_resamples: int, seed: int) -> Outcome:
    """Compute one p-value, analytically if that is asked for and accurate."""
    if method == "analytic":
        cause, observed = hypothesis.causes[0], hypothesis.observed
        pvalue = hypothesis.distance.analytic_pvalue(hypothesis.null, cause, observed)
        if pvalue is not None:
            return Outcome(hypothesis, pvalue)
    return bootstrap(hypothesis, n_resamples, seed)
