"""Read xlsx workbooks."""

import io
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain, islice
from typing import IO, Any
from xml.parsers import expat

import numpy as np

from crsim_xval.data.readers import cells
from crsim_xval.data.table import Request, Table, optional_library, pick_sheet
from crsim_xval.errors import InputError

_Rows = Iterable[tuple[int, list[Any]]]


def read_workbook(raw: bytes, request: Request, kind: str) -> Table:
    """Read one sheet of an xlsx workbook, with formulas as their saved results."""
    request.allow(kind, "sheet")
    excel = optional_library("openpyxl", kind).reader.excel
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which are not read
        file = excel.ExcelReader(io.BytesIO(raw), read_only=True, data_only=True)
        file.read()
        parts = {sheet.name: link.target for sheet, link in file.parser.find_sheets()}

        def read(sheet: Any) -> Table:
            with file.archive.open(parts[sheet.title]) as xml:
                return _read_sheet(sheet, xml, request)

        with closing(file.wb) as book:
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            return pick_sheet(sheets, read, request.sheet, "sheet")


def _read_sheet(sheet: Any, xml: IO[bytes], request: Request) -> Table:
    sheet.reset_dimensions()  # some programs record too small a size
    rows = (["" if cell is None else cell for cell in row] for row in sheet.values)
    head = list(islice(rows, cells.HEADER_SEARCH))
    heading = cells.find_heading(head, request.choose)
    if heading is None:
        request.choose(cells.likely_header([head]))
        raise InputError("The row of column names cannot be found. Move it to the top.")
    layout = _Layout(xml)
    numbered = islice(enumerate(chain(head, rows), 1), heading.index + 1, None)
    table = cells.collect(layout.filled(numbered, heading), heading, "row")
    if hidden := np.isin(table.lines or [], layout.hidden).sum():
        table.notes.append(
            f"Hidden rows count like the others ({hidden:,} of {len(table):,}). To "
            "leave out what a filter hides, delete those rows."
        )
    if layout.repeats:
        table.warn(
            "merged-rows",
            "Rows whose used cells are all merged with those above count as part of "
            f"that subject ({len(layout.repeats):,}, from row {layout.repeats[0]}). "
            "If they are other subjects, unmerge and fill the cells.",
        )
    return table


class _Layout:
    """A sheet's hidden rows and merged cells, which openpyxl omits when it streams."""

    def __init__(self, xml: IO[bytes]) -> None:
        self.hidden: list[int] = []
        self.repeats: list[int] = []  # the rows that `filled` left out
        self._merged: dict[int, dict[int, int]] = defaultdict(dict)
        self._row = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._note
        parser.ParseFile(xml)

    def _note(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "row":
            self._row = int(float(attributes.get("r", self._row + 1)))
            if attributes.get("hidden") in ("1", "true") or attributes.get("ht") == "0":
                self.hidden.append(self._row)
        elif tag == "mergeCell":
            from openpyxl.utils import range_boundaries

            column, top, _, bottom = range_boundaries(attributes["ref"])
            self._merged[top][column - 1] = bottom

    def filled(self, rows: _Rows, heading: cells.Heading) -> Iterator[tuple[int, Any]]:
        """Yield the rows that hold something, a merged cell's value in each of its."""
        width, used = len(heading.names), set(heading.positions.values())
        above: dict[int, tuple[int, Any]] = {}  # by column: the last row, and the value
        for number, row in rows:
            row += [""] * (width - len(row))
            above = {at: cell for at, cell in above.items() if cell[0] >= number}
            if used <= above.keys():
                self.repeats.append(number)
            elif not cells.is_blank(row):
                for at, (_, value) in above.items():
                    row[at] = value
                yield number, row
            for at, bottom in self._merged.get(number, {}).items():
                if at < width:
                    above[at] = bottom, row[at]
