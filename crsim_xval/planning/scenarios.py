"""The simulation study of Binder, Möllenhoff, Sigle and Dette (2022), as plain data."""

import csv
from dataclasses import dataclass
from importlib.resources import files

HORIZON = 90.0
ALPHA = 0.05
PUBLISHED_RUNS = 1000  # the paper does not say; its authors' scripts use this many


@dataclass(frozen=True)
class Scenario:
    """The paper's numbers for the causes that are generated, and their intensities."""

    causes: tuple[str, ...]
    intensities: tuple[tuple[float, ...], tuple[float, ...]]


SCENARIOS = {
    1: Scenario(("1", "2", "3"), ((0.001, 0.0011, 0.0004), (0.0008, 0.0017, 0.0009))),
    2: Scenario(("1", "3"), ((0.001, 0.0004), (0.0008, 0.0009))),
    3: Scenario(("1", "2"), ((0.001, 0.0011), (0.0008, 0.0017))),
    4: Scenario(("1", "2", "3"), ((0.001, 0.0011, 0.0004), (0.001, 0.0011, 0.0004))),
}


@dataclass(frozen=True)
class Cell:
    """One setting, and its published rejection rates by test: "global" or a cause."""

    table: str
    scenario: int
    n: tuple[int, int]
    margins: tuple[float, ...]
    published: dict[str, float]


# Settings that only the paper's second figure has. Its text gives two of their rates.
FIGURE_CELLS = (
    Cell("figure", 1, (300, 300), (0.00015, 0.0002, 0.0002), {"2": 0.017, "3": 0.009}),
    Cell("figure", 1, (300, 300), (0.002, 0.002, 0.002), {}),
)


def table_cells() -> list[Cell]:
    """Return the 90 cells of the level and power tables."""
    return [
        Cell(
            row["table"],
            int(row["scenario"]),
            (int(row["n1"]), int(row["n2"])),
            tuple(map(float, row["margins"].split())),
            {test: float(row[test]) for test in ("global", "1", "2", "3") if row[test]},
        )
        for row in _published("rejection_rates.csv")
    ]


def application_pvalues() -> dict[float, dict[str, str]]:
    """Return the prostate p-values as printed, by margin and cause."""
    return {float(row.pop("margin")): row for row in _published("application.csv")}


def _published(name: str) -> list[dict[str, str]]:
    text = (files(__package__) / "published" / name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))
