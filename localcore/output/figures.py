"""A matplotlib figure that keeps localcore's style, and that a notebook can show without pyplot."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from localcore.output.plots import COLORS

_PIXELS_PER_INCH = 96
"""In a browser, whatever the resolution of the image."""
_STYLE: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(COLORS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "figure.dpi": 200,
    "font.size": 10,
    "grid.color": "#E4E4E4",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "svg.hashsalt": "localcore",
    "text.parse_math": False,
}


@contextmanager
def own_style() -> Iterator[None]:
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # An id in a script that the font lacks is drawn as boxes; the picture is still of use.
        warnings.filterwarnings("ignore", message=r"Glyph \d+ .*missing from")
        yield


class StyledFigure(Figure):
    """matplotlib makes some parts, such as ticks, only as it draws. They need the style too."""

    def draw(self, renderer: Any) -> None:
        with own_style():
            super().draw(renderer)

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, bytes], dict[str, Any]]:
        image = io.BytesIO()
        self.savefig(image, dpi=self.dpi, format="png")
        width = round(self.get_figwidth() * _PIXELS_PER_INCH)
        return {"image/png": image.getvalue()}, {"image/png": {"width": width}}
