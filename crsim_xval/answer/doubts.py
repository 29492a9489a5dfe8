"""The one rule that turns the check of a test's model into warnings."""

import math
from collections.abc import Iterator

from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.diagnostics.constancy import (
    ALPHA,
    formal_check,
    limitations,
    name_curves,
)
from crsim_xval.diagnostics.fits import fit_families
from crsim_xval.similarity.analysis import Analysis

NOT_CONSTANT, POOR_FIT = "non-constant-intensities", "model-fits-worse"
_CLEARLY_WORSE = 10  # in AIC


def model_doubts(analysis: Analysis, seed: int | None) -> Iterator[Notice]:
    """Yield what speaks against the model, if the question asks for the check."""
    if not analysis.question.check:
        return
    if analysis.data.samples is None:
        yield Notice(
            "constancy-not-checked",
            "The test assumes constant intensities, and counts alone cannot show "
            "whether they are. Whoever holds the subject-level data can run "
            "`crsim-xval check`.",
        )
        return
    # An analytic run has no seed, and should still give the same each time.
    yield from _of_constancy(analysis, seed or 0)
    if not analysis.is_constant:
        yield from _of_fit(analysis)


def _of_constancy(analysis: Analysis, seed: int) -> Iterator[Notice]:
    """Check the untested causes too, since they shape the person-time."""
    data, families = analysis.data, enumerate(analysis.families, start=1)
    statuses = [status for status, family in families if family == "constant"]
    if not statuses:
        return
    check = formal_check(data, seed=seed, statuses=statuses)
    if failed := check.failed(ALPHA):
        yield Notice(
            NOT_CONSTANT,
            f"The intensities change over time for {name_curves(data, failed)} "
            f"({check.evidence(ALPHA)}). This test assumes they are constant, so its "
            "conclusion may be wrong. Run `crsim-xval check` on these data for the "
            "size of the departure and a command that suits them.",
        )
    yield from limitations(data, check, ALPHA)


def _of_fit(analysis: Analysis) -> Iterator[Notice]:
    """Warn if another family fits clearly better."""
    fits = fit_families(analysis.data)
    fitted = {name: x for name, x in fits.total_aic().items() if not math.isnan(x)}
    best = min(fitted, key=fitted.__getitem__)
    excess = analysis.aic() - fitted[best]
    if excess <= _CLEARLY_WORSE:
        return
    rival = f"{best} model"
    if best == "piecewise":
        rival += f" that changes at {listing(f'{time:g}' for time in fits.breaks)}"
    yield Notice(
        POOR_FIT,
        f"The test's model fits these data clearly worse than the {rival}: its AIC "
        f"is higher by {excess:,.0f}. The test compares fitted intensities, so a poor "
        "fit can hide a difference.",
    )
