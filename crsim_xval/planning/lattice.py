"""Closer limits on p-values when events are few, by a sum over both groups' counts.

    p = sum over m1, m2 of P(m1) P(m2) P(|m1 / S1 - m2 / S2| <= observed)

The counts m are binomial. Given them, only the person-times S vary, and the last factor
is a one-term Edgeworth series (Hall 1992, The Bootstrap and Edgeworth Expansion, ch. 2)
with delta-method cumulants and an empirical allowance:

    P(standardised difference <= z) = Phi(z) - skewness / 6 * (z^2 - 1) * phi(z)
"""

import numpy as np
from scipy.special import ndtr

from crsim_xval._arrays import Floats, Ints
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.planning.pvalue_limits import Range, cumulants, time_moments

_MOST_PAIRS = 2000  # of counts; beyond this the accurate p-value is about as quick
_RUNS_AT_ONCE = 48
_SLACK_PER_ROUGHNESS, _TAIL_SLACK = 0.14, 0.0005
_REACH = 6  # standard deviations
_NEGLIGIBLE = 1e-6  # the chance of a pair of counts
_TINY = 1e-100


def lattice_limits(null: Floats, observed: Floats, law: CensoringLaw, n: Ints) -> Range:
    """Return limits on each p-value. All is as in `edgeworth_limits`."""
    lower, upper = np.zeros(len(observed)), np.ones(len(observed))
    hazard, left, stayed = time_moments(null, law)
    share = null[..., 0] / hazard
    rest = (1 - share) * left + stayed
    units = np.array([hazard, hazard**2, hazard**3])
    # The chances of the event and, without it, of another exit; then the cumulants of
    # the time at risk, with the event and without.
    chances = [share * left[0], (1 - share) * left[0] / rest[0]]
    subject = np.vstack([chances, cumulants(left) / units, cumulants(rest) / units])
    expected = n * subject[0]
    reach = 4 * np.sqrt(expected * (1 - subject[0])) + 3
    least = np.maximum(np.ceil(expected - reach), 0)
    widths = np.minimum(expected + reach, n) - least + 1
    runs = np.argsort(widths[:, 0] / widths[:, 1])  # like shapes need least padding
    runs = runs[widths[runs].prod(axis=1) <= _MOST_PAIRS]
    for start in range(0, len(runs), _RUNS_AT_ONCE):
        rows = runs[start : start + _RUNS_AT_ONCE]
        first, second = (
            _given_counts(
                least[rows, g, None] + np.arange(int(widths[rows, g].max())),
                float(n[g]),
                subject[:, rows, g, None],
            )
            for g in range(2)
        )
        chance, slack = _within(first, second, observed[rows])
        lower[rows], upper[rows] = chance - slack, chance + slack
    return lower, upper


def _given_counts(counts: Floats, n: float, subject: Floats) -> Floats:
    """Return each count's chance, and the estimate's three cumulants and roughness."""
    p, other_exit = subject[:2]
    p, rest = np.clip(p, _TINY, 1 - 1e-15), np.maximum(n - counts, 0)
    # By ratios of neighbours, which stay exact at any n.
    ratios = np.maximum(n - counts + 1, _TINY) / np.maximum(counts, 1) * p / (1 - p)
    log_weights = np.cumsum(np.log(ratios), axis=1)
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))

    exposure, variance, third = counts * subject[2:5] + rest * subject[5:]
    spread = variance / exposure**2
    estimate = counts / exposure * (1 + spread)
    # A sum of few times is not normal, and nor is one over a sum that varies much.
    exits = np.maximum(counts + rest * other_exit, 1)
    roughness = exits**-0.5 + 5 * np.sqrt(spread)
    # The skewness leaves the square of that. And the analytic p-value, whose decisions
    # these limits must keep, has fewer knots for each count as the counts grow.
    roughness = roughness * np.minimum(roughness, 1) + counts / 200
    weights /= weights.sum(axis=1, keepdims=True)
    lean = 6 * spread * spread - third / exposure / exposure / exposure
    square = estimate * estimate
    return np.array(
        [weights, estimate, square * spread, square * estimate * lean, roughness]
    )


def _within(first: Floats, second: Floats, observed: Floats) -> tuple[Floats, Floats]:
    """Return the chance that the estimates are within `observed`, and its allowance."""
    mean1, variance1 = first[1:3, ..., :, None]
    mean2, variance2 = second[1:3, ..., None, :]
    room = observed[:, None, None] - np.abs(mean1 - mean2)
    is_close = room * room < _REACH**2 * variance1 + _REACH**2 * variance2
    inside = np.einsum("rij,ri,rj->r", (room >= 0) & ~is_close, first[0], second[0])

    # Only the pairs of counts near the distance need the law's shape.
    is_close &= first[0, ..., :, None] * second[0, ..., None, :] > _NEGLIGIBLE
    runs, row, column = np.nonzero(is_close)
    weight1, mean1, variance1, third1, roughness1 = first[:, runs, row]
    weight2, mean2, variance2, third2, roughness2 = second[:, runs, column]
    weight, variance = weight1 * weight2, variance1 + variance2
    deviation = np.sqrt(variance)
    z = np.clip(
        (np.outer([1, -1], observed[runs]) - (mean1 - mean2)) / deviation, -9, 9
    )
    skewness, bell = (third1 - third2) / variance / deviation, np.exp(z * z / -4)
    below = ndtr(z) - skewness / 6 * (z * z - 1) * bell * bell / np.sqrt(2 * np.pi)
    roughness = (variance1 * roughness1 + variance2 * roughness2) / variance
    chance, slack = (
        np.bincount(runs, weight * terms, len(observed))
        for terms in (below[0] - below[1], roughness * bell.sum(axis=0))
    )
    return inside + chance, slack * _SLACK_PER_ROUGHNESS + _TAIL_SLACK
