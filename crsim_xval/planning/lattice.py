"""Closer limits on p-values when events are few, by a sum over both groups' counts.

The counts are binomial. Given them, the difference of the estimates is taken as normal,
with an empirical allowance for its true shape; docs/planning.md says how it is checked.
"""

import numpy as np
from scipy.special import gammainc, ndtr

from crsim_xval._arrays import Floats, Ints
from crsim_xval.similarity.analytic import LEAST_SUBJECTS

_MOST_PAIRS = 2000  # of counts; beyond this the accurate p-value is about as quick
_RUNS_AT_ONCE = 32
_SLACK_PER_ROUGHNESS, _TAIL_SLACK = 0.12, 0.0005
_TINY = 1e-100


def lattice_limits(
    intensity: Floats, others: Floats, horizon: float | None, n: Ints, observed: Floats
) -> tuple[Floats, Floats]:
    """Return limits on each p-value. All is as in `screen.pvalue_limits`."""
    lower, upper = np.zeros(len(observed)), np.ones(len(observed))
    if n.min() < LEAST_SUBJECTS:
        return lower, upper
    subject = _subject(intensity, others, horizon)
    expected = n * subject[0]
    reach = 4 * np.sqrt(expected * (1 - subject[0])) + 3
    least = np.maximum(np.ceil(expected - reach), 0)
    widths = np.minimum(expected + reach, n) - least + 1
    pairs = widths.prod(axis=1)
    runs = np.argsort(pairs)[: np.count_nonzero(pairs <= _MOST_PAIRS)]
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
        chance, slack = _within(first, second, observed[rows, None, None])
        lower[rows], upper[rows] = chance - slack, chance + slack
    return lower, upper


def _subject(intensity: Floats, others: Floats, horizon: float | None) -> Floats:
    """Describe one subject, as `person_time` does for a single set of intensities.

    The rows are the chances of the event and, without it, of another exit; then the
    mean and variance of the time at risk, with the event and without.
    """
    hazard = np.maximum(intensity + others, 1e-30 / (horizon or np.inf))
    x = np.minimum(hazard * (horizon or np.inf), 600)
    order = np.arange(3)[:, None, None]
    left = gammainc(order + 1, x) * np.maximum(order, 1)
    rest = others / hazard * left + np.exp(-x) * x**order
    rows = [intensity / hazard * left[0], others / hazard * left[0] / rest[0]]
    for mass, first, second in (left, rest):
        mean = first / mass
        rows += [mean / hazard, np.maximum(second / mass - mean**2, 0) / hazard**2]
    return np.array(rows)


def _given_counts(counts: Floats, n: float, subject: Floats) -> Floats:
    """Return each count's chance, and the estimate's mean, variance and roughness."""
    p, other_exit, mean_with, variance_with, mean_without, variance_without = subject
    p, rest = np.clip(p, _TINY, 1 - 1e-15), np.maximum(n - counts, 0)
    # By ratios of neighbours, which stay exact at any n.
    ratios = np.maximum(n - counts + 1, _TINY) / np.maximum(counts, 1) * p / (1 - p)
    log_weights = np.cumsum(np.log(ratios), axis=1)
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))

    exposure = counts * mean_with + rest * mean_without
    spread = (counts * variance_with + rest * variance_without) / exposure**2
    estimate = counts / exposure * (1 + spread)
    # A sum of few times is not normal, and nor is one over a sum that varies much.
    exits = np.maximum(counts + rest * other_exit, 1)
    roughness = exits**-0.5 + 5 * np.sqrt(spread)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.array([weights, estimate, estimate**2 * spread, roughness])


def _within(first: Floats, second: Floats, observed: Floats) -> tuple[Floats, Floats]:
    """Return the chance that the estimates are within `observed`, and its allowance."""
    weight1, mean1, variance1, roughness1 = first[..., :, None]
    weight2, mean2, variance2, roughness2 = second[..., None, :]
    # Two counts of 0 differ by exactly 0, which is within any distance.
    variance = variance1 + variance2 + 1e-280
    deviation, gap = np.sqrt(variance), np.abs(mean1 - mean2)
    near = np.clip((observed + 1e-130 - gap) / deviation, -9, 9)
    far = np.clip((observed + 1e-130 + gap) / deviation, -9, 9)

    weight = weight1 * weight2
    roughness = (variance1 * roughness1 + variance2 * roughness2) / variance
    error = roughness * (np.exp(near * near / -4) + np.exp(far * far / -4))
    return (
        (weight * (ndtr(near) - ndtr(-far))).sum(axis=(1, 2)),
        (weight * error).sum(axis=(1, 2)) * _SLACK_PER_ROUGHNESS + _TAIL_SLACK,
    )
