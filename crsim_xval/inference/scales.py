"""The estimand of each scale, for callers that have no question."""

from crsim_xval.estimands import of_scale, scale_names
from crsim_xval.estimands.base import Estimand

Scale = Estimand
SCALES = {name: of_scale(name) for name in scale_names()}
