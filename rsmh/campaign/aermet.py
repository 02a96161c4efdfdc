"""Hourly heights for AERMET and AERMOD: put into a surface file, or written as on-site input."""

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.campaign.aermet_file import Hour, SurfaceFile, starts
from rsmh.data.arrays import Array, Times, seconds
from rsmh.data.result import Flag, flag_bits

MAX_HEIGHT = 4000
"""AERMET's limit in m."""
ONSITE_KEYWORDS = (
    "READ      1  OSYR OSMO OSDY OSHR MHGT WS01",
    "FORMAT    1  FREE",
    "OSHEIGHTS 10.0",
    "THRESHOLD 0.3",
)
"""Versions 16216 and 21112 refuse on-site data without a wind, so there is one that is always missing."""
REPLACED, NO_RESULT, NOT_TRUSTED, NO_FLUXES = "replaced", "no_result", "not_trusted", "no_surface_data"

_DOUBTFUL = Flag.CONFLICT | Flag.PROVISIONAL | Flag.MODEL
_LEAST_TRUSTED, _MOST_OUT_OF_RANGE = 0.5, 0.25  # shares of the hour
_ONSITE_MISSING, _NO_WIND = 9999, 99
_LEAST_GRADIENT = 0.005  # K/m: AERMET's floor, and its value where the sounding gives none
_GRAVITY, _GAS_CONSTANT, _HEAT_CAPACITY = 9.80655, 287.04, 1004  # as AERMET has them


@dataclass(frozen=True)
class Hourly:
    """One source's result for each of some hours."""

    height: Array
    """The mean of the trusted intervals in whole metres; NaN unless they stand for the hour."""
    trusted: Array
    """Shares of the hour, as are the rest."""
    covered: Array
    convective: Array
    stable: Array


def hourly(result: xr.Dataset, source: str, start: Times) -> Hourly:
    """The result for the hours that begin at `start` (UTC), whatever the length of its intervals."""
    rows = result.sel(source=source)
    status, regime = rows.status.values, rows.regime.values
    trusted = (status == "within_range") & (flag_bits(rows["flags"].values) & _DOUBTFUL == 0)
    trusted &= ~np.isnan(rows.height_m.values)
    edges, begin = seconds(result.time_bounds.values), seconds(start)

    def over_the_hour(values: np.ndarray) -> Array:
        """The integral over each hour, in hours, of what is constant in an interval and 0 between them."""
        if not values.size:
            return np.zeros(begin.size)
        total = np.r_[0, np.cumsum(values * (edges[:, 1] - edges[:, 0]))].repeat(2)[1:-1]
        early, late = (np.interp(time, edges.ravel(), total) for time in (begin, begin + 3600))
        return (late - early) / 3600

    share = over_the_hour(trusted)
    # The part of an hour that was within range is a biased sample of one that mostly was not.
    outside = over_the_hour((status == "above_range") | (status == "below_range"))
    enough = (share >= _LEAST_TRUSTED) & (outside <= _MOST_OUT_OF_RANGE)
    mean = over_the_hour(np.where(trusted, rows.height_m.values, 0)) / np.where(enough, share, np.nan)
    return Hourly(
        height=mean.round().clip(1, MAX_HEIGHT),
        trusted=share,
        covered=over_the_hour(status != "no_data"),
        convective=over_the_hour(regime == "convective"),
        stable=over_the_hour(regime == "stable"),
    )


def convective_velocity(heat_flux: float, height: float, pressure: float) -> float:
    """w* in m/s from W/m², m and hPa, with AERMET's constants and its exponent of 0.333.

    In (g H h / (ρ cp T))^(1/3) the gas law turns ρ T into p / R, so no temperature is needed.
    """
    return (
        _GRAVITY * max(heat_flux, 0) * height * _GAS_CONSTANT / (_HEAT_CAPACITY * 100 * pressure)
    ) ** 0.333


def insert_heights(file: SurfaceFile, found: Hourly) -> pd.DataFrame:
    """Put the heights of the file's hours into it. Returns the report: a row for each hour."""
    known = [hour.pressure for hour in file.hours if _plausible(hour.pressure)]
    usual_pressure = float(np.median(known)) if known else 1013.25
    rows = []
    for index, hour in enumerate(file.hours):
        height, new = float(found.height[index]), {}
        if np.isnan(height):
            outcome = NOT_TRUSTED if found.covered[index] else NO_RESULT
        elif hour.obukhov < -99990 or hour.heat_flux <= -999:
            outcome = NO_FLUXES  # calm or missing: the hour has no regime, and AERMOD passes over it
        else:
            outcome, new = REPLACED, _new_values(hour, height, usual_pressure)
            file.set(hour, new)
        other_regime = (found.stable if _convective(hour) else found.convective)[index] > 0.5
        row: dict[str, object] = {"date": hour.start.date(), "hour": hour.start.hour + 1, "outcome": outcome}
        row |= {
            "trusted_share": f"{found.trusted[index]:.2f}",
            "height_m": "" if np.isnan(height) else int(height),
        }
        for name in ("zic", "zim", "wstar", "gradient"):
            old = getattr(hour, name)
            row |= {f"{name}_old": f"{old:g}", f"{name}_new": f"{float(new.get(name, old)):g}"}
        rows.append(row | {"note": "regime_differs" if new and other_regime else ""})
    return pd.DataFrame(rows)


def _new_values(hour: Hour, height: float, usual_pressure: float) -> dict[str, str]:
    # As AERMET does with an observed height. AERMOD takes the larger of the two by day, so both must change.
    new = {"zim": f"{height:.0f}."}
    if _convective(hour):
        pressure = hour.pressure if _plausible(hour.pressure) else usual_pressure
        new |= {"zic": new["zim"], "wstar": f"{convective_velocity(hour.heat_flux, height, pressure):.3f}"}
        if hour.gradient < 0:
            new["gradient"] = f"{_LEAST_GRADIENT:.3f}"
    return new


def _convective(hour: Hour) -> bool:
    return hour.obukhov < 0 or (hour.obukhov == 0 and hour.heat_flux > 0)  # L is rounded to 0.1 m


def _plausible(pressure: float) -> bool:
    return 400 <= pressure <= 1100


def utc_starts(file: SurfaceFile, utc_offset: float) -> Times:
    """When each of the file's hours begins."""
    return starts(file) - np.timedelta64(round(utc_offset * 3600), "s")


def onsite_heights(result: xr.Dataset, source: str, utc_offset: float) -> pd.Series:
    """The height of each hour of the local days that the result touches, by the hour's local start."""
    shift = np.timedelta64(round(utc_offset * 3600), "s")
    first, last = (result.time.values[[0, -1]] + shift).astype("datetime64[D]")
    local = np.arange(first, last + np.timedelta64(1, "D"), dtype="datetime64[h]").astype("datetime64[s]")
    return pd.Series(hourly(result, source, local - shift).height, pd.DatetimeIndex(local))


def onsite_text(heights: pd.Series) -> str:
    """The data file for AERMET's ONSITE pathway that `ONSITE_KEYWORDS` describe."""
    return "".join(
        f"{start:%y} {start.month:2d} {start.day:2d} {start.hour + 1:2d} {height:5.0f} {_NO_WIND}\n"
        for start, height in heights.fillna(_ONSITE_MISSING).items()
    )


def onsite_hours(text: str) -> list[datetime]:
    """The local starts of the hours that have a height in a file from `onsite_text`; none in another file."""
    rows = re.findall(r"^(\d\d) +(\d+) +(\d+) +(\d+) +(\d+)(?: 99)?\s*$", text, re.MULTILINE)
    try:
        return [
            datetime.strptime(f"{year} {month} {day} {int(hour) - 1}", "%y %m %d %H")
            for year, month, day, hour, height in rows
            if int(height) != _ONSITE_MISSING
        ]
    except ValueError:
        return []
