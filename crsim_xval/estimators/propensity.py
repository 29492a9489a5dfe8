"""Weights from a logistic propensity (Li, Morgan and Zaslavsky 2018, JASA 113:390)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Data, subjects_of
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

TARGETS = ("all", "overlap")
SUBJECTS_A_TERM, MOST_TERMS = 5, 200
_COLLINEAR = 1e-10  # the share of a term's variance that the earlier ones leave
_MOST_ITERATIONS = 30


class Term(NamedTuple):
    """A number, or one level of a category, for the subjects of both groups."""

    name: str
    values: Floats
    is_fitted: bool = True  # a category's first level is not


class Propensity:
    """The chance of being in the first group, and the weights that follow from it.

    With h the share of the target population, the weight is h / p in the first group
    and h / (1 - p) in the second. Arrays hold the first group's subjects, then the
    second's, on their last axis.

    Attributes
    ----------
    weight : ndarray
        Times the data's own weights, which are `prior`.
    redundant : list of str
        The terms that add nothing to those before them, and are left out of the fit.
    overlap : pair
        The share of each group's size that weighting is expected to leave.
    """

    def __init__(self, data: Data, prior: Floats, target: str) -> None:
        self.data, self.prior = data, prior
        self.is_first = np.arange(len(prior)) < data.n[0]
        self.design, self.fitted, self.redundant = self._design()
        log_odds, self._information = self._fit()
        p, q = expit(log_odds), expit(-log_odds)
        self._residual = np.where(self.is_first, q, -p)

        # Each target's h, and the slope of log h in the log odds.
        first, second = data.groups
        targets = {first: (p, q), second: (q, -p), "overlap": (p * q, q - p)}
        h, slope = (np.ones_like(p), 0) if target == "all" else targets[target]
        self.weight = prior * h / np.where(self.is_first, p, q)
        self._slope = slope - self._residual
        self.overlap = tuple(
            float((prior @ h) ** 2 / (prior @ own) / (prior @ (h * h / own)))
            for own in (p, q)
        )

    def scores(self) -> Floats:
        """Return each subject's influence on the coefficients, a row a coefficient."""
        scores = np.linalg.inv(self._information) @ self.design
        scores *= self.prior * self._residual
        return np.asarray(scores)

    def gradients(self, subjects: slice) -> Floats:
        """Return the derivatives of these subjects' log weights in the coefficients."""
        return np.asarray(self.design[:, subjects] * self._slope[subjects])

    def terms(self) -> Iterator[Term]:
        """Yield every number, and the levels of categories that occur."""
        samples = subjects_of(self.data, "Adjustment")
        for column, covariate in enumerate(self.data.covariates):
            values = np.concatenate(
                [s.covariates[:, column] for s in samples if s.covariates is not None]
            ).astype(float)
            if covariate.levels is None:
                yield Term(covariate.name, values / (np.abs(values).max() or 1))
                continue
            present = np.flatnonzero(np.bincount(values.astype(np.intp)))
            for level in present:
                name, members = covariate.levels[level], values == level
                self._require_in_both(covariate.name, name, members)
                if len(present) != 2 or level > present[0]:
                    yield Term(
                        f"{covariate.name}: {name}", 1.0 * members, level > present[0]
                    )

    def _require_in_both(self, column: str, level: str, members: Floats) -> None:
        in_first = np.count_nonzero(members[self.is_first])
        if in_first in (0, total := np.count_nonzero(members)):
            has, lacks = self.data.groups[:: 1 if in_first else -1]
            raise InputError(
                f"In column {column!r}, {total:,} of group {has} and no one of group "
                f"{lacks} have the level {level!r}, so no weights can make the groups "
                f"alike. Merge it with another level, keep to the shared ones with "
                f"{spell('where')}, or take the column out of {spell('adjust')}."
            )

    def _design(self) -> tuple[Floats, list[str], list[str]]:
        """Return the intercept and the standardised terms that are not redundant."""
        names, rows = ["the intercept"], [np.ones(len(self.prior))]
        most = min(int(self.data.n.min()) // SUBJECTS_A_TERM, MOST_TERMS)
        for name, values, is_fitted in self.terms():
            if is_fitted and len(rows) <= 2 * MOST_TERMS:
                spread = values.std() if np.ptp(values) > 1e-13 else np.inf
                names.append(name)
                rows.append((values - values.mean()) / spread)
        design = np.array(rows)
        del rows
        # Gaussian elimination leaves each term's variance given the earlier ones.
        left, kept = design @ design.T / design.shape[1], []
        for term in range(len(left)):
            if left[term, term] > _COLLINEAR:
                kept.append(term)
                left = left - np.outer(left[term], left[term]) / left[term, term]
        if len(kept) - 1 > most:
            raise InputError(
                f"{spell('adjust')} makes {len(kept) - 1} terms or more, counting each "
                f"level of a category, and these data allow {most}: one for every "
                f"{SUBJECTS_A_TERM} subjects of the smaller group, up to {MOST_TERMS}. "
                "Adjust for fewer columns, or merge rare levels."
            )
        redundant = [name for term, name in enumerate(names) if term not in kept]
        return (
            design[kept] if redundant else design,
            [names[t] for t in kept],
            redundant,
        )

    def _fit(self) -> tuple[Floats, Floats]:
        """Return the log odds and the information, by Newton's method."""
        design, coefficients = self.design, np.zeros(len(self.design))
        sign, log_odds = np.where(self.is_first, 1, -1), np.zeros(len(self.prior))
        for _ in range(_MOST_ITERATIONS):
            missed = expit(-sign * log_odds)
            information = design * (self.prior * missed * (1 - missed)) @ design.T
            try:
                step = np.linalg.solve(
                    information, design @ (self.prior * sign * missed)
                )
            except np.linalg.LinAlgError:
                break
            coefficients += step
            before, log_odds = log_odds, np.clip(coefficients @ design, -300, 300)
            if np.abs(log_odds - before).max() < 1e-8 and missed.max() > 1e-3:
                return log_odds, information
        strongest = self.fitted[1 + int(np.abs(coefficients[1:]).argmax())]
        raise InputError(
            f"The columns of {spell('adjust')}, above all {strongest!r}, tell for "
            "certain which group some subjects are in (separation), so no weights can "
            "make the groups alike. Leave that column out, or keep to the subjects who "
            "could have been in either group."
        )
