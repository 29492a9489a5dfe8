"""Tests by limits on many simulated studies at once, at a cost that ignores n.

A study is drawn as a life table: its exits of each kind in about 50 intervals. That
table of risk sets gets the tests' own variances and limits.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import expit

from crsim_xval._arrays import Bools, Floats
from crsim_xval.contrasts.limits import Limits
from crsim_xval.contrasts.newcombe import RiskDifference
from crsim_xval.estimands import hazard_ratio, risk, risk_ratio, time_lost
from crsim_xval.estimators.aalen_johansen import greenwood
from crsim_xval.inference.question import Question
from crsim_xval.planning.expected import Intervals
from crsim_xval.planning.pvalue_limits import Range

# A walk of k equal steps peaks about 0.5826 sqrt(k) - 0.5 steps above the highest of
# its values at every k-th step (Siegmund 1979, Adv. Appl. Probab. 11:701).
_OVERSHOOT, _OWN_OVERSHOOT = 0.5826, 0.5
_NEWTON_STEPS = 20


class LifeTables:
    """Stands in for a `RiskPair`. Arrays have the shape (groups, runs, intervals)."""

    def __init__(
        self,
        intervals: Intervals,
        n: Sequence[int],
        runs: int,
        rng: np.random.Generator,
    ) -> None:
        self.intervals, chances = intervals, intervals.chances()
        drawn = [
            rng.multinomial(size, own.ravel() / own.sum(), runs).T.reshape(
                *own.shape, runs
            )
            for size, own in zip(n, chances, strict=True)
        ]
        exits = np.moveaxis(np.array(drawn, dtype=float), (1, 3), (0, 2))
        self.events, self.all_events = exits[:-1], exits[:-1].sum(axis=0)
        self.present = (self.all_events + exits[-1])[..., ::-1].cumsum(-1)[..., ::-1]
        self.at_risk, self.size = self.present.clip(min=1), self.present[..., :1]
        self.hazard = self.all_events / self.at_risk
        self.surviving = np.ones_like(self.hazard)
        self.surviving[..., 1:] = np.cumprod(1 - self.hazard[..., :-1], axis=-1)
        steps = np.where(self.present, self.surviving / self.at_risk, 0)
        self.step = np.maximum.accumulate(steps, axis=-1)
        # The test refuses a group that runs out of subjects, unless by events alone.
        is_known = (self.present[..., -1] > 0) | ~exits[-1].any(axis=-1)
        self.is_identified: Bools = is_known.all(axis=0)

    def at(self, causes: list[int], times: Floats | None = None) -> RiskDifference:
        """Return the risk of these causes, at `times` or after every interval."""
        own = self.events[causes].sum(axis=0) / self.at_risk
        risks = np.cumsum(self.surviving * own, axis=-1).clip(max=1)
        variance = greenwood(risks, own, self.hazard, self.surviving, self.at_risk)
        every = RiskDifference(risks, variance.clip(min=0), self.step, self.size)
        if times is None:
            return every
        return every.take(np.searchsorted(self.intervals.times, times, "right") - 1)


def _risks(tables: Any, causes: Any, question: Question) -> Range:
    estimand: Any = question.estimand
    if question.at or not estimand.is_throughout:
        times = np.array(question.at or tables.intervals.times[-1:])
        contrast: Limits = estimand.contrast(tables, causes, times)
        return contrast.limits(question.z)
    every = tables.at(causes)
    lower, upper = every.limits(question.z)
    # The difference typically peaks this far beyond its values at the intervals' ends.
    rises = np.diff(every.risk, prepend=0)
    variance = (rises * tables.step).sum(axis=0)
    usual_step = variance / (rises.sum(axis=0) + 1e-300)
    peak = _OVERSHOOT * np.sqrt(variance) - _OWN_OVERSHOOT * usual_step
    peak = peak.clip(min=0) * (1 - tables.intervals.moments**-0.5)
    return lower - peak, upper + peak


def _time_lost(tables: LifeTables, causes: list[int], question: Question) -> Range:
    """Apply the delta method to each interval's multinomial exits."""
    span = tables.intervals.times[-1]
    remaining = 1 - tables.intervals.times / span
    own = tables.events[causes].sum(axis=0) / tables.at_risk
    gain = tables.surviving * remaining
    areas = np.cumsum(gain * own, axis=-1)
    mean, later = areas[..., -1:], areas[..., -1:] - areas
    odds = tables.all_events / np.maximum(tables.at_risk - tables.all_events, 1)
    terms = gain * own * (gain * (1 - own) - 2 * later) + later**2 * odds
    variance = (terms / tables.at_risk).sum(axis=-1, keepdims=True).clip(min=0)
    step = (tables.step * remaining).max(axis=-1, keepdims=True)
    share = time_lost.MeanRisks(mean.clip(max=1), variance, step, tables.size)
    lower, upper = share.limits(question.z)
    return span * lower, span * upper


def _cox(tables: LifeTables, causes: list[int], question: Question) -> Range:
    """Maximise the partial likelihood, with each interval's risk set at its middle."""
    own = tables.events[causes].sum(axis=0)
    events, rivals = own.sum(axis=0), tables.all_events - own
    gone = own * (1 - 1 / events.clip(min=1)) + rivals * (
        1 - 1 / tables.intervals.moments
    )
    first, second = np.log(tables.present - gone / 2 + 1e-300)
    log_ratio = np.zeros((len(events), 1))
    for _ in range(_NEWTON_STEPS):
        chance = expit(log_ratio + first - second)
        information = (events * chance * (1 - chance)).sum(-1, keepdims=True) + 1e-100
        step = (own[0] - events * chance).sum(-1, keepdims=True) / information
        log_ratio += step.clip(-1, 1)
        if np.abs(step).max() < 1e-6:
            break
    half_width = question.z / np.sqrt(information)
    return log_ratio - half_width, log_ratio + half_width


# By exact class: any other estimand takes the general route.
TABLE_LIMITS: dict[type, Callable[[LifeTables, list[int], Question], Range]] = {
    risk.Risk: _risks,
    risk_ratio.RelativeRisk: _risks,
    time_lost.TimeLost: _time_lost,
    hazard_ratio.HazardRatio: _cox,
}
