"""The picture of modelled series: heights above, the fluxes that drove them below."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from rsmh.data.arrays import Times
from rsmh.modelling.table import Columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6b6b6b")
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (1, 3)), (0, (8, 4)))
_MOST_MARKS = 60
_DAILY_FROM = np.timedelta64(45, "D")  # longer series would be solid ink


def plot_model(series: Mapping[str, Columns], observed: pd.Series | None, releases: Times) -> "Figure":
    """Draw each scheme's heights, the observed ones and the releases of the soundings."""
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 6.5), dpi=110, layout="constrained")
    heights, fluxes = figure.subplots(2, 1, sharex=True, height_ratios=[3, 1])
    span = next(iter(series.values()))["time"][[0, -1]]
    if daily := span[1] - span[0] > _DAILY_FROM:
        series = {name: _daily_maxima(columns) for name, columns in series.items()}
    first = next(iter(series.values()))
    time = first["time"]
    for number, (name, columns) in enumerate(series.items()):
        colour, dashes = _COLOURS[number % len(_COLOURS)], _DASHES[number // len(_COLOURS) % len(_DASHES)]
        # Dots keep a height between two gaps visible.
        heights.plot(time, columns["height"], color=colour, ls=dashes, lw=1.4, marker=".", ms=2.5, label=name)
    if len(series) == 1 and not daily:
        _mark_doubts(heights, first)
    if observed is not None:
        heights.plot(
            observed.index, observed.to_numpy(), "o", color="black", ms=4, mfc="none", label="observed"
        )
    releases = releases[(releases >= time[0]) & (releases <= time[-1])]
    if 0 < releases.size <= _MOST_MARKS:
        along_top = heights.get_xaxis_transform()
        heights.plot(
            releases, np.full(releases.size, 0.98), "v", color="black", transform=along_top, label="sounding"
        )
    heights.set(ylabel="Mixing height (m above ground)", ylim=(0, 1.05 * max(heights.get_ylim()[1], 100)))
    heights.set_title("Modelled mixing height" + ": each day's highest values" * int(daily), loc="left")
    figure.legend(loc="outside right upper", frameon=False, fontsize=9, ncols=1 + len(series) // 30)

    fluxes.axhline(0, color="#a0a0a0", lw=0.8)
    fluxes.plot(time, first["heat_flux"], color=_COLOURS[1], lw=1.2)
    fluxes.set_ylabel("Heat flux (W/m²)", color=_COLOURS[1])
    friction = fluxes.twinx()
    friction.plot(time, first["friction_velocity"], color=_COLOURS[-1], lw=1)
    friction.set_ylabel("u* (m/s)", color=_COLOURS[-1])
    friction.set_ylim(bottom=0)
    margin = np.timedelta64(30, "m")
    fluxes.set(xlabel="Time (UTC)", xlim=(time[0] - margin, time[-1] + margin))
    locator = AutoDateLocator()
    fluxes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    for axes in (heights, fluxes):
        axes.grid(color="#e6e6e6", lw=0.6)
    return figure


def _daily_maxima(columns: Columns) -> Columns:
    table = pd.DataFrame(
        {name: columns[name] for name in ("height", "heat_flux", "friction_velocity")}, columns["time"]
    )
    days = table.resample("D").max()
    return {"time": days.index.values + np.timedelta64(12, "h")} | {name: days[name].values for name in days}


def _mark_doubts(axes: "Axes", columns: Columns) -> None:
    """Shade the times without a height, and those of a decaying layer or an assumed profile."""
    time, missing = columns["time"], np.isnan(columns["height"])
    half = (time[1] - time[0]) / 2 if time.size > 1 else np.timedelta64(5, "m")
    edges = np.column_stack([time - half, time + half]).ravel()
    for where, colour, label in (
        (missing, "#ededed", "no height"),
        (~missing & (columns["regime"] == "transition"), "#fbeed5", "transition"),
        (np.array(["assumed" in method for method in columns["method"]]), "#e1eff8", "assumed profile"),
    ):
        if where.any():
            whole = axes.get_xaxis_transform()
            axes.fill_between(
                edges, 0, 1, where=where.repeat(2), color=colour, lw=0, transform=whole, label=label
            )
