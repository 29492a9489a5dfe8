"""Read the columns of times, from numbers or from dates."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools, Floats
from crsim_xval.data.dates import days_between, read_dates
from crsim_xval.data.labels import key, tidy
from crsim_xval.data.numerals import duration_unit, read_numbers
from crsim_xval.data.options import Options
from crsim_xval.data.placeholders import doubt_nines
from crsim_xval.data.table import Column, Table
from crsim_xval.data.ties import settle_near_ties
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

TIME, DATE = "time ", "date "  # the roles of each cause's own are "time 1", "time 2"
_PREVALENT = (
    "Who had the event before the start is not at risk of a first one: remove those "
    "rows. Emptying the cell would keep them as free of it."
)
_POSSIBLE_TIME = re.compile(r"\d+([.,]\d+)?")


@dataclass(frozen=True)
class Times:
    """The columns of times by role. Dates are `days` since the row's `start`."""

    table: Table
    days: dict[str, Floats]
    empty: dict[str, Bools]
    unknown: dict[str, Bools]  # empty, as they held a word of `missing`
    unit: str | None
    start: pd.Series | None = None

    @property
    def exit(self) -> Floats:
        return self.days["time" if self.start is None else "end"]

    @property
    def entry(self) -> Floats | None:
        return self.days.get("entry")

    def numbered(self, role: str) -> list[str]:
        """Return the roles "time 1", "time 2" or the like."""
        return [name for name in self.days if name.startswith(role)]

    def gaps(
        self, needed: Mapping[str, Bools] | None = None
    ) -> list[tuple[Column, Bools]]:
        """Return each column's gaps. Some may be `needed` in certain rows only."""
        gaps = self.empty | {
            role: rows & self.empty[role] | self.unknown[role]
            for role, rows in (needed or {}).items()
        }
        return [(self.table.columns[role], rows) for role, rows in gaps.items()]


def read_times(table: Table, options: Options) -> Times:
    """Return the times of all rows."""
    roles = [r for r in table.columns if r.startswith(("start", "end", "time", DATE))]
    roles += ["entry"] * ("entry" in table.columns)
    columns, unknown = {}, {}
    is_dated = "start" in roles  # a code such as 99 may be a real time, but no date
    for role in roles:
        columns[role], unknown[role] = emptied(table.columns[role], options, is_dated)
    if is_dated:
        return _from_dates(table, columns, unknown, options.date_format)

    values = read_numbers(table, list(columns.values()), options.decimal)
    unit = _describe(table, columns, values)
    days = dict(zip(roles, settle_near_ties(values), strict=True))
    return Times(table, days, {r: np.isnan(t) for r, t in days.items()}, unknown, unit)


def emptied(
    column: Column, options: Options, numbers_too: bool = False
) -> tuple[Column, Bools]:
    """Empty the cells that hold a word of `missing`, and say which they are."""
    words = {
        key(word)
        for word in map(tidy, options.missing or ())
        if word and (numbers_too or not _POSSIBLE_TIME.fullmatch(word))
    }
    values = column.values
    if not words:
        return column, np.zeros(len(values), dtype=bool)
    if values.dtype.kind in "iuf":
        codes = pd.to_numeric(pd.Series(list(words)), errors="coerce").dropna()
        rows = np.asarray(values.isin(codes), dtype=bool)
    else:
        codes, distinct = pd.factorize(values.astype(str))
        rows = np.array([key(tidy(v)) in words for v in distinct] + [False])[codes]
    return replace(column, values=values.mask(rows)), rows


def _describe(
    table: Table, columns: dict[str, Column], values: list[Floats]
) -> str | None:
    """Note how the times are read, and return their unit if it is known."""
    # An entry of 0 is the same in any unit, and so is an empty column.
    units = {
        duration_unit(column): column.name
        for column, times in zip(columns.values(), values, strict=True)
        if (times > 0).any()
    }
    if len(units) > 1:
        kinds = (f"{name!r} in {u or 'plain numbers'}" for u, name in units.items())
        raise InputError(
            f"The times are {' and '.join(kinds)}. Convert them to one unit."
        )
    table.notes += [f"Time is in {unit}." for unit in units if unit]
    if "entry" in columns:
        until = repr(columns["time"].name) if "time" in columns else "their first event"
        table.notes.append(
            f"Subjects are at risk from {columns['entry'].name!r} until {until}."
        )
    return next(iter(units), None)


def _from_dates(
    table: Table,
    columns: dict[str, Column],
    unknown: dict[str, Bools],
    date_format: str | None,
) -> Times:
    read = read_dates(table, list(columns.values()), date_format)
    dates = dict(zip(columns, read, strict=True))
    empty = {role: values.isna().to_numpy() for role, values in dates.items()}
    start = dates.pop("start")
    late = f", at risk from {columns['entry'].name!r}" if "entry" in columns else ""
    sooner = " or the first event" if table.numbered(DATE) else ""
    table.notes.append(
        f"Time is in days from {columns['start'].name!r} to {columns['end'].name!r}"
        f"{sooner}{late}."
    )
    days = {role: days_between(start, values) for role, values in dates.items()}
    return Times(table, days, empty, unknown, "days", start)


def doubt_missing_codes(table: Table, times: Times, missing: Iterable[object]) -> None:
    """Warn of a time that equals a code such as 999, which may be real or not."""
    exits = [days for role, days in times.days.items() if role.startswith("time")]
    if not missing:
        for column, days in zip(table.numbered("time"), exits, strict=True):
            doubt_nines(table, column, days)
    for code in filter(_POSSIBLE_TIME.fullmatch, map(tidy, missing)):
        value = float(code.replace(",", "."))
        if (rows := np.any([days == value for days in exits], axis=0)).any():
            table.warn(
                "doubtful-time",
                f"The time {code} in {table.where(rows)} counts as a real time, since "
                "it could be one. If it is unknown, empty it.",
            )


def check_times(table: Table, times: Times, rows: Bools) -> None:
    """Refuse impossible times among `rows`."""
    start = table.columns.get("start")
    negative = f"is before {start.name!r}, a negative time," if start else "is negative"
    for role, values in times.days.items():
        column = table.columns[role]
        remedy = "Give the time at which the subject was last seen, as censored."
        table.refuse(rows & np.isinf(values), column, "is infinite", remedy)
        remedy = "Correct it or, if it stands for a missing value, leave it empty."
        remedy = _PREVALENT if role.startswith((TIME, DATE)) else remedy
        table.refuse(rows & (values < 0), column, negative, remedy)
    if times.entry is None:
        return
    for role in (role for role in times.days if role != "entry"):
        table.refuse(
            rows & (times.days[role] < times.entry),
            table.columns[role],
            f"has an exit before the entry in {table.columns['entry'].name!r}",
            "Both must count from one origin. If the time is a duration, ignore the "
            f"entries with {spell(entry='')}. If the event came before entry, remove "
            "the row.",
        )
