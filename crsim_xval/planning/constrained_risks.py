"""The constrained fit of the test on risks, for many studies at once.

Arrays have the shape (runs, groups, 2): the tested cause, then its rivals pooled. The
test's own optimiser takes 100 times as long, and gets the fits that do not settle here.
"""

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.contrasts.incidence import Incidence, risk_terms, widest_gap
from crsim_xval.data.containers import Data
from crsim_xval.errors import InputError
from crsim_xval.estimators.constant import log_likelihood
from crsim_xval.resampling.models import ConstantModel

_STEPS, _FULL_STEPS = 200, 10
_TOLERANCE = 1e-4  # of the margin
_LEAST_COUNT = 0.1  # to start from, so that an absent cause can take up the margin


def pooled_gap(pooled: Floats, horizon: float) -> tuple[Floats, Floats]:
    """Return the widest signed gap in the tested cause's risk, and its time."""
    return widest_gap(pooled[..., 0], pooled[..., :2].sum(axis=-1), horizon)


def fit_at_risk_gap(
    events: Floats, exposure: Floats, margin: float, horizon: float
) -> Floats:
    """Return the likeliest intensities whose widest gap in risk is `margin`.

    They are NaN where the test itself finds none. `exposure` has the shape (runs, 2).
    """
    at_risk = exposure[..., None]
    with np.errstate(all="ignore"):
        fits = np.array([_fit(events, at_risk, margin, horizon, s) for s in (1, -1)])
        heights = log_likelihood(events, at_risk, fits).sum(axis=(2, 3))
        best: Floats = fits[heights.argmax(axis=0), np.arange(len(events))]
        error = np.abs(np.abs(pooled_gap(best, horizon)[0]) / margin - 1)
    for run in np.flatnonzero(~(error < _TOLERANCE)):
        best[run] = _as_the_test_fits(events[run], exposure[run], margin, horizon)
    return best


def _fit(
    events: Floats, exposure: Floats, margin: float, horizon: float, sign: int
) -> Floats:
    """Fit with the first group above the second if `sign` is 1, and else below.

    Lagrange's condition is ``fit = estimate + multiplier * gradient * fit / exposure``.
    Each step takes the multiplier that meets the margin if the gap is linear.
    """
    signs, estimates = np.array([sign, -sign]), events / exposure
    fit, moving = np.maximum(events, _LEAST_COUNT) / exposure, np.arange(len(events))
    tolerance = _TOLERANCE * min(margin, 1 - margin) / 4
    times = np.minimum(2 / fit.sum(axis=(1, 2)), horizon)
    for step in range(_STEPS):
        now, time, estimate = fit[moving], times[moving], estimates[moving]
        risk, gradient, _ = risk_terms(now, time[:, None])
        gradient = gradient[..., : now.shape[-1]] * signs[:, None]
        pull = gradient / exposure[moving]
        short = margin - risk @ signs + (gradient * (now - estimate)).sum(axis=(1, 2))
        pull *= (short / (gradient * pull * now).sum(axis=(1, 2)))[:, None, None]
        new = np.where(pull < 0, estimate / (1 - pull), estimate + pull * now)
        new = np.clip(new, now / 4, now * 4)
        if step >= _FULL_STEPS:  # those still moving may be going to and fro
            new = np.sqrt(new * now)
        fit[moving] = new
        gap, widest = pooled_gap(new, horizon)
        times[moving] = np.where(sign * gap > 0, widest, time)
        change = np.abs(gradient * (new - now)).sum(axis=(1, 2))
        moving = moving[(change > tolerance) | (times[moving] > 1.01 * time)]
        if not len(moving):
            break
    return fit


def _as_the_test_fits(
    events: Floats, exposure: Floats, margin: float, horizon: float
) -> Floats | float:
    names, counts = ("tested", "rivals")[: events.shape[1]], events.astype(np.int64)
    totals = {"n": counts.sum(axis=1), "events": counts, "exposure": exposure.copy()}
    model = ConstantModel(Data(groups=("1", "2"), causes=names, **totals), "none")
    try:
        return Incidence(model, horizon, names).constrain(0, 0, margin)[..., 0]
    except InputError:
        return np.nan
