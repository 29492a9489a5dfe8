"""Both groups' risks on one plot, and their difference against the margin."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from crsim_xval._arrays import Floats
from crsim_xval._plotting import BLUE, GREY, INK, VERMILION, axes_grid, plain_label
from crsim_xval._text import number
from crsim_xval.contrasts.newcombe import RiskDifference
from crsim_xval.errors import InputError
from crsim_xval.inference.analysis import Analysis
from crsim_xval.inference.rows import RiskRow
from crsim_xval.results.fields import Findings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEPS = 400
_MOST_COLUMNS = 5  # of the table under the curves
_LOOKS = ((BLUE, "-"), (VERMILION, "--"))


def risk_tables(analysis: Analysis) -> dict[int, list[RiskRow]]:
    """Return each tested cause's risks at a few times; none if they are not known."""
    if analysis.data.samples is None or not (end := analysis.risks.usable_horizon()):
        return {}
    times, tables = analysis.at or analysis.risks.quarters(end), {}
    for cause in analysis.margins:
        found = analysis.risks.at(cause, times)
        table = np.column_stack(
            [times, *found.risk, found.estimate, *found.limits(analysis.question.z)]
        )
        tables[cause] = [
            RiskRow(t, (a, b), e, (lo, up)) for t, a, b, e, lo, up in table.tolist()
        ]
    return tables


def risk_steps(
    analysis: Analysis, cause: int, end: float
) -> tuple[Floats, RiskDifference]:
    """Return as many times up to `end` as are worth drawing, and the risks then."""
    times = analysis.risks.event_times(cause)
    if len(times) > _MOST_STEPS:
        times = np.linspace(0, end, _MOST_STEPS)
    times = np.concatenate([[0], times[times < end], [end]])
    return times, analysis.risks.at(cause, times)


def plot_risks(result: Findings, ax: Any = None) -> NDArray[Any]:
    """Draw a row a cause: the Aalen-Johansen curves, and then their difference."""
    analysis = result.analysis
    if not (tables := risk_tables(analysis)):
        raise InputError(
            f"The risks cannot be drawn: {analysis.risks.obstacle(np.inf)}. Draw the "
            "intervals instead."
        )
    axes = axes_grid(ax, len(tables), 2, size=(4.6, 3.3))
    for (curves, difference), (cause, table) in zip(axes, tables.items(), strict=True):
        end = table[-1].time
        times, found = risk_steps(analysis, cause, end)
        _draw_curves(curves, analysis, times, found)
        _write_table(curves, table)
        _draw_difference(difference, analysis, cause, times, found)
        name = plain_label(f"Cause {analysis.data.causes[cause]}", 36, 2)
        for panel in (curves, difference):
            panel.set_title(name, loc="left", fontsize="medium")
            panel.set_xlim(0, 1.02 * end or 1)
    return axes


def _draw_curves(
    panel: "Axes", analysis: Analysis, times: Floats, found: RiskDifference
) -> None:
    for name, risk, (colour, dashes) in zip(
        analysis.data.groups, found.risk, _LOOKS, strict=True
    ):
        label = plain_label(f"Group {name}", 26, 2)
        panel.step(times, 100 * risk, dashes, where="post", color=colour, label=label)
    panel.set_ylim(0, 108 * found.risk.max() or 1)
    panel.set_ylabel("Risk, %")
    panel.legend(loc="best", fontsize="small", frameon=False)


def _write_table(panel: "Axes", table: Sequence[RiskRow]) -> None:
    """Put each group's risks under the ticks, in the order of the legend."""
    table = table[:: -math.ceil(len(table) / _MOST_COLUMNS)]
    ticks = [row.time for row in table]
    panel.set_xticks([0, *ticks], ["0", *map(number, ticks)])
    for group, (colour, _) in enumerate(_LOOKS):
        line = panel.secondary_xaxis("bottom")
        line.set_xticks(ticks, [f"{100 * row.risk[group]:.1f}%" for row in table])
        line.tick_params(length=0, pad=20 + 12 * group, labelcolor=colour)
    line.set_xlabel("Time, and each group's risk by then")


def _draw_difference(
    panel: "Axes", analysis: Analysis, cause: int, times: Floats, found: RiskDifference
) -> None:
    question = analysis.question
    lower, upper = (100 * limit for limit in found.limits(question.z))
    label = f"{100 * (1 - 2 * question.alpha):g}% limits"
    panel.fill_between(
        times, lower, upper, step="post", color=GREY, alpha=0.25, lw=0, label=label
    )
    panel.step(times, 100 * found.estimate, where="post", color=INK, lw=1.2)
    panel.axhline(0, color=GREY, lw=0.6)
    reach = float(max(-lower.min(), upper.max()))
    if question.scale == "incidence":  # any other margin is in another unit
        margin = 100 * analysis.margins[cause]
        reach = max(reach, margin)
        if question.at:
            at = np.repeat(question.at, 2)
            signs = np.tile([-margin, margin], len(question.at))
            panel.plot(at, signs, "_", color=VERMILION, ms=14, mew=2, label="margin")
        else:
            panel.hlines(
                [-margin, margin], 0, times[-1], VERMILION, "dotted", label="margin"
            )
    first, second = (plain_label(name, 18, 1) for name in analysis.data.groups)
    panel.set_ylim(-1.1 * reach, 1.4 * reach)
    panel.set(
        xlabel="Time", ylabel=f"Difference in risk, points\n{first} minus {second}"
    )
    panel.legend(loc="upper left", fontsize="small", frameon=False, ncols=2)
