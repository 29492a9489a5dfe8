"""The figures of a comparison: the rows of the table that users read."""

from dataclasses import dataclass
from typing import Literal

Pair = tuple[float, float]
Verdict = Literal["confirmed", "unconfirmed", "contradicted"]


@dataclass(frozen=True)
class Group:
    """A group's name, subjects and person-time; its worth and clusters, if any."""

    name: str
    n: int
    exposure: float
    effective_n: float | None = None
    censored: int = 0
    clusters: int | None = None


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The two groups compared on one cause.

    Attributes
    ----------
    events, intensity, null_intensity : pair
        In the order of the groups. The null is what the bootstrap drew from. The
        model-free test has no intensities.
    estimate : float
        First minus second group; on the ratio scale, first over second.
    interval : pair
        The estimate's ``1 - 2 * alpha`` interval.
    statistic : float
        The estimate in the direction that is tested, to be read against `margin`.
    pvalue, mc_error, similar
        None with ``combine="max"``, which has one test for all causes; and for the
        causes together if they have no margin, which is then NaN.
    time : float or None
        When a difference that varies in time is largest. The estimate and its
        interval, and for smooth models the intensities, are those at that time.
    """

    events: tuple[int, int]
    intensity: Pair | None
    null_intensity: Pair | None
    estimate: float
    interval: Pair
    statistic: float
    margin: float
    pvalue: float | None
    mc_error: float | None
    similar: bool | None
    time: float | None


@dataclass(frozen=True, kw_only=True)
class Piece(Comparison):
    """One interval of a piecewise model."""

    start: float
    end: float
    exposure: Pair


@dataclass(frozen=True)
class RiskRow:
    """Both risks by `time`, and their contrast with its interval."""

    time: float
    risk: Pair
    estimate: float
    interval: Pair


@dataclass(frozen=True, kw_only=True)
class CauseRisks:
    """A cause's risks by `time`, with their own intervals, and first minus second."""

    cause: str
    time: float
    events: tuple[int, ...]
    at_risk: tuple[int, ...]
    risk: Pair
    risk_interval: tuple[Pair, Pair]
    estimate: float
    interval: Pair


@dataclass(frozen=True)
class Estimate:
    """A cause's contrast, apart from any test."""

    cause: str
    time: float | None
    estimate: float
    interval: Pair


@dataclass(frozen=True)
class Balance:
    """A covariate's standardised difference, first minus second group."""

    covariate: str
    before: float
    after: float


@dataclass(frozen=True, kw_only=True)
class Cause(Comparison):
    """One tested cause.

    With a piecewise model, `pieces` has each interval. The cause then has their total
    events and largest p-value, and its other figures are those of the interval in
    which the groups are furthest apart. With a smooth model, `parameters` has each
    group's fit. With no model, `risk` has both risks at the last time compared, `at`
    has them at a few times, and `time_lost` has both mean times lost.

    A test by limits has a `bound`: the worst limit at any time compared, which is the
    smallest margin that passes. `std_error` is that of the estimate, or of its log for
    a ratio. `proportionality` is the p-value of that check of a hazard ratio.
    """

    cause: str
    pieces: tuple[Piece, ...] = ()
    parameters: tuple[dict[str, float], ...] = ()
    risk: Pair | None = None
    bound: float | None = None
    at: tuple[RiskRow, ...] = ()
    alternative: str = "two-sided"
    std_error: float | None = None
    time_lost: Pair | None = None
    proportionality: float | None = None

    def rows(self) -> list[tuple[str, Comparison]]:
        """Return the cause, or else each of its intervals, with a label."""
        return [
            (f"{self.cause} ({piece.start:g} to {piece.end:g})", piece)
            for piece in self.pieces
        ] or [(self.cause, self)]


@dataclass(frozen=True)
class CauseMargin:
    """One cause's smallest margin, and its p-value at each of `margins`.

    `resolution` is the half-width of `interval`, or the largest of a piecewise model's
    intervals; a margin below it is not credible.
    """

    cause: str
    margin: float
    statistic: float
    interval: tuple[float, float]
    resolution: float
    margins: tuple[float, ...]
    pvalues: tuple[float, ...]


@dataclass(frozen=True)
class SecondOpinion:
    """What became of a claim of similarity when it was tested with less assumed.

    `test` is "nonparametric", or "thirds" of the person-time, which end at `breaks`.
    `pvalue` is NaN if the risks are not identified without the model.
    """

    verdict: Verdict
    pvalue: float
    test: str
    breaks: tuple[float, ...]
    message: str
