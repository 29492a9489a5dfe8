"""The result of `write_report`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from crsim_xval._results import Notice, Result
from crsim_xval._text import Block, listing, number
from crsim_xval.diagnostics.constancy import TOO_SPARSE
from crsim_xval.diagnostics.result import CheckResult
from crsim_xval.report import alarms
from crsim_xval.results.balance_plot import USUAL_LIMIT
from crsim_xval.results.conclusion import conclusion
from crsim_xval.results.model_check import NOT_CONSTANT
from crsim_xval.results.result import SimilarityResult
from crsim_xval.xval.result import CrossValidation

if TYPE_CHECKING:
    import pandas as pd

_OPINIONS = {
    "confirmed": ("confirmed", "It holds with less assumed, too.", "passed"),
    "unconfirmed": ("rests on the model", "With less assumed it is not shown.", "open"),
    "contradicted": ("contradicted", "With less assumed the groups differ.", "failed"),
}


class Finding(NamedTuple):
    """One safeguard in a few words. `tone` is "passed", "open" or "failed"."""

    topic: str
    outcome: str
    detail: str
    tone: str
    section: str


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Report(Result):
    """What a report's page holds. `warnings` gathers those that bear on the conclusion.

    Attributes
    ----------
    path : str
        Where the page was written.
    similar, pvalue
        The test's decision and p-value.
    departure_found : bool or None
        Whether the check found an intensity that changes; None if it did not run.
    agree : bool or None
        Whether R agrees; None if it was skipped, missing or broken.
    methods, results : str
        Two paragraphs for a paper.
    data_sha256 : str
        The hash of the data as analysed.
    versions : dict
        Of this package, Python, its libraries and, if it ran, R.
    test, check, xval
        The results of `similarity_test`, `check_constant_hazards` and `cross_validate`,
        all from the one `seed`; None for what did not run.
    """

    path: str
    similar: bool
    pvalue: float
    departure_found: bool | None
    agree: bool | None
    methods: str
    results: str
    data_sha256: str
    versions: Mapping[str, str]
    test: SimilarityResult
    check: CheckResult | None
    xval: CrossValidation | None

    def summary(self) -> "pd.DataFrame":
        """Return the test's table."""
        return self.test.summary()

    def advice(self) -> list[Block]:
        return self.test.advice()

    def blocks(self) -> list[Block]:
        seed = "" if self.seed is None else f" (seed {self.seed})"
        return [
            conclusion(self.test),
            *(f"{f.topic}: {f.outcome}. {f.detail}" for f in findings(self)),
            f"Wrote {self.path}{seed}.",
        ]


def findings(report: Report) -> list[Finding]:
    """Sum up the check, any second opinion, and the cross-validation."""
    codes = {notice.code for notice in report.warnings}
    test, found = report.test, []
    if not test.analysis.question.is_by_limits:
        found = [Finding("Constant intensities", *_of_check(report, codes), "check")]
    if opinion := test.second_opinion:
        found.append(Finding("Second opinion", *_OPINIONS[opinion.verdict], "test"))
    if test.balance:
        found.append(Finding("Case mix", *_of_balance(test, codes), "case-mix"))
    return [*found, finding_of_r(report.xval, report.warnings)]


def _of_balance(test: SimilarityResult, codes: set[str]) -> tuple[str, str, str]:
    before, after = np.abs([(b.before, b.after) for b in test.balance or ()]).max(0)
    sizes = (f"{number(g.effective_n or 0)} of {g.n:,}" for g in test.groups)
    detail = (
        f"The largest standardised difference went from {before:.2f} to {after:.2f}. "
        f"The effective sizes are {listing(sizes)}."
    )
    if codes & {"poor-overlap", "imbalance"}:
        return "adjusted, with doubts", f"See the caution above. {detail}", "open"
    if after > USUAL_LIMIT:
        return "adjusted, with doubts", detail, "open"
    return "adjusted", detail, "passed"


def _of_check(report: Report, codes: set[str]) -> tuple[str, str, str]:
    check, question = report.check, report.test.analysis.question
    if not question.check:
        return "not checked", "It was skipped.", "open"
    if check is None:
        return "not checked", "Counts alone cannot be checked.", "open"
    if math.isnan(check.pvalue):
        return "not checked", "There are too few events or distinct times.", "open"
    evidence = check.formal.evidence(check.settings["alpha"]).capitalize()
    if NOT_CONSTANT in codes:
        return "departure found", f"{evidence}. The test assumes none.", "failed"
    if check.departure_found:
        allowed = "The test's model allows for change; its own fit is not tested."
        return "departure found", f"{evidence}. {allowed}", "open"
    if codes & TOO_SPARSE:
        return "no departure found", f"{evidence}, but some curves tell little.", "open"
    return "no departure found", f"{evidence}. This is no proof of constancy.", "passed"


def finding_of_r(xval: CrossValidation | None, warnings: Sequence[Notice]) -> Finding:
    """Sum up the cross-validation for a reader who will not look further."""
    if xval is None:
        found = "not done", "It was skipped.", "open"
        if any(notice.code == alarms.NO_XVAL for notice in warnings):
            found = "not done", "R is missing, or gave no answer.", "open"
    elif failed := sum(not check.passed for check in xval.checks):
        detail = f"{failed} of {len(xval.checks)} checks failed."
        found = "R DISAGREES", detail, "failed"
    else:
        detail = "A separate program got the same figures"
        found = "R agrees", f"{detail} and the same decision.", "passed"
        if not xval.decision_confirmed:
            detail += " where it was compared, but could not confirm the decision."
            found = "R agrees in part", detail, "open"
    return Finding("Cross-validation with R", *found, "xval")
