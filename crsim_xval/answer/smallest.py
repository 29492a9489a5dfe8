"""The smallest margins at which similarity is shown."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from crsim_xval._arguments import Seed, resolve_seed
from crsim_xval._choices import Censoring, Method
from crsim_xval._progress import progress
from crsim_xval._results import Notice, Result
from crsim_xval._text import Block, Table, number
from crsim_xval.answer.cautions import analytic_fallback, below_resolution
from crsim_xval.answer.doubts import model_doubts
from crsim_xval.answer.margin_plot import plot_margins
from crsim_xval.data.containers import Data
from crsim_xval.similarity.bootstrap import decide
from crsim_xval.similarity.figures import CauseMargin
from crsim_xval.similarity.margins import Causes
from crsim_xval.similarity.parametric import Parametric
from crsim_xval.similarity.question import Question

if TYPE_CHECKING:
    import pandas as pd

_GRID_POINTS = 100
_PRINTED_POINTS = 10
_DESCRIPTIVE = Notice(
    "descriptive-margin",
    "A margin picked after seeing the data is descriptive, like a confidence limit. "
    "A confirmatory test needs a margin that was fixed beforehand.",
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class MarginsResult(Result):
    """What `smallest_margins` found. `margin` is the one that serves for all causes."""

    margin: float
    censoring: str
    causes: tuple[CauseMargin, ...]
    notes: tuple[str, ...]

    def summary(self) -> "pd.DataFrame":
        """Return one row a cause."""
        import pandas as pd

        columns = ["cause", "statistic", "resolution", "margin"]
        rows = [[getattr(cause, name) for name in columns] for cause in self.causes]
        return pd.DataFrame(rows, columns=columns).set_index("cause")

    def plot(self, ax: Any = None) -> Any:
        """Draw each cause's p-value against the margin."""
        return plot_margins(self.causes, self.settings["alpha"], ax)

    def blocks(self) -> list[Block]:
        alpha = self.settings["alpha"]
        interval = f"{100 * (1 - 2 * alpha):g}% interval"
        smallest = [
            [
                cause.cause,
                number(cause.statistic),
                " to ".join(map(number, cause.interval)),
                number(_round_up(cause.margin)),
            ]
            for cause in self.causes
        ]
        step = _GRID_POINTS // _PRINTED_POINTS
        curves = [
            [cause.cause, number(margin), f"{p:.4f}" if p >= 1e-4 else "< 0.0001"]
            for cause in self.causes
            for margin, p in [*zip(cause.margins, cause.pvalues, strict=True)][
                step - 1 :: step
            ]
        ]
        method = (
            "analytic"
            if self.seed is None
            else f"{self.settings['method']}, seed {self.seed}"
        )
        return [
            Table(
                ["cause", "absolute difference", interval, "smallest margin"], smallest
            ),
            f"Similarity in all these causes is shown at the {100 * alpha:g}% level "
            f"for every margin above {number(_round_up(self.margin))}.",
            Table(["cause", "margin", "p-value"], curves),
            " ".join([f"Censoring: {self.censoring}. Method: {method}.", *self.notes]),
        ]


def smallest_margins(
    data: Data,
    *,
    causes: Causes = None,
    horizon: float | None = None,
    censoring: Censoring = "auto",
    alpha: float = 0.05,
    method: Method = "analytic",
    n_resamples: int = 10_000,
    rng: Seed = None,
    check: bool = True,
) -> MarginsResult:
    """Find, for each cause, the margin above which the paper's test always succeeds.

    The p-value need not fall as the margin grows, so this scans a grid from above and
    then narrows down the last margin that fails. The answer describes the data; it
    does not replace a margin that was fixed beforehand.

    Parameters
    ----------
    data, causes, horizon, censoring, alpha, n_resamples, rng, check
        As in `similarity_test`.
    method : {"analytic", "bootstrap"}
        The default has no Monte Carlo error.

    Returns
    -------
    MarginsResult
        With `margin`, `causes`, `warnings`, `summary()` and `plot()`.

    Examples
    --------
    >>> import crsim_xval as cx
    >>> round(cx.smallest_margins(cx.example("fourD")).margin, 2)
    0.06
    """
    question = Question.among({**locals(), "margin": 1.0})
    analysis, seed = Parametric(data, question), resolve_seed(question.rng)
    names, resampled = analysis.data.causes, set()

    @cache
    def pvalue(cause: int, margin: float) -> float:
        (hypothesis,) = analysis.hypotheses({cause: margin})
        outcome = decide(hypothesis, method, question.n_resamples, seed)
        if outcome.replicates is not None:
            resampled.add(names[cause])
        return outcome.pvalue

    found = tuple(
        _search(analysis, cause, pvalue, question.alpha) for cause in analysis.margins
    )
    reported_seed = seed if resampled or rng is not None else None
    warnings = [*model_doubts(analysis, reported_seed), _DESCRIPTIVE]
    warnings += [*analysis.data.warnings, *analysis.cautions()]
    warnings += [
        below_resolution(cause.cause, cause.margin, cause.resolution)
        for cause in found
        if cause.margin < cause.resolution
    ]
    if resampled and method == "analytic":
        warnings.append(analytic_fallback(sorted(resampled)))
    kept = ("causes", "horizon", "censoring", "alpha", "method", "n_resamples")
    return MarginsResult(
        settings={key: analysis.settings()[key] for key in kept},
        seed=reported_seed,
        warnings=tuple(warnings),
        margin=max(cause.margin for cause in found),
        censoring=analysis.censoring,
        causes=found,
        notes=analysis.data.notes,
    )


def _search(
    analysis: Parametric,
    cause: int,
    pvalue: Callable[[int, float], float],
    alpha: float,
) -> CauseMargin:
    contrast = analysis.distance.contrast(cause, 0, -float(ndtri(alpha)))
    observed = abs(contrast.estimate)
    resolution = analysis.scale.half_width(contrast.interval)
    top = observed + 2 * resolution
    for _ in range(30):
        if pvalue(cause, top) < alpha / 10:
            break
        top *= 1.5
    grid = np.linspace(0, _round_up(top, 1), _GRID_POINTS + 1)[1:].tolist()
    pvalues = [pvalue(cause, margin) for margin in progress(grid, len(grid), "margins")]

    # Every margin up to the observed difference has the same p-value as that one.
    failing = [m for m in (*grid, observed or 1e-9 * top) if pvalue(cause, m) >= alpha]
    smallest = 0.0
    if failing:
        fails = max(failing)
        smallest = min((margin for margin in grid if margin > fails), default=math.inf)
        while smallest < math.inf and smallest - fails > 1e-5 * smallest:
            middle = (fails + smallest) / 2
            if pvalue(cause, middle) < alpha:
                smallest = middle
            else:
                fails = middle
    name = analysis.data.causes[cause]
    return CauseMargin(
        name,
        smallest,
        observed,
        contrast.interval,
        resolution,
        tuple(grid),
        tuple(pvalues),
    )


def _round_up(value: float, digits: int = 3) -> float:
    """Round up, so that a printed margin still shows similarity."""
    if not 0 < value < math.inf:
        return value
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return math.ceil(value / unit) * unit
