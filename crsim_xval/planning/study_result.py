"""The result of `reproduce`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from operator import attrgetter
from statistics import fmean
from typing import TYPE_CHECKING, Any

from crsim_xval._results import Result
from crsim_xval._text import Block, Table
from crsim_xval.messages.doors import spell
from crsim_xval.planning.plots import plot_rejection_rates
from crsim_xval.planning.scenarios import (
    ALPHA,
    PUBLISHED_RUNS,
    SCENARIOS,
    Rate,
    margins_label,
)

if TYPE_CHECKING:
    import pandas as pd

MOST_ERRORS = 4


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
        return plot_rejection_rates([*self.rates, *self.figure_rates], ax)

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
        [f"{n[0]}, {n[1]}", margins_label(margins), *map(beside, cell)]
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
