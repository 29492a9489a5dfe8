"""The difference of two intensities: the test of Binder et al. (2022)."""

from collections.abc import Sequence

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.contrasts.distances import Difference, Distance, PapersDistance
from crsim_xval.contrasts.supremum import Supremum
from crsim_xval.estimands.base import ByBootstrap
from crsim_xval.estimators.constant import lower_intensity
from crsim_xval.resampling.models import ConstantModel, CountModel, Model
from crsim_xval.resampling.varying_models import SmoothModel


class IntensityDifference(ByBootstrap):
    scale, models = "difference", ("constant", "piecewise", "weibull", "gompertz")
    quantity, compared, estimate = "intensity", "intensities", "difference"
    unit = "in events per unit of person-time"
    definition = "the absolute difference of their intensities"
    is_analytic = True

    def amount(self, margin: float, time_unit: str | None) -> str:
        per = (
            f"person-{time_unit.removesuffix('s')}"
            if time_unit
            else "unit of person-time"
        )
        return f"{margin:.12g} events per {per}"

    def distance(
        self, model: Model, span: tuple[float, float], names: Sequence[str]
    ) -> Distance:
        if isinstance(model, SmoothModel):
            return Supremum(model, span, names)
        assert isinstance(model, CountModel)
        return (PapersDistance if isinstance(model, ConstantModel) else Difference)(
            model
        )

    @staticmethod
    def room(events: Floats, exposure: Floats, margin: float) -> Floats:
        others, their_time = events[::-1], exposure[::-1]
        low = lower_intensity(events, others, exposure + their_time, margin)
        error = np.sqrt((low + margin) / exposure + low / their_time)
        return np.asarray((margin - events / exposure + others / their_time) / error)


ESTIMAND = IntensityDifference()
