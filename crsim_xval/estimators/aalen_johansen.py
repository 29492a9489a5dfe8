"""One group's risks (Aalen and Johansen 1978), their variances and their influences."""

from functools import partial
from typing import NamedTuple

import numpy as np

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.containers import Sample
from crsim_xval.estimators.influence import Influence
from crsim_xval.estimators.risk_sets import RiskSets

# One status code, or several that count as one event.
Statuses = int | tuple[int, ...]


class RiskCurve(NamedTuple):
    """A cause's risk and its variance, at that cause's distinct event times."""

    time: Floats
    risk: Floats
    variance: Floats


class Risks:
    """The risks of a sample, from the time `start` on.

    Attributes
    ----------
    size : float
        The subjects; with weights, Kish's effective number.
    known_until : float
        The last time up to which someone is always at risk, so that the risks are
        identified; infinite if everyone was followed to an event by then.
    """

    def __init__(self, sample: Sample, start: float = 0.0) -> None:
        self.sets = sets = RiskSets(sample.entry, sample.exit, start)
        self.status, self.times, weight = sample.status, sets.times, sample.weight
        self.weight = None if weight is None else weight / weight.max()
        self.size, self.at_risk = float(len(sample)), sets.at_risk
        if self.weight is not None:
            self.size = float(self.weight.sum() ** 2 / (self.weight @ self.weight))
            self.at_risk = sets.total(self.weight)

        events = sets.leaving(self.status > 0)
        self.hazard = self._share(
            events if weight is None else sets.leaving(self.status > 0, self.weight)
        )
        self.hazard[(events == sets.at_risk) & (events > 0)] = 1
        self.surviving = np.cumprod(np.append(1.0, 1 - self.hazard[:-1]))

        steps = self._steps(sets.at_risk, instants=True)
        if sets.before is not sets.at_risk:
            steps = np.maximum(steps, self._steps(sets.before, instants=False))
        self._largest_steps: Floats = np.maximum.accumulate(steps)
        self.known_until = np.inf if self.status.all() else float(self.times[-1])
        if not sets.before.all():
            self.known_until = float(
                self.times[max(int(np.argmin(sets.before)) - 1, 0)]
            )
        self._changes: tuple[Floats, Floats] | None = None
        self._tallies: dict[int, Floats] = {}
        self._curves: dict[Statuses, RiskCurve] = {}

    def curve(self, statuses: Statuses) -> RiskCurve:
        """Return a risk, and its variance if the subjects are independent."""
        if statuses not in self._curves:
            self._curves[statuses] = self._curve(statuses)
        return self._curves[statuses]

    def rises(self, statuses: Statuses) -> tuple[Floats, Floats]:
        """Return the times and the risks of `curve`, without the work of a variance."""
        own = self._share(self._events(statuses))
        steps = np.flatnonzero(own)
        return self.times[steps], np.cumsum(self.surviving[steps] * own[steps]).clip(
            max=1
        )

    def largest_step(self, times: Floats) -> Floats:
        """Return the most that one more event by `times` could have added to a risk."""
        return self._largest_steps[np.searchsorted(self.times[:-1], times)]

    def influence(self, statuses: Statuses, times: Floats) -> Influence:
        """Return the influences on the risk at ascending `times`, as in ``survfit``.

        A subject's influence on the risk F(t) is ``a - F(t) * b``. Both parts jump at
        the subject's event, and drift by what all share while the subject is at risk.
        """
        (first, last), own = self.sets.places, self._share(self._events(statuses))
        risk, at_risk = (
            np.cumsum(self.surviving * own),
            np.maximum(self.at_risk, 1e-300),
        )
        direct, indirect = (
            self.surviving / at_risk,
            _unless_emptied(self.hazard) / at_risk,
        )
        pull = np.array([risk * indirect, indirect])
        rate = pull * self.hazard
        rate[0] += direct * own
        drift = np.cumsum(rate, axis=1)

        # Each subject has one piece while at risk, and one from its exit on.
        places = np.searchsorted(self.times, times, side="right") - 1
        earlier = np.append(0, np.cumsum(np.bincount(places, minlength=len(own))))
        enters, leaves = earlier[first], earlier[last]
        staying, gone = (
            np.flatnonzero(enters < leaves),
            np.flatnonzero(leaves < len(times)),
        )
        owner, exits = np.append(staying, gone), last[gone]
        coefficients = np.zeros((3, len(owner)))
        coefficients[:2] = (drift - rate).take(first[owner], axis=1)
        coefficients[2, : len(staying)] = 1
        at_exit, status = coefficients[:2, len(staying) :], self.status[gone]
        at_exit += pull.take(exits, axis=1) * (status > 0) - drift.take(exits, axis=1)
        at_exit[0] += direct[exits] * is_among(status, statuses)
        if self.weight is not None:
            coefficients *= self.weight[owner]
        then, (a, b) = risk[places], drift[:, places]
        return Influence(
            owner,
            np.append(enters[staying], leaves[gone]),
            np.append(leaves[staying], np.full(len(gone), len(times))),
            coefficients,
            np.array([np.ones(len(times)), -then, then * b - a]),
            partial(self._derivatives, statuses, times),
        )

    def _derivatives(self, statuses: Statuses, times: Floats, rows: Floats) -> Floats:
        """Return how the risk moves if each log weight moves by its value in a row."""
        ends, weight = np.flatnonzero(self.hazard), self.weight
        at_risk, rank = self.at_risk[ends], np.cumsum(self.hazard > 0) - 1

        def hazards(who: Bools) -> Floats:
            """Return the change in the events of `who`, over the number at risk."""
            places = rank[self.sets.places[1][who]]
            own = rows[:, who] if weight is None else rows[:, who] * weight[who]
            changes = [np.bincount(places, row, len(ends)) for row in own]
            return np.asarray(np.array(changes) / at_risk)

        if self._changes is None or self._changes[0] is not rows:  # all causes share it
            weighted = (row if weight is None else row * weight for row in rows)
            thinning = (
                np.array([self.sets.total(row)[ends] for row in weighted]) / at_risk
            )
            hazard = self.hazard[ends]
            loss = (hazards(self.status > 0) - hazard * thinning) * _unless_emptied(
                hazard
            )
            # The relative change in the survival, less that in the number at risk.
            self._changes = rows, loss - np.cumsum(loss, axis=1) - thinning
        steps = np.flatnonzero(own := self._share(self._events(statuses))[ends])
        rises = hazards(is_among(self.status, statuses))[:, steps]
        rises += own[steps] * self._changes[1][:, steps]
        moved = np.zeros((len(rows), len(steps) + 1))
        np.cumsum(self.surviving[ends[steps]] * rises, axis=1, out=moved[:, 1:])
        return moved.take(
            np.searchsorted(self.times[ends[steps]], times, "right"), axis=1
        )

    def area(self, statuses: Statuses, end: float) -> tuple[float, float, Influence]:
        """Return the area under the risk up to `end`, and the influences on it.

        Between them comes the most that one more event could have added to it.
        """
        (first, last), rest = self.sets.places, end - self.times
        own = self._share(self._events(statuses))
        at_risk, parts = np.maximum(self.at_risk, 1e-300), self.surviving * own * rest
        later = np.append(np.cumsum(parts[:0:-1])[::-1], 0)
        # The area's derivatives in this cause's hazard, and in that of any event.
        direct = self.surviving * rest / at_risk
        indirect = -later * _unless_emptied(self.hazard) / at_risk
        expected = np.append(0, np.cumsum(direct * own + indirect * self.hazard))
        values = (
            direct[last] * is_among(self.status, statuses)
            + indirect[last] * (self.status > 0)
            - (expected[1:][last] - expected[first])
        )
        step = np.max(self._largest_steps[1:] * rest[:-1])
        weighted = values if self.weight is None else values * self.weight
        return float(parts.sum()), float(step), Influence.of(weighted)

    def _events(self, statuses: Statuses) -> Floats:
        """Return the events at each time, by weight."""
        if isinstance(statuses, tuple):
            return np.asarray(sum(map(self._events, statuses)))
        if statuses not in self._tallies:
            self._tallies[statuses] = self.sets.leaving(
                self.status == statuses, self.weight
            )
        return self._tallies[statuses]

    def _share(self, events: Floats) -> Floats:
        return np.asarray(np.minimum(events / np.maximum(self.at_risk, 1e-300), 1))

    def _steps(self, present: Ints, instants: bool) -> Floats:
        share = 1 / np.maximum(present, 1)
        if self.weight is not None:
            total = self.at_risk if instants else self.sets.total(self.weight, instants)
            share = self.sets.total(self.weight**2, instants) / np.maximum(
                total**2, 1e-300
            )
        return np.where(present, self.surviving * share.clip(0, 1), 0)

    def _curve(self, statuses: Statuses) -> RiskCurve:
        if self.weight is not None:
            time, risk = self.rises(statuses)
            if not len(time):
                return RiskCurve(time, risk, risk)
            influence = self.influence(statuses, time)
            return RiskCurve(time, risk, influence.products(influence).clip(min=0))
        rows = np.flatnonzero(self.hazard)
        at_risk, surviving = self.sets.at_risk[rows], self.surviving[rows]
        own = self._events(statuses)[rows] / at_risk
        risk, steps = np.cumsum(surviving * own), np.flatnonzero(own)
        variance = greenwood(risk, own, self.hazard[rows], surviving, at_risk)
        return RiskCurve(
            self.times[rows[steps]],
            risk[steps].clip(max=1),
            variance[steps].clip(min=0),
        )


def is_among(status: Ints, statuses: Statuses) -> Bools:
    """Mark the subjects who had one of these events."""
    if not isinstance(statuses, tuple):
        return np.asarray(status == statuses)
    return np.asarray(np.logical_or.reduce([status == each for each in statuses]))


def _unless_emptied(hazard: Floats) -> Floats:
    """Return 1 / (1 - hazard), or 0 where no one survives."""
    return (hazard < 1) / np.maximum(1 - hazard, 1e-300)


def greenwood(
    risk: Floats, own: Floats, hazard: Floats, surviving: Floats, at_risk: Ints
) -> Floats:
    """Return etm's variance: the delta method's sum over event times, expanded in F."""
    through_survival = hazard * _unless_emptied(hazard) / at_risk
    covariance = surviving * own / at_risk
    direct = covariance * surviving * (1 - own)
    linear = through_survival * risk + covariance
    return np.asarray(
        risk**2 * np.cumsum(through_survival, axis=-1)
        - 2 * risk * np.cumsum(linear, axis=-1)
        + np.cumsum((linear + covariance) * risk + direct, axis=-1)
    )
