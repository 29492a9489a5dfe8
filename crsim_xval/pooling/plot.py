"""The matrix of pairs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from crsim_xval._plotting import GREY, INK, SKY, axes_grid, plain_label
from crsim_xval.pooling.fields import PairComparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_matrix(
    groups: Sequence[str], comparisons: Sequence[PairComparison], ax: Any = None
) -> "Axes":
    """Draw each pair once, with the weakest of its subgroups."""
    side = len(groups) - 1
    panel: Axes = axes_grid(ax, size=(2.6 + 0.95 * max(side, 3), 1.9 + 0.55 * side))[
        0, 0
    ]
    by_strength = sorted(comparisons, key=lambda c: (c.test is None, c.adjusted_pvalue))
    for (a, b), weakest in {c.groups: c for c in by_strength}.items():
        x, y = groups.index(a), groups.index(b) - 1
        colour = SKY if weakest.similar else "#F2F2F2"
        panel.bar(x, 1, 1, y - 0.5, color=colour, edgecolor="white", linewidth=2)
        text = "not tested"
        if weakest.test:
            pvalue = weakest.adjusted_pvalue
            shown = f"{pvalue:.3f}" if pvalue >= 0.001 else "< 0.001"
            text = f"{'similar' if weakest.similar else 'not shown'}\n{shown}"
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
    panel.set_title(title, loc="left", fontsize="medium")
    return panel
