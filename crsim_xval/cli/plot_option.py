"""The flags that write files: ``--plot`` and ``--table``.

A name that cannot be written is refused before any work.
"""

import argparse
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from crsim_xval._files import check_writable
from crsim_xval.errors import InputError


def add_plot(parser: argparse.ArgumentParser, kinds: Sequence[str] = ()) -> None:
    """Add ``--plot``, and ``--plot-kind`` for the `kinds` of plot."""
    parser.add_argument(
        "--plot",
        type=_plot_path,
        metavar="FILE",
        help="save the plot as .png, .svg or .pdf",
    )
    if kinds:
        parser.add_argument("--plot-kind", choices=kinds, help="what to plot")


def add_table(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--table",
        type=_table_path,
        metavar="FILE",
        help="save the table for a paper as .csv, .html or .tex",
    )


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse output flags that would replace the data or each other, or do nothing."""
    if getattr(args, "plot_kind", None) and args.plot is None:
        raise InputError("--plot-kind needs --plot FILE to draw into. Give both.")
    taken: dict[Path, str] = {}
    for option in ("output", "table", "plot"):
        if (path := getattr(args, option, None)) is None:
            continue
        if _is_input(path, args.data or getattr(args, "counts", None)):
            raise InputError(
                f"{path} is the data file, and would be replaced. Choose another name "
                f"for --{option}."
            )
        if (other := taken.setdefault(Path(os.path.realpath(path)), option)) != option:
            raise InputError(f"--{other} and --{option} name one file. Give two names.")


def save_plot(result: Any, args: argparse.Namespace) -> None:
    """Draw `result` and save it, if ``--plot`` was given."""
    kind = getattr(args, "plot_kind", None)
    if args.plot is None:
        if kind is not None:
            check_outputs(args)
        return
    from crsim_xval._plotting import figure_of, off_screen, save_figure

    with off_screen():
        axes = result.plot() if kind is None else result.plot(kind=kind)
        save_figure(figure_of(axes), args.plot)


def save_table(result: Any, args: argparse.Namespace) -> None:
    """Write the table of `result`, if ``--table`` was given."""
    if args.table is not None:
        from crsim_xval.results.table_files import write_table

        write_table(result.table(), args.table)


def _is_input(path: str | Path, source: str | None) -> bool:
    """Compare files, not names: a link or a redirection can hide that they are one."""
    try:
        written = Path(path).stat()
        read = os.fstat(0) if source == "-" else Path(source or "").stat()
    except (OSError, ValueError):  # what does not exist cannot be replaced
        return False
    return bool(source) and os.path.samestat(read, written)


def _plot_path(text: str) -> Path:
    from crsim_xval._plotting import plot_format

    return _writable(text, plot_format)


def _table_path(text: str) -> Path:
    from crsim_xval.results.table_files import table_format

    return _writable(text, table_format)


def _writable(text: str, check_format: Callable[[str], object]) -> Path:
    try:
        check_format(text)
        check_writable(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return Path(text)
