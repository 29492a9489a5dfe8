"""Flags and output that several commands share.

A file that cannot be written is refused before any work.
"""

import argparse
import csv
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crsim_xval._files import check_writable
from crsim_xval.errors import InputError

if TYPE_CHECKING:
    from crsim_xval._results import Result


def names(text: str) -> list[str]:
    """Read a comma-separated list; quote a name that holds a comma."""
    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True))]


def numbers(text: str) -> list[float]:
    """Read a comma-separated list of numbers."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of numbers such as 1.5,3"
        ) from None


def add_seed(parser: argparse._ActionsContainer) -> None:
    """Add ``--seed``, stored as ``rng``."""
    parser.add_argument(
        "--seed",
        dest="rng",
        type=int,
        metavar="N",
        help="repeat a run; without it a seed is drawn and reported",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    """Add ``--json``."""
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def add_plot(parser: argparse.ArgumentParser, kinds: Sequence[str] = ()) -> None:
    """Add ``--plot``, and ``--plot-kind`` for the `kinds` of plot."""
    _add_file(parser, "--plot", "save the plot as .png, .svg or .pdf")
    if kinds:
        parser.add_argument("--plot-kind", choices=kinds, help="what to plot")


def add_table(parser: argparse.ArgumentParser) -> None:
    _add_file(parser, "--table", "save the table for a paper as .csv, .html or .tex")


def _add_file(parser: argparse.ArgumentParser, flag: str, meaning: str) -> None:
    def writable(text: str) -> Path:
        from crsim_xval._plotting import plot_format
        from crsim_xval.results.table_files import table_format

        try:
            (plot_format if flag == "--plot" else table_format)(text)
            check_writable(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        return Path(text)

    parser.add_argument(flag, type=writable, metavar="FILE", help=meaning)


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse output flags that would replace the data or each other, or do nothing."""
    given = vars(args)
    if given.get("plot_kind") and args.plot is None:
        raise InputError("--plot-kind needs --plot FILE to draw into. Give both.")
    source = given.get("data") or given.get("counts") or given.get("pilot")
    taken: dict[Path, str] = {}
    for option in ("output", "table", "plot"):
        if (path := given.get(option)) is None:
            continue
        if _is_input(path, source):
            raise InputError(
                f"{path} is the data file, and would be replaced. Choose another name "
                f"for --{option}."
            )
        if (other := taken.setdefault(Path(os.path.realpath(path)), option)) != option:
            raise InputError(f"--{other} and --{option} name one file. Give two names.")


def show(result: "Result", args: argparse.Namespace) -> None:
    """Save the files that were asked for, and print the result."""
    save_files(result, args)
    print_result(result, args)


def print_result(result: "Result", args: argparse.Namespace) -> None:
    """Print a result as text or, with ``--json``, as strict JSON."""
    if args.json:
        print(json.dumps(result.to_dict(), indent=2, allow_nan=False))
    else:
        print(result)


def save_files(result: Any, args: argparse.Namespace) -> None:
    """Save the plot and the table of `result`, as ``--plot`` and ``--table`` ask."""
    if getattr(args, "plot", None):
        from crsim_xval._plotting import figure_of, off_screen, save_figure

        kind = getattr(args, "plot_kind", None)
        with off_screen():
            axes = result.plot() if kind is None else result.plot(kind=kind)
            save_figure(figure_of(axes), args.plot)
    if getattr(args, "table", None):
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
