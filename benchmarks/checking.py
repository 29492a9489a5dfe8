"""Check up to a million subjects: the time must grow about linearly, within 2 GB.

    python benchmarks/checking.py [--subjects N]

Each run is a new process, so that its peak memory is its own. It checks the data,
prints the result and saves both plots. The exit status is 1 if a bound is missed.
"""

import argparse
import io
import multiprocessing
import resource
import sys
import time

import numpy as np

import crsim_xval as cx
from crsim_xval._plotting import figure_of, off_screen
from crsim_xval.data.containers import Data, Sample, from_samples

MAX_GROWTH = 15  # for ten times the subjects; n log n gives 12
MAX_GIGABYTES = 2
FORMS = ("exact times", "whole days", "delayed entry, rising")


def subjects(form: str, n: int) -> Data:
    """Draw `n` subjects with three causes, of whom about a quarter are censored."""
    rng, size, samples = np.random.default_rng(1), n // 2, []
    for _ in range(2):
        is_hard = form == "delayed entry, rising"  # so that remedies are searched too
        entry = 100 * rng.random(size) * is_hard
        event = entry + 300 * rng.weibull(1.5 if is_hard else 1, size)
        dropout = entry + rng.exponential(900, size)
        status = rng.integers(1, 4, size) * (event < dropout)
        exit = np.minimum(event, dropout)
        samples.append(Sample(entry, np.ceil(exit) if "days" in form else exit, status))
    return from_samples(samples, "AB", "123")


def work(data: Data) -> None:
    result = cx.check_constant_hazards(data, rng=1)
    print(result, file=io.StringIO())
    with off_screen():
        for kind in ("hazards", "incidences"):
            figure_of(result.plot(kind=kind)).savefig(io.BytesIO(), format="png")


def measure(form: str, n: int) -> tuple[float, float]:
    """Return the CPU seconds, without imports, and the peak gigabytes."""
    import lifelines  # noqa: F401

    data = subjects(form, n)
    start = time.process_time()
    work(data)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--subjects", type=int, default=1_000_000)
    large = parser.parse_args().subjects
    print(f"| data | {large // 10:,} subjects | {large:,} | ratio | peak memory |")
    print("| --- | ---: | ---: | ---: | ---: |")
    misses = 0
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for form in FORMS:
            small, _ = pool.apply(measure, (form, large // 10))
            seconds, gigabytes = pool.apply(measure, (form, large))
            missed = seconds / small > MAX_GROWTH or gigabytes > MAX_GIGABYTES
            misses += missed
            print(
                f"| {form} | {small:.1f} s | {seconds:.1f} s | {seconds / small:.1f} "
                f"| {gigabytes:.2f} GB{' MISSED' * missed} |",
                flush=True,
            )
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
