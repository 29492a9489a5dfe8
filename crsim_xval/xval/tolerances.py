"""Every tolerance, and every limit on work. None is set anywhere else."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from scipy.special import betaincinv
from scipy.stats import binom, hypergeom

from crsim_xval.estimands.base import ByLimits
from crsim_xval.inference.question import Question

ROUNDING = 1e-10  # relative, for closed forms
WEIGHTED = 1e-8  # relative, for survfit's weighted risks and their variances
OPTIMISED = 1e-6  # relative, where either side searches numerically
AT_A_MAXIMUM = 1e-5  # relative, for where a curve is largest and what is read off there
SMALL_PVALUE = 1e-3  # a smaller one is compared as if it had this size
FALSE_ALARM = 1e-3  # the chance that one run fails a correct implementation
ANALYTIC = 0.002  # the stated accuracy of the analytic p-value
SAMPLER = 0.002  # the accuracy of our sampler, times the root of p (1 - p)
REDRAWN = 4  # Monte Carlo errors, between a saved p-value and its repetition

# The limits at effort 1. They keep each step of the R reference to seconds.
MOST_SMOOTH_SUBJECTS = 20_000
MOST_CURVE_POINTS = 2_000_000  # subjects times causes
# survival's influence values take time as the square of the subjects.
MOST_INFLUENCES_THROUGHOUT, MOST_INFLUENCES = 8000, 30_000
MOST_PAIRS = 200  # of a pooling decision, which may also take three times the work
POOL_RESAMPLES = 6000  # R's, over all its pairs
MOST_PUBLISHED_POINTS = 30_000
MOST_REPLAYED_SUBJECTS = 1_000_000  # over all tests and replicates
MOST_LITERAL_SUBJECTS = 10_000_000  # that we draw one by one, beside our shortcut
VARYING_REPLAY_WORK = 4  # a subject of a time-varying model counts as so many
MOST_RESAMPLING_WORK = 40_000_000  # in subjects simulated under constant intensities
REPLAYS, THEIR_RESAMPLES, THEIR_CHECK_RESAMPLES = 100, 2000, 10_000

# Whatever the effort: fewer tell nothing, and our bootstrap keeps no more.
LEAST_RESAMPLES, MOST_RESAMPLES = 100, 20_000


def resampling_work(subjects: int, is_of_risks: bool, families: set[str]) -> int:
    """Return the work of one cause in one replicate, as measured in the R reference."""
    if families == {"constant"}:
        return subjects + (6000 if is_of_risks else 1000)
    return (subjects + 1000) * (8 if "piecewise" in families else 25)


def table_effort(
    subjects: int, causes: int, question: Question, is_joint: bool
) -> float:
    """Return the effort for R's table; `is_joint` with clusters or covariates."""
    estimand = question.estimand
    if not isinstance(estimand, ByLimits):
        return subjects / MOST_SMOOTH_SUBJECTS if question.window else 0
    if estimand.takes_times and not is_joint:
        return subjects * causes / MOST_CURVE_POINTS
    is_throughout = estimand.is_throughout and not question.at
    most = MOST_INFLUENCES_THROUGHOUT if is_throughout else MOST_INFLUENCES
    return (subjects / most) ** 2 * max(causes / 3, 1)


def distribution_tolerance(n: int, m: int, risk: float) -> float:
    """Bound the Kolmogorov-Smirnov distance of two samples from one law.

    This is Smirnov's tail with the factor e for 2, which leaves room for small samples
    (Wei and Dudley 2012). Ties only make the distance smaller.
    """
    return math.sqrt((1 - math.log(risk)) / 2 * (1 / n + 1 / m))


def more_resamples(n_resamples: int, effort: float) -> int:
    """Return enough of our resamples to halve a result's Monte Carlo error."""
    return max(4 * n_resamples, int(40_000 * effort))


class PValue(NamedTuple):
    """A share of `n_resamples`, or with none, a limit that is known to `error`."""

    value: float
    n_resamples: int = 0
    error: float = 0.0

    @classmethod
    def known(cls, value: float, how: Mapping[str, Any]) -> "PValue":
        """Read one of the R reference's, which says `how` it was got."""
        return cls(float(value), int(how.get("n_resamples", 0)), how.get("error", 0.0))

    @property
    def standard_error(self) -> float:
        variance = max(self.value * (1 - self.value), 0)
        return math.sqrt(variance / self.n_resamples) if self.n_resamples else 0.0


def passing(like: PValue, known: PValue, risk: float) -> tuple[float, float]:
    """Return the range that a p-value computed `like` this may have, beside `known`.

    If both are right, it falls outside with a chance of at most `risk`.
    """
    n, m, p = like.n_resamples, known.n_resamples, known.value
    if n and m:
        least, most = _by_fisher(round(p * m), m, n, risk)
    elif n:
        error = known.error + SAMPLER * math.sqrt(p * (1 - p))
        least = binom.ppf(risk / 2, n, max(p - error, 0))
        most = binom.isf(risk / 2, n, min(p + error, 1))
    else:
        lower, upper = _clopper_pearson(round(p * m), m, risk) if m else (p, p)
        error = like.error + known.error + OPTIMISED * max(p, SMALL_PVALUE)
        return lower - error, upper + error
    # Half a count allows for rounding.
    return float(least - 0.5) / n, float(most + 0.5) / n


@lru_cache(maxsize=1024)
def _by_fisher(seen: int, m: int, n: int, risk: float) -> tuple[int, int]:
    """Return the counts out of `n` that Fisher's test accepts beside `seen` of `m`."""

    def is_enough(count: int) -> bool:
        return bool(hypergeom.sf(seen - 1, n + m, count + seen, m) > risk / 2)

    def is_too_many(count: int) -> bool:
        return bool(hypergeom.cdf(seen, n + m, count + seen, m) <= risk / 2)

    counts = range(n + 1)
    least = bisect_left(counts, True, key=is_enough)
    return least, bisect_left(counts, True, least, key=is_too_many) - 1


def _clopper_pearson(seen: int, m: int, risk: float) -> tuple[float, float]:
    lower = betaincinv(seen, m - seen + 1, risk / 2) if seen else 0
    upper = betaincinv(seen + 1, m - seen, 1 - risk / 2) if seen < m else 1
    return float(lower), float(upper)
