"""The result of `write_report`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from crsim_xval._results import Result
from crsim_xval._text import Block
from crsim_xval.diagnostics.constancy import TOO_SPARSE
from crsim_xval.diagnostics.result import CheckResult
from crsim_xval.report import alarms
from crsim_xval.results import text as similarity_text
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
        Whether the check found an intensity that changes; None for counts.
    agree : bool or None
        Whether R agrees; None if it was skipped, missing or broken.
    methods : str
        The methods paragraph.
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
        return [
            similarity_text.conclusion(self.test),
            *(f"{f.topic}: {f.outcome}. {f.detail}" for f in findings(self)),
            f"Wrote {self.path} (seed {self.seed}).",
        ]


def findings(report: Report) -> list[Finding]:
    """Sum up the check, any second opinion, and the cross-validation."""
    codes = {notice.code for notice in report.warnings}
    found = [Finding("Constant intensities", *_of_check(report, codes), "check")]
    if opinion := report.test.second_opinion:
        found.append(Finding("Second opinion", *_OPINIONS[opinion.verdict], "test"))
    return [
        *found,
        Finding("Cross-validation with R", *_of_xval(report, codes), "xval"),
    ]


def _of_check(report: Report, codes: set[str]) -> tuple[str, str, str]:
    check, question = report.check, report.test.analysis.question
    if question.is_model_free:
        return "not assumed", "The model-free test needs no check.", "passed"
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


def _of_xval(report: Report, codes: set[str]) -> tuple[str, str, str]:
    if report.xval is None:
        is_unusable = alarms.NO_XVAL in codes
        reason = "R is missing or does not work." if is_unusable else "It was skipped."
        return "not done", reason, "open"
    xval, checks = report.xval, report.xval.checks
    if failed := sum(not check.passed for check in checks):
        return "R DISAGREES", f"{failed} of {len(checks)} checks failed.", "failed"
    detail = f"All {xval.comparisons} comparisons passed. {xval.assurance()}"
    if not xval.decision_confirmed:
        return "R agrees in part", detail, "open"
    return "R agrees", detail, "passed"
