"""A group's intensities of all causes together, and the event times they give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from crsim_xval._arrays import Floats
from crsim_xval.estimators.families import LogLinear, Piecewise

_MAX_STEPS = 100
_TOLERANCE = 1e-6  # relative; one more Newton step then squares it


class SmoothHazards:
    """One group's intensities: a family and a row of parameters for each cause."""

    def __init__(self, families: Sequence[LogLinear], parameters: Floats) -> None:
        self.parameters = parameters
        self.causes = list(zip(families, parameters, strict=True))

    def at(self, t: Floats) -> Floats:
        """Return the intensities, with causes on the first axis."""
        return np.array([f.hazard(values, t) for f, values in self.causes])

    def accrued(self, entry: ArrayLike, exit: ArrayLike) -> Floats:
        """Integrate the intensities, with causes on the first axis."""
        return np.array([f.accrued(values, entry, exit) for f, values in self.causes])

    def event_times(self, entry: Floats, draws: Floats, limit: Floats) -> Floats:
        """Return when the hazard accrued since `entry` reaches `draws`.

        A time after `limit` is given as infinity.
        """
        seen = self.accrued(entry, limit).sum(axis=0) >= draws
        times = np.full(draws.shape, np.inf)
        entry = np.broadcast_to(entry, draws.shape)
        times[seen] = self._invert(entry[seen], draws[seen], limit[seen])
        return times

    def _invert(self, entry: Floats, draws: Floats, limit: Floats) -> Floats:
        """Run Newton's method on the logs of wait and hazard, inside a bracket."""
        # All causes together need no longer than any one alone.
        alone = [f.event_times(values, entry, draws) for f, values in self.causes]
        times: Floats = np.clip(np.min(alone, axis=0), entry, limit)
        rows = np.flatnonzero(times > entry)
        t, below, above = times[rows], entry[rows], times[rows]
        for _ in range(_MAX_STEPS):
            if not len(rows):
                break
            start = entry[rows]
            accrued = self.accrued(start, t).sum(axis=0)
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                excess = np.log(accrued / draws[rows])
                step = excess * accrued / (self.at(t).sum(axis=0) * (t - start))
                newton = start + (t - start) * np.exp(-step)
            below = np.where(excess < 0, t, below)
            above = np.where(excess > 0, t, above)
            done = (np.abs(step) < _TOLERANCE) | (newton == t)
            is_inside = done | ((below < newton) & (newton < above))
            times[rows] = t = np.where(is_inside, newton, (below + above) / 2)
            rows, t, below, above = (a[~done] for a in (rows, t, below, above))
        return np.minimum(times, limit)


@dataclass(frozen=True, eq=False)
class PiecewiseHazards:
    """One group's intensities, shape (causes, intervals); see `SmoothHazards`."""

    family: Piecewise
    parameters: Floats

    def at(self, t: Floats) -> Floats:
        return np.array([self.family.hazard(values, t) for values in self.parameters])

    def accrued(self, entry: Floats, exit: Floats) -> Floats:
        """Integrate the intensities over steps that cross no break."""
        return np.asarray(self.at(exit) * (exit - entry))

    def event_times(self, entry: Floats, draws: Floats, limit: Floats) -> Floats:
        times = self.family.event_times(self.parameters.sum(axis=0), entry, draws)
        return np.where(times <= limit, times, np.inf)


Hazards = SmoothHazards | PiecewiseHazards
