"""The result of `pool_groups`."""

from typing import TYPE_CHECKING, Any, Literal

from crsim_xval._arguments import one_of
from crsim_xval._text import Block
from crsim_xval.pooling import text
from crsim_xval.pooling.conclusion import conclusion
from crsim_xval.pooling.curves import plot_curves, tidy_curves
from crsim_xval.pooling.fields import Findings
from crsim_xval.pooling.plots import plot_forest, plot_matrix
from crsim_xval.pooling.table import stacked_table

if TYPE_CHECKING:
    import pandas as pd


class PoolingResult(Findings):
    """What `pool_groups` found.

    Attributes
    ----------
    similar : bool
        Whether every comparison passes. Without a reference, all groups may then be
        pooled.
    pvalue : float
        The largest p-value, which needs no adjustment for that claim.
    comparisons : tuple
        Each with its `groups`, `stratum`, `pvalue`, `adjusted_pvalue`, `similar`, and
        its whole `test` or the `reason` why there is none.
    sets : tuple
        The largest sets of groups that may be pooled. They can overlap, since
        similarity is not transitive. With a reference they are pairs, and after a
        one-sided test there are none.
    remedies : tuple
        If the model is in doubt, the same question with less assumed.
    """

    def summary(self) -> "pd.DataFrame":
        """Return one row a comparison. _1 and _2 are its groups."""
        import pandas as pd

        names = ("stratum", "pvalue", "adjusted_pvalue", "similar")
        return pd.DataFrame(
            dict(zip(("group_1", "group_2", "n_1", "n_2"), c.groups + c.n, strict=True))
            | {name: getattr(c, name) for name in names}
            | {"warnings": text.own_warnings(self, c)}
            for c in self.comparisons
        )

    def table(self) -> "pd.DataFrame":
        """Return the table for a paper, as text: a row for each comparison and cause.

        Its caption is in ``attrs["caption"]``.
        """
        return stacked_table(self)

    def curves(self) -> "pd.DataFrame":
        """Return the risks over time of every group that has a test, as steps.

        The columns are `stratum`, `group`, `versus`, `cause`, `time`, `estimate`,
        `lower`, `upper` and `at_risk`. An adjusted curve depends on the other group of
        its pair, which `versus` then names.
        """
        return tidy_curves(self)

    def plot(
        self, ax: Any = None, *, kind: Literal["pairs", "curves"] = "pairs"
    ) -> Any:
        """Draw the decisions of the ``"pairs"``, or all groups' ``"curves"``.

        Pairs are a matrix; with a reference, a forest plot with a panel a cause.
        """
        if one_of(kind, "kind", ("pairs", "curves")) == "curves":
            return plot_curves(self, ax)
        if self.settings["reference"] is None:
            return plot_matrix(self, ax)
        return plot_forest(self, ax)

    def advice(self) -> list[Block]:
        return [block for remedy in self.remedies for block in remedy.blocks()]

    def blocks(self) -> list[Block]:
        return [
            "Each row is the test of one pair, and shows its weakest cause: the one "
            f"with the least evidence. {text.legend(self)}",
            text.table(self),
            conclusion(self),
            *text.sets(self),
            *filter(None, [text.method(self), " ".join(self.notes)]),
        ]
