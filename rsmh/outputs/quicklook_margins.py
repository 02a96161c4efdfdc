"""What stands around a panel of the quick-look: caption, lanes, colour scale and time axis.

All of it belongs to the panel's own axes. More axes would take longer to make than all the rest.
"""

from collections.abc import Mapping
from datetime import UTC
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, num2date
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.markers import TICKRIGHT
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import (
    Affine2D,
    Bbox,
    ScaledTranslation,
    Transform,
    TransformedBbox,
    blended_transform_factory,
)

from rsmh.data.arrays import Mask
from rsmh.outputs.quicklook_marks import BLUE, GREEN, Intervals
from rsmh.outputs.sheet import LITERAL

LANE = 0.105  # inches, as are all lengths here
_LANE_COLOURS = {"undetermined": "0.55", "rain": BLUE, "fog": BLUE, "edited": GREEN}
_SHADES = 96
_TICK: dict[str, Any] = {"ls": "", "marker": TICKRIGHT, "ms": 3, "mew": 0.8, "color": "black"}


def _from_corner(axes: Axes) -> Transform:
    """Inches from the upper right corner of the axes."""
    return axes.figure.dpi_scale_trans + ScaledTranslation(1, 1, axes.transAxes)  # type: ignore[arg-type]


def _boxes(left: Any, right: Any, low: Any, high: Any) -> Any:
    corners = np.broadcast_arrays(left, low, right, low, right, high, left, high)
    return np.stack(corners, axis=-1).reshape(-1, 4, 2)


def draw_top(axes: Axes, intervals: Intervals, lanes: Mapping[str, Mask], caption: str) -> None:
    """A labelled lane for each reason to be careful, and the caption over them."""
    pad = 72 * (LANE * len(lanes) + 0.06)
    axes.set_title(caption, loc="left", y=1, pad=pad, size=9.5, weight="bold", **LITERAL)
    if not lanes:
        return
    inches, boxes, colours = _from_corner(axes), [], []
    for lane, (name, chosen) in enumerate(lanes.items()):
        starts, ends = np.column_stack([axes.get_xlim(), intervals.runs(chosen)])
        boxes += list(_boxes(starts, ends, (lane + 0.2) * LANE, (lane + 0.8) * LANE))
        colours += ["0.95"] + [_LANE_COLOURS.get(name.split()[0], "0.2")] * (starts.size - 1)
        axes.text(0.075, (lane + 0.45) * LANE, name, transform=inches, va="center", size=7)
    # The edge keeps one interval in many weeks from vanishing between two pixels.
    bars = PolyCollection(boxes, color=colours, linewidth=0.3, snap=False, in_layout=False)
    bars.set_transform(blended_transform_factory(axes.transData, inches))
    axes.add_collection(bars, autolim=False)
    bars.set_clip_box(TransformedBbox(Bbox([[0, 1], [1, 1000]]), axes.transAxes))


def draw_scale(axes: Axes, image: AxesImage, label: str) -> None:
    """The colour scale of the image, to the right of the axes; pointed, as values go beyond both ends."""
    low, high = image.get_clim()
    along = Affine2D().translate(0, -low).scale(1, 0.87 / (high - low)).translate(0, 0.05) + axes.transAxes
    style: dict[str, Any] = {
        "transform": blended_transform_factory(_from_corner(axes), along),
        "clip_on": False,
    }
    left, right, tip = 0.08, 0.2, 0.055 * (high - low)
    edges, middle = np.linspace(low, high, _SHADES + 1), (left + right) / 2
    foot = [(left, low), (middle, low - tip), (right, low)]
    head = [(right, high), (middle, high + tip), (left, high)]
    shapes = [foot, *_boxes(left, right, edges[:-1], edges[1:]), head]
    colours = image.to_rgba(np.r_[low, (edges[:-1] + edges[1:]) / 2, high])
    axes.add_collection(PolyCollection(shapes, color=colours, linewidth=0.5, **style), autolim=False)
    axes.add_artist(Line2D(*zip(*foot, *head, foot[0], strict=True), color="black", lw=0.8, **style))

    ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
    decimals = max(0, -int(np.floor(np.log10(ticks[1] - ticks[0]) + 1e-9)))
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    axes.add_artist(Line2D(np.full(ticks.size, right), ticks, **_TICK, **style))
    words = [f"{round(tick, decimals) + 0:.{decimals}f}".replace("-", "−") for tick in ticks]
    for tick, word in zip(ticks, words, strict=True):
        axes.text(right + 0.09, tick, word, size=8, va="center_baseline", **style)
    beyond = right + 0.17 + 0.07 * max(map(len, words))
    axes.text(beyond, (low + high) / 2, label, size=8.5, rotation=90, va="center", **style)


def time_axis(axes: Axes) -> None:
    """Clock times, days or months: as many as the width has room for."""
    room = int(axes.bbox.width / axes.figure.dpi / 0.62)
    locator = AutoDateLocator(tz=UTC, minticks=3, maxticks=max(room, 7))
    axes.xaxis.set_major_locator(locator)
    start, end = axes.get_xlim()
    if end - start > 300:
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=UTC, show_offset=False))
    else:
        one_day = np.floor(start + 1e-6) == np.floor(end - 1e-6)
        axes.xaxis.set_major_formatter(partial(_clock, one_day=one_day))
    axes.set_xlabel("time (UTC)", size=8.5)


def _clock(day: float, position: int, *, one_day: bool) -> str:
    """A tick's label. Where the axis has several days, midnight gives the date."""
    time = num2date(day, tz=UTC)
    return f"{time:%H:%M}" if one_day or time.hour or time.minute else f"{time.day} {time:%b}"
