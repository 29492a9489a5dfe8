"""The limit of the bootstrap p-value as the number of resamples grows.

A group's estimate is events over person-time. The events are binomial, and given them
person-time has a continuous law: a Cornish-Fisher one if it is nearly normal, else the
exact one. So the estimate is a mixture of continuous laws, and perhaps 0. Each group's
distribution function is laid out as a broken line, and the chance that the two
estimates lie within the observed distance is an exact integral of those lines.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr

from crsim_xval._arrays import Floats
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.resampling.person_time import (
    PersonTime,
    cornish_fisher,
    exposure_quantiles,
    never_leaves,
    person_time,
)

LEAST_SUBJECTS = 20

_KNOTS = 512  # a group, shared among its likely counts
_MOST_ROUGHNESS = 0.03  # mean of (skewness^2 + |kurtosis|)^2, for Cornish-Fisher
_EXACT_CELLS = 128  # a count, when Cornish-Fisher will not do
_REACH = 4.2  # standard deviations


@dataclass(frozen=True, eq=False)
class EstimateLaw:
    """An estimate's chance of being 0, and the distribution function of the rest."""

    zero: float
    knots: Floats
    below: Floats

    def cdf(self, x: Floats | float) -> Floats:
        return np.asarray(np.interp(x, self.knots, self.below))


_ALWAYS_ZERO = EstimateLaw(1.0, np.zeros(1), np.zeros(1))


def analytic_pvalue(
    null: Floats,
    cause: int,
    laws: Sequence[CensoringLaw],
    n: Sequence[int],
    observed: float,
) -> float | None:
    """Return P(|difference| <= `observed`) under `null`, or None outside the domain.

    `null` holds the intensities, shape (2, causes).
    """
    if min(n) < LEAST_SUBJECTS:
        return None
    first, second = (estimate_law(null[g], cause, laws[g], int(n[g])) for g in range(2))
    chance = _at_most(first, second, observed) - _at_most(first, second, -observed)
    if first.zero:
        chance += first.zero * (second.zero + float(second.cdf(observed)))
    if second.zero:
        chance += second.zero * float(first.cdf(observed))
    return min(max(chance, 0.0), 1.0)


def _at_most(first: EstimateLaw, second: EstimateLaw, gap: float) -> float:
    """Return the chance that neither is 0, and that first - second <= `gap`."""
    if first.knots[-1] - gap <= second.knots[0]:
        return float(first.below[-1] * second.below[-1])
    if first.knots[0] - gap >= second.knots[-1]:
        return 0.0
    x = np.concatenate([first.knots - gap, second.knots])
    x.sort(kind="stable")  # merges the two sorted runs
    height, weight = first.cdf(x + gap), second.cdf(x)
    return float((height[1:] + height[:-1]) @ (weight[1:] - weight[:-1])) / 2


def estimate_law(
    intensities: Floats, cause: int, law: CensoringLaw, n: int
) -> EstimateLaw:
    """Return the law of one group's estimate."""
    intensity, hazard = float(intensities[cause]), float(intensities.sum()) + law.rate
    if never_leaves(intensity, law):
        return _ALWAYS_ZERO
    time = person_time(intensity, hazard, law)
    if _counts_blur(time, n):
        mean, deviation, skewness = time.ratio_expansion(n)
        z, masses = _normal_cells(_KNOTS)
        knots = mean + deviation * cornish_fisher(z, skewness, 0.0)
        return _mixture(0.0, knots[:, None], masses[:, None])

    counts, weights = _likely_counts(n, time.probability)
    if counts[-1] == 0:
        return _ALWAYS_ZERO
    zero = 0.0
    if counts[0] == 0:
        zero, counts, weights = float(weights[0]), counts[1:], weights[1:]
    mean, deviation, skewness, kurtosis = time.shape(counts, n)
    square = skewness * skewness
    if weights @ (square + np.abs(kurtosis)) ** 2 > _MOST_ROUGHNESS:
        levels = ndtr(np.linspace(_REACH, -_REACH, _EXACT_CELLS + 1))
        exposure = exposure_quantiles(time, law, n, counts, levels).T
        masses = _normal_cells(_EXACT_CELLS)[1]
    else:
        cells = _cells_a_count(counts / mean, deviation / mean)
        terms = np.array([mean, deviation, skewness, kurtosis, square])
        terms[2:] *= deviation
        exposure, masses = _quantile_terms(cells) @ terms, _normal_cells(cells)[1]
    knots = hazard * counts / np.maximum(exposure, 1e-3 * mean)  # a column a count
    # Chords of a convex curve lie above it; this takes that bias out of the mean.
    rises = knots[1:] - knots[:-1]
    knots[1:-1] -= (rises[1:] - rises[:-1]) / 12
    knots.sort(axis=0)  # a count of little weight may have any shape
    return _mixture(zero, knots, masses[:, None] * weights)


def _cells_a_count(centres: Floats, spreads: Floats) -> int:
    """Share out the knots; but counts that lie together cannot hide coarse cells."""
    middle = len(centres) // 2
    between = abs(centres.item(-1) / centres.item(0) - 1) / 10  # about one deviation
    needed = _REACH * spreads.item(middle) / (between + 1e-300)
    return max(_KNOTS // len(centres), 8, math.ceil(min(needed, 32)))


def _counts_blur(time: PersonTime, n: int) -> bool:
    """Say whether the counts are many, and too close together to tell apart."""
    expected = n * time.probability
    if expected < 2500:
        return False
    mean, deviation, skewness, kurtosis = time.shape(expected, n)
    is_smooth = expected * deviation / mean > 1 or expected > 300_000
    return bool(is_smooth and skewness**2 + abs(kurtosis) < 0.01)


def _likely_counts(n: int, p: float) -> tuple[Floats, Floats]:
    """Return the binomial counts that carry all but 1e-6 or so, and their chances."""
    if p > 1 - 1e-14:
        return np.array([float(n)]), np.ones(1)
    reach = 5.3 * math.sqrt(n * p * (1 - p)) + 5
    counts = np.arange(max(0, int(n * p - reach)), min(n, int(n * p + reach)) + 1.0)
    # By ratios of neighbours, which stay exact at any n.
    steps = (n + 1 - counts) / np.maximum(counts, 1) * (p / (1 - p))
    steps[0] = 1
    weights = steps.cumprod()
    likely = weights > 1e-6 * weights[int((n + 1) * p - counts[0])]  # of the mode
    counts, weights = counts[likely], weights[likely]
    return counts, weights / weights.sum()


@cache
def _normal_cells(cells: int) -> tuple[Floats, Floats]:
    """Return a histogram's edges and masses, with the normal's mean and variance."""
    edges = np.linspace(-_REACH, _REACH, cells + 1)
    masses = np.diff(ndtr(edges))
    masses /= masses.sum()
    variance = masses @ (edges[1:] ** 2 + edges[1:] * edges[:-1] + edges[:-1] ** 2) / 3
    return edges / math.sqrt(variance), masses


@cache
def _quantile_terms(cells: int) -> Floats:
    """Return Cornish-Fisher's terms at the falling edges of `_normal_cells`.

    They go with the mean, and with the deviation times 1, the skewness, the kurtosis
    and the squared skewness.
    """
    z = _normal_cells(cells)[0][::-1]
    right, left, peaked = (cornish_fisher(z, *at) for at in [(1, 0), (-1, 0), (0, 1)])
    return np.array([z**0, z, (right - left) / 2, peaked - z, (right + left) / 2 - z]).T


def _mixture(zero: float, edges: Floats, masses: Floats) -> EstimateLaw:
    """Add up histograms, one a column, into one distribution function."""
    edges = edges * _apart(len(edges))
    density = np.zeros((len(edges) + 1, edges.shape[1]))
    density[1:-1] = masses / (edges[1:] - edges[:-1])
    order = edges.argsort(axis=None)
    knots, jumps = edges.take(order), (density[1:] - density[:-1]).take(order[:-1])
    below = np.zeros(len(knots))
    (jumps.cumsum() * (knots[1:] - knots[:-1])).cumsum(out=below[1:])
    return EstimateLaw(zero, knots, below)


@cache
def _apart(edges: int) -> Floats:
    """Return factors that give each cell a width, far below any that matters."""
    return 1 + 1e-12 * np.arange(float(edges))[:, None]
