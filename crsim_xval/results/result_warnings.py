"""The warnings of the similarity test."""

import math
from collections.abc import Iterator

from crsim_xval._results import Notice
from crsim_xval._text import name_causes, number
from crsim_xval.estimands import difference, risk, risk_ratio
from crsim_xval.inference.analysis import Analysis
from crsim_xval.messages.doors import spell
from crsim_xval.resampling.analytic import LEAST_SUBJECTS
from crsim_xval.results.fields import Findings

_WIDE = 10  # times the intensity of all causes together
# Measured by calibration/combined.py: the global test holds its level if margins are
# this many half-widths, or if its p-value is below alpha by this factor.
_PRECISE, _CLEAR = 3, 5


def cautions(result: Findings) -> tuple[Notice, ...]:
    """Return every reason to doubt a result."""
    analysis = result.analysis
    return (
        *of_data(analysis),
        *_of_comparisons(result),
        *_of_wide_margins(analysis),
        *_of_global_level(result),
        *analysis.cautions(),
        *_of_resampling(result),
    )


def of_data(analysis: Analysis) -> tuple[Notice, ...]:
    """Return the doubts about the data that bear on this question."""
    data = analysis.data
    return data.warnings + data.risk_warnings * analysis.estimand.is_of_risks


def _of_comparisons(result: Findings) -> Iterator[Notice]:
    estimand, is_fitted = (
        result.analysis.estimand,
        not result.analysis.question.is_by_limits,
    )
    for cause in result.causes:
        for label, row in cause.rows():
            resolution = estimand.half_width(row.interval)
            if (
                is_fitted
                and (row.similar or result.similar)
                and row.margin < resolution
            ):
                yield below_resolution(label, row.margin, resolution)
            if estimand.is_ratio and not (0 < row.estimate < math.inf or row.similar):
                yield zero_count(label)


def zero_count(label: str) -> Notice:
    """Warn that a ratio is 0, infinite or unknown."""
    return Notice(
        "zero-count",
        f"For {name_causes([label])} a group has no events where the groups are "
        "compared, so this ratio has no limit on at least one side. "
        f"{spell(**risk_ratio.ESTIMAND.keywords)} can still show that such a group is "
        f"not higher, and {spell(**risk.ESTIMAND.keywords)}, with a margin in risk, "
        "has limits on both sides.",
    )


def _of_wide_margins(analysis: Analysis) -> Iterator[Notice]:
    data, margin = analysis.data, max(analysis.margins.values())
    if analysis.estimand is not difference.ESTIMAND:
        return
    # The 3 is the upper limit of a count of 0.
    if margin > _WIDE * ((data.events.sum(axis=1) + 3) / data.exposure).max():
        yield Notice(
            "margin-above-intensities",
            f"The margin {number(margin)} is over {_WIDE} times either group's "
            "intensity of all causes together, so almost any data would be similar. It "
            "is in events per unit of the data's time: check that unit, or name "
            f"another with {spell('scale')}.",
        )


def _of_global_level(result: Findings) -> Iterator[Notice]:
    analysis, alpha = result.analysis, result.settings["alpha"]
    if (
        analysis.question.combine != "max"
        or not alpha / _CLEAR <= result.pvalue < alpha
    ):
        return
    scale = analysis.estimand
    is_precise = [
        scale.to_distance(row.margin)
        >= _PRECISE * scale.to_distance(scale.half_width(row.interval))
        for cause in result.causes
        for _, row in cause.rows()
    ]
    if len(is_precise) > 1 and not all(is_precise):
        yield Notice(
            "global-level",
            f"When a margin is under {_PRECISE} half-widths of its interval, the "
            "global test shows similarity too often: about twice as often as alpha "
            "allows, with six causes or intervals. This p-value is not small enough to "
            f"make up for that. {spell(combine='each')} holds its level.",
        )


def below_resolution(label: str, margin: float, resolution: float) -> Notice:
    """Warn of similarity at a margin that is finer than the data can resolve."""
    return Notice(
        "margin-below-resolution",
        f"For {name_causes([label])} the margin {number(margin)} is below "
        f"{number(resolution)}, the half-width of the interval. The p-value is small "
        "because the estimates happen to lie close together, not because they are "
        "precise. Do not report similarity at this margin without the interval.",
    )


def _of_resampling(result: Findings) -> Iterator[Notice]:
    settings, names = result.settings, result.analysis.data.causes
    if settings["method"] == "analytic" != result.method:
        causes = [
            names[outcome.hypothesis.causes[0]]
            for outcome in result.outcomes
            if outcome.replicates is not None
        ]
        yield analytic_fallback(causes)
    if result.failed_resamples:
        total = settings["n_resamples"] * len(result.outcomes)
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
        f"The bootstrap was used for {name_causes(causes)}: the analytic p-value "
        f"needs {LEAST_SUBJECTS} subjects a group.",
    )
