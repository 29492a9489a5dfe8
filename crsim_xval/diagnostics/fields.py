"""The fields of the check's result, from which its words and plots are made."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from crsim_xval._arrays import Floats
from crsim_xval._results import INTERNAL, Result
from crsim_xval.data.containers import Data
from crsim_xval.diagnostics.constancy import Constancy
from crsim_xval.diagnostics.curves import Curve
from crsim_xval.diagnostics.fits import Fits
from crsim_xval.messages.remedy import Remedy


@dataclass(frozen=True, kw_only=True, eq=False)
class CheckedCurve(Curve):
    """One group and cause. The arrays go with `time`, the cause's event times.

    Attributes
    ----------
    intensity : float
        Events over person-time.
    statistic : float
        How far the events are from following the person-time.
    pvalue, adjusted_pvalue : float
        This curve's test, alone and allowing for the others. NaN if it was not tested.
    departure_found : bool
        Whether `adjusted_pvalue` is below alpha.
    shape : {"rising", "falling", "hump", "bathtub"} or None
        The rough pattern of a departure that was found.
    late_over_early, interval, split
        The intensity after the time `split` over that up to it, with its interval.
    time_step : float or None
        The step to which the group's times were found to be rounded.
    aic : mapping
        By family; NaN where it could not be fitted.
    nelson_aalen, aalen_johansen : ndarray
        The cumulative hazard and incidence. Each has pointwise limits (``_lower``,
        ``_upper``) and what constant intensities imply (``_constant``).
    """

    group: str
    cause: str
    events: int
    intensity: float
    statistic: float
    pvalue: float
    adjusted_pvalue: float
    departure_found: bool
    shape: str | None
    late_over_early: float
    interval: tuple[float, float]
    split: float
    time_step: float | None
    aic: Mapping[str, float]
    nelson_aalen_lower: Floats
    nelson_aalen_upper: Floats
    nelson_aalen_constant: Floats
    aalen_johansen_lower: Floats
    aalen_johansen_upper: Floats
    aalen_johansen_constant: Floats


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Findings(Result):
    """`CheckResult` describes the fields."""

    departure_found: bool
    pvalue: float
    aic: Mapping[str, float]
    breaks: tuple[float, ...]
    remedies: tuple[Remedy, ...]
    notes: tuple[str, ...]
    curves: tuple[CheckedCurve, ...]
    data: Data = field(metadata=INTERNAL)
    formal: Constancy = field(metadata=INTERNAL)
    fits: Fits = field(metadata=INTERNAL)
