"""Cheap limits on many bootstrap p-values at once, which settle the clear decisions.

Each is on P(distance <= `observed`) under `null`, and is 0 to 1 where it cannot tell.
`null` holds intensities, with the shape (runs, groups, kinds of exit); the tested cause
comes first. The allowances are empirical, and docs/validation.md checks them.
"""

import numpy as np
from scipy.special import gammainc, ndtr

from crsim_xval._arrays import Floats, Ints
from crsim_xval.contrasts.incidence import risk_terms
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.planning.constrained_risks import pooled_gap

Range = tuple[Floats, Floats]

_MOST_COARSENESS = 0.5
_SLACK_PER_COARSENESS, _LEAST_SLACK = 0.15, 0.001  # in standard deviations
_NORMAL_SLACK_PER_COARSENESS, _NORMAL_SLACK = 0.5, 0.02
_LEAST_TAIL_SLACK, _MOST_TAIL_SLACK = 0.0001, 0.002  # in probability
_TAIL_SLACK_PER_COARSENESS = 0.01
# Given m events, person-time spreads an estimate over 0.14 m^1.5 / n steps or more. A
# normal spread of s steps damps them by exp(-2 pi^2 s^2).
_BLUR = 0.4


def time_moments(null: Floats, law: CensoringLaw) -> tuple[Floats, Floats, Floats]:
    """Return the hazard of any exit, and moments 0 to 3 of the time at risk times it.

    The moments are split between those who leave and those who stay to the end.
    """
    hazard = np.maximum(null.sum(axis=-1), 1e-30 / law.times[-1])
    x = np.minimum(hazard[..., None] * law.times, 600)
    staying = np.exp(-x) * law.probabilities
    stayed = [(staying * power).sum(axis=-1) for power in (1, x, x * x, x * x * x)]
    left = [6 * gammainc(4, x) @ law.probabilities]
    for order in (3, 2, 1):  # by parts
        left.insert(0, (left[0] + stayed[order]) / order)
    return hazard, np.array(left), np.array(stayed)


def cumulants(moments: Floats) -> Floats:
    """Return the first three cumulants, from moments 0 to 3."""
    mean, second, third = moments[1:] / moments[0]
    variance = np.maximum(second - mean**2, 0)
    return np.array([mean, variance, third - 3 * mean * variance - mean**3])


def edgeworth_limits(
    null: Floats, observed: Floats, law: CensoringLaw, n: Ints
) -> Range:
    """Return limits for the difference of two intensities."""
    least, most = _below(null, 1.0, np.array([observed, -observed]), law, n)
    return (least[0] - most[1]).clip(min=0), (most[0] - least[1]).clip(max=1)


def ratio_limits(null: Floats, observed: Floats, law: CensoringLaw, n: Ints) -> Range:
    """Return limits for a ratio, which is below r if first - r * second is below 0."""
    ratios = (np.power.outer(observed, [0, sign]) for sign in (1, -1))
    high, low = (_below(null, weights, 0.0, law, n) for weights in ratios)
    return (high[0] - low[1]).clip(min=0), (high[1] - low[0]).clip(max=1)


def _below(
    null: Floats, weights: Floats | float, x: Floats | float, law: CensoringLaw, n: Ints
) -> Range:
    """Bound the chance that the weighted estimates' difference is at most `x`.

    It is skewed normal, with the cumulants of `PersonTime.ratio_expansion`. The limits
    allow for counts that move in steps, and for terms of order 1 / expected events.
    """
    hazard, left, _ = time_moments(null, law)
    # What one event adds to an estimate, and how events cut the person-time.
    step = weights * hazard / left[0] / n
    feedback = null[..., 0] / hazard * left[1] / left[0]
    # In units of the larger step, so that no time unit overflows the powers below.
    unit = step.max(axis=1)
    intensity, step = weights * null[..., 0] / unit[:, None], step / unit[:, None]

    variances = step * (intensity + step * feedback * (3 + feedback))
    variance = variances.sum(axis=1)
    deviation, leverage = np.sqrt(variance), step * (1 + 3 * feedback)
    mean = (intensity + feedback * step) @ [1, -1]
    skewness = (variances * leverage) @ [1, -1] / deviation / variance
    # One over the expected events, if these are rare and all in one group.
    coarseness = (variances * leverage**2).sum(axis=1) / variance / variance
    is_valid = coarseness <= _MOST_COARSENESS

    # The analytic p-value is itself less exact when most subjects have the event.
    events = intensity / step
    is_common = (events >= n / 2).any(axis=1)
    blur = _BLUR * events**3 / n / n * ~is_common[:, None]
    half_step = 0.5 * (step * np.exp(-blur)).max(axis=1)

    z = np.clip((x / unit - mean) / deviation, -40, 40)
    slack = _LEAST_SLACK + _SLACK_PER_COARSENESS * coarseness * (1 + np.abs(z))
    slack += half_step / deviation
    tail = _LEAST_TAIL_SLACK + _TAIL_SLACK_PER_COARSENESS * coarseness
    tail = np.where(is_common, _MOST_TAIL_SLACK, np.minimum(tail, _MOST_TAIL_SLACK)) / 2
    least = _skewed_normal(z - slack, skewness) - tail
    most = _skewed_normal(z + slack, skewness) + tail
    return np.where(is_valid, least, 0.0), np.where(is_valid, most, 1.0)


def _skewed_normal(z: Floats, skewness: Floats) -> Floats:
    """Return a one-term Edgeworth law, made monotone (Hall 1992, JRSS B 54:221)."""
    a = skewness / 6
    chance: Floats = ndtr(z * (1 - a * z + (a * z) ** 2 / 3) + a)
    return chance


def risk_limits(
    null: Floats, observed: Floats, law: CensoringLaw, n: Ints, horizon: float
) -> Range:
    """Take the gap in risk at its widest time as normal, with much slack.

    The gaps at other times can only lower the p-value, so there is no lower limit.
    """
    (gap, time), (hazard, left, _) = pooled_gap(null, horizon), time_moments(null, law)
    _, gradient, _ = risk_terms(null[..., :2], time[:, None])
    step = gradient * (hazard / left[0] / n)[..., None]  # what one event adds
    variances = step * gradient * null[..., :2]
    with np.errstate(all="ignore"):
        deviation = np.sqrt(variances.sum(axis=(1, 2)))
        # About one over the root of the expected events.
        coarseness = np.sqrt((variances * step**2).sum(axis=(1, 2))) / deviation**2
        z = np.clip((np.array([observed, -observed]) - np.abs(gap)) / deviation, -4, 4)
        slack = _NORMAL_SLACK + _NORMAL_SLACK_PER_COARSENESS * coarseness * (1 + z * z)
        upper = ndtr(z + slack)[0] - ndtr(z - slack)[1]
    return np.zeros_like(upper), np.where(coarseness <= _MOST_COARSENESS, upper, 1.0)
