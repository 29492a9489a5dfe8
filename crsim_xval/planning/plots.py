"""Power curves, and the paper's two figures of rejection rates."""

from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from crsim_xval._plotting import COLOURS, GREY, INK, axes_grid
from crsim_xval.planning.plan import PowerPoint
from crsim_xval.planning.scenarios import ALPHA, Rate, margins_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "s^Dv<"
_LEVEL_MARGINS = (0.0002, 0.0006, 0.0005)
_BY_SIZE = (_LEVEL_MARGINS, (0.001,) * 3, (0.0015,) * 3)
_BY_MARGIN = ((0.00015, 0.0002, 0.0002), *_BY_SIZE, (0.002,) * 3)


def plot_power_curve(
    curve: Sequence[PowerPoint],
    n: tuple[int, int],
    settings: Mapping[str, Any],
    is_level: bool,
    ax: Any = None,
) -> "Axes":
    """Draw the power against the total size, with bars of two Monte Carlo errors."""
    panel: Axes = axes_grid(ax, size=(7.0, 4.2))[0, 0]
    totals = [sum(point.n) for point in curve]
    powers, errors = zip(*((p.power, 2 * p.mc_error) for p in curve), strict=True)
    style: dict[str, Any] = {"color": INK, "marker": "o", "markersize": 4}
    label = "all tested causes"
    panel.errorbar(totals, powers, errors, capsize=2, label=label, zorder=3, **style)
    names = list(curve[0].by_cause) if len(curve[0].by_cause) > 1 else []
    for name, colour, marker in zip(names, cycle(COLOURS), cycle(_MARKERS)):
        rates = [point.by_cause[name] for point in curve]
        style |= {"color": colour, "marker": marker}
        panel.plot(totals, rates, linewidth=1, label=f"cause {name}", **style)

    goal = "power" if "power" in settings else "alpha"
    line = settings[goal]
    panel.axhline(line, color=GREY, linestyle="--", label=f"{goal} = {line:g}")
    sizes = f"n = {n[0]:,} + {n[1]:,}"
    panel.axvline(sum(n), color=GREY, linestyle=":", label=sizes)
    panel.set(xlabel="subjects in both groups", ylabel="chance of showing similarity")
    panel.set_ylim(0, None if is_level else 1.02)
    ncols = 1 + len(names) // 14
    panel.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), ncols=ncols)
    return panel


def plot_rejection_rates(every: Sequence[Rate], ax: Any = None) -> NDArray[Any]:
    """Draw scenario 1 against the sizes (three panels) and the margins (one)."""
    axes = axes_grid(ax, 2, 2, size=(5.4, 3.8))
    rates = [r for r in every if r.scenario == 1]
    for panel, margins in zip(axes.flat, _BY_SIZE, strict=False):
        chosen = [rate for rate in rates if rate.margins == margins]
        _draw_rates(panel, chosen, lambda rate: f"{rate.n[0]}\n{rate.n[1]}")
        title = f"{chosen[0].table.capitalize()}: margins {margins_label(margins)}"
        panel.set(title=f"{title} per 10,000 days", xlabel="group sizes")
    axes[0, 0].set_ylim(-0.003, 0.1)

    chosen = [
        rate
        for margins in _BY_MARGIN
        for rate in rates
        if rate.margins == margins and rate.n == (300, 300)
    ]
    _draw_rates(axes[1, 1], chosen, lambda rate: margins_label(rate.margins))
    axes[1, 1].set(title="300 subjects a group", xlabel="margins per 10,000 days")
    axes[1, 0].plot([], "o", color=GREY, fillstyle="none", label="published")
    axes[1, 0].legend(frameon=False, ncols=2, loc="center right")
    return axes


def _draw_rates(
    panel: "Axes", rates: Sequence[Rate], tick: Callable[[Rate], str]
) -> None:
    tests = dict.fromkeys(rate.test for rate in rates)
    for test, colour, marker in zip(tests, (INK, *COLOURS), f"o{_MARKERS}"):  # noqa: B905
        line = [rate for rate in rates if rate.test == test]
        ticks = [tick(rate) for rate in line]
        style: dict[str, Any] = {"color": colour, "marker": marker}
        label = test if test == "global" else f"cause {test}"
        panel.plot(ticks, [r.ours for r in line], markersize=3, label=label, **style)
        published: list[Any] = [rate.published for rate in line]
        panel.plot(ticks, published, linestyle="", fillstyle="none", ms=7, **style)
    panel.axhline(ALPHA, color=GREY, linestyle="--", linewidth=1)
    panel.set(ylabel="share shown similar", ylim=(-0.03, 1.03))
