"""One style for every figure. Figures are made without a display and without pyplot."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from localcore.errors import UsageError, import_extra
from localcore.output.files import check_writable, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct with the common kinds of colour blindness.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8A8A8A"

# Each format's metadata leaves out the date, so that the same figure is the same file.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}
FORMATS = tuple(suffix[1:] for suffix in _METADATA)

Target: TypeAlias = str | os.PathLike[str] | None
"""The file in which to save a picture, if any."""


def check_plot(path: Target) -> None:
    """Call before long work: refuses a path, a format or an install that `figure` would fail on."""
    if path is not None:
        if Path(path).suffix.lower() not in _METADATA:
            raise UsageError(
                f"cannot tell a picture format from {os.fspath(path)}; "
                f"end it in {', '.join(_METADATA)}"
            )
        check_writable(path)
    import_extra("matplotlib", "studies")
    import_extra("scipy", "studies")


@contextmanager
def figure(path: Target, size: tuple[float, float] = (6.4, 4)) -> Iterator[Figure]:
    """An empty figure of `size` inches, which is saved to any `path` when the block ends.

    Mathtext is off, so a `$` in an id is a dollar sign; use `log_scale` for logarithmic axes.
    """
    check_plot(path)
    from localcore.output.figures import StyledFigure, own_style

    with own_style():
        drawing = StyledFigure(figsize=size, layout="constrained")
        yield drawing
        if path is not None:
            suffix = Path(path).suffix.lower()
            with replacing(path) as file:
                drawing.savefig(
                    file, dpi=drawing.dpi, format=suffix[1:], metadata=_METADATA[suffix]
                )


def log_scale(axis: Any) -> None:
    """Make `axes.xaxis` or `axes.yaxis` logarithmic, with tick labels that need no mathtext."""
    from matplotlib import ticker

    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.12g}"))
    axis.set_minor_formatter(ticker.LogFormatter())


def whole_ticks(axis: Any, most: int = 10) -> None:
    """Put the ticks of `axes.xaxis` or `axes.yaxis` on whole numbers."""
    from matplotlib import ticker

    axis.set_major_locator(
        ticker.MaxNLocator(most, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    )
