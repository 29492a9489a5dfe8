"""The result of the similarity test."""

from typing import TYPE_CHECKING, Any, Literal

from crsim_xval._arguments import one_of
from crsim_xval._text import Block
from crsim_xval.inference.rows import Comparison, Piece
from crsim_xval.results.balance_plot import plot_balance
from crsim_xval.results.bootstrap_plot import plot_bootstrap
from crsim_xval.results.curves import has_curves, tested_rows, tidy_curves
from crsim_xval.results.fields import Findings
from crsim_xval.results.interval_plot import plot_intervals
from crsim_xval.results.risk_plot import plot_risks
from crsim_xval.results.table import paper_table
from crsim_xval.results.text import describe

if TYPE_CHECKING:
    import pandas as pd

_PLOTS = {
    "intervals": plot_intervals,
    "bootstrap": plot_bootstrap,
    "risks": plot_risks,
    "balance": plot_balance,
}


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
        "bootstrap" if any p-value was resampled; else "analytic".
    censoring : str or None
        The censoring model of the resamples; the model-free test has none.
    failed_resamples : int
        Resamples whose statistic could not be computed; they raise the p-value.
    notes : tuple of str
        Where the data came from, and how its statuses were read.
    risks : tuple or None
        Every cause's Aalen-Johansen risks at one stated `time`, and their difference.
        None for counts, or if the risks are not identified.
    any_event : row or None
        As in `causes`, for the tested causes together.
    balance, crude : tuple or None
        With adjustment, each covariate's standardised difference `before` and `after`
        it, and each cause's contrast without it.
    second_opinion : SecondOpinion or None
        If a model showed similarity on subject-level data, whether a test that assumes
        less agrees. It has a `verdict`, a `pvalue` and a `message`.
    remedies : tuple of Remedy
        If the model is in doubt, a test of the same question that assumes less.
    """

    def summary(self) -> "pd.DataFrame":
        """Return one row a cause, or a cause and interval. _1 and _2 are the groups."""
        import pandas as pd

        is_sided = self.analysis.question.is_one_sided
        rows = [
            {"cause": cause.cause}
            | _flat(row)
            | ({"alternative": cause.alternative} if is_sided else {})
            for cause in tested_rows(self)
            for _, row in cause.rows()
        ]
        return pd.DataFrame(rows).set_index("cause")

    def table(self) -> "pd.DataFrame":
        """Return the table for a paper, as text. Its caption is ``attrs["caption"]``.

        Each cause has its events, both risks, the contrast at one stated time, the
        margin and the decision. `summary` has the numbers themselves.
        """
        return paper_table(self)

    def curves(self) -> "pd.DataFrame":
        """Return what the plot of the risks draws, with one row a step of a curve.

        The columns are `cause`, `quantity` ("risk", or the name of what is tested),
        `group`, `time`, `estimate`, `lower`, `upper` and `at_risk`. Risks are shares,
        and limits are pointwise. Past 1,000 event times, the times are evenly spaced.
        """
        return tidy_curves(self)

    def plot(
        self,
        ax: Any = None,
        *,
        kind: Literal["intervals", "bootstrap", "risks", "balance"] | None = None,
    ) -> Any:
        """Draw the risks, the intervals, each bootstrap's law, or the balance.

        The default is the risks for a test by limits, and else the intervals. The risks
        take an array of axes, with two columns and a row a cause; and a last row for
        the causes together, if they have a margin.
        """
        if kind is None:
            is_drawn = self.analysis.question.is_by_limits and has_curves(self.analysis)
            kind = "risks" if is_drawn else "intervals"
        return _PLOTS[one_of(kind, "kind", _PLOTS)](self, ax)

    def blocks(self) -> list[Block]:
        return describe(self)

    def advice(self) -> list[Block]:
        return [block for remedy in self.remedies for block in remedy.blocks()]


def _flat(row: Comparison) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    if isinstance(row, Piece):
        flat |= {"start": row.start, "end": row.end}
    for name in ("events", "intensity", "null_intensity", "risk", "time_lost"):
        if pair := getattr(row, name, None):
            flat[f"{name}_1"], flat[f"{name}_2"] = pair
    if row.time is not None:
        flat["time"] = row.time
    flat["estimate"] = row.estimate
    flat["lower"], flat["upper"] = row.interval
    for name in ("bound", "std_error", "proportionality"):
        if (value := getattr(row, name, None)) is not None:
            flat[name] = value
    decision = ("statistic", "margin", "pvalue", "mc_error", "similar")
    return flat | {name: getattr(row, name) for name in decision}
