"""The true value of what a test compares, under a design."""

from dataclasses import replace
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.contrasts.incidence import widest_gap
from crsim_xval.data.containers import Data, from_samples
from crsim_xval.data.limits import MAX_SUBJECTS
from crsim_xval.errors import InputError
from crsim_xval.estimands.base import Estimand
from crsim_xval.estimators.constant import cumulative_incidence
from crsim_xval.inference.analysis import ANY, Analysis
from crsim_xval.inference.limits_test import LimitsTest
from crsim_xval.inference.prepare import prepare
from crsim_xval.inference.question import Question
from crsim_xval.inference.rows import Cause
from crsim_xval.messages.doors import spell
from crsim_xval.planning.expected import expected_events, fine_intervals
from crsim_xval.planning.pvalue_limits import time_moments
from crsim_xval.planning.runs import Claim, planned_follow_up, rows_of
from crsim_xval.resampling.design import Design

_ROUNDING = 1e-12  # 0.001 - 0.0008 falls just short of 0.0002
# Shares of the margin: above the error of a truth on a grid, and its noise around 0.
_GRID_ERROR, _NOISE = 1e-3, 1e-7


def expected_analysis(design: Design, question: Question) -> Analysis:
    """Put the question to the design itself, so that the test refuses what it would."""
    unit = design.pilot and design.pilot.time_unit
    about: dict[str, Any] = {"groups": ("1", "2"), "causes": design.causes}
    about |= {"horizon": design.horizon, "time_unit": unit, "is_ordered": True}
    if not question.is_by_limits:
        events, n = np.zeros((2, len(design.causes)), np.int64), np.ones(2, np.int64)
        counts = Data(n=n, events=events, exposure=time_at_risk(design), **about)
        return prepare(counts, replace(question, censoring="exponential"))
    intervals, end = fine_intervals(design, question.at), sum(design.accrual or ())
    if question.estimand.is_of_risks and intervals.times[-1] >= end > 0:
        raise InputError(
            f"The study ends at {end:g}, so no one is followed to the last time "
            f"compared. Give an earlier {spell('horizon')}, or a longer "
            f"{spell('follow_up')}."
        )
    return prepare(from_samples(intervals.samples(), **about), question)


def claims_of(design: Design, analysis: Analysis) -> list[Claim]:
    """Return what the test must show, each with its truth."""
    claims = [
        Claim(design.causes[cause], [cause], margin, analysis.sides[cause])
        for cause, margin in analysis.margins.items()
    ]
    if together := analysis.question.any_event:
        claims.append(Claim(ANY, list(analysis.margins), together, claims[0].side))
    for claim in claims if analysis.estimand.is_ratio else ():
        if min(expected_events(design, claim.causes, (MAX_SUBJECTS,) * 2)) < 1:
            raise InputError(
                f"Cause {claim.name} never happens in a group, or next to never, so no "
                f"ratio can show similarity. Leave it out of {spell('causes')}, or use "
                "another scale."
            )
    if not isinstance(analysis, LimitsTest):
        return [_of_intensities(design, analysis.estimand, claim) for claim in claims]
    rows = rows_of(analysis)
    return [_of_row(rows[claim.name], analysis.estimand, claim) for claim in claims]


def unclaimed_sum(design: Design, analysis: Analysis) -> Claim | None:
    """Hold the causes together against the largest margin, if they have none."""
    if analysis.question.any_event or not (causes := analysis.merged):
        return None
    margin, side = max(analysis.margins.values()), analysis.sides[causes[0]]
    claim = Claim(ANY, list(causes), margin, side)
    if isinstance(analysis, LimitsTest) and (row := analysis.any_event(0)):
        return _of_row(row, analysis.estimand, claim)
    return _of_intensities(design, analysis.estimand, claim)


def _of_row(row: Cause, estimand: Estimand, claim: Claim) -> Claim:
    """Take the truth from the test's own estimate, on every possible subject."""
    bound = estimand.to_distance(claim.margin)
    room = bound - estimand.to_distance(row.statistic)
    truth = row.statistic if claim.side == "two-sided" else row.estimate
    truth = 0.0 if abs(truth) < _NOISE * claim.margin else truth
    return replace(claim, truth=truth, room=room if room > _GRID_ERROR * bound else 0)


def _of_intensities(design: Design, estimand: Estimand, claim: Claim) -> Claim:
    margin, rates, end = claim.margin, design.exit_rates[:, :-1], design.horizon or 0
    own, exposure = rates[:, claim.causes].sum(axis=1), time_at_risk(design)
    # The null spreads the groups apart, which matters if they are near 0.
    values, variances = own, (own + margin / 4) / exposure
    if estimand.is_of_risks:
        gap, time = widest_gap(own, total := rates.sum(axis=1), end)
        values = cumulative_incidence(own, total, time if abs(gap) > _ROUNDING else end)
        variances = values * (1 - values) + margin / 4
    low, high = sorted(values.tolist())
    truth, size = high - low, high
    if estimand.is_ratio:
        truth, size, variances = high / low, margin, 1 / (own * exposure)
    is_inside = truth < margin - min(_ROUNDING * size, margin / 2)
    room = (estimand.to_distance(margin) - estimand.to_distance(truth)) * is_inside
    return replace(claim, truth=truth, room=room, variance=float(variances.sum()))


def time_at_risk(design: Design) -> Floats:
    """Return each group's mean person-time a subject, under constant intensities."""
    hazard, left, _ = time_moments(design.exit_rates, planned_follow_up(design))
    return np.asarray(left[0] / hazard)
