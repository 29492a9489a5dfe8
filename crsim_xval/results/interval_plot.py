"""Each estimate and its interval, against the margins."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval._plotting import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    axes_grid,
    largest,
    plain_label,
    ratio_axis,
)
from crsim_xval._text import p_phrase
from crsim_xval.inference.limits_test import LimitsTest
from crsim_xval.inference.rows import Cause, Comparison, Pair
from crsim_xval.results import captions
from crsim_xval.results.fields import Findings
from crsim_xval.results.labels import time_label
from crsim_xval.results.table import confidence, margin_limits, quotable, verdict
from crsim_xval.results.text import is_at_worst_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 40
_UNLIKE_MARGINS = 10  # past this ratio, a shared axis would hide the smaller margin
# Shape repeats what colour says, for print in grey.
_LOOKS = {True: (BLUE, "o"), False: (VERMILION, "s"), None: (INK, "D")}


def plot_intervals(result: Findings, ax: Any = None) -> "Axes":
    """Draw one row a cause, or a cause and interval."""
    as_distance = result.analysis.estimand.to_distance

    def doubt(labelled: tuple[str, Comparison]) -> tuple[float, float]:
        _, row = labelled
        return row.pvalue or 0, as_distance(row.statistic) / as_distance(row.margin)

    titled = [(captions.cause_title(cause.cause), cause) for cause in result.causes]
    if result.any_event and result.settings["any_event"]:
        titled.append((captions.ANY_TESTED, result.any_event))
    everything = [
        (plain_label(title + label.removeprefix(cause.cause), 26), row)
        for title, cause in titled
        for label, row in cause.rows()
    ]
    labels, rows = zip(*largest(everything, MOST_ROWS, doubt), strict=True)
    lines = max(label.count("\n") + 1 for label in labels)
    height = 1.4 + len(rows) * (0.2 + 0.13 * lines)
    panel: Axes = axes_grid(ax, size=(7.2, height))[0, 0]
    draw_intervals(panel, result, rows, labels)
    for y, row in enumerate(rows):
        pvalue, word = verdict(result, row)
        text, beside = f"{p_phrase(pvalue)}, {word}", panel.get_yaxis_transform()
        panel.annotate(
            text, (1, y), (10, 0), beside, "offset points", va="center", size="small"
        )

    title = f"{confidence(result)} intervals; the shading is within the margin"
    if is_at_worst_time(result) and result.analysis.question.is_by_limits:
        title += "\nThin lines reach the worst limit at any time compared"
    if len(rows) < len(everything):
        title += f"\n(the {len(rows)} least similar of {len(everything):,})"
    panel.set_title(title, loc="left", fontsize="medium")
    return panel


def draw_intervals(
    panel: "Axes", result: Findings, rows: Sequence[Comparison], labels: Sequence[str]
) -> None:
    """Draw each row's estimate and interval over the values that its margin allows."""
    estimand = result.analysis.estimand
    margins = np.array([row.margin for row in rows])
    in_margins = not estimand.is_ratio and max(margins) > _UNLIKE_MARGINS * min(margins)
    factors = 1 / margins if in_margins else np.full(len(rows), 100**estimand.percent)
    values = factors[:, None] * [
        (quotable(row).estimate, *quotable(row).interval, *worst_limits(result, row))
        for row in rows
    ]
    limits = _set_axis(panel, estimand.is_ratio, np.append(values, factors * margins))
    for y, row in enumerate(rows):
        side = getattr(row, "alternative", "two-sided")
        ends = factors[y] * np.array(margin_limits(estimand, side, row.margin))
        allowed = {"less": (limits[0], *ends), "greater": (*ends, limits[1])}
        panel.fill_betweenx(
            [y - 0.5, y + 0.5], *allowed.get(side, ends), color="#E6EEF4", lw=0.5
        )
        panel.vlines(ends, y - 0.5, y + 0.5, color=GREY, linestyles="--", lw=1)
        _draw_interval(panel, y, values[y], limits, row.similar)
    panel.set_yticks(range(len(rows)), labels)
    panel.tick_params(axis="y", length=0, pad=6)
    panel.set(xlim=limits, ylim=(len(rows) - 0.5, -0.5))
    panel.set_xlabel(_axis_label(result, in_margins))


def worst_limits(result: Findings, row: Comparison) -> tuple[float, float]:
    """Return the interval, widened to the worst limits on the sides that are tested."""
    analysis, (lower, upper) = result.analysis, quotable(row).interval
    if isinstance(analysis, LimitsTest) and isinstance(row, Cause):
        is_merged = row is result.any_event and analysis.merged
        event = is_merged or analysis.data.causes.index(row.cause)
        below, above = analysis.compared(event)[1].limits(analysis.z)
        if row.alternative != "less":
            lower = analysis.estimand.to_margin(float(below.min()))
        if row.alternative != "greater":
            upper = analysis.estimand.to_margin(float(above.max()))
    return lower, upper


def _set_axis(panel: "Axes", is_ratio: bool, values: Floats) -> tuple[float, float]:
    """Centre the axis on no difference, and return its ends."""
    values = values[np.isfinite(values)]
    panel.axvline(int(is_ratio), color=GREY, lw=0.8)
    if not is_ratio:
        panel.locator_params(axis="x", nbins=5)
        reach = 1.08 * float(np.abs(values).max())
        return -reach, reach
    reach = math.exp(1.12 * np.abs(np.log(values[values > 0])).max())
    panel.set_xscale("log")
    ratio_axis(panel.xaxis, reach)
    return 1 / reach, reach


def _draw_interval(
    panel: "Axes", y: int, values: Floats, limits: Pair, similar: bool | None
) -> None:
    """Draw an estimate and its interval; an arrow marks an end without bound."""
    colour, marker = _LOOKS[similar]
    estimate, ends, worst = values[0], values[1:3], values[3:]
    panel.plot(np.clip(worst, *limits), [y, y], color=colour, lw=0.8, gid="worst")
    drawn = np.clip(ends, *limits)
    panel.plot(drawn, [y, y], color=colour, lw=2, gid="interval")
    for end, edge, arrow in zip(ends, drawn, "<>", strict=True):
        if end != edge:
            panel.plot(edge, y, arrow, color=colour, clip_on=False, gid="unbounded")
    if limits[0] <= estimate <= limits[1]:
        panel.plot(estimate, y, marker, color=colour, markersize=7, gid="estimate")


def _axis_label(result: Findings, in_margins: bool) -> str:
    analysis, cause = result.analysis, result.causes[0]
    what, when = captions.contrast_title(analysis), ""
    if in_margins:
        name = captions.contrast_name(analysis)
        what = f"{captions.qualified(analysis, name)}, in margins"
    if is_at_worst_time(result) and not cause.at:
        when = ", where largest"
    elif (time := quotable(cause).time) is not None:
        when = f", by {time_label(analysis.data, time)}"
    lines = [what] if len(what) <= 42 else what.replace(", ", ",\n", 1).split("\n")
    lines.append(captions.direction(analysis) + when)
    return "\n".join(plain_label(line, 42) for line in lines)
