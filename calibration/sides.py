"""The one-sided level of each test by limits, and the false alarms of causes-add-up.

Prints four tables of docs/validation.md, and exits with 1 if a bound is missed:

    python calibration/sides.py [--runs 2000] [--jobs 1]
"""

from functools import partial
from itertools import product

import numpy as np
from _limits import MOST_LEVEL, SCALES, misses, questions, truths
from _study import GRID, header, options, rates, row

import crsim_xval as cx
from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Sample, from_samples

LEAST_LEVEL, MOST_ALARMS = 0.035, 0.02
SHAPE, RIVAL, RATIO = 1.4, 0.3, 1.5
CAUSES = {
    "common": 0.35,
    "rare": 0.04,
}  # the second group's cumulative hazard by time 1
SIZES = ((30, 30), (40, 400), (400, 40), (300, 300))
FOLLOW_UPS = ("full", "dropout", "ties", "late entry")
# Causes, subjects a group and margin. With many causes, chance alone often takes their
# sum past a margin that each passes, so the bound on the warning holds only for few.
SUMS = (
    (2, 300, 0.1),
    (3, 300, 0.1),
    (6, 300, 0.1),
    (6, 300, 0.07),
    (6, 1000, 0.04),
    (12, 1000, 0.03),
)
FEW_CAUSES = 3
ASKED, RATIOS = questions(), ("risk ratio", "hazard ratio")


def risk(hazard: float, follow_up: str) -> Floats:
    """Return the risk on GRID, under Weibull intensities of one shape."""
    time = np.floor(10 * GRID + 1e-9) / 10 if follow_up == "ties" else GRID
    return -np.expm1(-(hazard + RIVAL) * time**SHAPE) * hazard / (hazard + RIVAL)


def draw(hazard: float, n: int, follow_up: str, rng: np.random.Generator) -> Sample:
    """Draw subjects; of late entrants, only those still at risk are seen."""
    size = 2 * n + 30
    time = (rng.exponential(size=size) / (hazard + RIVAL)) ** (1 / SHAPE)
    cause = np.where(rng.random(size) < hazard / (hazard + RIVAL), 1, 2)
    entry, end = np.zeros(size), np.ones(size)
    if follow_up == "dropout":  # a third would leave before the horizon
        end = rng.uniform(0, 3, size)
    elif follow_up == "late entry":  # for half, up to time 0.5
        entry = np.maximum(rng.uniform(-0.5, 0.5, size), 0)
    elif follow_up == "ties":
        time = np.ceil(10 * time) / 10
    exit, status = np.minimum(time, end), np.where(time <= end, cause, 0)
    seen = np.flatnonzero(exit > entry)[:n]
    return Sample(entry[seen], exit[seen], status[seen])


def levels(
    hazard: float, sizes: tuple[int, int], follow_up: str, runs: int, jobs: int
) -> Floats:
    hazards = RATIO * hazard, hazard
    truth = truths(*(risk(h, follow_up) for h in hazards), RATIO)

    def judge(rng: np.random.Generator) -> Floats:
        samples = [
            draw(h, n, follow_up, rng) for h, n in zip(hazards, sizes, strict=True)
        ]
        return misses(from_samples(samples, "AB", "12"), ASKED, truth)[0]

    return rates(judge, f"{hazard} {sizes} {follow_up}", runs, jobs)


def few_events(hazard: float, rng: np.random.Generator) -> list[bool]:
    """Say whose lower limit misses, and whether Cox's did so with no warning."""
    hazards, asked = (RATIO * hazard, hazard), {name: ASKED[name] for name in RATIOS}
    samples = [draw(h, n, "full", rng) for h, n in zip(hazards, (40, 400), strict=True)]
    truth = truths(*(risk(h, "full") for h in hazards), RATIO)
    found, cox = misses(from_samples(samples, "AB", "12"), asked, truth)
    is_warned = cox is not None and "few-events" in [w.code for w in cox.cautions()]
    return [*found[:, 1], found[1, 1] and not is_warned]


def early_events(n: int, hazard: float, rng: np.random.Generator) -> Floats:
    """Say which limit of the time lost misses, when nearly all have the event early."""
    hazards, name = (hazard, RATIO * hazard), "time lost"
    times = [
        rng.exponential(1 / h, size) for h, size in zip(hazards, (n, 200), strict=True)
    ]
    samples = [Sample(0 * t, np.minimum(t, 1), 1 * (t < 1)) for t in times]
    truth = truths(*(-np.expm1(-h * GRID) for h in hazards), RATIO)
    return misses(from_samples(samples, "AB", "1"), {name: ASKED[name]}, truth)[0][0]


def adds_up(causes: int, n: int, margin: float, rng: np.random.Generator) -> list[bool]:
    data = cx.simulate([[0.6 / causes] * causes] * 2, n, horizon=1, rng=rng)
    result = cx.similarity_test(data, margin, scale="risk")
    return [result.similar, "causes-add-up" in [w.code for w in result.warnings]]


def main() -> int:
    args, found = options(__doc__), {}
    header("cause", "n", "follow-up", *SCALES)
    for (name, hazard), sizes, follow_up in product(CAUSES.items(), SIZES, FOLLOW_UPS):
        level = found[name, sizes, follow_up] = levels(
            hazard, sizes, follow_up, args.runs, args.jobs
        )
        row(
            name,
            "{} and {}".format(*sizes),
            follow_up,
            *(f"{100 * a:.1f} / {100 * b:.1f}" for a, b in level),
        )
    # Cox's limits carry a warning where a small group has a rare cause; see below.
    most = max(
        level[: -1 if name == "rare" and min(sizes) < 100 else None].max()
        for (name, sizes, _), level in found.items()
    )
    at_one_time = [list(SCALES).index(name) for name in ("risk at 1", *RATIOS)]
    least = min(found["common", (300, 300), f][at_one_time].min() for f in FOLLOW_UPS)

    header("expected events of 40", *RATIOS, "and no warning")
    for hazard in (0.01, 0.02, 0.06, 0.1):
        level = rates(
            partial(few_events, hazard), f"few {hazard}", args.runs, args.jobs
        )
        row(f"{40 * risk(RATIO * hazard, 'full')[-1]:.1f}", *level)
        most = max(most, level[0], level[2])

    header("n beside 200", "its intensity", "upper too low", "lower too high")
    for design in ((10, 2), (20, 4), (40, 4), (40, 10), (200, 4)):
        level = rates(
            partial(early_events, *design), f"early {design}", args.runs, args.jobs
        )
        row(*design, *level)
        most = max(most, *level)

    header("causes", "n a group", "margin", "similar", "causes-add-up")
    alarms = []
    for design in SUMS:
        alarms.append(
            rates(partial(adds_up, *design), f"sum {design}", args.runs, args.jobs)
        )
        row(*map(str, design), *alarms[-1])
    return int(
        most > MOST_LEVEL
        or least < LEAST_LEVEL
        or max(a[1] for a, d in zip(alarms, SUMS, strict=True) if d[0] <= FEW_CAUSES)
        > MOST_ALARMS
    )


if __name__ == "__main__":
    raise SystemExit(main())
