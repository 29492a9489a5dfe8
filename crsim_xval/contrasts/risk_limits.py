"""Confidence limits for the difference of two groups' risks, and their p-value."""

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import ndtr

from crsim_xval._arrays import Floats, Ints

_LARGEST_Z = 37.0  # its tail is about the smallest number there is
_ROUNDING = 1e-12
# Wilson's shift towards 1/2 is z^2 / 2n, and a binomial's skewness calls for z^2 / 3n.
# With all of it, one event in a small group would claim too high a risk.
_SHIFT_KEPT = 2 / 3


def half_widths(
    risk: Floats, variance: Floats, step: Floats, size: Floats, z: float
) -> tuple[Floats, Floats]:
    """Return how far one group's limits lie below and above its risk.

    They are Wilson's, at the size that the variance implies, but wider towards the
    nearer of 0 and 1. The upper one also allows for events, each of height `step`, that
    a thin risk set could have hidden.
    """
    binomial = risk * (1 - risk)
    per_size = np.divide(
        variance, binomial, out=step.copy(), where=binomial > _ROUNDING
    )
    k = z * z * per_size
    shift, half = k * (0.5 - risk) / (1 + k), np.sqrt(k * (binomial + k / 4)) / (1 + k)
    below = half - np.minimum(shift, _SHIFT_KEPT * shift)
    above = half + np.maximum(shift, _SHIFT_KEPT * shift)

    # The positive root of u^2 = z^2 (variance + u (step - 2 risk / size) - u^2 / size).
    a, b = 1 + z * z / size, z * z * (step / 2 - risk / size)
    hidden = (b + np.sqrt(b * b + a * z * z * variance)) / a
    return np.minimum(below, risk), np.minimum(np.maximum(above, hidden), 1 - risk)


@dataclass(frozen=True, eq=False)
class RiskDifference:
    """The arguments of `half_widths`: a row a group, and a column a time."""

    risk: Floats
    variance: Floats
    step: Floats
    size: Floats

    @property
    def estimate(self) -> Floats:
        """First minus second group."""
        return np.asarray(self.risk[0] - self.risk[1])

    def take(self, columns: Ints) -> "RiskDifference":
        risk, variance = self.risk[:, columns], self.variance[:, columns]
        return RiskDifference(risk, variance, self.step[:, columns], self.size)

    def limits(self, z: float) -> tuple[Floats, Floats]:
        """Return the lower and upper limits, by Newcombe's rule."""
        widths = half_widths(self.risk, self.variance, self.step, self.size, z)
        below, above = (width * width for width in widths)
        estimate = self.estimate
        return (
            estimate - np.sqrt(below[0] + above[1]),
            estimate + np.sqrt(above[0] + below[1]),
        )

    def reach(self, z: float) -> Floats:
        """Return the limit further from 0; for a negative `z`, the nearer one."""
        lower, upper = self.limits(abs(z))
        return np.maximum(upper, -lower) if z >= 0 else np.maximum(lower, -upper)

    def bound_and_pvalue(self, z: float, margin: float) -> tuple[float, float]:
        """Return the furthest limit at `z`, and the level at which that is `margin`."""
        rest, reach = self, self.reach(z)
        bound = float(reach.max())
        # Solve for the worst time alone; only times that then fail can be worse still.
        while True:
            z = rest.take(np.argmax(reach, keepdims=True)).z_at(margin)
            reach = rest.reach(z)
            failing = np.flatnonzero(reach > margin + _ROUNDING)
            if z == -_LARGEST_Z or not 0 < len(failing) < len(reach):
                return bound, float(ndtr(-z))
            rest, reach = rest.take(failing), reach[failing]

    def z_at(self, margin: float) -> float:
        """Return the z at which the first time's limit reaches `margin`."""

        def excess(z: float) -> float:
            return float(self.reach(z)[0]) - margin

        end = _LARGEST_Z if excess(0) < 0 else -_LARGEST_Z
        if excess(end) * end <= 0:
            return end
        return float(scipy.optimize.brentq(excess, 0, end, xtol=1e-13))
