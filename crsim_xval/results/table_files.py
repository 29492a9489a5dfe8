"""Write a frame of text as CSV, HTML or LaTeX. Users' names stay text in each."""

import csv
import html
import io
import os
import re
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from crsim_xval._files import atomic_path
from crsim_xval.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = r"-?\d[\d,]*(\.\d+)?"
_FIGURES = re.compile(rf"(above )?{_NUMBER}( \({_NUMBER} to {_NUMBER}\))?")
_SHORT = 15  # characters, which are kept on one line
_UNBROKEN = re.compile(r"(\d%|\d of) (?=CI|\d)")
_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")
_IN_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[*-`'"}  # no option of \\, and no ligature
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\^{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "±": r"$\pm$", '"': r"\texttt{\char34}"}
)


def _lines(frame: "pd.DataFrame") -> list[list[str]]:
    return [list(map(str, line)) for line in (frame.columns, *frame.to_numpy())]


def _with_headings(frame: "pd.DataFrame") -> list[list[str]]:
    """Turn the columns of ``attrs["headings"]`` into a one-cell row above each part."""
    shared = [name for name in frame if name in frame.attrs.get("headings", ())]
    (header, *rows), last = _lines(frame.drop(columns=shared)), ""
    lines = [header]
    for row, own in zip(rows, frame[shared].to_numpy(), strict=True):
        named = (f"{n}: {cell}" for n, cell in zip(shared, own, strict=True) if cell)
        heading = "; ".join(named)
        lines += [[heading]] * (heading != last) + [row] * any(row)
        last = heading
    return lines


def as_csv(frame: "pd.DataFrame") -> str:
    """Put the caption in a last column, so that the rows stay those of the table."""
    lines, text = _lines(frame), io.StringIO()
    if caption := frame.attrs.get("caption"):
        notes = ["Caption", caption, *[""] * len(lines)]
        lines = [[*line, note] for line, note in zip(lines, notes, strict=False)]
    # A spreadsheet runs a cell that starts as a formula, unless an apostrophe leads.
    csv.writer(text).writerows(
        [
            f"'{c}" if _FORMULA.match(c) and not _FIGURES.fullmatch(c) else c
            for c in line
        ]
        for line in lines
    )
    return f"\N{BYTE ORDER MARK}{text.getvalue()}"  # by which Excel knows UTF-8


def html_table(frame: "pd.DataFrame") -> str:
    """Return the table and its caption, with inline styles, which Word keeps."""

    def line(cells: list[str], tag: str, rules: str) -> str:
        if len(cells) < len(header):
            span = f'colspan="{len(header)}" style="padding:6pt 5pt 3pt;{rules}"'
            return f"<tr><td {span}><b>{html.escape(cells[0])}</b></td></tr>\n"
        marked: list[str] = []
        for cell in cells:
            text, side = html.escape(cell), "center" if marked else "left"
            if _FIGURES.fullmatch(cell):
                text = text.replace("-", "&minus;").replace(" to ", "&nbsp;to&nbsp;")
            text = _UNBROKEN.sub(r"\1&nbsp;", text)
            style = f"padding:3pt 5pt;text-align:{side};{rules}"
            if tag == "td" and len(cell) <= _SHORT:
                style = f"white-space:nowrap;{style}"
            marked.append(f'<{tag} style="{style}">{text}</{tag}>')
        return f"<tr>{''.join(marked)}</tr>\n"

    (header, *rows), rule = _with_headings(frame), "border-bottom:1pt solid #000"
    body = (line(row, "td", rule * (row is rows[-1])) for row in rows)
    return (
        '<table class="paper" style="border-collapse:collapse">\n'
        f"<thead>{line(header, 'th', f'border-top:1pt solid #000;{rule}')}</thead>\n"
        f"<tbody>{''.join(body)}</tbody></table>\n"
        f'<p class="note">{html.escape(frame.attrs.get("caption", ""))}</p>\n'
    )


def as_html_file(frame: "pd.DataFrame") -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<title>Table</title></head>\n<body style="font:9pt Arial,sans-serif">\n'
        f"{html_table(frame)}</body></html>\n"
    )


def as_latex(frame: "pd.DataFrame") -> str:
    r"""Return a float for ``\input``, which shrinks to the width of the text."""

    def escaped(text: str) -> str:
        if _FIGURES.fullmatch(text):
            return text.replace("-", "$-$")
        printable = "".join(c if c.isprintable() else " " for c in text)
        return printable.translate(_IN_LATEX)

    def stacked(title: str) -> str:
        lines = textwrap.wrap(title, 14, break_long_words=False)
        return r"\shortstack{" + r"\\".join(map(escaped, lines)) + "}"

    def line(row: list[str]) -> str:
        text = " & ".join(map(escaped, row))
        if len(row) < len(header):
            text = rf"\multicolumn{{{len(header)}}}{{l}}{{\textbf{{{text}}}}}"
        return rf"{text} \\"

    header, *rows = _with_headings(frame)
    sides = "l".ljust(len(header), "c")
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}.",
        r"\begin{table}",
        rf"\caption{{{escaped(frame.attrs.get('caption', ''))}}}",
        r"\medskip\centering\setlength{\tabcolsep}{3pt}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{sides}}} \toprule",
        " & ".join(map(stacked, header)) + r" \\ \midrule",
        *map(line, rows),
        r"\bottomrule \end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def table_format(path: str | os.PathLike[str]) -> Callable[["pd.DataFrame"], str]:
    """Return the writer that the suffix of `path` asks for."""
    writers = {".csv": as_csv, ".html": as_html_file, ".tex": as_latex}
    if (suffix := Path(path).suffix.lower()) not in writers:
        raise InputError(
            f"Cannot tell the table's format from {os.fspath(path)!r}. "
            "End the name in .csv, .html or .tex."
        )
    return writers[suffix]


def write_table(frame: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write `frame` and its ``attrs["caption"]``, whole or not at all."""
    text = table_format(path)(frame)
    with atomic_path(path) as scratch:
        scratch.write_bytes(text.encode(errors="backslashreplace"))
