"""Each covariate's standardised difference, before and after adjustment."""

from typing import TYPE_CHECKING, Any

from crsim_xval._plotting import BLUE, GREY, axes_grid, largest, plain_label
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell
from crsim_xval.results.fields import Findings
from crsim_xval.results.interval_plot import MOST_ROWS
from crsim_xval.results.labels import group_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

USUAL_LIMIT = 0.1  # Austin and Stuart (2015)


def plot_balance(result: Findings, ax: Any = None) -> "Axes":
    """Draw a row a term. Of many, those that adjustment leaves furthest apart."""
    if not result.balance:
        raise InputError(f"The plot of balance needs {spell('adjust')}.")
    rows = largest(result.balance, MOST_ROWS, lambda row: abs(row.after))
    panel: Axes = axes_grid(ax, size=(4.2, 1.4 + 0.22 * len(rows)))[0, 0]
    before, after = [row.before for row in rows], [row.after for row in rows]
    places = range(len(rows))
    panel.axvspan(-USUAL_LIMIT, USUAL_LIMIT, color="#E6EEF4", label="within 0.1")
    panel.axvline(0, color=GREY, lw=0.8)
    panel.plot(before, places, "o", color=GREY, mfc="white", label="before")
    panel.plot(after, places, "D", color=BLUE, ms=5, label="after")
    panel.set_yticks(places, [plain_label(row.covariate, 22, 1) for row in rows])
    panel.set_ylim(len(rows) - 0.5, -0.5)
    order = plain_label(" minus ".join(group_labels(result.analysis.data)), 36)
    label = f"Standardised difference\n{order}"
    if len(rows) < len(result.balance):
        label += f"\n(the {len(rows)} least balanced of {len(result.balance):,})"
    panel.set_xlabel(label)
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1)}
    panel.legend(ncols=3, fontsize="small", frameon=False, columnspacing=0.8, **place)
    return panel
