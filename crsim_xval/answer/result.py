"""The result of the similarity test."""

from typing import TYPE_CHECKING, Any, Literal

from crsim_xval._arguments import one_of
from crsim_xval._text import Block
from crsim_xval.answer.bootstrap_plot import plot_bootstrap
from crsim_xval.answer.findings import Findings
from crsim_xval.answer.interval_plot import plot_intervals
from crsim_xval.answer.text import describe
from crsim_xval.similarity.figures import Comparison, Piece

if TYPE_CHECKING:
    import pandas as pd

_PLOTS = {"intervals": plot_intervals, "bootstrap": plot_bootstrap}


class SimilarityResult(Findings):
    """What `similarity_test` found.

    Attributes
    ----------
    similar : bool
        Whether similarity is shown. False never means that the groups differ.
    pvalue, mc_error : float
        The largest p-value, and its Monte Carlo standard error.
    statistic : float
        The largest distance, as a share of its margin.
    method : str
        "analytic" only if every p-value was; else "bootstrap".
    censoring : str
        The censoring model used.
    failed_resamples : int
        Resamples whose statistic could not be computed; they raise the p-value.
    notes : tuple of str
        Where the data came from, and how its statuses were read.
    """

    def summary(self) -> "pd.DataFrame":
        """Return one row a cause, or a cause and interval. _1 and _2 are the groups."""
        import pandas as pd

        rows = [
            {"cause": cause.cause} | _flat(row)
            for cause in self.causes
            for _, row in cause.rows()
        ]
        return pd.DataFrame(rows).set_index("cause")

    def plot(
        self, ax: Any = None, *, kind: Literal["intervals", "bootstrap"] = "intervals"
    ) -> Any:
        """Draw the ``"intervals"`` against the margins, or each ``"bootstrap"`` law."""
        return _PLOTS[one_of(kind, "kind", _PLOTS)](self, ax)

    def blocks(self) -> list[Block]:
        return describe(self)


def _flat(row: Comparison) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    if isinstance(row, Piece):
        flat |= {"start": row.start, "end": row.end}
    for name in ("events", "intensity", "null_intensity"):
        flat[f"{name}_1"], flat[f"{name}_2"] = getattr(row, name)
    if row.time is not None:
        flat["time"] = row.time
    flat |= {
        "estimate": row.estimate,
        "lower": row.interval[0],
        "upper": row.interval[1],
    }
    decision = ("statistic", "margin", "pvalue", "mc_error", "similar")
    return flat | {name: getattr(row, name) for name in decision}
