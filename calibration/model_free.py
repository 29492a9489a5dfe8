"""The level and the power of the model-free test.

Prints two tables of docs/validation.md, and exits with 1 if a bound is missed:

    python calibration/model_free.py [--runs 2000] [--jobs 1]
"""

from functools import partial

import numpy as np
from _study import GRID, header, options, rates, row

import crsim_xval as cx
from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Sample, from_samples

MOST_LEVEL, LEAST_POWER = 0.065, 0.85
FREE = {"scale": "incidence", "model": "nonparametric", "horizon": 1, "causes": "1"}
# Small groups need a wide margin, or similarity could never be shown at all.
MARGIN_OF_SIZES = {(30, 30): 0.35, (40, 400): 0.25, (400, 40): 0.25, (500, 500): 0.1}
FOLLOW_UPS = ("full", "thin tail", "rounded", "late entry")


def line(*points: tuple[float, float]) -> Floats:
    return np.interp(GRID, *zip((0, 0), *points, strict=True))


def shapes(margin: float) -> dict[str, list[tuple[Floats, Floats]]]:
    """Return each group's two risks over time; the first are at most `margin` apart."""
    m, rival, bent = margin, 0.2 * GRID, -np.expm1(-GRID) / -np.expm1(-1)
    # Equal sums of intensities keep both groups' constant.
    constant = [(0.15 * bent, (0.48 * bent)), ((0.15 + m) * bent, (0.48 - m) * bent)]
    first_cause = {
        "crossing": (
            line((0.4, 0.05), (1, 0.1 + 1.3 * m)),
            line((0.4, 0.05 + m), (1, 0.1 + m)),
        ),
        "early": (line((0.1, 0.02), (1, 0.4)), line((0.1, 0.02 + m), (1, 0.4))),
        "late": (line((0.9, 0.27), (1, 0.3)), line((0.9, 0.27), (1, 0.3 + m))),
        "rare": (0.005 * GRID, (0.005 + m / 2) * GRID),
    }
    return {"constant": constant} | {
        name: [(risk, rival) for risk in pair] for name, pair in first_cause.items()
    }


def draw(
    risks: tuple[Floats, Floats], n: int, follow_up: str, rng: np.random.Generator
) -> Sample:
    """Invert the risks; of late entrants, only those still at risk are seen."""
    u, own = rng.random(4 * n), risks[0][-1]
    time = np.where(
        u < own, np.interp(u, risks[0], GRID), np.interp(u - own, risks[1], GRID, 0, 9)
    )
    entry, end = np.zeros(4 * n), rng.uniform(0, 3, 4 * n)
    if follow_up == "full":
        end[:] = 1
    elif follow_up == "thin tail":  # follow-up reaches the horizon for a sixth
        end = rng.uniform(0, 1.2, 4 * n)
    elif follow_up == "late entry":  # for half, up to time 0.5
        entry = np.maximum(rng.uniform(-0.5, 0.5, 4 * n), 0)
        end += entry
    exit = np.minimum(time, end)
    status = np.where(time <= end, np.where(u < own, 1, 2), 0)
    if follow_up == "rounded":
        exit = np.ceil(10 * exit) / 10
    seen = np.flatnonzero(exit > entry)[:n]
    return Sample(entry[seen], exit[seen], status[seen])


def is_shown(data: cx.Data, margin: float) -> bool:
    try:
        return cx.similarity_test(data, margin, **FREE).similar
    except cx.InputError:  # no one was followed to the horizon
        return False


def level(
    groups: list[tuple[Floats, Floats]],
    sizes: tuple[int, int],
    follow_up: str,
    rng: np.random.Generator,
) -> bool:
    samples = [draw(g, n, follow_up, rng) for g, n in zip(groups, sizes, strict=True)]
    margin = float(np.abs(groups[0][0] - groups[1][0]).max())
    return is_shown(from_samples(samples, "AB", "12"), margin)


def power(n: int, dropout: float, rng: np.random.Generator) -> list[bool]:
    data = cx.simulate([[0.4, 0.3]] * 2, n, horizon=1, censoring_rate=dropout, rng=rng)
    with_model = FREE | {"model": "constant", "n_resamples": 500, "check": False}
    return [
        is_shown(data, 0.1),
        cx.similarity_test(data, 0.1, rng=rng, **with_model).similar,
    ]


def main() -> int:
    args, levels, powers = options(__doc__), [], []
    header("difference", "n", *FOLLOW_UPS)
    for name in shapes(0.1):
        for sizes, margin in MARGIN_OF_SIZES.items():
            judge = partial(level, shapes(margin)[name], sizes)
            levels += [
                rates(partial(judge, f), f"{name} {sizes} {f}", args.runs, args.jobs)
                for f in FOLLOW_UPS
            ]
            row(name, "{} and {}".format(*sizes), *levels[-len(FOLLOW_UPS) :])

    header("n a group", "dropout rate", "model-free", "constant intensities")
    for n, dropout in ((500, 0.0), (500, 1.1), (250, 0.0)):
        judge = partial(power, n, dropout)
        powers.append(rates(judge, f"power {n} {dropout}", args.runs, args.jobs))
        row(n, f"{dropout:g}", *powers[-1])
    return int(max(levels) > MOST_LEVEL or powers[0][0] < LEAST_POWER)


if __name__ == "__main__":
    raise SystemExit(main())
