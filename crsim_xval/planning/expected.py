"""What a design leads one to expect, interval by interval."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Sample
from crsim_xval.resampling.design import Design

_FINE, _COARSE = 3000, 50
_LEAST_WEIGHT = 1e-11  # the tests refuse weights that are much further apart
_ALL_GONE = 40  # a cumulative hazard


@dataclass(frozen=True, eq=False)
class Intervals:
    """A design in discrete time. Censoring falls between intervals, and after the last.

    Attributes
    ----------
    times
        When an interval's events occur, on average.
    rises
        Of the risks, with the shape (2, causes, intervals).
    followed
        Each group's chance of not being censored before the interval's events.
    moments
        How many distinct times those can have: few, in a pilot with many ties.
    """

    times: Floats
    rises: Floats
    followed: Floats
    moments: Floats

    def chances(self) -> Floats:
        """Return the chance of each exit, shaped as `rises` but with censoring last."""
        free = (1 - self.rises.sum(axis=1).cumsum(axis=-1)).clip(min=0)
        censored = free * -np.diff(self.followed, append=0).clip(max=0)
        return np.hstack([self.rises * self.followed[:, None], censored[:, None]])

    def among(self, causes: list[int]) -> "Intervals":
        """Keep these causes, and pool any others as a last one."""
        others = np.delete(self.rises, causes, axis=1)
        rest = others.sum(axis=1, keepdims=True)[:, : others.shape[1]]
        return replace(self, rises=np.hstack([self.rises[:, causes], rest]))

    def samples(self) -> list[Sample]:
        """Return every possible subject, weighted by its chance."""
        # Rounding the running totals carries a tiny chance over to the next subject.
        weights = np.diff(
            np.round(self.chances().cumsum(axis=-1) / _LEAST_WEIGHT), prepend=0
        )
        weights[:, -1, -1] += self.followed[:, -1] > _LEAST_WEIGHT  # so risks are known
        samples = []
        for chances in weights:
            kind, place = np.nonzero(chances)
            status, exit = (kind + 1) % len(chances), self.times[place]
            samples.append(Sample(0 * exit, exit, status, chances[kind, place]))
        return samples


@lru_cache(maxsize=2)
def fine_intervals(design: Design, at: tuple[float, ...] | None = None) -> Intervals:
    """Cut time finely up to the end, or the last of `at`. Those get empty intervals."""
    course, rates = design.course, design.dropout
    rates = rates if course else design.exit_rates.sum(axis=1)
    end = design.end if design.end < math.inf else _ALL_GONE / rates.min()
    marks = np.minimum(at or [end], end)
    ends = np.union1d(course.times if course else 0, marks)
    if not (is_stepped := course and course.is_stepped):
        first = 1e-9 * end / max(1, end * rates.max())
        ends = np.union1d(
            ends, [np.geomspace(first, end, _FINE), np.linspace(0, end, _FINE)]
        )
    ends = np.sort(np.append(ends[ends <= marks[-1]], marks))
    times = ends if is_stepped else (ends + np.append(0, ends[:-1])) / 2
    rises = np.diff(design.risks(ends), prepend=0).clip(min=0)
    moments = np.where(rises.any(axis=(0, 1)), 1 if is_stepped else np.inf, 0)
    return Intervals(times, rises, design.followed(times), moments)


@lru_cache(maxsize=2)
def coarse_intervals(design: Design, at: tuple[float, ...] | None) -> Intervals:
    """Merge the fine intervals into a few, which are shorter where events are dense."""
    fine = fine_intervals(design, at)
    seen = fine.chances()[:, :-1].cumsum(axis=-1)
    shares = (seen / (seen[..., -1:] + 1e-300)).mean(axis=(0, 1))
    progress = np.floor(_COARSE / 2 * (shares + fine.times / fine.times[-1]))
    # What happens at a time compared gets an interval of its own.
    marks = at or fine.times[-1:]
    edges = [np.searchsorted(fine.times, marks, side) for side in ("left", "right")]
    starts = np.union1d(np.flatnonzero(np.diff(progress, prepend=-1)), edges)
    starts = np.union1d(starts, 1)[:-1]  # and so does time 0; the last is the end

    def total(values: Floats) -> Floats:
        return np.add.reduceat(values, starts, axis=-1)

    weight = fine.rises.sum(axis=1) + 1e-100
    both, first = weight.sum(axis=0), fine.times[starts]
    delay = fine.times - np.repeat(first, np.diff(starts, append=len(both)))
    return Intervals(
        first + total(both * delay) / total(both),
        total(fine.rises),
        total(weight * fine.followed) / total(weight),
        total(fine.moments).clip(min=1),
    )


def expected_events(
    design: Design, causes: list[int], n: tuple[int, int]
) -> tuple[float, float]:
    """Return each group's expected events of these causes."""
    first, second = fine_intervals(design).chances()[:, causes].sum(axis=(1, 2)) * n
    return float(first), float(second)
