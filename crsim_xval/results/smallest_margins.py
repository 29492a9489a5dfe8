"""The smallest margins at which similarity is shown."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import ROUND_UP, Context
from functools import cache
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from crsim_xval._arguments import Seed, one_of, resolve_seed
from crsim_xval._choices import DEFAULT_MODEL, DEFAULT_SCALE, Censoring, Method
from crsim_xval._progress import progress
from crsim_xval._results import INTERNAL, Notice, Result
from crsim_xval._text import Block, Table, name_causes, number, pvalue_text
from crsim_xval.data.inputs import as_data
from crsim_xval.estimands import of_scale
from crsim_xval.estimands.base import ByBootstrap, Estimand
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.bootstrap import decide
from crsim_xval.inference.bootstrap_test import Parametric
from crsim_xval.inference.limits_test import LimitsTest
from crsim_xval.inference.margins import Causes
from crsim_xval.inference.prepare import prepare
from crsim_xval.inference.question import Alternative, ModelChoice, Question
from crsim_xval.inference.rows import CauseMargin, CauseRisks
from crsim_xval.messages.doors import spell
from crsim_xval.results import text
from crsim_xval.results.conclusion import QUALIFIERS, aim, conditions, scope
from crsim_xval.results.labels import group_labels, sentences
from crsim_xval.results.margin_plot import plot_margins
from crsim_xval.results.misreadings import of_causes_together, of_competing_causes
from crsim_xval.results.model_check import model_doubts
from crsim_xval.results.result_warnings import (
    analytic_fallback,
    below_resolution,
    of_data,
    zero_count,
)

if TYPE_CHECKING:
    import pandas as pd

_GRID_POINTS, _VARIANTS_POINTS = 100, 20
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
    censoring: str | None
    causes: tuple[CauseMargin, ...]
    notes: tuple[str, ...]
    risks: tuple[CauseRisks, ...] | None
    analysis: Analysis = field(metadata=INTERNAL)

    def summary(self) -> "pd.DataFrame":
        """Return one row a cause."""
        import pandas as pd

        columns = ["cause", "statistic", "resolution", "margin"]
        rows = [[getattr(cause, name) for name in columns] for cause in self.causes]
        return pd.DataFrame(rows, columns=columns).set_index("cause")

    def plot(self, ax: Any = None) -> Any:
        """Draw each cause's p-value against the margin."""
        return plot_margins(
            self.causes,
            self.settings["alpha"],
            self.analysis.estimand,
            ax,
            time_unit=self.analysis.data.time_unit,
        )

    def blocks(self) -> list[Block]:
        analysis, scale, alpha = (
            self.analysis,
            self.analysis.estimand,
            self.settings["alpha"],
        )
        # For one side, a distance would be read as the contrast itself.
        is_plain = not analysis.question.is_one_sided
        smallest = [
            [
                cause.cause,
                *[number(cause.statistic)] * is_plain,
                _shown(cause.margin, scale),
            ]
            for cause in self.causes
        ]
        step = len(self.causes[0].margins) // _PRINTED_POINTS
        curves = [
            [cause.cause, _shown(m, scale), pvalue_text(p, alpha)]
            for cause in self.causes
            for m, p in [*zip(cause.margins, cause.pvalues, strict=True)][
                step - 1 :: step
            ]
        ]
        level = f"at the {100 * alpha:g}% level"
        conclusion = (
            f"{aim(analysis).capitalize()} in each of these causes is shown {level} "
            f"for every margin above {_shown(self.margin, scale)}."
        )
        if never := [cause.cause for cause in self.causes if cause.margin == math.inf]:
            conclusion = (
                f"For {name_causes(never)}, no margin shows {aim(analysis)} {level}."
            )
        qualifiers = [QUALIFIERS.get(warning.code, "") for warning in self.warnings]
        method = f"Censoring: {self.censoring}. Method: analytic."
        if analysis.question.is_by_limits:
            method = text.assumptions(analysis)
        elif self.seed is not None:
            method = (
                f"Censoring: {self.censoring}. Method: {self.settings['method']}, seed "
                f"{self.seed}."
            )
        compared = (
            f"Margins are stated {scale.unit}, and the test compares {scale.compared} "
            f"{scope(analysis)}."
        )
        return [
            *text.risks(analysis, self.risks),
            Table(
                ["cause", *["observed distance"] * is_plain, "smallest margin"],
                smallest,
            ),
            sentences(
                [
                    conclusion,
                    *qualifiers,
                    compared,
                    *_sides(analysis),
                    *conditions(analysis),
                ]
            ),
            Table(["cause", "margin", "p-value"], curves),
            sentences([method, *self.notes]),
        ]


def _sides(analysis: Analysis) -> Iterator[str]:
    first, second = group_labels(analysis.data)
    for side, worse in (("less", "higher"), ("greater", "lower")):
        if names := [
            analysis.data.causes[c] for c, s in analysis.sides.items() if s == side
        ]:
            yield (
                f"For {name_causes(names)}, it limits how much {worse} {first} is than "
                f"{second}."
            )


def smallest_margins(
    data: Any,
    *,
    causes: Causes = None,
    horizon: float | None = None,
    censoring: Censoring = "auto",
    alpha: float = 0.05,
    method: Method = "analytic",
    n_resamples: int = 10_000,
    rng: Seed = None,
    scale: str = DEFAULT_SCALE,
    model: ModelChoice = DEFAULT_MODEL,
    breaks: Sequence[float] | None = None,
    window: Sequence[float] | None = None,
    at: Sequence[float] | None = None,
    check: bool = True,
    alternative: Alternative = "two-sided",
    landmark: float | None = None,
    target: str | None = None,
    **reading: Any,
) -> MarginsResult:
    """Find, for each cause, the margin above which `similarity_test` always succeeds.

    The p-value need not fall as the margin grows, so this scans a grid from above and
    then narrows down the last margin that fails. The answer describes the data; it
    does not replace a margin that was fixed beforehand.

    Parameters
    ----------
    data, causes, horizon, censoring, alpha, n_resamples, rng, check
        As in `similarity_test`.
    method : {"analytic", "bootstrap"}
        The default has no Monte Carlo error. Where it is not available, for any scale
        or fitted model but the paper's, the bootstrap is used.
    scale, model, breaks, window, at, alternative, landmark, target, **reading
        As in `similarity_test`. The margins found are in the unit of `scale`.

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
    one_of(method, spell("method"), get_args(Method))
    any_margin = of_scale(scale).to_margin(1e-9)
    question = Question.among({**locals(), "margin": any_margin, "method": "bootstrap"})
    if _is_papers(question) or question.is_by_limits:
        question = replace(question, method=method)
    analysis, seed = (
        prepare(as_data(data, **reading), question),
        resolve_seed(question.rng),
    )
    names, resampled = analysis.data.causes, set()

    @cache
    def pvalue(cause: int, margin: float) -> float:
        assert isinstance(analysis, Parametric)
        outcomes = [
            decide(hypothesis, question.method, question.n_resamples, seed)
            for hypothesis in analysis.hypotheses({cause: margin})
        ]
        if outcomes[0].replicates is not None:
            resampled.add(names[cause])
        return max(outcome.pvalue for outcome in outcomes)

    if isinstance(analysis, Parametric):
        found = [_search(analysis, c, pvalue, question.alpha) for c in analysis.margins]
    else:
        assert isinstance(analysis, LimitsTest)
        found = list(_bounds(analysis))
    reported_seed = seed if resampled or rng is not None else None
    warnings = [*model_doubts(analysis, reported_seed), _DESCRIPTIVE]
    warnings += [*of_data(analysis), *analysis.cautions()]
    warnings += [
        below_resolution(cause.cause, cause.margin, cause.resolution)
        for cause in found
        if cause.margin < cause.resolution and not question.is_by_limits
    ]
    warnings += [
        zero_count(c.cause) for c in found if c.statistic == c.margin == math.inf
    ]
    if resampled and question.method == "analytic":
        warnings.append(analytic_fallback(sorted(resampled)))
    risks, margin = analysis.risk_table(), max(cause.margin for cause in found)
    if margin < math.inf:
        printed = _round_up(margin, analysis.estimand)
        together = analysis.any_event(seed)
        warnings += of_causes_together(analysis, together, risks, printed)
        warnings += of_competing_causes(analysis, printed)
    settings = analysis.settings()
    del settings["margin"], settings["combine"], settings["any_event"]
    return MarginsResult(
        settings=settings,
        seed=reported_seed,
        warnings=tuple(warnings),
        margin=margin,
        censoring=analysis.censoring,
        causes=tuple(found),
        notes=analysis.data.notes,
        risks=risks,
        analysis=analysis,
    )


def _is_papers(question: Question) -> bool:
    estimand = question.estimand
    return (
        isinstance(estimand, ByBootstrap)
        and estimand.is_analytic
        and question.families == {"constant"}
    )


def _bounds(analysis: LimitsTest) -> Iterator[CauseMargin]:
    """With no model there is no search: similarity is shown above a cause's bound."""
    for cause, row in zip(analysis.margins, analysis.run(0)[0], strict=True):
        assert row.bound is not None
        scale, resolution = (
            analysis.estimand,
            analysis.estimand.half_width(row.interval),
        )
        smallest = max(row.bound, scale.to_margin(0))  # one side can pass at any margin
        reach = scale.to_distance(smallest) or scale.to_distance(resolution)
        grid = _grid(analysis, scale.to_margin(1.5 * reach if reach < math.inf else 1))
        yield CauseMargin(
            row.cause,
            smallest if smallest < scale.largest_margin else math.inf,
            row.statistic,
            row.interval,
            resolution,
            grid,
            tuple(analysis.pvalue(cause, margin) for margin in grid),
        )


def _search(
    analysis: Parametric,
    cause: int,
    pvalue: Callable[[int, float], float],
    alpha: float,
) -> CauseMargin:
    distance, scale = analysis.distance, analysis.estimand
    pieces, estimates = range(distance.n_pieces), distance.model.estimates
    measured = [float(distance.measure(estimates, cause, piece)) for piece in pieces]
    intervals = [
        distance.contrast(cause, p, analysis.question.z).interval for p in pieces
    ]
    observed, resolution = max(measured), max(map(scale.half_width, intervals))

    reach = min(observed + 2 * scale.to_distance(resolution), _largest(scale))
    if observed == math.inf:  # a ratio with a count of 0 fails at any margin
        reach = 1.0
    for _ in range(30):
        if observed == math.inf or pvalue(cause, scale.to_margin(reach)) < alpha / 10:
            break
        reach = min(1.5 * reach, _largest(scale))
    grid = _grid(analysis, scale.to_margin(reach))
    pvalues = [pvalue(cause, margin) for margin in progress(grid, len(grid), "margins")]

    # Every margin up to the observed difference has the same p-value as that one.
    least = min(scale.to_margin(observed or 1e-9 * reach), grid[-1])
    failing = [m for m in (*grid, least) if pvalue(cause, m) >= alpha]
    smallest = scale.to_margin(0)
    if failing:
        fails = max(failing)
        smallest = min((margin for margin in grid if margin > fails), default=math.inf)
        while smallest < math.inf and smallest - fails > 1e-5 * smallest:
            middle = (fails + smallest) / 2
            if not _is_papers(analysis.question):  # so that the printed margin is tried
                middle = _round_up(middle, scale)
            if middle >= smallest:
                break
            if pvalue(cause, middle) < alpha:
                smallest = middle
            else:
                fails = middle
    return CauseMargin(
        analysis.data.causes[cause],
        smallest,
        scale.to_margin(observed),
        intervals[measured.index(observed)],
        resolution,
        grid,
        tuple(pvalues),
    )


def _largest(scale: Estimand) -> float:
    """Return the largest distance that is tried."""
    return 100 if scale.is_ratio else 0.99 * scale.largest_margin


def _grid(analysis: Analysis, top: float) -> tuple[float, ...]:
    """Return margins up to a round one past `top`; fewer for the slower tests."""
    scale = analysis.estimand
    end = min(_round_up(top, scale, 1), scale.to_margin(_largest(scale)))
    if _is_papers(analysis.question):
        return tuple(np.linspace(0, end, _GRID_POINTS + 1)[1:].tolist())
    distances = np.linspace(0, scale.to_distance(end), _VARIANTS_POINTS + 1)[1:]
    return tuple(_round_up(scale.to_margin(d), scale) for d in distances)


def _round_up(margin: float, scale: Estimand, digits: int = 3) -> float:
    """Round up, so that a printed margin still shows similarity.

    The digits of a ratio are those of its excess over 1.
    """
    origin = int(scale.is_ratio)
    excess = Context(digits, ROUND_UP).create_decimal(f"{margin - origin:.12g}")
    return float(excess + origin)


def _shown(margin: float, scale: Estimand) -> str:
    return f"{_round_up(margin, scale):.12g}" if margin < math.inf else "none"
