"""What the studies of the variants share: hazards, subjects, runs and tables.

Subjects are generated from cumulative hazards, so they share nothing with the tests.
Follow-up ends at time 1.
"""

import argparse
import zlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import crsim_xval as cx
from crsim_xval._arguments import stream
from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Sample, from_samples

GRID = np.linspace(0, 1, 20_001)
MIDDLES = (GRID[1:] + GRID[:-1]) / 2

# Each cause is its cumulative hazard on GRID.
Group = Sequence[Floats]


def weibull(total: float, shape: float = 1) -> Floats:
    return total * GRID**shape


def gompertz(rate: float, slope: float) -> Floats:
    return rate * np.expm1(slope * GRID) / slope


def pulse(base: float, extra: float, start: float, end: float) -> Floats:
    return base * GRID + extra * (GRID.clip(start, end) - start)


def steps(early: float, late: float) -> Floats:
    return early * np.minimum(GRID, 0.5) + late * np.maximum(GRID - 0.5, 0)


def generate(
    groups: Iterable[Group], n: int, is_messy: bool, rng: np.random.Generator
) -> cx.Data:
    """Draw subjects; messy ones enter up to time 0.3, and may drop out."""
    samples = []
    for causes in groups:
        entry = is_messy * np.maximum(rng.uniform(-0.3, 0.3, n), 0)
        end = np.minimum(entry + rng.uniform(0, 3, n), 1) if is_messy else np.ones(n)
        latent = [
            np.interp(
                np.interp(entry, GRID, h) + rng.exponential(size=n), h, GRID, 0, 2
            )
            for h in causes
        ]
        times = np.array([end, *latent])
        samples.append(Sample(entry, times.min(axis=0), times.argmin(axis=0)))
    return from_samples(samples, "AB", "12", horizon=1.0)


def options(description: str | None, runs: int = 2000) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=runs)
    parser.add_argument("--jobs", type=int, default=1)
    return parser.parse_args()


def rates(
    judge: Callable[[np.random.Generator], Any], label: str, runs: int, jobs: int
) -> Floats:
    """Average what `judge` returns, over runs that are seeded by `label`."""
    seed = zlib.crc32(label.encode())
    work = (delayed(judge)(stream(seed, run)) for run in range(runs))
    return np.mean(Parallel(jobs)(work), axis=0)


def row(*cells: object) -> None:
    shown = (f"{100 * c:.1f}" if isinstance(c, float) else str(c) for c in cells)
    print("|", " | ".join(shown), "|", flush=True)


def with_unwarned(shares: Floats) -> str:
    """Show a rate, and in brackets the part of it that came with no warning."""
    total, unwarned = 100 * shares
    return f"{total:.1f}" + (f" ({unwarned:.1f})" if unwarned < total else "")


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))
