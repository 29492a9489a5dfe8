"""Censoring on the study's time scale, for intensities that vary in time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Data, Sample
from crsim_xval.estimators.censoring import (
    administrative_end,
    censoring_hazards,
    dropout_rates,
    last_time,
)

_CERTAIN = 50.0  # a cumulative hazard that no exponential draw exceeds
_RUNS = 256  # of times, by weight and again by the clock


@dataclass(frozen=True, eq=False)
class Schedule:
    """When subjects enter and are censored, in at most a few thousand times.

    `hazards` are the cumulative hazard's jumps at `censorings`; `rate` is dropout.
    """

    entries: Floats
    entrants: Floats
    censorings: Floats
    hazards: Floats
    rate: float
    end: float


class FollowUp:
    """One group's observed entry times, and a way to draw when each is censored.

    Follow-up always ends by the last time of the data: nothing is known beyond it, and
    a falling intensity may never produce an event.
    """

    def __init__(self, data: Data, group: int, sample: Sample, censoring: str) -> None:
        self.entry = sample.entry
        is_fixed = censoring == "administrative"
        self.end = administrative_end(data) if is_fixed else last_time(data)
        self.rate = dropout_rates(data)[group] if censoring == "exponential" else 0.0
        self.times: Floats | None = None
        if censoring == "kaplan-meier":
            times, hazards = censoring_hazards(
                sample.entry, sample.exit, sample.status == 0
            )
            with np.errstate(divide="ignore"):
                self.accrued = np.cumsum(np.minimum(-np.log1p(-hazards), _CERTAIN))
            passed = np.searchsorted(times, self.entry, side="right") * (self.entry > 0)
            self.accrued_at_entry = np.append(0, self.accrued)[passed]
            self.times = np.append(times, sample.exit.max())

    def limits(self, for_follow_up: Floats, for_dropout: Floats) -> Floats:
        """Return the censoring times that uniforms stand for, subjects last."""
        if self.times is not None:
            target = self.accrued_at_entry - np.log(for_follow_up)
            reached = np.searchsorted(self.accrued, target, side="right")
            return np.asarray(self.times[reached])
        if self.rate > 0:
            return np.minimum(self.entry - np.log(for_dropout) / self.rate, self.end)
        return np.full(for_dropout.shape, self.end)

    def schedule(self, breaks: Sequence[float] = ()) -> Schedule:
        """Merge neighbouring times into their mean, but never across `breaks`."""
        censorings, hazards, end = np.zeros(0), np.zeros(0), self.end
        if self.times is not None:
            jumps, end = np.diff(self.accrued, prepend=0), float(self.times[-1])
            censorings, hazards = _merge(self.times[:-1], jumps, [0, *breaks], 1)
        entries, counts = np.unique(self.entry, return_counts=True)
        # Censoring at a time comes before the entries at that time.
        cuts = np.append(0, np.nextafter([*breaks, *censorings], 0))
        entries, entrants = _merge(entries, counts.astype(float), cuts, np.inf)
        return Schedule(entries, entrants, censorings, hazards, self.rate, end)


def _merge(
    times: Floats, weights: Floats, cuts: ArrayLike, cap: float
) -> tuple[Floats, Floats]:
    """Merge runs of times, ending one at each cut and leaving heavy times alone."""
    if len(times) <= 2 * _RUNS:
        return times, weights
    through = np.minimum(weights, cap).cumsum()
    marks = np.searchsorted(through, through[-1] * np.arange(_RUNS) / _RUNS)
    heavy = np.flatnonzero(np.minimum(weights, cap) > through[-1] / _RUNS)
    cuts = np.append(cuts, np.linspace(times[0], times[-1], _RUNS))
    firsts = np.unique(
        [*marks, *heavy, *heavy + 1, *np.searchsorted(times, cuts, "right")]
    )
    firsts = firsts[firsts < len(times)]
    offset = times - np.repeat(times[firsts], np.diff(firsts, append=len(times)))
    total = np.add.reduceat(weights, firsts)
    return times[firsts] + np.add.reduceat(weights * offset, firsts) / total, total
