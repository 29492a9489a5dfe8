"""The covariance of two groups' estimates, from their subjects' influences.

Influences are summed within clusters, across both groups, before they are multiplied
(Liang and Zeger 1986). A fitted propensity adds to each subject's influence on either
group G' s, where s is its influence on the coefficients, and G the derivative of the
group's estimate in them (Lunceford and Davidian 2004).
"""

import math
from collections.abc import Sequence
from dataclasses import replace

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
        self._inflation: list[Floats] | None = None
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
        if self.propensity:
            self._scores = self.propensity.scores()
            if self._codes:
                codes = np.concatenate(self._codes)
                self._scores = np.array([np.bincount(codes, s) for s in self._scores])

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
        slopes = [
            influence.sums(self.propensity.gradients(part))
            for influence, part in zip(influences, self._parts, strict=True)
            if self.propensity
        ]
        found = [self._covariance(pieces, slopes, None)]
        found.append(
            self._covariance(pieces, slopes, self._inflation)
            if self._codes
            else found[0]
        )
        return np.array(found)

    def _covariance(
        self,
        pieces: Sequence[Influence],
        slopes: Sequence[Floats],
        inflation: Sequence[Floats] | None,
    ) -> Floats:
        moments = np.zeros((3, pieces[0].basis.shape[1]))
        crossed: dict[int, Floats] = {}  # each group's influences times the scores
        for moment, (g, h) in zip(moments, _PAIRS, strict=True):
            factor = None if inflation is None else inflation[g] * inflation[h]
            if g == h or self._codes:
                moment += pieces[g].products(pieces[h], factor)
            if not slopes:
                continue
            scores = self._scores if factor is None else self._scores * factor
            for own in {g, h}:
                if inflation or own not in crossed:
                    owners = slice(None) if self._codes else self._parts[own]
                    crossed[own] = pieces[own].sums(scores[:, owners])
            through_fit = crossed[h] + scores @ self._scores.T @ slopes[h]
            moment += (slopes[g] * through_fit + slopes[h] * crossed[g]).sum(axis=0)
        moments[:2].clip(min=0, out=moments[:2])
        return moments

    def _find_clusters(self, data: Data) -> None:
        """Inflate as Mancl and DeRouen (2001) do; a cluster's leverage is its share."""
        labels = np.concatenate(
            [s.cluster for s in self.samples if s.cluster is not None]
        )
        distinct, codes = np.unique(labels, return_inverse=True)
        self._codes, self._inflation, self.clusters = (
            [codes[p] for p in self._parts],
            [],
            [],
        )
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
            self._inflation.append(1 / (1 - share))
            self.df = min(self.df, worth - 1)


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
