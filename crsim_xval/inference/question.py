"""What the user asks, checked once as far as it can be without the data."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, NoReturn, Self, get_args

import numpy as np

from crsim_xval._arguments import (
    Seed,
    one_of,
    positive_number,
    resample_count,
    resolve_seed,
    significance_level,
)
from crsim_xval._choices import (
    DEFAULT_MODEL,
    DEFAULT_SCALE,
    Censoring,
    Combine,
    Method,
    Side,
    Unstated,
)
from crsim_xval._text import listing
from crsim_xval.contrasts.limits import quantile
from crsim_xval.errors import InputError
from crsim_xval.estimands import ESTIMANDS, find, model_names, of_scale
from crsim_xval.estimands.base import ByBootstrap, ByLimits, Estimand
from crsim_xval.estimators.families import SMOOTH_FAMILIES
from crsim_xval.inference.margins import Causes, Margin
from crsim_xval.messages.doors import Blank, spell

ModelChoice = str | Sequence[str] | Mapping[Any, str]
Alternative = Side | Sequence[Side] | Mapping[Any, Side]

MAX_BREAKS = 50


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
    scale: str = DEFAULT_SCALE
    combine: Combine = "each"
    model: ModelChoice = DEFAULT_MODEL
    breaks: Sequence[float] | None = None
    window: Sequence[float] | None = None
    at: Sequence[float] | None = None
    check: bool = True
    alternative: Alternative = "two-sided"
    any_event: float | None = None
    landmark: float | None = None
    target: str | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick the options out of a function's arguments."""
        return cls(**{name: arguments[name] for name in OPTIONS if name in arguments})

    def __post_init__(self) -> None:
        def settle(name: str, check: Callable[..., Any], *context: Any) -> None:
            object.__setattr__(self, name, check(getattr(self, name), *context))

        def word(option: str, choices: Collection[str]) -> Callable[[Any], str]:
            return lambda value: one_of(value, spell(option), choices)

        for name, choices in _CHOICES.items():
            settle(name, word(name, choices))
        settle("alpha", significance_level)
        if isinstance(self.model, Unstated):
            settle(
                "model", lambda usual: of_scale(self.scale).options.get("model", usual)
            )
        settle("model", _per_cause, word("model", model_names()))
        self._refuse_mixtures()
        estimand = self.estimand
        settle("n_resamples", resample_count, 1 if self.is_by_limits else self.alpha)
        settle(
            "scale", lambda given: given if given == estimand.scale else estimand.scale
        )
        settle("margin", _per_cause, estimand.checked)
        settle("causes", _per_cause, lambda name: name)
        settle("alternative", _per_cause, word("alternative", get_args(Side)))
        for name, check, *context in (
            ("rng", resolve_seed),
            ("horizon", positive_number, spell("horizon")),
            ("any_event", estimand.checked, "any_event"),
            ("landmark", _landmark),
            ("target", str),
            ("at", _at),
        ):
            if getattr(self, name) is not None:
                settle(name, check, *context)
        if not isinstance(self.check, bool | np.bool_):
            raise InputError(
                f"{spell('check')} must be true or false, not {self.check!r}."
            )
        self._refuse_what_does_not_apply()
        settle("breaks", _breaks, self.families)
        settle("window", _window, self.families)

    @cached_property
    def estimand(self) -> Estimand:
        return find(self.scale, self.families)

    @property
    def z(self) -> float:
        """The normal quantile of one-sided limits at the level alpha."""
        return quantile(self.alpha)

    @property
    def is_by_limits(self) -> bool:
        return isinstance(self.estimand, ByLimits)

    @property
    def is_one_sided(self) -> bool:
        """Whether any cause is tested on one side only."""
        return _named(self.alternative) != {"two-sided"}

    @property
    def families(self) -> set[str]:
        """The families that are named, whichever causes they go to."""
        return _named(self.model)

    def stated(self) -> dict[str, Any]:
        """Return the fewest keywords that ask the same again."""
        values = ((field, getattr(self, field.name)) for field in fields(self))
        return {
            field.name: value
            for field, value in values
            if value != field.default
            or (field.name == "scale" and not isinstance(value, Unstated))
        }

    def _refuse_mixtures(self) -> None:
        if len(self.families) > 1 and (alone := self.families - set(SMOOTH_FAMILIES)):
            raise InputError(
                f"{spell(model=min(alone))} cannot be mixed with other families."
            )

    def _refuse_what_does_not_apply(self) -> None:
        estimand = self.estimand
        if self.at and not (isinstance(estimand, ByLimits) and estimand.takes_times):
            raise InputError(
                f"{spell('at')} does not apply to {spell(**estimand.keywords)}. Leave "
                f"it out, or give {scales_by_limits(lambda e: e.takes_times)}."
            )
        if not isinstance(estimand, ByBootstrap):
            for option, usual in (("combine", "each"), ("censoring", "auto")):
                if (value := getattr(self, option)) != usual:
                    raise InputError(
                        f"{spell(**estimand.keywords)} draws no resamples, so "
                        f"{spell(**{option: value})} does not apply. Leave it out."
                    )
            return
        if self.is_one_sided:
            refuse_for_bootstrap("A one-sided test", "alternative")
        if self.landmark is not None:
            refuse_for_bootstrap("A landmark", "landmark")
        departures = {
            "scale": not estimand.is_analytic,
            "combine": self.combine != "each",
            "model": self.families != {"constant"},
        }
        for option, departs in departures.items():
            if departs and self.method == "analytic":
                raise InputError(
                    f"{spell(method='analytic')} with "
                    f"{spell(**{option: getattr(self, option)})} is not supported. Use "
                    f"{spell(method='bootstrap')}."
                )


OPTIONS = tuple(field.name for field in fields(Question))
_CHOICES = {
    "censoring": get_args(Censoring),
    "method": get_args(Method),
    "combine": get_args(Combine),
}


def scales_by_limits(wanted: Callable[[ByLimits], bool] = bool) -> str:
    """Name the options of each test by limits that is `wanted`."""
    found = (e for e in ESTIMANDS.values() if isinstance(e, ByLimits) and wanted(e))
    ordered = sorted(found, key=lambda e: not e.is_of_risks)
    return listing((spell(**estimand.keywords) for estimand in ordered), "or")


def refuse_for_bootstrap(
    what: str, option: str, method: str = "a bootstrap test"
) -> NoReturn:
    """Refuse an option that only the tests by confidence limits take."""
    raise InputError(
        f"{what} ({spell(option)}) cannot be used with {method}. The tests by "
        f"confidence limits take it, each with a margin in its own unit: "
        f"{scales_by_limits()}. All but the last need {spell(horizon=Blank('T'))}."
    )


def _named(values: Any) -> set[str]:
    if isinstance(values, str):
        return {values}
    return set(values.values() if isinstance(values, Mapping) else values)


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
            "A piecewise model and its breaks go together, as in "
            f"{spell(model='piecewise', breaks=[30, 60])}."
        )
    if breaks is None:
        return None
    times = _ascending_times(breaks, "breaks")
    times = times[1:] if times[:1] == (0,) else times
    if not 0 < len(times) <= MAX_BREAKS:
        raise InputError(
            f"{spell('breaks')} must hold 1 to {MAX_BREAKS} times above 0."
        )
    return times


def _window(
    window: Sequence[float] | None, families: set[str]
) -> tuple[float, float] | None:
    if bool({"weibull", "gompertz"} & families) != (window is not None):
        raise InputError(
            "A weibull or gompertz model and a window go together: "
            f"{spell(window=[Blank('START'), Blank('END')])} "
            "states the times over which the fitted intensities are compared."
        )
    if window is None:
        return None
    times = _ascending_times(window, "window")
    if len(times) != 2:
        raise InputError(f"{spell('window')} must be two times, a start and an end.")
    if times[0] == 0 and "weibull" in families:
        raise InputError(
            "A Weibull intensity can be unbounded at time 0: start the window above 0."
        )
    return times[0], times[1]


def _at(at: Sequence[float]) -> tuple[float, ...]:
    times = _ascending_times(at, "at")
    if not times or times[-1] == 0:
        raise InputError(f"{spell('at')} must hold a time above 0.")
    return times


def _landmark(landmark: Any) -> float:
    return (
        0.0
        if landmark is not False and np.array_equal(landmark, 0)
        else positive_number(landmark, spell("landmark"))
    )


def _ascending_times(values: Sequence[float], argument: str) -> tuple[float, ...]:
    try:
        times = tuple(float(value) for value in np.atleast_1d(values))
    except (TypeError, ValueError):
        times = (np.nan,)
    is_ascending = all(earlier < later for earlier, later in pairwise(times))
    if not (is_ascending and all(0 <= time < np.inf for time in times)):
        raise InputError(
            f"{spell(argument)} must be finite times from 0 up, in increasing order; "
            f"not {values!r}."
        )
    return times
