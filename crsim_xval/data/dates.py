"""Read columns of dates, never guessing between day and month."""

import calendar
import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from crsim_xval._arrays import Floats
from crsim_xval.data.labels import NO_VALUE, doubt_labelled, tidy
from crsim_xval.data.placeholders import doubt_dates, refuse_placeholders
from crsim_xval.data.table import Column, Table
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

DATE_TEXT = re.compile(
    r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{2,4}([T ].*)?|\d\d[A-Za-z]{3}\d{2,4}"
)
_EARLIEST = pd.Timestamp("1800-01-01", tz="UTC")
_LATEST = pd.Timestamp("2200-01-01", tz="UTC")  # 9999-12-31 stands for "not yet"
_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d.*)?"
_FAR_YEAR = r"(?<![\d:+])(?!18|19|20|21)\d{4}(?![\d:])"
_ZONE = r"(?<=:\d\d)(\.\d+)? ?(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)$"
_CLOCK = re.compile(r"(.*?)[ T:,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)?", re.I)
_ORDERS = (
    *("%d %m %Y", "%m %d %Y", "%Y %m %d", "%d %b %Y", "%b %d %Y", "%Y %b %d"),
    *("%d %m %y", "%m %d %y", "%y %m %d", "%d %b %y", "%b %d %y"),
    *("%Y%m%d", "%d%m%Y", "%m%d%Y"),
)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905


def read_dates(
    table: Table, columns: Sequence[Column], date_format: str | None
) -> list[pd.Series]:
    """Return the columns as instants, with NaT where a value is missing."""
    for column in columns:
        doubt_labelled(table, column)
    if all(_needs_no_reading(column.values) for column in columns):
        dates = [column.values.reset_index(drop=True) for column in columns]
    else:
        dates = _from_texts(table, columns, date_format)
    doubt_dates(table, columns, dates)
    return dates


def _from_texts(
    table: Table, columns: Sequence[Column], date_format: str | None
) -> list[pd.Series]:
    parts = [_distinct_texts(table, column, date_format) for column in columns]
    texts = pd.concat([distinct for _, distinct in parts]).drop_duplicates()
    texts = texts[~texts.str.casefold().isin(NO_VALUE)]
    texts.index = pd.Index(texts)

    is_iso = texts.str.fullmatch(_ISO)
    if date_format is None:
        instants = [_from_iso(texts[is_iso]), _from_any_order(table, texts[~is_iso])]
    else:
        stated = _from_format(texts, date_format)
        left = is_iso & stated.isna()
        instants = [stated[~left], _from_iso(texts[left])]
    lookup = pd.concat([part.dt.as_unit("us") for part in instants])
    lookup = lookup.where(lookup.between(_EARLIEST, _LATEST))

    dates = []
    for column, (codes, distinct) in zip(columns, parts, strict=True):
        found = lookup.reindex(distinct)
        unread = found.isna().to_numpy() & distinct.isin(texts).to_numpy()
        remedy = (
            f"{_give_format()}, or 'days' for day numbers as in Excel; or correct the "
            f"value. Times of entry and exit go in {spell('entry')} and "
            f"{spell('time')}."
        )
        is_far = unread & distinct.str.fullmatch(DATE_TEXT)
        is_far &= distinct.str.contains(_FAR_YEAR)
        refuse_placeholders(table, column, np.append(is_far, False)[codes])
        rows = np.append(unread, False)[codes]
        table.refuse(rows, column, "has no readable date from 1800 to 2199", remedy)
        dates.append(pd.Series(found.array.take(codes, allow_fill=True)))
    return dates


def days_between(start: pd.Series, end: pd.Series) -> Floats:
    """Return the time elapsed, in days."""
    return np.asarray((end - start) / np.timedelta64(1, "D"), dtype=float)


def _needs_no_reading(values: pd.Series) -> bool:
    if not pd.api.types.is_datetime64_dtype(values):
        return False
    limits = _EARLIEST.tz_localize(None), _LATEST.tz_localize(None)
    return bool((values.between(*limits) | values.isna()).all())


def _distinct_texts(
    table: Table, column: Column, date_format: str | None
) -> tuple[np.ndarray, pd.Series]:
    """Return each row's index among the column's distinct values, and those as text."""
    values = column.values
    try:
        codes, distinct = pd.factorize(values)
    except (TypeError, NotImplementedError):
        codes, distinct = pd.factorize(values.astype(str))
    written = [v.isoformat() if isinstance(v, date) else tidy(v) for v in distinct]
    texts = pd.Series(written, dtype=object)
    iso = texts.str.fullmatch(_ISO).to_numpy(bool)
    other = ~iso & texts.str.contains(r"\d").to_numpy(bool)
    if iso.any() and date_format is None:
        # A spreadsheet converts the dates that it can, and may swap day and month.
        rows = np.append(other, False)[codes]
        table.refuse(
            rows, column, "changes its way of writing dates", f"{_give_format()}."
        )
    return codes, texts


def _from_iso(texts: pd.Series) -> pd.Series:
    local = texts.str.replace(_ZONE, r"\1", regex=True)
    zoned = local != texts
    if local.str.fullmatch(r".{10}(.00:00[:0.]*)?").all():
        texts = local  # calendar dates: summer time must not take an hour off
    elif zoned.any() and not zoned.all():
        raise InputError(
            f"{texts[zoned].iloc[0]!r} has a time zone and {texts[~zoned].iloc[0]!r} "
            "has none, so the time between them is unknown. Give all a zone, or none."
        )
    return pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)


def _from_format(texts: pd.Series, date_format: str) -> pd.Series:
    if date_format == "days":
        days = pd.to_numeric(texts, errors="coerce")
        days = days.where(days.between(-36_000, 100_000))
        # Only differences matter, so Excel's origin serves R's and Stata's too.
        return pd.Timestamp("1899-12-30", tz="UTC") + pd.to_timedelta(days, unit="D")
    if not re.search("%[Yy]", date_format):
        raise InputError(
            f"{spell('date_format')} {date_format!r} has no year. {_give_format()}."
        )
    try:
        dated = texts.where(texts.str.contains(r"\d"))  # pandas would accept "today"
        return pd.to_datetime(dated, format=date_format, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise InputError(
            f"{spell('date_format')} is not valid: {error}. {_give_format()}."
        ) from error


def _from_any_order(table: Table, texts: pd.Series) -> pd.Series:
    """Try each order of day, month and year. Only one may fit all the dates."""
    split = [_split_clock(text) for text in texts]
    days = pd.Series([day for day, _ in split], index=texts.index, dtype=object)
    clock = pd.to_timedelta([seconds for _, seconds in split], unit="s")

    readings = {order: _from_format(days, order) for order in _ORDERS}
    fitting = {o: r.between(_EARLIEST, _LATEST).sum() for o, r in readings.items()}
    best = max(fitting, key=fitting.__getitem__)
    if len(texts) and fitting[best] == len(texts):
        for order in (order for order in _ORDERS if fitting[order] == len(texts)):
            differs = readings[order] != readings[best]
            if differs.any():
                text = differs.idxmax()
                raise InputError(
                    f"The dates are ambiguous: {text!r} could be "
                    f"{readings[best][text]:%d %B %Y} or "
                    f"{readings[order][text]:%d %B %Y}. {_give_format()}."
                )
        example = f"{texts.iloc[0]!r} is {readings[best].iloc[0]:%d %B %Y}"
        table.notes.append(f"The date {example}.")
        if "%y" in best:
            message = "Two-digit years are read as 1969 to 2068."
            table.warn("two-digit-years", f"{message} Write out any other in full.")
    return readings[best] + clock


def _split_clock(text: str) -> tuple[str, float]:
    """Return the date as words between spaces, and the seconds since midnight."""
    seconds = 0.0
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, rest = (float(part or 0) for part in clock.group(2, 3, 4))
        if clock[5] and hours <= 12:
            hours = hours % 12 + 12 * (clock[5].upper() == "PM")
        if hours < 24 and minutes < 60 and rest < 61:
            text, seconds = clock[1], hours * 3600 + minutes * 60 + rest
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日년월일]", " ", text)
    words = re.findall(r"\d+|[A-Za-z]+|[^-/., ]", text)
    day = " ".join(_as_month(word[:3]) if word.isalpha() else word for word in words)
    # pandas would read 43881, a spreadsheet's day number, as digits of a date.
    return ("" if day.isdecimal() and len(day) != 8 else day), seconds


def _as_month(word: str) -> str:
    """Spell an English month as %b wants it in a locale that R or the host has set."""
    name = word.lower()
    return calendar.month_abbr[_MONTHS.index(name) + 1] if name in _MONTHS else word


def _give_format() -> str:
    return f"Give the format with {spell('date_format')}, such as %d/%m/%Y or %m/%d/%Y"
