"""Time the test beside plain R, NumPy, pandas and lifelines, all in one run.

    python benchmarks/speed.py

Prints the table of docs/speed.md, and exits with 1 if a target is missed. Each time is
the best of a few, on one core. It needs Rscript.
"""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from lifelines import WeibullFitter

import crsim_xval as cx
from crsim_xval.model.constant import fit_at_difference
from crsim_xval.planning.scenarios import HORIZON, SCENARIOS, table_cells

MARGIN, RESAMPLES = 0.001, 10_000
STUDY_RUNS, STUDY_RESAMPLES = 1000, 500
PROSTATE = cx.example("prostate")
INTENSITIES = PROSTATE.events / PROSTATE.exposure[:, None]


@dataclass(frozen=True)
class Row:
    """Our seconds beside a rival's. With `faster` the ratio is theirs over ours."""

    work: str
    ours: float
    rival: str
    theirs: float
    faster: float | None = None
    at_most: float = np.inf

    @property
    def is_met(self) -> bool:
        return (self.faster or 0) * self.ours <= self.theirs >= self.ours / self.at_most

    def __str__(self) -> str:
        if self.faster is None:
            ratio, target = f"{self.ours / self.theirs:.2f} times as long", self.at_most
        else:
            ratio, target = f"{self.theirs / self.ours:,.0f} times as fast", self.faster
        cells = [
            self.work,
            span(self.ours),
            f"{self.rival}: {span(self.theirs)}",
            ratio,
        ]
        cells.append((f"{target:,g}" if target else "") + " MISSED" * (not self.is_met))
        return f"| {' | '.join(cells)} |"


def span(seconds: float) -> str:
    if seconds < 1:
        return f"{1000 * seconds:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 1000 else f"{seconds / 3600:.1f} h"


def best(work: Callable[[], Any]) -> float:
    """Repeat three times and for a second at least, to outlast other processes."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < 1:
        times.append(timeit.timeit(work, number=1))
    return min(times)


def test_time(data: cx.Data, margin: float, **options: Any) -> float:
    return best(partial(cx.similarity_test, data, margin, rng=1, **options))


def r_baseline(data: cx.Data, margin: float, resamples: int) -> tuple[float, Any]:
    """Return the seconds that R spends on one test, and its p-values."""
    numbers = [resamples, margin, HORIZON, *data.n, *data.exposure, *data.events.flat]
    script = Path(__file__).with_name("baseline.R")
    printed = subprocess.check_output(["Rscript", script, *map(str, numbers)])
    seconds, *pvalues = map(float, printed.split())
    return seconds, np.array(pvalues)


def per_subject_pvalues() -> list[float]:
    """Run the paper's bootstrap in NumPy, drawing every subject of every replicate."""
    rng, pvalues = np.random.default_rng(1), []
    for cause, events in enumerate(PROSTATE.events.T):
        null, observed = INTENSITIES.copy(), np.ptp(INTENSITIES[:, cause])
        if observed < MARGIN:
            null[:, cause] = fit_at_difference(events * 1.0, PROSTATE.exposure, MARGIN)
        estimates = []
        for rates, n in zip(null, PROSTATE.n, strict=True):
            time = rng.exponential(1 / rates.sum(), (RESAMPLES, n))
            is_cause = rng.random(time.shape) < rates[cause] / rates.sum()
            counts = np.sum(is_cause & (time <= HORIZON), axis=1)
            estimates.append(counts / np.minimum(time, HORIZON).sum(axis=1))
        pvalues.append(float(np.mean(np.ptp(estimates, axis=0) <= observed)))
    return pvalues


def at_the_papers_size() -> Iterator[Row]:
    runs = [r_baseline(PROSTATE, MARGIN, RESAMPLES) for _ in range(3)]
    exact = cx.similarity_test(PROSTATE, MARGIN, method="analytic").summary().pvalue
    for rival in (runs[0][1], per_subject_pvalues()):
        if np.any(abs(rival - exact) > 4 * np.sqrt(exact / RESAMPLES)):
            raise SystemExit(f"A rival computes something else: p-values {rival}.")
    r, ours = min(seconds for seconds, _ in runs), test_time(PROSTATE, MARGIN)
    yield Row("prostate, B = 10,000", ours, "R", r, faster=40)
    yield Row("the same", ours, "NumPy by subject", best(per_subject_pvalues), faster=0)
    analytic = test_time(PROSTATE, MARGIN, method="analytic")
    yield Row("the same, analytic", analytic, "R", r, faster=1000)

    counts = (10_000 * x for x in (PROSTATE.events, PROSTATE.exposure, PROSTATE.n))
    large = cx.from_counts(*counts, horizon=HORIZON)
    for censoring in ("administrative", "exponential"):
        for method in ("bootstrap", "analytic"):
            seconds = test_time(large, MARGIN, censoring=censoring, method=method)
            work = f"10,000 times the subjects, {censoring}, {method}"
            yield Row(work, seconds, "the first row", ours, at_most=2)


def a_million_subjects() -> Iterator[Row]:
    data = cx.simulate(INTENSITIES, 500_000, censoring_rate=0.01, rng=1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "subjects.csv"
        data.to_frame().to_csv(path, index=False)
        reading = best(partial(pd.read_csv, path))
    ours = test_time(data, MARGIN, censoring="kaplan-meier")
    work = "Kaplan-Meier censoring, a million subjects, B = 10,000"
    yield Row(work, ours, "`read_csv`", reading, at_most=5)


def the_papers_study() -> Iterator[Row]:
    """Project R's time from one simulated test in each cell."""
    projected = 0.0
    for cell in table_cells():
        intensities = SCENARIOS[cell.scenario].intensities
        data = cx.simulate(intensities, cell.n, horizon=HORIZON, rng=1)
        projected += STUDY_RUNS * r_baseline(data, cell.margins[0], STUDY_RESAMPLES)[0]
    ours = best(partial(cx.reproduce, n_simulations=STUDY_RUNS, rng=1))
    work = "the paper's study, 1,000 runs a cell"
    yield Row(work, ours, "R at B = 500, projected", projected, faster=400)


def weibull_refits() -> Iterator[Row]:
    data = cx.simulate(INTENSITIES, PROSTATE.n, horizon=HORIZON, rng=1)
    frame = data.to_frame()
    is_first = frame["status"].astype(str) == "1"
    one_fit = best(lambda: WeibullFitter().fit(frame["time"], is_first))
    options = {"model": "weibull", "window": (5, HORIZON), "n_resamples": 1000}
    ours = test_time(data, 0.003, **options)
    work = "Weibull, the paper's size, 3 causes, B = 1,000"
    yield Row(work, ours, "one lifelines fit", one_fit, at_most=100)


def start_up() -> Iterator[Row]:
    def run(*command: str | Path) -> float:
        return best(partial(subprocess.check_output, command))

    ours = run(Path(sys.executable).with_name("crsim-xval"), "--help")
    numpy = run(sys.executable, "-c", "import numpy")
    yield Row("`crsim-xval --help`", ours, "`import numpy`", numpy, at_most=2)


def peak_megabytes() -> float:
    cx.similarity_test(PROSTATE, MARGIN, n_resamples=10_000_000, rng=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main() -> int:
    # First, as a new process inherits the peak of its parent.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        megabytes = pool.apply(peak_megabytes)
    print(
        "| work | time | beside | ratio | target |\n| --- | ---: | --- | --- | ---: |"
    )
    all_met = megabytes < 500
    for rows in (
        at_the_papers_size,
        a_million_subjects,
        the_papers_study,
        weibull_refits,
        start_up,
    ):
        for row in rows():
            print(row, flush=True)
            all_met &= row.is_met
    print(f"\nPeak memory at B = 10 million: {megabytes:.0f} MB (target: under 500).")
    return int(not all_met)


if __name__ == "__main__":
    sys.exit(main())
