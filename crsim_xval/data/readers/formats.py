"""Read the files of Excel, Parquet, SPSS, Stata and SAS."""

import io
import warnings
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import chain, islice
from typing import Any

import pandas as pd

from crsim_xval.data.limits import FIRST_ROWS, check_rows
from crsim_xval.data.readers import cells, readstat
from crsim_xval.data.readers.selection import Selection
from crsim_xval.data.table import Column, Request, Table, optional_library, pick_sheet
from crsim_xval.errors import InputError


def read_workbook(raw: bytes, request: Request) -> Table:
    """Read one sheet of an xlsx workbook, with formulas as their saved results."""
    request.allow("a workbook", "sheet")
    openpyxl = optional_library("openpyxl", "an xlsx workbook")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which are not read
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        with closing(book):
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            return pick_sheet(
                sheets,
                lambda sheet: _read_sheet(sheet, request),
                request.sheet,
                "sheet",
            )


def _read_sheet(sheet: Any, request: Request) -> Table:
    sheet.reset_dimensions()  # some programs record too small a size
    rows: Iterator[list[Any]] = (
        ["" if cell is None else cell for cell in row] for row in sheet.values
    )
    head = list(islice(rows, cells.HEADER_SEARCH))
    heading = cells.find_heading(head, request.choose)
    if heading is None:
        request.choose(cells.likely_header([head]))
        raise InputError("The row of column names cannot be found. Move it to the top.")
    padding = [""] * len(heading.names)
    numbered = islice(enumerate(chain(head, rows), 1), heading.index + 1, None)
    filled = ((n, row + padding) for n, row in numbered if not cells.is_blank(row))
    return cells.collect(filled, heading, "row")


def read_parquet(raw: bytes, request: Request) -> Table:
    """Read a Parquet file."""
    request.allow("a Parquet file")
    parquet = optional_library("pyarrow.parquet", "a Parquet file")
    file = parquet.ParquetFile(io.BytesIO(raw))
    check_rows(file.metadata.num_rows)
    header = file.schema_arrow.names

    def first_rows(position: int) -> pd.Series:
        batches = file.iter_batches(
            FIRST_ROWS, columns=[header[position]], use_threads=False
        )
        return next(batches)[0].to_pandas()

    selection = Selection(header, request.choose(header), first_rows)
    names = {at: header[at] for at in selection.wanted}
    stored = file.read(list(names.values()), use_threads=False)
    return selection.table(
        {at: Column(name, stored[name].to_pandas()) for at, name in names.items()}
    )


def read_spss(raw: bytes, request: Request) -> Table:
    """Read a sav or zsav file. Values declared as missing are missing."""
    return _read_labelled(raw, request, "read_sav", "an SPSS file")


def read_stata(raw: bytes, request: Request) -> Table:
    """Read a dta file."""
    return _read_labelled(raw, request, "read_dta", "a Stata file")


def read_sas(raw: bytes, request: Request) -> Table:
    """Read a sas7bdat file."""
    return _read_labelled(raw, request, "read_sas7bdat", "a SAS file")


def read_sas_transport(raw: bytes, request: Request) -> Table:
    """Read an xpt file."""
    if len(raw) % 80:  # the format has no row count that would show a loss
        raise InputError("The SAS transport file is cut short. Copy it again.")
    return _read_labelled(raw, request, "read_xport", "a SAS transport file")


def _read_labelled(raw: bytes, request: Request, function: str, kind: str) -> Table:
    request.allow(kind, "encoding")
    optional_library("pyreadstat", kind)
    options = {"encoding": request.encoding, "output_format": "dict"}
    with readstat.reader(function, raw) as read:
        _, about = read(metadataonly=True, **options)
        check_rows(about.number_rows or 0)
        header = about.column_names
        positions, head = request.choose(header), {}
        with suppress(RuntimeError):  # an unused column need not be readable
            head, _ = read(row_limit=FIRST_ROWS, **options)
        selection = Selection(header, positions, lambda at: pd.Series(head[header[at]]))
        names = {at: header[at] for at in selection.wanted}
        stored, about = read(usecols=list(names.values()), **options)
    labels = about.variable_value_labels
    return selection.table(
        {
            at: Column(name, pd.Series(stored[name]), labels.get(name, {}))
            for at, name in names.items()
        }
    )
