"""The level of the test and of the check on whole days, with and without --rounded.

Prints a table of docs/validation.md:

    python calibration/rounded.py [--runs 2000] [--jobs 1]

The exit status is 1 if a level with --rounded exceeds 6.5%.
"""

import sys
from functools import partial

import numpy as np
from _study import header, options, rates, row

import crsim_xval as cx
from crsim_xval.data.containers import Sample, cut_at, from_samples
from crsim_xval.data.rounding import allow_for_rounding
from crsim_xval.diagnostics.constancy import formal_check

N, MEANS, MARGIN, END = 1000, (10, 5), 0.1, 10  # the intensities are a margin apart
RECORDS = {"up": np.ceil, "down": np.floor, "nearest": np.rint}
DESIGNS = ("no censoring", "--horizon 10", "study ends at 10", "entry and dropout")
FEWER = 4  # times fewer runs for the first column and the last
BOUND = 0.065


def draw(
    design: str, direction: str, is_stated: bool, rng: np.random.Generator
) -> cx.Data:
    """Draw exact times, round them all, and treat them as `load` does."""
    record, samples = RECORDS[direction], []
    for mean in MEANS:
        entry = np.zeros(N)
        end = np.full(N, END if design == "study ends at 10" else np.inf)
        if design == "entry and dropout":
            entry = rng.uniform(0, 5, N)
            end = entry + rng.exponential(15, N)
        event = entry + rng.exponential(mean, N)
        exit, status = np.minimum(event, end), (event <= end).astype(int)
        samples.append(Sample(record(entry), record(exit), status))
    data = from_samples(samples, "AB", "1")
    if is_stated:
        data = allow_for_rounding(data, direction)
    return cut_at(data, END if design == "--horizon 10" else None)


def similar(
    design: str, direction: str, is_stated: bool, rng: np.random.Generator
) -> bool:
    data = draw(design, direction, is_stated, rng)
    return cx.similarity_test(data, MARGIN, method="analytic", check=False).similar


def alarm(design: str, direction: str, rng: np.random.Generator) -> bool:
    data = draw(design, direction, True, rng)
    seed = int(rng.integers(2**31))
    return formal_check(data, seed=seed, n_resamples=1000).pvalue < 0.05


def main() -> int:
    args, levels = options(__doc__), []
    header("design", "rounded", "taken as exact", "with --rounded", "check fails")
    for design in DESIGNS:
        for direction in RECORDS:
            rate = partial(rates, label=f"{design} {direction}", jobs=args.jobs)
            judge, fewer = partial(similar, design, direction), args.runs // FEWER
            levels.append(rate(partial(judge, True), runs=args.runs))
            as_exact = rate(partial(judge, False), runs=fewer)
            alarms = rate(partial(alarm, design, direction), runs=fewer)
            row(design, direction, as_exact, levels[-1], alarms)
    return int(max(levels) > BOUND)


if __name__ == "__main__":
    sys.exit(main())
