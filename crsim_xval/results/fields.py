"""The fields of a test's result, from which its words and plots are made."""

from dataclasses import dataclass, field

from crsim_xval._results import INTERNAL, Result
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.bootstrap import Outcome
from crsim_xval.inference.rows import (
    Balance,
    Cause,
    CauseRisks,
    Estimate,
    Group,
    SecondOpinion,
)
from crsim_xval.messages.remedy import Remedy


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Findings(Result):
    """`SimilarityResult` describes the fields."""

    similar: bool
    pvalue: float
    mc_error: float
    statistic: float
    method: str
    censoring: str | None
    groups: tuple[Group, ...]
    causes: tuple[Cause, ...]
    failed_resamples: int
    notes: tuple[str, ...]
    second_opinion: SecondOpinion | None = None
    remedies: tuple[Remedy, ...] = ()
    risks: tuple[CauseRisks, ...] | None = None
    any_event: Cause | None = None
    balance: tuple[Balance, ...] | None = None
    crude: tuple[Estimate, ...] | None = None
    # What is shown to be beyond its margin, and how many looks that took.
    beyond: tuple[list[str], int] = field(default=([], 0), metadata=INTERNAL)
    analysis: Analysis = field(metadata=INTERNAL)
    outcomes: tuple[Outcome, ...] = field(metadata=INTERNAL)
