"""One global statistic: beside the paper's test, and its level with many causes.

Prints tables of docs/validation.md, and exits with 1 if the level is missed:

    python calibration/combined.py [--runs 2000] [--jobs 1]
"""

import argparse
import sys
from functools import partial

import numpy as np
from _study import header, rates, row, with_unwarned

import crsim_xval as cx
from crsim_xval.planning.scenarios import HORIZON, SCENARIOS, Cell, table_cells

SIZES = ((200, 200), (500, 500))
HIGHEST_LEVEL = 0.065
CAUSES, HALF_WIDTHS, SUBJECTS = (2, 3, 6), (1, 2, 3, 4), 600


def both_tests(cell: Cell, rng: np.random.Generator) -> list[bool]:
    intensities = SCENARIOS[cell.scenario].intensities
    data = cx.simulate(intensities, cell.n, horizon=HORIZON, rng=rng)
    test = partial(
        cx.similarity_test, data, cell.margins, n_resamples=1000, check=False, rng=rng
    )
    return [test().similar, test(combine="max").similar]


def papers_scenarios(runs: int, jobs: int) -> float:
    """Print both tests' level and power, and return the highest level."""
    tests = [f"{test}, n = {n}" for n, _ in SIZES for test in ("each", "max")]
    header("scenario", "margins", *tests)
    found: dict[tuple[int, str], list[float]] = {}
    for cell in table_cells():
        is_level = cell.table == "level"
        if cell.n in SIZES and (is_level or len(set(cell.margins)) == 1):
            margins = "the true differences" if is_level else f"{cell.margins[0]:g}"
            label = f"{cell.scenario} {margins} {cell.n}"
            shares = rates(partial(both_tests, cell), label, runs, jobs)
            found.setdefault((cell.scenario, margins), []).extend(shares)
    for key in sorted(found):
        row(*key, *found[key])
    return max(max(shares) for key, shares in found.items() if "true" in key[1])


def on_the_margin(causes: int, widths: int, rng: np.random.Generator) -> list[bool]:
    """Test groups whose first cause alone differs, by exactly the margin."""
    # Uncensored, so person-time is about SUBJECTS and a rate's variance rate/SUBJECTS.
    intensities = np.full((2, causes), 1 / causes)
    margin = widths * 1.645 * np.sqrt(2 / causes / SUBJECTS)
    intensities[:, 0] += [margin / 2, -margin / 2]
    data = cx.simulate(intensities, SUBJECTS, rng=rng)
    result = cx.similarity_test(
        data, margin, combine="max", n_resamples=1000, check=False, rng=rng
    )
    is_warned = any(note.code == "global-level" for note in result.warnings)
    return [result.similar, result.similar and not is_warned]


def many_causes(runs: int, jobs: int) -> float:
    """Print the global test's level, and return the highest with no warning."""
    header("causes", *(f"margin = {widths} half-widths" for widths in HALF_WIDTHS))
    highest = 0.0
    for causes in CAUSES:
        found = [
            rates(partial(on_the_margin, causes, w), f"{causes} {w}", runs, jobs)
            for w in HALF_WIDTHS
        ]
        row(causes, *map(with_unwarned, found))
        highest = max(highest, *(unwarned for _, unwarned in found))
    return highest


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    levels = [table(args.runs, args.jobs) for table in (papers_scenarios, many_causes)]
    return int(max(levels) > HIGHEST_LEVEL)


if __name__ == "__main__":
    sys.exit(main())
