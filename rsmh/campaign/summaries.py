"""A campaign in three tables: the daily cycle, each day's figures, and the availability.

The heights that an instrument found are those within its range, so their plain statistics are biased. Here
each row is the span in which the height is known to lie: a point, or all that is above or below the range.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.data.arrays import SECOND, Array
from rsmh.data.result import REASONS, Flag, flag_bits
from rsmh.data.sun import solar_elevation

MODELS = ("model", "nwp")
"""The kinds of source whose heights are not observed."""
FOUND = ("within_range", "above_range", "below_range")
OUTCOMES = (*FOUND, *REASONS, "no_data")
Grouping = Literal["season", "month"]

_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"
_GROUPS: dict[str, Any] = {
    "season": np.roll(np.repeat(["DJF", "MAM", "JJA", "SON"], 3), -1),
    "month": _MONTHS.split(),
}
_QUARTILES = {"q25": 0.25, "median": 0.5, "q75": 0.75}
_DAY_COLUMNS = (
    *("max_m", "max_at_least_m", "max_hour", "growth_m_per_h", "growth_from_hour", "growth_to_hour"),
    *("night_m", "night_at_least_m", "night_at_most_m"),
)
_ENOUGH_DAYS = 3
_BEYOND = 1e9  # m: stands for any height above the range, where pandas would take infinity for a gap
_NARROW = 1.2  # ratio of a quantile's bounds up to which the rows out of range leave it known
_AFTERNOON, _NIGHT = (12, 17), (22, 4)  # solar hours
_MIDDAY = (11, 15)  # solar hours that count as day in any season
_LEAST_RISE = 100.0  # m
_HOUR = pd.Timedelta(hours=1)


@dataclass(frozen=True)
class Clock:
    """The time in which hours of the day are told."""

    name: str
    offset: float
    """Hours ahead of UTC."""


def clock_of(result: xr.Dataset, utc_offset: float | None) -> Clock:
    """The zone asked for; else the site's mean solar time; else UTC."""
    if utc_offset is None and "longitude" in result.attrs:
        return Clock("solar", _solar_offset(result))
    return Clock(f"UTC{utc_offset:+g}" if utc_offset else "UTC", utc_offset or 0.0)


def _solar_offset(result: xr.Dataset) -> float:
    return ((float(result.attrs["longitude"]) + 180) % 360 - 180) / 15


def _spans(result: xr.Dataset, source: str) -> pd.DataFrame:
    """A source's rows with data: `least` and `most` bound the height, and `rank` orders it among others."""
    rows = result.sel(source=source)
    status, modelled = rows.status.values, rows.source_kind.item() in MODELS
    height = (rows.model_height_m if modelled else rows.height_m).values
    sides = [status == "above_range", status == "below_range"]
    columns = {
        "least": np.select(sides, [np.nan_to_num(rows.lower_m.values), 0], height),
        "rank": np.select(sides, [_BEYOND, 0], height),
        "most": np.select(sides, [_BEYOND, np.nan_to_num(rows.upper_m.values, nan=_BEYOND)], height),
        "hours": np.diff(result.time_bounds.values)[:, 0] / SECOND / 3600,
        "edited": flag_bits(rows["flags"].values) & Flag.EDITED != 0,
    }
    return pd.DataFrame(columns, pd.DatetimeIndex(result.time.values))[status != "no_data"]


def _quantile(rows: dict[str, Any], share: float, name: str) -> dict[str, float]:
    """A quantile over time, and its bounds whatever the heights out of range may have been."""

    def of(values: Array) -> float:
        order = np.argsort(values)
        spent = np.cumsum(rows["hours"][order])
        return float(values[order][np.searchsorted(spent, share * spent[-1] - 1e-9)])

    least, rank, most = (of(rows[column]) for column in ("least", "rank", "most"))
    return {
        f"{name}_m": rank if 0 < rank <= most <= _NARROW * least else np.nan,
        f"{name}_at_least_m": least or np.nan,
        f"{name}_at_most_m": most if most < _BEYOND else np.nan,
    }


def _arrays(rows: pd.DataFrame) -> dict[str, Any]:
    return {str(name): values.to_numpy() for name, values in rows.items()}


def _where(rows: dict[str, Any], kept: Any) -> dict[str, Any]:
    return {name: values[kept] for name, values in rows.items()}


def daily_cycle(result: xr.Dataset, clock: Clock, by: Grouping = "season") -> pd.DataFrame:
    """Quartiles of the height for each source, season or month, and hour of the day.

    An hour needs heights or bounds on three days, or on as many as the season's hours typically have.
    """
    found = []
    for source in result.source.values:
        rows = _spans(result, source)
        local = rows.index + clock.offset * _HOUR
        rows = rows.assign(hour=local.hour, day=rows.index.floor("D"))
        for group, season in rows.groupby(np.array(_GROUPS[by])[local.month - 1], sort=False):
            # Counted by the hour, since a record that spills over midnight makes no further day.
            enough = min(int(season.groupby("hour").day.nunique().median()), _ENOUGH_DAYS)
            arrays = _arrays(season)
            for hour in np.unique(arrays["hour"]):
                found.append(
                    {
                        "source": source,
                        by: group,
                        "hour": hour,
                        **_hour(_where(arrays, arrays["hour"] == hour), enough),
                    }
                )
    columns = [
        *("source", by, "hour", "clock", "days"),
        *(
            f"{name}{end}_m"
            for ends in ([""], ["_at_least", "_at_most"])
            for name in _QUARTILES
            for end in ends
        ),
        *(f"{name}_share" for name in ("above", "below", "undetermined", "edited")),
    ]
    return pd.DataFrame(found, columns=columns).assign(clock=clock.name)


def _hour(rows: dict[str, Any], enough: int) -> dict[str, float]:
    rank = rows["rank"]
    known = _where(rows, ~np.isnan(rank))
    shares = {
        "above": rank == _BEYOND,
        "below": rank == 0,
        "undetermined": np.isnan(rank),
        "edited": rows["edited"],
    }
    found = {
        f"{name}_share": float(np.average(is_so, weights=rows["hours"])) for name, is_so in shares.items()
    }
    days = np.unique(known["day"]).size
    for name, share in _QUARTILES.items() if days >= enough else ():
        found |= _quantile(known, share, name)
    return found | {"days": days}


def each_day(result: xr.Dataset, clock: Clock) -> pd.DataFrame:
    """The maximum, the morning's growth and the night before, for each source and solar day.

    The result must state its position.
    """
    solar, found = _solar_offset(result), []
    for source in result.source.values:
        rows = _spans(result, source)
        sun = solar_elevation(rows.index.to_numpy(), result.attrs["latitude"], result.attrs["longitude"])
        # A day runs from the start of its night.
        begun = rows.index + (solar + 24 - _NIGHT[0]) * _HOUR
        rows = rows.assign(hour=(begun - begun.floor("D")) / _HOUR + _NIGHT[0] - 24, dark=sun < 0)
        # Medians over an hour, so that one stray interval is no maximum.
        hourly = rows[["least", "rank"]].rolling(_HOUR, center=True, closed="both")
        spent = rows.hours.where(rows["rank"].notna(), 0).rolling(_HOUR, center=True, closed="both").sum()
        steady = hourly.quantile(0.5, interpolation="lower").where(
            (spent > 0.49) & rows["rank"].notna(), axis=0
        )
        columns = _arrays(rows.join(steady.add_prefix("steady_")))
        dates, starts = np.unique(begun.to_numpy().astype("datetime64[D]"), return_index=True)
        for date, start, end in zip(dates, starts, [*starts[1:], len(rows)], strict=False):
            day = _where(columns, slice(start, end))
            row = {"source": source, "date": date, **_maximum(day), **_growth(day), **_night(day)}
            found.append(row | {"edited": int(day["edited"].any())})
    table = pd.DataFrame(found, columns=["source", "date", *_DAY_COLUMNS, "clock", "edited"])
    hours = [name for name in _DAY_COLUMNS if name.endswith("_hour")]
    table[hours] = (table[hours] - solar + clock.offset) % 24
    return table.assign(clock=clock.name)


def _by_day(day: dict[str, Any]) -> dict[str, Any]:
    """The rows with a steady answer while the sun is up; in the polar night, those around noon."""
    light = ~day["dark"] | ((day["hour"] > _MIDDAY[0]) & (day["hour"] < _MIDDAY[1]))
    kept = light & (day["hour"] > 0) & ~np.isnan(day["steady_rank"])
    return _where(day, kept)


def _maximum(day: dict[str, Any]) -> dict[str, float]:
    """A height only if the afternoon was seen, and the layer did not leave the range at the top."""
    answered = ~np.isnan(day["rank"]) & (day["hour"] >= _AFTERNOON[0]) & (day["hour"] < _AFTERNOON[1])
    seen = day["hours"][answered].sum() >= (_AFTERNOON[1] - _AFTERNOON[0]) / 2 - 1e-6
    day = _by_day(day)
    if not day["steady_least"].any():
        return {}
    peak = day["steady_least"].argmax()
    found = {"max_at_least_m": day["steady_least"][peak]}
    if seen and not (day["steady_rank"][day["hour"] >= min(_MIDDAY[0], day["hour"][peak])] == _BEYOND).any():
        found |= {"max_m": day["steady_least"][peak], "max_hour": day["hour"][peak]}
    return found


def _growth(day: dict[str, Any]) -> dict[str, float]:
    """The slope of the heights from 10 to 90 % of their rise until solar noon, as far as that is in range."""
    day = _by_day(day)
    steady = day["steady_rank"]
    gone = day["hour"] > _AFTERNOON[0]
    kept = ~gone & (steady > 0) & (steady < _BEYOND) & (day["rank"] > 0) & (day["rank"] < _BEYOND)
    if not kept.any():
        return {}
    hour, height, steady, hours = (day[name][kept] for name in ("hour", "rank", "steady_rank", "hours"))
    top = steady.max()
    base = steady[: steady.argmax() + 1].min()
    if top - base < _LEAST_RISE:
        return {}
    lowest = int(steady[: steady.argmax() + 1].argmin())
    end = lowest + int(np.argmax(steady[lowest:] >= base + 0.9 * (top - base)))
    start = np.flatnonzero(steady[:end] <= base + 0.1 * (top - base))[-1]
    rise, span = slice(start, end + 1), hour[end] - hour[start]
    if span < 0.99 or end - start < 2 or hours[rise].sum() < span / 2:
        return {}
    slope = np.polyfit(hour[rise], height[rise], 1)[0]
    return {"growth_m_per_h": slope, "growth_from_hour": hour[start], "growth_to_hour": hour[end]}


def _night(day: dict[str, Any]) -> dict[str, float]:
    kept = day["dark"] & (day["hour"] < _NIGHT[1]) & ~np.isnan(day["rank"])
    if day["hours"][kept].sum() < (_NIGHT[1] + 24 - _NIGHT[0]) / 2 - 1e-6:
        return {}
    return _quantile(_where(day, kept), 0.5, "night")


def availability(result: xr.Dataset) -> pd.DataFrame:
    """The share of each UTC day in each status, with `undetermined` split by reason. Gaps are `no_data`."""
    days = result.time.values.astype("datetime64[D]")
    dates, day = np.arange(days[0], days[-1] + np.timedelta64(1, "D")), (days - days[0]).astype(int)
    length, tables = np.diff(result.time_bounds.values)[:, 0] / np.timedelta64(1, "D"), []
    for source in result.source.values:
        status, reason = (result[name].sel(source=source).values for name in ("status", "reason"))
        outcome = np.where(status == "undetermined", np.where(reason == "", "not_recorded", reason), status)
        code = pd.Categorical(outcome, OUTCOMES).codes.astype(int)
        shares = np.bincount(day * len(OUTCOMES) + code, length, dates.size * len(OUTCOMES))
        table = pd.DataFrame(shares.reshape(dates.size, -1), columns=OUTCOMES)
        table["no_data"] = (1 - table.drop(columns="no_data").sum(axis=1)).clip(lower=0)
        tables.append(table.assign(source=source, date=dates)[["source", "date", *OUTCOMES]])
    return pd.concat(tables, ignore_index=True)
