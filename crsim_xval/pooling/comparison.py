"""One pair of groups in one subgroup."""

from dataclasses import dataclass

from crsim_xval.results.result import SimilarityResult


@dataclass(frozen=True, kw_only=True)
class PairComparison:
    """One row of a pooling decision.

    Attributes
    ----------
    pvalue, adjusted_pvalue : float
        That of `test`, or 1 if there is none; and the same after Holm's adjustment.
    similar : bool
        Whether the adjusted p-value is below alpha, or else every p-value is.
    reason : str or None
        Why the pair could not be tested.
    test : SimilarityResult or None
        What `similarity_test` gives for this pair alone.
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
