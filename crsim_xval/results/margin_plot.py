"""Each cause's p-value against the margin."""

import math
from collections.abc import Sequence
from itertools import cycle, product
from typing import TYPE_CHECKING, Any

import numpy as np

from crsim_xval._plotting import COLOURS, GREY, axes_grid, plain_label
from crsim_xval.estimands.base import Estimand
from crsim_xval.inference.rows import CauseMargin

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = ("-", "--", "-.", ":")
_UNLIKE_RANGES = 10  # past this ratio, a linear axis would hide the smaller curve


def plot_margins(
    causes: Sequence[CauseMargin], alpha: float, scale: Estimand, ax: Any = None
) -> "Axes":
    """Draw the p-value curves, the level, and each cause's smallest margin."""
    labels = [plain_label(cause.cause, 26) for cause in causes]
    lines = sum(label.count("\n") + 1.4 for label in labels)
    panel: Axes = axes_grid(ax, size=(7.5, max(4, 1.4 + 0.16 * lines)))[0, 0]

    looks = cycle(product(_DASHES, COLOURS))
    for cause, label, (dashes, colour) in zip(causes, labels, looks, strict=False):
        panel.plot(cause.margins, cause.pvalues, dashes, color=colour, label=label)
        if 0 < cause.margin < math.inf:
            panel.plot(cause.margin, alpha, "o", color=colour, zorder=3, gid="smallest")
    panel.axhline(alpha, color=GREY, linestyle=":", label=f"level {alpha:g}")
    panel.plot([], [], "o", color=GREY, label="smallest margin")

    ends = np.array([cause.margins[-1] for cause in causes])
    if ends.max() > _UNLIKE_RANGES * ends.min():
        panel.set_xscale("log")
    else:
        panel.set_xlim(scale.to_margin(0), ends.max())
        panel.locator_params(axis="x", nbins=6)
    panel.set_ylim(bottom=0)
    panel.set(xlabel=f"Margin, {scale.unit}", ylabel="p-value")
    panel.set_title(
        "A margin picked from this plot is descriptive", loc="left", fontsize="medium"
    )
    legend = panel.legend(title="Cause", frameon=False, fontsize="small")
    if ax is None:  # the figure is ours, and has room beside the curves
        legend.set_loc("upper left")
        legend.set_bbox_to_anchor((1, 1))
    return panel
