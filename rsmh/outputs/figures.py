"""Figures to PNG."""

import io
import os
from pathlib import Path
from typing import TYPE_CHECKING

from rsmh.outputs.atomic import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def png_bytes(figure: "Figure") -> bytes:
    """The figure as a PNG file, at its own resolution. Letters that no font has give a `UserWarning`."""
    from rsmh.outputs.canvas import Canvas
    from rsmh.outputs.fonts import fit_fonts

    fit_fonts(figure)
    if not isinstance(figure.canvas, Canvas):
        Canvas(figure)
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi="figure")
    return content.getvalue()


def write_png(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Write the figure as a PNG file."""
    write_atomically(Path(path), png_bytes(figure))
