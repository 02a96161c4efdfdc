"""The page that rsmh's figures are drawn on."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rsmh.outputs.axes import QuickAxes, QuickLegend
from rsmh.outputs.canvas import Canvas
from rsmh.outputs.figures import png_bytes

WIDTH, LEFT, RIGHT = 11.0, 0.8, 1.0
"""In inches, as are all lengths here. Laying out by hand is several times as fast as matplotlib's solver."""
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For every text that comes from the user: a dollar sign in a name is a dollar sign."""
_LEGEND_COLUMNS = 6


class Sheet(Figure):
    """A figure that pyplot does not know of, and that a notebook shows all the same."""

    def _repr_png_(self) -> bytes:
        return png_bytes(self)


def new_sheet(height: float, heading: str, attrs: Mapping[Any, Any]) -> Sheet:
    """An empty page under a title, with the site of the result that has these attributes."""
    figure = Sheet(figsize=(WIDTH, height), dpi=130, facecolor="white")
    figure.set_layout_engine("none")
    Canvas(figure)
    site = short(attrs.get("site_name", ""), 40)
    y = 1 - 0.34 / height
    figure.text(
        LEFT / WIDTH,
        y,
        f"{site}: {heading}" if site else heading[0].upper() + heading[1:],
        size=12,
        weight="bold",
        **LITERAL,
    )
    notes = [f"rsmh {attrs.get('rsmh_version', '')}"]
    if "altitude" in attrs:
        notes.insert(0, f"{attrs['altitude']:.0f} m above sea level")
    if "latitude" in attrs and "longitude" in attrs:
        lat, lon = float(attrs["latitude"]), (float(attrs["longitude"]) + 180) % 360 - 180
        notes.insert(0, f"{abs(lat):.2f}° {'NS'[lat < 0]}, {abs(lon):.2f}° {'EW'[lon < 0]}")
    figure.text(LEFT / WIDTH, y - 0.19 / height, "  ·  ".join(notes), size=8, color="0.35", **LITERAL)
    return figure


def add_axes(
    figure: Figure,
    top: float,
    height: float,
    left: float = LEFT,
    width: float = WIDTH - LEFT - RIGHT,
    **options: Any,
) -> Axes:
    """Axes whose upper edge lies `top` below that of the page."""
    page = figure.get_figheight()
    place = (left / WIDTH, 1 - (top + height) / page, width / WIDTH, height / page)
    axes = figure.add_axes(place, axes_class=QuickAxes, **options)
    axes.tick_params(labelsize=8, length=3)
    return axes


def add_legend(figure: Figure, key: Mapping[str, Any], top: float) -> None:
    """The key to the marks, across the page."""
    if not key:
        return
    legend = figure.legend(
        list(key.values()),
        ["label"] * len(key),  # matplotlib would drop a name that begins with an underscore
        loc="upper center",
        bbox_to_anchor=((LEFT + WIDTH - RIGHT) / 2 / WIDTH, 1 - top / figure.get_figheight()),
        ncols=min(len(key), _LEGEND_COLUMNS),
        frameon=False,
        fontsize=8,
        borderaxespad=0,
    )
    legend.__class__ = QuickLegend  # a figure takes no other class for its legends
    for text, label in zip(legend.get_texts(), key, strict=True):
        text.set(text=short(label, 26), **LITERAL)


def short(text: object, limit: int) -> str:
    """The user's text on one line, and no longer than there is room for."""
    line = "".join(c if c.isprintable() else " " for c in str(text)).strip()
    return line if len(line) <= limit else line[: limit - 1] + "…"
