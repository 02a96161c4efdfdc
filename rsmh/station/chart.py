"""The chart on a station's page: the combined rows of 24 hours, as positions in per cent of its sides."""

import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rsmh.archive.catalog import DAY
from rsmh.archive.day import day_file
from rsmh.station.health import iso, seconds_of

_NUMBERS = ("height_m", "lower_m", "upper_m")
_TICKS = (50, 100, 200, 250, 500, 1000, 2000)  # m between the lines of the grid
_JUMP = 3  # by this factor the height changes layers, and passes through none of the heights between


@dataclass
class Chart:
    """x runs from the left and y from the top."""

    start: float
    """Seconds since 1970."""
    top: float
    heights: list[int]
    """Of the grid's lines."""
    rows: list[dict[str, Any]]
    """The CSV's columns, and `x`."""
    width: float
    """Of a row."""
    line: str = field(init=False)
    """The heights as an SVG path."""

    def __post_init__(self) -> None:
        pieces, x, height = [], -math.inf, 0.0
        for row in (row for row in self.rows if row["height_m"] is not None):
            low, high = sorted((height, row["height_m"]))
            joined = row["x"] - x < 1.5 * self.width and high <= _JUMP * low
            x, height = row["x"], row["height_m"]
            # A line of no length has round ends, so a height on its own shows as a dot.
            pieces.append(f"L{x},{self.y(height)}" if joined else f"M{x},{self.y(height)}h0")
        self.line = "".join(pieces)

    def y(self, height: float) -> float:
        """Where a height lies; at the top edge if it is higher."""
        return round(100 * (1 - min(height / self.top, 1)), 2)

    @property
    def hours(self) -> list[tuple[float, str]]:
        """Position and label of every sixth hour of UTC, for a browser without scripts."""
        first = math.ceil(self.start / (DAY / 4)) * DAY / 4
        times = (first + quarter * DAY / 4 for quarter in range(4))
        return [(round(100 * (time - self.start) / DAY, 2), iso(time)[11:16]) for time in times]


def chart_until(end: float, folder: Path, step: float) -> Chart | None:
    """The chart of the 24 hours up to `end`, from the days' CSV files; None if they hold no data."""
    start = end - DAY
    rows = [
        row | {"x": round(100 * (time - start) / DAY, 2)}
        for day in (int(start // DAY), int(end // DAY))
        for time, row in _combined_rows(day_file(folder, day, ".csv"))
        if start <= time <= end + step / 2 and row["status"] != "no_data"
    ]
    if not rows:
        return None
    # One wide interval must not flatten the day.
    marks = [row["height_m"] or row["lower_m"] or row["upper_m"] or 0 for row in rows]
    wanted = max(1.25 * max(marks), 200)
    tick = next((tick for tick in _TICKS if wanted <= 5 * tick), _TICKS[-1])
    top = math.ceil(wanted / tick) * tick
    return Chart(start, top, list(range(0, top + 1, tick)), rows, round(100 * step / DAY, 3))


def _combined_rows(file: Path) -> Iterator[tuple[float, dict[str, Any]]]:
    try:
        with file.open(encoding="utf-8", newline="") as stream:
            for row in csv.DictReader(stream):
                if row["source"] == "combined":
                    numbers = {name: float(row[name]) if row[name] else None for name in _NUMBERS}
                    yield seconds_of(row["time"]), {"reason": "", **row, **numbers}
    except (OSError, ValueError, LookupError, TypeError, csv.Error):
        return  # a gap in the chart; the watcher makes a missing or damaged day again
