"""The largest difference in cumulative incidence (Lange et al., arXiv:2512.00583)."""

import warnings
from collections.abc import Sequence

import numpy as np
import scipy

from crsim_xval._arrays import Floats
from crsim_xval.contrasts.distances import Contrast, Distance, unconverged
from crsim_xval.estimators.constant import cumulative_incidence
from crsim_xval.resampling.models import ConstantModel


class Incidence(Distance):
    """The supremum up to `horizon` of the difference in a cause's risk."""

    model: ConstantModel

    def __init__(
        self, model: ConstantModel, horizon: float, names: Sequence[str]
    ) -> None:
        self.model, self.horizon, self.names = model, horizon, names

    def depends_on(self, causes: Sequence[int]) -> Sequence[int]:
        return range(len(self.names))

    def measure(self, parameters: Floats, cause: int, piece: int) -> Floats:
        return np.abs(self._widest(parameters, cause)[0])

    def _widest(self, parameters: Floats, cause: int) -> tuple[Floats, Floats]:
        """Return the widest signed gap, and its time."""
        own, total = parameters[..., cause, 0], parameters[..., 0].sum(axis=-1)
        return widest_gap(own, total, self.horizon)

    def contrast(self, cause: int, piece: int, z: float) -> Contrast:
        gap, time = map(float, self._widest(self.model.estimates, cause))
        events, exposure = self._pooled_events(cause), self.model.exposure
        _, gradient, _ = risk_terms(events / exposure, time)
        # A count of 0 is given the variance of 1, so that the interval has a width.
        counted = np.maximum(events, [1, len(self.names) > 1])
        error = z * float(np.sqrt((gradient**2 * counted / exposure**2).sum()))
        return Contrast(gap, (max(gap - error, -1), min(gap + error, 1)), time)

    def _pooled_events(self, cause: int) -> Floats:
        """Return each group's events of this cause, and of all the others."""
        events = self.model.events[..., 0].astype(float)
        return np.column_stack(
            [events[:, cause], events.sum(axis=1) - events[:, cause]]
        )

    def constrain(self, cause: int, piece: int, margin: float) -> Floats:
        # The null is the union, over signs and times, of "the gap then is the margin".
        typical = self.model.exposure.sum() / (self.model.events.sum() + 1)
        times = {min(self.horizon, factor * typical) for factor in (0.2, 1, 5)}
        fits = [
            self._spread(self._fit_from(cause, margin, sign, time), cause)
            for sign in (1, -1)
            for time in sorted(times)
        ]
        valid = [f for f in fits if abs(self.measure(f, cause, 0) / margin - 1) < 1e-6]
        if not valid:
            raise unconverged(self.names[cause])
        return max(valid, key=self.model.log_likelihood)

    def _fit_from(self, cause: int, margin: float, sign: int, time: float) -> Floats:
        """Return pooled intensities with the gap `sign * margin`; start at `time`."""
        events, exposure = self._pooled_events(cause), self.model.exposure
        has_rivals, signs = len(self.names) > 1, np.array([sign, -sign])

        # A start on the constraint: both risks around the pooled one.
        smoothed = (events + np.array([0.5, 0.5 * has_rivals])) / exposure
        risks = cumulative_incidence(
            smoothed, smoothed.sum(axis=1, keepdims=True), time
        )
        own = (1 - margin) * min(risks[:, 0].mean(), 0.999) + margin * (signs > 0)
        rival = (1 - own) * np.minimum(risks[:, 1] / (1.001 - risks[:, 0]), 0.999)
        hazard = -np.log1p(-own - rival) / time
        start = np.column_stack([own, rival]) * (hazard / (own + rival))[:, None]

        # The variables are the four intensities in standard errors, and the time.
        unit = np.append(
            np.sqrt(np.maximum(events, start * exposure) + 1) / exposure, time
        )
        size = 1 + np.abs(start * exposure - events).sum() ** 2 / (1 + events.sum())
        unit[:4] *= np.sqrt(size)

        def deviance(x: Floats) -> tuple[float, Floats]:
            expected = (x * unit)[:4].reshape(2, 2) * exposure
            excess = np.where(events > 0, expected / np.maximum(events, 1) - 1, 0)
            value = np.where(events > 0, events * (excess - np.log1p(excess)), expected)
            slope = exposure * np.where(events > 0, excess / (1 + excess), 1)
            return float(value.sum() / size), np.append(slope, 0) * unit / size

        def gap(x: Floats) -> tuple[float, Floats]:
            values = x * unit
            risk, gradient, density = risk_terms(values[:4].reshape(2, 2), values[4])
            slope = np.append(gradient * signs[:, None], density @ signs) * unit
            return float(risk @ signs / margin - 1), slope / margin

        lowest = np.append(1e-9 * events / exposure, 0) / unit
        rival_limit = np.inf if has_rivals else 0
        highest = [np.inf, rival_limit, np.inf, rival_limit, self.horizon / time]
        with warnings.catch_warnings():
            # Before SciPy 1.16, SLSQP steps a rounding error past a bound, and says so.
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = scipy.optimize.minimize(
                deviance,
                np.append(start, time) / unit,
                jac=True,
                method="SLSQP",
                bounds=list(zip(lowest, highest, strict=True)),
                constraints={
                    "type": "eq",
                    "fun": lambda x: gap(x)[0],
                    "jac": lambda x: gap(x)[1],
                },
                options={"ftol": 1e-15, "maxiter": 300},
            )
        fitted: Floats = (np.where(found.x < 1e-12, lowest, found.x) * unit)[:4]
        return fitted.reshape(2, 2)

    def _spread(self, pooled: Floats, cause: int) -> Floats:
        """Share the rivals' pooled intensity out by their events, or else equally."""
        weights = self.model.events[..., 0].astype(float)
        weights[:, cause] = 0
        weights[weights.sum(axis=1) == 0] = 1
        weights[:, cause] = 0
        null = (
            pooled[:, 1:] * weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
        )
        null[:, cause] = pooled[:, 0]
        return np.expand_dims(null, -1)


def widest_gap(own: Floats, total: Floats, horizon: float) -> tuple[Floats, Floats]:
    """Return the widest signed gap in risk, and its time. The groups' axis is last."""
    # The two densities cross at most once, so there or at the horizon it is.
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = np.log(own[..., 0] / own[..., 1]) / (total[..., 0] - total[..., 1])
    inside = np.where((crossing > 0) & (crossing < horizon), crossing, 0)

    def gap(t: Floats) -> Floats:
        risk = cumulative_incidence(own, total, t[..., None])
        return risk[..., 0] - risk[..., 1]

    early, late = gap(inside), gap(np.full_like(inside, horizon))
    is_early = np.abs(early) > np.abs(late)
    return np.where(is_early, early, late), np.where(is_early, inside, horizon)


def risk_terms(pooled: Floats, time: Floats | float) -> tuple[Floats, Floats, Floats]:
    """Return each group's risk, its gradient in (own, rival), and its slope in time."""
    own, total = pooled[..., 0], np.maximum(pooled.sum(axis=-1), 1e-300)
    per_intensity, surviving = (
        cumulative_incidence(1, total, time),
        np.exp(-total * time),
    )
    through_total = own / total * (time * surviving - per_intensity)
    gradient = np.stack([per_intensity + through_total, through_total], axis=-1)
    return own * per_intensity, gradient, own * surviving
