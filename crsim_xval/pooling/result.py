"""The result of `pool_groups`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from crsim_xval._results import Result
from crsim_xval._text import (
    Block,
    Table,
    listing,
    name_causes,
    number,
    p_phrase,
    pvalue_text,
)
from crsim_xval.messages.remedy import Remedy
from crsim_xval.pooling.comparison import PairComparison
from crsim_xval.pooling.plot import plot_matrix
from crsim_xval.results.text import margin_phrase, scope_phrase

if TYPE_CHECKING:
    import pandas as pd

_MOST_SETS_SHOWN = 20


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PoolingResult(Result):
    """What `pool_groups` found.

    Attributes
    ----------
    similar : bool
        Whether all groups may be pooled: every pair is similar, in every subgroup.
    pvalue : float
        The largest p-value, which needs no adjustment for that claim.
    comparisons : tuple
        Each with its `groups`, `stratum`, `pvalue`, `adjusted_pvalue`, `similar`, and
        its whole `test` or the `reason` why there is none.
    sets : tuple
        The largest sets of groups that may be pooled. They can overlap, since
        similarity is not transitive.
    remedies : tuple
        If the model is in doubt, the same question with less assumed.
    """

    similar: bool
    pvalue: float
    groups: tuple[str, ...]
    comparisons: tuple[PairComparison, ...]
    sets: tuple[tuple[str, ...], ...]
    remedies: tuple[Remedy, ...]
    notes: tuple[str, ...]

    def summary(self) -> "pd.DataFrame":
        """Return one row a comparison. _1 and _2 are its groups."""
        import pandas as pd

        names = ("stratum", "pvalue", "adjusted_pvalue", "similar")
        return pd.DataFrame(
            dict(zip(("group_1", "group_2", "n_1", "n_2"), c.groups + c.n, strict=True))
            | {name: getattr(c, name) for name in names}
            | {"warnings": self._codes(c)}
            for c in self.comparisons
        )

    def plot(self, ax: Any = None) -> Any:
        """Draw the matrix of pairs."""
        return plot_matrix(self.groups, self.comparisons, ax)

    def advice(self) -> list[Block]:
        return [block for remedy in self.remedies for block in remedy.blocks()]

    def blocks(self) -> list[Block]:
        rows = [self._cells(comparison) for comparison in self.comparisons]
        labels = 1 + (self.settings["by"] is not None)
        table = Table(list(rows[0]), [list(row.values()) for row in rows], labels)
        method = (
            "Each row is the test of that pair alone. Its distance is the largest over "
            "the causes, as a share of the margin. Adjusted p-values (Holm) allow for "
            "picking the pairs that pass."
        )
        if any("effective n" in row for row in rows):
            method += " The weights are taken as known."
        if self.seed is not None:
            method += f" Seed: {self.seed}."
        return [
            table,
            self._conclusion(),
            *self._sets(),
            " ".join([method, *self.notes]),
        ]

    def _codes(self, comparison: PairComparison) -> str:
        """Name a row's warnings, bar those of the data, which every row has."""
        if comparison.test is None:
            return "not-tested"
        own = (w for w in comparison.test.warnings if w not in self.warnings)
        return ", ".join(dict.fromkeys(warning.code for warning in own))

    def _cells(self, comparison: PairComparison) -> dict[str, str]:
        test, cells = comparison.test, {"groups": " / ".join(comparison.groups)}
        if comparison.stratum is not None:
            cells["subgroup"] = comparison.stratum
        cells["n"] = " / ".join(f"{n:,}" for n in comparison.n)
        if any(c.test and c.test.analysis.data.is_weighted for c in self.comparisons):
            sizes = (number(g.effective_n or 0) for g in (test.groups if test else ()))
            cells["effective n"] = " / ".join(sizes) or "n/a"
        return cells | {
            "distance": number(test.statistic, 2) if test else "n/a",
            "p-value": self._shown(comparison.pvalue) if test else "n/a",
            "adjusted": self._shown(comparison.adjusted_pvalue, True)
            if test
            else "n/a",
            "decision": "similar" if comparison.similar else "not shown",
            "warnings": self._codes(comparison),
        }

    def _shown(self, pvalue: float, is_adjusted: bool = False) -> str:
        tests = [c.test for c in self.comparisons if c.test]
        resamples = None
        if any(test.method == "bootstrap" for test in tests):
            resamples = self.settings["n_resamples"]
            if is_adjusted:  # a count of 0 bounds an adjusted p-value less tightly
                resamples = max(resamples // len(self.comparisons), 1)
        return pvalue_text(pvalue, self.settings["alpha"], resamples)

    def _conclusion(self) -> str:
        tests = [c.test for c in self.comparisons if c.test]
        causes = [
            *dict.fromkeys(cause.cause for test in tests for cause in test.causes)
        ]
        by, test = self.settings["by"], tests[0]
        claim = (
            f"in every pair{f' and every subgroup of {by}' if by else ''}, the "
            f"{test.analysis.scale.compared} of {name_causes(causes)} differ by less "
            f"than {margin_phrase(test)}, {scope_phrase(test)}"
        )
        evidence = p_phrase(self._shown(self.pvalue))
        level = f"at the {100 * self.settings['alpha']:g}% level ({evidence})"
        count = f"all {len(self.groups)}" if len(self.groups) > 2 else "both"
        if self.similar:
            return f"Conclusion: {count} groups may be pooled, {level}: {claim}."
        return (
            f"Conclusion: pooling {count} groups is not supported {level}. It is not "
            f"shown that {claim}."
        )

    def _sets(self) -> list[Block]:
        if self.similar or len(self.groups) == 2:
            return []
        if not self.sets:
            return ["No two groups are shown to be similar."]
        rows = [[listing(names)] for names in self.sets[:_MOST_SETS_SHOWN]]
        if more := len(self.sets) - len(rows):
            rows.append([f"({more:,} more are in --json)"])
        return [Table(["The largest sets that may be pooled, each on its own:"], rows)]
