"""The tables of a campaign as figures: each alone at the width of a journal's page, or all on one sheet."""

import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, DateFormatter, DayLocator, date2num
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from rsmh.campaign.summaries import OUTCOMES
from rsmh.outputs.figures import png_bytes
from rsmh.outputs.quicklook_marks import BLUE, GREEN, ORANGE, PURPLE, SENSOR_STYLES, SKY, VERMILION, YELLOW
from rsmh.outputs.sheet import LITERAL, short

_WIDTH = 7.1  # inches: two columns of most journals
_STYLE: Any = {"font.size": 8, "axes.titlesize": 8, "axes.axisbelow": True, "pdf.fonttype": 42}
_COLOURS = {
    "within_range": BLUE,
    "above_range": ORANGE,
    "below_range": SKY,
    "rain": GREEN,
    "fog": "#A6DBC4",
    "cloud": "#01665E",
    "birds": "#8C510A",
    "noise": YELLOW,
    "fault": VERMILION,
    "weak_signal": "#762A83",
    "ambiguous": PURPLE,
    "no_layer": "0.45",
    "edited": "black",
    "no_data": "0.93",
}
_OTHER_REASON = "0.7"

Key = dict[str, Any]


@dataclass(frozen=True)
class Drawing:
    """One figure, not yet on a page."""

    heading: str
    height: float
    """Inches."""
    draw: Callable[[Any], Key]
    """Draws into a figure or a part of one, and returns the legend's entries."""


def drawings(tables: Mapping[str, pd.DataFrame], sources: Sequence[str]) -> dict[str, Drawing]:
    """A figure for each table that has rows of these sources, the first of which leads."""
    own = {name: table[table.source.isin(sources)] for name, table in tables.items()}
    found = {}
    if len(hours := own["cycle"]):
        rows = -(-hours.iloc[:, 1].nunique() // 4)
        height = 2.9 if rows == 1 else 0.8 + 1.5 * rows
        found["cycle"] = Drawing("daily cycle", height, lambda part: _cycle(part, hours, sources))
    if "days" in own and len(days := own["days"][own["days"].source == sources[0]]):
        found["days"] = Drawing(f"each day ({short(sources[0], 40)})", 4.0, lambda part: _days(part, days))
    if len(shares := own["availability"]):
        height = 0.9 + 0.85 * shares.source.nunique()
        found["availability"] = Drawing("availability", height, lambda part: _availability(part, shares))
    return found


def for_a_paper(drawing: Drawing) -> dict[str, bytes]:
    """The figure without a title, as PNG at 300 dpi and as PDF, by the file's ending."""
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(_WIDTH, drawing.height), dpi=300, facecolor="white", layout="constrained")
        _legend(figure, drawing.draw(figure))
        png, pdf = png_bytes(figure), io.BytesIO()
        figure.set_layout_engine("none")
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {".png": png, ".pdf": pdf.getvalue()}


def overview(found: Sequence[Drawing], title: str) -> bytes:
    """All the figures on one sheet, as PNG."""
    heights = [drawing.height + 0.3 for drawing in found]
    with mpl.rc_context(_STYLE):
        figure = Figure(
            figsize=(1.3 * _WIDTH, sum(heights) + 0.4), dpi=140, facecolor="white", layout="constrained"
        )
        figure.suptitle(short(title, 90), size=11, weight="bold", **LITERAL)
        parts = figure.subfigures(len(found), height_ratios=heights, squeeze=False)[:, 0]
        for part, drawing in zip(parts, found, strict=True):
            part.suptitle(drawing.heading, x=0.01, ha="left", size=9.5, weight="bold", **LITERAL)
            _legend(part, drawing.draw(part))
        return png_bytes(figure)


def _legend(part: Any, key: Key) -> None:
    if key:
        labels = ["label"] * len(key)  # matplotlib would drop a name that begins with an underscore
        legend = part.legend(
            key.values(),
            labels,
            loc="outside lower center",
            ncols=min(len(key), 6 if sum(map(len, key)) < 60 else 5),
            frameon=False,
        )
        for text, label in zip(legend.get_texts(), key, strict=True):
            text.set(text=short(label, 24), **LITERAL)


def _marks(axes: Axes, key: Key, label: str, x: Any, y: Any, **style: Any) -> None:
    if np.isfinite(np.asarray(y, dtype=float)).any():
        (key[label],) = axes.plot(x, y, **style)


def _bounds(axes: Axes, key: Key, x: Any, rows: pd.DataFrame, name: str, size: float) -> None:
    """Triangles where only a bound is known, pointing to where the value lies."""
    for end, marker in (("at_least", "^"), ("at_most", "v")):
        if (column := f"{name}_{end}_m") in rows:
            style = {"marker": marker, "ls": "", "ms": size, "mfc": "white", "mec": "0.2", "mew": 0.6}
            _marks(axes, key, end.replace("_", " "), x, rows[column].where(rows[f"{name}_m"].isna()), **style)


def _cycle(part: Any, table: pd.DataFrame, sources: Sequence[str]) -> Key:
    by, clock = table.columns[1], table.clock.iloc[0]
    key: Key = {}
    groups = list(dict.fromkeys(table[by]))
    across = min(len(groups), 4)
    panels = part.subplots(-(-len(groups) // across), across, sharey=True, squeeze=False).ravel()
    for axes in panels[len(groups) :]:
        axes.remove()
    hour = np.arange(24) + 0.5
    for index, (axes, group) in enumerate(zip(panels, groups, strict=False)):
        main, *others = (
            table[(table[by] == group) & (table.source == source)].set_index("hour").reindex(range(24))
            for source in sources
        )
        _marks(
            axes,
            key,
            f"{sources[0]}, median",
            hour,
            main.median_m,
            color="black",
            marker="o",
            ms=2.5,
            zorder=3,
        )
        # Where a quartile is out of range, the band reaches as far as it is known to.
        low, high = main.q25_m.fillna(main.q25_at_most_m), main.q75_m.fillna(main.q75_at_least_m)
        low, high = np.minimum(low, main.median_m), np.maximum(high, main.median_m)
        if low.notna().any():
            key["25 to 75 %"] = axes.bar(hour, high - low, 1, low, color=ORANGE, alpha=0.45, lw=0)
        _bounds(axes, key, hour, main, "median", 3.5)
        for source, rows, (colour, marker) in zip(sources[1:], others, cycle(SENSOR_STYLES)):
            _marks(axes, key, source, hour, rows.median_m, color=colour, marker=marker, lw=0.7, ms=2.8, mew=0)
        days = int(table[table[by] == group].days.max())
        axes.set_title(f"({chr(97 + index)}) {group}, {days} day{'s' * (days != 1)}", loc="left")
        axes.set(xlim=(0, 24), xticks=range(0, 25, 6 if across > 1 else 3))
        axes.set_xlabel(
            f"hour ({'mean solar time' if clock == 'solar' else clock})" * (index + across >= len(groups))
        )
        axes.set_ylabel("" if index % across else "height above ground (m)")
        _finish(axes)
    _from_zero(panels[0])
    return key


def _finish(axes: Axes) -> None:
    axes.grid(color="0.9", lw=0.5)
    if not axes.lines:
        axes.text(0.5, 0.5, "too few heights", transform=axes.transAxes, ha="center", color="0.4")


def _from_zero(axes: Axes) -> None:
    highest = max((other.dataLim.y1 for other in axes.get_shared_y_axes().get_siblings(axes)), default=0)
    axes.set_ylim(0, 1.1 * max(highest, 100))


def _days(part: Any, table: pd.DataFrame) -> Key:
    key: Key = {}
    date, size = date2num(table.date.to_numpy()), 4 if len(table) < 100 else 2.2
    panels = part.subplots(3, sharex=True)
    quantities = {
        "max_m": ("(a) daytime maximum", "m above ground"),
        "growth_m_per_h": ("(b) morning growth", "m/h"),
        "night_m": ("(c) median of the night before", "m above ground"),
    }
    for axes, (column, (title, unit)) in zip(panels, quantities.items(), strict=True):
        for edited, label, colour in ((0, "value", BLUE), (1, "value on an edited day", VERMILION)):
            values = table[column].where(table.edited == edited)
            _marks(axes, key, label, date, values, ls="", marker="os"[edited], ms=size, mew=0, color=colour)
        _bounds(axes, key, date, table, column.removesuffix("_m"), size)
        axes.set_title(title, loc="left")
        axes.set_ylabel(unit)
        _finish(axes)
        _from_zero(axes)
    _date_axis(panels[-1], date[0] - 0.5, date[-1] + 0.5)
    return key if len(key) > 1 or "value" not in key else {}


def _date_axis(axes: Axes, start: float, end: float) -> None:
    locator = DayLocator(tz=UTC) if end - start <= 8 else AutoDateLocator(tz=UTC, minticks=3, maxticks=8)
    axes.xaxis.set_major_locator(locator)
    days = DateFormatter("%Y-%m-%d", tz=UTC)
    axes.xaxis.set_major_formatter(days if end - start <= 200 else ConciseDateFormatter(locator, tz=UTC))
    axes.set_xlim(start, end)


def _availability(part: Any, table: pd.DataFrame) -> Key:
    sources, dates = (
        list(dict.fromkeys(table.source)),
        np.unique(table.date.to_numpy().astype("datetime64[D]")),
    )
    # Periods that are wide enough to see.
    period = "day" if dates.size <= 200 else "week" if dates.size <= 1100 else "month"
    months = dates.astype("datetime64[M]").astype(dates.dtype).clip(min=dates[0])
    starts = {"day": dates, "week": dates[::7].repeat(7)[: dates.size], "month": months}[period]
    edges = (
        date2num(np.r_[np.unique(starts), dates[-1] + np.timedelta64(1, "D")]) - 0.5
    )  # a date marks its middle
    outcomes = [outcome for outcome in OUTCOMES if table[outcome].sum() > 1e-6]
    colours = [_COLOURS.get(outcome, _OTHER_REASON) for outcome in outcomes]
    panels = part.subplots(len(sources), sharex=True, squeeze=False)[:, 0]
    for axes, source in zip(panels, sources, strict=True):
        own = table[table.source == source]
        shares = 100 * own[outcomes].groupby(starts).mean().to_numpy().T
        for share, top, colour in zip(shares, shares.cumsum(axis=0), colours, strict=True):
            axes.stairs(top, edges, baseline=top - share, fill=True, color=colour, lw=0)
        found = 100 * own.within_range.mean()
        title = f"{short(source, 40)}: a height {'<1' if 0 < found < 1 else f'{found:.0f}'} % of the time"
        axes.set_title(title, loc="left", **LITERAL)
        axes.set(ylim=(0, 100), yticks=[0, 50, 100], ylabel=f"% of {period}")
    _date_axis(panels[-1], edges[0], edges[-1])
    return {
        word.replace("_", " "): Patch(color=colour) for word, colour in zip(outcomes, colours, strict=True)
    }
