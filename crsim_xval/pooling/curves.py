"""All groups' risks over time, as numbers and as a figure."""

import math
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from crsim_xval._arrays import Floats, Ints
from crsim_xval._plotting import (
    GREY,
    INK,
    LINES,
    axes_grid,
    numbers_at_risk,
    plain_label,
    round_ticks,
)
from crsim_xval.errors import InputError
from crsim_xval.estimators.risk_sets import RiskSets
from crsim_xval.pooling.fields import Findings
from crsim_xval.results import captions
from crsim_xval.results.curves import curves_of, has_curves

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_KEY, _FIGURES = ("stratum", "group", "versus", "cause"), ("estimate", "lower", "upper")
_MOST_COLUMNS, _MOST_NAMED = 3, 8


def tidy_curves(result: Findings) -> "pd.DataFrame":
    """Return the frame that `PoolingResult.curves` describes."""
    import pandas as pd

    frames: dict[tuple[Any, ...], pd.DataFrame] = {}
    # A pair's curves end with the shorter follow-up, so the longest go first.
    for row in sorted(result.comparisons, key=lambda row: -row.follow_up):
        if not (row.test and has_curves(analysis := row.test.analysis)):
            continue
        others = row.groups[::-1] if analysis.target else (None, None)
        keys = [(row.stratum, *names) for names in zip(row.groups, others, strict=True)]
        if any((*key, c.cause) not in frames for key in keys for c in row.test.causes):
            for curves in curves_of(analysis):
                for g, key in enumerate(keys):
                    names = (*key, curves.cause)
                    columns = dict(zip(_KEY, names, strict=True), time=curves.time)
                    columns |= zip(_FIGURES, curves.risk[:, g], strict=True)
                    frame = pd.DataFrame({**columns, "at_risk": curves.at_risk[g]})
                    frames.setdefault(names, frame)
        analysis.forget()
    if not frames:
        raise InputError("The risks are not identified in any pair that was tested.")
    strata = [*dict.fromkeys(row.stratum for row in result.comparisons)]
    order = sorted(
        frames, key=lambda k: (strata.index(k[0]), result.groups.index(k[1]))
    )
    return pd.concat([frames[key] for key in order], ignore_index=True)


def curve_panels(result: Findings) -> list["pd.DataFrame"]:
    """Split the curves by subgroup and cause."""
    parts = tidy_curves(result).groupby(["stratum", "cause"], dropna=False, sort=False)
    return [part for _, part in parts]


def panel_size(result: Findings) -> tuple[float, float]:
    """Leave room for the numbers at risk."""
    return 4.4, 3.3 + 0.17 * len(result.groups) * (len(result.groups) <= _MOST_NAMED)


def plot_curves(result: Findings, ax: Any = None) -> NDArray[Any]:
    """Draw a panel for each subgroup and cause."""
    parts = curve_panels(result)
    columns = min(len({part.cause.iloc[0] for part in parts}), _MOST_COLUMNS)
    axes = axes_grid(ax, math.ceil(len(parts) / columns), columns, panel_size(result))
    for panel, part in zip(axes.flat, parts, strict=False):
        draw_panel(panel, result, part)
    for panel in axes.flat[len(parts) :]:
        panel.set_visible(False)
    return axes


def draw_panel(panel: "Axes", result: Findings, part: "pd.DataFrame") -> None:
    """Name each group if they are few; else only the reference stands out."""
    analysis, by = result.tests[0].analysis, result.settings["by"]
    stratum = part.stratum.iloc[0] if by else None
    groups, reference = result.groups, result.settings["reference"]
    is_few, handles = len(groups) <= _MOST_NAMED, {}
    start, end = part.time.min(), part.time.max()
    ticks = round_ticks(start, end, analysis.data.time_unit)
    curves = part.groupby(["group", "versus"], dropna=False)
    for (group, _), curve in sorted(curves, key=lambda c: groups.index(c[0][0])):
        name, look = result.label(group), LINES[groups.index(group) % len(LINES)]
        if group == reference:
            look = {"color": INK, "linewidth": 2, "zorder": 3}
        elif not is_few:
            name, look = "each group", {"color": GREY, "linewidth": 0.6, "alpha": 0.6}
        (handles[name],) = panel.step(
            curve.time, 100 * curve.estimate, where="post", **look
        )
    if is_few:
        numbers_at_risk(panel, ticks, _at_risk(result, stratum, ticks))
    labels = [plain_label(name, 24, 1) for name in handles]
    panel.legend(handles.values(), labels, frameon=False, fontsize="small")
    panel.set(xlim=(start, end + 0.04 * (end - start)), ylim=(0, None))
    cause = captions.cause_title(part.cause.iloc[0])
    subgroup = by and f"{by}: {stratum}"
    lines = filter(None, (cause, subgroup, captions.condition(analysis)))
    title = "\n".join(plain_label(line, 34, 2) for line in lines)
    panel.set_title(title, loc="left", fontsize="medium", weight="bold")
    panel.set_xlabel(plain_label(captions.time_title(analysis.data)))
    panel.set_ylabel(f"{captions.qualified(analysis, 'risk')}, %")


def _at_risk(result: Findings, stratum: str | None, ticks: Floats) -> dict[str, Ints]:
    samples = {
        group: sample
        for row in result.comparisons
        if row.test and row.stratum == stratum
        for group, sample in zip(
            row.groups, row.test.analysis.data.samples or (), strict=True
        )
    }
    return {
        group: RiskSets(s.entry, s.exit, ticks[0]).number_at(ticks)
        for group in result.groups
        if (s := samples.get(group))
    }
