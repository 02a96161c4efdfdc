"""What the quick-look draws of one source's rows, and the key to it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.patheffects import withStroke

from rsmh.data.arrays import Array, Mask, Times
from rsmh.data.result import FLAG_NAMES, Flag, Rows, flag_bits

# Okabe and Ito's colours. No meaning rests on colour alone: each also has its own shape or lane.
VERMILION, ORANGE, BLUE, SKY, GREEN, PURPLE = "#D55E00", "#E69F00", "#0072B2", "#56B4E9", "#009E73", "#CC79A7"
YELLOW = "#F0E442"
SENSOR_STYLES = ((BLUE, "s"), (GREEN, "P"), (PURPLE, "o"), (SKY, "d"), ("0.4", "*"))
_JUMP = 3  # by this factor: the evening collapse passes through none of the heights between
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

    def line(self, heights: Array) -> tuple[Array, Array]:
        """Points for a line through the centres, broken at missing intervals and at a change of layer."""
        early, late = heights[:-1], heights[1:]
        jumps = np.flatnonzero(np.maximum(early, late) > _JUMP * np.minimum(early, late)) + 1
        breaks = np.union1d(self._after_gap, jumps)
        return np.insert(self.centre, breaks, np.nan), np.insert(heights, breaks, np.nan)

    def band(self, axes: Axes, low: Array, high: Array, outline: float = 0, **style: Any) -> Any:
        """Fill each interval from `low` to `high`, where both are known."""
        x, y1, y2 = (
            np.insert(values.ravel(), 2 * self._after_gap, np.nan)
            for values in (np.column_stack([self.start, self.end]), low.repeat(2), high.repeat(2))
        )
        return axes.fill_between(x, y1, y2, linewidth=outline, **style)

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
    style: dict[str, Any] = {"facecolor": "0.82", "alpha": 0.66, "zorder": 2}
    intervals.band(axes, ground, low, **style)
    return {"outside the usable range": intervals.band(axes, np.maximum(high, low), ground + top, **style)}


def draw_height(axes: Axes, intervals: Intervals, rows: Rows) -> Key:
    """The height with its interval, the known bound where it is out of range, and the residual layer."""
    key: Key = {}
    height, over_signal = rows["height_m"], bool(axes.images)
    if (found := ~np.isnan(height)).any():
        x, y = intervals.line(height)
        known = np.pad(~np.isnan(y), 1)
        style: dict[str, Any] = {
            "color": "black",
            "zorder": 6,
            "path_effects": _halo(2.5) if over_signal else [],
        }
        (key["mixing height"],) = axes.plot(x, y, lw=1.3, **style)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        axes.plot(x[alone], y[alone], "o", ms=2.6, mew=0, **style)
        low, high = (np.where(found, rows[name], np.nan) for name in ("lower_m", "upper_m"))
        # Over the signal the band is mostly its outline, so that the layer's top can be seen inside it.
        colours = {"facecolor": (ORANGE, 0.15 if over_signal else 0.45), "edgecolor": ORANGE}
        key["90 % interval"] = intervals.band(
            axes, low, high, 0.8 if over_signal else 0.4, zorder=3, **colours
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
    if (chosen := intervals.thinned(~np.isnan(rows["residual_top_m"]))).any():
        (key["residual-layer top"],) = axes.plot(
            intervals.centre[chosen],
            rows["residual_top_m"][chosen],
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
    style: dict[str, Any] = {"ls": "", "ms": 6, "mfc": YELLOW, "mec": "black", "zorder": 8, "clip_on": False}
    if (shown := height <= top).any():
        axes.vlines(x[shown], rows["lower_m"][shown], rows["upper_m"][shown], color="black", lw=1, zorder=7)
    distant = flag_bits(rows["flags"]) & Flag.DISTANT > 0
    for label, chosen, marker in (
        ("sounding", shown & ~distant, "D"),
        ("distant sounding", shown & distant, "o"),
    ):
        if chosen.any():
            (key[label],) = axes.plot(x[chosen], height[chosen], marker=marker, **style)
    above, below = (height > top) | (rows["status"] == "above_range"), rows["status"] == "below_range"
    for label, chosen, level, marker in (
        ("sounding, higher", above, np.fmin(np.where(height > top, top, rows["lower_m"]), top), "^"),
        ("sounding, lower", below, np.fmin(np.nan_to_num(rows["upper_m"]), top), "v"),
        ("sounding without a height", ~(shown | above | below), np.zeros(x.size), "X"),
    ):
        if chosen.any():
            (key[label],) = axes.plot(x[chosen], level[chosen], marker=marker, **style)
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
