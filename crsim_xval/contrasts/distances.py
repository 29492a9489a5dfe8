"""How far apart two groups are, and the likeliest parameters at a given distance."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval.errors import InputError
from crsim_xval.estimators.constant import fit_at_difference, fit_at_ratio
from crsim_xval.estimators.score_intervals import difference_interval, ratio_interval
from crsim_xval.resampling.analytic import analytic_pvalue
from crsim_xval.resampling.models import ConstantModel, CountModel, Model


@dataclass(frozen=True)
class Contrast:
    """The first group against the second, on the margin's scale.

    `time` is where a distance that varies in time is largest.
    """

    estimate: float
    interval: tuple[float, float]
    time: float | None = None


class Distance(ABC):
    """A distance for each cause and piece; only piecewise models have several."""

    model: Model
    n_pieces = 1

    @abstractmethod
    def measure(self, parameters: Floats, cause: int, piece: int) -> Floats:
        """Return the distance, for any leading axes of `parameters`."""

    @abstractmethod
    def constrain(self, cause: int, piece: int, margin: float) -> Floats:
        """Return the likeliest parameters whose distance is that of `margin`."""

    @abstractmethod
    def contrast(self, cause: int, piece: int, z: float) -> Contrast:
        """Return the signed estimate, with an interval of `z` standard errors."""

    def analytic_pvalue(
        self, null: Floats, cause: int, observed: float
    ) -> float | None:
        """Return the limit of the bootstrap's p-value, if it is known."""
        return None

    def parameters(self, cause: int) -> tuple[dict[str, float], ...]:
        """Return each group's fit by name, if its intensities do not say it all."""
        return ()

    def counts(self, cause: int, piece: int) -> dict[str, Any]:
        """Return the groups' events and exposure in a piece, if there are several."""
        return {}

    def intensities(
        self, parameters: Floats, cause: int, piece: int, time: float | None
    ) -> Floats:
        """Return both groups' intensities where the contrast was taken."""
        return parameters[:, cause, piece]

    def depends_on(self, causes: Sequence[int]) -> Sequence[int]:
        """Return the causes whose estimates the distances of `causes` need."""
        return causes


def unconverged(cause_name: str) -> InputError:
    """Return the error for a numerical constrained fit that failed its own check."""
    return InputError(
        f"The constrained fit for cause {cause_name!r} did not converge, so there is "
        "no p-value. Check that the margin suits the time unit, or use a simpler model."
    )


class _ClosedForm(Distance):
    """A distance between two intensities that are constant on an interval."""

    model: CountModel
    _fit: Callable[[Floats, Floats, float], Floats]

    def __init__(self, model: CountModel) -> None:
        self.model, self.n_pieces = model, model.exposure.shape[1]

    def constrain(self, cause: int, piece: int, margin: float) -> Floats:
        null = self.model.estimates.copy()
        null[:, cause, piece] = self._fit(*self._counts(cause, piece), margin)
        return null

    def counts(self, cause: int, piece: int) -> dict[str, Any]:
        return {
            "events": tuple(self.model.events[:, cause, piece].tolist()),
            "exposure": tuple(self.model.exposure[:, piece].tolist()),
        }

    def _counts(self, cause: int, piece: int) -> tuple[Floats, Floats]:
        events = self.model.events[:, cause, piece].astype(float)
        return events, self.model.exposure[:, piece]


class Difference(_ClosedForm):
    """The absolute difference of the intensities."""

    _fit = staticmethod(fit_at_difference)

    def measure(self, parameters: Floats, cause: int, piece: int) -> Floats:
        pair = parameters[..., cause, piece]
        return np.abs(pair[..., 0] - pair[..., 1])

    def contrast(self, cause: int, piece: int, z: float) -> Contrast:
        first, second = self.model.estimates[:, cause, piece].tolist()
        events, exposure = self._counts(cause, piece)
        interval = difference_interval(events.tolist(), exposure.tolist(), z)
        return Contrast(first - second, interval)


class PapersDistance(Difference):
    """The difference of constant intensities, whose bootstrap has a known limit."""

    model: ConstantModel

    def analytic_pvalue(
        self, null: Floats, cause: int, observed: float
    ) -> float | None:
        laws, n = self.model.laws, self.model.n.tolist()
        return analytic_pvalue(null[..., 0], cause, laws, n, observed)


def log_ratio(pair: Floats) -> Floats:
    """Return the absolute log ratio along the last axis; infinite if either is 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.abs(np.log(pair[..., 0] / pair[..., 1]))
    return np.where(pair.min(axis=-1) == 0, np.inf, distance)


class Ratio(_ClosedForm):
    """The absolute log ratio of the intensities."""

    _fit = staticmethod(fit_at_ratio)

    def measure(self, parameters: Floats, cause: int, piece: int) -> Floats:
        return log_ratio(parameters[..., cause, piece])

    def contrast(self, cause: int, piece: int, z: float) -> Contrast:
        first, second = self.model.estimates[:, cause, piece]
        events, exposure = self._counts(cause, piece)
        with np.errstate(divide="ignore", invalid="ignore"):
            estimate = float(first / second)
        return Contrast(estimate, ratio_interval(events.tolist(), exposure.tolist(), z))
