"""Axes, legends and images that are quicker to draw than matplotlib's, and look the same."""

from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis, YAxis
from matplotlib.image import AxesImage
from matplotlib.legend import Legend
from matplotlib.offsetbox import TextArea
from matplotlib.transforms import IdentityTransform


class _Stamping(Axis):
    """Draws its first tick again and again, until someone asks for the others, or for more than ticks."""

    placed = False
    """Whether the label has a place of its own, and so needs no measuring of the ticks."""
    unborn = True
    """Until the axes are set up. Matplotlib would make ticks only to restyle them again and again."""

    def reset_ticks(self) -> None:
        if self.unborn:
            self.majorTicks, self.minorTicks = [], []
        else:
            super().reset_ticks()

    def set_label_coords(self, x: float, y: float, transform: Any = None) -> None:
        super().set_label_coords(x, y, transform)
        self.placed = True

    def draw(self, renderer: Any) -> None:
        if not self.get_visible():
            return
        places, formatter = np.asarray(self.get_majorticklocs()), self.get_major_formatter()
        labels = formatter.format_ticks(places.tolist())
        measured = self.label.get_text() and not self.placed
        if measured or len(self.majorTicks) > 1 or len(self.get_minor_locator()()) or formatter.get_offset():
            super().draw(renderer)
            return
        low, high = sorted(self.get_view_interval())
        tick = self.majorTicks[0]
        for place, label in zip(places, labels, strict=True):
            if low - 1e-9 * (high - low) <= place <= high + 1e-9 * (high - low):
                tick.update_position(place)
                tick.label1.set_text(label)
                tick.label2.set_text(label)
                tick.draw(renderer)
        self.label.draw(renderer)
        self.stale = False


class _XAxis(_Stamping, XAxis):
    pass


class _YAxis(_Stamping, YAxis):
    pass


class QuickAxes(Axes):
    """Spares the five artists that matplotlib makes for each tick, and the measuring of their labels."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for spine in self.spines.values():
            spine.get_position()  # the first call renews the ticks
        for axis in self._quick:
            axis.unborn = False
            del axis.majorTicks, axis.minorTicks  # from now on made when they are first asked for

    def _init_axis(self) -> None:  # the hook of matplotlib's own projections
        self._quick = self.xaxis, self.yaxis = _XAxis(self, clear=False), _YAxis(self, clear=False)
        for side, axis in (
            ("bottom", self.xaxis),
            ("top", self.xaxis),
            ("left", self.yaxis),
            ("right", self.yaxis),
        ):
            self.spines[side].register_axis(axis)


class QuickLegend(Legend):
    """Measures each label once in a drawing. Matplotlib does so at every level of its boxes."""

    def draw(self, renderer: Any) -> None:
        areas = self.findobj(TextArea)
        for area in areas:
            area.get_bbox = cache(area.get_bbox)  # type: ignore[method-assign]
        try:
            super().draw(renderer)
        finally:
            for area in areas:
                del area.get_bbox


class Cells(AxesImage):
    """An image, lowest row first, whose pixels take the colour of the cell they lie in."""

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        axes: Any = self.axes
        if unsampled or self.get_interpolation() != "nearest" or self.get_alpha() is not None:
            return super().make_image(renderer, magnification, unsampled)
        colours = self.to_rgba(self.get_array(), bytes=True)  # type: ignore[arg-type]
        pixels = np.pad(colours.view(np.uint32)[..., 0], 1)  # a clear rim, for what lies beside the image
        corners, extent = (
            np.round(axes.bbox.get_points() * magnification),
            np.reshape(self.get_extent(), (2, 2)),
        )
        for side, (first, last) in enumerate(extent):
            centres = np.arange(*corners[:, side])[:, None].repeat(2, axis=1) + 0.5
            share = (axes.transData.inverted().transform(centres / magnification)[:, side] - first) / (
                last - first
            )
            cell = np.floor(share * colours.shape[1 - side]).astype(int) + 1
            pixels = pixels.take(cell, axis=1 - side, mode="clip")
        return pixels[..., None].view(np.uint8), *(corners[0] / magnification), IdentityTransform()
