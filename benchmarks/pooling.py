"""Pool 20 groups with no model, beside one test of as many subjects in two groups.

    python benchmarks/pooling.py [--subjects N]

Each run is a new process, so that its peak memory is its own. It reads a CSV file, as
the command does, and prints the result. The exit status is 1 if a bound is missed.
"""

import argparse
import io
import multiprocessing
import resource
import sys
import tempfile
import time
from contextlib import redirect_stdout
from pathlib import Path

GROUPS = 20
MAX_TIME, MAX_MEMORY = 3, 2  # as multiples of the test's
QUESTION = ["--scale", "risk", "--horizon", "365", "--margin", "0.05"]
FORMS = ("exact times", "whole days")


def write(path: Path, form: str, n: int) -> None:
    """Draw `n` subjects with two causes, of whom about a quarter are censored."""
    import numpy as np
    import pandas as pd

    rng = np.random.default_rng(1)
    event, dropout = rng.exponential(300, n), rng.exponential(900, n)
    exit, centre = np.minimum(event, dropout), rng.integers(GROUPS, size=n)
    columns = {
        "time": np.ceil(exit) if form == "whole days" else exit,
        "status": rng.integers(1, 3, n) * (event < dropout),
        "centre": centre,
        "half": centre % 2,
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def measure(command: str, path: Path, group: str) -> tuple[float, float]:
    """Return the command's CPU seconds and peak gigabytes."""
    from crsim_xval.cli.main import main

    with redirect_stdout(io.StringIO()):
        status = main([command, str(path), "--group", group, *QUESTION])
    if status:
        raise RuntimeError(f"{command} ended with status {status}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time(), peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--subjects", type=int, default=1_000_000)
    n, is_missed = parser.parse_args().subjects, False
    print("| data | test, s | pool, s | ratio | test, GB | pool, GB | ratio |")
    print("| --- " * 7 + "|")
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh,
    ):
        path = Path(folder, "subjects.csv")
        for form in FORMS:
            fresh.apply(write, (path, form, n))
            test = fresh.apply(measure, ("test", path, "half"))
            pool = fresh.apply(measure, ("pool", path, "centre"))
            seconds, memory = ((t, p, p / t) for t, p in zip(test, pool, strict=True))
            cells = " | ".join(f"{figure:.2f}" for figure in (*seconds, *memory))
            print(f"| {form} | {cells} |")
            is_missed |= seconds[2] > MAX_TIME or memory[2] > MAX_MEMORY
    return int(is_missed)


if __name__ == "__main__":
    raise SystemExit(main())
