"""The ratio of two intensities that are constant, or piecewise so."""

from collections.abc import Sequence

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.contrasts.distances import Distance, Ratio
from crsim_xval.estimands import hazard_ratio
from crsim_xval.estimands.base import ByBootstrap
from crsim_xval.resampling.models import CountModel, Model


class IntensityRatio(ByBootstrap):
    scale, models = "ratio", ("constant", "piecewise")
    quantity, compared, estimate = "intensity", "intensities", "ratio"
    unit = "as a ratio of intensities"
    definition = "the ratio of the larger to the smaller intensity"
    is_ratio = True
    assuming_less = hazard_ratio.ESTIMAND

    def distance(
        self, model: Model, span: tuple[float, float], names: Sequence[str]
    ) -> Distance:
        assert isinstance(model, CountModel)
        return Ratio(model)

    @staticmethod
    def room(events: Floats, exposure: Floats, margin: float) -> Floats:
        share = margin * exposure / (margin * exposure + exposure[::-1])
        total = np.where(events + events[::-1] > 0, events + events[::-1], np.nan)
        return np.asarray(
            (total * share - events) / np.sqrt(total * share * (1 - share))
        )


ESTIMAND = IntensityRatio()
