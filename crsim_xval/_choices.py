"""The choices of each option, for editors, the command's help and validation."""

from typing import Literal

Censoring = Literal["auto", "none", "administrative", "exponential", "kaplan-meier"]
Combine = Literal["each", "max"]
Family = Literal["constant", "piecewise", "weibull", "gompertz", "nonparametric"]
Method = Literal["bootstrap", "analytic"]
ScaleName = Literal["difference", "ratio", "incidence"]
