"""False alarms and power of the check of constant intensities.

Prints two tables of docs/validation.md, and exits with 1 if a bound is missed:

    python calibration/constancy.py [--runs 2000] [--jobs 1] [--only WORDS]

Subjects are generated here, one by one, and share nothing with the check's resampling.
"""

import argparse
import sys
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Data, Sample, from_samples, subjects_of
from crsim_xval.diagnostics.constancy import formal_check, limitations
from crsim_xval.estimators.families import CONSTANT, WEIBULL, LogLinear

ALPHA = 0.05
RESAMPLES = 2000
HIGHEST, LOWEST, LOWEST_FROM_EVENTS = 0.065, 0.03, 20
POWER_SHORTFALL = 0.10
MEAN = 10.0  # days to an event of any cause

Transform = Callable[[Floats], Floats]
RECORDING: dict[str, Transform] = {
    "exact": lambda t: t,
    "days, up": np.ceil,
    "days, down": np.floor,
    "days, nearest": np.rint,
    "days, day 0 as 0.5": lambda t: np.maximum(np.floor(t), 0.5 * (t > 0)),
    "weeks, up": lambda t: 7 * np.ceil(t / 7),
    "weeks, nearest": lambda t: 7 * np.rint(t / 7),
    "years to 3 decimals": lambda t: np.round(np.ceil(t) / 365.25, 3),
    "difference of dates": np.floor,  # after adding the hour at which day 0 began
}
DAYS = ("days, up", "days, down", "days, nearest")

# Intensities, up to a factor, against time in units of MEAN.
SHAPES: dict[str, Transform] = {
    "rising (Weibull 1.3)": lambda t: 1.3 * t**0.3,
    "falling (Weibull 0.78)": lambda t: 0.78 * t**-0.22,
    "bathtub": lambda t: 0.55 + 1.3 * (t - 0.75) ** 2,
    "hump": lambda t: 0.55 + 1.2 * np.exp(-(((t - 0.6) / 0.35) ** 2)),
}


@dataclass(frozen=True)
class Setting:
    """Two groups of `n`, with equally likely causes."""

    follow_up: str
    n: int
    times: str = "exact"
    causes: int = 2
    end: float = np.inf
    dropout_by: float = np.inf  # censoring is uniform up to this long after entry
    at_midnight: bool = False  # censoring falls between days, and is never rounded
    entry_by: float = 0.0
    shape: str | None = None
    share_of_runs: float = 1.0


def _in(recordings: Iterable[str], setting: Setting) -> list[Setting]:
    return [replace(setting, times=times) for times in recordings]


_MIXED = Setting("dropout, end at day 30", 500, end=30, dropout_by=60)
LEVEL = [
    *_in(("exact", *DAYS), Setting("uncensored", 40)),
    Setting("uncensored", 20, causes=1),
    Setting("uncensored", 120, causes=6),
    *_in(RECORDING, _MIXED),
    *_in(DAYS, replace(_MIXED, follow_up="dropout at midnight", at_midnight=True)),
    *_in(("exact", *DAYS), Setting("83% censored", 250, dropout_by=4)),
    *_in(("exact", *DAYS), Setting("delayed entry", 100, end=40, entry_by=20)),
    *_in(("exact", *DAYS), Setting("uncensored", 10)),
    Setting("90% censored", 100, end=1.05),
    Setting("delayed entry", 11, end=40, entry_by=20),
    *_in(DAYS, replace(_MIXED, n=500_000, share_of_runs=0.05)),
]
POWER = [
    replace(design, shape=shape)
    for shape in SHAPES
    for design in (Setting("uncensored", 100), Setting("end at day 15", 150, end=15))
]


def generate(setting: Setting, rng: np.random.Generator) -> Data:
    """Draw one data set."""
    samples = [_group(setting, rng) for _ in range(2)]
    return from_samples(samples, "AB", [str(j + 1) for j in range(setting.causes)])


def _group(setting: Setting, rng: np.random.Generator) -> Sample:
    n = setting.n
    entry = setting.entry_by * rng.random(n)
    wait = rng.exponential(size=n)
    if setting.shape is not None:
        grid = np.linspace(0, 40**0.25, 4001) ** 4
        steps = SHAPES[setting.shape]((grid[1:] + grid[:-1]) / 2) * np.diff(grid)
        wait = np.interp(wait, np.append(0, np.cumsum(steps)), grid)
    event = entry + MEAN * wait
    dropout = entry + setting.dropout_by * (1 - rng.random(n))
    limit = np.minimum(
        np.ceil(dropout) if setting.at_midnight else dropout, setting.end
    )
    status = np.where(event <= limit, rng.integers(1, setting.causes + 1, n), 0)
    hour = rng.random(n) if setting.times == "difference of dates" else 0
    record = RECORDING[setting.times]
    return Sample(record(entry + hour), record(np.minimum(event, limit) + hour), status)


def weibull_pvalue(data: Data) -> float:
    """Test each curve by a Weibull likelihood ratio, and adjust as the check does."""

    def maxima(family: LogLinear, sample: Sample) -> list[float]:
        summary = family.summarise(sample, len(data.causes))
        return [
            family.log_likelihood(family.fit(summary, cause), summary, cause)
            for cause in range(1, len(data.causes) + 1)
        ]

    samples = subjects_of(data, "The comparison")
    gains = np.concatenate(
        [np.subtract(maxima(WEIBULL, s), maxima(CONSTANT, s)) for s in samples]
    )
    return float(1 - stats.chi2.cdf(2 * max(gains), 1) ** len(gains))


@dataclass(frozen=True)
class Outcome:
    runs: int
    events: float
    check: float
    weibull: float
    too_coarse: float


def measure(setting: Setting, runs: int) -> Outcome:
    """Return the mean events a curve, and how often each test rejects or warns."""
    rng = np.random.default_rng(zlib.crc32(repr(setting).encode()))
    rows = []
    for _ in range(max(1, round(runs * setting.share_of_runs))):
        data = generate(setting, rng)
        seed = int(rng.integers(2**31))
        check = formal_check(data, seed=seed, n_resamples=RESAMPLES)
        warns = any("coarse" in note.code for note in limitations(data, check, ALPHA))
        rival = weibull_pvalue(data) if setting.shape else np.nan
        rows.append((data.events.mean(), check.pvalue < ALPHA, rival < ALPHA, warns))
    return Outcome(len(rows), *np.mean(rows, axis=0))


def level_holds(setting: Setting, outcome: Outcome) -> bool:
    """Apply the bounds; a setting with few runs must not be significantly too high."""
    if setting.share_of_runs < 1:
        most = stats.binom.ppf(0.999, outcome.runs, ALPHA)
        return bool(round(outcome.check * outcome.runs) <= most)
    can_tell = round(outcome.events) >= LOWEST_FROM_EVENTS and outcome.too_coarse < 0.5
    lowest = LOWEST if can_tell else 0
    return lowest <= outcome.check <= HIGHEST


def power_holds(setting: Setting, outcome: Outcome) -> bool:
    """Be close to the Weibull test where it is right, and ahead elsewhere."""
    if "Weibull" in str(setting.shape):
        return outcome.check >= outcome.weibull - POWER_SHORTFALL
    return outcome.check > outcome.weibull


def _row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _table(settings: Sequence[Setting], runs: int, jobs: int, *, power: bool) -> int:
    """Print one table, and return how many of its rows miss a bound."""
    header = ["follow-up", "n a group", "events a curve"]
    if power:
        header = ["shape", *header, "the check", "Weibull test"]
    else:
        header = ["times", *header, "causes", "runs", "false alarms"]
    _row(*header)
    _row("---", "---", *["---:"] * (len(header) - 2))
    work = (delayed(measure)(setting, runs) for setting in settings)
    misses = 0
    for s, o in zip(settings, Parallel(jobs, return_as="generator")(work), strict=True):
        holds = power_holds(s, o) if power else level_holds(s, o)
        misses += not holds
        design = (s.follow_up, f"{s.n:,}", f"{o.events:,.0f}")
        rate = f"{o.check:.1%}" + ("" if holds else " MISSED")
        if o.too_coarse >= 0.5:
            rate += f" (warned in {o.too_coarse:.0%})"
        if power:
            _row(s.shape, *design, rate, f"{o.weibull:.1%}")
        else:
            _row(s.times, *design, s.causes, f"{o.runs:,}", rate)
    print()
    return misses


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--only", default="", help="settings that hold these words")
    args = parser.parse_args()
    level, power = ([s for s in t if args.only in repr(s)] for t in (LEVEL, POWER))
    if not level and not power:
        parser.error(f"no setting holds {args.only!r}")
    misses = _table(level, args.runs, args.jobs, power=False)
    misses += _table(power, args.runs, args.jobs, power=True)
    if misses:
        print(f"{misses} settings missed their bound.", file=sys.stderr)
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
