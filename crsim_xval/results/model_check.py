"""The one rule that turns the check of a test's model into warnings and advice."""

import math
from collections.abc import Iterable, Iterator

from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.diagnostics.constancy import (
    ALPHA,
    formal_check,
    limitations,
    name_curves,
)
from crsim_xval.diagnostics.fits import fit_families
from crsim_xval.diagnostics.remedies import Adviser, adviser_for
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.rows import SecondOpinion
from crsim_xval.messages.remedy import Remedy

NOT_CONSTANT, POOR_FIT = "non-constant-intensities", "model-fits-worse"
RESTS_ON_MODEL, CONTRADICTED = "rests-on-model", "model-contradicted"
_CLEARLY_WORSE = 10  # in AIC


def model_doubts(analysis: Analysis, seed: int | None) -> Iterator[Notice]:
    """Yield what speaks against the model, if the question asks for the check."""
    if not analysis.question.check or analysis.question.is_model_free:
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


def of_opinion(opinion: SecondOpinion | None) -> Iterator[Notice]:
    """Warn unless the second opinion confirms."""
    if opinion and opinion.verdict != "confirmed":
        code = CONTRADICTED if opinion.verdict == "contradicted" else RESTS_ON_MODEL
        yield Notice(code, opinion.message)


def adviser_of(analysis: Analysis) -> Adviser:
    """Return the adviser that keeps this analysis's question."""
    question, margins = analysis.question, analysis.margins
    return adviser_for(analysis.data, margins, margins, question.scale, question.alpha)


def next_tests(analysis: Analysis, doubts: Iterable[Notice]) -> tuple[Remedy, ...]:
    """Return the same question with less assumed, if `doubts` call for that."""
    codes, adviser = {doubt.code for doubt in doubts}, adviser_of(analysis)
    remedies = []
    is_doubted = codes & {NOT_CONSTANT, RESTS_ON_MODEL, CONTRADICTED}
    if is_doubted and analysis.question.scale == "incidence":
        remedies = adviser.model_free(analysis.risks)
    if not remedies and NOT_CONSTANT in codes:
        remedies = adviser.piecewise()
    return tuple(remedies)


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
            "conclusion may be wrong. `crsim-xval check` shows the size of the "
            "departure, and compares other models.",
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
