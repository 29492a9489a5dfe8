"""From a path, an open file or a frame to a table."""

import bz2
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import IO, Any

from crsim_xval.data.limits import check_bytes
from crsim_xval.data.readers import formats, r_objects
from crsim_xval.data.readers.formats import read_labelled
from crsim_xval.data.readers.frames import read_frame
from crsim_xval.data.readers.text import read_text
from crsim_xval.data.readers.workbook import read_workbook
from crsim_xval.data.table import Request, Table
from crsim_xval.errors import InputError, MissingDependencyError

_CHUNK = 2**24
_DECOMPRESSORS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
    rb"\x28\xb5\x2f\xfd": formats.open_zstd,
}
# Formats are told by their first bytes, as a pipe has no name and names mislead.
_R_START = rb"RD[XAB][23]\r?\n|[XB]\n[\x00\x02\x03]|A\r?\n[23]\r?\n"
_POR_START = rb"(?s).{456,470}SPSSPORT"  # after a banner and a table of characters
_STATA_START = rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"
_FORMATS: dict[bytes, tuple[str, Callable[[bytes, Request, str], Table]]] = {
    rb"PK\x03\x04": ("an xlsx workbook", read_workbook),
    rb"PAR1[\x00-\x1f]": ("a Parquet file", formats.read_parquet),
    rb"ARROW1\0\0|FEA1\0": ("a Feather file", formats.read_feather),
    _R_START: ("an R file", r_objects.read_file),
    rb"\$FL[23]": ("an SPSS file", partial(read_labelled, "read_sav")),
    _POR_START: ("an SPSS portable file", partial(read_labelled, "read_por")),
    _STATA_START: ("a Stata file", partial(read_labelled, "read_dta")),
    rb"\0{12}\xc2\xea\x81\x60": ("a SAS file", partial(read_labelled, "read_sas7bdat")),
    rb"HEADER RECORD\*{7}LIB": ("a SAS transport file", formats.read_sas_transport),
}


def read_table(source: Any, request: Request) -> Table:
    """Return the chosen columns of any source that `load` accepts."""
    if isinstance(source, io.TextIOBase):
        request.allow("a file that is open as text", "sep")
    is_file = isinstance(source, str | os.PathLike) or hasattr(type(source), "read")
    table = (
        _read_file(_unpacked(_contents(source)), request)
        if is_file
        else read_frame(source, request)
    )
    if not len(table):
        raise InputError("The data have column names but no rows. Check the export.")
    return table


def _contents(source: Any) -> bytes:
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    try:
        if name is None:
            return _read_all(source)
        if source == "-":
            return _read_all(getattr(sys.stdin, "buffer", sys.stdin) or io.BytesIO())
        path = Path(name).expanduser()
        check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return file.read() if path.is_file() else _read_all(file)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        what = "the file" if name is None else repr(name[:200])
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read {what}: {reason}. Give the path of a data file."
        ) from error


def _read_all(file: IO[Any]) -> bytes:
    gathered = io.BytesIO()
    while chunk := file.read(_CHUNK):
        gathered.write(chunk.encode() if isinstance(chunk, str) else chunk)
        check_bytes(gathered.tell())
    return gathered.getvalue()


def _unpacked(raw: bytes) -> bytes:
    try:
        for start, decompress in _DECOMPRESSORS.items():
            if re.match(start, raw):
                return _read_all(decompress(io.BytesIO(raw)))
        return _unzipped(raw) if raw.startswith(b"PK\x03\x04") else raw
    except InputError:
        raise
    except (
        *(OSError, EOFError, ValueError, RuntimeError),
        *(zlib.error, lzma.LZMAError, zipfile.BadZipFile),
    ) as error:
        raise InputError(
            f"The compressed file is damaged or cut short ({error}). Copy it again."
        ) from error


def _unzipped(raw: bytes) -> bytes:
    """Return the one file in a zip archive. A workbook stays as it is."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
        names = [n for n in archive.namelist() if not re.search("^__MACOSX|/$", n)]
        if "xl/workbook.xml" in names:
            return raw
        if len(names) != 1:
            raise InputError(
                f"This zip archive of {len(names)} files is no xlsx workbook. Unpack "
                "it or, if it is a spreadsheet, save it as xlsx or CSV."
            )
        return _read_all(archive.open(names[0]))


def _read_file(raw: bytes, request: Request) -> Table:
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "This is an old Excel workbook (xls), or one with a password. "
            "Save it as xlsx or CSV, without a password."
        )
    for start, (kind, read) in _FORMATS.items():
        if re.match(start, raw):
            try:
                return read(raw, request, kind)
            except (InputError, MissingDependencyError, MemoryError):
                raise
            except Exception as error:  # the libraries raise all kinds on damaged files
                raise InputError(
                    f"This begins like {kind}, but cannot be read as one "
                    f"({type(error).__name__}: {str(error)[:200]}). Save it again."
                ) from error
    return read_text(raw, request)
