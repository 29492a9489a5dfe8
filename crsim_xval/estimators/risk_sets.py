"""The one table of risk sets, in n log n time.

A subject is at risk at t when entry < t <= exit; also at the start when entered by
then, and at that instant when entry equals exit. Ties are pooled.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crsim_xval._arrays import Bools, Floats, Ints


class RiskSets:
    """Who is at risk at `times`, which are the start and every entry and exit.

    Attributes
    ----------
    at_risk, exits : ndarray
        The number at risk at each time, and the number who leave then.
    before : ndarray
        The number at risk since the time before. It leaves out who stays an instant.
    """

    def __init__(self, entry: Floats, exit: Floats, start: float = 0.0) -> None:
        self._late = np.flatnonzero(entry > start)
        self._exit, self._entry = exit, entry[self._late]
        knots = np.concatenate([exit, self._entry, [start]])
        self.times, self.exits = np.unique(knots, return_counts=True)
        entries = self._count(self._entry)
        self.exits -= entries
        self.exits[0] -= 1
        self.at_risk = self.before = _from_the_end(self.exits - entries)
        if len(instants := self._entry[self._entry == exit[self._late]]):
            self.at_risk = self.before + self._count(instants)

    @cached_property
    def places(self) -> tuple[Ints, Ints]:
        """Where among the times each subject is first at risk, and last."""
        knots, n = (
            np.concatenate([self._exit, self._entry, self.times[:1]]),
            len(self._exit),
        )
        found = np.unique(knots, return_inverse=True)[1]
        first, last = np.zeros(n, dtype=np.intp), found[:n]
        first[self._late] = np.minimum(found[n:-1] + 1, last[self._late])
        return first, last

    def leaving(self, who: Bools, weight: Floats | None = None) -> NDArray[Any]:
        """Count those of `who` that exit at each time, or add up their weights."""
        if weight is None:
            return self._count(self._exit[who])
        return np.bincount(self.places[1][who], weight[who], len(self.times))

    def total(self, values: Floats, instants: bool = True) -> Floats:
        """Add up the subjects' `values` over each risk set."""
        (first, last), size = self.places, len(self.times)
        if not instants:
            values = values.copy()
            values[self._late[self._entry == self._exit[self._late]]] = 0
        change = np.bincount(last, values, size)
        if len(self._late):
            change -= np.bincount(first[self._late], values[self._late], size + 1)[1:]
        return np.asarray(_from_the_end(change) * (self.at_risk > 0))

    def number_at(self, times: Floats | float) -> Ints:
        """Return the number at risk at any `times`."""
        places = np.searchsorted(self.times, times)
        is_listed = np.append(self.times, np.inf)[places] == times
        return np.where(
            is_listed,
            np.append(self.at_risk, 0)[places],
            np.append(self.before, 0)[places],
        )

    def person_time(self) -> Floats:
        """Return the person-time accrued by each time."""
        return np.append(0, np.cumsum(self.before[1:] * np.diff(self.times)))

    def _count(self, moments: Floats) -> Ints:
        places = np.searchsorted(self.times, np.sort(moments))
        return np.bincount(places, minlength=len(self.times))


def _from_the_end(changes: NDArray[Any]) -> NDArray[Any]:
    """Cumulate backwards, so that a small risk set is no difference of large sums."""
    return np.cumsum(changes[::-1])[::-1]
