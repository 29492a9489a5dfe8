"""The error of the analytic p-value, and of the fast sampler, over a grid.

Prints a table of docs/validation.md, and exits with 1 if the bound is missed:

    python calibration/analytic.py [--draws 2000000]

The reference draws every subject who leaves early, with no approximation. Pairing each
draw of one group with every draw of the other makes its own error small.
"""

import argparse
import itertools
import sys

import numpy as np

from crsim_xval._arguments import stream
from crsim_xval._arrays import Floats
from crsim_xval.estimators.censoring import CensoringLaw, reverse_kaplan_meier
from crsim_xval.resampling.analytic import analytic_pvalue
from crsim_xval.resampling.counts import CountSampler

BOUND = 0.002
SIZES = ((20, 20), (20, 200), (100, 100))
# The tested cause in either group, and its rival, per horizon.
INTENSITIES = (
    (0.0, 0.05, 0.0),
    (0.02, 0.06, 0.1),
    (0.1, 0.2, 0.0),
    (0.3, 0.15, 0.3),
    (1.0, 1.5, 0.5),
    (4.0, 3.0, 0.0),
)
LEVELS = np.linspace(0.01, 0.99, 50)


def laws() -> dict[str, CensoringLaw]:
    rng = stream(1)
    everyone = np.ones(20, dtype=bool)
    return {
        "none": CensoringLaw.fixed(None),
        "administrative": CensoringLaw.fixed(1),
        "exponential": CensoringLaw.fixed(None, 1.0),
        "exponential, with a horizon": CensoringLaw.fixed(1, 0.2),
        "Kaplan-Meier, uniform": reverse_kaplan_meier(rng.uniform(0, 2, 20), everyone),
        "Kaplan-Meier, few dropouts": CensoringLaw(
            np.array([0.2, 0.6, 1]), np.array([0.05, 0.05, 0.9])
        ),
        "Kaplan-Meier, one long follow-up": CensoringLaw(
            np.array([0.3, 0.5, 10]), np.array([0.5, 0.45, 0.05])
        ),
    }


def estimates(sampler: CountSampler, draws: int, seed: int) -> Floats:
    events, exposure = sampler.draw(draws, stream(seed), [0])
    return np.sort(events[:, 0] / exposure)


def chances(first: Floats, second: Floats, distances: Floats) -> Floats:
    """Return the share of all pairs that lie within each distance."""
    points = second[len(second) // 40_000 :: len(second) // 20_000]
    within = [
        np.searchsorted(first, points + d, "right") - np.searchsorted(first, points - d)
        for d in distances
    ]
    return np.mean(within, axis=1) / len(first)


def errors(
    null: Floats, law: CensoringLaw, n: tuple[int, int], draws: int
) -> tuple[float, float]:
    """Return the largest error of the analytic p-value, and of the fast sampler's."""
    exact, fast = [], []
    for group in range(2):
        sampler = CountSampler(null[group], law, n[group])
        fast.append(estimates(sampler, draws, 2 + group))
        if sampler.route == "cumulants":
            sampler.route = "early ends"
            exact.append(estimates(sampler, draws, 4 + group))
        else:
            exact.append(fast[-1])
    # Distances as they would be observed, so that they fall where the law is steep.
    distances = np.quantile(np.abs(exact[0] - stream(6).permutation(exact[1])), LEVELS)
    truth = chances(*exact, distances)
    analytic = np.array([analytic_pvalue(null, 0, [law] * 2, n, d) for d in distances])
    return abs(analytic - truth).max(), abs(chances(*fast, distances) - truth).max()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=2_000_000)
    draws = parser.parse_args().draws
    print("| censoring |", " | ".join(f"n = {a}, {b}" for a, b in SIZES), "| sampler |")
    print("| --- " * (len(SIZES) + 2) + "|")
    worst = 0.0
    for name, law in laws().items():
        nulls = [np.array([[a, rival], [b, rival]]) for a, b, rival in INTENSITIES]
        found = np.reshape(
            [errors(x, law, n, draws) for n, x in itertools.product(SIZES, nulls)],
            (len(SIZES), -1, 2),
        )
        cells = [*found[..., 0].max(axis=1), found[..., 1].max()]
        print(f"| {name} |", " | ".join(f"{e:.4f}" for e in cells), "|", flush=True)
        worst = max(worst, *cells)
    print(f"\nThe reference's own standard error is up to {0.5 / draws**0.5:.4f}.")
    return int(worst > BOUND)


if __name__ == "__main__":
    sys.exit(main())
