"""The level of the tests by limits under adjustment and clusters, and their warnings.

Prints a table of docs/validation.md, and exits with 1 if a bound is missed:

    python calibration/case_mix.py [--runs 2000] [--jobs 1]
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from _limits import MOST_LEVEL, SCALES, misses, questions, truths
from _study import GRID, header, options, rates, row
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import expit

from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Covariate, Sample, from_samples

MOST_ALARMS = 0.1
HAZARD, RIVAL, RATIO = 0.3, 0.25, 1.5
PROGNOSIS = 0.5  # the log hazard ratio of one standard deviation of the covariates
NODES, MASSES = hermegauss(40)


@dataclass(frozen=True)
class Design:
    """The covariates act through one standard normal score x.

    The log odds of the first group are ``confounding * x + bend * (x^2 - 1)``. Clusters
    share a normal log frailty with the standard deviation `frailty`.
    """

    n: int
    covariates: int = 0
    confounding: float = 0.6
    bend: float = 0.0
    target: str = "all"
    clusters: int = 0
    nested: bool = False
    frailty: float = 0.4
    late: bool = False

    def propensity(self, x: Floats) -> Floats:
        return expit(self.confounding * x + self.bend * (x * x - 1))

    def hazard(self, x: Floats, frailty: Floats, is_first: Floats | bool) -> Floats:
        prognosis = (
            PROGNOSIS * (x + bool(self.bend) * (x * x - 1) / 2) * bool(self.covariates)
        )
        return (
            HAZARD
            * np.where(is_first, RATIO, 1)
            * np.exp(prognosis + self.frailty * bool(self.clusters) * frailty)
        )


DESIGNS = {
    "adjusted, 120, 2 covariates": Design(120, 2),
    "adjusted, 400, 8 covariates": Design(400, 8),
    "adjusted, 2,000, 4 covariates": Design(2000, 4, confounding=1),
    "the first group's mix, 400": Design(400, 4, target="A"),
    "the overlap's mix, 400": Design(400, 4, confounding=1, target="overlap"),
    "adjusted, 400, late entry": Design(400, 4, late=True),
    "poor overlap, 600": Design(600, 2, confounding=2),
    "a square omitted, 600": Design(600, 1, bend=0.3),
    "a square omitted, 2,000": Design(2000, 1, bend=0.15),
    "6 centres, each in one group": Design(600, clusters=6, nested=True),
    "20 centres, each in one group": Design(600, clusters=20, nested=True),
    "60 centres, each in one group": Design(600, clusters=60, nested=True),
    "5 centres, each in both": Design(500, clusters=5),
    "30 centres, each in both": Design(600, clusters=30),
    "60 pairs": Design(120, clusters=60, frailty=1),
    "400 pairs, late entry": Design(800, clusters=400, frailty=1, late=True),
    "adjusted, 10 centres in both": Design(500, 3, clusters=10),
    "adjusted, 40 centres in one": Design(800, 3, clusters=40, nested=True),
}


def truth_of(design: Design) -> dict:
    """Integrate over the target's covariates and the frailty.

    The true hazard ratio is the root of Cox's score with the expected risk sets.
    """
    # Nested centres shift each group's covariates, so all are a mixture of two normals.
    shifts = design.confounding * design.nested * np.array([-0.5, 0.5])
    x, frailty = (a.ravel() for a in np.meshgrid(np.add.outer(shifts, NODES), NODES))
    p = design.propensity(x)
    mass = np.outer(MASSES, np.tile(MASSES, 2)).ravel()
    mass = mass * {"all": 1, "A": p, "overlap": p * (1 - p)}[design.target]
    mass, times = mass / mass.sum(), GRID[::50]
    risks, at_risk, events = [], [], []
    for is_first in (True, False):
        hazard = design.hazard(x, frailty, is_first)
        surviving = np.exp(-np.outer(times, hazard + RIVAL))
        risks.append(
            np.interp(GRID, times, (1 - surviving) @ (mass * hazard / (hazard + RIVAL)))
        )
        followed = (1 - times / 3) * (np.minimum(0.5 + times, 1) if design.late else 1)
        at_risk.append(followed * (surviving @ mass))
        events.append(followed * (surviving @ (mass * hazard)))
    ratio = RATIO
    for _ in range(50):
        share = ratio * at_risk[0] / (ratio * at_risk[0] + at_risk[1])
        ratio *= np.trapezoid(events[0] * (1 - share)) / np.trapezoid(events[1] * share)
    return truths(*risks, ratio)


def draw(design: Design, rng: np.random.Generator):
    n, count = design.n, max(design.covariates, 1)
    columns = rng.normal(size=(n, count))
    cluster = (
        np.arange(n) // 2
        if 2 * design.clusters == n
        else rng.integers(design.clusters or 1, size=n)
    )
    if design.nested:  # the centres are the groups', and their patients differ
        is_first = cluster % 2 == 0
        columns += design.confounding / np.sqrt(count) * (is_first - 0.5)[:, None]
    elif design.covariates:
        is_first = rng.random(n) < design.propensity(
            columns.sum(axis=1) / np.sqrt(count)
        )
    else:
        is_first = np.arange(n) % 2 == 0
    frailty = rng.normal(size=design.clusters or 1)[cluster]
    hazard = design.hazard(columns.sum(axis=1) / np.sqrt(count), frailty, is_first)
    time, end = (
        rng.exponential(1 / (hazard + RIVAL)),
        np.minimum(rng.uniform(0, 3, n), 1),
    )
    cause = np.where(rng.random(n) < hazard / (hazard + RIVAL), 1, 2)
    entry = np.maximum(rng.uniform(-0.5, 0.5, n), 0) * design.late
    exit, status = np.minimum(time, end), np.where(time <= end, cause, 0)
    everyone = Sample(
        entry,
        exit,
        status,
        cluster=cluster if design.clusters else None,
        covariates=columns if design.covariates else None,
    )
    samples = [everyone.take(who & (exit > entry)) for who in (is_first, ~is_first)]
    covariates = tuple(Covariate(f"x{k}") for k in range(design.covariates))
    return from_samples(samples, "AB", "12", covariates=covariates, horizon=1.0)


def judge(design: Design, asked: dict, truth: dict, rng: np.random.Generator) -> Floats:
    """Return the misses, those with neither warning, and the two warnings."""
    found, test = misses(draw(design, rng), asked, truth)
    codes = [warning.code for warning in test.cautions()] if test else []
    warned = [code in codes for code in ("poor-overlap", "imbalance")]
    return np.concatenate([found.ravel(), found.ravel() * (not any(warned)), warned])


def main() -> int:
    args, is_missed = options(__doc__), False
    header("design", *SCALES, "poor-overlap", "imbalance")
    for name, design in DESIGNS.items():
        asked = questions(target=design.target if design.covariates else None)
        found = rates(
            partial(judge, design, asked, truth_of(design)), name, args.runs, args.jobs
        )
        wrong, silent = found[:-2].reshape(2, -1, 2).max(axis=-1)
        cells = (
            f"{100 * a:.1f}" + f" ({100 * b:.1f})" * bool(b < a)
            for a, b in zip(wrong, silent, strict=True)
        )
        row(name, *cells, *found[-2:])
        if not design.bend:
            is_missed |= silent.max() > MOST_LEVEL
            is_missed |= design.confounding <= 1 and found[-2:].max() > MOST_ALARMS
    return int(is_missed)


if __name__ == "__main__":
    raise SystemExit(main())
