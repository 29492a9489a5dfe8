"""Person-time weighted by ``exp(slope * u)``, on which log-linear fits rest.

The profile likelihood of such a fit is concave, and peaks where the weighted mean of
the clock `u` equals its mean over the events. Rows are data sets; columns, subjects.
"""

from typing import NamedTuple

import numpy as np

from crsim_xval._arrays import Floats

_MAX_STEPS = 100
_TOLERANCE = 1e-7  # in standard deviations; one more Newton step then squares it


class Tilt(NamedTuple):
    """The log of the total weight, and the weighted mean and variance of the clock."""

    log_mass: Floats
    mean: Floats
    variance: Floats


def tilt(start: Floats, stop: Floats, slope: Floats) -> Tilt:
    """Weigh the spans from `start` to `stop`, with one slope a row."""
    # Each span is a truncated exponential, measured from its heavier end.
    c = slope[:, None]
    width = stop - start
    heavy_end = np.where(c >= 0, stop, start)
    log_weight = np.where(width > 0, c * heavy_end, -np.inf)
    peak = log_weight.max(axis=1, keepdims=True)

    x = np.maximum(np.abs(c) * width, 1e-100)
    kept = -np.expm1(-x)
    beyond = (1 - kept) / kept
    is_flat = x < 1e-4  # where the exact forms cancel
    depth = width * np.where(is_flat, 0.5 - x / 12, 1 / x - beyond)
    spread = width**2 * np.where(is_flat, 1 / 12, 1 / x**2 - beyond / kept)
    centre = heavy_end - np.where(c >= 0, 1, -1) * depth

    weight = np.exp(log_weight - peak) * width * kept / x
    mass = weight.sum(axis=1)
    mean = (weight * centre).sum(axis=1) / mass
    variance = (weight * (spread + (centre - mean[:, None]) ** 2)).sum(axis=1) / mass
    return Tilt(np.log(mass) + peak[:, 0], mean, variance)


def solve_tilt(
    start: Floats, stop: Floats, mean: Floats, guess: float, least: float
) -> Floats:
    """Find the slopes above `least` that give `mean`; NaN where there is none.

    This is Newton's method, held inside a bracket.
    """
    at_risk = stop > start
    reachable = (mean < np.where(at_risk, stop, -np.inf).max(axis=1)) & (
        mean > np.where(at_risk, start, np.inf).min(axis=1)
    )
    solution = np.full(len(mean), np.nan)
    rows = np.flatnonzero(reachable)
    slope = np.full(len(rows), guess)
    below, above = np.full(len(rows), least), np.full(len(rows), np.inf)
    for _ in range(_MAX_STEPS):
        if not len(rows):
            break
        _, current, variance = tilt(start, stop[rows], slope)
        gap, deviation = mean[rows] - current, np.sqrt(variance)
        below, above = np.where(gap > 0, slope, below), np.where(gap < 0, slope, above)
        newton = slope + np.clip(gap / deviation, -3, 3) / deviation
        done = np.abs(gap) < _TOLERANCE * deviation
        solution[rows[done]] = newton[done]
        strays = ~done & ((newton <= below) | (newton >= above))
        newton[strays] = (below[strays] + above[strays]) / 2
        going = ~done & (above > least * (1 + 1e-6))
        rows, slope, below, above = (a[going] for a in (rows, newton, below, above))
    return solution
