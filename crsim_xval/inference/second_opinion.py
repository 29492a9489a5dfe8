"""Test a model's claim of similarity again, at the same margin, with less assumed."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr

from crsim_xval._arrays import Floats
from crsim_xval._text import listing, name_causes, number, p_phrase, pvalue_text
from crsim_xval.data.containers import subjects_of
from crsim_xval.estimands.base import ByLimits
from crsim_xval.estimators.censoring import last_time
from crsim_xval.inference.bootstrap_test import Parametric
from crsim_xval.inference.limits_test import LimitsTest
from crsim_xval.inference.rows import SecondOpinion, Verdict

_PAST_TIES = 1 + 1e-9  # an event at a cut belongs before it, however the cut is rounded


def second_opinion(analysis: Parametric) -> SecondOpinion | None:
    """Judge a claim about intensities in thirds, and any other with no model."""
    estimand = analysis.estimand
    if estimand.room:
        return _in_thirds(analysis, estimand.room)
    other = estimand.assuming_less
    return _with_no_model(analysis, other) if other else None


def _with_no_model(analysis: Parametric, estimand: ByLimits) -> SecondOpinion:
    if obstacle := analysis.risks.obstacle(last_time(analysis.data)):
        message = (
            f"Similarity rests on the model: {obstacle}, so only the model speaks."
        )
        return SecondOpinion("unconfirmed", math.nan, "nonparametric", (), message)
    test = LimitsTest.in_place_of(analysis, estimand)
    pvalues = {test.data.causes[c]: test.pvalue(c, m) for c, m in test.margins.items()}
    return _opinion(analysis, pvalues, test.beyond_margin()[0], ())


def _in_thirds(
    analysis: Parametric, room: Callable[[Floats, Floats, float], Floats]
) -> SecondOpinion:
    samples = subjects_of(analysis.data, "A second opinion")
    start, end = analysis.question.window or (0.0, last_time(analysis.data))
    accrued = [
        (group.times, group.sets.person_time()) for group in analysis.risks.groups
    ]
    breaks = _thirds(accrued, start, end)
    edges = np.array([start, *breaks, end])
    exposure = np.diff([np.interp(edges, *group) for group in accrued])
    exposure = np.where(exposure.min(axis=0) > 0, exposure, np.nan)
    alpha = analysis.question.alpha / (3 * len(analysis.margins))
    pvalues, beyond = {}, []
    for cause, margin in analysis.margins.items():
        times = [s.exit[s.status == cause + 1] for s in samples]
        inside = [t[(t >= start) & (t <= end)] for t in times]
        thirds = [np.searchsorted(edges[1:3] * _PAST_TIES, t) for t in inside]
        events = np.array([np.bincount(third, minlength=3) for third in thirds], float)
        z, name = room(events, exposure, margin), analysis.data.causes[cause]
        pvalues[name] = 1.0 if np.isnan(z).any() else float(ndtr(-z.min()))
        beyond += [name] * bool(np.any(ndtr(z) < alpha))
    return _opinion(analysis, pvalues, beyond, breaks)


def _thirds(
    groups: Sequence[tuple[Floats, Floats]], start: float, end: float
) -> tuple[float, ...]:
    """Return when a third, and two, of the pooled person-time have accrued."""
    knots = np.unique(
        np.concatenate([[start, end], *(t for t, _ in groups)]).clip(start, end)
    )
    accrued = np.sum([np.interp(knots, *group) for group in groups], axis=0)
    accrued -= accrued[0]
    wanted = accrued[-1] * np.array([1, 2]) / 3
    after = np.searchsorted(accrued, wanted / _PAST_TIES).clip(min=1)
    rise = np.maximum(accrued[after] - accrued[after - 1], 1e-300)
    share = (wanted - accrued[after - 1]) / rise
    return tuple(
        (knots[after - 1] + share * (knots[after] - knots[after - 1])).tolist()
    )


def _opinion(
    analysis: Parametric,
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
    tested = f"tested {how}, the {analysis.estimand.compared}"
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
