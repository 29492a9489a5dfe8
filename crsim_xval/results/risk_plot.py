"""Both groups' risks with the numbers at risk, and beside them what is tested."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from crsim_xval._arrays import Floats
from crsim_xval._plotting import (
    GREY,
    INK,
    LINES,
    VERMILION,
    axes_grid,
    numbers_at_risk,
    plain_label,
    ratio_axis,
)
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.rows import Cause
from crsim_xval.results import captions
from crsim_xval.results.curves import Curves, curves_of, tested_rows
from crsim_xval.results.fields import Findings
from crsim_xval.results.interval_plot import draw_intervals
from crsim_xval.results.labels import group_labels
from crsim_xval.results.table import confidence, with_interval
from crsim_xval.results.text import is_at_worst_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PANEL = (3.6, 3.4)  # inches: a journal's column, and about a phone's width


def plot_risks(result: Findings, ax: Any = None) -> NDArray[Any]:
    """Draw a pair of panels a cause. A lone pair is stacked, to fit one column."""
    curves = list(curves_of(result.analysis))
    shape = (2, 1) if ax is None and len(curves) == 1 else (len(curves), 2)
    axes = axes_grid(ax, *shape, size=PANEL).reshape(-1, 2)
    for panels, cause, own in zip(axes, tested_rows(result), curves, strict=True):
        draw_cause(list(panels), result, cause, own)
    return axes


def draw_cause(
    panels: Sequence["Axes"], result: Findings, cause: Cause, curves: Curves
) -> None:
    """Draw the risks; then the contrast over time, or its one value if it has one."""
    analysis, (first, second) = result.analysis, panels
    _draw_risks(first, result, curves)
    if curves.contrast is None:
        _draw_estimate(second, result, cause)
    else:
        _draw_contrast(second, result, curves, curves.contrast)
    lines = captions.cause_title(curves.cause), captions.condition(analysis)
    title = "\n".join(plain_label(line, 27, 2) for line in lines if line)
    for panel in panels:
        panel.set_title(title, loc="left", fontsize="medium", weight="bold")


def _time_axis(panel: "Axes", analysis: Analysis, curves: Curves) -> None:
    counts = dict(zip(group_labels(analysis.data), curves.at_ticks, strict=True))
    numbers_at_risk(panel, curves.ticks, counts)
    start, end = curves.time[[0, -1]]
    panel.set_xlim(start, end + 0.04 * (end - start))
    panel.set_xlabel(plain_label(captions.time_title(analysis.data)))


def _draw_risks(panel: "Axes", result: Findings, curves: Curves) -> None:
    analysis, limits = result.analysis, f"{confidence(result)} CI"
    time, (risks, lower, upper) = curves.time, 100 * curves.risk
    for g, name in enumerate(group_labels(analysis.data)):
        label, colour = plain_label(name, 26, 2), LINES[g]["color"]
        panel.step(time, risks[g], where="post", label=label, **LINES[g])
        panel.fill_between(
            time, lower[g], upper[g], step="post", color=colour, alpha=0.13, lw=0
        )
    # The last few at risk can blow a band up, and would flatten all else.
    panel.set_ylim(0, min(1.05 * upper.max(), 1.5 * risks.max() or math.inf, 100) or 1)
    label = f"{captions.qualified(analysis, 'risk')}, % ({limits})"
    panel.set_ylabel(plain_label(label, 28))
    panel.legend(loc="best", fontsize="small", frameon=False)
    _time_axis(panel, analysis, curves)


def _draw_contrast(
    panel: "Axes", result: Findings, curves: Curves, contrast: Floats
) -> None:
    analysis, estimand, time = result.analysis, result.analysis.estimand, curves.time
    factor, null = 100**estimand.percent, int(estimand.is_ratio)
    contrast, margins = factor * contrast, factor * np.array(curves.margins)
    tested = np.searchsorted(time, curves.tested) if curves.tested else slice(None)
    if estimand.is_ratio:  # early limits run from 0 to infinity, so the tested decide
        seen = np.append(contrast[:, tested], margins)
        reach = math.exp(1.8 * np.abs(np.log(seen[(seen > 0) & (seen < np.inf)])).max())
        panel.set_yscale("log")
        ratio_axis(panel.yaxis, reach)
        panel.set_ylim(1 / reach, reach)
        contrast = contrast.clip(reach**-2, reach**2)
        contrast[0, ~curves.risk[0].all(axis=0)] = np.nan
    else:
        seen = np.append(contrast, [*margins, 0])
        panel.set_ylim(
            seen.min() - 0.08 * np.ptp(seen), seen.max() + 0.25 * np.ptp(seen)
        )

    estimate, lower, upper = contrast
    label = f"{confidence(result)} CI"
    panel.fill_between(
        time, lower, upper, step="post", color="#DDDDDD", lw=0, label=label
    )
    panel.step(time, estimate, where="post", color=INK, lw=1.2)
    panel.axhline(null, color=GREY, lw=0.6)
    look: dict[str, Any] = {"color": VERMILION, "label": "margin", "gid": "margin"}
    if curves.tested:
        panel.vlines(curves.tested, lower[tested], upper[tested], INK, lw=2)
        panel.plot(curves.tested, estimate[tested], "o", color=INK, ms=5)
        at = np.repeat(curves.tested, len(margins))
        panel.plot(at, np.resize(margins, len(at)), "_", ms=14, mew=2.5, **look)
    else:
        panel.hlines(margins, time[0], time[-1], linestyles="dashed", **look)
    lines = captions.contrast_title(analysis), captions.direction(analysis)
    panel.set_ylabel(
        "\n".join(plain_label(line, 34) for line in lines), fontsize="small"
    )
    panel.legend(loc="upper left", fontsize="small", frameon=False, ncols=2)
    _time_axis(panel, analysis, curves)


def _draw_estimate(panel: "Axes", result: Findings, cause: Cause) -> None:
    rows = [row for _, row in cause.rows()]
    labels = [f"{piece.start:g} to {piece.end:g}" for piece in cause.pieces] or [""]
    draw_intervals(panel, result, rows, labels)
    panel.spines["left"].set_visible(False)
    margin = panel.collections[-1]
    place: dict[str, Any] = {"loc": "lower center", "edgecolor": "none"}
    panel.legend([margin], ["margin"], fontsize="small", framealpha=1, **place)
    panel.xaxis.label.set_fontsize("small")
    if len(rows) == 1 and not is_at_worst_time(result):
        estimand = result.analysis.estimand
        figures = with_interval(estimand, cause.estimate, cause.interval, cause.margin)
        text = f"Estimate ({confidence(result)} CI)\n{figures}"
        box = {"facecolor": "white", "edgecolor": "none"}
        panel.text(0.5, 0.7, text, transform=panel.transAxes, ha="center", bbox=box)
