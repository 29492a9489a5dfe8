"""The level of the test and of the check on whole days, with and without --rounded.

Prints a table of docs/validation.md:

    python calibration/rounded.py [--runs 2000] [--jobs 1]
"""

import argparse
from functools import partial

import numpy as np
from _study import header, rates, row

import crsim_xval as cx
from crsim_xval.diagnostics.constancy import formal_check

N, MEANS, MARGIN, END = 1000, (10, 5), 0.1, 10  # the intensities are a margin apart
RECORDS = {"up": np.ceil, "down": np.floor, "nearest": np.rint}
DESIGNS = ("no censoring", "--horizon 10", "study ends at 10", "entry and dropout")
FEWER = 4  # times fewer runs for the first column and the last


def subjects(design: str, direction: str, rng: np.random.Generator) -> dict:
    """Draw exact times, and round them all."""
    entry, end = np.zeros(2 * N), np.full(2 * N, np.inf)
    if design == "study ends at 10":
        end[:] = END
    elif design == "entry and dropout":
        entry = rng.uniform(0, 5, 2 * N)
        end = entry + rng.exponential(15, 2 * N)
    event = entry + rng.exponential(np.repeat(MEANS, N))
    record = RECORDS[direction]
    return {
        "entry": record(entry),
        "time": record(np.minimum(event, end)),
        "event": event <= end,
        "group": np.repeat([1, 2], N),
    }


def read(design: str, table: dict, rounded: str | None) -> cx.Data:
    horizon = END if design == "--horizon 10" else None
    return cx.load(table, events="event", horizon=horizon, rounded=rounded)


def similar(
    design: str, direction: str, flag: str | None, rng: np.random.Generator
) -> bool:
    data = read(design, subjects(design, direction, rng), flag)
    return cx.similarity_test(data, MARGIN, method="analytic", check=False).similar


def alarm(design: str, direction: str, rng: np.random.Generator) -> bool:
    data = read(design, subjects(design, direction, rng), direction)
    seed = int(rng.integers(2**31))
    return formal_check(data, seed=seed, n_resamples=1000).pvalue < 0.05


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    header("design", "rounded", "taken as exact", "with --rounded", "check fails")
    for design in DESIGNS:
        for direction in RECORDS:
            judges = (
                (partial(similar, design, direction, None), args.runs // FEWER),
                (partial(similar, design, direction, direction), args.runs),
                (partial(alarm, design, direction), args.runs // FEWER),
            )
            label = f"{design} {direction}"
            row(design, direction, *(rates(j, label, n, args.jobs) for j, n in judges))


if __name__ == "__main__":
    main()
