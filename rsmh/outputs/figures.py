"""Figures to PNG."""

import io
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from rsmh.outputs.atomic import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def png_bytes(figure: "Figure") -> bytes:
    """The figure as a PNG file, at its own resolution."""
    content = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, which says so well enough.
        warnings.filterwarnings("ignore", message="Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(content, format="png", dpi="figure", pil_kwargs={"compress_level": 3})
    return content.getvalue()


def write_png(figure: "Figure", path: str | os.PathLike[str]) -> None:
    """Write the figure as a PNG file."""
    write_atomically(Path(path), png_bytes(figure))
