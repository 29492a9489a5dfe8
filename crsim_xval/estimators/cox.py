"""Cox's (1972) model for one cause in two groups, with Efron's (1977) ties.

With one binary covariate, the partial likelihood needs only the table of risk sets.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy
from scipy.special import expit

from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Sample
from crsim_xval.estimators.aalen_johansen import Statuses, is_among
from crsim_xval.estimators.influence import Influence
from crsim_xval.estimators.risk_sets import RiskSets


class PooledRiskSets:
    """Both groups' weight at risk, on one grid of times."""

    def __init__(self, samples: Sequence[Sample], start: float = 0.0) -> None:
        entry, exit, self.status = (
            np.concatenate([getattr(sample, name) for sample in samples])
            for name in ("entry", "exit", "status")
        )
        own = [s.weight for s in samples if s.weight is not None]
        self.weight = (
            np.concatenate(own) / max(map(np.max, own)) if own else np.ones(len(exit))
        )
        self.sets = RiskSets(entry, exit, start)
        is_first = np.arange(len(exit)) < len(samples[0])
        self.members = is_first, ~is_first
        counts = [self.sets.total(who.astype(float)) for who in self.members]
        self.at_risk = np.array(counts)
        if own:  # the counts keep an empty risk set at exactly 0
            totals = [self.sets.total(self.weight * who) for who in self.members]
            self.at_risk = np.where(counts, totals, 0)


class Cox:
    """The fit for one cause. `log_ratio` is first over second, and may not be finite.

    `score`, `information` and `influences` are for a log ratio that is a coefficient
    times `course`, a function of time given at the cause's event times.
    """

    def __init__(self, pooled: PooledRiskSets, statuses: Statuses) -> None:
        self.pooled, sets = pooled, pooled.sets
        self._had = is_among(pooled.status, statuses)
        self.fewest_events = min(
            np.count_nonzero(self._had & who) for who in pooled.members
        )
        counts = sets.leaving(self._had)
        self._rows = rows = np.flatnonzero(counts)
        self._counts = counts = counts[rows]
        at_risk = pooled.at_risk[:, rows]
        self._events = events = np.array(
            [
                sets.leaving(self._had & who, pooled.weight)[rows]
                for who in pooled.members
            ]
        )
        # Efron: one term an event, with that share of its tied events already gone.
        self._time = time = np.repeat(np.arange(len(rows)), counts)
        self._gone = (np.arange(len(time)) - (counts.cumsum() - counts)[time]) / counts[
            time
        ]
        self._left = (at_risk[:, time] - self._gone * events[:, time]).clip(min=1e-300)
        self._mean_weight = (events.sum(axis=0) / counts)[time]

        # The maximum is finite if each group has an event while the other is at risk.
        bounded = [each.any() for each in (events > 0) & (at_risk[::-1] > 0)]
        self.log_ratio = (
            math.inf if bounded[0] else -math.inf if bounded[1] else math.nan
        )
        if all(bounded):
            odds, total = np.log(self._left[0]) - np.log(self._left[1]), events[0].sum()
            self.log_ratio = scipy.optimize.brentq(
                lambda beta: total - self._mean_weight @ expit(beta + odds),
                -99,
                99,
                xtol=1e-13,
            )
            self._chance = expit(self.log_ratio + odds)
            self._variance = self._mean_weight * self._chance * (1 - self._chance)

    def score(self, course: Floats) -> float:
        expected = self._by_time(self._mean_weight * self._chance)
        return float(course @ (self._events[0] - expected))

    def information(self, course: Floats | float = 1.0) -> float:
        return float(np.sum(course**2 * self._by_time(self._variance)))

    def influences(self, course: Floats | float = 1.0) -> list[Influence]:
        """Return the weighted score residuals (Therneau and Grambsch 2000, 4.5).

        The second group's have their sign changed, as the score is first minus second.
        """
        pooled, (first, last), found = self.pooled, self.pooled.sets.places, []
        chances = self._chance, 1 - self._chance
        for who, left, chance in zip(pooled.members, self._left, chances, strict=True):
            rate = np.where(left > 1e-300, self._variance, 0) / left
            at_risk, at_event = np.zeros((2, len(pooled.sets.times) + 1))
            at_risk[self._rows + 1] = course * self._by_time(rate)
            at_event[self._rows] = course * (
                1
                - self._by_time(chance) / self._counts
                + self._by_time(rate * self._gone)
            )
            expected, exits = at_risk.cumsum(), last[who]
            residual = at_event[exits] * self._had[who]
            residual -= expected[exits + 1] - expected[first[who]]
            found.append(Influence.of(pooled.weight[who] * residual))
        return found

    def trend(self) -> Floats:
        """Return the course that ``cox.zph`` tests: 1 - Kaplan-Meier, centred."""
        hazard = self._counts / self.pooled.sets.at_risk[self._rows]
        course = 1 - np.cumprod(np.append(1, 1 - hazard[:-1]))
        return np.asarray(
            course - np.average(course, weights=self._by_time(self._variance))
        )

    def _by_time(self, terms: Floats) -> Floats:
        return np.asarray(np.bincount(self._time, terms), dtype=float)
