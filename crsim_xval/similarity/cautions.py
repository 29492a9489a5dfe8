"""The warnings of the similarity test."""

from collections.abc import Iterator

from crsim_xval._results import Notice
from crsim_xval._text import listing, number
from crsim_xval.data.containers import Data
from crsim_xval.model.censoring import censored_counts, is_administrative
from crsim_xval.similarity.analysis import Analysis
from crsim_xval.similarity.analytic import LEAST_SUBJECTS
from crsim_xval.similarity.result import Comparison, Piece, SimilarityResult
from crsim_xval.similarity.time_cautions import beyond_follow_up, rounded_times

_WIDE = 10  # times the intensity of all causes together
# Measured by calibration/combined.py: the global test holds its level if margins are
# this many half-widths, or if its p-value is below alpha by this factor.
_PRECISE, _CLEAR = 3, 5
_FOR_COUNTS = (
    "Counts with varied follow-up suit --censoring exponential; with a horizon too, "
    "only subject-level data can be censored as they were."
)


def cautions(result: SimilarityResult) -> tuple[Notice, ...]:
    """Return every reason to doubt a result."""
    analysis = result._analysis
    return (
        *analysis.data.warnings,
        *_of_comparisons(result),
        *_of_wide_margins(analysis),
        *_of_global_level(result),
        *rounded_times(analysis),
        *beyond_follow_up(analysis),
        *censoring_mismatch(analysis.data, analysis.censoring),
        *_of_resampling(result),
    )


def row_label(cause: str, row: Comparison) -> str:
    """Name a cause, with its interval if the model is piecewise."""
    return (
        f"{cause} ({row.start:g} to {row.end:g})" if isinstance(row, Piece) else cause
    )


def _of_comparisons(result: SimilarityResult) -> Iterator[Notice]:
    analysis = result._analysis
    for cause in result.causes:
        for row in cause.pieces or [cause]:
            label = row_label(cause.cause, row)
            resolution = analysis.distance.half_width(row.interval)
            if (row.similar or result.similar) and row.margin < resolution:
                yield below_resolution(label, row.margin, resolution)
            if analysis.scale == "ratio" and 0 in row.events:
                yield Notice(
                    "zero-count",
                    f"Cause {label} has no events in a group, so no ratio can show "
                    "similarity. Use the difference scale.",
                )


def _of_wide_margins(analysis: Analysis) -> Iterator[Notice]:
    data, margin = analysis.data, max(analysis.margins.values())
    # The 3 is the upper limit of a count of 0.
    most = ((data.events.sum(axis=1) + 3) / data.exposure).max()
    if analysis.scale == "difference" and margin > _WIDE * most:
        yield Notice(
            "margin-above-intensities",
            f"The margin {number(margin)} is over {_WIDE} times either group's "
            "intensity of all causes together, so almost any data would be similar. It "
            "is in events per unit of the data's time: check that unit, or give "
            "--scale ratio or --scale incidence if that is what you meant.",
        )


def _of_global_level(result: SimilarityResult) -> Iterator[Notice]:
    analysis, alpha = result._analysis, result.settings["alpha"]
    if analysis.combine != "max" or not alpha / _CLEAR <= result.pvalue < alpha:
        return
    distance = analysis.distance
    is_precise = [
        distance.from_margin(row.margin)
        >= _PRECISE * distance.from_margin(distance.half_width(row.interval))
        for cause in result.causes
        for row in cause.pieces or [cause]
    ]
    if len(is_precise) > 1 and not all(is_precise):
        yield Notice(
            "global-level",
            f"When a margin is under {_PRECISE} half-widths of its interval, the "
            "global test shows similarity too often: about twice as often as alpha "
            "allows, with six causes or intervals. This p-value is not small enough to "
            "make up for that. --combine each holds its level.",
        )


def below_resolution(label: str, margin: float, resolution: float) -> Notice:
    """Warn of similarity at a margin that is finer than the data can resolve."""
    return Notice(
        "margin-below-resolution",
        f"For cause {label} the margin {number(margin)} is below {number(resolution)}, "
        "the half-width of the interval. The p-value is small because the estimates "
        "happen to lie close together, not because they are precise. Do not report "
        "similarity at this margin without the interval.",
    )


def censoring_mismatch(data: Data, censoring: str) -> Iterator[Notice]:
    """Warn if the data contradict the censoring model that was asked for."""
    samples, problem = data.samples or (), None
    if censoring == "none" and (censored_counts(data).any() or data.horizon):
        problem = "follow-up in these data was limited"
    elif censoring == "administrative" and not is_administrative(data):
        last = max((sample.exit.max() for sample in samples), default=0)
        if not samples or any((s.exit[s.status == 0] < last).any() for s in samples):
            problem = "some subjects were censored before the end"
    elif censoring == "exponential" and data.horizon and censored_counts(data).any():
        is_reached = any((s.exit == data.horizon).any() for s in samples)
        if not samples or is_reached:
            problem = "its rate counts those censored at the horizon as dropouts"
    if problem:
        has_auto = bool(samples) or is_administrative(data)
        yield Notice(
            "censoring-mismatch",
            f"The censoring model is {censoring!r}, but {problem}. The resamples "
            "differ from the data in person-time, which shifts the p-values. "
            + ("Prefer --censoring auto." if has_auto else _FOR_COUNTS),
        )


def _of_resampling(result: SimilarityResult) -> Iterator[Notice]:
    settings, names = result.settings, result._analysis.data.causes
    if settings["method"] != result.method:
        causes = [
            names[outcome.hypothesis.causes[0]]
            for outcome in result._outcomes
            if outcome.replicates is not None
        ]
        yield analytic_fallback(causes)
    if result.failed_resamples:
        total = settings["n_resamples"] * len(result._outcomes)
        yield Notice(
            "failed-resamples",
            f"{result.failed_resamples:,} of {total:,} resamples could not be "
            "refitted. They count against similarity, so the p-value may be too large. "
            "A simpler model, or fewer breaks, needs fewer events.",
        )
    if abs(result.pvalue - settings["alpha"]) < 2 * result.mc_error:
        yield Notice(
            "within-monte-carlo-error",
            "The p-value is within two Monte Carlo errors of alpha, so another seed "
            "could change the decision. Use more resamples.",
        )


def analytic_fallback(causes: list[str]) -> Notice:
    """Say that the bootstrap stood in for the analytic p-value."""
    return Notice(
        "analytic-fallback",
        f"The bootstrap was used for cause {listing(causes)}: the analytic p-value "
        f"needs {LEAST_SUBJECTS} subjects a group.",
    )
