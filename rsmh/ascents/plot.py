"""The picture of one ascent: its profiles, and each method's height beside them."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from rsmh.ascents.table import Row, release, verdict
from rsmh.data.arrays import Array
from rsmh.data.physics import ZERO_CELSIUS
from rsmh.data.soundings import Ascent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PROFILE, _SECOND, _ADVICE, _ABSENT = "#0072B2", "#8c8c8c", "#D55E00", "#a0a0a0"
_WIDE_SPACING = 60  # m; levels further apart are marked


def plot_sounding(ascent: Ascent, composite: Ascent, rows: Sequence[Row]) -> "Figure":
    """Draw an ascent and its rows, the recommendation first. `composite` is the ascent with low winds."""
    from matplotlib.figure import Figure

    advice, *others = rows
    top = _top(ascent, advice)
    figure = Figure(figsize=(13, 7), dpi=110)
    figure.subplots_adjust(left=0.06, right=0.985, bottom=0.21, top=0.88, wspace=0.08)
    panels = figure.subplots(1, 5, sharey=True, width_ratios=[1.3, 1, 1, 1, 2.1])
    theta, temperature, humidity, wind, heights = panels

    _profile(theta, ascent.theta, ascent.height, top, color=_SECOND, label="θ")
    _profile(theta, ascent.theta_v, ascent.height, top, color=_PROFILE, label="θv")
    theta.legend(loc="lower right", frameon=False)
    _profile(temperature, ascent.temperature - ZERO_CELSIUS, ascent.height, top, color=_PROFILE)
    _profile(humidity, ascent.mixing_ratio * 1e3, ascent.height, top, color=_PROFILE)
    if composite is not ascent:
        _profile(wind, ascent.wind_speed, ascent.height, top, color=_SECOND, label="sonde")
    _profile(wind, composite.wind_speed, composite.height, top, color=_PROFILE, label="composite")
    if composite is not ascent:
        wind.legend(loc="upper left", frameon=False)
    _methods(heights, others, top)

    labels = "Potential temperature (K)", "Temperature (°C)", "Mixing ratio (g/kg)", "Wind speed (m/s)", ""
    for panel, label in zip(panels, labels, strict=True):
        panel.set_xlabel(label)
        panel.grid(color="#e8e8e8", linewidth=0.6)
        panel.set_axisbelow(True)
        if label:
            panel.locator_params(axis="x", nbins=4)
        if label and not panel.lines:
            panel.text(0.5, 0.5, "not measured", ha="center", color=_ABSENT, transform=panel.transAxes)
            panel.set_xticks([])
        if not np.isnan(advice.lower_m) or not np.isnan(advice.upper_m):
            bounds = np.nan_to_num(advice.lower_m), np.nan_to_num(advice.upper_m, nan=top)
            panel.axhspan(*bounds, color=_ADVICE, alpha=0.12, linewidth=0)
        if not np.isnan(advice.height_m):
            panel.axhline(advice.height_m, color=_ADVICE, linewidth=1.4)
    theta.set(ylim=(0, top), ylabel="Height above ground (m)")

    title = f"{release(advice)}   {PurePath(advice.file).name}   {advice.regime}"
    basis = f" by {advice.basis}" if advice.basis else ""
    figure.text(0.06, 0.96, title, fontsize=12, weight="bold", parse_math=False)
    figure.text(0.06, 0.926, f"Recommended: {verdict(advice)}{basis}", fontsize=11, color=_ADVICE)
    figure.text(0.06, 0.896, advice.reason, fontsize=9.5, color="#444444")
    return figure


def _top(ascent: Ascent, advice: Row) -> float:
    """High enough for the recommendation and most methods; one stray method must not flatten the layer."""
    wanted = np.array(
        [2 * advice.height_m, 1.2 * advice.lower_m, 1.2 * advice.upper_m, 1.3 * advice.spread_q3_m]
    )
    top = 3000.0 if np.isnan(wanted).all() else float(np.nanmax(wanted))
    return float(np.ceil(max(min(top, 1.1 * ascent.height[-1], 6000), 500) / 100) * 100)


def _profile(panel: "Axes", values: Array, height: Array, top: float, *, color: str, label: str = "") -> None:
    known = ~np.isnan(values)
    values, height = values[known], height[known]
    inside = height < top
    if not inside.any():
        return
    x, y = values[inside], height[inside]
    if not inside.all():  # end on the frame, so that a far level does not stretch the axis
        x, y = np.r_[x, np.interp(top, height, values)], np.r_[y, top]
    marked = list(range(inside.sum())) if np.median(np.diff(height, append=np.inf)) > _WIDE_SPACING else []
    panel.plot(x, y, color=color, label=label, linewidth=1.3, marker="o", markersize=3.5, markevery=marked)


def _methods(panel: "Axes", rows: Sequence[Row], top: float) -> None:
    panel.set_xticks(
        range(len(rows)),
        [row.method for row in rows],
        rotation=55,
        ha="right",
        rotation_mode="anchor",
        fontsize=9,
    )
    panel.set_xlim(-0.7, len(rows) - 0.3)
    for place, (row, label) in enumerate(zip(rows, panel.get_xticklabels(), strict=True)):
        if np.isnan(row.height_m):
            label.set_color(_ABSENT)
            continue
        shown = min(row.height_m, 0.985 * top)
        panel.plot(place, shown, "o" if shown == row.height_m else "^", color=_PROFILE, zorder=3)
        side = -1 if shown > 0.88 * top else 1
        panel.annotate(
            f"{row.height_m:.0f}",
            (place, shown),
            (0, 7 * side),
            textcoords="offset points",
            ha="center",
            va="bottom" if side > 0 else "top",
            rotation=90,
            fontsize=8,
        )
