"""The paper's test on many data sets at once, as far as its decision needs."""

import math

import numpy as np

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.estimators.constant import fit_at_difference
from crsim_xval.inference.bootstrap import count_as_small
from crsim_xval.planning.lattice import lattice_limits
from crsim_xval.planning.screen import pvalue_limits
from crsim_xval.resampling.analytic import analytic_pvalue
from crsim_xval.resampling.counts import CountSampler

_BATCHES = (400, 1600, 8000)  # in all, the 10,000 of `similarity_test`
_CLEAR = 4.0  # standard errors


def fit_nulls(
    events: Ints, exposure: Floats, cause: int, margin: float
) -> tuple[Floats, Floats, Floats]:
    """Return the null intensity of `cause`, that of all other exits, and the statistic.

    `events` has the shape (runs, 2, kinds of exit), and `exposure` (runs, 2).
    """
    counts = events[..., cause].astype(float)
    estimates = counts / exposure
    observed = np.abs(estimates[:, 0] - estimates[:, 1])
    constrained = fit_at_difference(counts, exposure, margin)
    null = np.where(observed[:, None] >= margin, estimates, constrained)
    return null, (events.sum(axis=-1) - counts) / exposure, observed


def shows_similarity(
    null: Floats,
    others: Floats,
    observed: Floats,
    *,
    horizon: float | None,
    n: Ints,
    alpha: float,
    rng: np.random.Generator,
) -> Bools:
    """Say for each run from `fit_nulls` whether its p-value is below alpha."""
    similar, doubtful = np.zeros(len(null), dtype=bool), np.arange(len(null))
    for limits in (pvalue_limits, lattice_limits):
        lower, upper = limits(
            null[doubtful], others[doubtful], horizon, n, observed[doubtful]
        )
        similar[doubtful] = upper < alpha
        doubtful = doubtful[~((upper < alpha) | (lower >= alpha))]

    law, sizes = CensoringLaw.fixed(horizon), n.tolist()
    intensities = np.stack([null, others], axis=-1)
    for run in doubtful:
        truth, statistic = intensities[run], float(observed[run])
        pvalue = analytic_pvalue(truth, 0, (law, law), sizes, statistic)
        if pvalue is None:
            samplers = [CountSampler(truth[g], law, sizes[g]) for g in range(2)]
            pvalue = _curtailed_bootstrap(samplers, statistic, alpha, rng)
        similar[run] = pvalue < alpha
    return similar


def _curtailed_bootstrap(
    samplers: list[CountSampler],
    observed: float,
    alpha: float,
    rng: np.random.Generator,
) -> float:
    """Resample until the p-value is clearly on one side of alpha, or batches end."""
    small = drawn = 0
    for size in _BATCHES:
        draws = (sampler.draw(size, rng, [0]) for sampler in samplers)
        first, second = (events[:, 0] / exposure for events, exposure in draws)
        small += count_as_small(np.abs(first - second), observed)
        drawn += size
        # The 1 allows for the skew of a small binomial count.
        if abs(small - drawn * alpha) > 1 + _CLEAR * math.sqrt(drawn * alpha):
            break
    return small / drawn
