"""Read each subject's entry and exit, from numbers or from dates."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from crsim_xval._arrays import Bools, Floats
from crsim_xval.data.dates import days_between, read_dates
from crsim_xval.data.labels import tidy
from crsim_xval.data.numerals import duration_unit, read_numbers
from crsim_xval.data.table import Column, Table
from crsim_xval.errors import InputError


@dataclass(frozen=True)
class Times:
    """Exits, and entries if there are any, with each column's missing rows."""

    exit: Floats
    entry: Floats | None
    gaps: list[tuple[Column, Bools]]


def read_times(table: Table, decimal: str | None, date_format: str | None) -> Times:
    """Return the times of all rows. Dates become days since the start."""
    if "start" in table.columns:
        return _from_dates(table, date_format)
    columns = [table.columns[r] for r in ("time", "entry") if r in table.columns]
    values = read_numbers(table, columns, decimal)
    # An entry of 0 is the same in any unit.
    units = [duration_unit(c) for c, v in zip(columns, values, strict=True) if v.any()]
    if len(set(units)) > 1:
        raise InputError(
            f"The exit is in {units[0] or 'plain numbers'} and the entry in "
            f"{units[1] or 'plain numbers'}. Convert them to one unit."
        )
    table.notes += [f"Time is in {unit}." for unit in set(units) if unit]
    if len(columns) > 1:
        table.notes.append(
            f"Subjects are at risk from {columns[1].name!r} until {columns[0].name!r}."
        )
    gaps = [(c, np.isnan(times)) for c, times in zip(columns, values, strict=True)]
    return Times(values[0], values[1] if len(values) > 1 else None, gaps)


def _from_dates(table: Table, date_format: str | None) -> Times:
    roles = [role for role in ("start", "end", "entry") if role in table.columns]
    columns = [table.columns[role] for role in roles]
    start, *later = dates = read_dates(table, columns, date_format)
    days = [days_between(start, date) for date in later]
    late = f", at risk from {columns[2].name!r}" if len(columns) > 2 else ""
    table.notes.append(
        f"Time is in days from {columns[0].name!r} to {columns[1].name!r}{late}."
    )
    gaps = [(c, d.isna().to_numpy()) for c, d in zip(columns, dates, strict=True)]
    return Times(days[0], days[1] if len(days) > 1 else None, gaps)


def doubt_missing_codes(table: Table, times: Times, missing: Iterable[object]) -> None:
    """Warn of a time that equals a code such as 999, which may be real or not."""
    for code in filter(str.isdecimal, map(tidy, missing)):
        if "time" in table.columns and (rows := times.exit == float(code)).any():
            table.warn(
                "doubtful-time",
                f"The time {code} in {table.where(rows)} counts as a real time, since "
                "--missing applies to statuses and groups. If it is unknown, empty it.",
            )


def check_times(table: Table, times: Times, rows: Bools) -> None:
    """Refuse impossible times among `rows`."""
    start = table.columns.get("start")
    last = table.columns["end" if start else "time"]
    negative = f"is before {start.name!r}, a negative time," if start else "is negative"
    for column, values in (
        (last, times.exit),
        (table.columns.get("entry"), times.entry),
    ):
        if column is None or values is None:
            continue
        remedy = "Give the time at which the subject was last seen, as censored."
        table.refuse(rows & np.isinf(values), column, "is infinite", remedy)
        remedy = "Correct it or, if it stands for a missing value, leave it empty."
        table.refuse(rows & (values < 0), column, negative, remedy)
    if times.entry is not None:
        table.refuse(
            rows & (times.exit < times.entry),
            last,
            f"has an exit before the entry in {table.columns['entry'].name!r}",
            "Both must count from one origin. If the time is a duration, ignore the "
            "entries with --entry ''.",
        )
