"""The quick-look: a time-height panel for each instrument, and one for the combined height."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC
from functools import partial
from itertools import cycle
from string import ascii_lowercase
from typing import cast

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num, num2date
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rsmh.data.arrays import SECOND, Array, Mask, Times, seconds
from rsmh.data.records import REMOTE_SENSORS
from rsmh.data.result import COLUMNS, EXTRAS, Rows, blank_rows
from rsmh.data.sun import solar_elevation
from rsmh.errors import DataError
from rsmh.outputs import quicklook_marks as marks
from rsmh.outputs.quicklook_image import colour_limits, picture
from rsmh.outputs.quicklook_marks import Intervals, Key
from rsmh.outputs.sheet import LEFT, LITERAL, RIGHT, WIDTH, add_axes, add_legend, new_sheet, short

_HEADER, _CAPTION, _LANE, _PANEL, _BETWEEN, _FOOTER = 0.62, 0.24, 0.105, 1.95, 0.1, 1.1  # inches
_SHORTEST = np.timedelta64(3600, "s")
_SUNSET = -0.833  # degrees: the sun's upper limb on the horizon, with refraction
# Pale for weak signal, and without the darkest blues, so that black and orange marks stand out on all of it.
_COLOURS = ListedColormap(colormaps["YlGnBu"](np.linspace(0.02, 0.92, 256)))


@dataclass(frozen=True)
class _Source:
    name: str
    kind: str
    rows: Rows


def quicklook(result: xr.Dataset, profiles: Mapping[str, xr.Dataset]) -> Figure:
    """Draw a result, over the profiles of those sources for which they are given."""
    intervals, span = Intervals(result.time_bounds.values), _span(result)
    columns = {name: result[name].transpose("source", "time").values for name in (*COLUMNS, *EXTRAS)}
    sources = [
        _Source(str(name), kind, {column: values[index] for column, values in columns.items()})
        for index, (name, kind) in enumerate(
            zip(result.source.values, result.source_kind.values, strict=True)
        )
    ]
    sonde = {name: result[f"sonde_{name}"].values for name in COLUMNS}
    nothing = _Source("combined", "combined", blank_rows(result.sizes["time"]))
    combined = next((source for source in sources if source.kind == "combined"), nothing)
    panels = [*(source for source in sources if source.kind in REMOTE_SENSORS), combined]
    lanes = [marks.lanes(panel.rows) for panel in panels]

    height = _HEADER + len(panels) * (_CAPTION + _PANEL + _BETWEEN) + _LANE * sum(map(len, lanes)) + _FOOTER
    first, last = _days(result)
    heading = f"mixing height, {first}" + (f" to {last}" if last > first else "")
    simulated = any("simulated" in str(data.attrs.get("source", "")).lower() for data in profiles.values())
    figure = new_sheet(height, heading + (" (simulated data)" if simulated else ""), result.attrs)
    key: Key = {}
    y, shared = _HEADER, None
    for letter, panel, marked in zip(cycle(ascii_lowercase), panels, lanes, strict=False):
        y += _CAPTION
        caption = f"({letter}) {_caption(panel, profiles.get(panel.name))}"
        figure.text(LEFT / WIDTH, 1 - (y - 0.06) / height, caption, size=9.5, weight="bold", **LITERAL)
        lanes_top, y = y, y + _LANE * len(marked)
        axes = add_axes(figure, y, _PANEL, sharex=shared, label=panel.name)
        shared = shared or axes
        axes.set_xlim(*date2num(span))
        if marked:
            marks.draw_lanes(add_axes(figure, lanes_top, y - lanes_top, sharex=shared), intervals, marked)
        if panel is combined:
            axes.set_ylim(0, _combined_top(sources, sonde))
            behind = _draw_night(axes, span, result) | _draw_others(axes, intervals, sources)
        else:
            data = profiles.get(panel.name)
            axes.set_ylim(0, _sensor_top(panel, data, combined.rows))
            behind = marks.draw_unusable(axes, intervals, panel.rows, axes.get_ylim()[1])
            if data is not None:
                behind |= _draw_profiles(axes, y, data, panel.rows, intervals, span, result)
        key |= marks.draw_height(axes, intervals, panel.rows) | behind
        key |= marks.draw_soundings(axes, result.sonde_time.values, sonde)
        if (panel.rows["status"] == "no_data").all() and not (panel is combined and sonde["status"].size):
            axes.text(0.5, 0.5, "no data", transform=axes.transAxes, ha="center", color="0.35", zorder=9)
        axes.set_ylabel("height above ground (m)", size=8.5)
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.tick_params(labelbottom=panel is combined)
        y += _PANEL + _BETWEEN
    _time_axis(axes, span)
    order = ["mixing height", "90 % interval", "above range", "below range"]
    add_legend(figure, {label: key[label] for label in order if label in key} | key, y + 0.38)
    return figure


def _span(result: xr.Dataset) -> Times:
    """First and last time on the axis."""
    bounds, releases = result.time_bounds.values.ravel(), result.sonde_time.values
    if not bounds.size + releases.size:
        raise DataError("the result holds no interval and no sounding, so there is nothing to draw.")
    times = np.concatenate([bounds, releases])
    start, end = times.min(), times.max()
    margin = max(_SHORTEST - (end - start), 0 * SECOND) / 2
    if (result.source_kind.values == "combined").all():  # soundings alone: keep them off the edges
        margin = max(margin, (end - start) / 20)
    return np.array([start - margin, end + margin])


def _days(result: xr.Dataset) -> tuple[np.datetime64, np.datetime64]:
    days = np.concatenate([result.time.values, result.sonde_time.values]).astype("datetime64[D]")
    return days.min(), days.max()


def _caption(source: _Source, profiles: xr.Dataset | None) -> str:
    model = "" if profiles is None else str(profiles.attrs.get("instrument_model", ""))
    notes = [word for word in dict.fromkeys([source.kind, model]) if word and word != source.name]
    return short(source.name, 50) + (f" ({short(', '.join(notes), 50)})" if notes else "")


def _highest(*columns: Array, share: float = 1.0) -> float:
    """The largest of the columns' upper quantiles; 0 if nothing is known."""
    known = [values[np.isfinite(values)] for values in columns]
    return max((float(np.quantile(values, share)) for values in known if values.size), default=0.0)


def _layers_top(rows: Rows) -> float:
    """How high a source's own marks reach. A few wide intervals may be cut, and so may a layer far aloft."""
    upper = np.where(np.isnan(rows["height_m"]), np.nan, rows["upper_m"])
    layer = max(_highest(rows["height_m"]), _highest(upper, share=0.9))
    return max(layer, min(_highest(rows["residual_top_m"], share=0.9), max(2 * layer, 2000)))


def _sensor_top(source: _Source, profiles: xr.Dataset | None, combined: Rows) -> float:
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


def _combined_top(sources: list[_Source], sonde: Rows) -> float:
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


def _draw_profiles(
    axes: Axes,
    y: float,
    profiles: xr.Dataset,
    rows: Rows,
    intervals: Intervals,
    span: Times,
    result: xr.Dataset,
) -> Key:
    (left, right), top = axes.get_xlim(), axes.get_ylim()[1]
    start, end = seconds(span)
    image = picture(profiles, start, end, top, float(result.attrs.get("step_seconds", 600)))
    if np.isnan(image.values).all():
        return {}
    low, high = colour_limits(image, _usable(image.values.shape, axes, intervals, rows))
    drawn = axes.imshow(
        np.maximum(image.values, 2 * low - high),
        cmap=_COLOURS,
        vmin=low,
        vmax=high,
        extent=(left, right, 0, top),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    figure = cast(Figure, axes.figure)
    bar = figure.colorbar(
        drawn, cax=add_axes(figure, y + 0.06, _PANEL - 0.06, WIDTH - RIGHT + 0.08, 0.12), extend="both"
    )
    bar.set_label(image.label, size=8.5)
    bar.locator = MaxNLocator(5, steps=[1, 2, 5, 10])
    if "cloud_base" not in profiles:
        return {}
    return marks.draw_cloud_base(axes, profiles.time.values, profiles.cloud_base.values)


def _usable(shape: tuple[int, ...], axes: Axes, intervals: Intervals, rows: Rows) -> Mask:
    """The cells of a panel's picture that lie inside the usable range."""
    if not intervals.start.size:
        return np.zeros(shape, dtype=bool)
    row = np.maximum(np.searchsorted(intervals.start, np.linspace(*axes.get_xlim(), shape[1])) - 1, 0)
    height = np.linspace(*axes.get_ylim(), shape[0])[:, None]
    return (height >= rows["range_min_m"][row]) & (height <= rows["range_max_m"][row])


def _draw_night(axes: Axes, span: Times, result: xr.Dataset) -> Key:
    if not {"latitude", "longitude"} <= set(result.attrs):
        return {}
    time = span[0] + np.linspace(0, 1, 2881) * (span[1] - span[0])
    night = solar_elevation(time, result.attrs["latitude"], result.attrs["longitude"]) < _SUNSET
    if not night.any():
        return {}
    top = axes.get_ylim()[1]
    return {"night": axes.fill_between(date2num(time), 0, top, where=night, color="#E6EAF3", lw=0, zorder=0)}


def _draw_others(axes: Axes, intervals: Intervals, sources: list[_Source]) -> Key:
    """Behind the combined height: the model, and each instrument's height if there are several."""
    key: Key = {}
    axes.set_axisbelow(True)
    axes.grid(color="0.85", lw=0.5)
    for source in sources:
        if source.kind == "model" and not np.isnan(height := source.rows["model_height_m"]).all():
            (key["model, not observed"],) = axes.plot(
                *intervals.line(height), "--", color="0.35", lw=1.1, zorder=2
            )
    sensors = [source for source in sources if source.kind in REMOTE_SENSORS]
    for source, (colour, marker) in zip(
        sensors if len(sensors) > 1 else [], cycle(marks.SENSOR_STYLES), strict=False
    ):
        if not np.isnan(height := source.rows["height_m"]).all():
            (key[f"{short(source.name, 20)} alone"],) = axes.plot(
                intervals.centre, height, marker, color=colour, ms=3.4, mew=0, zorder=4
            )
    return key


def _time_axis(axes: Axes, span: Times) -> None:
    locator = AutoDateLocator(tz=UTC, minticks=4, maxticks=14)
    axes.xaxis.set_major_locator(locator)
    if span[1] - span[0] > np.timedelta64(3, "D"):
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=UTC, show_offset=False))
    else:
        one_day = span[0].astype("datetime64[D]") == (span[1] - SECOND).astype("datetime64[D]")
        axes.xaxis.set_major_formatter(partial(_clock, one_day=one_day))
    axes.set_xlabel("time (UTC)", size=8.5)


def _clock(day: float, position: int, *, one_day: bool) -> str:
    """A tick's label. Where the axis has several days, midnight gives the date."""
    time = num2date(day, tz=UTC)
    return f"{time:%H:%M}" if one_day or time.hour or time.minute else f"{time.day} {time:%b}"
