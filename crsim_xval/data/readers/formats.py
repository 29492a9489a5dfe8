"""Read the files of Parquet, Feather, SPSS, Stata and SAS."""

import io
import re
from contextlib import suppress
from dataclasses import replace
from datetime import time
from functools import partial
from typing import Any

import pandas as pd

from crsim_xval.data.limits import FIRST_ROWS, check_rows
from crsim_xval.data.readers import readstat
from crsim_xval.data.readers.frames import read_frame
from crsim_xval.data.readers.selection import Selection
from crsim_xval.data.table import Column, Request, Table, optional_library, pick_sheet
from crsim_xval.errors import InputError

_XPORT_PART = re.compile(
    rb"(?=HEADER RECORD\*{7}(?:LIB|MEMB)[\w ]{4,5}HEADER RECORD!{7})"
)


def read_parquet(raw: bytes, request: Request, kind: str) -> Table:
    """Read a Parquet file."""
    request.allow(kind)
    parquet = optional_library("pyarrow.parquet", kind)
    file = parquet.ParquetFile(io.BytesIO(raw))
    check_rows(file.metadata.num_rows)
    header = file.schema_arrow.names

    def first_rows(position: int) -> pd.Series:
        batches = file.iter_batches(
            FIRST_ROWS, columns=[header[position]], use_threads=False
        )
        return next(batches)[0].to_pandas()

    selection = Selection(header, request.choose(header), first_rows)
    stored = file.read([header[at] for at in selection.wanted], use_threads=False)
    return selection.table(
        lambda at: Column(header[at], stored[header[at]].to_pandas())
    )


def read_feather(raw: bytes, request: Request, kind: str) -> Table:
    """Read Arrow's own format."""
    request.allow(kind)
    feather = optional_library("pyarrow.feather", kind)
    return read_frame(feather.read_table(io.BytesIO(raw), use_threads=False), request)


def open_zstd(file: io.BytesIO) -> Any:
    """Decompress Zstandard, which the standard library lacks before Python 3.14."""
    arrow = optional_library("pyarrow", "a file compressed with zstd")
    return arrow.CompressedInputStream(file, "zstd")


def read_sas_transport(raw: bytes, request: Request, kind: str) -> Table:
    """Read one data set of an xpt file."""
    if len(raw) % 80:  # the format has no row count that would show a loss
        raise InputError("The SAS transport file is cut short. Copy it again.")
    # pyreadstat would read a second data set as more rows of the first.
    _, library, *parts = _XPORT_PART.split(raw)
    members: dict[str, bytes] = {}
    for part in (part for part in parts if part.startswith(b"MEMB", 20)):
        name = part[168 : 200 if b"V8" in part[:28] else 176].decode("latin-1").strip()
        name = f"{name} {len(members) + 1}" if name in members else name
        members[name] = library + part
    if not members:
        raise InputError("The SAS transport file holds no data set. Copy it again.")
    whole = replace(request, sheet=None)
    read = partial(read_labelled, "read_xport", request=whole, kind=kind)
    return pick_sheet(members, read, request.sheet, "data set")


def read_labelled(function: str, raw: bytes, request: Request, kind: str) -> Table:
    """Read with pyreadstat's `function`. Values declared as missing are missing."""
    request.allow(kind, "encoding" if function != "read_por" else "")
    options = {"encoding": request.encoding} if request.encoding else {}
    optional_library("pyreadstat", kind)
    with readstat.reader(function, raw) as reader:
        read = partial(reader, output_format="dict", **options)
        _, about = read(metadataonly=True)
        check_rows(about.number_rows or 0)
        header = about.column_names
        positions, head = request.choose(header), {}
        with suppress(RuntimeError):  # an unused column need not be readable
            head, _ = read(row_limit=FIRST_ROWS)
        selection = Selection(header, positions, lambda at: pd.Series(head[header[at]]))
        stored, about = read(usecols=[header[at] for at in selection.wanted])
        # Durations come as times of day, without their days.
        clocks = [
            n for n in stored if isinstance(next(filter(None, stored[n]), 0), time)
        ]
        if clocks:
            seconds, _ = read(usecols=clocks, disable_datetime_conversion=True)
            stored |= seconds

    def column(name: str) -> Column:
        values = pd.Series(stored[name])
        labels = about.variable_value_labels.get(name, {})
        if name not in clocks:
            return Column(name, values, labels)
        day = 86_400_000 if function == "read_dta" else 86_400
        labels = {c / day: text for c, text in labels.items() if not isinstance(c, str)}
        return Column(name, values / day, labels, "days")

    return selection.table(lambda at: column(header[at]))
