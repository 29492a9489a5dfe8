"""The difference in mean time lost to a cause (Andersen 2013, Stat. Med. 32:5278).

That time is the area under the risk. Over the length of follow-up it lies between 0 and
1, so it takes the limits of a risk.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.contrasts.limits import Limits
from crsim_xval.contrasts.newcombe import RiskDifference
from crsim_xval.contrasts.risk_pair import Event, RiskPair, statuses_of
from crsim_xval.errors import InputError
from crsim_xval.estimands import risk
from crsim_xval.estimands.base import ByLimits


class MeanRisks(RiskDifference):
    """Times lost, as shares of follow-up."""

    def half_widths(self, z: float) -> tuple[Floats, Floats]:
        """If most lose much the same, allow for unseen subjects who would lose nothing.

        Were they the share u / F, the mean F would fall by u, and its variance V become
        V + u (F / n - V / F) - u^2 / n. The lower limit is z of those errors away.
        """
        below, above = super().half_widths(z)
        mean, variance = np.maximum(self.risk, 1e-300), self.variance
        a, b = (
            1 + z * z / self.size,
            z * z * (mean / self.size - variance / mean).clip(min=0) / 2,
        )
        unseen = (b > 0) * (b + np.sqrt(b * b + a * z * z * variance)) / a
        return np.minimum(np.maximum(below, unseen), self.risk), above


@dataclass(frozen=True, eq=False)
class AreaDifference(Limits):
    """`span` times the difference of two mean risks."""

    mean: RiskDifference
    span: float
    risk: tuple[float, ...]  # at the end

    @property
    def estimate(self) -> Floats:
        return self.span * self.mean.estimate

    @property
    def std_error(self) -> Floats:
        return self.span * self.mean.std_error

    def limits(self, z: float) -> tuple[Floats, Floats]:
        lower, upper = self.mean.limits(z)
        return self.span * lower, self.span * upper

    def figures(self) -> dict[str, Any]:
        lost = tuple((self.span * self.mean.risk[:, 0]).tolist())
        return {"time_lost": lost, "risk": self.risk}


class TimeLost(ByLimits):
    scale = "time-lost"
    quantity, compared, preposition = "mean time lost", "mean times lost", "to"
    estimate, unit = "difference in time lost", "in the data's unit of time"
    definition = (
        "the difference of their restricted mean times lost, the areas under their "
        "cumulative incidences (Andersen 2013)"
    )
    estimation = (
        "As a share of follow-up, each time lost was given the limits of a risk. "
        + risk.ESTIMAND.estimation
    )
    caveat = "Early and late differences in risk can cancel in the time lost."

    def amount(self, margin: float, time_unit: str | None) -> str:
        if time_unit is None:
            return f"{margin:.12g} unit{'s' * (margin != 1)} of time"
        return f"{margin:.12g} {time_unit.removesuffix('s' * (margin == 1))}"

    def check_margin(self, margin: float, span: float) -> None:
        if margin >= span:
            raise InputError(
                f"No one can lose more than the {span:g} that are followed, so any "
                f"data would be within a margin of {margin:g}. Give the margin and the "
                "horizon in the data's unit of time."
            )

    def contrast(self, pair: RiskPair, event: Event, times: Floats) -> Limits:
        end = float(times[-1])
        span = end - pair.start
        *columns, influences = zip(
            *(g.area(statuses_of(event), end) for g in pair.groups), strict=True
        )
        mean, step = np.array(columns)[..., None] / span
        size = np.array([[group.size] for group in pair.groups])
        last = [
            float(g.rises(statuses_of(event))[1].max(initial=0)) for g in pair.groups
        ]
        moments, df = pair.sandwich.covariance(influences) / span**2, pair.sandwich.df
        difference = MeanRisks(mean.clip(max=1), moments[1, :2], step, size, moments)
        return AreaDifference(difference, span, tuple(last), df=df)


ESTIMAND = TimeLost()
