"""One global statistic beside the paper's test, on the paper's scenarios.

Prints a table of docs/variants.md, and exits with 1 if the level is missed:

    python calibration/combined.py [--runs 2000] [--jobs 1]
"""

import argparse
import sys
from functools import partial

import numpy as np
from _study import header, rates, row

import crsim_xval as cx
from crsim_xval.planning.scenarios import HORIZON, SCENARIOS, Cell, table_cells

SIZES = ((200, 200), (500, 500))
HIGHEST_LEVEL = 0.065


def judge(cell: Cell, rng: np.random.Generator) -> list[bool]:
    intensities = SCENARIOS[cell.scenario].intensities
    data = cx.simulate(intensities, cell.n, horizon=HORIZON, rng=rng)
    test = partial(cx.similarity_test, data, cell.margins, n_resamples=1000, rng=rng)
    return [test().similar, test(combine="max").similar]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    tests = [f"{test}, n = {n}" for n, _ in SIZES for test in ("each", "max")]
    header("scenario", "margins", *tests)
    found: dict[tuple[int, str], list[float]] = {}
    for cell in table_cells():
        is_level = cell.table == "level"
        if cell.n in SIZES and (is_level or len(set(cell.margins)) == 1):
            margins = "the true differences" if is_level else f"{cell.margins[0]:g}"
            label = f"{cell.scenario} {margins} {cell.n}"
            shares = rates(partial(judge, cell), label, args.runs, args.jobs)
            found.setdefault((cell.scenario, margins), []).extend(shares)
    for key in sorted(found):
        row(*key, *found[key])
    levels = [
        max(shares) for (_, margins), shares in found.items() if "true" in margins
    ]
    return int(max(levels) > HIGHEST_LEVEL)


if __name__ == "__main__":
    sys.exit(main())
