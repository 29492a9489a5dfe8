"""Whether weighting made the groups alike, and whether the clusters are enough."""

import math
from collections.abc import Iterator

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval._results import Notice
from crsim_xval._text import listing, number
from crsim_xval.contrasts.limits import quantile
from crsim_xval.data.containers import Data
from crsim_xval.estimators.influence import Influence
from crsim_xval.estimators.propensity import Propensity
from crsim_xval.estimators.sandwich import Sandwich
from crsim_xval.inference.rows import Balance
from crsim_xval.messages.doors import spell

FEW_CLUSTERS = 15  # in a group, of equal size
LEAST_OVERLAP = 0.5
_ALPHA = 0.05  # of a false alarm of imbalance, over all terms and squares
_NEGLIGIBLE = 0.05  # a standardised difference, which large data could tell from 0


def balance(propensity: Propensity) -> tuple[Balance, ...]:
    """Return each term's standardised difference (Austin and Stuart 2015)."""
    return tuple(
        Balance(term.name, *_standardised(propensity, term.values))
        for term in propensity.terms()
    )


def _groups(propensity: Propensity, values: Floats) -> list[Floats]:
    return np.split(values, [propensity.data.n[0]])


def _standardised(propensity: Propensity, values: Floats) -> tuple[float, float]:
    """Return the difference before and after, both in the spread before."""
    moments = []
    arrays = (
        _groups(propensity, a) for a in (values, propensity.prior, propensity.weight)
    )
    for own, prior, weight in zip(*arrays, strict=True):
        mean = own @ prior / prior.sum()
        variance = (own - mean) ** 2 @ prior / prior.sum()
        moments.append([mean, own @ weight / weight.sum(), variance])
    first, second = np.array(moments)
    spread = math.sqrt((first[2] + second[2]) / 2)
    before, after = (first - second)[:2] / (spread if spread > 1e-13 else math.inf)
    return float(before), float(after)


def case_mix_warnings(sandwich: Sandwich, target: str | None) -> Iterator[Notice]:
    """Warn of weights that rest on few subjects, or that leave the groups unlike."""
    if (propensity := sandwich.propensity) is None:
        return
    share, group = min(zip(propensity.overlap, propensity.data.groups, strict=True))
    if share < LEAST_OVERLAP and target != "overlap":  # those weights are bounded
        yield Notice(
            "poor-overlap",
            f"The groups overlap poorly: group {group} has so few of some kinds of "
            f"subject that weighting is expected to leave {share:.0%} of its size. The "
            "estimate then rests on a few subjects, and its limits can be too narrow. "
            f"{spell(target='overlap')} compares the subjects who could have been in "
            "either group.",
        )
    if unlike := _imbalances(sandwich, propensity):
        yield Notice(
            "imbalance",
            "After weighting, the groups still differ by more than chance explains in "
            f"{listing(unlike)}. So the propensity model lacks something, and the "
            "comparison can be biased either way. Add a square or an interaction to "
            f"{spell('adjust')} as a column, or cut a number into bands."
            + f" With {spell(target='overlap')}, each column's mean is balanced."
            * (target != "overlap"),
        )


def _imbalances(sandwich: Sandwich, propensity: Propensity) -> list[str]:
    """Test each term's mean and spread as any contrast is, allowing for the fit."""
    found, tests = [], 0
    for name, values in _with_squares(propensity):
        tests += 1
        if abs(after := _standardised(propensity, values)[1]) > _NEGLIGIBLE:
            means, influences = [], []
            for own, weight in zip(
                _groups(propensity, values),
                _groups(propensity, propensity.weight),
                strict=True,
            ):
                means.append(own @ weight / weight.sum())
                influences.append(
                    Influence.of(weight * (own - means[-1]) / weight.sum())
                )
            variance = sandwich.covariance(influences)[1, :, 0] @ [1, 1, -2]
            found.append((name, after, (means[0] - means[1]) ** 2, variance))
    z = quantile(_ALPHA / 2 / max(tests, 1), sandwich.df)
    return [
        f"{name} (standardised difference {number(after, 2)})"
        for name, after, square, variance in found
        if square > z * z * variance
    ]


def _with_squares(propensity: Propensity) -> Iterator[tuple[str, Floats]]:
    for name, values, _ in propensity.terms():
        yield name, values
        if np.any((values > values.min()) & (values < values.max())):
            yield f"the square of {name}", (values - values.mean()) ** 2


def few_clusters(data: Data, sandwich: Sandwich) -> Iterator[Notice]:
    """Warn that the variance rests on few clusters."""
    if sandwich.clusters and sandwich.df + 1 < FEW_CLUSTERS - 1e-9:
        counts = (
            f"{n:,} in group {g}"
            for n, g in zip(sandwich.clusters, data.groups, strict=True)
        )
        yield Notice(
            "few-clusters",
            f"The clusters are few ({listing(counts)}), or a few of them are large: "
            f"one group's are worth {number(sandwich.df + 1, 2)} of equal size. The "
            "limits allow for that, and are wider than the standard error suggests, "
            "but the variation between clusters is poorly known.",
        )
