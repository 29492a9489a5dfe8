"""The result of the similarity test."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from crsim_xval._results import Result
from crsim_xval._text import Block
from crsim_xval.similarity.analysis import Analysis
from crsim_xval.similarity.bootstrap import Outcome

if TYPE_CHECKING:
    import pandas as pd

Pair = tuple[float, float]


@dataclass(frozen=True)
class Group:
    """A group's name, subjects and person-time."""

    name: str
    n: int
    exposure: float


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """The two groups compared on one cause.

    Attributes
    ----------
    events, intensity, null_intensity : pair
        In the order of the groups. The null is what the bootstrap drew from.
    estimate : float
        First minus second group; on the ratio scale, first over second.
    interval : pair
        The estimate's ``1 - 2 * alpha`` interval.
    statistic : float
        The estimate without its direction, to be read against `margin`.
    pvalue, mc_error, similar
        None with ``combine="max"``, which has one test for all causes.
    time : float or None
        When a difference that varies in time is largest. The estimate and its
        interval, and for smooth models the intensities, are those at that time.
    """

    events: tuple[int, int]
    intensity: Pair
    null_intensity: Pair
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


@dataclass(frozen=True, kw_only=True)
class Cause(Comparison):
    """One tested cause.

    With a piecewise model, `pieces` has each interval. The cause then has their total
    events and largest p-value, and its other figures are those of the interval in
    which the groups are furthest apart. With a smooth model, `parameters` has each
    group's fit.
    """

    cause: str
    pieces: tuple[Piece, ...] = ()
    parameters: tuple[dict[str, float], ...] = ()


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SimilarityResult(Result):
    """What `similarity_test` found.

    Attributes
    ----------
    similar : bool
        Whether similarity is shown. False never means that the groups differ.
    pvalue, mc_error : float
        The largest p-value, and its Monte Carlo standard error.
    statistic : float
        The largest distance, as a share of its margin.
    method : str
        "analytic" only if every p-value was; else "bootstrap".
    censoring : str
        The censoring model used.
    failed_resamples : int
        Resamples whose statistic could not be computed; they raise the p-value.
    notes : tuple of str
        Where the data came from, and how its statuses were read.
    """

    similar: bool
    pvalue: float
    mc_error: float
    statistic: float
    method: str
    censoring: str
    groups: tuple[Group, ...]
    causes: tuple[Cause, ...]
    failed_resamples: int
    notes: tuple[str, ...]
    _analysis: Analysis
    _outcomes: tuple[Outcome, ...]

    def summary(self) -> "pd.DataFrame":
        """Return one row a cause, or a cause and interval. _1 and _2 are the groups."""
        import pandas as pd

        rows = [
            {"cause": cause.cause} | _flat(row)
            for cause in self.causes
            for row in cause.pieces or [cause]
        ]
        return pd.DataFrame(rows).set_index("cause")

    def plot(self, ax: Any = None, *, kind: str = "intervals") -> Any:
        """Draw the ``"intervals"`` against the margins, or each ``"bootstrap"`` law."""
        from crsim_xval.report.similarity_plots import plot_similarity

        return plot_similarity(self, ax, kind)

    def _blocks(self) -> list[Block]:
        from crsim_xval.report.similarity_text import describe

        return describe(self)


def _flat(row: Comparison) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    if isinstance(row, Piece):
        flat |= {"start": row.start, "end": row.end}
    for name in ("events", "intensity", "null_intensity"):
        flat[f"{name}_1"], flat[f"{name}_2"] = getattr(row, name)
    if row.time is not None:
        flat["time"] = row.time
    flat |= {
        "estimate": row.estimate,
        "lower": row.interval[0],
        "upper": row.interval[1],
    }
    decision = ("statistic", "margin", "pvalue", "mc_error", "similar")
    return flat | {name: getattr(row, name) for name in decision}
