"""Tests by limits: two bounds on a signed contrast (Schuirmann 1987), or one.

A ratio is its logarithm here, so that every contrast is 0 for equal groups.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, Self

import numpy as np
import scipy
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from crsim_xval._arrays import Floats, Ints

_LARGEST_Z, _LARGEST_T = (
    37.0,
    2.0**20,
)  # the normal tail is then the smallest number there is
_ROUNDING = 1e-12
_MANY_TIMES = 1000


def quantile(alpha: float, df: float = math.inf) -> float:
    """Return the normal's or Student's quantile for a one-sided limit at `alpha`."""
    return -float(ndtri(alpha) if df == math.inf else stdtrit(df, alpha))


def tail(z: float, df: float = math.inf) -> float:
    """Invert `quantile`."""
    return float(ndtr(-z) if df == math.inf else stdtr(df, -z))


def towards(side: str, lower: Floats, upper: Floats) -> Floats:
    """Return how far a range reaches in the directions that `side` must rule out."""
    if side == "two-sided":
        return np.maximum(upper, -lower)
    return upper if side == "less" else -lower


@dataclass(frozen=True, eq=False, kw_only=True)
class Limits(ABC):
    """The first group against the second. Arrays have the times on their last axis."""

    df: float = math.inf

    @property
    @abstractmethod
    def estimate(self) -> Floats:
        """The contrast."""

    @property
    @abstractmethod
    def std_error(self) -> Floats:
        """Its standard error, with no small-sample allowance."""

    @abstractmethod
    def limits(self, z: float) -> tuple[Floats, Floats]:
        """Return the lower and upper limits at a quantile `z` of 0 or more."""

    def figures(self) -> dict[str, Any]:
        """Return further fields of a cause's row, as of the last time."""
        return {}

    def take(self, columns: Ints) -> Self:
        """Keep some of the times."""
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        arrays: dict[str, Any] = {k: a for k, a in values if isinstance(a, np.ndarray)}
        return replace(
            self,
            **{k: a.take(columns, -1) for k, a in arrays.items() if a.shape[-1] > 1},
        )

    def reach(self, z: float, side: str = "two-sided") -> Floats:
        """Return the limit that must stay below the margin; if `z` < 0, the other."""
        lower, upper = self.limits(abs(z))
        return towards(side, lower, upper) if z >= 0 else towards(side, upper, lower)

    def ceiling(self, z: float, side: str) -> Floats:
        """Return no less than `reach`. A quicker one spares most times their limits."""
        return self.reach(z, side)

    def worst(self, z: float, side: str) -> tuple[Self, float]:
        """Return the time whose limit reaches furthest, and that limit."""
        rest = self
        if len(self.estimate) > _MANY_TIMES:
            ceiling = self.ceiling(z, side)
            attained = self.take(np.argmax(ceiling, keepdims=True)).reach(z, side)
            rest = self.take(np.flatnonzero(ceiling >= attained))
        reach = rest.reach(z, side)
        return rest.take(np.argmax(reach, keepdims=True)), float(reach.max())

    def bound_and_pvalue(
        self, z: float, margin: float, side: str = "two-sided"
    ) -> tuple[float, float]:
        """Return the furthest limit at `z`, and the level at which that is `margin`."""
        worst, bound = self.worst(z, side)
        # Solve for the worst time alone, until no other time fails at that level.
        z = worst.z_at(margin, side)
        while z > -math.inf and len(self.estimate) > 1:
            worst, reach = self.worst(z, side)
            if reach <= margin + _ROUNDING or (lower := worst.z_at(margin, side)) >= z:
                break
            z = lower
        return bound, tail(z, self.df)

    def z_at(self, margin: float, side: str = "two-sided") -> float:
        """Return the z at which the first time's limit reaches `margin`."""

        @cache
        def excess(z: float) -> float:  # bounded, since a ratio's limit can be infinite
            return min(max(float(self.reach(z, side)[0]) / margin - 1, -1e3), 1e3)

        lower, upper = self.limits(0)
        if lower[0] == -math.inf and upper[0] == math.inf:  # there is no estimate
            return -math.inf
        end = _LARGEST_Z if self.df == math.inf else _LARGEST_T
        end *= 1 if excess(0) < 0 else -1
        if excess(end) * end <= 0:
            return end if end > 0 else -math.inf
        return float(scipy.optimize.brentq(excess, 0, end, xtol=1e-13, maxiter=500))


@dataclass(frozen=True, eq=False)
class Wald(Limits):
    """An estimate give or take `error`: `plain_error` with any allowance for clusters.

    Where `error` is not above 0, there are no limits.
    """

    value: Floats
    plain_error: Floats
    error: Floats

    @property
    def estimate(self) -> Floats:
        return self.value

    @property
    def std_error(self) -> Floats:
        return self.plain_error

    def limits(self, z: float) -> tuple[Floats, Floats]:
        is_known = np.isfinite(self.value) & (self.error > 0) & (self.error < np.inf)
        middle, half = (np.where(is_known, a, 0) for a in (self.value, self.error))
        half = np.where(is_known, z * half, np.inf)
        return middle - half, middle + half
