"""Notice dates and times that stand for "unknown" or "not yet"."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from crsim_xval._arrays import Bools, Floats
from crsim_xval.data.table import Column, Table, quoted
from crsim_xval.messages.doors import spell

# Day 0 of Excel, SQL Server, SAS and Stata, and Unix; and the usual "not yet".
_USUAL = ("1899-12-30", "1899-12-31", "1900-01-01", "1960-01-01", "1970-01-01")
_USUAL_DAYS = np.array([*_USUAL, "2099-12-31"], "datetime64[D]").astype(int)
_YEAR = 365


def refuse_placeholders(table: Table, column: Column, rows: Bools) -> None:
    """Refuse dates in years that no study reaches."""
    table.refuse(rows, column, "seems to have a placeholder", _remedy(table, column))


def doubt_dates(
    table: Table, columns: Sequence[Column], dates: list[pd.Series]
) -> None:
    """Warn of dates far from all others, and of a lone day 0 of some program."""
    days = [np.asarray(d.values, "datetime64[D]").astype(np.int64) for d in dates]
    distinct = [
        np.sort(pd.unique(n[d.notna()])) for n, d in zip(days, dates, strict=True)
    ]
    if not len(pooled := np.unique(np.concatenate(distinct))):
        return
    low, high = np.quantile(pooled, [0.2, 0.8], method="nearest")
    reach = max(20 * _YEAR, 3 * (high - low))
    for column, numbers, own in zip(columns, days, distinct, strict=True):
        is_odd = (own < low - reach) | (own > high + reach)
        if len(own) > 1:
            gaps = np.diff(own, prepend=-np.inf, append=np.inf)
            is_lone = np.minimum(gaps[:-1], gaps[1:]) > 5 * _YEAR
            is_odd |= is_lone & np.isin(own, _USUAL_DAYS)
        _doubt(table, column, np.isin(numbers, own[is_odd]))


def doubt_nines(table: Table, column: Column, times: Floats) -> None:
    """Warn of a last time such as 9999 that is over twice any other."""
    last = np.fmax.reduce(times)
    if re.fullmatch(r"9{3,}(\.9+)?", f"{last:.15g}"):
        others = times[times < last]
        _doubt(table, column, (times == last) & (0 < 2 * others.max(initial=0) < last))


def _doubt(table: Table, column: Column, rows: Bools) -> None:
    if rows.any() and not column.value_labels:  # which have their own warning
        table.warn(
            "doubtful-time",
            f"Column {column.name!r} seems to have a placeholder in "
            f"{table.where(rows)}, such as {quoted(column.values[rows].head(1))}, "
            f"which counts as real. {_remedy(table, column)}",
        )


def _remedy(table: Table, column: Column) -> str:
    if column.name in [c.name for c in table.numbered("date ")]:
        return "Empty it if there was no event. If the date is unknown, remove the row."
    return (
        f"If it means unknown, empty it and give {spell(drop_missing=True)}. If it "
        "means that follow-up goes on, write when the subject was last seen: dropping "
        "those rows would raise the risks."
    )
