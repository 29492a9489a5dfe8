"""Cheap limits on many p-values at once, which settle the clear decisions.

The difference of the estimates is nearly a skewed normal variable. The limits allow for
what that leaves out: counts move in whole steps, and terms of order one over the
expected events. The allowance is empirical; docs/validation.md says how it is checked.
"""

import numpy as np
from scipy.special import gammainc, ndtr

from crsim_xval._arrays import Floats, Ints
from crsim_xval.resampling.analytic import LEAST_SUBJECTS

_MOST_COARSENESS = 0.5
_SLACK_PER_COARSENESS, _LEAST_SLACK = 0.15, 0.001  # in standard deviations
_LEAST_TAIL_SLACK, _MOST_TAIL_SLACK = 0.0001, 0.002  # in probability
_TAIL_SLACK_PER_COARSENESS = 0.01
# Given m events, person-time spreads an estimate over 0.14 m^1.5 / n steps or more. A
# normal spread of s steps damps them by exp(-2 pi^2 s^2).
_BLUR = 0.4


def pvalue_limits(
    intensity: Floats, others: Floats, horizon: float | None, n: Ints, observed: Floats
) -> tuple[Floats, Floats]:
    """Return limits on P(|difference| <= `observed`); 0 and 1 where none can be given.

    `intensity` is the tested cause's under the null, and `others` the rate of leaving
    for any other reason. Both have the shape (runs, 2).
    """
    bias, step, feedback = _estimate_terms(intensity, others, horizon, n)
    # In units of the larger step, so that no time unit overflows the powers below.
    unit = step.max(axis=1)
    intensity, bias, step = (a / unit[:, None] for a in (intensity, bias, step))
    observed = observed / unit

    variances = step * (intensity + step * feedback * (3 + feedback))
    variance = variances.sum(axis=1)
    deviation, leverage = np.sqrt(variance), step * (1 + 3 * feedback)
    mean = (intensity + bias) @ [1, -1]
    skewness = (variances * leverage) @ [1, -1] / deviation / variance
    # One over the expected events, if these are rare and all in one group.
    coarseness = (variances * leverage**2).sum(axis=1) / variance / variance
    is_valid = (coarseness <= _MOST_COARSENESS) & (n.min() >= LEAST_SUBJECTS)

    # The analytic p-value is itself less exact when most subjects have the event.
    events = intensity / step
    is_common = (events >= n / 2).any(axis=1)
    blur = _BLUR * events**3 / n / n * ~is_common[:, None]
    half_step = 0.5 * (step * np.exp(-blur)).max(axis=1)

    def below(x: Floats, side: int) -> Floats:
        z = np.clip((x - mean) / deviation, -40, 40)
        slack = _LEAST_SLACK + _SLACK_PER_COARSENESS * coarseness * (1 + np.abs(z))
        return _skewed_normal(z + side * (half_step / deviation + slack), skewness)

    tail = _LEAST_TAIL_SLACK + _TAIL_SLACK_PER_COARSENESS * coarseness
    tail = np.where(is_common, _MOST_TAIL_SLACK, np.minimum(tail, _MOST_TAIL_SLACK))
    lower = below(observed, -1) - below(-observed, 1) - tail
    upper = below(observed, 1) - below(-observed, -1) + tail
    return np.where(is_valid, lower, 0.0), np.where(is_valid, upper, 1.0)


def _estimate_terms(
    intensity: Floats, others: Floats, horizon: float | None, n: Ints
) -> tuple[Floats, Floats, Floats]:
    """Return an estimate's bias, its step per event, and how events cut person-time.

    This is `PersonTime.ratio_expansion` in closed form, for one end of follow-up.
    """
    hazard = intensity + others
    if horizon is None:
        step, feedback = hazard / n, intensity / hazard
    else:
        x = np.maximum(hazard * horizon, 1e-100)
        leaves = -np.expm1(-x)
        step = x / leaves / horizon / n
        feedback = intensity * horizon / x * gammainc(2, x) / leaves
    return feedback * step, step, feedback


def _skewed_normal(z: Floats, skewness: Floats) -> Floats:
    """Return a one-term Edgeworth distribution function, in Hall's monotone form."""
    a = skewness / 6
    chance: Floats = ndtr(z * (1 - a * z + (a * z) ** 2 / 3) + a)
    return chance
