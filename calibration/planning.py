"""Hold the shortcuts of `power` against the literal route.

Prints the tables of docs/planning.md, and exits with 1 if a bound is missed:

    python calibration/planning.py [--runs 1000]
"""

import argparse
import math
import sys

import numpy as np

import crsim_xval as cx
from crsim_xval.model.censoring import CensoringLaw
from crsim_xval.model.design import make_design
from crsim_xval.planning.decisions import fit_nulls
from crsim_xval.planning.lattice import lattice_limits
from crsim_xval.planning.runs import Study, decide_block, draw_block
from crsim_xval.planning.screen import pvalue_limits
from crsim_xval.similarity.analytic import analytic_pvalue
from crsim_xval.similarity.question import Question

MOST_BIAS = 0.01
NAMES = {pvalue_limits: "skewed normal", lattice_limits: "sum over counts"}
PAPER = [[0.001, 0.0015], [0.0008, 0.0026]]
COMMON = [[0.5, 0.3], [0.6, 0.3]]
# Intensities, sizes, the first cause's margin, horizon and dropout.
DESIGNS = {
    "the paper's size": (PAPER, (200, 200), 0.001, 90, 0),
    "2 events a group": (PAPER, (25, 25), 0.003, 90, 0),
    "no censoring": (COMMON, (20, 60), 0.45, None, 0),
    "8 subjects a group": (COMMON, (8, 8), 0.9, 2, 0),
    "rare events, dropout": (PAPER, (60, 90), 0.002, 90, 0.01),
    "heavy dropout, no horizon": (COMMON, (20, 20), 0.8, None, 1),
    "unequal dropout": (COMMON, (100, 50), 0.4, 2, (0.1, 0.6)),
    "dropout, 8 subjects a group": (COMMON, (8, 8), 1.1, 2, 0.5),
}


def paired_decisions(design: tuple, runs: int) -> np.ndarray:
    """Decide the same simulated subjects by `similarity_test`, and as `power` does."""
    intensities, n, margin, horizon, dropout = design
    literal, exits, exposure = [], [], []
    for seed in range(runs):
        data = cx.simulate(
            intensities, n, horizon=horizon, censoring_rate=dropout, rng=seed
        )
        literal.append(
            cx.similarity_test(data, margin, causes="1", rng=seed, check=False).similar
        )
        left = [
            np.sum((sample.status == 0) & (sample.exit != horizon))
            for sample in data.samples
        ]
        exits.append(np.column_stack([data.events, left]))
        exposure.append(data.exposure)
    study = Study(
        make_design(intensities, horizon, dropout), n, {0: margin}, Question(margin)
    )
    (fast,) = decide_block(study, np.array(exits), np.array(exposure), 1, 0)
    return np.array([literal, fast], dtype=float)


def random_null(rng: np.random.Generator) -> tuple:
    """Return the arguments of the limits, for one data set of a random design."""

    def spread(low: float, high: float) -> float:
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    n = rng.permutation(spread(20, 3000) * np.array([1, rng.choice([1, 2, 10])]))
    n, horizon = n.astype(int), None if rng.random() < 0.2 else 1.0
    rates = [spread(0.002, 4), rng.integers(2) * spread(0.002, 4)]
    design = make_design(rates * rng.lognormal(0, 0.4, (2, 2)), horizon, 0)
    seed = int(rng.integers(2**31))
    events, exposure = draw_block(Study(design, tuple(n), {}, Question(1)), 1, seed, 0)
    counts = events[0, :, 0]
    error = math.sqrt(((counts + 1) / exposure[0] ** 2).sum())
    observed = abs(counts / exposure[0] @ [1, -1])
    margin = max(observed + error * rng.uniform(-0.5, 4), error / 20)
    null, others, statistic = fit_nulls(events, exposure, 0, margin)
    return null, others, horizon, n, statistic


def check_limits(cases: int) -> bool:
    rng, shares = np.random.default_rng(1), {pvalue_limits: [], lattice_limits: []}
    for _ in range(cases):
        null, others, horizon, n, observed = arguments = random_null(rng)
        truth, laws = np.stack([null[0], others[0]], -1), [CensoringLaw.fixed(horizon)]
        pvalue = analytic_pvalue(truth, 0, laws * 2, n, observed[0])
        for limits, used in shares.items():
            (lower,), (upper,) = limits(*arguments)
            if pvalue is not None and pvalue < 0.5 and (lower, upper) != (0, 1):
                used.append(abs(2 * pvalue - lower - upper) / (upper - lower))
    print("| limits | p-values | outside | largest share of the allowance used |")
    print("| --- | ---: | ---: | ---: |")
    for limits, used in shares.items():
        outside = sum(share > 1 for share in used)
        print(f"| {NAMES[limits]} | {len(used):,} | {outside} | {max(used):.2f} |")
    return all(max(used) <= 1 for used in shares.values())


def check_decisions(runs: int) -> bool:
    print("\n| design | literal | fast | error of the difference | decisions differ |")
    print("| --- | ---: | ---: | ---: | ---: |")
    passed = True
    for name, design in DESIGNS.items():
        literal, fast = paired_decisions(design, runs)
        error = np.std(fast - literal) / math.sqrt(runs)
        print(
            f"| {name} | {literal.mean():.4f} | {fast.mean():.4f} | {error:.4f} "
            f"| {np.mean(fast != literal):.2%} |",
            flush=True,
        )
        if min(design[1]) >= 20 or not np.any(design[4]):  # otherwise `power` warns
            passed &= abs(np.mean(fast - literal)) <= MOST_BIAS + 2 * error
    return passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="for each design")
    runs = parser.parse_args().runs
    sys.exit(not all([check_limits(5 * runs), check_decisions(runs)]))
