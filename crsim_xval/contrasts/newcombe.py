"""Limits for the difference and the ratio of two risks, from each group's own."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.contrasts.limits import Limits, towards

_ROUNDING = 1e-12
# Wilson's shift towards 1/2 is z^2 / 2n, and a binomial's skewness calls for z^2 / 3n.
# With all of it, one event in a small group would claim too high a risk.
_SHIFT_KEPT = 2 / 3


def half_widths(
    risk: Floats, variance: Floats, step: Floats, size: Floats, z: float
) -> tuple[Floats, Floats]:
    """Return how far one group's limits lie below and above its risk.

    They are Wilson's (1927), at the size that the variance implies, but wider towards
    the nearer of 0 and 1. The upper one also allows for events, each of height `step`,
    that a thin risk set could have hidden.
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
class RiskDifference(Limits):
    """The arguments of `half_widths`, a row a group. Further axes broadcast.

    `moments` is what `Sandwich.covariance` returns, if the groups are not independent.
    """

    risk: Floats
    variance: Floats
    step: Floats
    size: Floats
    moments: Floats | None = None

    @property
    def estimate(self) -> Floats:
        return np.asarray(self.risk[0] - self.risk[1])

    @property
    def std_error(self) -> Floats:
        return self.error_of(1.0, 1.0)

    def figures(self) -> dict[str, Any]:
        return {"risk": tuple(self.risk[:, -1].tolist())}

    def half_widths(self, z: float) -> tuple[Floats, Floats]:
        """Return how far each group's own limits lie below and above its risk."""
        return half_widths(self.risk, self.variance, self.step, self.size, z)

    def limits(self, z: float) -> tuple[Floats, Floats]:
        """Add the half-widths in squares (Newcombe 1998, Stat. Med. 17:873)."""
        (below, above), rho = self.half_widths(z), self._correlation()

        def together(a: Floats, b: Floats) -> Floats:
            return np.sqrt(
                a * a + b * b
                if self.moments is None
                else (a - b) ** 2 + 2 * (1 - rho) * a * b
            )

        gap = self.risk[0] - self.risk[1]
        return gap - together(below[0], above[1]), gap + together(above[0], below[1])

    def ceiling(self, z: float, side: str) -> Floats:
        """A half-width is below k + sqrt(z^2 variance + k^2), for k = z^2 / 2 size."""
        if self.moments is not None:
            return self.reach(z, side)
        (gap, variance, per_size), z = self._for_ceiling, max(z, 0)
        k = z * z / 2 * per_size
        return (
            towards(side, gap, gap)
            + (k + _ROUNDING)
            + np.sqrt(z * z * variance + k * k)
        )

    @cached_property
    def _for_ceiling(self) -> tuple[Floats, Floats, Floats]:
        binomial = np.maximum(self.risk * (1 - self.risk), _ROUNDING)
        first, second = np.maximum(self.variance / binomial, self.step) ** 2
        variance = self.variance[0] + self.variance[1] + 2 * _ROUNDING
        return self.estimate, variance, np.sqrt(first + second)

    def _correlation(self) -> Floats | float:
        if self.moments is None:
            return 0.0
        first, second, both = self.moments[1]
        # A risk of 0 or 1 has no variance, but for rounding.
        varies = (self.risk * (1 - self.risk) > _ROUNDING).all(axis=0) & (
            first * second > 0
        )
        return np.where(varies, both / np.sqrt(first * second + 1e-300), 0).clip(-1, 1)

    def error_of(
        self, a: Floats | float, b: Floats | float, plain: bool = True
    ) -> Floats:
        """Return the standard error of a * first risk - b * second risk.

        Unless `plain`, it has the allowance for few clusters.
        """
        first, second, both = (
            (*self.variance, 0)
            if self.moments is None
            else self.moments[0 if plain else 1]
        )
        return np.sqrt(np.maximum(a * a * first + b * b * second - 2 * a * b * both, 0))


class RiskRatio(RiskDifference):
    """The log of first over second (Donner and Zou 2012, SMMR 21:347)."""

    ceiling = Limits.ceiling

    @property
    def estimate(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.log(self.risk[0] / self.risk[1]))

    @property
    def std_error(self) -> Floats:
        first, second = 1 / np.where(self.risk > 0, self.risk, np.nan)
        return self.error_of(first, second)

    def limits(self, z: float) -> tuple[Floats, Floats]:
        (below, above), rho = self.half_widths(z), self._correlation()

        def upper(top: int, bottom: int) -> Floats:
            """Return the log r at which Newcombe's upper limit of F - r G is 0."""
            f, g, a, b = self.risk[top], self.risk[bottom], above[top], below[bottom]
            spread = (
                (f * b) ** 2
                + (g * a) ** 2
                - a * b * (2 * rho * f * g + (1 - rho**2) * a * b)
            )
            root = f * g - rho * a * b + np.sqrt(np.maximum(spread, 0))
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.where(g > b, np.log(root / (g * g - b * b)), np.inf)

        return -upper(1, 0), upper(0, 1)
