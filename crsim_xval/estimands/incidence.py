"""The largest difference of the risks that constant intensities imply."""

from collections.abc import Sequence

from crsim_xval.contrasts.distances import Distance
from crsim_xval.contrasts.incidence import Incidence
from crsim_xval.estimands import risk
from crsim_xval.estimands.base import ByBootstrap
from crsim_xval.resampling.models import ConstantModel, Model


class FittedRisk(ByBootstrap):
    scale, models = "incidence", ("constant",)
    quantity, compared, estimate = "risk", "risks", "risk difference"
    unit = "in absolute risk"
    definition = "the largest absolute difference of their fitted cumulative incidences"
    is_of_risks = percent = True
    largest_margin = 1.0
    assuming_less = risk.ESTIMAND

    def distance(
        self, model: Model, span: tuple[float, float], names: Sequence[str]
    ) -> Distance:
        assert isinstance(model, ConstantModel)
        return Incidence(model, span[1], names)


ESTIMAND = FittedRisk()
