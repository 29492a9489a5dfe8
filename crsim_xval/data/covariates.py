"""Read the covariates, each as a number or as a category, and check the clusters."""

import re
from datetime import date
from unicodedata import normalize

import numpy as np
from pandas.api.types import infer_dtype

from crsim_xval._arrays import Bools, Floats, Ints
from crsim_xval.data.containers import Covariate
from crsim_xval.data.dates import DATE_TEXT
from crsim_xval.data.labels import MISSING, doubt_names, read_labels
from crsim_xval.data.limits import MAX_LABELS, MAX_LEVELS, check_labels
from crsim_xval.data.numerals import if_missing, read_numbers
from crsim_xval.data.options import Options
from crsim_xval.data.table import ADJUST, Column, Table, quoted
from crsim_xval.data.times import emptied
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

_NUMBER = re.compile(
    r"[-+\u2212]?([.,]?\d[\d.,'\u2019 ]*(e[-+]?\d+)?|inf(inity)?)", re.I
)
_MOST_GRADES = 10  # numbers among the levels of a scale such as 1, 2, 3a and 3b


def read_covariates(
    table: Table, options: Options, rows: Bools
) -> tuple[tuple[Covariate, ...], Floats]:
    """Return the covariates, and a column of values for each, NaN where missing."""
    columns = table.numbered(ADJUST)
    covariates, taken = [], []
    values = np.empty((len(table), len(columns)))
    for at, stored in enumerate(columns):
        column = emptied(stored, options, numbers_too=True)[0]
        if _is_category(table, column):
            levels, values[:, at] = _levels(table, column, options, rows)
            taken.append(f"{column.name!r}, a category ({quoted(levels, 6)})")
        else:
            levels, [values[:, at]] = (), read_numbers(table, [column], options.decimal)
            infinite = rows & np.isinf(values[:, at])
            table.refuse(infinite, column, "is infinite", "Correct it, or empty it.")
            taken.append(f"{column.name!r}, a number")
        covariates.append(Covariate(column.name, levels or None))
    if taken:
        table.notes.append(f"The covariates are {'; '.join(taken)}.")
    return tuple(covariates), values


def _is_category(table: Table, column: Column) -> bool:
    """Go by the stored type or, in a file of cells, by what is written."""
    values = column.values.dropna()
    if column.value_labels:  # a few labels among numbers mark codes for missing
        return bool(values.isin(list(column.value_labels)).all())
    if values.dtype.kind in "iufm":
        return False
    is_typed, kind = table.lines is None, infer_dtype(values)
    if is_typed and kind in ("categorical", "boolean"):
        return True
    written = values.astype(str).str.strip()
    texts = [text for text in written.unique() if text and text not in MISSING]
    if texts and (isinstance(values.iloc[0], date) or DATE_TEXT.fullmatch(texts[0])):
        raise InputError(
            f"Column {column.name!r} holds dates, such as {texts[0]!r}. In "
            f"{spell('adjust')}, name a column of the year or the period instead."
        )
    words = [text for text in texts if not _NUMBER.fullmatch(normalize("NFKC", text))]
    numbers = len(texts) - len(words)
    strays = [w for w in words if numbers > _MOST_GRADES or not re.search(r"\d", w)]
    if strays and numbers > len(words):
        rows = column.values.astype(str).str.strip().isin(strays).to_numpy()
        remedy = "Write all values as numbers or, for categories, all as words."
        if not re.search(r"\d", strays[0]):  # ">90" is no missing value
            remedy += f" {if_missing(strays[0])}"
        table.refuse(rows, column, "mixes numbers with text", remedy)
    return bool(words) or (is_typed and kind == "string")


def _levels(
    table: Table, column: Column, options: Options, rows: Bools
) -> tuple[tuple[str, ...], Floats]:
    """Return the levels in `rows`, and each row's index among them."""
    labels = read_labels(table, column, "adjust", options.missing)
    levels, places = labels.in_order(rows)
    check_labels(column.name, len(levels), "adjust", MAX_LEVELS)
    doubt_names(
        table, column, [level for level in levels if level.casefold() != "none"]
    )
    return tuple(levels), np.where(places < 0, np.nan, places)


def describe_clusters(table: Table, clusters: Ints, rows: Bools) -> None:
    """Count the clusters, and doubt names that may be one centre spelled twice."""
    column = table.columns["cluster"]
    firsts = np.flatnonzero(rows)[np.unique(clusters[rows], return_index=True)[1]]
    table.notes.append(f"Column {column.name!r} has {len(firsts):,} clusters.")
    if column.values.dtype.kind == "O" and len(firsts) <= MAX_LABELS:
        doubt_names(table, column, dict.fromkeys(map(str, column.values.iloc[firsts])))
