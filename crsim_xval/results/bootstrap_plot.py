"""Each bootstrap distribution, with the observed value."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from crsim_xval._arrays import Floats
from crsim_xval._plotting import INK, SKY, VERMILION, axes_grid, largest, plain_label
from crsim_xval._text import p_phrase
from crsim_xval.errors import InputError
from crsim_xval.inference.bootstrap import Outcome
from crsim_xval.messages.doors import spell
from crsim_xval.results.captions import cause_title, contrast_name, contrast_unit
from crsim_xval.results.fields import Findings
from crsim_xval.results.text import pvalue_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_PANELS = 12
_BINS = 45


def plot_bootstrap(result: Findings, ax: Any = None) -> NDArray[Any]:
    """Draw one panel a p-value, and return the panels as a flat array.

    Of many, those with the largest p-values are drawn, as they decide the test.
    """
    resampled = [o for o in result.outcomes if o.replicates is not None]
    if not resampled:
        raise InputError(
            "This test draws no resamples, so there is no bootstrap plot. "
            f"A test with a model takes {spell(method='bootstrap')}."
        )
    outcomes = largest(resampled, MOST_PANELS, lambda outcome: outcome.pvalue)
    panels = _panels(ax, len(outcomes))
    for panel, outcome in zip(panels, outcomes, strict=True):
        _draw(panel, result, outcome)

    omitted = None
    if len(outcomes) < len(result.outcomes):
        omitted = f"{len(outcomes)} of {len(result.outcomes):,} tests: " + (
            "those with the largest p-values"
            if len(outcomes) < len(resampled)
            else "the others are analytic"
        )
    if ax is None:
        entries = panels[0].get_legend_handles_labels()
        panels[0].figure.legend(
            *entries, loc="outside lower center", ncols=3, frameon=False, title=omitted
        )
    else:
        panels[0].legend(fontsize="small", title=omitted)
    return panels


def _panels(ax: Any, count: int) -> NDArray[Any]:
    if ax is not None:
        return axes_grid(ax, 1, count).ravel()
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    width = 5.5 if count == 1 else 7.5 / columns
    panels = axes_grid(None, rows, columns, (width, 2.1 + 0.5 / rows)).ravel()
    for spare in panels[count:]:
        spare.remove()
    return panels[:count]


def _draw(panel: "Axes", result: Findings, outcome: Outcome) -> None:
    assert outcome.replicates is not None
    name, margin, distance = _describe(result, outcome)
    observed, replicates = outcome.hypothesis.observed, outcome.replicates
    finite = replicates[np.isfinite(replicates)]
    edges = _edges(finite, observed, margin)
    counts = np.histogram(finite, edges)[0]
    panel.stairs(counts, edges, fill=True, color=SKY, label="resampled under the null")
    # An infinite value cannot be placed, so its line goes out of sight.
    panel.axvline(min(observed, 2 * edges[-1]), color=VERMILION, lw=2, label="observed")
    panel.axvline(margin, color=INK, linestyle="--", lw=1.2, label="margin")
    panel.set(xlim=(-0.02 * edges[-1], edges[-1]), ylim=(0, None), yticks=[])
    panel.spines["left"].set_visible(False)
    panel.locator_params(axis="x", nbins=4)

    evidence = p_phrase(pvalue_text(result, outcome.pvalue))
    panel.set_title(f"{name}\n{evidence}", loc="left", fontsize="medium")
    unseen = {
        "not refitted": np.isnan(replicates).sum(),
        "off the scale": np.count_nonzero(replicates > edges[-1]),
    }
    total = len(replicates)
    remarks = [f"{100 * n / total:.3g}% {why}" for why, n in unseen.items() if n]
    remarks += ["observed: infinite"] * math.isinf(observed)
    panel.set_xlabel("\n".join([distance, *remarks]), fontsize="small")


def _describe(result: Findings, outcome: Outcome) -> tuple[str, float, str]:
    """Return a test's name, and its margin and name on the statistic's scale."""
    if result.settings["combine"] == "max":
        return "All tested causes", 1.0, "Largest distance, in margins"
    analysis, estimand = result.analysis, result.analysis.estimand
    ((index, piece),) = outcome.hypothesis.divisors
    cause = next(c for c in result.causes if c.cause == analysis.data.causes[index])
    title = cause_title(cause.cause) + cause.rows()[piece][0].removeprefix(cause.cause)
    distance = f"Absolute {'log ' * estimand.is_ratio}{contrast_name(analysis)}"
    if not (estimand.is_ratio or estimand.percent):
        distance += f",\n{plain_label(contrast_unit(analysis))}"
    return plain_label(title, 26, 2), outcome.hypothesis.bound, distance


def _edges(finite: Floats, observed: float, margin: float) -> Floats:
    """Return bins from 0 that hold both lines, and all but wild replicates."""
    top = max(margin, observed if math.isfinite(observed) else 0)
    if finite.size:
        top = max(top, min(finite.max(), 2 * float(np.quantile(finite, 0.95))))
    return np.linspace(0, 1.03 * top, _BINS + 1)
