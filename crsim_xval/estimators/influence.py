"""Subjects' influences on an estimate, at many times, with no subjects-by-times matrix.

A subject's influence is its weight times the estimate's derivative in that weight (the
infinitesimal jackknife). Here it is a few functions of time that all subjects share,
with coefficients that change only when the subject enters or leaves. So a sum of
squares, over subjects or over clusters, is a running quadratic form.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from crsim_xval._arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Influence:
    """Pieces of influence, each of one `owner`: a subject, or a cluster.

    A piece is ``coefficients[:, piece] @ basis[:, t]`` for ``start <= t < stop``, where
    t counts the times. An owner's pieces do not overlap. `sums` takes rows of values,
    one for each subject, and returns each row's sum of influence times value at every
    time.
    """

    owner: Ints
    start: Ints
    stop: Ints
    coefficients: Floats
    basis: Floats
    sums: Callable[[Floats], Floats]

    @classmethod
    def of(cls, values: Floats) -> "Influence":
        """Return the influences on one estimate, from a value for each subject."""
        start = np.zeros(len(values), dtype=np.intp)
        owner, basis = np.arange(len(values)), np.ones((1, 1))
        return cls(
            owner,
            start,
            start + 1,
            values[None],
            basis,
            lambda rows: rows @ values[:, None],
        )

    def products(self, other: "Influence", factor: Floats | None = None) -> Floats:
        """Return the sum of this times `other` on the same pieces, times `factor`."""
        ours = self.coefficients * (1 if factor is None else factor[self.owner])
        total = np.zeros(self.basis.shape[1])
        for a, b in product(range(len(ours)), range(len(other.basis))):
            if other is not self or a <= b:
                sums = self._total(ours[a] * other.coefficients[b])
                total += (
                    (1 + (other is self and a < b))
                    * self.basis[a]
                    * other.basis[b]
                    * sums
                )
        return total

    @cached_property
    def _bins(self) -> tuple[Ints, Ints]:
        """Return where each piece is added, and which must be taken off again."""
        size = self.basis.shape[1]
        lasts = self.stop == size
        bins = np.where(lasts, self.start, 2 * size - self.stop)
        return bins, np.flatnonzero(~lasts & (self.start > 0))

    def _total(self, values: Floats) -> Floats:
        """Add up `values` over the pieces that hold at each time.

        Those that last are cumulated forwards, and the rest backwards, so that a small
        sum is seldom a difference of large ones.
        """
        if (size := self.basis.shape[1]) == 1:
            return np.array([values.sum()])
        bins, inner = self._bins
        changes = np.asarray(np.bincount(bins, values, 2 * size), dtype=float)
        if len(inner):
            changes -= np.bincount(
                2 * size - self.start[inner], values[inner], 2 * size
            )
        return np.asarray(changes[:size].cumsum() + changes[size:].cumsum()[::-1])


def by_cluster(
    influences: Sequence[Influence], clusters: Sequence[Ints]
) -> list[Influence]:
    """Sum each group's influences within clusters, on pieces that the groups share."""
    size = influences[0].basis.shape[1]
    # A cluster's sum changes where a member's piece starts, or stops before the end.
    ending = [each.stop < size for each in influences]
    keys = [
        np.append(own * size + each.start, (own * size + each.stop)[ends])
        for each, codes, ends in zip(influences, clusters, ending, strict=True)
        for own in [codes[each.owner].astype(np.int64)]
    ]
    distinct, places = np.unique(np.concatenate(keys), return_inverse=True)
    owner, start = np.divmod(distinct, size)
    is_first = np.diff(owner, prepend=-1) > 0
    stop = np.where(np.append(is_first[1:], True), size, np.roll(start, -1))
    first = np.flatnonzero(is_first)[np.cumsum(is_first) - 1]

    summed = []
    parts = np.split(places, [len(keys[0])])
    for each, ends, part in zip(influences, ending, parts, strict=True):
        coefficients = np.empty((len(each.basis), len(distinct)))
        for total, row in zip(coefficients, each.coefficients, strict=True):
            changes = np.bincount(part, np.append(row, -row[ends]), len(distinct))
            running = np.append(0, np.cumsum(changes))
            total[:] = running[1:] - running[first]
        summed.append(
            replace(
                each, owner=owner, start=start, stop=stop, coefficients=coefficients
            )
        )
    return summed
