"""What an estimand must say of itself, and the two ways in which one is tested."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import ClassVar

from crsim_xval._arguments import positive_number
from crsim_xval._arrays import Floats
from crsim_xval._results import Notice
from crsim_xval._text import number
from crsim_xval.contrasts.distances import Distance
from crsim_xval.contrasts.limits import Limits
from crsim_xval.contrasts.risk_pair import Event, RiskPair
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import shortened, spell
from crsim_xval.resampling.models import Model


class Estimand:
    """What is compared, in what unit, and in what words.

    Attributes
    ----------
    scale, models
        The options that ask for it, as `settings` holds them.
    quantity, compared
        What each group has, in the singular and the plural. `preposition` joins either
        to a cause.
    estimate, unit
        The name of the first group against the second, and what follows a bare margin.
    definition, estimation
        For a methods paragraph: what the groups were compared by, and how it was found.
    caveat
        What a conclusion must add.
    is_ratio
        Whether the contrast is first over second. Distances are then its logarithm.
    is_of_risks
        Whether it is made of risks up to a horizon, and so depends on every cause.
    largest_margin
        No margin may reach this.
    percent
        Whether people read it in percentage points.
    """

    scale: ClassVar[str]
    models: ClassVar[tuple[str, ...]]
    quantity: ClassVar[str]
    compared: ClassVar[str]
    preposition = "of"
    estimate: ClassVar[str]
    unit: ClassVar[str]
    definition: ClassVar[str]
    estimation = ""
    caveat = ""
    is_ratio = False
    is_of_risks = False
    largest_margin = math.inf
    percent = False

    @property
    def options(self) -> dict[str, str]:
        """The options that ask for it."""
        model = {} if self.models[0] == "constant" else {"model": self.models[0]}
        return {"scale": self.scale, **model}

    @property
    def keywords(self) -> dict[str, str]:
        """The same, as short as can be."""
        options = shortened(self.options)
        return (
            {"scale": self.scale}
            if options.get("model") == "nonparametric"
            else options
        )

    def checked(self, value: object, option: str = "margin") -> float:
        """Return `value` if it can be a margin."""
        margin = positive_number(value, spell(option))
        if not 1e-100 < margin < 1e100:
            raise InputError(
                f"The margin {margin:g} is too extreme. Change the time unit."
            )
        if self.is_ratio and margin <= 1:
            raise InputError(
                f"A ratio margin must exceed 1, such as 1.5; not {margin:g}. A lower "
                "limit is its inverse, so for 0.8 give 1.25."
            )
        if margin >= self.largest_margin:
            hint = " For 5 percentage points, give 0.05." * self.percent
            raise InputError(
                f"A margin {self.unit} must be below {self.largest_margin:g}, not "
                f"{margin:g}.{hint}"
            )
        return margin

    def to_distance(self, margin: float) -> float:
        if not self.is_ratio:
            return margin
        return -math.inf if margin == 0 else math.log(margin)

    def to_margin(self, distance: float) -> float:
        if not self.is_ratio:
            return distance
        return math.inf if distance > 700 else math.exp(distance)

    def half_width(self, interval: tuple[float, float]) -> float:
        """Return half an interval's width, as a margin."""
        lower, upper = interval
        if not self.is_ratio:
            return (upper - lower) / 2
        return math.sqrt(upper / lower) if lower > 0 else math.inf

    def amount(self, margin: float, time_unit: str | None) -> str:
        """State a margin with its unit, as in "differ by less than ..."."""
        if self.is_ratio:
            return f"a factor of {margin:.12g}"
        if self.percent:
            return f"{100 * margin:.12g} percentage point{'s' * (margin != 0.01)}"
        return f"{margin:.12g} {self.unit}"

    def shown(self, value: float, margin: float, extra_digits: int = 0) -> str:
        """Format a contrast, finely enough to be read against `margin`."""
        if math.isinf(value):
            return "infinite"
        if self.percent:
            return percentage(value, margin, extra_digits)
        if self.is_ratio and 0.1 <= value < 100:
            decimals = max(2, 1 - math.floor(math.log10(max(margin - 1, 1e-8))))
            return f"{value:.{decimals + extra_digits}f}"
        return number(value, 3 + extra_digits)


def percentage(share: float, typical: float = 1.0, extra_digits: int = 0) -> str:
    """Write 100 times `share` to one decimal, or more if `typical` is below 1%."""
    decimals = max(1, -1 - math.floor(math.log10(max(typical, 1e-8)))) + extra_digits
    return f"{round(100 * share, decimals) + 0:.{decimals}f}"


class ByBootstrap(Estimand, ABC):
    """A distance between fitted intensities, tested by resampling from its null.

    Attributes
    ----------
    assuming_less : ByLimits or None
        The same question with no such model, as a remedy.
    room : callable or None
        For the second opinion on intensities: from events, person-time and the margin,
        the score statistics for lying inside it. The first row takes the first group as
        the higher. Without it, the second opinion is `assuming_less`; or there is none.
    is_analytic : bool
        Whether the bootstrap's limit is known, under constant intensities.
    """

    assuming_less: "ByLimits | None" = None
    room: Callable[[Floats, Floats, float], Floats] | None = None
    is_analytic = False

    @abstractmethod
    def distance(
        self, model: Model, span: tuple[float, float], names: Sequence[str]
    ) -> Distance:
        """Return the distance over the times of `span`, for the causes `names`."""


class ByLimits(Estimand, ABC):
    """A signed contrast whose confidence limits are held against the margin.

    It takes sides, a landmark, weights, adjustment and clusters with no more code.

    Attributes
    ----------
    takes_times : bool
        Whether it has a value at each time, so that `at` applies.
    is_throughout : bool
        Whether, without `at`, the claim covers all times and not the horizon alone.
    """

    models: ClassVar[tuple[str, ...]] = ("nonparametric",)
    is_of_risks = True
    takes_times = False
    is_throughout = False
    assumption = "with no model assumed"

    @abstractmethod
    def contrast(self, pair: RiskPair, event: Event, times: Floats) -> Limits:
        """Compare the groups at `times`: the horizon alone, unless it `takes_times`."""

    def throughout(
        self, pair: RiskPair, event: Event, end: float
    ) -> tuple[Floats, Limits]:
        """Return the start and each event time, and the contrast until the next."""
        raise NotImplementedError

    def check_margin(self, margin: float, span: float) -> None:
        """Refuse a margin that no contrast could reach in a follow-up of `span`."""

    def cautions(self, contrasts: Mapping[str, Limits]) -> Iterable[Notice]:
        """Return what makes the contrasts of these causes doubtful."""
        return ()
