"""Score intervals for the difference and the ratio of two intensities."""

import math
from collections.abc import Sequence

import scipy

from crsim_xval.estimators.constant import lower_intensity


def difference_interval(
    events: Sequence[float], exposure: Sequence[float], z: float
) -> tuple[float, float]:
    """Invert the score test of first minus second, at `z` standard errors."""
    return (
        -_upper_difference(events[::-1], exposure[::-1], z),
        _upper_difference(events, exposure, z),
    )


def _upper_difference(
    events: Sequence[float], exposure: Sequence[float], z: float
) -> float:
    # In units of the total person-time, the root finder's tolerances suit any data.
    total = exposure[0] + exposure[1]
    share1, share2 = exposure[0] / total, exposure[1] / total
    estimate = events[0] / share1 - events[1] / share2

    def shortfall(step: float) -> float:
        gap = estimate + step
        high, low = events if gap >= 0 else events[::-1]
        lower = lower_intensity(high, low, 1.0, abs(gap))
        variance = (lower + max(gap, 0)) / share1 + (lower + max(-gap, 0)) / share2
        return z * math.sqrt(variance) - step

    far = (z * z + z * math.sqrt(events[0] + events[1])) / min(share1, share2)
    while shortfall(far) > 0:
        far *= 2
    near = 1e-3 * z * min(z, 1)  # not 0, which is a root too when there are no events
    return float(estimate + scipy.optimize.brentq(shortfall, near, far)) / total


def ratio_interval(
    events: Sequence[float], exposure: Sequence[float], z: float
) -> tuple[float, float]:
    """Invert the score test of first over second: Wilson's, given the total."""
    first, second = events
    if first + second == 0:
        return 0.0, math.inf
    middle = 2 * first * second + z * z * (first + second)
    outer = middle + math.sqrt(middle * middle - (2 * first * second) ** 2)
    lower = 2 * first * first / outer
    upper = outer / (2 * second * second) if second else math.inf
    return lower * exposure[1] / exposure[0], upper * exposure[1] / exposure[0]
