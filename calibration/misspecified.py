"""What the paper's test does when the intensities are not constant.

Prints a table of docs/variants.md:

    python calibration/misspecified.py [--runs 2000] [--jobs 1]
"""

import argparse
from functools import partial

import numpy as np
from _study import GRID, generate, header, rates, row, steps, weibull

import crsim_xval as cx
from crsim_xval._arrays import Floats
from crsim_xval.diagnostics.constancy import formal_check

N, MARGIN, RIVAL = 400, 0.4, weibull(0.3)
# The first cause in either group. Each is constant before and after time 0.5.
TRUTHS = {
    "constant, the same": (steps(0.7, 0.7), steps(0.7, 0.7)),
    "falling, the same": (steps(1.0, 0.4), steps(1.0, 0.4)),
    "falling, a margin apart throughout": (steps(1.0, 0.4), steps(1.4, 0.8)),
    "a margin apart late only": (steps(0.7, 0.7), steps(0.7, 1.1)),
    "crossing, a margin apart late": (steps(0.9, 0.5), steps(0.6, 0.9)),
}


def judge(truth: tuple[Floats, Floats], rng: np.random.Generator) -> list[bool]:
    data = generate([(hazard, RIVAL) for hazard in truth], N, False, rng)
    test = partial(cx.similarity_test, data, MARGIN, causes="1", rng=rng)
    papers = test(method="analytic").similar
    fails = formal_check(data, seed=int(rng.integers(2**31))).pvalue < 0.05
    piecewise = test(model="piecewise", breaks=[0.5], n_resamples=200).similar
    return [papers, fails, papers and not fails, piecewise]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    header(
        "true intensities",
        "largest difference",
        "paper's test: similar",
        "check fails",
        "similar, with no warning",
        "piecewise: similar",
    )
    for name, truth in TRUTHS.items():
        gap = np.abs(np.diff(truth[0] - truth[1])).max() / GRID[1]
        shares = rates(partial(judge, truth), name, args.runs, args.jobs)
        row(name, f"{gap:.2f}", *shares)


if __name__ == "__main__":
    main()
