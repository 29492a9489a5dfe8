"""Read a large text file with pandas, if every line is one complete row."""

import io
import re
from collections.abc import Sequence
from itertools import islice

import pandas as pd

from crsim_xval.data.labels import MISSING
from crsim_xval.data.limits import check_labels
from crsim_xval.data.readers.cells import Heading
from crsim_xval.data.table import ADJUST, Column, Table

_LABEL_ROLES = re.compile("status|group|by|where")
_NUMBER = re.compile(r" *[-+]?[\d.,]*\d([eE][-+]?\d+)? *")
_NO_NUMBER = {"", *MISSING}
_SERIAL = re.compile(r"0|[1-9]\d{0,13}")  # an id that a float holds without loss


def read_regular(
    raw: bytes,
    sep: str,
    heading: Heading,
    first_line: int,
    sample: Sequence[Sequence[str]],
    decimal: str | None,
) -> Table | None:
    """Return the chosen columns, or None if anything needs a closer look."""
    file = io.BytesIO(raw)
    above = b"".join(islice(file, first_line - 1))
    if len(above.splitlines()) != first_line - 1:  # old Mac line ends
        return None
    rows = _count_regular_rows(raw, above, sep.encode(), len(heading.names))
    if not rows:
        return None

    positions = heading.positions
    for role in filter(_LABEL_ROLES.match, positions):
        # pandas takes minutes to make millions of categories.
        labels = {row[positions[role]] for row in sample}
        check_labels(heading.names[positions[role]], len(labels), role.split()[0])
    selection = heading.select(sample)
    types = dict.fromkeys(selection.wanted, "category")
    for at in [*selection.keys, *heading.having("id", "cluster")]:
        is_serial = all(_SERIAL.fullmatch(row[at]) for row in sample)
        types[at] = "float" if is_serial else "object"
    for at in heading.having(ADJUST):
        written = {row[at] for row in sample} - _NO_NUMBER
        types[at] = "float" if all(map(_NUMBER.fullmatch, written)) else "object"
    types |= dict.fromkeys(heading.numbers, "float")
    try:
        frame = pd.read_csv(
            file,
            sep=sep,
            header=None,
            nrows=rows,
            usecols=list(types),
            dtype=types,
            # With no mark in the sample, a later one must fail rather than be guessed.
            decimal=decimal or "\x01",
            keep_default_na=False,
            na_values={at: _NO_NUMBER for at in types if types[at] == "float"},
            skip_blank_lines=False,
            skipinitialspace=sep != " ",
        )
    except (ValueError, OverflowError):
        return None
    if len(frame) != rows or _may_hold_other_lines(frame, heading):
        return None
    serials = [at for at in heading.having("id", "cluster") if types[at] == "float"]
    if (frame[serials].abs() > 2**53).any(axis=None):  # longer than in the sample
        return None
    lines = range(first_line, first_line + rows)
    return selection.table(lambda at: Column(heading.names[at], frame[at]), lines=lines)


def _count_regular_rows(raw: bytes, above: bytes, sep: bytes, width: int) -> int:
    """Count the lines under the header, or return 0 unless each is one full row."""
    # Only separators, quotes and line ends are kept, which makes the check cheap.
    content = bytes(set(range(256)) - set(sep + b'"\n'))
    skeleton = raw.translate(None, content)
    tail = raw[-1000:]
    final_line_ends = tail[len(tail.rstrip(b"\r\n")) :].count(b"\n")
    start = len(above.translate(None, content))
    skeleton = skeleton[start : len(skeleton) - final_line_ends] + b"\n"
    if b'"' in skeleton:
        skeleton = re.sub(rb'"[^"\n]*"', b"", skeleton.replace(b'""', b""))
    line = sep * (width - 1) + b"\n"
    rows = len(skeleton) // len(line)
    return rows if skeleton == line * rows else 0


def _may_hold_other_lines(frame: pd.DataFrame, heading: Heading) -> bool:
    """Tell whether the rows may include bare separators or a second header."""
    position = heading.positions.get("group", heading.positions.get("status"))
    if position is None:
        return True
    groups = {group.strip() for group in frame[position].cat.categories}
    return not groups.isdisjoint(["", heading.names[position]])
