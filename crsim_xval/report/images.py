"""The page's figures, as SVG images that need no other file."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from crsim_xval._plotting import axes_grid, figure_of, off_screen
from crsim_xval.diagnostics.result import CheckResult
from crsim_xval.results.result import SimilarityResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CAUSES = 8
_PANEL = (3.9, 2.7)  # inches, about a phone's width
_MOST_STEPS = 300  # past this, a figure's curves are smaller as pixels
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


def risk_images(test: SimilarityResult) -> dict[str, list[Image]]:
    """Return each cause's two panels apart, so that a narrow screen can stack them."""
    ranked = sorted(test.causes, key=lambda cause: -(cause.pvalue or 0))[:MOST_CAUSES]
    with _page_style():
        panels = [
            [axes_grid(None, size=_PANEL)[0, 0] for _ in "ab"] for _ in test.causes
        ]
        test.plot(panels, kind="risks")
        return {
            cause.cause: [_image(figure_of(panel)) for panel in pair]
            for cause, pair in zip(test.causes, panels, strict=True)
            if cause in ranked
        }


def check_images(check: CheckResult) -> dict[str, list[Image]]:
    """Return a figure a cause and group, so that a narrow screen can stack them.

    Of many causes, those with the strongest signs of a departure are drawn.
    """
    causes = check.settings["causes"]
    ranked = sorted(check.curves, key=lambda curve: np.nan_to_num(curve.pvalue, nan=2))
    chosen = list(dict.fromkeys(curve.cause for curve in ranked))[:MOST_CAUSES]
    with _page_style():
        columns = [axes_grid(None, 2, 1, (3.9, 2.35)) for _ in 2 * causes]
        grids = np.reshape(columns, (len(causes), 2, 2))  # cause, group, kind
        check.plot(grids[..., 0], kind="hazards")
        check.plot(grids[..., 1], kind="incidences")
        for panel in grids[..., 1].flat:
            panel.set_title("", loc="left")  # that of the panel above serves
        return {
            cause: [_image(figure_of(column)) for column in grid]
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
