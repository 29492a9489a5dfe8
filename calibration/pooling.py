"""How often pooling, and the weighted test, make a wrong claim.

Prints three tables of docs/validation.md, and exits with 1 if a bound is missed:

    python calibration/pooling.py [--runs 2000] [--jobs 1]
"""

from functools import partial
from itertools import product

import numpy as np
from _study import header, options, rates, row

import crsim_xval as cx
from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Sample, from_samples

MOST_LEVEL, MARGIN = 0.065, 0.1
FREE = {"scale": "risk", "horizon": 1, "causes": "1"}
# Each group's risk of the first cause by the horizon.
FIVE_GROUPS = {
    "one a margin off": (0.2, 0.2, 0.2, 0.2, 0.3),
    "two a margin off": (0.2, 0.2, 0.2, 0.3, 0.3),
    "a chain, with its ends a margin apart": (0.2, 0.25, 0.25, 0.25, 0.3),
}
# The groups at the margin, their size, and the reference's size and risk.
BENCHMARKS = ((5, 500, 500, 0.2), (20, 30, 2000, 0.2), (20, 30, 2000, 0.7))


def subjects(risk: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Spread `risk`, and a competing 0.15, evenly up to time 1; a quarter drop out."""
    u, time = rng.random((2, len(risk)))
    status = np.select([u < risk, u < risk + 0.15], [1, 2], 0)
    time, end = np.where(status, time, 1), rng.uniform(0, 4, len(risk))
    return np.minimum(time, end), np.where(time <= end, status, 0)


def pooled(risks: tuple[float, ...], n: int, rng: np.random.Generator) -> list[bool]:
    time, status = subjects(np.repeat(risks, n), rng)
    columns = {"time": time, "status": status, "group": np.repeat(range(5), n)}
    result = cx.pool_groups(columns, MARGIN, **FREE)
    spreads = [np.ptp([risks[int(name)] for name in names]) for names in result.sets]
    is_wrong = [spread > 0.999 * MARGIN for spread in spreads]
    return [result.similar, any(is_wrong), not all(is_wrong)]


def benchmarked(
    design: tuple[int, int, int, float], side: str, rng: np.random.Generator
) -> list[bool]:
    """Every group is just a margin worse than the reference, so any pass is wrong."""
    count, n, reference_n, risk = design
    sizes = [reference_n, *[n] * count]
    worse = risk + (MARGIN if side == "less" else -MARGIN)
    time, status = subjects(np.repeat([risk, *[worse] * count], sizes), rng)
    columns = {
        "time": time,
        "status": status,
        "group": np.repeat(range(count + 1), sizes),
    }
    # One time leaves the test no caution to spare.
    result = cx.pool_groups(
        columns, MARGIN, reference=0, alternative=side, at=[1], **FREE
    )
    rows = result.comparisons
    return [any(r.pvalue < 0.05 for r in rows), any(r.similar for r in rows)]


def confounded(shift: float, n: int, rng: np.random.Generator) -> list[float]:
    """A covariate raises the risk and picks the group; the true propensity weighs."""
    x = rng.uniform(-1, 1, 2 * n)
    propensity = 1 / (1 + np.exp(1.5 * x))
    second = rng.random(2 * n) < propensity
    time, status = subjects(0.25 + 0.15 * x + shift * second, rng)
    weight = 1 / np.where(second, propensity, 1 - propensity)
    shown = []
    for weights in (np.ones(2 * n), weight):
        samples = [
            Sample(0 * time[own], time[own], status[own], weights[own])
            for own in (~second, second)
        ]
        result = cx.similarity_test(from_samples(samples, "AB", "12"), MARGIN, **FREE)
        shown.append(result.similar)
    return [*shown, result.groups[0].effective_n / result.groups[0].n]


def main() -> int:
    args, errors = options(__doc__), []
    header("five groups", "n a group", "all pooled", "any wrong set", "any right set")
    for name, risks in FIVE_GROUPS.items():
        for n in (500, 4000):
            shares = rates(
                partial(pooled, risks, n), f"{name} {n}", args.runs, args.jobs
            )
            row(name, f"{n:,}", *shares)
            errors += [*shares[:2]]

    header(
        "groups", "n a group", "reference's n", "its risk", "side", "unadjusted", "Holm"
    )
    for design, side in product(BENCHMARKS, ("less", "greater")):
        shares = rates(
            partial(benchmarked, design, side), f"{design} {side}", args.runs, args.jobs
        )
        row(*(f"{figure:,}" for figure in design), side, *shares)
        errors.append(shares[1])

    header(
        "true difference", "n a group", "unweighted", "weighted", "effective size, %"
    )
    for shift, n in ((MARGIN, 200), (MARGIN, 600), (MARGIN, 3000), (0.0, 600)):
        shares = rates(
            partial(confounded, shift, n), f"{shift} {n}", args.runs, args.jobs
        )
        row(f"{shift:g}", f"{n:,}", *shares)
        errors += [shares[1]] * (shift == MARGIN)
    return int(max(errors) > MOST_LEVEL)


if __name__ == "__main__":
    raise SystemExit(main())
