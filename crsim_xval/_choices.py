"""The choices of each option, for editors, the command's help and validation."""

from typing import Literal

Censoring = Literal["auto", "none", "administrative", "exponential", "kaplan-meier"]
Combine = Literal["each", "max"]
Method = Literal["bootstrap", "analytic"]
Side = Literal["two-sided", "less", "greater"]


class Unstated(str):
    """A default, which can be told from the same word given on purpose."""


DEFAULT_SCALE = Unstated("difference")
DEFAULT_MODEL = Unstated("constant")
# Scales that stand for a released pair of options, which `settings` still holds.
SHORT_SCALES = {"risk": {"scale": "incidence", "model": "nonparametric"}}
