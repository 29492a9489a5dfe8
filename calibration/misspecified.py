"""What the tests that assume constant intensities do when that is wrong.

Prints two tables of docs/validation.md, and exits with 1 if a bound is missed:

    python calibration/misspecified.py [--runs 2000] [--jobs 1]
"""

from functools import partial
from typing import Any

import numpy as np
from _study import GRID, generate, header, options, pulse, rates, row, steps, weibull

import crsim_xval as cx
from crsim_xval._arrays import Floats

N, MARGIN, RIVAL = 400, 0.4, weibull(0.3)
MOST_UNWARNED, LASTING = 0.10, 0.4
FLAT = weibull(0.6)
# The first cause in either group.
INTENSITIES = {
    "constant, the same": (FLAT, FLAT),
    "falling, the same": (steps(1.0, 0.4), steps(1.0, 0.4)),
    "falling, apart throughout": (steps(1.0, 0.4), steps(1.4, 0.8)),
    "apart in the last half": (steps(0.7, 0.7), steps(0.7, 1.1)),
    "crossing, apart in the last half": (steps(0.9, 0.5), steps(0.6, 0.9)),
    "apart in the first 40%": (FLAT, pulse(0.6, MARGIN, 0, 0.4)),
    "apart in the middle 40%": (FLAT, pulse(0.6, MARGIN, 0.3, 0.7)),
    "apart in the last 40%": (FLAT, pulse(0.6, MARGIN, 0.6, 1)),
    "apart in the first 30%": (FLAT, pulse(0.6, MARGIN, 0, 0.3)),
    "apart in the last 30%": (FLAT, pulse(0.6, MARGIN, 0.7, 1)),
}
RISKS = {
    "crossing mildly": (steps(0.75, 0.45), steps(0.45, 0.75)),
    "crossing sharply": (steps(0.9, 0.3), steps(0.3, 0.9)),
}
COLUMNS = ("similar", "and the check passes", "and no warning", "contradicted")


def risk(hazard: Floats) -> Floats:
    surviving = np.exp(-(hazard + RIVAL))
    return np.cumsum(np.diff(hazard) * (surviving[1:] + surviving[:-1]) / 2)


def judge(
    truth: tuple[Floats, Floats], question: dict[str, Any], rng: np.random.Generator
) -> list[bool]:
    data = generate([(hazard, RIVAL) for hazard in truth], N, False, rng)
    result = cx.similarity_test(data, causes="1", rng=rng, **question)
    codes = {warning.code for warning in result.warnings}
    return [
        result.similar,
        result.similar and "non-constant-intensities" not in codes,
        result.similar and not codes,
        "model-contradicted" in codes,
    ]


def main() -> int:
    args, is_missed = options(__doc__), False
    header("true intensities", "share of follow-up a margin apart", *COLUMNS)
    for name, truth in INTENSITIES.items():
        gap = np.abs(np.diff(truth[0] - truth[1])) / GRID[1]
        apart = round(float(np.mean(gap > 0.999 * MARGIN)), 3)
        question = {"margin": MARGIN, "method": "analytic"}
        shares = rates(partial(judge, truth, question), name, args.runs, args.jobs)
        row(name, f"{apart:.0%}", *shares)
        is_missed |= apart >= LASTING and shares[2] > MOST_UNWARNED

    header("true intensities", "largest difference in risk, the margin", *COLUMNS)
    for name, truth in RISKS.items():
        margin = float(np.abs(risk(truth[0]) - risk(truth[1])).max())
        question = {"margin": margin, "scale": "incidence", "n_resamples": 500}
        shares = rates(partial(judge, truth, question), name, args.runs // 4, args.jobs)
        row(name, f"{margin:.3f}", *shares)
        is_missed |= shares[2] > MOST_UNWARNED
    return int(is_missed)


if __name__ == "__main__":
    raise SystemExit(main())
