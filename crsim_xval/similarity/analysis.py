"""Validate a test's options, fit its model, and state its null hypotheses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from crsim_xval._arguments import one_of
from crsim_xval._arrays import Floats
from crsim_xval.data.containers import Data, cut_at, require_data
from crsim_xval.errors import InputError
from crsim_xval.model.censoring import last_time, resolve_censoring
from crsim_xval.model.families import SMOOTH_FAMILIES, Piecewise
from crsim_xval.model.fitted import ConstantModel, PiecewiseModel, SmoothModel
from crsim_xval.similarity.distances import Difference, Distance, Ratio
from crsim_xval.similarity.incidence import Incidence
from crsim_xval.similarity.margins import Causes, Margin, by_cause, resolve_margins
from crsim_xval.similarity.supremum import Supremum

ModelChoice = str | Sequence[str] | Mapping[Any, str]

SCALES_OF_MODEL = {
    "constant": ("difference", "ratio", "incidence"),
    "piecewise": ("difference", "ratio"),
    "weibull": ("difference",),
    "gompertz": ("difference",),
}
MAX_BREAKS = 50


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """One null hypothesis, which gets one bootstrap.

    Its statistic is the largest of some distances, each divided by its own number;
    `divisors` holds those, by (cause, piece).
    """

    distance: Distance
    divisors: Mapping[tuple[int, int], float]
    null: Floats

    @property
    def causes(self) -> list[int]:
        return sorted({cause for cause, _ in self.divisors})

    @property
    def observed(self) -> float:
        return float(self.statistic(self.distance.model.estimates))

    def statistic(self, parameters: Floats) -> Floats:
        """Return the statistic, for any leading axes of `parameters`."""
        scaled = [
            self.distance.measure(parameters, *component) / divisor
            for component, divisor in self.divisors.items()
        ]
        largest: Floats = np.maximum.reduce(scaled)
        return largest


@dataclass(frozen=True, eq=False)
class Analysis:
    """Data cut at the horizon, validated options, and the fitted model's distance."""

    data: Data
    margins: Mapping[int, float]
    censoring: str
    scale: str
    combine: str
    families: tuple[str, ...]
    breaks: tuple[float, ...]
    window: tuple[float, float] | None
    distance: Distance

    @property
    def is_constant(self) -> bool:
        return set(self.families) == {"constant"}

    def hypotheses(self) -> list[Hypothesis]:
        """Return one hypothesis a cause and piece, or a single one for them all."""
        distance = self.distance
        components = [(c, p) for c in self.margins for p in range(distance.n_pieces)]
        if self.combine == "max":
            bounds = {
                (c, p): distance.from_margin(self.margins[c]) for c, p in components
            }
            return [Hypothesis(distance, bounds, self._null(components))]
        return [Hypothesis(distance, {c: 1.0}, self._null([c])) for c in components]

    def _null(self, components: Sequence[tuple[int, int]]) -> Floats:
        """Return the likeliest parameters with a component at or past its margin."""
        distance, model = self.distance, self.distance.model
        if any(
            distance.measure(model.estimates, cause, piece)
            >= distance.from_margin(self.margins[cause])
            for cause, piece in components
        ):
            return model.estimates
        fits = [distance.constrain(c, p, self.margins[c]) for c, p in components]
        return fits[0] if len(fits) == 1 else max(fits, key=model.log_likelihood)

    def settings(self) -> dict[str, Any]:
        """Return the options as keywords of `similarity_test`."""
        names, families = self.data.causes, self.families
        is_mixed = len(set(families)) > 1
        return {
            "margin": {names[cause]: margin for cause, margin in self.margins.items()},
            "causes": [names[cause] for cause in self.margins],
            "horizon": self.data.horizon,
            "censoring": self.censoring,
            "scale": self.scale,
            "combine": self.combine,
            "model": dict(zip(names, families, strict=True))
            if is_mixed
            else families[0],
            "breaks": list(self.breaks) or None,
            "window": self.window and list(self.window),
        }


def prepare(
    data: Data,
    margin: Margin,
    *,
    causes: Causes = None,
    horizon: float | None = None,
    censoring: str = "auto",
    scale: str = "difference",
    combine: str = "each",
    model: ModelChoice = "constant",
    breaks: Sequence[float] | None = None,
    window: Sequence[float] | None = None,
) -> Analysis:
    """Check the options of `similarity_test` against the data and each other."""
    data = cut_at(require_data(data), horizon)
    one_of(scale, "scale", SCALES_OF_MODEL["constant"])
    one_of(combine, "combine", ("each", "max"))
    margins = resolve_margins(margin, data.causes, causes, scale)
    families = _families(model, data.causes, scale)
    censoring = resolve_censoring(data, censoring)
    cuts, span = _breaks(breaks, families), _window(window, families)

    distance: Distance
    closed_form = Ratio if scale == "ratio" else Difference
    if span:
        smooth = SmoothModel(data, censoring, [SMOOTH_FAMILIES[f] for f in families])
        if span[1] > last_time(data):
            raise InputError(
                f"window ends at {span[1]:g}, after follow-up does "
                f"({last_time(data):g}). The data say nothing about that time; end "
                "the window earlier."
            )
        distance = Supremum(smooth, span, data.causes)
    elif cuts:
        distance = closed_form(PiecewiseModel(data, censoring, Piecewise(cuts)))
    elif scale != "incidence":
        distance = closed_form(ConstantModel(data, censoring))
    elif data.horizon is None:
        raise InputError(
            "scale 'incidence' compares risks up to a time: give --horizon."
        )
    else:
        distance = Incidence(ConstantModel(data, censoring), data.horizon, data.causes)
    return Analysis(
        data, margins, censoring, scale, combine, families, cuts, span, distance
    )


def _families(model: ModelChoice, names: Sequence[str], scale: str) -> tuple[str, ...]:
    chosen = by_cause(model, names, range(len(names)), "model")
    families = tuple(
        one_of(chosen[c], "model", SCALES_OF_MODEL) for c in sorted(chosen)
    )
    if "piecewise" in families and len(set(families)) > 1:
        raise InputError("model 'piecewise' cannot be mixed with other families.")
    for family in families:
        if scale not in SCALES_OF_MODEL[family]:
            raise InputError(
                f"scale {scale!r} with model {family!r} is not supported. That model "
                f"takes the scale {' or '.join(SCALES_OF_MODEL[family])}."
            )
    return families


def _breaks(
    breaks: Sequence[float] | None, families: Sequence[str]
) -> tuple[float, ...]:
    if ("piecewise" in families) != (breaks is not None):
        raise InputError(
            "model 'piecewise' and breaks go together: "
            "--model piecewise --breaks 30,60."
        )
    if breaks is None:
        return ()
    times = _ascending_times(breaks, "breaks")
    times = times[1:] if times[:1] == (0,) else times
    if not 0 < len(times) <= MAX_BREAKS:
        raise InputError(f"breaks must hold 1 to {MAX_BREAKS} times above 0.")
    return times


def _window(
    window: Sequence[float] | None, families: Sequence[str]
) -> tuple[float, float] | None:
    if bool({"weibull", "gompertz"} & set(families)) != (window is not None):
        raise InputError(
            "A weibull or gompertz model and a window go together: --window START,END "
            "states the times over which the fitted intensities are compared."
        )
    if window is None:
        return None
    times = _ascending_times(window, "window")
    if len(times) != 2:
        raise InputError("window must be two times, START,END.")
    if times[0] == 0 and "weibull" in families:
        raise InputError(
            "A Weibull intensity can be unbounded at time 0: start the window above 0."
        )
    return times[0], times[1]


def _ascending_times(values: Sequence[float], argument: str) -> tuple[float, ...]:
    try:
        times = tuple(float(value) for value in np.atleast_1d(values))
    except (TypeError, ValueError):
        times = (np.nan,)
    is_ascending = all(earlier < later for earlier, later in pairwise(times))
    if not (is_ascending and all(0 <= time < np.inf for time in times)):
        raise InputError(
            f"{argument} must be finite times from 0 up, in increasing order; "
            f"not {values!r}."
        )
    return times
