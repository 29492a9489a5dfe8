"""What the user asks, checked once as far as it can be without the data."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any, Self, get_args

import numpy as np
from scipy.special import ndtri

from crsim_xval._arguments import (
    Seed,
    one_of,
    positive_number,
    resample_count,
    resolve_seed,
    significance_level,
)
from crsim_xval._choices import (
    SHORT_SCALES,
    Censoring,
    Combine,
    Family,
    Method,
    ScaleName,
)
from crsim_xval.errors import InputError
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.inference.scales import SCALES

ModelChoice = Family | Sequence[Family] | Mapping[Any, Family]

SCALES_OF_MODEL = {
    "constant": ("difference", "ratio", "incidence"),
    "piecewise": ("difference", "ratio"),
    "weibull": ("difference",),
    "gompertz": ("difference",),
    "nonparametric": ("incidence",),
}
MAX_BREAKS = 50
MODEL_FREE = "--scale incidence --model nonparametric --horizon T"


@dataclass(frozen=True)
class Question:
    """The options of `similarity_test`. Names of causes stay as the user gave them."""

    margin: Margin
    causes: Causes = None
    horizon: float | None = None
    censoring: Censoring = "auto"
    alpha: float = 0.05
    method: Method = "bootstrap"
    n_resamples: int = 10_000
    rng: Seed = None
    scale: ScaleName = "difference"
    combine: Combine = "each"
    model: ModelChoice = "constant"
    breaks: Sequence[float] | None = None
    window: Sequence[float] | None = None
    at: Sequence[float] | None = None
    check: bool = True

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick the options out of a function's arguments."""
        return cls(**{name: arguments[name] for name in OPTIONS if name in arguments})

    def __post_init__(self) -> None:
        def settle(name: str, check: Callable[..., Any], *context: Any) -> None:
            object.__setattr__(self, name, check(getattr(self, name), *context))

        for name, value in SHORT_SCALES.get(str(self.scale), {}).items():
            object.__setattr__(self, name, value)
        for name, choices in _CHOICES.items():
            one_of(getattr(self, name), name, choices)
        settle("alpha", significance_level)
        settle("n_resamples", resample_count, self.alpha)
        settle("margin", _per_cause, SCALES[self.scale].checked)
        settle("model", _per_cause, lambda name: one_of(name, "model", SCALES_OF_MODEL))
        settle("causes", _per_cause, lambda name: name)
        if self.rng is not None:
            settle("rng", resolve_seed)
        if self.horizon is not None:
            settle("horizon", positive_number, "horizon")
        if not isinstance(self.check, bool | np.bool_):
            raise InputError(f"check must be True or False, not {self.check!r}.")
        self._check_model()
        settle("breaks", _breaks, self.families)
        settle("window", _window, self.families)
        settle("at", _at, self.is_model_free)

    @property
    def z(self) -> float:
        """The normal quantile of one-sided limits at the level alpha."""
        return -float(ndtri(self.alpha))

    @property
    def is_model_free(self) -> bool:
        return "nonparametric" in self.families

    @property
    def families(self) -> set[str]:
        """The families that are named, whichever causes they go to."""
        model = self.model
        if isinstance(model, str):
            return {model}
        return set(model.values() if isinstance(model, Mapping) else model)

    def _check_model(self) -> None:
        families = self.families
        for family in sorted(families):
            if family in ("piecewise", "nonparametric") and len(families) > 1:
                raise InputError(
                    f"model {family!r} cannot be mixed with other families."
                )
        for family in sorted(families):
            if self.scale not in SCALES_OF_MODEL[family]:
                raise InputError(
                    f"scale {self.scale!r} with model {family!r} is not supported. "
                    f"It takes the scale {' or '.join(SCALES_OF_MODEL[family])}. "
                    f"For a margin in absolute risk, give {MODEL_FREE}."
                )
        if self.is_model_free:
            for option, usual in (("combine", "each"), ("censoring", "auto")):
                if getattr(self, option) != usual:
                    raise InputError(
                        f"model 'nonparametric' draws no resamples, so {option} "
                        f"{getattr(self, option)!r} does not apply. Leave it out."
                    )
            return
        departures = {
            "scale": self.scale != "difference",
            "combine": self.combine != "each",
            "model": families != {"constant"},
        }
        for option, departs in departures.items():
            if departs and self.method == "analytic":
                raise InputError(
                    f"method 'analytic' with {option} {getattr(self, option)!r} is not "
                    "supported. Use method 'bootstrap'."
                )


OPTIONS = tuple(field.name for field in fields(Question))
_CHOICES = {
    "censoring": get_args(Censoring),
    "method": get_args(Method),
    "scale": get_args(ScaleName),
    "combine": get_args(Combine),
}


def _per_cause(values: Any, check: Callable[[Any], Any]) -> Any:
    """Check and copy one value, a list of them, or a mapping by name."""
    if hasattr(values, "items"):
        return {name: check(value) for name, value in values.items()}
    is_list = getattr(values, "ndim", isinstance(values, Iterable))
    if is_list and not isinstance(values, str):
        return tuple(map(check, values))
    return check(values)


def _breaks(
    breaks: Sequence[float] | None, families: set[str]
) -> tuple[float, ...] | None:
    if ("piecewise" in families) != (breaks is not None):
        raise InputError(
            "model 'piecewise' and breaks go together: "
            "--model piecewise --breaks 30,60."
        )
    if breaks is None:
        return None
    times = _ascending_times(breaks, "breaks")
    times = times[1:] if times[:1] == (0,) else times
    if not 0 < len(times) <= MAX_BREAKS:
        raise InputError(f"breaks must hold 1 to {MAX_BREAKS} times above 0.")
    return times


def _window(
    window: Sequence[float] | None, families: set[str]
) -> tuple[float, float] | None:
    if bool({"weibull", "gompertz"} & families) != (window is not None):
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


def _at(at: Sequence[float] | None, is_model_free: bool) -> tuple[float, ...] | None:
    if at is None:
        return None
    if not is_model_free:
        raise InputError(f"at (--at) is for the model-free test: give {MODEL_FREE}.")
    times = _ascending_times(at, "at")
    if not times or times[-1] == 0:
        raise InputError("at (--at) must hold a time above 0.")
    return times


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
