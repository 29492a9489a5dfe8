"""Every tolerance, and every limit on work. None is set anywhere else."""

import math

from scipy.stats import binom, hypergeom

ROUNDING = 1e-10  # relative, for closed forms
OPTIMISED = 1e-6  # relative, where either side searches numerically
FALSE_ALARM = 1e-3  # the chance that one run fails a correct implementation
ANALYTIC = 0.002  # the stated accuracy of the analytic p-value

# The limits at effort 1. They keep each step of the R reference to seconds.
MOST_SMOOTH_SUBJECTS = 20_000
MOST_CURVE_POINTS = 2_000_000  # subjects times causes
MOST_PUBLISHED_POINTS = 30_000
MOST_REPLAYED_SUBJECTS = 1_000_000  # over all tests and replicates
MOST_RESAMPLING_WORK = 40_000_000  # in subjects simulated under constant intensities
REPLAYS, THEIR_RESAMPLES = 100, 2000

# Whatever the effort: fewer tell nothing, and our bootstrap keeps no more.
LEAST_RESAMPLES, MOST_RESAMPLES = 100, 20_000


def resampling_work(subjects: int, scale: str, families: set[str]) -> int:
    """Return the work of one cause in one replicate, as measured in the R reference."""
    if families == {"constant"}:
        return subjects + (6000 if scale == "incidence" else 1000)
    return (subjects + 1000) * (8 if "piecewise" in families else 25)


def distribution_tolerance(n: int, m: int, risk: float) -> float:
    """Bound the Kolmogorov-Smirnov distance of two samples from one law.

    This is Smirnov's tail with the factor e for 2, which leaves room for small samples
    (Wei and Dudley 2012). Ties only make the distance smaller.
    """
    return math.sqrt((1 - math.log(risk)) / 2 * (1 / n + 1 / m))


def pvalue_tolerance(ours: float, n: int, theirs: float, m: int, risk: float) -> float:
    """Bound the gap of two shares, of `n` and `m` draws, by Fisher's exact test."""
    total = round(ours * n) + round(theirs * m)
    # Count on the side of the gap that was seen; half a count allows for rounding.
    more, fewer = (m, n) if theirs > ours else (n, m)
    most = float(hypergeom.isf(risk / 2, n + m, total, more)) + 0.5
    return most / more - (total - most) / fewer


def analytic_tolerance(analytic: float, theirs: float, m: int, risk: float) -> float:
    """Bound the gap between the analytic p-value and a share of `m` draws."""
    chance = analytic if theirs > analytic else 1 - analytic
    most = float(binom.isf(risk / 2, m, min(chance + ANALYTIC, 1))) + 0.5
    return most / m - chance
