"""The quick-look: a time-height panel for each instrument, and one for the combined height."""

from itertools import cycle
from string import ascii_lowercase

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rsmh.data.records import PROFILE_KINDS
from rsmh.outputs import quicklook_margins as margins
from rsmh.outputs.fonts import fit_fonts
from rsmh.outputs.quicklook_marks import Key
from rsmh.outputs.quicklook_panel import Scene, Source, draw_panel
from rsmh.outputs.sheet import add_axes, add_legend, new_sheet, short

_HEADER, _CAPTION, _PANEL, _BETWEEN, _FOOTER = 0.62, 0.24, 1.95, 0.1, 1.25  # inches
_FIRST_IN_KEY = ("mixing height", "90 % interval", "above range", "below range")


def quicklook(scene: Scene, only: Source | None = None) -> Figure:
    """A page with the panels of all sources that have one, or of one source."""
    with_panel = [source for source in scene.sources if source.kind in (*PROFILE_KINDS, "combined")]
    panels = [only] if only else with_panel or scene.sources
    lanes = [scene.lanes(panel) for panel in panels]
    heights = [_CAPTION + margins.LANE * len(marked) + _PANEL + _BETWEEN for marked in lanes]
    figure = new_sheet(_HEADER + sum(heights) + _FOOTER, _heading(scene), scene.result.attrs)
    key: Key = {}
    y, shared = _HEADER, None
    for letter, panel, marked, height in zip(cycle(ascii_lowercase), panels, lanes, heights, strict=False):
        y += height
        axes = add_axes(figure, y - _BETWEEN - _PANEL, _PANEL, sharex=shared, label=panel.name)
        shared = shared or axes
        key |= draw_panel(axes, scene, panel)
        caption = _caption(panel, scene.profiles.get(panel.name))
        margins.draw_top(axes, scene.intervals, marked, f"({letter}) " * (len(panels) > 1) + caption)
        axes.yaxis.set_label_coords(-0.052, 0.5)  # matplotlib would measure every tick's label for it
        axes.tick_params(labelbottom=panel is panels[-1])
    margins.time_axis(axes)
    axes.xaxis.set_label_coords(0.5, -0.125)
    add_legend(figure, _ordered(key), y + 0.38)
    fit_fonts(figure)
    return figure


def draw_into(axes: Axes, scene: Scene, source: Source) -> None:
    """One source's panel in the user's axes, with its marks labelled for `axes.legend`."""
    for label, artist in _ordered(draw_panel(axes, scene, source)).items():
        artist.set_label(label)
    caption = _caption(source, scene.profiles.get(source.name))
    margins.draw_top(axes, scene.intervals, scene.lanes(source), caption)
    margins.time_axis(axes)
    fit_fonts(axes)


def _ordered(key: Key) -> Key:
    return {label: key[label] for label in _FIRST_IN_KEY if label in key} | key


def _heading(scene: Scene) -> str:
    time = scene.result.time.values if scene.result.time.size else scene.releases
    first, last = time.min().astype("datetime64[D]"), time.max().astype("datetime64[D]")
    origins = (
        str(data.attrs.get(name)) for data in scene.profiles.values() for name in ("source", "comment")
    )
    simulated = any("simulated" in origin.lower() for origin in origins)
    days = f"{first} to {last}" if last > first else first
    return f"mixing height, {days}" + (" (simulated data)" if simulated else "")


def _caption(source: Source, profiles: xr.Dataset | None) -> str:
    model = "" if profiles is None else str(profiles.attrs.get("instrument_model", ""))
    notes = [word for word in dict.fromkeys([source.kind, model]) if word and word != source.name]
    return short(source.name, 50) + (f" ({short(', '.join(notes), 50)})" if notes else "")
