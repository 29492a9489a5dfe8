"""Person-time weighted by ``exp(slope * u)``, on which log-linear fits rest.

The profile likelihood of such a fit is concave, and peaks where the weighted mean of
the clock `u` equals its mean over the events. Rows are data sets; columns, spans.
"""

from typing import NamedTuple

import numpy as np

from crsim_xval._arrays import Floats, Ints

_MAX_STEPS = 100
_TOLERANCE = 1e-7  # in standard deviations; one more Newton step then squares it


class Spans(NamedTuple):
    """Stretches of the clock, with `height` subjects at risk throughout each.

    A field that differs between data sets has two axes.
    """

    start: Floats
    stop: Floats
    height: Floats = np.ones(1)

    def rows(self, rows: Ints) -> "Spans":
        """Return the spans of some of the data sets."""
        return Spans(*(field[rows] if field.ndim > 1 else field for field in self))


class Tilt(NamedTuple):
    """The log of the total weight, and the weighted mean and variance of the clock."""

    log_mass: Floats
    mean: Floats
    variance: Floats


def tilt_each(start: Floats, stop: Floats, slope: Floats | float) -> Tilt:
    """Weigh every span by itself, at a height of 1."""
    log_peak, mass, mean, variance = _truncated_exponentials(start, stop, slope)
    with np.errstate(divide="ignore"):
        return Tilt(log_peak + np.log(mass), mean, variance)


def _truncated_exponentials(
    start: Floats, stop: Floats, slope: Floats | float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the log of the peak weight, the mass in such units, mean and variance."""
    width = stop - start
    heavy_end = np.where(slope >= 0, stop, start)
    x = np.maximum(np.abs(slope) * width, 1e-100)
    kept = -np.expm1(-x)
    beyond = (1 - kept) / kept
    is_flat = x < 1e-4  # where the exact forms cancel
    depth = width * np.where(is_flat, 0.5 - x / 12, 1 / x - beyond)
    spread = width**2 * np.where(is_flat, 1 / 12, 1 / x**2 - beyond / kept)
    centre = heavy_end - np.where(slope >= 0, 1, -1) * depth
    return slope * heavy_end, width * kept / x, centre, spread


def tilt(spans: Spans, slope: Floats) -> Tilt:
    """Weigh the spans together, with one slope a row."""
    log_peak, weight, centre, spread = _truncated_exponentials(
        spans.start, spans.stop, slope[:, None]
    )
    weight *= spans.height
    log_peak = np.where(weight > 0, log_peak, -np.inf)
    peak = log_peak.max(axis=1, keepdims=True)
    weight *= np.exp(log_peak - peak)
    mass = weight.sum(axis=1)
    mean = (weight * centre).sum(axis=1) / mass
    variance = (weight * (spread + (centre - mean[:, None]) ** 2)).sum(axis=1) / mass
    return Tilt(np.log(mass) + peak[:, 0], mean, variance)


def solve_tilt(spans: Spans, mean: Floats, guess: float, least: float) -> Floats:
    """Find the slopes above `least` that give `mean`; NaN where there is none.

    This is Newton's method, held inside a bracket.
    """
    at_risk = (spans.stop > spans.start) & (spans.height > 0)
    reachable = (mean < np.where(at_risk, spans.stop, -np.inf).max(axis=-1)) & (
        mean > np.where(at_risk, spans.start, np.inf).min(axis=-1)
    )
    solution = np.full(len(mean), np.nan)
    rows = np.flatnonzero(reachable)
    slope = np.full(len(rows), guess)
    below, above = np.full(len(rows), least), np.full(len(rows), np.inf)
    for _ in range(_MAX_STEPS):
        if not len(rows):
            break
        _, current, variance = tilt(spans.rows(rows), slope)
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
