"""The true value of what a test compares, and roughly how well one study knows it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.contrasts.incidence import widest_gap
from crsim_xval.data.containers import Data, from_samples
from crsim_xval.errors import InputError
from crsim_xval.estimators.constant import cumulative_incidence
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.limits_test import LimitsTest
from crsim_xval.inference.prepare import prepare
from crsim_xval.inference.question import Question
from crsim_xval.messages.doors import spell
from crsim_xval.planning.expected import fine_intervals
from crsim_xval.planning.pvalue_limits import time_moments
from crsim_xval.planning.runs import Claim, planned_follow_up, rows_of
from crsim_xval.resampling.design import Design

_ROUNDING = 1e-12  # 0.001 - 0.0008 falls just short of 0.0002
_GRID_ERROR = 1e-3  # a share of the margin, above the error of a truth on a grid


@dataclass(frozen=True)
class Truth:
    """A claim's true contrast. `room` is its distance inside the margin, or else 0.

    `variance` is that of the distance with one subject a group, if a formula gives it.
    """

    difference: float
    room: float
    variance: float | None = None


def expected_analysis(design: Design, question: Question) -> Analysis:
    """Put the question to the design itself, so that the test refuses what it would."""
    names: dict[str, Any] = {
        "groups": ("1", "2"),
        "causes": design.causes,
        "horizon": design.horizon,
    }
    names["time_unit"] = design.pilot and design.pilot.time_unit
    if not question.is_by_limits:
        events = np.zeros((2, len(design.causes)), dtype=np.int64)
        counts = Data(
            n=np.ones(2, np.int64),
            events=events,
            exposure=time_at_risk(design),
            **names,
        )
        return prepare(counts, question)
    intervals = fine_intervals(design, question.at)
    if (
        design.accrual
        and question.estimand.is_of_risks
        and intervals.times[-1] >= sum(design.accrual)
    ):
        raise InputError(
            f"The study ends at {sum(design.accrual):g}, so no one is followed to the "
            f"last time compared. Give an earlier {spell('horizon')}, or a longer "
            f"{spell('follow_up')}."
        )
    return prepare(
        from_samples(intervals.samples(), **names, is_ordered=True), question
    )


def truths(design: Design, analysis: Analysis, claims: list[Claim]) -> dict[str, Truth]:
    """Return each claim's truth. A test by limits finds it from all possible exits."""
    if not isinstance(analysis, LimitsTest):
        return {
            claim.name: _of_intensities(design, analysis, claim) for claim in claims
        }
    rows, as_distance, found = rows_of(analysis), analysis.estimand.to_distance, {}
    for claim in claims:
        row, bound = rows[claim.name], as_distance(claim.margin)
        room = bound - as_distance(row.statistic)
        difference = row.statistic if claim.side == "two-sided" else row.estimate
        room = room if room > _GRID_ERROR * bound else 0
        found[claim.name] = Truth(difference + 0, room)  # never -0
    return found


def _of_intensities(design: Design, analysis: Analysis, claim: Claim) -> Truth:
    estimand, margin, rates = analysis.estimand, claim.margin, design.exit_rates
    own, exposure = rates[:, claim.causes].sum(axis=1), time_at_risk(design)
    # The null spreads the groups apart, which matters if they are near 0.
    values, variances = own, (own + margin / 4) / exposure
    if estimand.is_of_risks:
        total = rates[:, :-1].sum(axis=1)
        gap, time = widest_gap(own, total, design.horizon or math.inf)
        values = cumulative_incidence(
            own, total, time if abs(gap) > _ROUNDING else design.horizon or 0
        )
        variances = values * (1 - values) + margin / 4
    low, high = sorted(values.tolist())
    difference, size = high - low, high
    if estimand.is_ratio:
        difference, size, variances = high / low, margin, 1 / (own * exposure)
    room = estimand.to_distance(margin) - estimand.to_distance(difference)
    is_null = difference >= margin - min(_ROUNDING * size, margin / 2)
    return Truth(difference, 0 if is_null else room, float(variances.sum()))


def time_at_risk(design: Design) -> Floats:
    """Return each group's mean person-time a subject, under constant intensities."""
    hazard, left, _ = time_moments(design.exit_rates, planned_follow_up(design))
    return np.asarray(left[0] / hazard)
