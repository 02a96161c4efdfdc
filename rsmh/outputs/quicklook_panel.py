"""One time-height panel of the quick-look: how high it reaches, and what lies behind the heights."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.dates import date2num
from matplotlib.ticker import MaxNLocator

from rsmh.data.arrays import SECOND, Array, Mask, Times, nearest, seconds
from rsmh.data.edits import Edit, edits_from_json
from rsmh.data.records import PROFILE_KINDS
from rsmh.data.result import COLUMNS, EXTRAS, FLAG_NAMES, Rows, blank_rows, flag_bits
from rsmh.data.sun import solar_elevation
from rsmh.errors import DataError
from rsmh.outputs import quicklook_marks as marks
from rsmh.outputs.axes import Cells
from rsmh.outputs.quicklook_image import colour_limits, picture
from rsmh.outputs.quicklook_margins import draw_scale
from rsmh.outputs.quicklook_marks import Intervals, Key
from rsmh.outputs.sheet import short

_SHORTEST = np.timedelta64(3600, "s")
_SUNSET = -0.833  # degrees: the sun's upper limb on the horizon, with refraction
_CROWDED = 0.6  # with marks this fine, soundings would hide an instrument's own heights
_MOST_NIGHTS = 70  # more are only stripes
_MODELS = {"model": ("model, not observed", "0.35", "--"), "nwp": ("weather model", "#8C510A", "-.")}
# Pale for weak signal, and without the darkest blues, so that black and orange marks stand out on all of it.
_COLOURS = ListedColormap(colormaps["YlGnBu"](np.linspace(0.02, 0.92, 256)))


@dataclass(frozen=True)
class Source:
    name: str
    kind: str
    rows: Rows


class Scene:
    """What the panels show: a result, the profiles of some of its sources, and the weather at the ground."""

    def __init__(
        self, result: xr.Dataset, profiles: Mapping[str, xr.Dataset], surface: xr.Dataset | None = None
    ) -> None:
        self.result, self.profiles, self.surface = result, profiles, surface
        self.intervals, self.span = Intervals(result.time_bounds.values), _span(result)
        columns = {name: result.variables[name].values for name in (*COLUMNS, *EXTRAS)}
        self.sources = [
            Source(str(name), kind, {column: values[index] for column, values in columns.items()})
            for index, (name, kind) in enumerate(
                zip(result.source.values, result.source_kind.values, strict=True)
            )
        ]
        shown = (result.sonde_time.values >= self.span[0]) & (result.sonde_time.values <= self.span[1])
        self.releases = result.sonde_time.values[shown]
        self.sonde = {name: result.variables[f"sonde_{name}"].values[shown] for name in COLUMNS}

    def lanes(self, source: Source) -> dict[str, Mask]:
        """The intervals without a verdict, those of each flag, and those of reported rain and fog."""
        bits = flag_bits(source.rows["flags"])
        found = {"undetermined": source.rows["status"] == "undetermined"}
        found |= {name.replace("_", " "): bits & bit > 0 for name, bit in FLAG_NAMES.items()}
        if source.kind == "combined" and self.surface is not None:
            found |= {f"{name} reported": self._reported(self.surface, name) for name in ("rain", "fog")}
        return {name: chosen for name, chosen in found.items() if chosen.any()}

    def _reported(self, surface: xr.Dataset, name: str) -> Mask:
        """The intervals whose nearest report, if there is one within half an hour, tells of this weather."""
        time, reports = seconds(self.result.time.values), seconds(surface.time.values)
        if name not in surface:
            return np.zeros(time.size, dtype=bool)
        report = nearest(reports, time, later=False)
        return (surface[name].values[report] > 0) & (np.abs(reports[report] - time) <= 1800)


def _span(result: xr.Dataset) -> Times:
    """First and last time on the axis. A selection of intervals holds all soundings, so they do not count."""
    times = result.time_bounds.values if result.time.size else result.sonde_time.values
    if not times.size or not result.source.size:
        raise DataError("the result holds no interval and no sounding, so there is nothing to draw.")
    start, end = times.min(), times.max()
    margin = max(_SHORTEST - (end - start), 0 * SECOND) / 2
    if (result.source_kind.values == "combined").all():  # soundings alone: keep them off the edges
        margin = max(margin, (end - start) / 20)
    return np.array([start - margin, end + margin])


def draw_panel(axes: Axes, scene: Scene, source: Source) -> Key:
    """Draw a source's rows over its signal, or else over the night and the other sources."""
    rows, intervals = source.rows, Intervals(scene.intervals.bounds, axes.bbox.width / axes.figure.dpi)
    axes.set_xlim(*date2num(scene.span))
    if source.kind in PROFILE_KINDS:
        profiles = scene.profiles.get(source.name)
        combined = next((other.rows for other in scene.sources if other.kind == "combined"), blank_rows(0))
        axes.set_ylim(0, top := _sensor_top(source, profiles, combined))
        behind = marks.draw_unusable(axes, intervals, rows, top)
        if profiles is not None:
            behind |= _draw_profiles(axes, scene, intervals, profiles, rows)
    else:
        others = scene.sources if source.kind == "combined" else [source]
        axes.set_ylim(0, _combined_top(others, scene.sonde))
        behind = _draw_night(axes, scene.span, scene.result) | _draw_others(axes, intervals, others)
    key = marks.draw_height(axes, intervals, rows) | marks.draw_other_layers(axes, intervals, rows) | behind
    key |= marks.draw_edits(axes, intervals, rows, _bounds_said(scene.result, source))
    if not (axes.images and intervals.fine < _CROWDED):
        key |= marks.draw_soundings(axes, scene.releases, scene.sonde, intervals.fine)
    if (rows["status"] == "no_data").all() and not (source.kind == "combined" and axes.lines):
        axes.text(0.5, 0.5, "no data", transform=axes.transAxes, ha="center", color="0.35", zorder=4.9)
    axes.set_ylabel("height above ground (m)", size=8.5)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    return key


def _bounds_said(result: xr.Dataset, source: Source) -> list[Edit]:
    """The edits that say where this source's top lies."""
    return [
        edit
        for edit in edits_from_json(result.attrs.get("edits", ""))
        if edit.action == "between" and (source.kind == "combined" or edit.names_any([source.name]))
    ]


def _highest(*columns: Array, share: float = 1.0) -> float:
    """The largest of the columns' upper quantiles; 0 if nothing is known."""
    known = [values[np.isfinite(values)] for values in columns]
    return max((float(np.quantile(values, share)) for values in known if values.size), default=0.0)


def _layers_top(rows: Rows) -> float:
    """How high a source's own marks reach. A few wide intervals may be cut, and so may a layer far aloft."""
    upper = np.where(np.isnan(rows["height_m"]), np.nan, rows["upper_m"])
    layer = max(_highest(rows["height_m"]), _highest(upper, share=0.9))
    return max(layer, min(_highest(rows["residual_top_m"], share=0.9), max(2 * layer, 2000)))


def _sensor_top(source: Source, profiles: xr.Dataset | None, combined: Rows) -> float:
    """Room above the day's layers, but little beyond the signal's reach and none beyond the last gate."""
    rows, layers = source.rows, _layers_top(source.rows)
    reach = _highest(rows["range_max_m"], share=0.95)
    if source.kind == "sodar":
        top = max(1.25 * reach, 1.1 * layers) or 1000
    else:
        above = _highest(rows["range_max_m"][rows["status"] == "above_range"], share=0.9)
        seen = max(layers, above, _layers_top(combined))
        top = max(1.35 * seen, 1500) if seen else 3000
    if profiles is None:
        return max(min(top, 1.25 * reach or top), 1.1 * layers)
    gates = profiles.height.values
    last = gates[-1] + (gates[-1] - gates[-2]) / 2 if gates.size > 1 else 2 * gates[-1] + 10
    return float(min(max(top, 2 * gates[0]), last))


def _combined_top(sources: list[Source], sonde: Rows) -> float:
    tops = [_highest(sonde["height_m"], sonde["upper_m"], sonde["lower_m"])]
    for source in sources:
        rows = source.rows
        tops.append(_highest(rows["height_m"], rows["model_height_m"], share=0.98))
        if source.kind == "combined":
            tops += [
                _layers_top(rows),
                _highest(rows["lower_m"], rows["upper_m"][rows["status"] == "below_range"]),
            ]
    return max(1.12 * max(tops), 200) if max(tops) else 1000


def _draw_profiles(axes: Axes, scene: Scene, intervals: Intervals, profiles: xr.Dataset, rows: Rows) -> Key:
    (left, right), top = axes.get_xlim(), axes.get_ylim()[1]
    start, end = seconds(scene.span)
    image = picture(profiles, start, end, top, float(scene.result.attrs.get("step_seconds", 600)))
    if np.isnan(image.values).all():
        return {}
    low, high = colour_limits(image, _usable(image.values.shape, axes, intervals, rows))
    drawn = Cells(axes, cmap=_COLOURS, norm=Normalize(low, high), origin="lower", interpolation="nearest")
    drawn.set_data(np.maximum(image.values, 2 * low - high))
    axes.add_image(drawn).set_extent((left, right, 0, top))
    draw_scale(axes, drawn, image.label)
    if "cloud_base" not in profiles:
        return {}
    return marks.draw_cloud_base(axes, profiles.time.values, profiles.cloud_base.values, intervals.fine)


def _usable(shape: tuple[int, ...], axes: Axes, intervals: Intervals, rows: Rows) -> Mask:
    """The cells of a panel's picture that lie inside the usable range."""
    if not intervals.start.size:
        return np.zeros(shape, dtype=bool)
    row = np.maximum(np.searchsorted(intervals.start, np.linspace(*axes.get_xlim(), shape[1])) - 1, 0)
    height = np.linspace(*axes.get_ylim(), shape[0])[:, None]
    return (height >= rows["range_min_m"][row]) & (height <= rows["range_max_m"][row])


def _draw_night(axes: Axes, span: Times, result: xr.Dataset) -> Key:
    if not {"latitude", "longitude"} <= set(result.attrs) or np.ptp(axes.get_xlim()) > _MOST_NIGHTS:
        return {}
    time = span[0] + np.linspace(0, 1, 2881) * (span[1] - span[0])
    night = solar_elevation(time, result.attrs["latitude"], result.attrs["longitude"]) < _SUNSET
    if not night.any():
        return {}
    depth = np.full(time.size, axes.get_ylim()[1])
    shade = marks.fill(
        axes, date2num(time), 0 * depth, np.where(night, depth, np.nan), fc="#E6EAF3", zorder=0
    )
    return {"night": shade}


def _draw_others(axes: Axes, intervals: Intervals, sources: list[Source]) -> Key:
    """Behind the combined height: the models, and each instrument's height if there are several."""
    key: Key = {}
    axes.set_axisbelow(True)
    axes.grid(color="0.85", lw=0.5)
    for source in sources:
        if source.kind in _MODELS and not np.isnan(height := source.rows["model_height_m"]).all():
            label, colour, dashes = _MODELS[source.kind]
            line = intervals.line(height)
            (key[label],) = axes.plot(*line, ls=dashes, color=colour, lw=1.1 * intervals.fine, zorder=2)
    sensors = [source for source in sources if source.kind in PROFILE_KINDS]
    for source, (colour, marker) in zip(
        sensors if len(sensors) > 1 else [], cycle(marks.SENSOR_STYLES), strict=False
    ):
        if (chosen := intervals.thinned(~np.isnan(height := source.rows["height_m"]))).any():
            (key[f"{short(source.name, 20)} alone"],) = axes.plot(
                intervals.centre[chosen],
                height[chosen],
                marker,
                color=colour,
                ms=3.4 * intervals.fine,
                mew=0,
                zorder=4,
            )
    return key
