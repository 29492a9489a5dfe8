"""The cause-specific hazard ratio, as R's ``coxph`` gives it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval._results import Notice
from crsim_xval._text import name_causes, p_phrase, pvalue_text
from crsim_xval.contrasts.limits import Limits, Wald, tail
from crsim_xval.contrasts.risk_pair import Event, RiskPair, statuses_of
from crsim_xval.estimands import risk_ratio
from crsim_xval.estimands.base import ByLimits
from crsim_xval.estimators.cox import Cox
from crsim_xval.messages.doors import spell

# With fewer events in a group, Wald's limits miss too often (calibration/sides.py).
_FEW_EVENTS = 10
_ALPHA = 0.05  # of a false alarm in the check of proportionality, over all causes


@dataclass(frozen=True, eq=False)
class CheckedRatio(Wald):
    """A log hazard ratio, with the p-value of its check of proportionality."""

    proportionality: float
    has_few_events: bool = False

    def figures(self) -> dict[str, Any]:
        return {"proportionality": self.proportionality}


class HazardRatio(ByLimits):
    scale, models = "ratio", ("cox",)
    quantity, compared, estimate = "hazard", "hazards", "hazard ratio"
    unit = "as a hazard ratio"
    definition = "their cause-specific hazard ratio"
    estimation = (
        "The ratio came from Cox's (1972) partial likelihood, with Efron's (1977) "
        "method for ties and Wald limits for its logarithm. Proportionality was "
        "checked by a score test against a trend on the Kaplan-Meier scale (Grambsch "
        "and Therneau 1994)."
    )
    caveat = (
        "A hazard ratio is an average over follow-up, among those still free of any "
        "event, and is not a ratio of risks."
    )
    assumption = "by Cox's model"
    is_ratio, is_of_risks = True, False

    def contrast(self, pair: RiskPair, event: Event, times: Floats) -> Limits:
        fit, sandwich = Cox(pair.pooled, statuses_of(event)), pair.sandwich
        estimate = np.array([fit.log_ratio])
        if not math.isfinite(fit.log_ratio):
            unknown = np.array([math.nan])
            return CheckedRatio(estimate, unknown, unknown, math.nan, df=sandwich.df)

        def spread(course: Floats | float) -> Floats:
            """Return the score's plain standard error, and that for the limits."""
            if not (sandwich.is_joint or pair.data.is_weighted):
                return np.full(2, math.sqrt(fit.information(course)))
            moments = sandwich.covariance(fit.influences(course))[..., 0]
            return np.asarray(np.sqrt((moments @ [1, 1, -2]).clip(min=0)))

        trend, pvalue = fit.trend(), math.nan
        if fit.information(trend) > 1e-12 * fit.information() and (
            error := spread(trend)[1]
        ):
            pvalue = 2 * tail(abs(fit.score(trend)) / error, sandwich.df)
        plain, allowed = spread(1.0)[:, None] / fit.information()
        is_few = bool(fit.fewest_events < _FEW_EVENTS)
        return CheckedRatio(estimate, plain, allowed, pvalue, is_few, df=sandwich.df)

    def cautions(self, contrasts: Mapping[str, Limits]) -> Iterator[Notice]:
        if few := [
            c
            for c, found in contrasts.items()
            if isinstance(found, CheckedRatio) and found.has_few_events
        ]:
            yield Notice(
                "few-events",
                f"A group has fewer than {_FEW_EVENTS} events of {name_causes(few)}. "
                "The limits of a hazard ratio can then be too narrow on one side. "
                f"Those of {spell(**risk_ratio.ESTIMAND.keywords)} are made for few "
                "events.",
            )
        adjusted = {
            cause: len(contrasts) * contrast.figures()["proportionality"]
            for cause, contrast in contrasts.items()
        }
        if failed := {cause: p for cause, p in adjusted.items() if p < _ALPHA}:
            evidence = p_phrase(pvalue_text(min(failed.values()), _ALPHA))
            allowing = f", allowing for {len(contrasts)} causes" * (len(contrasts) > 1)
            yield Notice(
                "non-proportional",
                f"The hazard ratio of {name_causes(list(failed))} changes over time "
                f"({evidence}{allowing}). Its average then depends on how long "
                "subjects were followed, and hazards that cross can average to 1.",
            )


ESTIMAND = HazardRatio()
