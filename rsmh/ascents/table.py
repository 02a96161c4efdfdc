"""The heights of soundings as CSV and as text for the terminal."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from rsmh.outputs.csv import safe_cell


class Row(NamedTuple):
    """One method's answer for one ascent. The fields are the CSV's columns; new ones go at the end."""

    time: np.datetime64
    file: str
    method: str
    height_m: float
    reason: str
    regime: str
    # The rest is filled for the method `recommended` only.
    basis: str = ""
    status: str = ""
    lower_m: float = np.nan
    upper_m: float = np.nan
    confidence: float = np.nan
    range_min_m: float = np.nan
    range_max_m: float = np.nan
    spread_count: float = np.nan
    spread_min_m: float = np.nan
    spread_q1_m: float = np.nan
    spread_q3_m: float = np.nan
    spread_max_m: float = np.nan


def csv_text(rows: Iterable[Row]) -> str:
    """The rows under a header. What is missing is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(Row._fields)
    writer.writerows(map(_cell, Row._fields, row) for row in rows)
    return text.getvalue()


def _cell(name: str, value: Any) -> str:
    if isinstance(value, str):
        return safe_cell(value)
    if np.isnan(value):
        return ""
    if name == "time":
        return str(np.datetime_as_string(value, unit="s", timezone="UTC"))
    return f"{value:.{3 if name == 'confidence' else 0}f}"


def release(row: Row) -> str:
    """The time of the release, to the minute."""
    return "undated" if np.isnat(row.time) else f"{row.time.astype('datetime64[m]')} UTC".replace("T", " ", 1)


def verdict(row: Row) -> str:
    """The recommendation in a few words."""
    if row.status == "within_range":
        return f"{row.height_m:.0f} m (90 %: {row.lower_m:.0f} to {row.upper_m:.0f} m)"
    if not np.isnan(row.height_m):
        return f"{row.height_m:.0f} m (modelled)"
    if row.status == "above_range":
        return f"above_range (over {row.lower_m:.0f} m)"
    if row.status == "below_range":
        return f"below_range (under {row.upper_m:.0f} m)"
    if np.isnan(row.lower_m + row.upper_m):
        return row.status
    return f"{row.status} (90 %: {row.lower_m:.0f} to {row.upper_m:.0f} m)"


def full_table(rows: Sequence[Row]) -> str:
    """One ascent's rows, of which the first is the recommendation."""
    advice, *others = rows
    width = max(len(row.method) for row in rows)
    lines = [f"{release(advice)}  {advice.file}  ({advice.regime})"]
    for row in others:
        height = "-" if np.isnan(row.height_m) else f"{row.height_m:.0f} m"
        lines.append(f"  {row.method:<{width}} {height:>7}  {row.reason}".rstrip())
    lines.append(f"  recommended: {verdict(advice)}{f' by {advice.basis}' if advice.basis else ''}")
    lines.append(f"  reason: {advice.reason}")
    if advice.spread_count > 1:
        lines.append(
            f"  spread of {advice.spread_count:.0f} methods: "
            f"{advice.spread_min_m:.0f} to {advice.spread_max_m:.0f} m, "
            f"the middle half {advice.spread_q1_m:.0f} to {advice.spread_q3_m:.0f} m"
        )
    return "\n".join(lines)


def brief_line(advice: Row) -> str:
    """One ascent's recommendation on one line."""
    name = PurePath(advice.file).name
    return f"{release(advice):<20}  {advice.regime:<10}  {verdict(advice):<36}  {advice.basis:<15}  {name}"
