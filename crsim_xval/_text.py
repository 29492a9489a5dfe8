"""Paragraphs and tables, laid out for a terminal or as HTML."""

import html
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context

_WIDTH = 100
_BARE_CODE = re.compile(
    r"([-+]?[\d.]+|[a-z]|true|false|yes|no)( \(.*\))?", re.IGNORECASE
)
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Table:
    """Formatted cells under a header. The first `labels` columns align left."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


Block = str | Table


def number(value: float, digits: int = 3) -> str:
    """Format to `digits` significant digits, but never round a whole part."""
    if math.isnan(value):
        return "n/a"
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def round_down(value: float, digits: int = 2) -> float:
    """Return the largest number of `digits` significant digits up to `value`."""
    return float(Context(digits, ROUND_DOWN).create_decimal(repr(float(value))))


def is_bare_code(name: str) -> bool:
    """Say whether a name, such as 1, B or TRUE, would not read as one in a sentence."""
    return bool(_BARE_CODE.fullmatch(name))


def name_causes(names: list[str]) -> str:
    """Name causes for a sentence. Bare codes need the word "cause"."""
    if not any(map(is_bare_code, names)):
        return listing(names)
    return f"cause{'s' * (len(names) > 1)} {listing(names)}"


def pvalue_text(pvalue: float, alpha: float, n_resamples: int | None = None) -> str:
    """Format a p-value, never as 0 and never rounded across alpha."""
    if n_resamples is None and pvalue < 0.0001 <= alpha:
        return "< 0.0001"
    if pvalue == 0:
        return f"< {1 / (n_resamples or 1e300):.2g}"
    if pvalue < 0.0001:
        return f"{pvalue:.2g}"
    if (round(pvalue, 4) < alpha) != (pvalue < alpha):
        return f"{pvalue:.8g}"
    return f"{pvalue:.4f}"


def p_phrase(shown: str) -> str:
    """Turn a formatted p-value into ``p = 0.0312``, or ``p < 0.0001``."""
    return f"p {shown}" if shown.startswith("<") else f"p = {shown}"


def listing(names: Iterable[str], last_word: str = "and") -> str:
    """Join names as a sentence does: ``a, b and c``."""
    *rest, last = names
    return f"{', '.join(rest)} {last_word} {last}" if rest else last


def as_text(blocks: Iterable[Block]) -> str:
    """Lay out blocks for a terminal."""
    return "\n\n".join(
        _text_table(block) if isinstance(block, Table) else _text_paragraph(block)
        for block in blocks
    )


def as_html(blocks: Iterable[Block]) -> str:
    """Lay out blocks as HTML, with all text escaped."""
    return "\n".join(
        _html_table(block)
        if isinstance(block, Table)
        else f"<p>{html.escape(block)}</p>"
        for block in blocks
    )


def _printable(text: str) -> str:
    return _CONTROL_CHARACTERS.sub(lambda found: repr(found[0])[1:-1], text)


def _text_paragraph(text: str) -> str:
    return textwrap.fill(
        _printable(text), _WIDTH, break_long_words=False, break_on_hyphens=False
    )


def _text_table(table: Table) -> str:
    rows = [[_printable(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < table.labels else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def _html_table(table: Table) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        sides = ["left"] * table.labels + ["right"] * len(cells)
        marked = (
            f'<{tag} style="text-align:{side}">{html.escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=False)
        )
        return f"<tr>{''.join(marked)}</tr>"

    body = "".join(line(row, "td") for row in table.rows)
    head = line(table.header, "th")
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
