"""The ratio of two risks with no model, at the horizon or at chosen times."""

from crsim_xval._arrays import Floats
from crsim_xval.contrasts.limits import Limits
from crsim_xval.contrasts.newcombe import RiskRatio
from crsim_xval.contrasts.risk_pair import Event, RiskPair
from crsim_xval.estimands import risk
from crsim_xval.estimands.base import ByLimits


class RelativeRisk(ByLimits):
    scale = "risk-ratio"
    quantity, compared, estimate = "risk", "risks", "risk ratio"
    unit = "as a ratio of risks"
    definition = "the ratio of their risks (cumulative incidences)"
    estimation = (
        f"{risk.ESTIMAND.estimation} The limits of the ratio were the values r at "
        "which a limit of the first risk minus r times the second is 0 (Donner and Zou "
        "2012)."
    )
    is_ratio = takes_times = True

    def contrast(self, pair: RiskPair, event: Event, times: Floats) -> Limits:
        return RiskRatio(**vars(pair.at(event, times)))


ESTIMAND = RelativeRisk()
