"""The ratio and risk tests of constant intensities, as far as their decisions need.

A normal law with a wide allowance settles the clear decisions, and a bootstrap the
rest. The allowance is empirical; docs/validation.md says how it is checked.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import gammainc, ndtr

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.contrasts.distances import log_ratio
from crsim_xval.contrasts.incidence import risk_terms
from crsim_xval.estimators.constant import cumulative_incidence, fit_at_ratio
from crsim_xval.inference.bootstrap import TIE_TOLERANCE
from crsim_xval.planning.risk_nulls import fit_at_risk_gap, pooled_gap

_SLACK_PER_COARSENESS, _LEAST_SLACK = 0.5, 0.02  # in standard deviations
_MOST_COARSENESS = 0.5
_BATCHES, _SMALL_A_BATCH, _LARGEST_BATCH = 10, 5, 1000
_CLEAR = 2.8  # standard errors


@dataclass(frozen=True, eq=False)
class Nulls:
    """Each run's null hypothesis.

    Attributes
    ----------
    intensities : ndarray, shape (runs, 2, 3)
        Of the tested cause, its rivals and dropout; NaN where there is no test.
    observed : ndarray, shape (runs,)
        The statistic.
    gradient : ndarray, shape (runs, 2, 2)
        Of the distance, in the first two intensities.
    measure : callable
        Turns those two intensities, with any leading axes, into the distance.
    is_supremum : bool
        Whether the distance is the largest of many, of which `gradient` is for one.
    """

    intensities: Floats
    observed: Floats
    gradient: Floats
    measure: Callable[[Floats], Floats]
    is_supremum: bool


def ratio_nulls(events: Ints, exposure: Floats, cause: int, margin: float) -> Nulls:
    """Fit the ratio test's nulls. The arguments are those of `fit_nulls`."""
    counts = _pooled(events, cause)
    null = counts / exposure[..., None]
    observed = _ratio(null)
    inside = observed < np.log(margin)
    null[inside, :, 0] = fit_at_ratio(counts[inside, :, 0], exposure[inside], margin)
    null[np.isinf(observed)] = np.nan
    gradient = np.stack([1 / null[..., 0], np.zeros_like(exposure)], axis=-1)
    return Nulls(null, observed, gradient, _ratio, is_supremum=False)


def risk_nulls(
    events: Ints, exposure: Floats, cause: int, margin: float, horizon: float
) -> Nulls:
    """Fit the nulls of the test on risks."""
    counts, measure = _pooled(events, cause), partial(_risk_gap, horizon=horizon)
    null, has_rivals = counts / exposure[..., None], events.shape[-1] > 2
    observed = measure(null)
    inside = observed < margin
    null[inside, :, :2] = fit_at_risk_gap(
        counts[inside, :, :2], exposure[inside], margin, horizon, has_rivals
    )
    _, time = pooled_gap(null, horizon)
    _, gradient, _ = risk_terms(null[..., :2], time[:, None])
    return Nulls(null, observed, gradient, measure, is_supremum=True)


def _pooled(events: Ints, cause: int) -> Floats:
    own, dropouts = events[..., cause], events[..., -1]
    rivals = events.sum(axis=-1) - own - dropouts
    return np.stack([own, rivals, dropouts], axis=-1).astype(float)


def _ratio(intensities: Floats) -> Floats:
    return log_ratio(intensities[..., 0])


def _risk_gap(intensities: Floats, horizon: float) -> Floats:
    return np.abs(pooled_gap(intensities, horizon)[0])


def normal_limits(
    nulls: Nulls, horizon: float | None, n: Ints
) -> tuple[Floats, Floats]:
    """Return limits on each p-value; 0 and 1 where none can be given."""
    hazard = nulls.intensities.sum(axis=-1)
    time = 1 / hazard if horizon is None else cumulative_incidence(1, hazard, horizon)
    # What one event adds to the distance.
    step = nulls.gradient / (n * time)[..., None]
    variances = step * nulls.gradient * nulls.intensities[..., :2]
    with np.errstate(all="ignore"):
        deviation = np.sqrt(variances.sum(axis=(1, 2)))
        # About one over the root of the expected events.
        coarseness = np.sqrt((variances * step**2).sum(axis=(1, 2))) / deviation**2
        centre = nulls.measure(nulls.intensities)

        def below(x: Floats, side: int) -> Floats:
            z = np.clip((x - centre) / deviation, -4, 4)
            slack = _LEAST_SLACK + _SLACK_PER_COARSENESS * coarseness * (1 + z * z)
            return np.asarray(ndtr(z + side * slack))

        lower = below(nulls.observed, -1) - below(-nulls.observed, 1)
        upper = below(nulls.observed, 1) - below(-nulls.observed, -1)
    is_valid = coarseness <= _MOST_COARSENESS
    # The gaps at other times can only lower the p-value.
    has_lower = is_valid & (not nulls.is_supremum)
    return np.where(has_lower, lower, 0.0), np.where(is_valid, upper, 1.0)


def decide_nulls(
    nulls: Nulls, horizon: float | None, n: Ints, alpha: float, rng: np.random.Generator
) -> Bools:
    """Say for each run whether its p-value is below alpha."""
    lower, upper = normal_limits(nulls, horizon, n)
    similar, has_test = upper < alpha, ~np.isnan(nulls.intensities).any(axis=(1, 2))
    runs = np.flatnonzero(has_test & ~similar & (lower < alpha))
    size = min(round(_SMALL_A_BATCH / alpha), _LARGEST_BATCH)
    small = np.zeros(len(similar))
    for drawn in size * np.arange(1, _BATCHES + 1):
        estimates = resample(nulls.intensities[runs], horizon, n, size, rng)
        observed = nulls.observed[runs] * (1 + TIE_TOLERANCE)
        small[runs] += (nulls.measure(estimates) <= observed).sum(axis=0)
        similar[runs] = small[runs] / drawn < alpha
        # The root of a count plus 3/8 has a standard error of a half.
        distance = np.sqrt(small[runs] + 3 / 8) - np.sqrt(drawn * alpha + 3 / 8)
        runs = runs[2 * np.abs(distance) < _CLEAR]
    return similar


def resample(
    intensities: Floats,
    horizon: float | None,
    n: Ints,
    size: int,
    rng: np.random.Generator,
) -> Floats:
    """Draw estimates of the tested cause and its rivals, shape (size, runs, 2, 2).

    The counts are exact. The times of those who leave add up to a gamma variable with
    the right mean and variance, which is exact if there is no horizon.
    """
    end = horizon or np.inf
    hazard = np.maximum(intensities.sum(axis=-1), 1e-30 / end)
    leaves, first, second = (gammainc(order, hazard * end) for order in (1, 2, 3))
    mean = first / leaves
    variance = 2 * second / leaves - mean**2

    own, rival, dropout = np.moveaxis(intensities, -1, 0)
    exits = rng.binomial(n, leaves, (size, *hazard.shape))
    events = rng.binomial(exits, own / hazard)
    rivals = rng.binomial(exits - events, rival / np.maximum(rival + dropout, 1e-300))
    exposure = rng.gamma(exits * mean**2 / variance, variance / mean / hazard)
    exposure += (n - exits) * (horizon or 0)
    return np.asarray(np.stack([events, rivals], axis=-1) / exposure[..., None])
