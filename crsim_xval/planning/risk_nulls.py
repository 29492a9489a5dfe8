"""The constrained fit of the test on risks, for many data sets at once.

Arrays have the shape (runs, groups, 2): the tested cause, then its rivals pooled. The
gap in risk is made linear around the current fit, which leaves a likelihood with one
Lagrange multiplier. A fit that does not settle is left to the test's own optimiser.
"""

import numpy as np

from crsim_xval._arrays import Bools, Floats
from crsim_xval.contrasts.incidence import Incidence, risk_terms, widest_gap
from crsim_xval.data.containers import Data
from crsim_xval.errors import InputError
from crsim_xval.estimators.constant import log_likelihood
from crsim_xval.resampling.models import ConstantModel

_STEPS = 30
_TOLERANCE = 1e-4  # of the margin
_LEAST_COUNT = 1e-6  # stands for 0, so that an absent cause can take up the margin


def fit_at_risk_gap(
    events: Floats, exposure: Floats, margin: float, horizon: float, has_rivals: bool
) -> Floats:
    """Return the likeliest intensities whose widest gap in risk is `margin`.

    They are NaN where the test itself finds none. `exposure` has the shape (runs, 2).
    """
    time_at_risk = exposure[..., None]
    estimates = np.maximum(events, [_LEAST_COUNT, _LEAST_COUNT * has_rivals])
    estimates /= time_at_risk
    typical = exposure.sum(axis=1) / (events.sum(axis=(1, 2)) + 1)
    with np.errstate(all="ignore"):
        fits = np.array(
            [
                _fit(estimates, time_at_risk, margin, horizon, sign, typical)
                for sign in (1, -1)
            ]
        )
        heights = log_likelihood(events, time_at_risk, fits).sum(axis=(2, 3))
        best: Floats = fits[heights.argmax(axis=0), np.arange(len(events))]
        unsettled = np.flatnonzero(~_is_on_margin(best, margin, horizon))
    causes = 1 + has_rivals
    for run in unsettled:
        best[run, :, :causes] = _as_the_test_fits(
            events[run, :, :causes], exposure[run], margin, horizon
        )
    return best


def pooled_gap(pooled: Floats, horizon: float) -> tuple[Floats, Floats]:
    """Return the widest signed gap in the tested cause's risk, and its time."""
    return widest_gap(pooled[..., 0], pooled[..., 0] + pooled[..., 1], horizon)


def _is_on_margin(fit: Floats, margin: float, horizon: float) -> Bools:
    distance = np.abs(pooled_gap(fit, horizon)[0])
    return np.abs(distance / margin - 1) < _TOLERANCE


def _fit(
    estimates: Floats,
    exposure: Floats,
    margin: float,
    horizon: float,
    sign: int,
    start: Floats,
) -> Floats:
    """Fit with the first group above the second if `sign` is 1, and else below."""
    signs, fit = np.array([sign, -sign]), estimates.copy()
    times, moving = np.minimum(start, horizon), np.arange(len(fit))
    for _ in range(_STEPS):
        now, time = fit[moving], times[moving]
        risk, gradient, _ = risk_terms(now, time[:, None])
        gradient *= signs[:, None]
        goal = margin - risk @ signs + (gradient * now).sum(axis=(1, 2))
        fit[moving] = new = _on_plane(
            estimates[moving], exposure[moving], gradient, goal
        )
        gap, widest = pooled_gap(new, horizon)
        times[moving] = np.where(sign * gap > 0, widest, time)
        change = np.abs(gradient * (new - now)).sum(axis=(1, 2))
        moving = moving[(change > _TOLERANCE * margin) | (times[moving] > 1.01 * time)]
        if not len(moving):
            break
    return fit


def _on_plane(
    estimates: Floats, exposure: Floats, gradient: Floats, goal: Floats
) -> Floats:
    """Return the likeliest intensities whose sum, weighted by `gradient`, is `goal`.

    They are ``estimates / (1 - multiplier * gradient / exposure)``. The unknown is the
    largest of those factors: the sum is concave in it, so Newton's method is safe.
    """
    pull = (gradient / exposure * (estimates > 0)).reshape(-1, 4)
    pull /= pull.max(axis=1, keepdims=True)
    terms, largest = (gradient * estimates).reshape(-1, 4), np.ones((len(goal), 1))
    for _ in range(_STEPS):
        factors = 1 / (1 - pull + pull / largest)
        slope = (terms * pull * (factors / largest) ** 2).sum(axis=1)
        step = ((goal - (terms * factors).sum(axis=1)) / slope)[:, None]
        if not np.any(step > 1e-7 * largest):
            break
        largest += np.maximum(step, 0)
    return estimates * factors.reshape(-1, 2, 2)


def _as_the_test_fits(
    events: Floats, exposure: Floats, margin: float, horizon: float
) -> Floats | float:
    names = ("tested", "rivals")[: events.shape[1]]
    counts = events.astype(np.int64)
    data = Data(
        groups=("1", "2"),
        causes=names,
        n=counts.sum(axis=1),
        events=counts,
        exposure=exposure.copy(),
    )
    distance = Incidence(ConstantModel(data, "none"), horizon, names)
    try:
        return distance.constrain(0, 0, margin)[..., 0]
    except InputError:
        return np.nan
