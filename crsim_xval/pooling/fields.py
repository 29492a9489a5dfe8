"""The fields of a pooling decision, from which its words and plots are made."""

from dataclasses import dataclass
from functools import cached_property

from crsim_xval._results import Result
from crsim_xval.inference.rows import Cause
from crsim_xval.messages.remedy import Remedy
from crsim_xval.results.labels import group_label
from crsim_xval.results.result import SimilarityResult

TOGETHER = "the causes together"


@dataclass(frozen=True, kw_only=True)
class PairComparison:
    """One row of a pooling decision.

    Attributes
    ----------
    pvalue, adjusted_pvalue : float
        That of `test`, or 1 if there is a `reason`; and the same by Holm's rule.
    similar : bool
        Whether the adjusted p-value is below alpha, or else every p-value is.
    reason : str or None
        Why the pair could not be tested.
    test : SimilarityResult or None
        What `similarity_test` gives for this pair alone. With a reference, a group
        that is too small to be decided has one too, for its figures.
    """

    groups: tuple[str, str]
    stratum: str | None
    n: tuple[int, int]
    pvalue: float = 1.0
    adjusted_pvalue: float = 1.0
    similar: bool = False
    reason: str | None = None
    test: SimilarityResult | None = None

    @property
    def label(self) -> str:
        """The pair and its subgroup, for a sentence."""
        pair = " / ".join(self.groups)
        return pair if self.stratum is None else f"{pair} in subgroup {self.stratum}"

    @property
    def tested(self) -> list[Cause]:
        """The causes that count in the decision, and then their sum if it does."""
        if self.test is None:
            return []
        together = self.test.any_event
        counts = together and self.test.settings["any_event"] is not None
        return [*self.test.causes, *([together] if together and counts else [])]

    @property
    def weakest(self) -> Cause:
        """The cause with the least evidence of similarity."""
        return max(self.tested, key=lambda c: (c.pvalue or 0, c.statistic / c.margin))

    @property
    def follow_up(self) -> float:
        """The last time at which both groups' risks are identified."""
        if self.test is None:
            return 0.0
        time = self.test.analysis.risks.known_until
        self.test.analysis.forget()
        return time

    def warns(self, code: str) -> bool:
        return bool(self.test and any(w.code == code for w in self.test.warnings))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Findings(Result):
    """`PoolingResult` describes the fields."""

    similar: bool
    pvalue: float
    groups: tuple[str, ...]
    comparisons: tuple[PairComparison, ...]
    sets: tuple[tuple[str, ...], ...]
    remedies: tuple[Remedy, ...]
    notes: tuple[str, ...]

    @cached_property
    def tests(self) -> list[SimilarityResult]:
        return [row.test for row in self.comparisons if row.test]

    @property
    def causes(self) -> dict[str, Cause]:
        """A row of each cause that some pair tested, for its margin and its side."""
        return {name_of(c, row): c for row in self.comparisons for c in row.tested}

    @cached_property
    def has_one_time(self) -> bool:
        """Whether all pairs state their risks at one time, as with a horizon."""
        return len({test.risks and test.risks[0].time for test in self.tests}) == 1

    def label(self, group: str) -> str:
        return group_label(self.tests[0].analysis.data, group)


def name_of(cause: Cause, row: PairComparison) -> str:
    """Name a cause, or the causes together."""
    return TOGETHER if row.test and cause is row.test.any_event else cause.cause
