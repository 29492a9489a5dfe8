"""The page's figures, as SVG images that need no other file."""

import base64
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from crsim_xval._plotting import (
    FILE_SETTINGS,
    axes_grid,
    figure_of,
    largest,
    off_screen,
    settings,
)
from crsim_xval.diagnostics.result import CheckResult
from crsim_xval.errors import InputError
from crsim_xval.pooling.curves import curve_panels, draw_panel, panel_size
from crsim_xval.pooling.result import PoolingResult
from crsim_xval.results.curves import curves_of, tested_rows
from crsim_xval.results.result import SimilarityResult
from crsim_xval.results.risk_plot import PANEL, draw_cause

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CAUSES = 8
_MOST_STEPS = 300  # past this, a figure's curves are smaller as pixels
_NOT_OF_STYLE = re.compile(r"backend|interactive|timezone|toolbar|webagg|tk\.|date\.")


class Image(NamedTuple):
    """A figure as a data URI, with its width in inches."""

    uri: str
    width: float


@contextmanager
def _page_style() -> Iterator[None]:
    """Draw with matplotlib's defaults, whatever the user's own settings are."""
    from matplotlib import rcParamsDefault as defaults

    usual = {key: defaults[key] for key in defaults if not _NOT_OF_STYLE.match(key)}
    with settings(usual), off_screen():
        yield


@_page_style()
def image_of(result: Any, kind: str) -> Image:
    """Return one of a result's plots."""
    return _image(result.plot(kind=kind))


@_page_style()
def risk_images(test: SimilarityResult) -> dict[str, list[Image]]:
    """Return each cause's two panels apart, so that a narrow screen can stack them."""
    every = list(zip(tested_rows(test), curves_of(test.analysis), strict=True))
    drawn = {}
    for cause, curves in largest(every, MOST_CAUSES, lambda pair: pair[0].pvalue or 0):
        panels = [axes_grid(None, size=PANEL)[0, 0] for _ in range(2)]
        draw_cause(panels, test, cause, curves)
        drawn[curves.cause] = list(map(_image, panels))
    return drawn


def pooling_images(result: PoolingResult) -> list[Image]:
    """Return all groups' risks, with a figure for each subgroup and cause."""
    try:
        parts = curve_panels(result)
    except InputError:  # the risks are not identified
        return []
    with _page_style():
        panels = [axes_grid(None, size=panel_size(result))[0, 0] for _ in parts]
        for panel, part in zip(panels, parts, strict=True):
            draw_panel(panel, result, part)
        return list(map(_image, panels))


def check_images(check: CheckResult) -> dict[str, list[Image]]:
    """Return a figure a cause and group, so that a narrow screen can stack them.

    Of many causes, those with the strongest signs of a departure are drawn.
    """
    causes = check.settings["causes"]
    ranked = sorted(check.curves, key=lambda curve: np.nan_to_num(curve.pvalue, nan=2))
    chosen = list(dict.fromkeys(curve.cause for curve in ranked))[:MOST_CAUSES]
    with _page_style():
        columns = [axes_grid(None, 2, 1, (PANEL[0], 2.8)) for _ in 2 * causes]
        grids = np.reshape(columns, (len(causes), 2, 2))  # cause, group, kind
        check.plot(grids[..., 0], kind="hazards")
        check.plot(grids[..., 1], kind="incidences")
        for panel in grids[..., 1].flat:
            panel.set_title("", loc="left")  # that of the panel above serves
        return {
            cause: list(map(_image, grid))
            for cause, grid in zip(causes, grids, strict=True)
            if cause in chosen
        }


def _image(axes: Any) -> Image:
    figure = figure_of(axes)
    lines = [line for panel in figure.axes for line in panel.lines]
    steps = (line for line in lines if line.get_drawstyle() != "default")
    if sum(np.size(line.get_xdata()) for line in steps) > _MOST_STEPS:
        bands = [band for panel in figure.axes for band in panel.collections]
        for artist in (*lines, *bands):
            artist.set_rasterized(True)
    svg = io.BytesIO()
    with settings(FILE_SETTINGS), ExitStack() as stack:
        # The browser draws the text, so no letter is missing. Filters are global, so
        # they are left alone unless there is such a letter.
        if _lacks_letters(figure):
            stack.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "Glyph |Matplotlib currently does not")
        figure.savefig(svg, format="svg", dpi=170, metadata={"Date": None})
    uri = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"
    return Image(uri, float(figure.get_figwidth()))


def _lacks_letters(figure: "Figure") -> bool:
    from matplotlib.font_manager import findfont, get_font
    from matplotlib.text import Text

    letters = set("".join(text.get_text() for text in figure.findobj(Text))) - {"\n"}
    known = get_font(findfont("DejaVu Sans")).get_charmap()
    return any(ord(letter) not in known for letter in letters)
