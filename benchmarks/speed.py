"""Time the test beside plain R, NumPy, pandas and lifelines, all in one run.

    python benchmarks/speed.py [PART ...]

Prints the table of docs/speed.md, and exits with 1 if a target is missed. Each figure
is CPU time, the best of a few. It needs Rscript, with survival and cmprsk.
"""

import argparse
import io
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from lifelines import WeibullFitter

import crsim_xval as cx
from crsim_xval.estimators.constant import fit_at_difference
from crsim_xval.planning.scenarios import HORIZON, SCENARIOS, table_cells

MARGIN, RESAMPLES = 0.001, 10_000
STUDY_RUNS, STUDY_RESAMPLES = 1000, 500
METHODS = ("bootstrap", "analytic")
PROSTATE = cx.example("prostate")
INTENSITIES = PROSTATE.events / PROSTATE.exposure[:, None]
NO_MODEL = {"scale": "incidence", "model": "nonparametric", "horizon": 60}
# A day. No estimate reaches it, so each p-value needs its constrained fit.
COHORT_MARGIN = 5e-5
BREAKS, WINDOW = (1000, 2500, 4000), (365, 4500)
COHORT_MODELS = {
    "piecewise, 4 intervals": ({"model": "piecewise", "breaks": BREAKS}, 30),
    "Weibull": ({"model": "weibull", "window": WINDOW}, 300),
    "Gompertz": ({"model": "gompertz", "window": WINDOW}, 300),
}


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
            gain = self.theirs / self.ours
            ratio, target = f"{gain:,.{int(gain < 10)}f} times as fast", self.faster
        cells = [
            self.work,
            span(self.ours),
            f"{self.rival}: {span(self.theirs)}",
            ratio,
        ]
        cells.append((f"{target:,g}" if target else "") + " MISSED" * (not self.is_met))
        return f"| {' | '.join(cells)} |"


@dataclass(frozen=True)
class Peak:
    """The most memory that a new process held."""

    work: str
    megabytes: float
    limit: float

    @property
    def is_met(self) -> bool:
        return self.megabytes < self.limit

    def __str__(self) -> str:
        target = f"{self.limit:,} MB" + " MISSED" * (not self.is_met)
        return f"| peak memory: {self.work} | {self.megabytes:.0f} MB | | | {target} |"


def span(seconds: float) -> str:
    if seconds < 1:
        return f"{1000 * seconds:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 1000 else f"{seconds / 3600:.1f} h"


def cpu_seconds() -> float:
    """Count this process, and the commands that it has run."""
    commands = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + commands.ru_utime + commands.ru_stime


def best(work: Callable[[], Any]) -> float:
    """Repeat three times and for a second at least, to outlast other processes."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < 1:
        start = cpu_seconds()
        work()
        times.append(cpu_seconds() - start)
    return min(times)


def test_time(data: cx.Data, margin: float, **options: Any) -> float:
    options = {"rng": 1, "check": False, **options}
    return best(partial(cx.similarity_test, data, margin, **options))


def command_time(*command: str | Path) -> float:
    return best(partial(subprocess.check_output, command))


def reading_time(data: cx.Data) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "subjects.csv"
        data.to_frame().to_csv(path, index=False)
        return best(partial(pd.read_csv, path))


def rscript(name: str, *arguments: object) -> str:
    script = Path(__file__).with_name(name)
    return subprocess.check_output(["Rscript", script, *map(str, arguments)], text=True)


def r_baseline(data: cx.Data, margin: float, resamples: int) -> tuple[float, Any]:
    """Return the seconds that R spends on one test, and its p-values."""
    numbers = [resamples, margin, HORIZON, *data.n, *data.exposure, *data.events.flat]
    seconds, *pvalues = map(float, rscript("baseline.R", *numbers).split())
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
    runs = []
    for _ in range(3):  # by turns, as a shared machine's speed drifts
        seconds, pvalues = r_baseline(PROSTATE, MARGIN, RESAMPLES)
        runs.append(
            [seconds, *(test_time(PROSTATE, MARGIN, method=m) for m in METHODS)]
        )
    r, ours, analytic = np.min(runs, axis=0)
    exact = cx.similarity_test(PROSTATE, MARGIN, method="analytic").summary().pvalue
    for rival in (pvalues, per_subject_pvalues()):
        if np.any(abs(rival - exact) > 4 * np.sqrt(exact / RESAMPLES)):
            raise SystemExit(f"A rival computes something else: p-values {rival}.")
    yield Row("prostate, B = 10,000", ours, "R", r, faster=40)
    yield Row("the same", ours, "NumPy by subject", best(per_subject_pvalues), faster=0)
    yield Row("the same, analytic", analytic, "R", r, faster=2500)

    counts = (10_000 * x for x in (PROSTATE.events, PROSTATE.exposure, PROSTATE.n))
    large = cx.from_counts(*counts, horizon=HORIZON)
    for censoring in ("administrative", "exponential"):
        for method in METHODS:
            seconds = test_time(large, MARGIN, censoring=censoring, method=method)
            work = f"10,000 times the subjects, {censoring}, {method}"
            yield Row(work, seconds, "prostate", ours, at_most=2)


def a_million_subjects() -> Iterator[Row]:
    data = cx.simulate(INTENSITIES, 500_000, censoring_rate=0.01, rng=1)
    ours = test_time(data, MARGIN, censoring="kaplan-meier")
    work = "Kaplan-Meier censoring, a million subjects, B = 10,000"
    yield Row(work, ours, "`read_csv`", reading_time(data), at_most=5)


def flchain() -> pd.DataFrame:
    """Return survival's cohort of 7,874: deaths by three causes, in women and men."""
    code = "write.csv(survival::flchain)"
    cohort = pd.read_csv(io.BytesIO(subprocess.check_output(["Rscript", "-e", code])))
    is_named = cohort["chapter"].isin(["Circulatory", "Neoplasms"])
    cause = cohort["chapter"].where(is_named, "Other")
    return pd.DataFrame(
        {
            "time": cohort["futime"].clip(lower=0.5),  # a Weibull needs times above 0
            "status": cause.where(cohort["death"] == 1, "0"),
            "group": cohort["sex"],
        }
    )


def a_real_cohort() -> Iterator[Row]:
    frame = flchain()
    data, copies = cx.load(frame), pd.concat([frame] * 100, ignore_index=True)
    hours = np.random.default_rng(1).random(len(copies))
    larger = {
        "whole days": cx.load(copies),
        "exact times": cx.load(copies.assign(time=copies["time"] + hours)),
    }
    reading = {times: reading_time(large) for times, large in larger.items()}
    papers = test_time(data, COHORT_MARGIN)
    for name, (options, target) in COHORT_MODELS.items():
        ours = test_time(data, COHORT_MARGIN, **options)
        work = f"flchain, {name}, B = 10,000"
        yield Row(work, ours, "the paper's test", papers, at_most=target)
        for times, large in larger.items():
            rival = max((ours, "flchain"), (reading[times], "`read_csv`"))
            seconds = test_time(large, COHORT_MARGIN, **options)
            work = f"100 times the subjects, {times}"
            yield Row(work, seconds, rival[1], rival[0], at_most=5)


def two_causes() -> cx.Data:
    return cx.simulate([[0.07, 0.01]] * 2, 500_000, censoring_rate=0.05, rng=1)


def with_no_model() -> Iterator[Row]:
    data = two_causes()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "subjects.bin"
        columns = np.hstack([(s.exit, s.status) for s in data.samples or ()])
        np.append(columns, np.repeat([0, 1], data.n)).tofile(path)
        printed = rscript("cuminc.R", path, NO_MODEL["horizon"])
    seconds, *risks = map(float, printed.split())
    causes = cx.similarity_test(data, 0.01, **NO_MODEL).causes
    if not np.allclose(risks, np.ravel([cause.risk for cause in causes])):
        raise SystemExit(f"A rival computes something else: risks {risks}.")
    ours = test_time(data, 0.01, **NO_MODEL)
    work = "the model-free test, a million subjects, 2 causes"
    yield Row(work, ours, "`cmprsk::cuminc`", seconds, faster=2)


def with_the_check() -> Iterator[Row]:
    data = cx.example("fourD")
    if cx.similarity_test(data, 0.08, rng=1).second_opinion is None:
        raise SystemExit("The test gave no second opinion to time.")
    runs = [[test_time(data, 0.08, check=c) for c in (True, False)] for _ in range(3)]
    ours, bare = np.min(runs, axis=0)
    work = "fourD, with the check and second opinion"
    yield Row(work, ours, "the bare test", bare, at_most=4)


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


def whole_commands() -> Iterator[Row]:
    program = Path(sys.executable).with_name("crsim-xval")
    ours = command_time(program, "--help")
    numpy = command_time(sys.executable, "-c", "import numpy")
    yield Row("`crsim-xval --help`", ours, "`import numpy`", numpy, at_most=2)

    design = "--intensities 0.07,0.01 0.07,0.01 --horizon 5 --margin 0.02"
    ours = command_time(program, "sample-size", *design.split())
    test = command_time(program, "test", "--example", "fourD", "--margin", "0.08")
    work = f"`sample-size {design}`"
    yield Row(work, ours, "`test --example fourD`", test, at_most=2)


def many_resamples() -> None:
    cx.similarity_test(PROSTATE, MARGIN, n_resamples=10_000_000, rng=1)


def many_risks() -> None:
    cx.similarity_test(two_causes(), 0.01, **NO_MODEL)


def peak_megabytes(work: Callable[[], None]) -> float:
    work()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def memory() -> Iterator[Peak]:
    for name, work, limit in (
        ("prostate, B = 10 million", many_resamples, 500),
        ("the model-free test, a million subjects", many_risks, 1000),
    ):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            yield Peak(name, pool.apply(peak_megabytes, (work,)), limit)


PARTS = {
    "memory": memory,  # first, as a new process inherits the peak of its parent
    "paper": at_the_papers_size,
    "check": with_the_check,
    "million": a_million_subjects,
    "model-free": with_no_model,
    "cohort": a_real_cohort,
    "weibull": weibull_refits,
    "study": the_papers_study,
    "commands": whole_commands,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; default: all")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"no part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    print("| work | cost | beside | ratio | target |")
    print("| --- | ---: | --- | --- | ---: |")
    all_met = True
    for row in (row for name in PARTS if name in chosen for row in PARTS[name]()):
        print(row, flush=True)
        all_met &= row.is_met
    return int(not all_met)


if __name__ == "__main__":
    sys.exit(main())
