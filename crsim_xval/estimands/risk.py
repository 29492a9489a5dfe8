"""The difference of two risks with no model, at all times or at chosen ones."""

from crsim_xval._arrays import Floats
from crsim_xval.contrasts.limits import Limits
from crsim_xval.contrasts.risk_pair import Event, RiskPair
from crsim_xval.estimands.base import ByLimits


class Risk(ByLimits):
    scale = "incidence"
    quantity, compared, estimate = "risk", "risks", "risk difference"
    unit = "in absolute risk"
    definition = "the difference of their risks (cumulative incidences)"
    estimation = (
        "Each group's limits were Wilson's (1927) at the sample size that its variance "
        "implies, and were combined by the method of Newcombe (1998). Unlike Wilson's, "
        "the limit nearer to 0 or 1 kept only two thirds of its shift towards one "
        "half, and the upper limit allowed for events that a small risk set could have "
        "hidden."
    )
    percent = takes_times = is_throughout = True
    largest_margin = 1.0

    def contrast(self, pair: RiskPair, event: Event, times: Floats) -> Limits:
        return pair.at(event, times)

    def throughout(
        self, pair: RiskPair, event: Event, end: float
    ) -> tuple[Floats, Limits]:
        return pair.steps(event, end)


ESTIMAND = Risk()
