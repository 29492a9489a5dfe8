"""The covariance of two groups' estimates, from their subjects' influences.

Influences are summed within clusters, across both groups, before they are multiplied
(Liang and Zeger 1986). A fitted propensity adds to each subject's influence on either
group G' s, where s is its influence on the coefficients, and G the derivative of the
group's estimate in them (Lunceford and Davidian 2004).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from crsim_xval._arrays import Floats, Ints
from crsim_xval.data.containers import Data, subjects_of
from crsim_xval.errors import InputError
from crsim_xval.estimators.influence import Influence, by_cluster
from crsim_xval.estimators.propensity import Propensity
from crsim_xval.messages.doors import spell

LEAST_CLUSTERS = 3
_LEAST_WEIGHT = 1e-12  # of the largest; a smaller one is lost in the sums' rounding
_PAIRS = ((0, 0), (1, 1), (0, 1))


class Sandwich:
    """How two groups' subjects are weighted, and how they depend on each other.

    Attributes
    ----------
    samples : list of Sample
        With their final weights.
    clusters : list of int or None
        How many each group has.
    df : float
        The degrees of freedom of Student's t; infinite without clusters.
    """

    def __init__(self, data: Data, target: str | None = None) -> None:
        self.samples = list(subjects_of(data, "A test by confidence limits"))
        self._parts = slice(data.n[0]), slice(data.n[0], None)
        self.propensity: Propensity | None = None
        self.clusters: list[int] | None = None
        self.df = math.inf
        self._codes: list[Ints] | None = None
        # What multiplies each cluster in the three moments: plainly, then for limits.
        self._factors: list[Sequence[Floats | None]] = [[None] * 3]
        if data.is_weighted or target:
            weight = _prior_weights(data)
        if target:
            self.propensity = Propensity(data, weight, target)
            weight = self.propensity.weight / self.propensity.weight.max()
            self.samples = [
                replace(sample, weight=weight[part].clip(min=_LEAST_WEIGHT))
                for sample, part in zip(self.samples, self._parts, strict=True)
            ]
        if data.is_clustered:
            self._find_clusters(data)

    @property
    def is_joint(self) -> bool:
        """Whether a group's variance needs more than its own independent subjects."""
        return bool(self.propensity or self.clusters)

    def covariance(self, influences: Sequence[Influence]) -> Floats:
        """Return both variances and the covariance, with the shape (2, 3, times).

        First comes the plain sandwich, and then that with the allowance for few
        clusters.
        """
        pieces = by_cluster(influences, self._codes) if self._codes else influences
        moments = np.zeros((len(self._factors), 3, pieces[0].basis.shape[1]))
        for moment, (g, h), factor in self._entries(moments):
            if g == h or self._codes:
                moment += pieces[g].products(pieces[h], factor)
        if self.propensity:
            self._add_the_fit(moments, influences)
        moments[:, :2] = moments[:, :2].clip(min=0)
        return moments[[0, -1]]

    def _entries(
        self, moments: Floats
    ) -> Iterator[tuple[Floats, tuple[int, int], Floats | None]]:
        """Yield each row of `moments`, its two groups, and its clusters' factors."""
        for rows, factors in zip(moments, self._factors, strict=True):
            yield from zip(rows, _PAIRS, factors, strict=True)

    def _add_the_fit(self, moments: Floats, influences: Sequence[Influence]) -> None:
        directions, squares = self._directions
        sums = [
            each.sums(rows).reshape(len(rows) // len(squares[0]), -1, moments.shape[-1])
            for each, rows in zip(influences, directions, strict=True)
        ]
        slopes = [each[0] for each in sums]
        for (moment, (g, h), factor), square in zip(
            self._entries(moments), squares, strict=True
        ):
            block = 1 if factor is None else 2 + (g != h)
            moment += np.einsum(
                "pt,pt->t", slopes[g], sums[h][block] + square @ slopes[h]
            )
            moment += np.einsum("pt,pt->t", slopes[h], sums[g][block])

    @cached_property
    def _directions(self) -> tuple[list[Floats], list[Floats]]:
        """Return what each group's influences are summed against, and sums of s s'.

        The blocks of rows are the log weights' gradients, the scores, and with clusters
        the scores times the factors of a variance and of the covariance.
        """
        assert self.propensity
        scores, directions = self.propensity.scores(), []
        if self._codes:
            codes = np.concatenate(self._codes)
            scores = np.array([np.bincount(codes, row) for row in scores])
        for g, part in enumerate(self._parts):
            owners = self._codes[g] if self._codes else part
            blocks = [self.propensity.gradients(part), scores[:, owners]]
            factors = (self._factors[-1][entry] for entry in (g, 2))
            blocks += [(scores * f)[:, owners] for f in factors if f is not None]
            directions.append(np.concatenate(blocks))
        plain = scores @ scores.T
        return directions, [
            plain if factor is None else scores * factor @ scores.T
            for factors in self._factors
            for factor in factors
        ]

    def _find_clusters(self, data: Data) -> None:
        """Inflate as Mancl and DeRouen (2001) do; a cluster's leverage is its share."""
        labels = np.concatenate(
            [s.cluster for s in self.samples if s.cluster is not None]
        )
        distinct, codes = np.unique(labels, return_inverse=True)
        self._codes = [codes[part] for part in self._parts]
        self.clusters, inflation = [], []
        for name, sample, own in zip(
            data.groups, self.samples, self._codes, strict=True
        ):
            weight = (
                None if sample.weight is None else sample.weight / sample.weight.max()
            )
            totals = np.bincount(own, weight, len(distinct))
            share, count = totals / totals.sum(), int(np.count_nonzero(totals))
            worth = 1 / float(share @ share)
            if count < LEAST_CLUSTERS or worth < 2:
                uneven = f", one with {share.max():.0%} of it" * (
                    count >= LEAST_CLUSTERS
                )
                raise InputError(
                    f"Group {name} is in {count} cluster{'s' * (count > 1)}{uneven}. "
                    f"The variation between clusters needs at least {LEAST_CLUSTERS} a "
                    f"group, worth 2 of equal size. Check {spell('cluster')}; without "
                    "it, a conclusion holds for these very clusters only."
                )
            self.clusters.append(count)
            inflation.append(1 / (1 - share))
            self.df = min(self.df, worth - 1)
        self._factors.append([inflation[g] * inflation[h] for g, h in _PAIRS])


def _prior_weights(data: Data) -> Floats:
    """Return the data's own weights, of both groups, as shares of the largest."""
    own = [s.weight for s in data.samples or () if s.weight is not None]
    weight = np.concatenate(own) if own else np.ones(data.n.sum())
    if weight.min() < _LEAST_WEIGHT * weight.max():
        raise InputError(
            f"The weights run from {weight.min():g} to {weight.max():g}, and sums of "
            f"them would lose the smallest. Check {spell('weights')}, or set the "
            f"weights below {_LEAST_WEIGHT * weight.max():g} to 0."
        )
    return np.asarray(weight / weight.max())
