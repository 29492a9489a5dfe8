"""Hold the resamplers that draw no subjects to those that draw every one.

Prints a table of docs/validation.md, and exits with 1 if a bound is missed:

    python calibration/cells.py [--jobs 1] [--only WORD] [--subjects 1e7]

A figure is the largest gap between the two distribution functions of one group's
estimate, over several views of it. A p-value errs by no more than both groups' gaps
allow, and mostly by far less, since the difference of the groups is smoother.
"""

import argparse
import sys
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from _study import header, row
from joblib import Parallel, delayed
from scipy import stats

from crsim_xval._arguments import stream
from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Data, Sample, from_samples
from crsim_xval.estimators.families import GOMPERTZ, WEIBULL, Piecewise
from crsim_xval.resampling.models import Resampler
from crsim_xval.resampling.varying_models import (
    PiecewiseModel,
    SmoothModel,
    VaryingModel,
)

BOUND, FALSE_ALARM = 0.003, 1e-4
MODELS = ("piecewise", "Weibull", "Gompertz")
BLOCK = 2500


@dataclass(frozen=True)
class Design:
    """Two Weibull causes, whose cumulative hazards at time 1 are `totals`."""

    name: str
    n: int = 200
    totals: tuple[float, float] = (0.5, 0.4)
    shape: float = 1.4
    censoring: str = "kaplan-meier"
    entry: float = 0  # uniform up to this time
    follow_up: tuple[float, float] = (0, 2)  # uniform in this range, after entry
    end: float = 1
    visits: int = 0  # censoring times are rounded up to so many
    last_at_risk: int = 0  # the last break leaves so many subjects


_WHOLE = {"censoring": "administrative", "follow_up": (9, 9)}
_ENDLESS = {"censoring": "none", "follow_up": (99, 99), "end": 99}
DESIGNS = [
    Design("administrative", **_WHOLE),
    Design("no censoring", totals=(2, 0.2), **_ENDLESS),
    Design("exponential", censoring="exponential"),
    Design("Kaplan-Meier"),
    Design("Kaplan-Meier, five visits", visits=5),
    Design("steeply falling", shape=0.3),
    Design("steeply rising", shape=5),
    Design("late entry", entry=0.5, censoring="exponential"),
    Design("age scale", totals=(2, 2), entry=0.8, follow_up=(0.1, 0.3)),
    Design("age scale, n = 2,000", 2000, (2, 2), entry=0.8, follow_up=(0.1, 0.3)),
    Design("few events", totals=(0.03, 0.4)),
    Design("rare cause, n = 2,000", 2000, (0.003, 0.4)),
    Design(
        "all rare, late entry, n = 2,000", 2000, (0.004, 0.004), entry=0.8, **_WHOLE
    ),
    Design("three in the last interval", totals=(2, 1), last_at_risk=3, end=9),
]


def draw_sample(design: Design, rng: np.random.Generator) -> Sample:
    entry = design.entry * rng.random(design.n)
    limit = np.minimum(entry + rng.uniform(*design.follow_up, design.n), design.end)
    if design.visits:
        limit = np.ceil(limit * design.visits) / design.visits
    latent = [
        (entry**shape + rng.exponential(size=design.n) / total) ** (1 / shape)
        for shape, total in zip((design.shape, 1), design.totals, strict=True)
    ]
    times = np.array([limit, *latent])
    return Sample(entry, times.min(axis=0), times.argmin(axis=0))


def draw_data(design: Design, rng: np.random.Generator) -> Data:
    """Draw until each cause has the two events that a smooth fit needs."""
    while True:
        data = from_samples([draw_sample(design, rng)] * 2, "AB", "12")
        if data.events.min() >= 2:
            return data


def fit(design: Design, name: str, data: Data) -> VaryingModel:
    if name != "piecewise":
        family = WEIBULL if name == "Weibull" else GOMPERTZ
        return SmoothModel(data, design.censoring, [family, GOMPERTZ])
    exits = np.sort(data.samples[0].exit)
    last = exits[-design.last_at_risk - 1] if design.last_at_risk else 0.7
    return PiecewiseModel(data, design.censoring, Piecewise((0.3, last)))


def resample(resampler: Resampler, size: int, rng: np.random.Generator) -> Floats:
    return np.concatenate([resampler(BLOCK, rng) for _ in range(-(-size // BLOCK))])


def views(model: VaryingModel, estimates: Floats) -> Iterator[Floats]:
    """Yield the first cause's intensity at three times, then mixtures of estimates."""
    if isinstance(model, SmoothModel):
        times = np.array([0.1, 0.5, 0.9])
        by_cause = [
            family.hazard(estimates[:, cause, None], times)
            for cause, family in enumerate(model.families)
        ]
        estimates = np.stack(by_cause, axis=1)
    yield from estimates[:, 0].T
    with np.errstate(invalid="ignore"):
        yield estimates[:, 0, 1] - estimates[:, 1, 1]
        yield estimates[:, 0, 0] - estimates[:, 0, 1]
    yield estimates.max(axis=(1, 2))


def gap(first: Floats, second: Floats) -> float:
    """Return the Kolmogorov distance; failed fits count as the smallest values."""
    filled = (np.nan_to_num(values, nan=-1e300) for values in (first, second))
    return float(stats.ks_2samp(*filled, method="asymp").statistic)


def compare(design: Design, name: str, subjects: float) -> tuple[float, float] | None:
    """Return the largest gap, and the most that chance alone would give."""
    rng = stream(zlib.crc32(design.name.encode()))
    model = fit(design, name, draw_data(design, rng))
    truth, size = model.estimates[0], int(subjects / design.n)
    jointly = model.by_cells(0, truth, [0, 1])
    if jointly is None:
        return None
    literal = resample(model.by_subjects(0, truth, [0, 1]), size, rng)
    theirs, many = list(views(model, literal)), max(size, 50_000)
    pairs = list(zip(views(model, resample(jointly, many, rng)), theirs, strict=True))
    for piece in range(3 * (name == "piecewise")):
        alone = model.by_cells(0, truth, [0], range(piece, piece + 1))
        pairs.append((resample(alone, many, rng)[:, 0, piece], theirs[piece]))
    chance = stats.kstwobign.isf(FALSE_ALARM) * np.sqrt(1 / len(literal) + 1 / many)
    return max(gap(*pair) for pair in pairs), chance


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument(
        "--only", default="", help="the designs with this in their name"
    )
    parser.add_argument(
        "--subjects", type=float, default=1e7, help="drawn for a figure"
    )
    args = parser.parse_args()
    header("design", *MODELS, "chance alone, at most")
    all_hold = True
    for design in (d for d in DESIGNS if args.only in d.name):
        work = (delayed(compare)(design, name, args.subjects) for name in MODELS)
        found = Parallel(args.jobs)(work)
        cells = [f"{pair[0]:.4f}" if pair else "literal" for pair in found]
        row(design.name, *cells, f"{max(pair[1] for pair in found if pair):.4f}")
        all_hold &= all(pair[0] <= BOUND + pair[1] for pair in found if pair)
    return int(not all_hold)


if __name__ == "__main__":
    sys.exit(main())
