"""The matrix of pairs."""

from typing import TYPE_CHECKING, Any

from crsim_xval._plotting import GREY, INK, SKY, axes_grid, plain_label
from crsim_xval.pooling.fields import Findings
from crsim_xval.pooling.text import ADD_UP, shown_pvalue, verdict

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_matrix(result: Findings, ax: Any = None) -> "Axes":
    """Draw each pair once, with the weakest of its subgroups."""
    groups, comparisons = result.groups, result.comparisons
    side = len(groups) - 1
    panel: Axes = axes_grid(ax, size=(2.6 + 0.95 * max(side, 3), 1.9 + 0.55 * side))[
        0, 0
    ]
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
