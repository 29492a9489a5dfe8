"""Time the tests by limits, with adjustment and clusters, beside survival and mets.

    python benchmarks/limits.py

Prints a table of docs/speed.md, and exits with 1 if a target is missed. It needs
Rscript, with survival and mets (Debian's r-cran-mets).
"""

import multiprocessing
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import expit
from speed import Peak, Row, peak_megabytes, rscript, test_time, two_causes

import crsim_xval as cx

HORIZON = 20
RISKS = {"scale": "risk", "horizon": HORIZON}
COX = {"scale": "ratio", "model": "cox"}


def registry(n: int, covariates: int) -> dict[str, np.ndarray]:
    """Return columns in which the first covariates decide both group and prognosis."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(covariates, n))
    hazard = 0.04 * np.exp(0.3 * x[0])
    time, end = rng.exponential(1 / (hazard + 0.02)), rng.uniform(0, 60, n)
    cause = np.where(rng.random(n) < hazard / (hazard + 0.02), 1, 2)
    return {
        "time": np.minimum(time, end),
        "status": np.where(time <= end, cause, 0),
        "group": (rng.random(n) < expit(0.4 * (x[0] + x[1]))).astype(int),
        **{f"x{k}": column for k, column in enumerate(x)},
    }


def adjusted(columns: dict[str, np.ndarray]) -> cx.Data:
    return cx.load(columns, compare=[1, 0], adjust=[c for c in columns if c[0] == "x"])


def peer(name: str, columns: dict[str, np.ndarray]) -> tuple[float, float]:
    """Return the seconds that R takes, and its estimate."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "subjects.bin"
        np.array(list(columns.values()), dtype=float).tofile(path)
        seconds, estimate = rscript(
            "peers.R", name, path, len(columns), HORIZON
        ).split()
    return float(seconds), float(estimate)


def scales() -> Iterator[Row]:
    data = two_causes()
    risks = test_time(data, 0.01, scale="risk", horizon=60)
    for scale in ("risk-ratio", "time-lost"):
        ours = test_time(data, 1.2, scale=scale, horizon=60)
        yield Row(f"`{scale}`, a million subjects", ours, "`risk`", risks, at_most=2)

    columns = registry(1_000_000, 2)
    data, (seconds, ratio) = cx.load(columns, compare=[1, 0]), peer("coxph", columns)
    if not np.isclose(cx.similarity_test(data, 2, **COX).causes[0].estimate, ratio):
        raise SystemExit(f"A rival computes something else: a ratio of {ratio}.")
    work = "Cox, a million subjects, 2 causes and both together"
    yield Row(work, test_time(data, 2, **COX), "`coxph`, 1 cause", seconds, faster=1)


def adjustment() -> Iterator[Row]:
    columns = registry(200_000, 3)
    data, (seconds, difference) = adjusted(columns), peer("mets", columns)
    lower, upper = cx.similarity_test(data, 0.05, **RISKS).risks[0].interval
    if not lower < difference < upper:  # its estimator differs from ours by chance
        raise SystemExit(f"A rival computes something else: a difference {difference}.")
    ours = test_time(data, 0.05, **RISKS)
    work = "adjusted for 3 covariates, 200,000 subjects, 2 causes, all times"
    yield Row(work, ours, "`mets::binregATE`, 1 cause and time", seconds, faster=5)
    large = test_time(adjusted(registry(1_000_000, 3)), 0.05, **RISKS)
    yield Row("5 times the subjects", large, "200,000", ours, at_most=10)


def many_covariates() -> None:
    cx.similarity_test(adjusted(registry(1_000_000, 10)), 0.05, **RISKS)


def many_pairs() -> None:
    places = np.arange(1_000_000)
    columns = registry(len(places), 2) | {"group": places % 2, "pair": places // 2}
    cx.similarity_test(columns, 0.05, cluster="pair", **RISKS)


def memory() -> Iterator[Peak]:
    for name, work in (
        ("a million subjects, 10 covariates", many_covariates),
        ("500,000 pairs", many_pairs),
    ):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            yield Peak(name, pool.apply(partial(peak_megabytes, work)), 2000)


def main() -> int:
    print("| work | cost | beside | ratio | target |")
    print("| --- | ---: | --- | --- | ---: |")
    all_met = True
    for row in (row for part in (memory, scales, adjustment) for row in part()):
        print(row, flush=True)
        all_met &= row.is_met
    return int(not all_met)


if __name__ == "__main__":
    sys.exit(main())
