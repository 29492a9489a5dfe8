"""The ``--plot FILE`` flag."""

import argparse
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol

from crsim_xval.errors import InputError


class _Plottable(Protocol):
    @property
    def plot(self) -> Callable[..., Any]: ...


def add_plot(parser: argparse.ArgumentParser, kinds: Sequence[str] = ()) -> None:
    """Add ``--plot``, and ``--plot-kind`` for the `kinds` of plot, the default first.

    A name that cannot be written is refused before any work.
    """
    parser.add_argument(
        "--plot",
        type=_plot_path,
        metavar="FILE",
        help="save the plot as .png, .svg or .pdf",
    )
    if kinds:
        parser.add_argument(
            "--plot-kind", choices=kinds, help=f"what to plot (default {kinds[0]})"
        )


def save_plot(result: _Plottable, args: argparse.Namespace) -> None:
    """Draw `result` and save it, if ``--plot`` was given."""
    kind = getattr(args, "plot_kind", None)
    if args.plot is None:
        if kind is not None:
            raise InputError("--plot-kind needs --plot FILE to draw into. Give both.")
        return
    from crsim_xval._plotting import figure_of, off_screen, save_figure

    with off_screen():
        axes = result.plot() if kind is None else result.plot(kind=kind)
        save_figure(figure_of(axes), args.plot)


def _plot_path(text: str) -> Path:
    from crsim_xval._plotting import plot_format

    try:
        plot_format(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    path = Path(text)
    if not os.path.isdir(path.parent):  # noqa: PTH112 - Path.is_dir can raise
        raise argparse.ArgumentTypeError(
            f"There is no folder {str(path.parent)!r}. Create it, or choose another."
        )
    return path
