"""Each estimate and its interval, against the margins."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from crsim_xval._arrays import Floats
from crsim_xval._plotting import BLUE, GREY, INK, VERMILION, axes_grid, plain_label
from crsim_xval._text import p_phrase
from crsim_xval.inference.rows import Comparison
from crsim_xval.results.fields import Findings
from crsim_xval.results.text import pvalue_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 40
_UNLIKE_MARGINS = 10  # past this ratio, a shared axis would hide the smaller margin
# Shape repeats what colour says, for print in grey.
_LOOKS = {True: (BLUE, "o"), False: (VERMILION, "s"), None: (INK, "D")}


def plot_intervals(result: Findings, ax: Any = None) -> "Axes":
    """Draw one row a cause, or a cause and interval."""
    everything = [
        (plain_label(label, 26), row)
        for cause in result.causes
        for label, row in cause.rows()
    ]
    labels, rows = zip(*_least_similar(result, everything), strict=True)
    lines = max(label.count("\n") + 1 for label in labels)
    height = 1.25 + len(rows) * (0.2 + 0.13 * lines)
    panel: Axes = axes_grid(ax, size=(7.5, height))[0, 0]

    is_ratio = result.settings["scale"] == "ratio"
    margins = [row.margin for row in rows]
    in_margins = not is_ratio and max(margins) > _UNLIKE_MARGINS * min(margins)
    values = np.array([(row.estimate, *row.interval, row.margin) for row in rows])
    if in_margins:
        values /= values[:, 3:]
    limits = _ratio_axis(panel, values) if is_ratio else _difference_axis(panel, values)
    for y, (row, (estimate, lower, upper, margin)) in enumerate(
        zip(rows, values, strict=True)
    ):
        band = (1 / margin if is_ratio else -margin, margin)
        panel.fill_betweenx([y - 0.5, y + 0.5], *band, color="#E6EEF4", lw=0.5)
        panel.vlines(band, y - 0.5, y + 0.5, color=GREY, linestyles="--", lw=1)
        _draw_interval(panel, y, (estimate, lower, upper), limits, row.similar)
        if row.pvalue is not None:
            _write_beside(panel, y, _decision(result, row.pvalue))
    if result.settings["combine"] == "max":
        decision = _decision(result, result.pvalue)
        _write_beside(panel, (len(rows) - 1) / 2, f"All at once:\n{decision}")

    panel.set_yticks(range(len(rows)), labels)
    panel.tick_params(axis="y", length=0, pad=6)
    panel.set(xlim=limits, ylim=(len(rows) - 0.5, -0.5), ylabel="Cause")
    panel.set_xlabel(_axis_label(result, in_margins))
    title = f"{100 * (1 - 2 * result.settings['alpha']):g}% intervals; margins shaded"
    if len(rows) < len(everything):
        title += f"\n(the {len(rows)} least similar of {len(everything):,})"
    panel.set_title(title, loc="left", fontsize="medium")
    return panel


def _least_similar(
    result: Findings, labelled: Sequence[tuple[str, Comparison]]
) -> list[tuple[str, Comparison]]:
    """Keep as many rows as can be read, in their order."""
    as_distance = result.analysis.scale.to_distance

    def doubt(index: int) -> tuple[float, float]:
        row = labelled[index][1]
        return row.pvalue or 0, as_distance(row.statistic) / as_distance(row.margin)

    ranked = sorted(range(len(labelled)), key=doubt, reverse=True)
    return [labelled[index] for index in sorted(ranked[:MOST_ROWS])]


def _difference_axis(panel: "Axes", values: Floats) -> tuple[float, float]:
    reach = 1.08 * float(np.abs(values[np.isfinite(values)]).max())
    panel.axvline(0, color=GREY, lw=0.8)
    panel.locator_params(axis="x", nbins=6)
    return -reach, reach


def _ratio_axis(panel: "Axes", values: Floats) -> tuple[float, float]:
    from matplotlib.ticker import MaxNLocator

    drawable = values[np.isfinite(values) & (values > 0)]
    reach = math.exp(1.12 * np.abs(np.log(drawable)).max())
    panel.set_xscale("log")
    panel.axvline(1, color=GREY, lw=0.8)
    # Reciprocal pairs, as matplotlib's log ticks are too few within one decade.
    if reach < 3:
        above = np.asarray(MaxNLocator(3).tick_values(1, reach))
    else:
        above = np.array([1, 2, 5] if reach < 10 else [1, 3, 10, 30])
    if reach > 100:
        above = 10.0 ** (np.arange(4) * math.ceil(math.log10(reach) / 4))
    above = above[(above > 1) & (above <= reach)]
    labels = [f"{tick:g}" for tick in above]
    panel.set_xticks(
        [*1 / above[::-1], 1, *above],
        [*(f"1/{label}" for label in labels[::-1]), "1", *labels],
    )
    panel.set_xticks([], minor=True)
    return 1 / reach, reach


def _draw_interval(
    panel: "Axes",
    y: int,
    values: tuple[float, float, float],
    limits: tuple[float, float],
    similar: bool | None,
) -> None:
    """Draw an estimate and its interval; an arrow marks an end without bound."""
    colour, marker = _LOOKS[similar]
    estimate, *ends = values
    drawn = np.clip(ends, *limits)
    panel.plot(drawn, [y, y], color=colour, lw=2, gid="interval")
    for end, edge, arrow in zip(ends, drawn, "<>", strict=True):
        if end != edge:
            panel.plot(edge, y, arrow, color=colour, clip_on=False, gid="unbounded")
    if limits[0] <= estimate <= limits[1]:
        panel.plot(estimate, y, marker, color=colour, markersize=7, gid="estimate")


def _decision(result: Findings, pvalue: float) -> str:
    decision = "similar" if pvalue < result.settings["alpha"] else "not shown"
    return f"{p_phrase(pvalue_text(result, pvalue))}, {decision}"


def _write_beside(panel: "Axes", y: float, text: str) -> None:
    panel.annotate(
        text,
        (1, y),
        xycoords=("axes fraction", "data"),
        xytext=(10, 0),
        textcoords="offset points",
        va="center",
        fontsize="small",
    )


def _axis_label(result: Findings, in_margins: bool) -> str:
    settings = result.settings
    what = {
        "difference": "Difference in intensity",
        "ratio": "Ratio of intensities",
        "incidence": "Difference in risk",
    }[settings["scale"]]
    if result.causes[0].time is not None:
        what += ", where largest"
    if in_margins:
        what += ", in margins"
    first, second = (plain_label(group.name, 45, 1) for group in result.groups)
    operation = "over" if settings["scale"] == "ratio" else "minus"
    gap = "\n" if len(first + second) > 30 else " "
    return f"{what}\n(group {first}{gap}{operation} group {second})"
