"""Load ten million rows, beside pandas.read_csv on the same file.

    python benchmarks/loading.py [--rows N] [--repeats N] [FORM ...]

Each reading runs in a new process, so that its peak memory is its own. The exit
status is 1 if a form takes over twice the CPU time of pandas, or over 3 GB.
"""

import argparse
import csv
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from crsim_xval import load

MAX_RATIO = 2
MAX_GIGABYTES = 3
FORMS = {
    "codes": "whole days, numeric codes",
    "words": "15-digit times, statuses as words",
    "registry": "id, delayed entry, quoted text",
    "text-id": "ids such as P00000001",
    "dates": "start and end dates",
}
_BLOCK = 100_000


def subjects(form: str, first: int, size: int, rng: np.random.Generator) -> Any:
    """Return `size` random subjects, numbered from `first`."""
    times = rng.exponential(300, size)
    days = np.ceil(times).astype(int)
    status, group = rng.integers(3, size=size), rng.integers(2, size=size)
    if form == "codes":
        return pd.DataFrame({"time": days, "status": status, "group": group})
    ids = np.arange(first, first + size)
    entry = rng.integers(1000, size=size)
    if form == "words":
        columns = {"time": times.round(12)}
    elif form == "registry":
        columns = {"id": ids, "entry": entry, "time": entry + days}
    elif form == "text-id":
        columns = {"id": [f"P{number:08}" for number in ids], "time": days}
    else:
        start = np.datetime64("2010-01-01") + entry
        columns = {"start": start, "end": start + days}
    return pd.DataFrame(columns).assign(
        status=np.array(["censored", "relapse", "death"])[status],
        group=np.array(["control", "treated"])[group],
    )


def write(path: Path, form: str, rows: int) -> None:
    """Write the file in blocks, which keeps this process small."""
    rng = np.random.default_rng(1)
    quoting = csv.QUOTE_NONNUMERIC if form == "registry" else csv.QUOTE_MINIMAL
    with path.open("w", newline="") as file:
        for first in range(0, rows, _BLOCK):
            block = subjects(form, first, min(_BLOCK, rows - first), rng)
            block.to_csv(file, index=False, header=first == 0, quoting=quoting)


def with_pandas(path: Path, form: str) -> int:
    return len(pd.read_csv(path))


def with_load(path: Path, form: str) -> int:
    data = load(path, start="start", end="end") if form == "dates" else load(path)
    return int(data.n.sum())


def measure(
    read: Callable[[Path, str], int], path: Path, form: str
) -> tuple[float, float, int]:
    """Return the CPU seconds, the peak gigabytes and the rows read."""
    started = time.process_time()
    rows = read(path, form)
    seconds = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, rows


def compare(form: str, rows: int, repeats: int) -> bool:
    """Print one form's line of the table, and tell whether it meets the targets."""
    workers = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
    with tempfile.TemporaryDirectory() as folder, workers:
        path = Path(folder) / "subjects.csv"
        write(path, form, rows)
        megabytes = path.stat().st_size / 1e6
        runs = np.array(
            [
                [
                    workers.apply(measure, (r, path, form))
                    for r in (with_pandas, with_load)
                ]
                for _ in range(repeats)
            ]
        )
    if np.any(runs[..., 2] != rows):
        raise SystemExit(f"{form}: not all {rows:,} rows were read.")
    theirs, ours = runs[..., 0].min(axis=0)
    gigabytes = runs[:, 1, 1].max()
    print(
        f"| {FORMS[form]} | {megabytes:.0f} MB | {theirs:.1f} s | {ours:.1f} s "
        f"| {ours / theirs:.2f} | {gigabytes:.2f} GB |",
        flush=True,
    )
    return bool(ours <= MAX_RATIO * theirs and gigabytes < MAX_GIGABYTES)


def main() -> int:
    parser = argparse.ArgumentParser(description="Time load beside pandas.read_csv.")
    parser.add_argument("forms", nargs="*", metavar="FORM", help=", ".join(FORMS))
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="the best time counts")
    args = parser.parse_args()
    if set(args.forms) - set(FORMS):
        parser.error(f"FORM must be among {', '.join(FORMS)}")
    print("| file | size | read_csv | load | ratio | peak memory |")
    print("| --- " * 6 + "|")
    met = [compare(form, args.rows, args.repeats) for form in args.forms or FORMS]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
