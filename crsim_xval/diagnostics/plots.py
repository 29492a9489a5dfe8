"""The curves of the check, against what the fitted intensities imply."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from crsim_xval._arguments import one_of
from crsim_xval._arrays import Floats, Ints
from crsim_xval._plotting import (
    BLUE,
    GREEN,
    INK,
    PURPLE,
    VERMILION,
    axes_grid,
    numbers_at_risk,
    plain_label,
    round_ticks,
)
from crsim_xval._text import is_bare_code, p_phrase
from crsim_xval.data.containers import Sample, subjects_of
from crsim_xval.diagnostics.constancy import CurveTest
from crsim_xval.diagnostics.curves import number_at_risk
from crsim_xval.diagnostics.fields import CheckedCurve, Findings
from crsim_xval.diagnostics.fits import Observed
from crsim_xval.errors import InputError
from crsim_xval.estimators.constant import cumulative_incidence
from crsim_xval.messages.doors import spell

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = {
    "hazards": ("nelson_aalen", "Nelson-Aalen", "Cumulative hazard"),
    "incidences": ("aalen_johansen", "Aalen-Johansen", "Cumulative incidence"),
}
# Each family has its own dashes, so that colour is never the only cue.
_FIT_STYLES: dict[str, dict[str, Any]] = {
    "constant": {"color": INK, "linestyle": (0, (5, 2)), "linewidth": 1.5},
    "weibull": {"color": GREEN, "linestyle": (0, (1, 1)), "linewidth": 1.4},
    "gompertz": {"color": PURPLE, "linestyle": (0, (4, 1, 1, 1)), "linewidth": 1.2},
    "piecewise": {"color": VERMILION, "linestyle": (0, (2.5, 1)), "linewidth": 1.2},
}
_MOST_GROUPS = 10
_RESOLUTION = 500  # steps drawn along each axis


def plot_check(result: Findings, ax: Any, kind: str) -> NDArray[Any]:
    """Draw one panel a cause (rows) and group (columns), and return the axes."""
    one_of(kind, "kind", _KINDS)
    statuses = result.formal.statuses
    samples = subjects_of(result.data, "The plot")
    if len(samples) > _MOST_GROUPS:
        raise InputError(
            f"The plot has a column for each group, and room for {_MOST_GROUPS}, not "
            f"{len(samples):,}. Choose some with {spell('compare')}."
        )
    axes = axes_grid(ax, len(statuses), len(samples), size=(3.7, 3.2))
    end = max(float(sample.exit.max()) for sample in samples)
    ticks = round_ticks(0, end, result.data.time_unit)
    time = ", ".join(filter(None, ["Time", result.data.time_unit]))
    tops = np.zeros(len(statuses))
    for curve, test in zip(result.curves, result.formal.curves, strict=True):
        row, sample = statuses.index(test.status), samples[test.group]
        panel = axes[row, test.group]
        top = _draw_estimate(panel, result, curve, sample, kind)
        times, lines = fitted_lines(result, test, kind)
        for name, y in lines.items():
            panel.plot(times, y, label=name.capitalize(), zorder=4, **_FIT_STYLES[name])
        tops[row] = max(tops[row], top, lines["constant"][-1])
        numbers_at_risk(panel, ticks, {"": number_at_risk(sample, ticks)})
        panel.set(xlim=(0, 1.02 * end), xlabel=plain_label(time))
        _label(panel, result, curve, kind)
    # Tallest last, in case the caller's rows share their scale.
    for row in np.argsort(tops).tolist():
        for panel in axes[row]:
            panel.set_ylim(0, 1.04 * tops[row] or 1)
    return axes


def _draw_estimate(
    panel: "Axes", result: Findings, curve: CheckedCurve, sample: Sample, kind: str
) -> float:
    """Draw the steps and their band; return the height that they need."""
    field, name, _ = _KINDS[kind]
    drawn = thinned(curve.time, getattr(curve, field))
    time = np.r_[sample.entry.min(), curve.time[drawn], sample.exit.max()]
    estimate, lower, upper = (
        np.pad(np.append(0, getattr(curve, field + part)[drawn]), (0, 1), mode="edge")
        for part in ("", "_lower", "_upper")
    )
    confidence = 100 * (1 - result.settings["alpha"])
    panel.step(time, estimate, where="post", color=BLUE, label=name, zorder=3)
    panel.fill_between(
        time,
        lower,
        upper,
        step="post",
        color=BLUE,
        alpha=0.18,
        linewidth=0,
        label=f"{confidence:g}% pointwise",
    )
    # The last few at risk can blow the band up, and would flatten all else.
    return float(min(upper.max(), 1.5 * estimate.max()))


def thinned(time: Floats, value: Floats) -> Ints:
    """Choose steps to draw, so that none is off by more than 1/500 of either axis."""
    if len(time) <= 2 * _RESOLUTION:
        return np.arange(len(time))
    cells = [np.floor(a / (a[-1] or 1) * _RESOLUTION) for a in (time, value)]
    return np.append(np.flatnonzero(np.diff(cells).any(axis=0)), len(time) - 1)


def fitted_lines(
    result: Findings, test: CurveTest, kind: str
) -> tuple[Floats, dict[str, Floats]]:
    """Return times, and what each family implies then for the `kind` of curve."""
    data = result.data
    observed = Observed(subjects_of(data, "The plot")[test.group])
    time = np.linspace(observed.starts[0], observed.ends[-1], _RESOLUTION)
    if kind == "incidences":
        rates = data.events[test.group] / data.exposure[test.group]
        own, elapsed = rates[test.status - 1], observed.accrued(time)
        return time, {"constant": cumulative_incidence(own, rates.sum(), elapsed)}
    with np.errstate(over="ignore", invalid="ignore"):
        return time, {
            name: observed.accrued(time, fit.cumulative_hazard)
            for name, fit in result.fits.by_curve[test.group, test.status].items()
        }


def _label(panel: "Axes", result: Findings, curve: CheckedCurve, kind: str) -> None:
    finding = f"{curve.events:,} event{'s' * (curve.events != 1)}, "
    if math.isnan(curve.pvalue):
        finding += "not tested"
    else:
        _, text = result.formal.pvalue_texts(
            curve.pvalue, curve.adjusted_pvalue, result.settings["alpha"]
        )
        finding += f"adjusted {p_phrase(text)}"
    words = {"Cause": curve.cause, result.data.group_column or "group": curve.group}
    names = [f"{w} {name}" if is_bare_code(name) else name for w, name in words.items()]
    lines = names if len(", ".join(names)) > 34 else [", ".join(names)]
    title = [plain_label(line, width=34, max_lines=2) for line in lines]
    panel.set_title("\n".join([*title, finding]), loc="left", fontsize="medium")
    panel.set_ylabel(_KINDS[kind][2])
    panel.legend(loc="best", fontsize="x-small", frameon=False, handlelength=3)
