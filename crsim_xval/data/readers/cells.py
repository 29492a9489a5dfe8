"""Find the table in rows of cells, whether from a text file or a worksheet."""

import re
import sys
from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import pandas as pd

from crsim_xval.data.limits import FIRST_ROWS
from crsim_xval.data.readers.selection import Selection
from crsim_xval.data.table import Chooser, Column, NoSuchColumnError, Table, quoted
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

HEADER_SEARCH = 100  # rows

_NUMBER_OR_DATE = re.compile(r"\s*\d[\d.,/: -]*")


@dataclass(frozen=True)
class Heading:
    """The header row: its index, its names and the positions of the chosen columns."""

    index: int
    names: Sequence[str]
    positions: dict[str, int]

    @property
    def numbers(self) -> list[int]:
        """The positions of the columns that hold numbers."""
        return self.having("time", "entry", "weights", "frequency")

    def having(self, *roles: str) -> list[int]:
        """Return the positions of the columns with these roles, numbered or not."""
        return [at for role, at in self.positions.items() if role.startswith(roles)]

    def select(self, head: Sequence[Sequence[Any]]) -> Selection:
        """Decide, from the first rows, which columns to read."""

        def first_rows(position: int) -> pd.Series:
            return pd.Series([row[position] for row in head], dtype=object)

        return Selection(self.names, self.positions, first_rows)

    def fits(self, row: Sequence[Any]) -> bool:
        """Tell whether `row` looks like a subject."""
        if len(row) != len(self.names):
            return False
        return all(
            _NUMBER_OR_DATE.fullmatch(str(row[position]))
            if role in ("time", "end", "exposure")
            else not is_blank([row[position]])
            for role, position in self.positions.items()
        )


def is_blank(row: Iterable[Any]) -> bool:
    """Tell whether all cells are empty."""
    return not "".join(map(str, row)).strip()


def find_heading(rows: Sequence[Sequence[Any]], choose: Chooser) -> Heading | None:
    """Return the first row that has the wanted column names."""
    for index, row in enumerate(rows):
        names = [str(cell).strip() for cell in row]
        try:
            heading = Heading(index, names, choose(names))
        except NoSuchColumnError:
            continue
        if any(map(heading.fits, rows[:index])):
            raise InputError(
                f"There are data above the column names in line {index + 1}. "
                "Move the names to the top."
            )
        return heading
    return None


def likely_header(readings: Iterable[Sequence[Sequence[Any]]]) -> list[str]:
    """Guess the header, for an error, from the same rows split in several ways."""
    best: tuple[int, list[str]] = (0, [])
    for rows in readings:
        filled = [[str(cell) for cell in row if not is_blank([cell])] for row in rows]
        widths = Counter(len(row) for row in filled if len(row) > 1)
        for width, count in widths.most_common(1):
            # R leaves the row names' column without a name.
            header = next(row for row in filled if len(row) >= max(width - 1, 2))
            full = next(row for row in filled if len(row) >= width)
            if not any(map(_NUMBER_OR_DATE.fullmatch, full)):
                header = full
            score = count * (1 + (len(header) >= width))
            best = max(best, (score, header), key=lambda scored: scored[0])
        if not best[1] and any(filled):
            best = (0, next(filter(None, filled)))
    return best[1]


def collect(
    rows: Iterable[tuple[int, Sequence[Any]]], heading: Heading, line_word: str = "line"
) -> Table:
    """Gather the chosen columns from numbered rows of the header's width."""
    rows = iter(rows)
    head = list(islice(rows, FIRST_ROWS))
    selection = heading.select([row for _, row in head])
    varied = {*heading.numbers, *selection.keys, *heading.having("id", "cluster")}
    lines = array("q")
    cells: dict[int, list[Any]] = {position: [] for position in selection.wanted}
    stores = [(cells[at].append, at, at in varied) for at in cells]
    for line, row in chain(head, rows):
        lines.append(line)
        for store, position, is_varied in stores:
            cell = row[position]
            # Sharing the few labels saves most of a long file's memory.
            store(cell if is_varied or type(cell) is not str else sys.intern(cell))

    def column(at: int) -> Column:
        return Column(heading.names[at], pd.Series(cells.pop(at), dtype=object))

    table = selection.table(column, lines=lines, line_word=line_word)
    return _without_repeated_headers(replace(table, likely_decimal=None))


def _without_repeated_headers(table: Table) -> Table:
    """Drop the copies of the header that joining files leaves behind."""
    is_name = [
        column.values.isin([column.name, f" {column.name}", f"{column.name} "])
        for column in table.columns.values()
    ]
    repeated = pd.concat(is_name, axis=1).all(axis=1).to_numpy()
    if not repeated.any():
        return table
    table.notes.append(f"The repeated header in {table.where(repeated)} was skipped.")
    return table.take(~repeated)


def wrong_width(line: int, row: Sequence[str], width: int) -> InputError:
    """Explain a row whose cells cannot be matched to the columns."""
    remedy = (
        "Complete the line or remove it."
        if len(row) < width
        else "Put quotes around any value that holds the separator, such as a number "
        f"with a decimal comma, or set {spell('sep')}."
    )
    return InputError(
        f"Expected {width} fields in line {line}, but found {len(row)}: "
        f"{quoted(row)}. {remedy}"
    )
