"""What the quick-look draws of one source's rows, and the key to it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import date2num
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from rsmh.data.arrays import Array, Mask, Times
from rsmh.data.edits import Edit
from rsmh.data.result import Flag, Rows, flag_bits

# Okabe and Ito's colours. No meaning rests on colour alone: each also has its own shape or lane.
VERMILION, ORANGE, BLUE, SKY, GREEN, PURPLE = "#D55E00", "#E69F00", "#0072B2", "#56B4E9", "#009E73", "#CC79A7"
YELLOW = "#F0E442"
SENSOR_STYLES = ((BLUE, "s"), (GREEN, "P"), (PURPLE, "o"), (SKY, "d"), ("0.4", "*"))
# Every zorder stays under 5, that of a legend in the same axes.
_JUMP = 3  # by this factor: the evening collapse passes through none of the heights between
_ROOMY = 3.0  # inches for a day, under which the marks shrink
_MARKER = 0.06  # inches from one marker to the next

Key = dict[str, Any]
"""The artist that stands for each label in the legend."""


def fill(axes: Axes, x: Array, low: Array, high: Array, **style: Any) -> Any:
    """The area between two lines where both are known, as one patch however many pieces it has."""
    known = np.pad(~np.isnan(x + low + high), 1)
    corners: list[Array] = [np.zeros((0, 2))]
    codes = []
    for first, end in np.flatnonzero(np.diff(known)).reshape(-1, 2):
        there = np.column_stack([x[first:end], low[first:end]])
        corners += [there, np.column_stack([x[first:end], high[first:end]])[::-1], there[:1]]
        codes += [Path.MOVETO, *[Path.LINETO] * (2 * (end - first) - 1), Path.CLOSEPOLY]
    path = Path(np.concatenate(corners), codes or None)
    return axes.add_artist(PathPatch(path, **{"lw": 0, "joinstyle": "round", **style}))


class Intervals:
    """The result's time axis in matplotlib's days, on a panel that is `inches` wide."""

    def __init__(self, bounds: Times, inches: float = 9.2) -> None:
        self.bounds = bounds
        self.start, self.end = date2num(bounds[:, 0]), date2num(bounds[:, 1])
        self.centre = (self.start + self.end) / 2
        self._after_gap = np.flatnonzero(bounds[1:, 0] > bounds[:-1, 1]) + 1
        days = self.end[-1] - self.start[0] if bounds.size else 0
        self.fine = float(np.clip((_ROOMY * days / inches + 1e-9) ** -0.3, 0.55, 1))
        """The factor on the size of lines and markers, which shrink as days get narrow."""
        self._apart = days / inches * _MARKER * self.fine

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
        return fill(axes, x, y1, y2, lw=outline, **style)

    def runs(self, chosen: Mask) -> Array:
        """The starts and the ends of the unbroken runs of chosen intervals, as two rows."""
        linked = chosen[1:] & chosen[:-1]
        linked[self._after_gap - 1] = False
        first, last = chosen & ~np.r_[False, linked], chosen & ~np.r_[linked, False]
        return np.array([self.start[first], self.end[last]])

    def thinned(self, chosen: Mask) -> Mask:
        """As many of the chosen intervals as there is room to mark: the first in each marker's width."""
        index, kept = np.flatnonzero(chosen), np.zeros(chosen.size, dtype=bool)
        kept[index[np.diff(self.centre[index] // (self._apart or 1), prepend=-np.inf) > 0]] = True
        return kept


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
    """The height with its interval, and the known bound where it is out of range."""
    key: Key = {}
    height, over_signal, fine = rows["height_m"], bool(axes.images), intervals.fine
    if (found := ~np.isnan(height)).any():
        x, y = intervals.line(height)
        known = np.pad(~np.isnan(y), 1)
        style: dict[str, Any] = {
            "color": "black",
            "zorder": 4.6,
            "path_effects": _halo(2.5 * fine) if over_signal else [],
        }
        (key["mixing height"],) = axes.plot(x, y, lw=1.3 * fine, **style)
        if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
            axes.plot(x[alone], y[alone], "o", ms=2.6 * fine, mew=0, **style)
        low, high = (np.where(found, rows[name], np.nan) for name in ("lower_m", "upper_m"))
        # Over the signal the band is mostly its outline, so that the layer's top can be seen inside it.
        colours = {"facecolor": (ORANGE, 0.15 if over_signal else 0.45), "edgecolor": ORANGE}
        key["90 % interval"] = intervals.band(
            axes, low, high, (0.8 if over_signal else 0.4) * fine**2, zorder=3, **colours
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
                ms=4.6 * fine,
                mec="white",
                mew=0.4 * fine,
                zorder=4.5,
            )
    return key


def draw_other_layers(axes: Axes, intervals: Intervals, rows: Rows) -> Key:
    """The top of the residual layer; and the rival layer, where it is why the answer is in doubt."""
    key: Key = {}
    doubted = (flag_bits(rows["flags"]) & Flag.AMBIGUOUS > 0) | (rows["reason"] == "ambiguous")
    for label, height, marker, size, colour in (
        ("residual-layer top", rows["residual_top_m"], "x", 2.8, "#7B2D6E"),
        ("rival layer", np.where(doubted, rows["rival_height_m"], np.nan), "o", 3.6, "#C2185B"),
    ):
        if (chosen := intervals.thinned(height <= axes.get_ylim()[1])).any():
            points = intervals.centre[chosen], height[chosen], marker
            style: dict[str, Any] = {"ms": size * intervals.fine, "mfc": "none", "zorder": 4}
            if axes.images:  # as a halo; a path effect would draw the markers one by one
                axes.plot(*points, color="white", mew=1.6 * intervals.fine, **style)
            (key[label],) = axes.plot(*points, color=colour, mew=0.8 * intervals.fine, **style)
    return key


def draw_edits(axes: Axes, intervals: Intervals, rows: Rows, bounds: Sequence[Edit]) -> Key:
    """Hatch the rejected intervals, and frame where the top is said to lie."""
    key: Key = {}
    top = axes.get_ylim()[1]
    style: dict[str, Any] = {"fill": False, "edgecolor": GREEN, "zorder": 4.5}
    if (rejected := rows["reason"] == "edited").any():
        ground = np.where(rejected, 0, np.nan)
        key["edit: rejected"] = intervals.band(axes, ground, ground + top, hatch="///", **style)
    for edit in bounds:
        (start, end), low, high = date2num([edit.start, edit.end]), edit.low_m, edit.high_m
        if start < axes.get_xlim()[1] and end > axes.get_xlim()[0] and low < top:
            frame = np.array([[start, end], [low, low], [min(high, top)] * 2])
            key["edit: top in here"] = fill(axes, *frame, lw=1.3 * intervals.fine, ls="--", **style)
    return key


def draw_cloud_base(axes: Axes, time: Times, base: Array, fine: float) -> Key:
    """The instrument's own cloud bases."""
    shown = base <= axes.get_ylim()[1]
    if not shown.any():
        return {}
    (dots,) = axes.plot(
        date2num(time[shown]),
        base[shown],
        "o",
        ms=2.4 * fine,
        mfc="white",
        mec="0.25",
        mew=0.3 * fine,
        zorder=4,
    )
    return {"cloud base": dots}


def draw_soundings(axes: Axes, time: Times, rows: Rows, fine: float) -> Key:
    """A point at each release. One that found no height, or one above the axis, is marked at the edge."""
    key: Key = {}
    x, height, top = date2num(time), rows["height_m"], axes.get_ylim()[1]
    style: dict[str, Any] = {
        "ls": "",
        "ms": 6 * fine,
        "mew": fine,
        "mfc": YELLOW,
        "mec": "black",
        "zorder": 4.8,
        "clip_on": False,
    }
    if (shown := height <= top).any():
        ends = np.column_stack([rows["lower_m"], rows["upper_m"], np.full(x.size, np.nan)])[shown]
        axes.plot(x[shown].repeat(3), ends.ravel(), color="black", lw=fine, zorder=4.7)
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


def _halo(width: float) -> list[Any]:
    return [withStroke(linewidth=width, foreground="white")]
