"""Draw a group's event counts and person-time without drawing its subjects."""

from collections.abc import Sequence

import numpy as np

from crsim_xval._arrays import Floats, Ints
from crsim_xval.estimators.censoring import CensoringLaw
from crsim_xval.resampling.person_time import cornish_fisher, never_leaves, person_time

_DRAWS_AT_ONCE = 500_000

# Person-time comes from its cumulants only when it is a sum of many unequal times, ...
_LEAST_EARLY_ENDS = 30
# ... enough of which are continuous to smooth the steps between censoring times, ...
_LEAST_EXITS, _SMOOTH_ANYWAY = 10, 5000
# ... and no few of which dominate it.
_MOST_SKEWNESS, _MOST_KURTOSIS = 0.4, 0.25


class CountSampler:
    """The sufficient statistics of `n` subjects with constant `intensities`.

    The counts are exact. So is the person-time, except on the ``"cumulants"`` route,
    which draws it from a four-cumulant Cornish-Fisher law given the number of exits.
    An exit is an event or a dropout; an early end is an exit, or censoring before the
    law's last time.
    """

    def __init__(self, intensities: Floats, law: CensoringLaw, n: int) -> None:
        self.intensities, self.law, self.n = intensities, law, int(n)
        self.hazard = float(intensities.sum()) + law.rate
        self.route = self._choose_route()

    def draw(
        self, size: int, rng: np.random.Generator, causes: Sequence[int] | None = None
    ) -> tuple[Ints, Floats]:
        """Return the events of `causes`, shape (size, causes), and the person-time."""
        exits, exposure = self._exits(size, rng)
        causes = range(len(self.intensities)) if causes is None else causes
        events = np.zeros((size, len(causes)), dtype=np.int64)
        unassigned = self.intensities.copy()
        for column, cause in enumerate(causes):
            if unassigned[cause] > 0:
                share = unassigned[cause] / (unassigned.sum() + self.law.rate)
                events[:, column] = rng.binomial(exits, share)
                exits = exits - events[:, column]
                unassigned[cause] = 0
        return events, exposure

    def _choose_route(self) -> str:
        if never_leaves(self.hazard, self.law):
            return "no exits"
        if self.law.times[0] == np.inf:
            return "gamma"
        self.time = person_time(self.hazard, self.hazard, self.law)
        self.early = self.law.probabilities.copy()
        self.early[-1] *= -np.expm1(-self.hazard * self.law.times[-1])
        early_ends, exits = self.n * self.early.sum(), self.n * self.time.probability
        _, _, skewness, kurtosis = self.time.shape(exits, self.n)
        nearly_normal = (
            early_ends >= _LEAST_EARLY_ENDS
            and (exits >= _LEAST_EXITS or early_ends >= _SMOOTH_ANYWAY)
            and abs(skewness) <= _MOST_SKEWNESS
            and abs(kurtosis) <= _MOST_KURTOSIS
        )
        return "cumulants" if nearly_normal else "early ends"

    def _exits(self, size: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        if self.route == "no exits":
            # The estimates are then 0 whatever the person-time, so use its mean.
            exposure = self.n * (self.law.probabilities @ self.law.times)
            return np.zeros(size, dtype=np.int64), np.full(size, exposure)
        if self.route == "gamma":
            return np.full(size, self.n), rng.standard_gamma(self.n, size) / self.hazard
        if self.route == "early ends":
            return self._early_ends(size, rng)
        exits = rng.binomial(self.n, self.time.probability, size)
        mean, deviation, skewness, kurtosis = self.time.shape(exits, self.n)
        noise = cornish_fisher(rng.standard_normal(size), skewness, kurtosis)
        return exits, (mean + deviation * noise) / self.hazard

    def _early_ends(self, size: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """Draw only the subjects who do not reach the last time."""
        chance, last = self.early.sum(), self.law.times[-1]
        given_early = CensoringLaw(self.law.times, self.early / chance)
        counts = rng.binomial(self.n, min(chance, 1), size)
        exits, exposure = np.zeros(size, dtype=np.int64), (self.n - counts) * last
        step = max(1, int(_DRAWS_AT_ONCE / (1 + self.n * chance)))
        for start in range(0, size, step):
            rows = slice(start, min(start + step, size))
            owner = np.repeat(np.arange(rows.stop - start), counts[rows])
            limit = given_early.times
            if len(limit) > 1:
                limit = given_early.quantile(rng.random(len(owner)))
            # Those followed to the last time are here only because they exit before it.
            reach = np.where(limit == last, np.expm1(-self.hazard * last), -1)
            time = -np.log1p(reach * rng.random(len(owner))) / self.hazard
            exits[rows] = np.bincount(owner[time <= limit], minlength=rows.stop - start)
            exposure[rows] += np.bincount(
                owner, np.minimum(time, limit), minlength=rows.stop - start
            )
        return exits, exposure
