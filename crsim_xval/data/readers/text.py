"""Read separated text, in any encoding.

The csv module defines the result, as it reports real line numbers and short rows.
pandas takes over for a large file in which every line is one complete row.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import Literal

from crsim_xval.data.labels import LITERAL
from crsim_xval.data.limits import MAX_LABELS, check_line, check_rows
from crsim_xval.data.numerals import decimal_mark
from crsim_xval.data.readers import cells
from crsim_xval.data.readers.bulk import read_regular
from crsim_xval.data.readers.cells import HEADER_SEARCH, Heading, is_blank
from crsim_xval.data.table import ADJUST, Request, Table
from crsim_xval.errors import InputError
from crsim_xval.messages.doors import spell

LARGE_FILE = 2_000_000  # bytes
_SAMPLE = 2 * MAX_LABELS  # rows from which a file's habits are judged
_Records = Iterator[tuple[int, int, list[str]]]
_SEPARATORS = ",;\t| "
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_WIDE_ENCODINGS = {
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"([^\0]\0){4}": "utf-16-le",  # with no byte-order mark
    rb"(\0[^\0]){4}": "utf-16-be",
}
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or f"\\x{byte:02x}"
    for byte in range(128, 256)
}


@dataclass(frozen=True)
class _Shape:
    """How the rows under the header are laid out."""

    sep: str
    heading: Heading
    first_line: int
    width: int
    row_names: Literal["certain", "likely"] | None = None


def read_text(raw: bytes, request: Request) -> Table:
    """Return the chosen columns of a text file."""
    request.allow("a text file", "encoding", "sep")
    raw, guessed = _as_utf8(raw, request.encoding)
    if len(raw) > LARGE_FILE:
        check_rows((raw.count(b"\n") or raw.count(b"\r")) - 1)
    # R quotes the label "NA", and leaves a missing value bare.
    if b'"' in raw:
        raw = raw.replace(b'"NA"', f'"NA{LITERAL}"'.encode())
    if b"\\" in raw and re.search(rb'\\"\w', raw):  # as R's write.table escapes quotes
        raw = raw.replace(b'\\"', b'""')

    shape = _find_shape(raw, request, guessed)
    likely_decimal = "." if shape.sep == "," else None
    table = None
    if len(raw) > LARGE_FILE:
        sample = [row for _, row in islice(_checked_rows(raw, shape), _SAMPLE)]
        numbers = shape.heading.numbers
        texts = (row[position] for row in sample for position in numbers)
        if not any(re.search("[.,]", row[at]) for row in sample for at in numbers):
            texts = (row[at] for at in shape.heading.having(ADJUST) for row in sample)
        decimal = request.decimal or decimal_mark(texts, likely_decimal)
        table = read_regular(
            raw, shape.sep, shape.heading, shape.first_line, sample, decimal
        )
    if table is None:
        table = cells.collect(_checked_rows(raw, shape), shape.heading)
    table.likely_decimal = likely_decimal
    if shape.row_names == "certain":
        table.notes.append("The first field of each line is taken as an R row name.")
    elif shape.row_names:
        table.warn(
            "row-names-assumed",
            "Each line has one field more than the header, and the first is taken as "
            "an R row name. If it is not, name every column and put quotes around "
            "values that hold the separator.",
        )
    if guessed:
        _doubt_encoding(table)
    return table


def _lines(raw: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(raw), encoding="utf-8")


def _records(lines: Iterator[str], sep: str, first_line: int) -> _Records:
    """Yield each record with its first and last line."""
    if sep == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    line = first_line
    try:
        for row in reader:
            following = first_line + reader.line_num
            yield line, following - 1, row
            line = following
    except csv.Error as error:
        raise InputError(
            f"Cannot split line {line} into fields: {error}. Look there for a quote "
            "that is never closed."
        ) from error


def _find_shape(raw: bytes, request: Request, guessed: bool) -> _Shape:
    head = list(islice(_lines(raw), HEADER_SEARCH))
    check_line(max(map(len, head), default=0))
    if is_blank(head):
        raise InputError("The file is empty. Check the export that wrote it.")
    # Comments are passed over, unless the header is one, as numpy.savetxt writes it.
    plain = ["\n" if re.match('"?#', line) else line for line in head]
    head = [re.sub(r"^# (?=\w)", "", line) for line in head]

    readings = []
    attempts = [head] if plain == head else [plain, head]
    for lines, sep in product(attempts, _separators(request.sep)):
        # Each line is tried as a start, so that a quote in a title does no harm.
        starts = [
            next(_records(iter(lines[index : index + 10]), sep, index + 1))
            for index in range(len(head))
        ]
        rows = [row for _, _, row in starts]
        if heading := cells.find_heading(rows, request.choose):
            return _measure_rows(raw, sep, heading, starts[heading.index][1] + 1)
        readings.append(rows)

    if re.search(r"[\x01-\x08]", "".join(head)):
        raise InputError(
            "The file is neither text nor in a known format. Save it as CSV, xlsx, "
            "Parquet, or from R, SPSS, Stata or SAS."
        )
    try:
        request.choose(cells.likely_header(readings))
    except InputError as error:
        hint = (
            f" If the names look garbled, set {spell('encoding')}." if guessed else ""
        )
        raise InputError(f"{error}{hint}") from None
    raise InputError(f"The line of column names cannot be found. Set {spell('sep')}.")


def _separators(given: str | None) -> str:
    if given is None:
        return _SEPARATORS
    sep = _SEPARATOR_NAMES.get(given, given)
    if len(sep) != 1 or not sep.isascii() or sep.isalnum() or sep in '"\r\n\0':
        raise InputError(
            f"{spell('sep')} must be one sign, 'tab' or 'space'; not {given!r}."
        )
    return sep


def _rows(raw: bytes, sep: str, first_line: int) -> _Records:
    lines = islice(_lines(raw), first_line - 1, None)
    for record in _records(lines, sep, first_line):
        if "".join(record[2]).strip(" \t\n\xa0`"):  # backticks: a Markdown fence
            yield record


def _measure_rows(raw: bytes, sep: str, heading: Heading, first_line: int) -> _Shape:
    """Find out whether the rows are wider than the header, and for what reason."""
    sample = [row for _, _, row in islice(_rows(raw, sep, first_line), _SAMPLE)]
    width = len(heading.names)
    widths = {len(row) for row in sample}
    if len(widths) == 1 and min(widths) > width:
        if all(is_blank(row[width:]) for row in sample) and heading.names[-1]:
            return _Shape(sep, heading, first_line, min(widths))
        row_names = _row_names(raw, sep, first_line, sample)
        if row_names and min(widths) == width + 1:
            shifted = {role: at + 1 for role, at in heading.positions.items()}
            heading = Heading(heading.index, ["", *heading.names], shifted)
            return _Shape(sep, heading, first_line, width + 1, row_names)
    return _Shape(sep, heading, first_line, width)


def _row_names(
    raw: bytes, sep: str, first_line: int, sample: Sequence[Sequence[str]]
) -> Literal["certain", "likely"] | None:
    """Tell R's unnamed first column from a value that was split in two."""
    firsts = [row[0] for row in sample]
    if len(set(firsts)) < len(firsts):
        return None
    in_quotes = next(islice(_lines(raw), first_line - 1, None)).startswith('"')
    counted = firsts == [str(number + 1) for number in range(len(firsts))]
    if in_quotes or (counted and sep != ","):
        return "certain"
    return "likely" if counted or (sep != "," and firsts[0].isalnum()) else None


def _checked_rows(raw: bytes, shape: _Shape) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that are not blank, refusing any that may be out of step."""
    names = shape.heading.names
    named = max(position + 1 for position, name in enumerate(names) if name)
    for line, last_line, row in _rows(raw, shape.sep, shape.first_line):
        if last_line > line:
            _refuse_swallowed_rows(line, row, shape)
        if len(row) != named and not (
            named < len(row) <= shape.width and is_blank(row[len(names) :])
        ):
            raise cells.wrong_width(line, row, len(names))
        yield line, row


def _refuse_swallowed_rows(line: int, row: Sequence[str], shape: _Shape) -> None:
    """Tell a text with line breaks from an open quote that ate the next rows."""
    lines = [part.split(shape.sep) for part in shape.sep.join(row).split("\n")]
    width = len(shape.heading.names)
    if sum(shape.heading.fits((fields + [""] * width)[:width]) for fields in lines) > 1:
        raise InputError(
            f"A quote opened in line {line} takes in the rows after it. Close it or "
            "remove it."
        )


def _as_utf8(raw: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """Convert to UTF-8, and tell whether the encoding had to be guessed."""
    evident = (name for start, name in _WIDE_ENCODINGS.items() if re.match(start, raw))
    encoding = encoding or next(evident, None)
    guessed = False
    if encoding or not raw.isascii():
        try:
            text = raw.decode(encoding or "utf-8")
            raw = text.replace("\ufeff", "").encode()
        except (LookupError, ValueError) as error:
            if encoding:
                raise InputError(
                    f"The file cannot be decoded as {encoding!r} ({error}). Give its "
                    f"encoding with {spell('encoding')}, such as utf-8, cp1252 or "
                    "cp1251."
                ) from error
            # Byte by byte, since a UTF-8 file may have had one line edited elsewhere.
            text = raw.decode("utf-8", "surrogateescape").replace("\ufeff", "")
            raw, guessed = text.translate(_WINDOWS_1252).encode(), True
    if b"\0" in raw:  # padding of fixed-width exports
        raw = raw.replace(b"\0", b" ")
    return raw.removesuffix(b"\x1a"), guessed


def _doubt_encoding(table: Table) -> None:
    """Warn of a guessed encoding if it affects any value that was read."""
    for column in table.columns.values():
        foreign = (v for v in column.values.unique() if not str(v).isascii())
        if label := next(foreign, None):
            table.warn(
                "encoding-guessed",
                f"The file is not UTF-8 and was read as Windows-1252. If {label!r} "
                f"looks wrong, give the file's encoding with {spell('encoding')}.",
            )
            return
