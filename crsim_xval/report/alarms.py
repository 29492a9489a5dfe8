"""What R's verdict means for the conclusion."""

from collections.abc import Callable, Iterator, Sequence

from crsim_xval._progress import stage
from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.errors import InputError, MissingDependencyError
from crsim_xval.xval.result import CrossValidation

DISAGREEMENT, NO_XVAL = "implementations-disagree", "not-cross-validated"
_MOST_NAMED = 4


def ask_r(
    verify: Callable[[], CrossValidation] | None, warnings: Sequence[Notice]
) -> tuple[CrossValidation | None, tuple[Notice, ...]]:
    """Return R's verdict if it gives one, and the warnings with any of its own."""
    if verify is None:
        return None, tuple(warnings)
    try:
        with stage("Recomputing in R"):
            xval = verify()
    except (InputError, MissingDependencyError) as error:
        # The test took these options, so the fault is on R's side.
        message = f"The result was not cross-validated with R. {error}"
        return None, (*warnings, Notice(NO_XVAL, message))
    return xval, (*of_agreement(xval), *warnings)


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
