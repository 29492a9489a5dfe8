"""Draw the decisions: a matrix of pairs or, with a reference, a forest plot a cause."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from crsim_xval._plotting import (
    BLUE,
    GREY,
    INK,
    SKY,
    axes_grid,
    figure_of,
    plain_label,
    ratio_axis,
)
from crsim_xval._text import listing
from crsim_xval.inference.limits_test import LimitsTest
from crsim_xval.inference.rows import Cause
from crsim_xval.pooling.conclusion import qualifiers
from crsim_xval.pooling.fields import Findings, PairComparison, name_of
from crsim_xval.pooling.text import ADD_UP, shown_pvalue, verdict
from crsim_xval.results import captions
from crsim_xval.results.conclusion import adjustment, conditions, interval_name
from crsim_xval.results.labels import sentences, time_label
from crsim_xval.results.table import quotable
from crsim_xval.results.text import is_at_worst_time

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_HEIGHT, _LINE_HEIGHT = 0.19, 0.15  # inches
_MOST_MARGINS = 5  # on either side of 0; longer intervals end in an arrow
_ARROW: dict[str, Any] = {"color": GREY, "ms": 4, "clip_on": False, "in_layout": False}
_FIGURES = ["estimate", "lower", "upper", "lowest", "highest"]


def forest_rows(result: Findings) -> list[dict[str, Any]]:
    """Return a row for each comparison that was tested, and each cause.

    `estimate`, `lower` and `upper` are at the last time compared, if the test has
    figures for it. `lowest` and `highest` are the furthest limits at any time compared.
    """
    return [
        {"group": row.groups[0], "stratum": row.stratum, "cause": name_of(cause, row)}
        | _figures(row, cause)
        | {"margin": cause.margin, "alternative": cause.alternative}
        | {"similar": row.similar}
        for row in result.comparisons
        for cause in row.tested
    ]


def _figures(row: PairComparison, cause: Cause) -> dict[str, float]:
    assert row.test
    last, analysis = quotable(cause), row.test.analysis
    intervals = np.array([part.interval for _, part in cause.rows()])
    furthest = [intervals.min(), intervals.max()]
    if isinstance(analysis, LimitsTest) and is_at_worst_time(row.test):
        event = analysis.merged if cause is row.test.any_event else None
        limits = analysis.compared(event or analysis.data.causes.index(cause.cause))[1]
        lower, upper = limits.limits(analysis.z)
        furthest = [*map(analysis.estimand.to_margin, (lower.min(), upper.max()))]
        analysis.forget()
    return dict(zip(_FIGURES, (last.estimate, *last.interval, *furthest), strict=True))


def plot_forest(result: Findings, ax: Any = None) -> NDArray[Any]:
    """Draw a panel a cause. The figure grows with the groups, so that all are named."""
    import pandas as pd

    tested = [row for row in result.comparisons if row.test]
    frame, causes = pd.DataFrame(forest_rows(result)), result.causes
    width = max(2.0 + 2.6 * len(causes), 6.5)
    caption = textwrap.wrap(_caption(result), int(16 * width))
    height = 1.4 + _ROW_HEIGHT * max(len(tested), 5) + _LINE_HEIGHT * len(caption)
    axes = axes_grid(ax, 1, len(causes), size=(width / len(causes), height))[0]
    for panel, (name, cause) in zip(axes, causes.items(), strict=True):
        _draw(panel, result, frame[frame.cause == name], cause)
        panel.set_title(plain_label(captions.cause_title(name)), fontsize="medium")
        panel.set(ylim=(len(tested) - 0.3, -0.7), yticks=[])
    labels = [plain_label(_name(row), 40, 1) for row in tested]
    axes[0].set_yticks(range(len(tested)), labels, fontsize="x-small")
    if ax is None:
        lines = (plain_label(line, 1000) for line in caption)
        figure_of(axes).supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=8)
    return np.asarray(axes)


def _draw(panel: "Axes", result: Findings, rows: Any, cause: Cause) -> None:
    estimand = result.tests[0].analysis.estimand
    gaps = rows[_FIGURES].map(estimand.to_distance).to_numpy().T
    margin, y = estimand.to_distance(cause.margin), np.arange(len(rows))
    end = 1.08 * np.clip(np.nanmax(np.abs(gaps)), margin, _MOST_MARGINS * margin)
    place = np.exp if estimand.is_ratio else lambda x: x * (1 + 99 * estimand.percent)
    point, *limits = place(gaps.clip(-end, end))
    colours = np.where(rows.similar, BLUE, GREY)
    panel.hlines(y[::2], *place(np.array([-end, end])), color="#F3F3F3", linewidth=13)
    panel.hlines(y, *limits[2:], color=colours, linewidth=0.7)
    panel.hlines(y, *limits[:2], color=colours, linewidth=2)
    faces = np.where(rows.similar, BLUE, "white")
    point[np.abs(gaps[0]) > end] = np.nan
    panel.scatter(point, y, 22, faces, edgecolors=list(colours), zorder=3)
    for sign, arrow, reach in ((-1, "<", gaps[3]), (1, ">", gaps[4])):
        beyond = y[sign * reach > end]
        edge = np.full(len(beyond), place(sign * end))
        panel.plot(edge, beyond, arrow, **_ARROW)
        if cause.alternative != ("less" if sign < 0 else "greater"):
            panel.axvline(place(sign * margin), color=INK, linestyle="--", linewidth=1)
    panel.axvline(place(0.0), color=GREY, linewidth=0.6)
    if estimand.is_ratio:
        panel.set_xscale("log")
        ratio_axis(panel.xaxis, place(end))
    panel.set_xlim(place(-end), place(end))
    panel.tick_params(axis="x", labelsize="small", labeltop=len(y) > 30)
    title = captions.contrast_title(result.tests[0].analysis)
    panel.set_xlabel(plain_label(title, 38), fontsize="small")


def _name(row: PairComparison) -> str:
    subgroup = "" if row.stratum is None else f", {row.stratum}"
    n = row.test.groups[0].n if row.test else row.n[0]
    return f"{row.groups[0]}{subgroup} (n = {n:,}){'*' * bool(row.test and row.reason)}"


def _caption(result: Findings) -> str:
    test = result.tests[0]
    analysis = test.analysis
    times = [row.time for row in test.causes[0].at] or [analysis.data.horizon or 0]
    when = f"by {time_label(analysis.data, times[-1])}" if times[-1] else ""
    if is_at_worst_time(test) and not test.causes[0].at:
        when = "at the worst time"
    reference = result.label(result.settings["reference"])
    contrast = captions.direction(analysis, ["Each group", reference])
    interval = f"with its {interval_name(analysis)}"
    parts = contrast, when, adjustment(analysis), interval
    untested = [_name(row) for row in result.comparisons if not row.test]
    return sentences(
        [
            ", ".join(filter(None, parts)) + ".",
            "Thin lines reach the furthest limits at any time compared."
            * (len(times) > 1 or bool(test.causes[0].pieces)),
            "Dashes mark the margin. A filled point passes for every cause, allowing "
            "for the number of comparisons; the intervals do not allow for it.",
            "A group with * is too small to be decided."
            * any(row.test and row.reason for row in result.comparisons),
            *qualifiers(result),
            *conditions(analysis),
            f"Not tested: {listing(untested)}." if untested else "",
        ]
    )


def plot_matrix(result: Findings, ax: Any = None) -> "Axes":
    """Draw each pair once, with the weakest of its subgroups."""
    groups, comparisons = result.groups, result.comparisons
    side = len(groups) - 1
    size = 2.6 + 0.95 * max(side, 3), 1.9 + 0.55 * side
    panel: Axes = axes_grid(ax, size=size)[0, 0]
    adding_up = {c.groups for c in comparisons if c.similar and c.warns(ADD_UP)}
    by_strength = sorted(comparisons, key=lambda c: (c.test is None, c.adjusted_pvalue))
    for (a, b), weakest in {c.groups: c for c in by_strength}.items():
        x, y = groups.index(a), groups.index(b) - 1
        colour = SKY if weakest.similar else "#F2F2F2"
        panel.bar(x, 1, 1, y - 0.5, color=colour, edgecolor="white", linewidth=2)
        text = "not tested"
        if weakest.test:
            shown = shown_pvalue(result, weakest.adjusted_pvalue, is_adjusted=True)
            mark = "*" * (weakest.similar and (a, b) in adding_up)
            text = f"{verdict(weakest)}{mark}\n{shown}"
        ink = INK if weakest.test else GREY
        panel.text(x, y, text, ha="center", va="center", fontsize="small", color=ink)
    labels = [plain_label(name, 11, 3) for name in groups]
    panel.set_xticks(range(side), labels[:-1], fontsize="small")
    panel.set_yticks(range(side), labels[1:], fontsize="small")
    panel.set(xlim=(-0.5, side - 0.5), ylim=(side - 0.5, -0.5))
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
    title = "Each pair, with its Holm-adjusted p-value"
    if comparisons[0].stratum is not None:
        title += "\n(the largest over the subgroups)"
    title += "\n* Each cause passes, but the causes add up." * bool(adding_up)
    panel.set_title(title, loc="left", fontsize="medium")
    return panel
