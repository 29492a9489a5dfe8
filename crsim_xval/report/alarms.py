"""Which warnings overturn the conclusion, and what a disagreement with R means."""

from collections.abc import Iterator

from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.results.model_check import CONTRADICTED, NOT_CONSTANT
from crsim_xval.xval.result import CrossValidation

DISAGREEMENT, NO_XVAL = "implementations-disagree", "not-cross-validated"
# With any of these the conclusion should not be used, so they stand right beside it.
ALARMS = {
    DISAGREEMENT: "R disagrees with this result",
    CONTRADICTED: "The data contradict this result",
    NOT_CONSTANT: "The test's assumption fails",
    "margin-below-resolution": "The margin is finer than the data can resolve",
}
_MOST_NAMED = 4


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
