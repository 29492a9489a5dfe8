"""What the check and the cross-validation mean for the test's conclusion."""

from collections.abc import Iterator

from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.diagnostics.constancy import constancy_warnings, name_curves
from crsim_xval.diagnostics.poor_fit import poor_fit
from crsim_xval.diagnostics.result import CheckResult
from crsim_xval.similarity.result import SimilarityResult
from crsim_xval.xval.result import CrossValidation

NOT_CONSTANT = "non-constant-intensities"
DISAGREEMENT, NO_XVAL = "implementations-disagree", "not-cross-validated"
# With any of these the conclusion should not be used, so they stand right beside it.
ALARMS = {
    DISAGREEMENT: "R disagrees with this result",
    NOT_CONSTANT: "The test's assumption fails",
    "margin-below-resolution": "The margin is finer than the data can resolve",
}
_MOST_NAMED = 4


def of_model(test: SimilarityResult, check: CheckResult | None) -> Iterator[Notice]:
    """Warn if the check speaks against the model that the test used."""
    analysis = test._analysis
    if check is None:
        yield from constancy_warnings(analysis.data, seed=0)  # for counts, no draws
        return
    alpha = check.settings["alpha"]
    failed = [
        curve
        for curve in check._check.failed(alpha)
        if analysis.families[curve.status - 1] == "constant"
    ]
    if failed:
        yield Notice(
            NOT_CONSTANT,
            "The intensities change over time for "
            f"{name_curves(analysis.data, failed)} ({check._check.evidence(alpha)}). "
            "This test takes them to be constant, so its conclusion may be wrong. The "
            "report's check shows the size of the departure, and what to run instead.",
        )
    elif not analysis.is_constant:
        yield from poor_fit(analysis, check._fits)


def of_agreement(xval: CrossValidation) -> Iterator[Notice]:
    """Warn if R gave other numbers."""
    failed = [check.name for check in xval.checks if not check.passed]
    if not failed:
        return
    named = failed[:_MOST_NAMED]
    named += [f"{len(failed) - _MOST_NAMED} more"] * (len(failed) > _MOST_NAMED)
    yield Notice(
        DISAGREEMENT,
        f"The R reference disagrees on {len(failed)} of {len(xval.checks)} checks: "
        f"{listing(named)}. Do not use these figures until that is explained. Chance "
        f"alone does this in at most 1 run in {1 / xval.false_alarm_rate:,.0f}.",
    )
