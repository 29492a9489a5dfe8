"""Each cause's p-value against the margin."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from crsim_xval._plotting import GREY, LINES, axes_grid, plain_label
from crsim_xval.estimands.base import Estimand
from crsim_xval.inference.rows import CauseMargin

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNLIKE_RANGES = 10  # past this ratio, a linear axis would hide the smaller curve


def plot_margins(
    causes: Sequence[CauseMargin],
    alpha: float,
    scale: Estimand,
    ax: Any = None,
    time_unit: str | None = None,
) -> "Axes":
    """Draw the p-value curves, the level, and each cause's smallest margin."""
    labels = [plain_label(cause.cause, 26) for cause in causes]
    lines = sum(label.count("\n") + 1.4 for label in labels)
    panel: Axes = axes_grid(ax, size=(7.5, max(4, 1.4 + 0.16 * lines)))[0, 0]

    for cause, label, look in zip(causes, labels, cycle(LINES), strict=False):
        panel.plot(cause.margins, cause.pvalues, label=label, **look)
        if 0 < cause.margin < math.inf:
            panel.plot(cause.margin, alpha, "o", color=look["color"], gid="smallest")
    panel.axhline(alpha, color=GREY, lw=0.8, label=f"level {alpha:g}")
    panel.plot([], [], "o", color=GREY, label="smallest margin")

    ends = np.array([cause.margins[-1] for cause in causes])
    if ends.max() > _UNLIKE_RANGES * ends.min():
        panel.set_xscale("log")
    else:
        panel.set_xlim(scale.to_margin(0), ends.max())
        panel.locator_params(axis="x", nbins=6)
    panel.set_ylim(bottom=0)
    unit = scale.unit
    if time_unit and not (scale.is_ratio or scale.percent):
        unit = plain_label(scale.amount(2, time_unit).partition(" ")[2])
    panel.set(xlabel=f"Margin, {unit}", ylabel="p-value")
    panel.set_title(
        "A margin picked from this plot is descriptive", loc="left", fontsize="medium"
    )
    legend = panel.legend(title="Cause", frameon=False, fontsize="small")
    if ax is None:  # the figure is ours, and has room beside the curves
        legend.set_loc("upper left")
        legend.set_bbox_to_anchor((1, 1))
    return panel
