"""Closed forms under constant intensities (Binder et al. 2022, section 3).

In the constrained fits, `events` and `exposure` hold the two groups on their last axis.
"""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import xlogy

from crsim_xval._arrays import Floats

Number = TypeVar("Number", float, Floats)
Counts = NDArray[Any]

_IS_HIGH = np.eye(2)  # a row for each way round


def log_likelihood(events: Counts, exposure: Floats, intensity: Floats) -> Floats:
    """Return each term of the paper's log-likelihood, with 0 log 0 = 0."""
    terms: Floats = xlogy(events, intensity) - intensity * exposure
    return terms


def per_time(events: Counts, exposure: Floats) -> Floats:
    """Return the estimates; NaN where there is no person-time."""
    return np.asarray(events / np.where(exposure > 0, exposure, np.nan))


def lower_intensity(
    high_events: Number, low_events: Number, exposure: Number, gap: float
) -> Number:
    """Maximise the likelihood over the lower of two intensities `gap` apart.

    `exposure` is that of both groups together. The score equation is the quadratic
    ``exposure * x**2 + b * x - low_events * gap = 0``; its positive root is written
    so that nothing cancels, whatever the sign of ``b``.
    """
    b = exposure * gap - high_events - low_events
    root: Number = (b * b + 4 * exposure * low_events * gap) ** 0.5
    # The 1e-300 turns 0/0 into the limit, 0.
    return 2 * low_events * gap / (root + abs(b) + 1e-300) + (abs(b) - b) / 2 / exposure


def fit_at_difference(events: Counts, exposure: Floats, margin: float) -> Floats:
    """Return the likeliest pair of intensities that differ by `margin`."""
    total = exposure.sum(axis=-1, keepdims=True)
    low: Floats = lower_intensity(events, events[..., ::-1], total, margin)
    return _likelier(low[..., None] + margin * _IS_HIGH, events, exposure)


def fit_at_ratio(events: Counts, exposure: Floats, ratio: float) -> Floats:
    """Return the likeliest pair of intensities whose ratio is `ratio`, either way."""
    factors = np.where(_IS_HIGH, ratio, 1.0)
    low = events.sum(axis=-1, keepdims=True) / (exposure @ factors)
    return _likelier(low[..., None] * factors, events, exposure)


def _likelier(fits: Floats, events: Counts, exposure: Floats) -> Floats:
    """Choose between the fit with the first group higher and that with the second."""
    terms = log_likelihood(events[..., None, :], exposure[..., None, :], fits)
    gain = terms[..., 1, :] - terms[..., 0, :]
    return np.where(gain[..., :1] > -gain[..., 1:], fits[..., 1, :], fits[..., 0, :])


def cumulative_incidence(
    intensity: ArrayLike, total: ArrayLike, t: ArrayLike
) -> Floats:
    """Return a cause's risk by time `t`, when all intensities sum to `total`."""
    hazard = np.maximum(np.multiply(total, t), 1e-300)
    risk: Floats = np.multiply(intensity, t) * (-np.expm1(-hazard) / hazard)
    return risk
