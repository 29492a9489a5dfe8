"""What a fitted intensity implies for the curves.

The curves cannot rise while no one is at risk, as before the first entry. So a fit is
comparable with them only if it accrues over the observed time alone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Sample


@dataclass(frozen=True, eq=False)
class Observed:
    """The spans of time in which someone is at risk."""

    starts: Floats
    ends: Floats

    @classmethod
    def of(cls, sample: Sample) -> "Observed":
        entries, exits = np.sort(sample.entry), np.sort(sample.exit)
        is_gap = entries[1:] > exits[:-1]
        return cls(entries[np.append(True, is_gap)], exits[np.append(is_gap, True)])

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
