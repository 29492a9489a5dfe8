"""What all plots share: colours, labels, figures and saving.

Only `settings` changes matplotlib's own, and matplotlib loads on first use.
"""

import math
import os
import sys
import textwrap
import threading
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from crsim_xval._arrays import Floats, Ints
from crsim_xval._files import atomic_path
from crsim_xval.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

T = TypeVar("T")

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
PURPLE, ORANGE, SKY = "#CC79A7", "#E69F00", "#56B4E9"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
INK, GREY = "#222222", "#777777"
MARKERS = "s^Dv<"
# Each line has its own dashes too, for print in grey.
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)))
LINES: list[dict[str, Any]] = [
    {"color": COLOURS[i % len(COLOURS)], "linestyle": _DASHES[i % len(_DASHES)]}
    for i in range(len(COLOURS) * len(_DASHES))
]

# Each format, with the metadata that leaves out the date.
FORMATS = {"png": None, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Journals want text that can be edited, and no Type 3 fonts. The salt fixes the bytes.
FILE_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "crsim", "pdf.fonttype": 42}
_MOST_GAPS = 6  # between ticks
_DRAWING = threading.RLock()
_OFF_SCREEN = ContextVar("off_screen", default=False)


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


def largest(items: Sequence[T], count: int, key: Callable[[T], Any]) -> list[T]:
    """Keep as many as can be read, in their order: the `count` that `key` ranks top."""
    ranked = sorted(range(len(items)), key=lambda i: key(items[i]), reverse=True)
    return [items[i] for i in sorted(ranked[:count])]


def round_ticks(start: float, end: float, unit: str | None = None) -> Floats:
    """Return `start` and a few round times after it; if it can be, `end` is one."""
    power = 10.0 ** math.floor(math.log10((end - start) / _MOST_GAPS))
    usual = [step * power for step in (1, 2, 5, 10)]
    calendar = {"months": [3, 6, 12, 24], "days": [7, 30], "hours": [6, 12, 24]}
    steps = [*calendar.get(unit or "", []), *usual[::-1], 3 * power]
    gaps = {step: round((end - start) / step, 9) for step in steps}
    exact = [s for s in steps if gaps[s] >= 3 and round(end / s, 9) % 1 == 0]
    step = next(step for step in (*exact, *usual) if gaps[step] <= _MOST_GAPS)
    counts = range(math.ceil(start / step + 0.6), math.floor(end / step + 1e-9) + 1)
    # 3 * 0.1 is past 0.3, and would miss those who leave at 0.3.
    return np.array([start, *(min(float(f"{n * step:.15g}"), end) for n in counts)])


def numbers_at_risk(panel: "Axes", ticks: Floats, counts: Mapping[str, Ints]) -> None:
    """Set the `ticks`, and write a row of `counts` for each group beneath the axis."""
    panel.set_xticks(ticks, [f"{tick:,.12g}" for tick in ticks])
    digits = max(len(f"{row.max():,}") for row in counts.values())
    size = 8 if digits * len(ticks) <= 36 else 6.5

    def write(text: str, time: float, line: int, shift: float = 0, **look: Any) -> None:
        panel.annotate(
            text,
            (time, 0),
            xycoords=("data", "axes fraction"),
            xytext=(shift, -42 - 11 * line),
            textcoords="offset points",
            annotation_clip=False,
            **{"fontsize": size, "ha": "center", "gid": "at risk", **look},
        )

    left = -5 - size * len(f"{max(row[0] for row in counts.values()):,}") / 3
    write("At risk", ticks[0], 0, left, ha="right", weight="bold", gid=None)
    for line, (name, row) in enumerate(counts.items(), start=1):
        if name:
            write(plain_label(name, 14, 1), ticks[0], line, left, ha="right", gid=None)
        for tick, count in zip(ticks, row, strict=True):
            write(f"{count:,}", tick, line if name else 0)


def ratio_axis(axis: "Axis", reach: float) -> None:
    """Put round ratios from 1 / `reach` to `reach` on a logarithmic `axis`."""
    from matplotlib.ticker import MaxNLocator

    # Reciprocal pairs, as matplotlib's log ticks are too few within one decade.
    if reach < 3:
        above = np.asarray(MaxNLocator(3).tick_values(1, reach))
    else:
        above = np.array([2, 5] if reach < 10 else [3, 10, 30])
    if reach > 100:
        above = 10.0 ** (np.arange(4) * math.ceil(math.log10(reach) / 4))
    above = above[(above > 1) & (above <= reach)]
    below = [float(f"{1 / t:.{max(2, len(f'{t:g}') - 1)}g}") for t in above[::-1]]
    ticks = [*below, 1, *above]
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_ticks([], minor=True)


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
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    layout = ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.07)  # a viewer's font differs
    if _OFF_SCREEN.get():
        return Figure(figsize=(width, height), layout=layout)
    import matplotlib.pyplot as plt  # so that plt.show() and notebooks display it

    return plt.figure(figsize=(width, height), layout=layout)


@contextmanager
def off_screen() -> Iterator[None]:
    """Keep new figures out of pyplot: no window opens and none needs closing."""
    token = _OFF_SCREEN.set(True)
    try:
        yield
    finally:
        _OFF_SCREEN.reset(token)


@contextmanager
def settings(wanted: Mapping[Any, Any]) -> Iterator[None]:
    """Change the rcParams that differ from `wanted`, for one thread at a time.

    They are global. Unlike ``rc_context``, this keeps what others set meanwhile.
    """
    from matplotlib import rcParams

    with _DRAWING:
        old = {key: rcParams[key] for key in wanted if rcParams[key] != wanted[key]}
        try:
            rcParams.update({key: wanted[key] for key in old})
            yield
        finally:
            rcParams.update({k: old[k] for k in old if rcParams[k] == wanted[k]})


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
    with (
        atomic_path(path) as scratch,
        settings(FILE_SETTINGS),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.filterwarnings("always", message="Glyph .* missing from")
        figure.savefig(scratch, format=kind, dpi=300, metadata=FORMATS[kind])
    if caught:  # one line, not one for every character that the font lacks
        print(f"Warning: in the plot, {caught[0].message}", file=sys.stderr)
