"""Read a column of times or counts, however its numbers are written."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd

from crsim_xval._arrays import Floats
from crsim_xval.data.labels import LITERAL, NO_VALUE, doubt_labelled
from crsim_xval.data.table import Column, Table
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1.234: one, or a thousand?
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+(?:[{mark}]\d*)?"
_DURATION = re.compile(r"(-?[\d.]+) days?(?:,? \+?(\d+):(\d\d):([\d.]+))?")
_OTHER_MARK = {".": ",", ",": "."}
_DAY = timedelta(days=1)


def decimal_mark(texts: Iterable[str], likely: str | None) -> str | None:
    """Return the decimal mark that `texts` show, or None if they do not show it."""
    doubtful, largest_whole = [], 0.0
    for text in map(str.strip, texts):
        if _EITHER_WAY.fullmatch(text):
            doubtful.append(text)
        elif text.isdecimal():
            largest_whole = max(largest_whole, float(text))
        elif marks := re.fullmatch(
            r"[-+\d\s'\u2019.,]*([.,])\d+(?:[eE][-+]?\d+)?", text
        ):
            return marks[1] if text.count(marks[1]) == 1 else _OTHER_MARK[marks[1]]
    if not (doubtful and likely and all(likely in text for text in doubtful)):
        return None
    # Beside 365 and 730, 1.095 is no fraction, whatever the file's habits.
    largest = max(abs(float(text)) for text in doubtful)
    return likely if largest_whole <= max(10 * largest, 100) else None


def read_numbers(
    table: Table, columns: Sequence[Column], decimal: str | None
) -> list[Floats]:
    """Return the columns as numbers, with NaN where a value is missing."""
    for column in columns:
        doubt_labelled(table, column)
    cells = [_cells(column) for column in columns]
    texts = (c for values in cells if values.dtype == object for c in values)
    mark = decimal or decimal_mark(
        (text for text in texts if isinstance(text, str)), table.likely_decimal
    )
    return [
        _parse(table, column, values, mark, stated=decimal is not None)
        if values.dtype == object
        else values
        for column, values in zip(columns, cells, strict=True)
    ]


def _cells(column: Column) -> np.ndarray:
    values = column.values
    if values.dtype.kind == "m":
        values = values / _DAY
    if values.dtype.kind in "iuf":
        plain = values.dtype == np.float64  # looking for NA would copy the column
        return np.asarray(values if plain else values.to_numpy(float, na_value=np.nan))
    return np.asarray(values.to_numpy(object))


def _parse(
    table: Table, column: Column, cells: np.ndarray, mark: str | None, stated: bool
) -> Floats:
    parsed = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            parsed[row] = _number(cell, mark, stated)
        except (ValueError, ArithmeticError):
            place = table.where(np.arange(len(cells)) == row)
            raise InputError(
                f"Column {column.name!r} has {str(cell)[:60]!r} in {place}, "
                f"{_fault(cell, mark, 'exposure' not in table.columns)}"
            ) from None
    return parsed


def _number(cell: object, mark: str | None, stated: bool) -> float:
    if isinstance(cell, str):
        return _from_text(cell, mark, stated)
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return math.nan
    if isinstance(cell, timedelta | np.timedelta64):
        return float(pd.Timedelta(cell) / _DAY)
    if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool):
        return float(cell)
    raise ValueError(cell)


def _from_text(text: str, mark: str | None, stated: bool) -> float:
    if "_" not in text and (mark == "." or "." not in text):
        try:
            return float(text.replace(",", ".") if mark == "," else text)
        except ValueError:
            pass
    # NFKC turns full-width digits and the narrow spaces between thousands into ASCII.
    text = unicodedata.normalize("NFKC", text.removesuffix(LITERAL)).strip()
    text = text.replace("\u2212", "-")
    if text.casefold() in NO_VALUE:
        return math.nan
    if duration := _DURATION.fullmatch(text):  # as pandas and R write durations
        days, hours, minutes, seconds = map(float, duration.groups("0"))
        return days + (hours * 3600 + minutes * 60 + seconds) / 86_400

    mark, doubtful = mark or ".", not stated and _EITHER_WAY.fullmatch(text)
    group = _OTHER_MARK[mark]
    if re.fullmatch(_GROUPED.format(group=group, mark=mark), text):
        text = re.sub(f"[{group} '\u2019]", "", text)
    if doubtful or group in text or "_" in text:
        raise ValueError(text)
    return float(text.replace(mark, "."))


def _fault(cell: object, mark: str | None, may_be_missing: bool) -> str:
    text = str(cell).strip()
    if isinstance(cell, date) or re.match(r"\d+([-/.])\w+\1\d+", text):
        return f"a date, not a number. Dates go in {spell('start')} and {spell('end')}."
    if _EITHER_WAY.fullmatch(text):
        return (
            "where the mark could be a decimal or a thousands separator. Name the "
            f"decimal mark with {spell(decimal='.')} or {spell(decimal=',')}"
        )
    if mark and re.fullmatch(r"[-+]?\d[\d.,]*", text):
        return (
            f"which does not fit the decimal mark {mark!r}. Write all numbers alike, "
            f"or set {spell('decimal')}."
        )
    remedy = "Correct it, or remove a row of units or totals."
    if may_be_missing and not re.search(r"\d", text):
        remedy = f"{if_missing(text)} Otherwise correct it, or remove a row of units."
    return f"which is not a number. {remedy}"


def if_missing(word: str) -> str:
    """Advise on a word among numbers."""
    return f"If it means missing, give {spell(missing=word, drop_missing=True)}."


def duration_unit(column: Column) -> str | None:
    """Return the unit of a column of durations, or None for plain numbers."""
    first = column.values.iloc[:100].dropna().iloc[:1]
    if any(isinstance(v, timedelta) or _DURATION.fullmatch(str(v)) for v in first):
        return "days"
    return column.unit
