"""What the quick-look draws of one source's rows, and the key to it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.patheffects import withStroke

from rsmh.data.arrays import Array, Mask, Times
from rsmh.data.result import FLAG_NAMES, Rows, flag_bits

# Okabe and Ito's colours. No meaning rests on colour alone: each also has its own shape or lane.
VERMILION, ORANGE, BLUE, SKY, GREEN, PURPLE = "#D55E00", "#E69F00", "#0072B2", "#56B4E9", "#009E73", "#CC79A7"
SENSOR_STYLES = ((BLUE, "s"), (GREEN, "P"), (PURPLE, "o"), (SKY, "d"), ("0.4", "*"))
_MOST_MARKERS = 150  # side by side in a panel

Key = dict[str, Any]
"""The artist that stands for each label in the legend."""


@dataclass
class Intervals:
    """The result's time axis in matplotlib's days."""

    bounds: Times
    start: Array = field(init=False)
    end: Array = field(init=False)

    def __post_init__(self) -> None:
        self.start, self.end = date2num(self.bounds[:, 0]), date2num(self.bounds[:, 1])
        self.centre = (self.start + self.end) / 2
        self._after_gap = np.flatnonzero(self.bounds[1:, 0] > self.bounds[:-1, 1]) + 1

    def line(self, values: Array) -> tuple[Array, Array]:
        """Points for a line through the centres, broken where intervals are missing."""
        return np.insert(self.centre, self._after_gap, np.nan), np.insert(values, self._after_gap, np.nan)

    def band(self, axes: Axes, low: Array, high: Array, **style: Any) -> Any:
        """Fill each interval from `low` to `high`, where both are known."""
        x, y1, y2 = (
            np.insert(values.ravel(), 2 * self._after_gap, np.nan)
            for values in (np.column_stack([self.start, self.end]), low.repeat(2), high.repeat(2))
        )
        return axes.fill_between(x, y1, y2, linewidth=0, **style)

    def runs(self, chosen: Mask) -> list[tuple[float, float]]:
        """Start and length of each unbroken run of chosen intervals."""
        linked = chosen[1:] & chosen[:-1]
        linked[self._after_gap - 1] = False
        first, last = chosen & ~np.r_[False, linked], chosen & ~np.r_[linked, False]
        return list(zip(self.start[first], self.end[last] - self.start[first], strict=True))

    def thinned(self, chosen: Mask) -> Mask:
        """As many of the chosen intervals as there is room to mark, the first of each run among them."""
        stride = -(-chosen.size // _MOST_MARKERS)
        return chosen & ((np.arange(chosen.size) % max(stride, 1) == 0) | ~np.r_[False, chosen][:-1])


def draw_unusable(axes: Axes, intervals: Intervals, rows: Rows, top: float) -> Key:
    """Veil what lies outside the usable range; all of it where an instrument ran and nothing was usable."""
    ran = rows["status"] != "no_data"
    if not ran.any():
        return {}
    low = np.where(np.isnan(rows["range_min_m"]), top, rows["range_min_m"])
    high = np.where(np.isnan(rows["range_max_m"]), top, np.minimum(rows["range_max_m"], top))
    ground = np.where(ran | ~np.isnan(rows["range_min_m"]), 0, np.nan)
    style = {"facecolor": "0.8", "alpha": 0.72, "zorder": 2}
    intervals.band(axes, ground, low, **style)
    return {"outside the usable range": intervals.band(axes, np.maximum(high, low), ground + top, **style)}


def draw_height(axes: Axes, intervals: Intervals, rows: Rows) -> Key:
    """The height with its interval, the known bound where it is out of range, and the residual layer."""
    key: Key = {}
    height = rows["height_m"]
    if (found := ~np.isnan(height)).any():
        (key["mixing height"],) = axes.plot(
            *intervals.line(height),
            "o-",
            color="black",
            lw=1.2,
            ms=2.2,
            mew=0,
            zorder=6,
            path_effects=_halo(2.4),
        )
        low = np.where(found, rows["lower_m"], np.nan)
        key["90 % interval"] = intervals.band(
            axes, low, rows["upper_m"], facecolor=ORANGE, alpha=0.6, zorder=3
        )
    for side, marker, bound, limit in (
        ("above", "^", "lower_m", "range_max_m"),
        ("below", "v", "upper_m", "range_min_m"),
    ):
        if (chosen := intervals.thinned(rows["status"] == f"{side}_range")).any():
            level = np.where(np.isnan(rows[bound]), rows[limit], rows[bound])
            (key[f"{side} range"],) = axes.plot(
                intervals.centre[chosen],
                np.minimum(level[chosen], 0.975 * axes.get_ylim()[1]),
                marker,
                color=VERMILION,
                ms=4.6,
                mec="white",
                mew=0.4,
                zorder=5,
            )
    if not np.isnan(rows["residual_top_m"]).all():
        (key["residual-layer top"],) = axes.plot(
            *intervals.line(rows["residual_top_m"]),
            "x",
            color="#7B2D6E",
            ms=2.8,
            mew=0.8,
            zorder=4,
            path_effects=_halo(1.6),
        )
    return key


def draw_cloud_base(axes: Axes, time: Times, base: Array) -> Key:
    """The instrument's own cloud bases."""
    shown = base <= axes.get_ylim()[1]
    if not shown.any():
        return {}
    (dots,) = axes.plot(
        date2num(time[shown]), base[shown], "o", ms=2.4, mfc="white", mec="0.25", mew=0.3, zorder=4
    )
    return {"cloud base": dots}


def draw_soundings(axes: Axes, time: Times, rows: Rows) -> Key:
    """A point at each release. One that found no height, or one above the axis, is marked at the edge."""
    key: Key = {}
    x, height, top = date2num(time), rows["height_m"], axes.get_ylim()[1]
    style: dict[str, Any] = {"ls": "", "ms": 6, "mec": "black", "mew": 0.8, "zorder": 8, "clip_on": False}
    if (shown := height <= top).any():
        axes.vlines(x[shown], rows["lower_m"][shown], rows["upper_m"][shown], color="black", lw=1, zorder=7)
        (key["sounding"],) = axes.plot(x[shown], height[shown], marker="D", mfc="#F0E442", **style)
    above, below = (height > top) | (rows["status"] == "above_range"), rows["status"] == "below_range"
    for label, chosen, level, marker in (
        ("sounding, higher", above, np.fmin(np.where(height > top, top, rows["lower_m"]), top), "^"),
        ("sounding, lower", below, np.fmin(np.nan_to_num(rows["upper_m"]), top), "v"),
        ("sounding without a height", ~(shown | above | below), np.zeros(x.size), "X"),
    ):
        if chosen.any():
            (key[label],) = axes.plot(x[chosen], level[chosen], marker=marker, mfc="#F0E442", **style)
    return key


def lanes(rows: Rows) -> dict[str, Mask]:
    """The intervals of each flag that occurs, after those that have data but no verdict."""
    bits = flag_bits(rows["flags"])
    found = {"undetermined": rows["status"] == "undetermined"}
    found |= {name.replace("_", " "): bits & bit > 0 for name, bit in FLAG_NAMES.items()}
    return {name: chosen for name, chosen in found.items() if chosen.any()}


def draw_lanes(axes: Axes, intervals: Intervals, marked: dict[str, Mask]) -> None:
    """A labelled lane for each reason to be careful."""
    axes.set_axis_off()
    axes.set_ylim(0, len(marked))
    for lane, (name, chosen) in enumerate(marked.items()):
        axes.axhspan(lane + 0.2, lane + 0.8, color="0.95", lw=0)
        colour = "0.55" if name == "undetermined" else BLUE if name in ("rain", "fog") else "0.2"
        axes.broken_barh(intervals.runs(chosen), (lane + 0.2, 0.6), facecolor=colour, lw=0)
        axes.text(1.008, lane + 0.45, name, transform=axes.get_yaxis_transform(), va="center", size=7)


def _halo(width: float) -> list[Any]:
    return [withStroke(linewidth=width, foreground="white")]
