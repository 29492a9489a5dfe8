"""The page's figures, as SVG images that need no other file."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from crsim_xval._plotting import axes_grid, figure_of, off_screen
from crsim_xval.answer.result import SimilarityResult
from crsim_xval.diagnostics.result import CheckResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CAUSES = 8
_MOST_STEPS = 1000  # past this, a figure's curves are smaller as pixels
_STYLE = {
    "svg.fonttype": "none",  # the browser draws the text, and has every script's font
    "svg.hashsalt": "crsim-xval",  # the same analysis gives the same bytes
    "font.size": 9,
    "figure.constrained_layout.w_pad": 0.1,  # the browser's font may run wider
}


class Image(NamedTuple):
    """A figure as a data URI, with its width in inches."""

    uri: str
    width: float


@contextmanager
def _page_style() -> Iterator[None]:
    """Draw with matplotlib's defaults, whatever the user's own settings are."""
    import matplotlib.style

    with (
        matplotlib.style.context(["default", _STYLE]),
        off_screen(),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


def similarity_image(test: SimilarityResult, kind: Any) -> Image:
    """Return one of the test's plots."""
    with _page_style():
        return _image(figure_of(test.plot(kind=kind)))


def check_images(check: CheckResult) -> dict[str, Image]:
    """Return a figure a cause, so that a printed page can end between any two.

    Of many causes, those with the strongest signs of a departure are drawn.
    """
    causes = check.settings["causes"]
    ranked = sorted(check.curves, key=lambda curve: np.nan_to_num(curve.pvalue, nan=2))
    chosen = list(dict.fromkeys(curve.cause for curve in ranked))[:MOST_CAUSES]
    with _page_style():
        grids = np.array([axes_grid(None, 2, 2, (3.9, 2.35)) for _ in causes])
        check.plot(grids[:, 0], kind="hazards")
        check.plot(grids[:, 1], kind="incidences")
        for panel in grids[:, 1].flat:
            panel.set_title("", loc="left")  # that of the panel above serves
        return {
            cause: _image(figure_of(grid))
            for cause, grid in zip(causes, grids, strict=True)
            if cause in chosen
        }


def _image(figure: "Figure") -> Image:
    lines = [line for panel in figure.axes for line in panel.lines]
    steps = (line for line in lines if line.get_drawstyle() != "default")
    if sum(np.size(line.get_xdata()) for line in steps) > _MOST_STEPS:
        bands = [band for panel in figure.axes for band in panel.collections]
        for artist in (*lines, *bands):
            artist.set_rasterized(True)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=170, metadata={"Date": None})
    uri = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    return Image(uri, float(figure.get_figwidth()))
