"""What the studies of the tests by limits share: true contrasts, and who misses them.

A one-sided test at a margin equal to the truth rejects just when that limit misses the
truth. So one run gives the level of both sides.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from _study import GRID

import crsim_xval as cx
from crsim_xval._arrays import Floats
from crsim_xval.inference.limits_test import LimitsTest
from crsim_xval.inference.question import Question

MOST_LEVEL = 0.065
SCALES = {
    "risk at 1": {"scale": "risk", "at": [1], "margin": 0.5},
    "risk at all times": {"scale": "risk", "margin": 0.5},
    "risk ratio": {"scale": "risk-ratio", "margin": 2},
    "time lost": {"scale": "time-lost", "margin": 0.5},
    "hazard ratio": {"scale": "ratio", "model": "cox", "margin": 2},
}


def questions(**options: object) -> dict[str, Question]:
    return {
        name: Question(causes="1", horizon=1, **own, **options)
        for name, own in SCALES.items()
    }


def truths(first: Floats, second: Floats, ratio: float) -> dict[str, Sequence[float]]:
    """Return each scale's largest and smallest true contrast, from risks on GRID."""
    gap = first - second
    values = [
        gap[-1],
        gap,
        np.log(first[-1] / second[-1]),
        gap[:-1].mean(),
        np.log(ratio),
    ]
    assert len(gap) == len(GRID)
    return {
        name: (np.max(v), np.min(v)) for name, v in zip(SCALES, values, strict=True)
    }


def misses(
    data: cx.Data, asked: Mapping[str, Question], truth: Mapping[str, Sequence[float]]
) -> tuple[Floats, LimitsTest | None]:
    """Say, by scale, whether the upper limit is too low and the lower too high."""
    found, shared, test = np.zeros((len(asked), 2)), {}, None
    for row, (name, question) in zip(found, asked.items(), strict=True):
        try:
            own = LimitsTest(data, question, shared)
        except cx.InputError:  # a refusal claims nothing
            continue
        if test:
            own.risks = test.risks
        test = own
        lower, upper = test.compared(0)[1].limits(test.z)
        row[:] = upper.max() < truth[name][0], lower.min() > truth[name][1]
    return found, test
