"""The one rule that turns the check of a test's model into warnings and advice."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from crsim_xval._results import Notice, plain
from crsim_xval._text import listing
from crsim_xval.diagnostics.constancy import (
    ALPHA,
    formal_check,
    limitations,
    name_curves,
)
from crsim_xval.diagnostics.fits import fit_families
from crsim_xval.diagnostics.remedies import Adviser, adviser_for
from crsim_xval.estimands.base import ByBootstrap
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.rows import SecondOpinion
from crsim_xval.messages.doors import spell, spell_command
from crsim_xval.messages.remedy import Remedy
from crsim_xval.results.misreadings import NOT_A_RISK

NOT_CONSTANT, POOR_FIT = "non-constant-intensities", "model-fits-worse"
RESTS_ON_MODEL, CONTRADICTED = "rests-on-model", "model-contradicted"
POOR_OVERLAP, NOT_PROPORTIONAL = "poor-overlap", "non-proportional"
_OF_MODEL = (NOT_CONSTANT, RESTS_ON_MODEL, CONTRADICTED)
_KEPT = ("alternative", "any_event", "landmark", "target")  # by a remedy
_CLEARLY_WORSE = 10  # in AIC


def model_doubts(analysis: Analysis, seed: int | None) -> Iterator[Notice]:
    """Yield what speaks against the model, if the question asks for the check."""
    if not analysis.question.check or analysis.question.is_by_limits:
        return
    if analysis.data.samples is None:
        yield Notice(
            "constancy-not-checked",
            "The test assumes constant intensities, and counts alone cannot show "
            "whether they are. Whoever holds the subject-level data can run "
            f"{spell_command('check')}.",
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
    adviser = adviser_for(
        analysis.data, margins, margins, question.scale, question.alpha
    )
    kept = {k: v for k, v in plain(question.stated()).items() if k in _KEPT}
    return replace(adviser, asked={**adviser.asked, **kept})


def next_tests(
    analysis: Analysis, warnings: Sequence[Notice]
) -> tuple[tuple[Notice, ...], tuple[Remedy, ...]]:
    """Return the warnings, and the analyses that they call for."""
    codes, estimand = {warning.code for warning in warnings}, analysis.estimand
    remedies: list[Remedy] = []
    if codes.isdisjoint({NOT_A_RISK, POOR_OVERLAP, NOT_PROPORTIONAL, *_OF_MODEL}):
        return tuple(warnings), ()
    adviser = adviser_of(analysis)
    if NOT_A_RISK in codes and (remedies := adviser.in_risk(analysis)):
        return tuple(warnings), tuple(remedies)
    if POOR_OVERLAP in codes:
        reason = (
            "Weights for the overlap are bounded. They change whom the answer is about."
        )
        options = {
            **adviser.asked,
            **plain(analysis.question.stated()),
            "target": "overlap",
        }
        remedies.append(
            Remedy.of("test", analysis.data.source, reason, options, estimand.unit)
        )
    if NOT_PROPORTIONAL in codes:
        remedies += adviser.with_no_model(analysis.risks)
    if isinstance(estimand, ByBootstrap) and not codes.isdisjoint(_OF_MODEL):
        tried = adviser.assuming_less(estimand, analysis.risks)
        if NOT_CONSTANT in codes and not (tried and estimand.is_of_risks):
            tried += adviser.piecewise()
        remedies = list(islice(filter(adviser.can_succeed, tried), 1))
        if tried and not remedies:
            warnings = _with_no_way_on(warnings, tried[0])
    return tuple(warnings), tuple(remedies)


def _with_no_way_on(warnings: Sequence[Notice], remedy: Remedy) -> list[Notice]:
    options = {
        k: v for k, v in remedy.options.items() if k not in ("margin", "any_event")
    }
    doubt = next(warning for warning in warnings if warning.code in _OF_MODEL)
    message = (
        f"{doubt.message} With less assumed, these data are too few to show similarity "
        f"at this margin. {spell_command('margins')} with {spell(**options)} gives the "
        "smallest that they can show."
    )
    return [replace(w, message=message) if w is doubt else w for w in warnings]


def _of_constancy(analysis: Analysis, seed: int) -> Iterator[Notice]:
    """Check the untested causes too, since they shape the person-time."""
    data, families = analysis.data, enumerate(analysis.families, start=1)
    statuses = [status for status, family in families if family == "constant"]
    if not statuses:
        return
    check = formal_check(data, seed=seed, statuses=statuses)
    if len(statuses) == len(data.causes):
        analysis.examined["check"] = check
    if failed := check.failed(ALPHA):
        yield Notice(
            NOT_CONSTANT,
            f"The intensities change over time for {name_curves(data, failed)} "
            f"({check.evidence(ALPHA)}). This test assumes they are constant, so its "
            f"conclusion may be wrong. {spell_command('check')} shows the size of the "
            "departure, and compares other models.",
        )
    yield from limitations(data, check, ALPHA)


def _of_fit(analysis: Analysis) -> Iterator[Notice]:
    """Warn if another family fits clearly better."""
    fits = analysis.examined["fits"] = fit_families(analysis.data)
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
