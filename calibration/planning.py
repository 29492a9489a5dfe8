"""Hold the shortcuts of `power` against the literal route.

Prints the tables of docs/validation.md, and exits with 1 if a bound is missed:

    python calibration/planning.py [--runs 1000]
"""

import argparse
import math
import sys

import numpy as np

import crsim_xval as cx
from crsim_xval.data.containers import Sample
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.estimators.constant import fit_at_difference
from crsim_xval.inference.question import Question
from crsim_xval.planning.lattice import lattice_limits
from crsim_xval.planning.life_tables import decide_tables, table_times
from crsim_xval.planning.pvalue_limits import edgeworth_limits
from crsim_xval.planning.runs import Study, decide_block, draw_block
from crsim_xval.resampling.analytic import analytic_pvalue
from crsim_xval.resampling.design import make_design

MOST_BIAS = 0.01
NAMES = {edgeworth_limits: "skewed normal", lattice_limits: "sum over counts"}
PAPER = [[0.001, 0.0015], [0.0008, 0.0026]]
COMMON = [[0.5, 0.3], [0.6, 0.3]]
EQUAL = [[0.07, 0.01], [0.07, 0.01]]
EARLY = [[1.0, 2.0], [0.75, 1.5]]  # the risks differ most early, and end up equal
RATIO, RISK = {"scale": "ratio"}, {"scale": "incidence"}
FREE = {**RISK, "model": "nonparametric"}
# Intensities, sizes, the first cause's margin, horizon, dropout and the test's options.
DESIGNS = {
    "the paper's size": (PAPER, (200, 200), 0.001, 90, 0, {}),
    "2 events a group": (PAPER, (25, 25), 0.003, 90, 0, {}),
    "no censoring": (COMMON, (20, 60), 0.45, None, 0, {}),
    "8 subjects a group": (COMMON, (8, 8), 0.9, 2, 0, {}),
    "rare events, dropout": (PAPER, (60, 90), 0.002, 90, 0.01, {}),
    "heavy dropout, no horizon": (COMMON, (20, 20), 0.8, None, 1, {}),
    "unequal dropout": (COMMON, (100, 50), 0.4, 2, (0.1, 0.6), {}),
    "dropout, 8 subjects a group": (COMMON, (8, 8), 1.1, 2, 0.5, {}),
    "ratio": (COMMON, (200, 300), 1.6, 2, 0, RATIO),
    "ratio, 5 events a group": (PAPER, (70, 70), 8, 90, 0, RATIO),
    "ratio, dropout, no horizon": (COMMON, (100, 50), 2.2, None, (0.1, 0.6), RATIO),
    "incidence": (EQUAL, (350, 350), 0.1, 5, 0, RISK),
    "incidence, 3 events a group": (PAPER, (40, 40), 0.18, 90, 0, RISK),
    "incidence, early gap, dropout": (EARLY, (150, 100), 0.16, 3, 0.3, RISK),
    "no model": (EQUAL, (400, 400), 0.1, 5, 0, FREE),
    "no model, 10,000 a group": (EQUAL, (10_000, 10_000), 0.02, 5, 0, FREE),
    "no model, 3 events a group": (PAPER, (40, 40), 0.18, 90, 0, FREE),
    "no model, early gap, all leave": (EARLY, (150, 100), 0.19, 3, 0, FREE),
    "no model, thin tail": (COMMON, (100, 60), 0.35, 2, 0.8, FREE),
    "no model, two times": (COMMON, (200, 200), 0.18, 2, 0.3, FREE | {"at": [1, 2]}),
    "no model, on the margin": (
        [[0.5], [0.7]], (1500, 1500), math.exp(-0.5) - math.exp(-0.7), 1, 0.3, FREE
    ),
}  # fmt: skip


def is_similar(data: cx.Data, margin: float, **options: object) -> bool:
    try:
        return cx.similarity_test(
            data, margin, n_resamples=2000, check=False, **options
        ).similar
    except cx.InputError as error:
        if "not identified" not in str(error):
            raise
        return False


def life_table(sample: Sample, horizon: float | None, times: np.ndarray) -> np.ndarray:
    """Count the exits of two causes, and the dropouts, up to each of `times`."""
    dropped = (sample.status == 0) & (sample.exit != horizon)
    kinds = [sample.status == 1, sample.status == 2, dropped]
    return np.array([np.histogram(sample.exit[k], [-1, *times])[0] for k in kinds])


def paired_decisions(design: tuple, runs: int) -> np.ndarray:
    """Decide the same simulated subjects by `similarity_test`, and as `power` does."""
    intensities, n, margin, horizon, dropout, options = design
    truth = make_design(intensities, horizon, dropout)
    question = Question(margin, horizon=horizon, **options)
    times = table_times(truth, question) if question.is_model_free else [np.inf]
    literal, tables, exposure = [], [], []
    for seed in range(runs):
        data = cx.simulate(
            intensities, n, horizon=horizon, censoring_rate=dropout, rng=seed
        )
        literal.append(
            is_similar(data, margin, causes="1", horizon=horizon, rng=seed, **options)
        )
        tables.append([life_table(s, horizon, times) for s in data.samples])
        exposure.append(data.exposure)
    exits = np.array(tables)
    if question.is_model_free:
        (fast,) = decide_tables(exits.swapaxes(0, 1), n, times, {0: margin}, question)
    else:
        study = Study(truth, n, {0: margin}, question)
        (fast,) = decide_block(study, exits[..., 0], np.array(exposure), 1, 0)
    return np.array([literal, fast], dtype=float)


def planned_power(design: tuple, runs: int = 10_000) -> float:
    intensities, n, margin, horizon, dropout, options = design
    follow_up = {"horizon": horizon, "censoring_rate": dropout}
    return cx.power(
        intensities,
        n,
        margin,
        causes="1",
        n_simulations=runs,
        rng=1,
        **follow_up,
        **options,
    ).power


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
    null = events / exposure[..., None]
    if observed < margin:
        null[..., 0] = fit_at_difference(events[..., 0], exposure, margin)
    return null, np.array([observed]), CensoringLaw.fixed(horizon), n


def check_limits(cases: int) -> bool:
    rng, shares = np.random.default_rng(2), {edgeworth_limits: [], lattice_limits: []}
    for _ in range(cases):
        null, observed, law, n = arguments = random_null(rng)
        pvalue = analytic_pvalue(null[0], 0, [law, law], n, observed[0])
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


def check_decisions(most_runs: int) -> bool:
    print("\n| design | `power` | literal | fast | error | decisions differ |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    passed = True
    for name, design in DESIGNS.items():
        runs = most_runs // 4 if design[5] == RISK else most_runs  # its fit is slow
        literal, fast = paired_decisions(design, runs)
        error = np.std(fast - literal) / math.sqrt(runs)
        planned = planned_power(design)
        rates = planned, literal.mean(), fast.mean(), error, np.mean(fast != literal)
        print(f"| {name} |", *(f"{100 * rate:.1f} |" for rate in rates), flush=True)
        spread = math.sqrt(planned * (1 - planned) * (1 / runs + 1 / 10_000))
        if min(design[1]) >= 20 or not np.any(design[4]):  # otherwise `power` warns
            passed &= abs(np.mean(fast - literal)) <= MOST_BIAS + 2 * error
            passed &= abs(planned - literal.mean()) <= 3.5 * spread
    return passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="for each design")
    runs = parser.parse_args().runs
    sys.exit(not all([check_limits(5 * runs), check_decisions(runs)]))
