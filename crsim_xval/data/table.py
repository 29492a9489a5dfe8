"""What every reader is asked for, and the table that it hands to validation."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools, Ints
from crsim_xval._results import Notice
from crsim_xval._text import listing
from crsim_xval.data.limits import check_rows
from crsim_xval.errors import InputError, MissingDependencyError
from crsim_xval.messages.doors import spell

T = TypeVar("T")

EVENT = "event "  # the roles of the causes' columns are "event 1", "event 2", ...
ADJUST = "adjust "

# From a header to the position of each role's column, such as {"time": 0, ...}.
Chooser = Callable[[Sequence[str]], dict[str, int]]


class NoSuchColumnError(InputError):
    """A wanted column is absent, so this may be the wrong line or sheet."""


@dataclass(frozen=True)
class Request:
    """Which columns to read, and what the user says about the file."""

    choose: Chooser
    encoding: str | None = None
    sep: str | None = None
    sheet: str | None = None
    decimal: str | None = None

    def allow(self, source: str, *options: str) -> None:
        """Refuse the file options, other than `options`, that `source` would ignore."""
        for option in ("encoding", "sep", "sheet"):
            if option not in options and getattr(self, option) is not None:
                raise InputError(
                    f"{spell(option)} does not apply to {source}. Leave it out."
                )


@dataclass(frozen=True)
class Column:
    """A column as stored. `value_labels` name its codes; `unit` is a duration's."""

    name: str
    values: pd.Series
    value_labels: Mapping[Any, str] = field(default_factory=dict)
    unit: str | None = None

    @property
    def plain_name(self) -> str:
        """The name for advice, which matches without its odd spaces and breaks."""
        return " ".join(self.name.split())

    def take(self, rows: Bools) -> "Column":
        """Keep `rows`, of as many as the column has."""
        return replace(self, values=self.values[rows[: len(self.values)]])


@dataclass
class Table:
    """The chosen columns by role, and what was noticed while reading them."""

    columns: dict[str, Column]
    lines: Sequence[int] | None = None  # where each row stands in a file of cells
    line_word: str = "line"
    likely_decimal: str | None = "."  # how to read 1.234 when no other value tells
    missing_words: set[str] = field(default_factory=set)  # such as NA, among labels
    notes: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    risk_warnings: list[Notice] = field(default_factory=list)
    header: Sequence[str] = ()
    unused: Sequence[Column] = ()  # of a long table, perhaps only their first rows
    kept: Ints | None = None  # the rows as read that remain after `take`

    def __post_init__(self) -> None:
        check_rows(len(self))

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())).values)

    def numbered(self, role: str) -> list[Column]:
        """Return the columns of the roles "event 1", "event 2" or the like."""
        return [c for name, c in self.columns.items() if name.startswith(role)]

    def take(self, rows: Bools) -> "Table":
        """Keep `rows`, which keep their numbers in messages."""
        return replace(
            self,
            columns={role: column.take(rows) for role, column in self.columns.items()},
            unused=[column.take(rows) for column in self.unused],
            kept=np.flatnonzero(rows) if self.kept is None else self.kept[rows],
        )

    def warn(self, code: str, message: str) -> None:
        """Record a doubt."""
        self.warnings.append(Notice(code, message))

    def where(self, rows: Bools) -> str:
        """Name the first few of `rows` as the user finds them: ``lines 4 and 9``."""
        found = np.flatnonzero(rows) if self.kept is None else self.kept[rows]
        numbers = [
            str(row + 1 if self.lines is None else self.lines[row]) for row in found[:8]
        ]
        more = [f"{len(found) - 8:,} more"] if len(found) > 8 else []
        places = f"{'s' if len(found) > 1 else ''} {listing(numbers + more)}"
        if self.lines is None:
            return f"row{places} (counting from 1)"
        return self.line_word + places

    def refuse(self, rows: Bools, column: Column, fault: str, remedy: str) -> None:
        """If there are any `rows`, say that `column` `fault` there."""
        if rows.any():
            value = quoted([column.values.iloc[int(rows.argmax())]])
            raise InputError(
                f"Column {column.name!r} {fault} in {self.where(rows)}, such as "
                f"{value}. {remedy}"
            )


def quoted(values: Iterable[object], limit: int = 12) -> str:
    """List values for a message, the long ones and a long list cut short."""
    texts = [str(value) for value in values]
    shown = [repr(text if len(text) < 60 else text[:56] + "...") for text in texts]
    more = [f"{len(shown) - limit:,} more"] if len(shown) > limit else []
    return listing(shown[:limit] + more or ["nothing"])


def folded(text: str) -> str:
    """Reduce text to what is left without letter case, spaces and invisible marks."""
    letters = unicodedata.normalize("NFKC", text).casefold()
    return "".join(c for c in letters if c.isprintable() and c != " ")


class Header:
    """Column names, looked up in any letter case and spacing."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = [name.strip() for name in names]
        self._keys = [self._key(name) for name in names]

    @staticmethod
    def _key(name: str) -> str:
        return re.sub(r"[_.]", "", folded(name))  # R turns spaces into dots

    def __contains__(self, name: str) -> bool:
        return self._key(name) in self._keys

    def first(self, *names: str) -> int | None:
        """Return the position of the first of `names` that is there."""
        found = (self._keys.index(self._key(name)) for name in names if name in self)
        return next(found, None)

    def find(self, given: str | None, default: str, option: str, hint: str = "") -> int:
        """Return the position of the column `given`, or else of `default`."""
        name = default if given is None else given
        if given is not None and self.names.count(given) == 1:
            return self.names.index(given)
        wanted = self._key(name)
        found = [position for position, key in enumerate(self._keys) if key == wanted]
        if not found:
            raise NoSuchColumnError(
                f"There is no column {name!r}. The columns are "
                f"{quoted(filter(None, self.names), 40)}. "
                f"Name the right one with {spell(option)}{hint}."
            )
        if len(found) > 1:
            raise InputError(
                f"{len(found)} columns could be {name!r}: "
                f"{quoted(self.names[position] for position in found)}. Rename all but "
                f"one or, if they differ, give the exact name with {spell(option)}."
            )
        return found[0]

    def find_all(self, names: Iterable[str], role: str, option: str) -> dict[str, int]:
        """Return the positions of `names`, for roles such as "event 1", "event 2"."""
        return {
            f"{role}{n}": self.find(name, "", option) for n, name in enumerate(names, 1)
        }


def pick_sheet(
    sheets: Mapping[str, T], read: Callable[[T], Table], wanted: str | None, kind: str
) -> Table:
    """Read the sheet asked for, or else the only one that has the wanted columns."""
    if wanted is not None:
        matches = [name for name in sheets if folded(name) == folded(wanted)]
        if wanted not in sheets and len(matches) != 1:
            raise InputError(
                f"There is no {kind} {wanted!r}. The file holds {quoted(sheets)}. "
                f"Name one with {spell('sheet')}."
            )
        return read(sheets[wanted if wanted in sheets else matches[0]])
    if len(sheets) == 1:
        return read(*sheets.values())

    tables: dict[str, Table | InputError] = {}
    for name, sheet in sheets.items():
        try:
            tables[name] = read(sheet)
        except NoSuchColumnError:
            continue
        except InputError as fault:
            tables[name] = fault
    if len(tables) != 1:
        raise InputError(
            f"{'More than one' if tables else 'No'} {kind} has the wanted columns. "
            f"Choose among {quoted(tables or sheets)} with {spell('sheet')}."
        )
    ((name, table),) = tables.items()
    if isinstance(table, InputError):
        raise InputError(f"In {kind} {name!r}: {table}")
    table.notes.append(f"The data are from the {kind} {name!r}.")
    return table


def optional_library(name: str, purpose: str) -> Any:
    """Import a library of the ``formats`` extra."""
    try:
        return import_module(name)
    except ImportError as error:
        raise MissingDependencyError(
            f"Reading {purpose} needs the package {name.partition('.')[0]}. In the "
            "folder of crsim-xval's source, run: python -m pip install '.[formats]'"
        ) from error
