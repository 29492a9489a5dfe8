"""Test a model's claim of similarity again, at the same margin, with less assumed."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from crsim_xval._arrays import Floats
from crsim_xval._text import listing, name_causes, number, p_phrase, pvalue_text
from crsim_xval.data.containers import Sample, subjects_of
from crsim_xval.estimators.censoring import last_time
from crsim_xval.estimators.constant import lower_intensity
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.rows import SecondOpinion, Verdict

_DECILES = np.arange(1, 11)
_PAST_TIES = 1 + 1e-9  # an event at a cut belongs before it, however the cut is rounded


def second_opinion(analysis: Analysis) -> SecondOpinion:
    """Judge a claim about risks with no model, and one about intensities in thirds."""
    if analysis.question.scale == "incidence":
        return _of_risks(analysis)
    return _of_intensities(analysis)


def _of_risks(analysis: Analysis) -> SecondOpinion:
    risks, question, end = analysis.risks, analysis.question, last_time(analysis.data)
    if obstacle := risks.obstacle(end):
        message = (
            f"Similarity rests on the model: {obstacle}, so only the model speaks."
        )
        return SecondOpinion("unconfirmed", math.nan, "nonparametric", (), message)

    # Ten looks at each cause share alpha, so that chance seldom contradicts.
    z = -float(ndtri(question.alpha / (len(_DECILES) * len(analysis.margins))))
    pvalues, beyond = {}, []
    for cause, margin in analysis.margins.items():
        name, (_, steps) = analysis.data.causes[cause], risks.steps(cause, end)
        _, pvalues[name] = steps.bound_and_pvalue(question.z, margin)
        times = np.sort(
            np.concatenate([s.exit[s.status == cause + 1] for s in risks.samples])
        )
        if len(times):
            looks = times[-(-len(times) * _DECILES // 10) - 1]
            beyond += [name] * bool(risks.at(cause, looks).reach(-z).max() > margin)
    return _opinion(analysis, pvalues, beyond, ())


def _of_intensities(analysis: Analysis) -> SecondOpinion:
    samples = subjects_of(analysis.data, "A second opinion")
    start, end = analysis.question.window or (0.0, last_time(analysis.data))
    breaks = _thirds(samples, start, end)
    edges = np.array([start, *breaks, end])
    exposure = np.array(
        [
            np.diff(
                [np.sum(np.clip(edge, s.entry, s.exit) - s.entry) for edge in edges]
            )
            for s in samples
        ]
    )
    alpha = analysis.question.alpha / (3 * len(analysis.margins))
    pvalues, beyond = {}, []
    for cause, margin in analysis.margins.items():
        times = [s.exit[s.status == cause + 1] for s in samples]
        inside = [t[(t >= start) & (t <= end)] for t in times]
        thirds = [np.searchsorted(edges[1:3] * _PAST_TIES, t) for t in inside]
        events = np.array([np.bincount(third, minlength=3) for third in thirds], float)
        z = _room(events, exposure, margin, analysis.scale.is_ratio)
        name = analysis.data.causes[cause]
        pvalues[name] = 1.0 if np.isnan(z).any() else float(ndtr(-z.min()))
        beyond += [name] * bool(np.any(ndtr(z) < alpha))
    return _opinion(analysis, pvalues, beyond, breaks)


def _thirds(samples: tuple[Sample, ...], start: float, end: float) -> tuple[float, ...]:
    """Return when a third, and two, of the pooled person-time have accrued."""
    entries, exits = (
        np.sort(np.concatenate([getattr(s, side) for s in samples]).clip(start, end))
        for side in ("entry", "exit")
    )
    knots = np.concatenate([entries, exits])
    order = np.argsort(knots, kind="stable")
    knots, at_risk = knots[order], np.cumsum(np.where(order < len(entries), 1, -1))
    accrued = np.append(0, np.cumsum(at_risk[:-1] * np.diff(knots)))
    wanted = accrued[-1] * np.array([1, 2]) / 3
    before = np.maximum(np.searchsorted(accrued, wanted / _PAST_TIES) - 1, 0)
    cuts = knots[before] + (wanted - accrued[before]) / np.maximum(at_risk[before], 1)
    return tuple(cuts.tolist())


def _room(events: Floats, exposure: Floats, margin: float, is_ratio: bool) -> Floats:
    """Return the score statistics for lying inside the margin, or NaN with no data.

    The first row takes the first group as the higher, and the second the second.
    """
    exposure = np.where(exposure.min(axis=0) > 0, exposure, np.nan)
    others, their_time = events[::-1], exposure[::-1]
    if is_ratio:
        share = margin * exposure / (margin * exposure + their_time)
        total = np.where(events + others > 0, events + others, np.nan)
        return (total * share - events) / np.sqrt(total * share * (1 - share))
    low = lower_intensity(events, others, exposure + their_time, margin)
    error = np.sqrt((low + margin) / exposure + low / their_time)
    return (margin - events / exposure + others / their_time) / error


def _opinion(
    analysis: Analysis,
    pvalues: dict[str, float],
    beyond: list[str],
    breaks: tuple[float, ...],
) -> SecondOpinion:
    alpha, pvalue = analysis.question.alpha, max(pvalues.values())
    evidence = p_phrase(pvalue_text(pvalue, alpha))
    how = "with no model"
    if breaks:
        cuts = listing(map(number, breaks))
        how = f"in each third of the person-time (cut at {cuts})"
    tested = f"tested {how}, the {analysis.scale.compared}"
    verdict: Verdict
    if pvalue < alpha:
        verdict = "confirmed"
        message = (
            f"Similarity is confirmed with less assumed: {tested} are within the "
            f"margin too ({evidence})."
        )
    elif beyond:
        verdict = "contradicted"
        message = (
            f"The data contradict the model's claim of similarity: {tested} of "
            f"{name_causes(beyond)} differ at some time by more than the margin, and "
            "by more than chance explains."
        )
    else:
        verdict = "unconfirmed"
        open_causes = name_causes([name for name, p in pvalues.items() if p >= alpha])
        message = (
            f"Similarity rests on the model: {tested} of {open_causes} are not "
            f"shown to be within the margin ({evidence})."
        )
    test = "thirds" if breaks else "nonparametric"
    return SecondOpinion(verdict, pvalue, test, breaks, message)
