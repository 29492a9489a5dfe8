"""Fit the similarity test's families of intensities, to compare by AIC and by eye."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Data, Sample, subjects_of
from crsim_xval.estimators.constant import log_likelihood
from crsim_xval.estimators.families import SMOOTH_FAMILIES, LogLinear, Piecewise

FAMILIES = (*SMOOTH_FAMILIES, "piecewise")
_MOST_BREAKS = 4
_CANDIDATES = np.linspace(0, 1, 21)[1:-1]
# An interval needs one or the other in each group.
_LEAST_EVENTS, _LEAST_SHARE_OF_TIME = 10, 0.05
# A break placed by the data buys about as much likelihood as three parameters do.
PARAMETERS_A_BREAK = 3


@dataclass(frozen=True, eq=False)
class Fit:
    """One family, fitted to one group and cause."""

    family: LogLinear | Piecewise
    parameters: Floats
    aic: float

    def cumulative_hazard(self, t: Floats) -> Floats:
        return self.family.cumulative_hazard(self.parameters, t)


@dataclass(frozen=True, eq=False)
class Fits:
    """The fits by (group, status) and family. One that cannot be made is left out."""

    by_curve: dict[tuple[int, int], dict[str, Fit]]
    breaks: tuple[float, ...]

    def curve_aic(self, group: int, status: int) -> dict[str, float]:
        """Return each family's AIC; NaN where it could not be fitted."""
        fits = self.by_curve[group, status]
        return {name: fits[name].aic if name in fits else math.nan for name in FAMILIES}

    def cause_aic(self, status: int) -> dict[str, float]:
        """Add up the groups, since the test gives them the same family."""
        curves = [self.curve_aic(*key) for key in self.by_curve if key[1] == status]
        return {name: sum(aic[name] for aic in curves) for name in FAMILIES}

    def total_aic(self) -> dict[str, float]:
        """Add up all curves, and charge the piecewise family for its breaks."""
        curves = [self.curve_aic(*key) for key in self.by_curve]
        total = {name: sum(aic[name] for aic in curves) for name in FAMILIES}
        total["piecewise"] += 2 * PARAMETERS_A_BREAK * len(self.breaks)
        return total


def fit_families(data: Data) -> Fits:
    """Fit every family to every group and cause."""
    samples, n_causes = subjects_of(data, "Comparing families"), len(data.causes)
    breaks = choose_breaks(samples, n_causes)
    families: list[LogLinear | Piecewise] = [*SMOOTH_FAMILIES.values()]
    families += [Piecewise(breaks)] if breaks else []
    by_curve: dict[tuple[int, int], dict[str, Fit]] = {}
    for group, sample in enumerate(samples):
        fits = [_fit_causes(family, sample, n_causes) for family in families]
        for status, row in enumerate(zip(*fits, strict=True), start=1):
            by_curve[group, status] = {fit.family.name: fit for fit in row if fit}
    return Fits(by_curve, breaks)


def _fit_causes(
    family: LogLinear | Piecewise, sample: Sample, n_causes: int
) -> Iterator[Fit | None]:
    has_slope = isinstance(family, LogLinear) and family.n_parameters > 1
    summary: Any = family.summarise(sample, n_causes)  # each family reads its own kind
    for status in range(1, n_causes + 1):
        parameters = family.fit(summary, status)
        if np.isnan(parameters).any() or (has_slope and summary.events[status - 1] < 2):
            yield None
        else:
            likelihood = family.log_likelihood(parameters, summary, status)
            yield Fit(family, parameters, 2 * (family.n_parameters - likelihood))


def choose_breaks(samples: tuple[Sample, ...], n_causes: int) -> tuple[float, ...]:
    """Take the best round break, then add others for as long as the AIC falls."""
    candidates = _candidate_breaks(samples)
    tables = [Piecewise(tuple(candidates)).summarise(s, n_causes) for s in samples]
    # Events are (groups, causes, intervals), and times (groups, 1, intervals).
    events = np.array([counts for counts, _ in tables], dtype=np.float64)
    exposure = np.array([[times] for _, times in tables])

    def aic(chosen: list[int]) -> float:
        starts = [0, *(index + 1 for index in sorted(chosen))]
        count, time = (np.add.reduceat(a, starts, axis=-1) for a in (events, exposure))
        enough = (count.sum(axis=1, keepdims=True) >= _LEAST_EVENTS) | (
            time >= _LEAST_SHARE_OF_TIME * time.sum(axis=-1, keepdims=True)
        )
        if not np.all(enough & (time > 0)):
            return math.inf
        likelihood = float(log_likelihood(count, time, count / time).sum())
        return 2 * (count.size + PARAMETERS_A_BREAK * len(chosen) - likelihood)

    chosen: list[int] = []
    best = math.inf
    while len(chosen) < _MOST_BREAKS:
        trials = ((aic([*chosen, i]), i) for i in range(len(candidates)))
        score, index = min(trials, default=(math.inf, 0))
        if score >= best:
            break
        best, chosen = score, [*chosen, index]
    return tuple(candidates[sorted(chosen)].tolist())


def _candidate_breaks(samples: tuple[Sample, ...]) -> Floats:
    """Spread candidates over the events, and evenly over the time that they span."""
    times = event_times(samples)
    if not len(times):
        return times
    quantiles = np.quantile(times, _CANDIDATES, method="inverted_cdf")
    # Each is moved to an event time, so that rounded times get breaks on their grid.
    even = times[np.searchsorted(times, times[0] + _CANDIDATES * np.ptp(times))]
    rounded = np.unique([round_time(t) for t in (*quantiles, *even)])
    positive: Floats = rounded[rounded > 0]
    return positive


def event_times(samples: tuple[Sample, ...]) -> Floats:
    """Return the times of all events, in order."""
    return np.sort(np.concatenate([s.exit[s.status > 0] for s in samples]))


def round_time(time: float) -> float:
    """Round to two digits, so that a suggested time is easy to read and to type."""
    return float(f"{time:.2g}")


class Observed:
    """The spans of time in which someone is at risk.

    The curves cannot rise while no one is, as before the first entry. So a fit is
    comparable with them only if it accrues over the observed time alone.
    """

    def __init__(self, sample: Sample) -> None:
        entries, exits = np.sort(sample.entry), np.sort(sample.exit)
        is_gap = entries[1:] > exits[:-1]
        self.starts = entries[np.append(True, is_gap)]
        self.ends = exits[np.append(is_gap, True)]

    def accrued(
        self, times: Floats, cumulative: Callable[[Floats], Floats] = np.asarray
    ) -> Floats:
        """Return how far `cumulative`, or else time, rises in the spans by `times`."""
        at_start = cumulative(self.starts)
        before = np.append(0, np.cumsum(cumulative(self.ends) - at_start))
        span = np.maximum(np.searchsorted(self.starts, times, side="right") - 1, 0)
        reached = cumulative(np.clip(times, self.starts[span], self.ends[span]))
        total: Floats = before[span] + reached - at_start[span]
        return total
