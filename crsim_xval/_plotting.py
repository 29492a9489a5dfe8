"""What all plots share: colours, labels, figures and saving.

Nothing here changes matplotlib's settings, and matplotlib loads on first use.
"""

import os
import sys
import textwrap
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from crsim_xval._files import atomic_path
from crsim_xval.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
PURPLE, ORANGE, SKY = "#CC79A7", "#E69F00", "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
INK, GREY = "#222222", "#777777"

FORMATS = ("png", "svg", "pdf")
_OFF_SCREEN = ContextVar("off_screen", default=False)
_UNDATED: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def plain_label(text: str, width: int = 30, max_lines: int = 3) -> str:
    """Wrap a user's label, and keep matplotlib from reading anything into it.

    Apply it once, to the whole string that is handed to matplotlib or to its parts.
    """
    printable = "".join(c if c.isprintable() else " " for c in text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in printable)
    width = round(width / (1 + wide / max(len(printable), 1)))  # those take two places
    lines = textwrap.wrap(printable, width)
    if len(lines) > max_lines:
        # Long labels often differ only at the end, so the middle gives way.
        tail = " ".join(printable.split())[1 - width :]
        lines = [*lines[: max_lines - 1], f"…{tail}"]
    label = "\n".join(lines).replace("$", r"\$")
    # A legend leaves out labels that start with an underscore.
    return f"\N{ZERO WIDTH SPACE}{label}" if label.startswith("_") else label


def axes_grid(
    ax: Any, rows: int = 1, columns: int = 1, size: tuple[float, float] = (4.8, 3.4)
) -> NDArray[Any]:
    """Return the caller's axes, or new ones of `size` inches each, as a 2-D array."""
    from matplotlib.axes import Axes

    if ax is None:
        figure = _new_figure(size[0] * columns, size[1] * rows)
        axes: NDArray[Any] = figure.subplots(rows, columns, squeeze=False)
        for panel in axes.flat:
            panel.spines[["top", "right"]].set_visible(False)
        return axes
    axes = np.asarray(ax, dtype=object)
    if axes.size != rows * columns or not all(isinstance(a, Axes) for a in axes.flat):
        raise InputError(
            f"ax must hold {rows * columns} matplotlib Axes, as from "
            f"plt.subplots({rows}, {columns}); or leave it out."
        )
    return axes.reshape(rows, columns)


def _new_figure(width: float, height: float) -> "Figure":
    if _OFF_SCREEN.get():
        from matplotlib.figure import Figure

        return Figure(figsize=(width, height), layout="constrained")
    import matplotlib.pyplot as plt  # so that plt.show() and notebooks display it

    return plt.figure(figsize=(width, height), layout="constrained")


@contextmanager
def off_screen() -> Iterator[None]:
    """Keep new figures out of pyplot: no window opens and none needs closing."""
    token = _OFF_SCREEN.set(True)
    try:
        yield
    finally:
        _OFF_SCREEN.reset(token)


def figure_of(axes: "Axes | NDArray[Any]") -> "Figure":
    """Return the figure that holds what a `plot` method returned."""
    figure: Figure = np.asarray(axes, dtype=object).flat[0].figure.figure
    return figure


def plot_format(path: str | os.PathLike[str]) -> str:
    """Return the format that the suffix of `path` asks for."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(
            f"Cannot tell the plot's format from {os.fspath(path)!r}. "
            "End the name in .png, .svg or .pdf."
        )
    return suffix


def save_figure(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Write `figure` as PNG, SVG or PDF, whole or not at all."""
    kind = plot_format(path)
    with atomic_path(path) as scratch, warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", message="Glyph .* missing from")
        figure.savefig(scratch, format=kind, dpi=150, metadata=_UNDATED[kind])
    if caught:  # one line, not one for every character that the font lacks
        print(f"Warning: in the plot, {caught[0].message}", file=sys.stderr)
