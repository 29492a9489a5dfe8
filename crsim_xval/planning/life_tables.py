"""The model-free test on many simulated studies at once, at a cost that ignores n.

A study is drawn as a life table: its exits of each kind in many short intervals. The
risks at the intervals' ends get the test's own variance and limits.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.contrasts.risk_limits import RiskDifference
from crsim_xval.estimators.aalen_johansen import greenwood
from crsim_xval.estimators.constant import cumulative_incidence
from crsim_xval.inference.question import Question
from crsim_xval.resampling.design import Design

_INTERVALS = 50
# A walk of k equal steps peaks about 0.5826 sqrt(k) - 0.5 steps above the highest of
# its values at every k-th step (Siegmund 1979, Adv. Appl. Probab. 11:701).
_OVERSHOOT, _OWN_OVERSHOOT = 0.5826, 0.5


def table_times(design: Design, question: Question) -> Floats:
    """Return the ends of the intervals, which are shorter where exits are dense."""
    end = question.at[-1] if question.at else design.horizon
    assert end is not None
    fine = np.append(0, np.geomspace(1e-12 * end, end, 2000))
    gone = cumulative_incidence(1, design.exit_rates.sum(axis=1)[:, None], fine)
    progress = fine / end + (gone / gone[:, -1:]).mean(axis=0)
    times = np.interp(np.linspace(0, 2, _INTERVALS + 1)[:-1], progress, fine)
    return np.union1d(times, question.at or [end])


def draw_tables(
    design: Design, n: Sequence[int], times: Floats, size: int, rng: np.random.Generator
) -> Ints:
    """Return exits, shape (groups, size, causes + 1, intervals); dropout is last."""
    tables = []
    for rates, subjects in zip(design.exit_rates, n, strict=True):
        risks = cumulative_incidence(rates[:, None], rates.sum(), times)
        chances = np.maximum(np.diff(risks, prepend=0), 0)
        # The last outcome, staying to the end, takes up the rest of the chance.
        exits = rng.multinomial(subjects, np.append(chances * (1 - 1e-12), 0), size)
        tables.append(exits[:, :-1].reshape(size, *chances.shape))
    return np.array(tables)


def decide_tables(
    exits: Ints,
    n: Sequence[int],
    times: Floats,
    margins: Mapping[int, float],
    question: Question,
) -> Bools:
    """Say whether each tested cause (a row) is shown similar in each run."""
    sizes = np.array(n, dtype=float)[:, None, None]
    events, dropouts = exits[:, :, :-1].sum(axis=2), exits[:, :, -1]
    left = sizes - np.cumsum(events + dropouts, axis=-1)
    # Who drops out is at risk for half the interval.
    at_risk = np.maximum(left + events + dropouts / 2, 0.5)
    hazard = events / at_risk
    after = np.cumprod(1 - hazard, axis=-1)
    before = np.concatenate([np.ones_like(after[..., :1]), after[..., :-1]], axis=-1)
    step = np.maximum.accumulate(
        np.where(left > 0, after / np.maximum(left, 1), 0), axis=-1
    )
    # The test refuses a group that runs out of subjects, unless by events alone.
    is_identified = ((left[..., -1] > 0) | ~dropouts.any(axis=-1)).all(axis=0)

    compared = np.isin(times, question.at) if question.at else slice(None)
    similar = []
    for cause, margin in margins.items():
        own = exits[:, :, cause] / at_risk
        rises = before * own
        risk = np.minimum(np.cumsum(rises, axis=-1), 1)
        variance = np.maximum(greenwood(risk, own, hazard, before, at_risk), 0)
        columns = (values[..., compared] for values in (risk, variance, step))
        reach = RiskDifference(*columns, size=sizes).reach(question.z)  # type: ignore[misc]
        if not question.at:
            reach += _peak_between_ends(rises, step)
        similar.append(is_identified & (reach.max(axis=-1) < margin))
    return np.array(similar)


def _peak_between_ends(rises: Floats, step: Floats) -> Floats:
    """Return how far the difference in risk typically peaks within each interval."""
    variance = (rises * step).sum(axis=0)
    usual_step = variance / np.maximum(rises.sum(axis=0), 1e-300)
    return np.asarray(
        np.maximum(_OVERSHOOT * np.sqrt(variance) - _OWN_OVERSHOOT * usual_step, 0)
    )
