"""One group's Aalen-Johansen risks and their variances, in n log n time.

A subject is at risk at t when entry < t <= exit; also at t = 0 when entry is 0, and at
that instant when entry equals exit. Ties are pooled.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crsim_xval._arrays import Floats, Ints
from crsim_xval.data.containers import Sample


class RiskCurve(NamedTuple):
    """A cause's risk and its variance, at that cause's distinct event times."""

    time: Floats
    risk: Floats
    variance: Floats


class Risks:
    """The risk sets at `times`, which are 0 and every entry and exit.

    Attributes
    ----------
    size : float
        The subjects; with weights, Kish's effective number.
    known_until : float
        The last time up to which someone is always at risk, so that the risks are
        identified; infinite if everyone was followed to an event by then.
    """

    def __init__(self, sample: Sample) -> None:
        self.status, n = sample.status, len(sample)
        late = np.flatnonzero(sample.entry)
        knots = np.concatenate([sample.exit, sample.entry[late], [0.0]])
        self.times, places = np.unique(knots, return_inverse=True)
        # Each subject is at risk from one place among the times to another.
        self.last, self.first = places[:n], np.zeros(n, dtype=np.intp)
        after_entry = self.first.copy()
        after_entry[late] = places[n:-1] + 1
        np.minimum(after_entry, self.last, out=self.first)

        weight = sample.weight
        self.weight = None if weight is None else weight / weight.max()
        self.size = float(n)
        if self.weight is not None:
            self.size = float(self.weight.sum() ** 2 / (self.weight @ self.weight))

        present = self._present(self.first, None)
        events = self._tally(self.last[self.status > 0])
        self.at_risk = present
        if self.weight is not None:
            self.at_risk = np.where(present, self._present(self.first, self.weight), 0)
        self.hazard = np.where(events == present, events > 0, self._hazard(None))
        self.surviving = np.cumprod(np.append(1.0, 1 - self.hazard[:-1]))

        steps, between = self._steps(self.first, present), present
        if np.any(after_entry > self.last):  # who stays an instant covers no span
            between = self._present(after_entry, None)
            steps = np.maximum(steps, self._steps(after_entry, between))
        self._largest_steps = np.maximum.accumulate(steps)
        self.known_until = np.inf if self.status.all() else float(self.times[-1])
        if not between.all():
            self.known_until = float(self.times[max(int(np.argmin(between)) - 1, 0)])
        self._curves: dict[int, RiskCurve] = {}

    def curve(self, status: int) -> RiskCurve:
        """Return the risk of the cause with this status code."""
        if status not in self._curves:
            self._curves[status] = self._curve(status)
        return self._curves[status]

    def largest_step(self, times: Floats) -> Floats:
        """Return the most that one more event by `times` could have added to a risk."""
        return self._largest_steps[np.searchsorted(self.times[:-1], times)]

    def _tally(self, places: Ints, values: Floats | None = None) -> NDArray[Any]:
        return np.bincount(places, values, len(self.times) + 1)[:-1]

    def _present(self, first: Ints, values: Floats | None) -> NDArray[Any]:
        """Add up `values`, or count, over each risk set."""
        # From the end, so that a small risk set is not the difference of large sums.
        change = self._tally(self.last, values)
        change -= np.bincount(first, values, len(self.times) + 1)[1:]
        return np.cumsum(change[::-1])[::-1]

    def _hazard(self, status: int | None) -> Floats:
        chosen = self.status > 0 if status is None else self.status == status
        weight = None if self.weight is None else self.weight[chosen]
        events = self._tally(self.last[chosen], weight)
        return np.asarray(events / np.maximum(self.at_risk, 1e-300))

    def _steps(self, first: Ints, present: Ints) -> Floats:
        share = 1 / np.maximum(present, 1)
        if self.weight is not None:
            total = np.where(present, self._present(first, self.weight), 1)
            share = self._present(first, self.weight**2) / total**2
        return np.where(present, self.surviving * share, 0)

    def _curve(self, status: int) -> RiskCurve:
        own = self._hazard(status)
        if self.weight is None:
            rows = np.flatnonzero(self.hazard)
            own, surviving = own[rows], self.surviving[rows]
            risk = np.cumsum(surviving * own)
            variance = greenwood(
                risk, own, self.hazard[rows], surviving, self.at_risk[rows]
            )
        else:
            rows, risk = np.arange(len(own)), np.cumsum(self.surviving * own)
            variance = self._jackknife(status, risk, own, self.weight)
        steps = np.flatnonzero(own)
        return RiskCurve(
            self.times[rows[steps]],
            np.minimum(risk[steps], 1),
            np.maximum(variance[steps], 0),
        )

    def _jackknife(
        self, status: int, risk: Floats, own: Floats, weight: Floats
    ) -> Floats:
        """Return the sum of squared influences, as survival's ``survfit`` does.

        A subject's influence on the risk F(t) is ``a - F(t) * b``. Both parts jump at
        the subject's event, and drift by what all share while the subject is at risk.
        """
        at_risk = np.maximum(self.at_risk, 1e-300)
        direct = self.surviving / at_risk
        indirect = _unless_emptied(self.hazard) / at_risk
        pull = np.array([risk * indirect, indirect])
        rate = pull * self.hazard
        rate[0] += direct * own
        drift = np.cumsum(rate, axis=1)

        at_entry = (drift - rate)[:, self.first]
        at_exit = (
            at_entry + pull[:, self.last] * (self.status > 0) - drift[:, self.last]
        )
        at_exit[0] += direct[self.last] * (self.status == status)

        def squares(a: Floats, b: Floats, total: Any) -> Floats:
            sums = [total(weight**2 * product) for product in (a * a, a * b, b * b)]
            return np.asarray(sums[0] - 2 * risk * sums[1] + risk**2 * sums[2])

        def gone(values: Floats) -> Floats:
            return np.cumsum(self._tally(self.last, values))

        def staying(values: Floats) -> Floats:
            present = self._present(self.first, values)
            return np.asarray(present - self._tally(self.last, values))

        shared = drift[0] - risk * drift[1]
        a, b = weight**2 * at_entry
        return np.asarray(
            squares(at_exit[0], at_exit[1], gone)
            + squares(at_entry[0], at_entry[1], staying)
            - 2 * shared * (staying(a) - risk * staying(b))
            + shared**2 * staying(weight**2)
        )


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
