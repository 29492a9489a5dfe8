"""Exact multinomial draws, several times as fast as NumPy's when events are few."""

import numpy as np

from crsim_xval._arrays import Floats, Ints

_SLOTS = 2**16
_MOST_EVENTS_A_BIN = 8  # beyond this, one binomial draw a bin is quicker


class Multinomial:
    """`total` events, spread over bins with the probabilities `shares`.

    An event takes 16 random bits, and its bin from a table. Only one that falls in
    a slot with an edge between bins needs more bits.
    """

    def __init__(self, total: int, shares: Floats) -> None:
        self.total, self.shares = total, shares
        self.edges = np.minimum(np.cumsum(shares)[:-1], 1) * _SLOTS
        slots = np.minimum(self.edges.astype(np.int64), _SLOTS - 1)
        bins = np.arange(len(shares), dtype=np.int16)
        self.table = np.repeat(bins, np.diff(slots, prepend=0, append=_SLOTS))
        # With slack, so that rounding in an edge such as 1/2 cannot change the draws.
        for near in (self.edges - 1e-6, self.edges + 1e-6):
            self.table[np.minimum(near.astype(np.int64), _SLOTS - 1)] = -1

    def draw(self, size: int, rng: np.random.Generator) -> Ints:
        """Return the counts, with the shape (size, bins)."""
        n_bins, n_events = len(self.shares), size * self.total
        if self.total > _MOST_EVENTS_A_BIN * n_bins:
            return rng.multinomial(self.total, self.shares, size)
        words = rng.integers(2**64, size=n_events // 4 + 1, dtype=np.uint64)
        slots = words.view("<u2")[:n_events]
        bins = self.table.take(slots)
        unsure = np.flatnonzero(bins < 0)
        places = slots[unsure] + rng.random(len(unsure))
        bins[unsure] = np.searchsorted(self.edges, places, side="right")
        cells = bins.reshape(size, -1) + n_bins * np.arange(size)[:, None]
        return np.bincount(cells.ravel(), minlength=size * n_bins).reshape(size, -1)
