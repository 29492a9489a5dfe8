"""Nelson-Aalen and Aalen-Johansen curves: the one place that calls lifelines.

Given raw times, lifelines jitters ties between causes, loses events at time 0 and
counts a subject as at risk at the moment of entry. Both estimators depend only on the
order of things, so it is given slots instead. The i-th distinct event time has three:

    3i      entries and censorings since the event time before
    3i + 1  events of the cause of interest
    3i + 2  events of the other causes
"""

from dataclasses import dataclass, fields
from statistics import NormalDist
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats, Ints
from crsim_xval.data.containers import Sample
from crsim_xval.estimators.aalen_johansen import Risks
from crsim_xval.estimators.risk_sets import RiskSets


@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    """Estimates for one group and cause, at that cause's distinct event times.

    The variances are those of the R packages mvna (`var_aalen`, `var_greenwood`) and
    etm (`var_aalen_johansen`).
    """

    time: Floats
    at_risk: Ints
    nelson_aalen: Floats
    var_aalen: Floats
    var_greenwood: Floats
    aalen_johansen: Floats
    var_aalen_johansen: Floats

    def nelson_aalen_interval(self, alpha: float = 0.05) -> Floats:
        """Return pointwise lower and upper limits, symmetric in log(A)."""
        spread = _quantiles(alpha) * np.sqrt(self.var_aalen) / self.nelson_aalen
        limits: Floats = self.nelson_aalen * np.exp(spread)
        return limits

    def aalen_johansen_interval(self, alpha: float = 0.05) -> Floats:
        """Return pointwise lower and upper limits, symmetric in log(-log(1 - F))."""
        inside = (self.aalen_johansen > 0) & (self.aalen_johansen < 1 - 1e-12)
        free = np.where(inside, 1 - self.aalen_johansen, 0.5)
        error = np.sqrt(self.var_aalen_johansen) / (free * -np.log(free))
        limits = 1 - free ** np.exp(_quantiles(alpha) * error)
        return np.where(inside, limits, self.aalen_johansen)


def estimate_curve(sample: Sample, cause: int) -> Curve:
    """Estimate the cumulative hazard and incidence of status code `cause`.

    A subject is at risk at t when entry < t <= exit; also at t = 0 when entry is 0,
    and at that instant when entry equals exit. Ties are pooled.
    """
    from lifelines import NelsonAalenFitter

    if not np.any(sample.status == cause):
        empty: dict[str, Any] = {field.name: np.empty(0) for field in fields(Curve)}
        empty["at_risk"] = np.empty(0, dtype=np.int64)
        return Curve(**empty)

    times = np.unique(sample.exit[sample.status > 0])
    slots = _in_slots(sample, cause, times)
    with np.errstate(divide="ignore", invalid="ignore"):
        fit = NelsonAalenFitter(nelson_aalen_smoothing=False).fit(
            slots.exit, slots.status == 1, entry=slots.entry
        )
    table = fit.event_table
    slot, at_risk = table.index.to_numpy(), table["at_risk"].to_numpy()
    own = table["observed"].to_numpy() > 0
    events = table["observed"].to_numpy()[own]
    share = events / at_risk[own]

    # Once all who are at risk have had an event, the incidences stay as they are.
    # lifelines refuses such data if others enter later, so it does not see them.
    emptied = slot[np.argmax(at_risk == table["removed"].to_numpy())]
    incidence = _aalen_johansen(slots.take(slots.entry <= emptied), slot[own])
    return Curve(
        time=times[slot[own].astype(np.int64) // 3],
        at_risk=at_risk[own],
        nelson_aalen=fit.cumulative_hazard_.to_numpy()[own, 0],
        var_aalen=np.cumsum(share / at_risk[own]),
        var_greenwood=np.cumsum(share * (1 - share) / at_risk[own]),
        aalen_johansen=incidence,
        var_aalen_johansen=Risks(sample).curve(cause).variance,
    )


def number_at_risk(sample: Sample, times: Floats) -> Ints:
    """Count those at risk at `times`, by the rule of `estimate_curve`."""
    return RiskSets(sample.entry, sample.exit).number_at(times)


def _in_slots(sample: Sample, cause: int, times: Floats) -> Sample:
    """Replace times by slots, and statuses by 1 for `cause` and 2 for the others."""
    at_once = (sample.entry == 0) | (sample.entry == sample.exit)
    first = np.where(
        at_once,
        np.searchsorted(times, sample.entry, side="left"),
        np.searchsorted(times, sample.entry, side="right"),
    )
    passed = np.searchsorted(times, sample.exit, side="right")
    status = np.select([sample.status == 0, sample.status == cause], [0, 1], 2)
    leaves = np.where(status == 0, 3 * passed, 3 * (passed - 1) + status)
    return Sample(3.0 * first, leaves.astype(np.float64), status)


def _aalen_johansen(slots: Sample, wanted: Floats) -> Floats:
    """Return the incidence of status 1 at the `wanted` slots."""
    from lifelines import AalenJohansenFitter

    # Its own variance loops over rows, and is NaN once the risk set empties.
    # The errstate also undoes its call of numpy.seterr.
    with np.errstate(divide="ignore", invalid="ignore"):
        fit = AalenJohansenFitter(calculate_variance=False).fit(
            slots.exit, slots.status, event_of_interest=1, entry=slots.entry
        )
    incidence = fit.cumulative_density_.to_numpy()[:, 0]
    rows = np.searchsorted(fit.event_table.index.to_numpy(), wanted, side="right") - 1
    return np.asarray(np.minimum(incidence[rows], 1))


def _quantiles(alpha: float) -> Floats:
    z = NormalDist().inv_cdf(1 - alpha / 2)
    return np.array([[-z], [z]])
