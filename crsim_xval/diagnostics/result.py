"""The result of the check of constant intensities."""

from typing import TYPE_CHECKING, Any, Literal

from crsim_xval._text import Block
from crsim_xval.diagnostics import text
from crsim_xval.diagnostics.fields import Findings
from crsim_xval.diagnostics.plots import plot_check

if TYPE_CHECKING:
    import pandas as pd


class CheckResult(Findings):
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
        The tests that suit these data: `similarity_test` for two groups, and
        `pool_groups` for 3 to 20.
    notes : tuple of str
        Where the data came from, and how its statuses were read.
    curves : tuple of CheckedCurve
        By group, then cause.
    """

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

    def plot(
        self, ax: Any = None, *, kind: Literal["hazards", "incidences"] = "hazards"
    ) -> Any:
        """Draw the cumulative ``"hazards"`` or the ``"incidences"`` against the fits.

        `ax` and the return value are arrays of axes: a row a cause, a column a group.
        """
        return plot_check(self, ax, kind)

    def blocks(self) -> list[Block]:
        return [
            text.heading(self),
            text.table(self),
            text.conclusion(self),
            *text.families(self),
            *text.next_steps(self),
            text.procedure(self),
            *filter(None, [" ".join(self.notes)]),
        ]
