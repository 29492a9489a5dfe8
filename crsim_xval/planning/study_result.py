"""The result of `reproduce`: the paper's tables and figures, beside our own."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from operator import attrgetter
from statistics import fmean
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from crsim_xval._plotting import COLOURS, GREY, INK, MARKERS, axes_grid
from crsim_xval._results import Result
from crsim_xval._text import Block, Table
from crsim_xval.messages.doors import spell
from crsim_xval.planning.scenarios import ALPHA, PUBLISHED_RUNS, SCENARIOS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

MOST_ERRORS = 4
_LEVEL_MARGINS = (0.0002, 0.0006, 0.0005)
_BY_SIZE = (_LEVEL_MARGINS, (0.001,) * 3, (0.0015,) * 3)
_BY_MARGIN = ((0.00015, 0.0002, 0.0002), *_BY_SIZE, (0.002,) * 3)


@dataclass(frozen=True, kw_only=True)
class Rate:
    """One rejection rate, of the "global" test or a cause's.

    `z` is ours minus the published rate, in pooled standard errors.
    """

    table: str
    scenario: int
    n: tuple[int, int]
    margins: tuple[float, ...]
    test: str
    ours: float
    mc_error: float
    published: float | None
    z: float | None
    statsmodels: float | None


@dataclass(frozen=True, kw_only=True)
class ApplicationRow:
    """One p-value of the prostate data. The paper gives the smallest only as bounds."""

    cause: str
    margin: float
    ours: float
    published: float
    published_is_bound: bool
    same_decision: bool


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ReproductionResult(Result):
    """What `reproduce` found.

    `agree` says that all `rates`, those of the paper's tables, are within 4 pooled
    standard errors. `figure_rates` are the further ones that its second figure needs.
    """

    agree: bool
    rates: tuple[Rate, ...]
    figure_rates: tuple[Rate, ...]
    application: tuple[ApplicationRow, ...]

    def summary(self) -> "pd.DataFrame":
        """Return one row for each rate of the paper's tables."""
        import pandas as pd

        return pd.DataFrame(map(asdict, self.rates))

    def plot(self, ax: Any = None) -> Any:
        """Draw the paper's figures, against size and against margin, on 2 x 2 axes."""
        return _plot_rates([*self.rates, *self.figure_rates], ax)

    def blocks(self) -> list[Block]:
        blocks: list[Block] = []
        part = attrgetter("table", "scenario")
        for (table, scenario), rates in groupby(sorted(self.rates, key=part), part):
            title = f"{table.capitalize()}, scenario {scenario}: ours (published)"
            blocks += [title, _rate_table(list(rates))]
        return [
            *blocks,
            "Further settings of the figure against margins: ours (published)",
            _rate_table(self.figure_rates),
            "The application's p-values: ours (published); * marks another decision",
            _application_table(self.application),
            *self._against_statsmodels(),
            self._conclusion(),
        ]

    def _against_statsmodels(self) -> list[Block]:
        if not self.settings["statsmodels"]:
            return [
                f"statsmodels' test was not run; {spell(statsmodels=True)} adds it."
            ]

        def row_of(rate: Rate) -> tuple[str, str, str]:
            test = rate.test if rate.test == "global" else f"cause {rate.test}"
            return rate.table, str(rate.scenario), test

        rows = []
        for labels, group in groupby(sorted(self.rates, key=row_of), row_of):
            pairs = [(rate.ours, rate.statsmodels or 0.0) for rate in group]
            means = map(fmean, zip(*pairs, strict=True))
            rows.append([*labels, *(f"{mean:.4f}" for mean in means)])
        return [
            "Mean rates over sizes and margins, beside statsmodels' "
            "tost_poisson_2indep (score) on the same simulated data",
            Table(["table", "scenario", "test", "ours", "statsmodels"], rows, labels=3),
        ]

    def _conclusion(self) -> str:
        errors = [rate.z or 0.0 for rate in self.rates]
        near = sum(abs(z) <= MOST_ERRORS for z in errors)
        same = sum(row.same_decision for row in self.application)
        overall = [
            (max(row.ours for row in rows) < ALPHA)
            == (max(row.published for row in rows) < ALPHA)
            for rows in _by_margin(self.application)
        ]
        return (
            f"{near} of {len(errors)} simulated rates are within {MOST_ERRORS} pooled "
            f"standard errors of the published ones. Ours minus published is "
            f"{fmean(errors):+.2f} errors on average, and {max(errors, key=abs):+.2f} "
            f"at the extreme. In the application, {same} of {len(self.application)} "
            f"decisions on a cause and {sum(overall)} of {len(overall)} global ones "
            f"match. Runs a cell: {self.settings['n_simulations']:,}, against the "
            f"paper's assumed {PUBLISHED_RUNS:,}. Seed: {self.seed}."
        )


def _rate_table(rates: Sequence[Rate]) -> Table:
    def beside(rate: Rate) -> str:
        published = "n/a" if rate.published is None else f"{rate.published:.3f}"
        return f"{rate.ours:.3f} ({published})"

    rows = [
        [f"{n[0]}, {n[1]}", _margins_label(margins), *map(beside, cell)]
        for (n, margins), cell in groupby(rates, lambda rate: (rate.n, rate.margins))
    ]
    causes = [f"cause {cause}" for cause in SCENARIOS[rates[0].scenario].causes]
    return Table(["sizes", "margins x 10,000", "global", *causes], rows, labels=2)


def _by_margin(rows: Sequence[ApplicationRow]) -> list[list[ApplicationRow]]:
    return [list(group) for _, group in groupby(rows, lambda row: row.margin)]


def _application_table(application: Sequence[ApplicationRow]) -> Table:
    def cell(row: ApplicationRow) -> str:
        ours = f"{row.ours:.4f}" if row.ours >= 1e-4 else "<0.0001"
        bound = row.published_is_bound
        published = f"<{row.published:g}" if bound else f"{row.published:.3f}"
        return f"{'' if row.same_decision else '* '}{ours} ({published})"

    margins = _by_margin(application)
    return Table(
        ["margin", *(f"cause {row.cause}" for row in margins[0])],
        [[f"{rows[0].margin:g}", *map(cell, rows)] for rows in margins],
    )


def _plot_rates(every: Sequence[Rate], ax: Any) -> NDArray[Any]:
    """Draw scenario 1 against the sizes (three panels) and the margins (one)."""
    axes = axes_grid(ax, 2, 2, size=(5.4, 3.8))
    rates = [r for r in every if r.scenario == 1]
    for panel, margins in zip(axes.flat, _BY_SIZE, strict=False):
        chosen = [rate for rate in rates if rate.margins == margins]
        _draw_rates(panel, chosen, lambda rate: f"{rate.n[0]}\n{rate.n[1]}")
        title = f"{chosen[0].table.capitalize()}: margins {_margins_label(margins)}"
        panel.set(title=f"{title} per 10,000 days", xlabel="group sizes")
    axes[0, 0].set_ylim(-0.003, 0.1)

    chosen = [
        rate
        for margins in _BY_MARGIN
        for rate in rates
        if rate.margins == margins and rate.n == (300, 300)
    ]
    _draw_rates(axes[1, 1], chosen, lambda rate: _margins_label(rate.margins))
    axes[1, 1].set(title="300 subjects a group", xlabel="margins per 10,000 days")
    axes[1, 0].plot([], "o", color=GREY, fillstyle="none", label="published")
    axes[1, 0].legend(frameon=False, ncols=2, loc="center right")
    return axes


def _draw_rates(
    panel: "Axes", rates: Sequence[Rate], tick: Callable[[Rate], str]
) -> None:
    tests = dict.fromkeys(rate.test for rate in rates)
    for test, colour, marker in zip(tests, (INK, *COLOURS), f"o{MARKERS}"):  # noqa: B905
        line = [rate for rate in rates if rate.test == test]
        ticks = [tick(rate) for rate in line]
        style: dict[str, Any] = {"color": colour, "marker": marker}
        label = test if test == "global" else f"cause {test}"
        panel.plot(ticks, [r.ours for r in line], markersize=3, label=label, **style)
        published: list[Any] = [rate.published for rate in line]
        panel.plot(ticks, published, linestyle="", fillstyle="none", ms=7, **style)
    panel.axhline(ALPHA, color=GREY, linestyle="--", linewidth=1)
    panel.set(ylabel="share shown similar", ylim=(-0.03, 1.03))


def _margins_label(margins: Iterable[float]) -> str:
    """Write margins in events per 10,000 days, which keeps them short."""
    return ", ".join(f"{margin * 10_000:g}" for margin in margins)
