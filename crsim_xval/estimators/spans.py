"""A group's person-time as a few thousand spans, however many subjects it has."""

from collections.abc import Callable

import numpy as np

from crsim_xval._arrays import Floats, Ints
from crsim_xval.data.containers import Sample
from crsim_xval.estimators.risk_sets import RiskSets
from crsim_xval.estimators.tilting import Spans

_CUTS = 512  # of each of four kinds


def risk_spans(sample: Sample, clock: Callable[[Floats], Floats]) -> Spans:
    """Return the number at risk along `clock`.

    If it has many steps, each run of neighbours becomes one span with the same
    person-time, and the same mean and variance of the clock.
    """
    times, at_risk = _steps(sample)
    u = clock(times)
    start, stop, height = u[:-1], u[1:], at_risk.astype(float)
    if len(height) <= 4 * _CUTS:
        return Spans(start, stop, height)

    firsts = _runs(u)
    steps = np.diff(firsts, append=len(height))
    origin, end = u[firsts], u[firsts + steps]
    # Moments are taken with each run scaled to run from 0 to 1.
    length = np.repeat(np.maximum(end - origin, 1e-300), steps)
    width = (stop - start) / length
    middle = (start - np.repeat(origin, steps)) / length + width / 2
    mass, first, second = (
        np.add.reduceat(height * width * term, firsts)
        for term in (1, middle, middle**2 + width**2 / 12)
    )
    mean, square = (moment / np.maximum(mass, 1e-300) for moment in (first, second))
    half = np.sqrt(3 * np.maximum(square - mean**2, 1e-14))
    return Spans(
        np.where(steps > 1, origin + (end - origin) * (mean - half), origin),
        np.where(steps > 1, origin + (end - origin) * (mean + half), end),
        mass / (2 * half),
    )


def _steps(sample: Sample) -> tuple[Floats, Ints]:
    """Return the times at which the risk set changes, and its size in between."""
    followed = sample.exit > sample.entry
    entry = sample.entry[followed]
    sets = RiskSets(entry, sample.exit[followed], entry.min())
    return sets.times, sets.before[1:]


def _runs(u: Floats) -> Ints:
    """Cut evenly by rank and by the clock, and ever finer towards both ends.

    A steep slope puts all the weight at one end.
    """
    steps = len(u) - 1
    from_an_end = np.geomspace(1, steps, _CUTS).astype(np.int64)
    by_rank = np.arange(_CUTS) * steps // _CUTS
    by_clock = np.searchsorted(u, np.linspace(u[1], u[-1], _CUTS))
    cuts = np.concatenate(
        [from_an_end, steps - from_an_end, by_rank, by_clock, by_clock - 1]
    )
    return np.unique(cuts[cuts < steps])
