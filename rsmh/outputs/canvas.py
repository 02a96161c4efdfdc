"""A quicker way from a figure to PNG. Matplotlib spends a third of a quick-look on letters and on packing."""

import os
import struct
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.font_manager import FontProperties, findfont
from numpy.typing import NDArray

_PAD = 4  # pixels around a text, for what overhangs its box


class _Renderer(RendererAgg):
    """Sets each text once: the labels of one day are those of the next."""

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        if ismath:
            return super().get_text_width_height_descent(s, prop, ismath)
        return _measured(s, prop.copy(), findfont(prop), self.dpi)

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath or angle not in (0, 90) or gc.get_rgb()[3] < 1:
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        image, left, below = _set(s, prop.copy(), findfont(prop), self.dpi, angle, tuple(gc.get_rgb()))
        self.draw_image(gc, round(x) - left, round(self.height - y) - below, image)


@lru_cache(maxsize=512)
def _measured(text: str, font: FontProperties, file: str, dpi: float) -> tuple[float, float, float]:
    """`file` only tells fonts apart: what a family such as sans-serif stands for can change."""
    return RendererAgg(1, 1, dpi).get_text_width_height_descent(text, font, False)


@lru_cache(maxsize=256)
def _set(
    text: str, font: FontProperties, file: str, dpi: float, angle: float, colour: tuple[float, ...]
) -> tuple[NDArray[np.uint8], int, int]:
    """The text as an image, lowest row first, and how far that reaches left of and below its origin."""
    length, height, descent = (int(np.ceil(size)) for size in _measured(text, font, file, dpi))
    if angle:
        size, left, below = (height, length), height - descent + _PAD, _PAD
    else:
        size, left, below = (length, height), _PAD, descent + _PAD
    scrap = RendererAgg(size[0] + 2 * _PAD, size[1] + 2 * _PAD, dpi)
    pen = scrap.new_gc()
    pen.set_foreground(colour)  # type: ignore[arg-type]
    scrap.draw_text(pen, left, scrap.height - below, text, font, angle)
    return np.asarray(scrap.buffer_rgba())[::-1].copy(), left, below


class Canvas(FigureCanvasAgg):
    """Matplotlib's raster canvas, with the renderer above and a plainer PNG."""

    def get_renderer(self) -> RendererAgg:
        wanted = (*self.get_width_height(physical=True), self.figure.dpi)
        old = getattr(self, "renderer", None)
        if old is None or (old.width, old.height, old.dpi) != wanted:
            self.renderer = _Renderer(*wanted)
        return self.renderer

    def print_png(
        self, filename_or_obj: Any, *, metadata: Any = None, pil_kwargs: Any = None, **_: Any
    ) -> None:
        if metadata or pil_kwargs:
            super().print_png(filename_or_obj, metadata=metadata, pil_kwargs=pil_kwargs)
            return
        self.draw()
        content = _png(np.asarray(self.buffer_rgba()), self.figure.dpi)
        if isinstance(filename_or_obj, str | os.PathLike):
            Path(filename_or_obj).write_bytes(content)
        else:
            filename_or_obj.write(content)


def _png(pixels: NDArray[np.uint8], dpi: float) -> bytes:
    """Rows as differences from the one above. Pillow tries every filter, and takes three times as long."""
    height, width, _ = pixels.shape
    rows, filtered = pixels.reshape(height, -1), np.empty((height, 1 + 4 * width), dtype=np.uint8)
    filtered[:, 0], filtered[0, 1:] = 2, rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    per_metre = round(dpi / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + zlib.compress(filtered.data, 1),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
