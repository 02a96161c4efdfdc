"""The overview of a campaign: availability by status, and the median daily cycle by month."""

from datetime import UTC
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter, DayLocator, date2num
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from rsmh.data.arrays import SECOND, Array, Times
from rsmh.data.records import REMOTE_SENSORS
from rsmh.data.result import STATUSES
from rsmh.outputs.quicklook_marks import BLUE, ORANGE, SENSOR_STYLES, SKY
from rsmh.outputs.sheet import LEFT, LITERAL, RIGHT, WIDTH, add_axes, add_legend, new_sheet, short

_STATUS_COLOURS = (BLUE, ORANGE, SKY, "0.45", "0.93")
_MONTHS = "January February March April May June July August September October November December"
_STRIP, _CELL, _GAP, _ACROSS = 0.62, 1.5, 0.32, 4  # inches, and months side by side
_ENOUGH_DAYS = 3


def availability(result: xr.Dataset, source: str, edges: Times) -> Array:
    """The share of the time between `edges` in each status, on (status, period). Missing days are no data."""
    bounds = result.time_bounds.values
    period = np.searchsorted(edges, result.time.values, side="right") - 1
    status, length = result.status.sel(source=source).values, (bounds[:, 1] - bounds[:, 0]) / SECOND
    spent = np.array([np.bincount(period, length * (status == word), edges.size - 1) for word in STATUSES])
    shares = spent / (np.diff(edges) / SECOND)
    shares[STATUSES.index("no_data")] += 1 - shares.sum(axis=0)
    return shares


def daily_cycle(result: xr.Dataset, source: str) -> Array:
    """Quartiles of the height, on (calendar month, UTC hour, quartile).

    The heights that an instrument found are those within its range, so their plain median is biased. Here an
    interval above the range counts as higher than any other and one below as lower, and a quartile that falls
    among them is NaN. So is one that rests on fewer than three days of a month that has more.
    """
    rows = result[["status", "height_m"]].sel(source=source)
    status, time = rows.status.values, pd.DatetimeIndex(result.time.values)
    height = np.select(
        [status == "above_range", status == "below_range"], [np.inf, -np.inf], rows.height_m.values
    )
    month, hour, day = (
        time.month.to_numpy() - 1,
        time.hour.to_numpy(),
        result.time.values.astype("datetime64[D]"),
    )
    quartiles = np.full((12, 24, 3), np.nan)
    for m in np.unique(month):
        inside = np.flatnonzero((month == m) & (status != "no_data"))
        # Counted by the hour, since a record that spills over midnight makes no further day.
        days = [np.unique(day[inside[hour[inside] == h]]).size for h in np.unique(hour[inside])]
        enough = min(int(np.median(days or [1])), _ENOUGH_DAYS)
        for h in range(24):
            chosen = inside[(hour[inside] == h) & ~np.isnan(height[inside])]
            if np.unique(day[chosen]).size >= enough:
                quartiles[m, h] = np.quantile(height[chosen], [0.25, 0.5, 0.75], method="nearest")
    return np.where(np.isfinite(quartiles), quartiles, np.nan)


def overview(result: xr.Dataset) -> Figure:
    """Draw the overview of joined results."""
    kinds = dict(zip(result.source.values, result.source_kind.values, strict=True))
    sources = [name for name, kind in kinds.items() if kind in (*REMOTE_SENSORS, "combined")]
    days = np.unique(result.time.values.astype("datetime64[D]"))
    months, counts = np.unique(days.astype("datetime64[M]").astype(int) % 12, return_counts=True)
    first_month = days[0].astype("datetime64[M]").astype(int) % 12 if months.size < 12 else 0
    order = np.argsort((months - first_month) % 12)

    cycle_top = 0.95 + len(sources) * (_STRIP + 0.1) + 1.0
    height = cycle_top + -(-months.size // _ACROSS) * (_CELL + _GAP) + 0.7 + 0.2 * (len(sources) // 6)
    span = str(days[0]) if days.size == 1 else f"{days[0]} to {days[-1]}"
    figure = new_sheet(height, f"mixing height, {span}", result.attrs)
    _draw_availability(figure, result, sources, days[0], days[-1])
    _heading(figure, cycle_top - 0.32, "(b) median daily cycle, drawn where the median lies within the range")
    cycles = {name: daily_cycle(result, name) for name in sources}
    key = _draw_cycles(figure, cycle_top, cycles, kinds, months[order], counts[order])
    add_legend(figure, key, cycle_top + -(-months.size // _ACROSS) * (_CELL + _GAP) + 0.2)
    return figure


def _heading(figure: Figure, top: float, text: str) -> None:
    figure.text(LEFT / WIDTH, 1 - top / figure.get_figheight(), text, size=9.5, weight="bold")


def _periods(first: np.datetime64, last: np.datetime64) -> tuple[Times, str]:
    """The edges of periods that are wide enough to see, and their name."""
    days = np.arange(first, last + np.timedelta64(2, "D"))
    if days.size <= 200:
        return days, "day"
    if days.size <= 1100:
        return np.r_[days[:-1:7], days[-1]], "week"
    return np.unique(
        np.r_[days.astype("datetime64[M]").astype(days.dtype).clip(min=first), days[-1]]
    ), "month"


def _draw_availability(
    figure: Figure, result: xr.Dataset, sources: list[str], first: np.datetime64, last: np.datetime64
) -> None:
    edges, period = _periods(first, last)
    _heading(figure, 0.86, f"(a) availability: share of each {period} by status")
    for index, name in enumerate(sources):
        axes = add_axes(figure, 0.95 + index * (_STRIP + 0.1), _STRIP, label=name)
        shares = 100 * availability(result, name, edges.astype("datetime64[ns]"))
        for share, top, colour in zip(shares, shares.cumsum(axis=0), _STATUS_COLOURS, strict=True):
            axes.stairs(top, date2num(edges), baseline=top - share, fill=True, color=colour, lw=0)
        axes.set(xlim=date2num(edges[[0, -1]]), ylim=(0, 100))
        axes.set_yticks([0, 50, 100], ["", "50 %", "100 %"])
        found = np.average(shares[0], weights=np.diff(edges).astype(float))
        label = f"{short(name, 13)}\n{'<1' if 0 < found < 1 else f'{found:.0f}'} % found"
        axes.text(1.01, 0.5, label, transform=axes.transAxes, va="center", size=8, **LITERAL)
        locator = DayLocator(tz=UTC) if edges.size <= 8 else AutoDateLocator(tz=UTC, minticks=4, maxticks=13)
        axes.xaxis.set_major_locator(locator)
        dates = ConciseDateFormatter(locator, tz=UTC, show_offset=False)
        axes.xaxis.set_major_formatter(DateFormatter("%d %b", tz=UTC) if period == "day" else dates)
        axes.tick_params(labelbottom=name == sources[-1])
    key = {word.replace("_", " "): Patch(color=c) for word, c in zip(STATUSES, _STATUS_COLOURS, strict=True)}
    add_legend(figure, key, 0.95 + len(sources) * (_STRIP + 0.1) + 0.14)


def _draw_cycles(
    figure: Figure,
    top: float,
    cycles: dict[str, Array],
    kinds: dict[str, str],
    months: NDArray[np.integer],
    days: NDArray[np.integer],
) -> dict[str, Any]:
    key: dict[str, Any] = {}
    across = min(months.size, _ACROSS)
    width, hours = (WIDTH - LEFT - RIGHT + 0.2) / across, np.arange(24) + 0.5
    shown = [values if kinds[name] == "combined" else values[..., 1] for name, values in cycles.items()]
    highest = max((np.nanmax(values, initial=100) for values in shown), default=100)
    for index, (month, count) in enumerate(zip(months, days, strict=True)):
        row, column = divmod(index, across)
        axes = add_axes(figure, top + row * (_CELL + _GAP), _CELL, LEFT + column * width, width - 0.2)
        styles = cycle(SENSOR_STYLES)
        for name, quartiles in cycles.items():
            lower, median, upper = quartiles[month].T
            if kinds[name] == "combined":
                (key[name],) = axes.plot(hours, median, ".-", color="black", lw=1.5, ms=3, zorder=3)
                key["combined, 25 to 75 %"] = axes.fill_between(
                    hours, lower, upper, color=ORANGE, alpha=0.45, lw=0
                )
            else:
                colour, marker = next(styles)
                (key[name],) = axes.plot(hours, median, marker=marker, color=colour, lw=0.8, ms=3.6, mew=0)
        axes.set(xlim=(0, 24), ylim=(0, 1.08 * highest), xticks=range(0, 25, 6))
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        axes.set_axisbelow(True)
        axes.grid(color="0.9", lw=0.5)
        axes.set_title(
            f"{_MONTHS.split()[month]}, {count} day{'s' * int(count > 1)}", size=8.5, loc="left", pad=3, y=1
        )
        lowest = index + across >= months.size
        axes.tick_params(labelleft=not column, labelbottom=lowest)
        axes.set_xlabel("hour (UTC)" if lowest else "", size=8.5)
        axes.set_ylabel("" if column else "height (m)", size=8.5)
    return key
