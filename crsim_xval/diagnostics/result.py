"""The result of the check of constant intensities."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from crsim_xval._arrays import Floats
from crsim_xval._results import Result
from crsim_xval._text import Block
from crsim_xval.data.containers import Data
from crsim_xval.diagnostics.constancy import Constancy
from crsim_xval.diagnostics.curves import Curve
from crsim_xval.diagnostics.fits import Fits
from crsim_xval.diagnostics.remedies import Remedy

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False)
class CheckedCurve(Curve):
    """One group and cause. The arrays go with `time`, the cause's event times.

    Attributes
    ----------
    intensity : float
        Events over person-time.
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
class CheckResult(Result):
    """What `check_constant_hazards` found.

    Attributes
    ----------
    departure_found : bool
        Whether some intensity changes over time. False is no proof that none does.
    pvalue : float
        For all curves together. NaN if none could be tested.
    aic : mapping
        Each family's AIC over all groups and causes; NaN if some fit is missing.
    breaks : tuple of float
        Those of the piecewise family, chosen from the data.
    remedies : tuple of Remedy
        The similarity tests that suit these data.
    notes : tuple of str
        Where the data came from, and how its statuses were read.
    curves : tuple of CheckedCurve
        By group, then cause.
    """

    departure_found: bool
    pvalue: float
    aic: Mapping[str, float]
    breaks: tuple[float, ...]
    remedies: tuple[Remedy, ...]
    notes: tuple[str, ...]
    curves: tuple[CheckedCurve, ...]
    _data: Data
    _check: Constancy
    _fits: Fits

    def summary(self) -> "pd.DataFrame":
        """Return one row a group and cause."""
        import pandas as pd

        names = (
            *("group", "cause", "events", "intensity", "pvalue", "adjusted_pvalue"),
            *("departure_found", "shape", "split", "late_over_early"),
        )
        rows = [
            {name: getattr(curve, name) for name in names}
            | dict(zip(("lower", "upper"), curve.interval, strict=True))
            | {f"aic_{family}": aic for family, aic in curve.aic.items()}
            for curve in self.curves
        ]
        return pd.DataFrame(rows).set_index(["group", "cause"])

    def plot(self, ax: Any = None, *, kind: str = "hazards") -> Any:
        """Draw the cumulative ``"hazards"`` or the ``"incidences"`` against the fits.

        `ax` and the return value are arrays of axes: a row a cause, a column a group.
        """
        from crsim_xval.report.check_plots import plot_check

        return plot_check(self, ax, kind)

    def _blocks(self) -> list[Block]:
        from crsim_xval.diagnostics.findings import describe

        return describe(self)
