"""The largest difference of two smooth intensities (arXiv:2401.04490)."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize, root

from crsim_xval._arrays import Floats
from crsim_xval.contrasts.distances import Contrast, Distance, unconverged
from crsim_xval.estimators.constant import log_likelihood, lower_intensity
from crsim_xval.estimators.tilting import Tilt, tilt
from crsim_xval.resampling.varying_models import SmoothModel

_STARTS = (0, 0.25, 0.5, 0.75, 1)  # places in the window


class Supremum(Distance):
    """The supremum over `window` of the difference in a cause's intensity."""

    model: SmoothModel

    def __init__(
        self, model: SmoothModel, window: tuple[float, float], names: Sequence[str]
    ) -> None:
        self.model, self.window, self.names = model, window, names

    def measure(self, parameters: Floats, cause: int, piece: int) -> Floats:
        return np.abs(self._widest(parameters, cause)[0])

    def _widest(self, parameters: Floats, cause: int) -> tuple[Floats, Floats]:
        """Return the widest signed gap, and its time."""
        family, pair = self.model.families[cause], parameters[..., cause, :]
        level, trend = pair[..., 0], pair[..., 1] - family.flat_slope
        # A difference of two exponentials in the clock turns at most once.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            turn = (
                level[..., 1] - level[..., 0] + np.log(trend[..., 1] / trend[..., 0])
            ) / (trend[..., 0] - trend[..., 1])
            inside = np.clip(np.nan_to_num(family.time(turn)), *self.window)
            times = np.stack(np.broadcast_arrays(*self.window, inside), axis=-1)
            hazards = family.hazard(pair[..., None, :, :], times[..., None])
            gaps = hazards[..., 0] - hazards[..., 1]
        widest = np.abs(gaps).argmax(axis=-1)[..., None]
        gap, time = (np.take_along_axis(a, widest, -1)[..., 0] for a in (gaps, times))
        return gap, time

    def intensities(
        self, parameters: Floats, cause: int, piece: int, time: float | None
    ) -> Floats:
        assert time is not None
        return self.model.families[cause].hazard(parameters[:, cause], time)

    def parameters(self, cause: int) -> tuple[dict[str, float], ...]:
        family = self.model.families[cause]
        return tuple(
            dict(zip(family.parameter_names, family.conventional(fit), strict=True))
            for fit in self.model.estimates[:, cause]
        )

    def contrast(self, cause: int, piece: int, z: float) -> Contrast:
        gap, time = map(float, self._widest(self.model.estimates, cause))
        fit = _BoundaryFit(self.model, cause, self.window)
        _, mean, variance = fit.tilted(fit.slopes)
        # The delta method: the level at the events' mean is independent of the slope.
        leverage = (fit.family.clock(time) - mean) ** 2 / variance * fit.is_sloped
        hazards = self.intensities(self.model.estimates, cause, piece, time)
        spread = hazards**2 * (1 + leverage) / np.maximum(fit.events, 1)
        if not fit.is_sloped:
            one_event = np.exp(-2 * fit.tilted(fit.slopes).log_mass)
            spread = np.maximum(spread, one_event)
        error = z * float(np.sqrt(spread.sum()))
        return Contrast(gap, (gap - error, gap + error), time)

    def constrain(self, cause: int, piece: int, margin: float) -> Floats:
        # The null is the union, over signs and times, of "the gap then is the margin".
        fit = _BoundaryFit(self.model, cause, self.window)
        searches = [
            (*fit.search(margin, high, start), high)
            for high in (0, 1)
            for start in _STARTS
        ]
        _, best, high = min(searches, key=lambda search: search[0])
        null = self.model.estimates.copy()
        null[:, cause], is_stationary = fit.polish(best, margin, high)
        if not (
            is_stationary and abs(self.measure(null, cause, 0) / margin - 1) < 1e-6
        ):
            raise unconverged(self.names[cause])
        return null


class _BoundaryFit:
    """The likelihood of one cause when its intensities are a margin apart at one time.

    The variables are the two slopes, in standard errors from their estimates, and the
    place of that time in the window. Given them, the two intensities at that time have
    the closed form of the constant model, with tilted person-time.
    """

    def __init__(
        self, model: SmoothModel, cause: int, window: tuple[float, float]
    ) -> None:
        self.family = family = model.families[cause]
        self.is_sloped = family.n_parameters > 1
        summaries = model.summaries[family]
        self.spans = [summary.spans for summary in summaries]
        self.events = np.array([s.events[cause] for s in summaries], dtype=float)
        self.clock_sums = np.array([s.clock_sums[cause] for s in summaries])
        self.slopes = model.estimates[:, cause, 1]
        information = np.maximum(self.events, 1) * self.tilted(self.slopes).variance
        self.opens, closes = family.clock(window)
        self.unit = np.append(information**-0.5, closes - self.opens)
        self.lowest = np.append((family.least_slope - self.slopes) / self.unit[:2], 0)
        self.highest = np.array([np.inf, np.inf, 1])
        if not self.is_sloped:
            self.lowest[:2] = self.highest[:2] = 0

    def tilted(self, slopes: Floats) -> Tilt:
        both = [tilt(spans, slopes[g, None]) for g, spans in enumerate(self.spans)]
        return Tilt(*np.concatenate(both, axis=1))

    def search(self, margin: float, high: int, start: float) -> tuple[float, Floats]:
        found = minimize(
            lambda x: self._evaluate(x, margin, high)[:2],
            np.array([0, 0, start]),
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(self.lowest, self.highest, strict=True)),
            options={"ftol": 1e-13, "gtol": 1e-6},
        )
        return float(found.fun), found.x

    def polish(self, x: Floats, margin: float, high: int) -> tuple[Floats, bool]:
        """Solve the score equations from `x`; say too whether they hold at the end."""
        free = (x > self.lowest) & (x < self.highest)

        def placed(values: Floats) -> Floats:
            whole = x.copy()
            whole[free] = values
            return np.clip(whole, self.lowest, self.highest)

        def score(values: Floats) -> Floats:
            return self._evaluate(placed(values), margin, high)[1][free]

        if free.any():
            x = placed(root(score, x[free], method="lm").x)
        _, gradient, parameters = self._evaluate(x, margin, high)
        descent = np.clip(x - gradient, self.lowest, self.highest) - x
        return parameters, bool(np.abs(descent).max() < 1e-5 * (1 + np.abs(x).max()))

    def _evaluate(
        self, x: Floats, margin: float, high: int
    ) -> tuple[float, Floats, Floats]:
        """Return minus the log-likelihood, its gradient, and the parameters."""
        slopes = self.slopes + x[:2] * self.unit[:2]
        clock, trend = self.opens + x[2] * self.unit[2], slopes - self.family.flat_slope
        log_mass, mean, _ = self.tilted(slopes)
        exposure = np.exp(np.clip(log_mass - trend * clock, -200, 200))
        events = self.events
        low = lower_intensity(events[high], events[1 - high], exposure.sum(), margin)
        hazards = low + margin * np.eye(2)[high]

        offsets, expected = self.clock_sums - events * clock, hazards * exposure
        value = log_likelihood(events, exposure, hazards).sum() + trend @ offsets
        gradient = np.append(
            offsets - expected * (mean - clock), trend @ (expected - events)
        )
        with np.errstate(divide="ignore"):
            parameters = np.column_stack([np.log(hazards) - trend * clock, slopes])
        return -float(value), -gradient * self.unit, parameters
