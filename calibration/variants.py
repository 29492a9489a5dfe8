"""Level and power of each variant.

Prints a table of docs/validation.md, and exits with 1 if a bound is missed:

    python calibration/variants.py [--jobs 1] [--only WORD]

The true distances are found on a grid, which shares nothing with the tests.
"""

import argparse
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from _study import (
    GRID,
    MIDDLES,
    generate,
    gompertz,
    header,
    rates,
    row,
    steps,
    weibull,
    with_unwarned,
)

import crsim_xval as cx
from crsim_xval._arrays import Floats

SIZES = (30, 100, 400)


@dataclass(frozen=True)
class Variant:
    """Groups that differ in their first cause, by exactly the margin."""

    name: str
    first: Floats
    second: Floats
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def is_smooth(self) -> bool:
        return "window" in self.options

    @property
    def margin(self) -> float:
        hazards = np.diff([self.first, self.second]) / GRID[1]
        if self.options.get("scale") == "ratio":
            return float(np.exp(np.abs(np.log(hazards[0] / hazards[1])).max()))
        if self.options.get("scale") == "incidence":
            total = np.array([self.first, self.second]) + RIVAL
            alive = np.exp(-(total[:, 1:] + total[:, :-1]) / 2)
            risks = np.cumsum(hazards * alive, axis=1) * GRID[1]
            return float(np.abs(risks[0] - risks[1]).max())
        times = np.linspace(*self.options.get("window", (0, 1)), 2001)
        return float(np.abs(np.interp(times, MIDDLES, hazards[0] - hazards[1])).max())


RIVAL = weibull(0.3)
_LOW, _HIGH = weibull(0.4), weibull(0.7)
_STEPS = steps(0.8, 0.4), steps(0.8, 0.8)
_PIECES = {"model": "piecewise", "breaks": [0.5]}
_WEIBULL = {"model": ["weibull", "constant"], "window": [0.1, 0.9]}
_GOMPERTZ = {"model": ["gompertz", "constant"], "window": [0, 0.9]}
VARIANTS = [
    Variant("the paper's test", _LOW, _HIGH),
    Variant("ratio", _LOW, _HIGH, {"scale": "ratio"}),
    Variant("max", _LOW, _HIGH, {"combine": "max"}),
    Variant("ratio, max", _LOW, _HIGH, {"scale": "ratio", "combine": "max"}),
    Variant("incidence", _LOW, _HIGH, {"scale": "incidence"}),
    Variant("incidence, max", _LOW, _HIGH, {"scale": "incidence", "combine": "max"}),
    Variant("piecewise", *_STEPS, _PIECES),
    Variant("piecewise, ratio", *_STEPS, _PIECES | {"scale": "ratio"}),
    Variant("piecewise, max", *_STEPS, _PIECES | {"combine": "max"}),
    Variant("Weibull, rising", weibull(0.7, 1.5), weibull(1.1, 1.5), _WEIBULL),
    Variant("Weibull, falling", weibull(0.7, 0.7), weibull(1.0, 0.6), _WEIBULL),
    Variant("Gompertz, rising", gompertz(0.5, 0.7), gompertz(0.5, 1.3), _GOMPERTZ),
    Variant("Gompertz, falling", gompertz(1.0, -1), gompertz(1.6, -1), _GOMPERTZ),
]


def level(variant: Variant, n: int, is_messy: bool, jobs: int) -> Floats:
    """Return the rates of false similarity, in all and without a warning of it.

    Only the comparison on the boundary is counted. Others could only lower the rate.
    """
    groups, margin = [(variant.first, RIVAL), (variant.second, RIVAL)], variant.margin
    causes = None if "combine" in variant.options else ["1"]

    def judge(rng: np.random.Generator) -> tuple[bool, bool]:
        result = run_test(
            variant, generate(groups, n, is_messy, rng), margin, causes, rng
        )
        if result is None:
            return False, False
        pieces = result.causes[0].pieces
        similar = pieces[-1].similar if pieces and causes else result.similar
        is_warned = any(note.code == "global-level" for note in result.warnings)
        return similar, similar and not is_warned

    label = f"level {variant.name} {n} {is_messy}"
    return rates(judge, label, 500 if variant.is_smooth else 2000, jobs)


def power(variant: Variant, n: int, jobs: int) -> float:
    """Return the rate of similarity in all causes, for groups that are the same."""
    groups, margin = [(variant.first, RIVAL)] * 2, variant.margin

    def judge(rng: np.random.Generator) -> bool:
        result = run_test(variant, generate(groups, n, False, rng), margin, None, rng)
        return result is not None and result.similar

    label = f"power {variant.name} {n}"
    return float(rates(judge, label, 100 if variant.is_smooth else 500, jobs))


def run_test(
    variant: Variant,
    data: cx.Data,
    margin: float,
    causes: list[str] | None,
    rng: np.random.Generator,
) -> Any:
    resamples = 200 if "model" in variant.options else 1000
    try:
        return cx.similarity_test(
            data,
            margin,
            causes=causes,
            n_resamples=resamples,
            rng=rng,
            check=False,
            **variant.options,
        )
    except cx.InputError as error:
        print(f"{variant.name}, n = {data.n[0]}: {error}", file=sys.stderr)
        return None


def calibrate(variants: Iterable[Variant], jobs: int) -> bool:
    """Print each variant's level and power, and say whether all bounds hold."""
    header(
        "variant",
        *(f"level, n = {n}" for n in SIZES),
        "level, late entry and dropout",
        *(f"power, n = {n}" for n in SIZES),
    )
    all_hold = True
    for variant in variants:
        designs = [*((n, False) for n in SIZES), (SIZES[1], True)]
        levels = np.array([level(variant, *design, jobs) for design in designs])
        powers = [power(variant, n, jobs) for n in SIZES]
        row(variant.name, *map(with_unwarned, levels), *powers)
        all_hold &= levels[:, 1].max() <= (0.075 if variant.is_smooth else 0.065)
        all_hold &= all(low <= high for low, high in pairwise(powers))
        all_hold &= powers[0] < powers[-1]
    return bool(all_hold)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument(
        "--only", default="", help="the variants with this in their name"
    )
    args = parser.parse_args()
    return int(not calibrate([v for v in VARIANTS if args.only in v.name], args.jobs))


if __name__ == "__main__":
    sys.exit(main())
