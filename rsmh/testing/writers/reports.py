"""Writers of routine weather, as NOAA's ISD and as METAR."""

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.data import physics

_COVER = ("NSC", "FEW040", "FEW040", "SCT040", "SCT040", "BKN040", "BKN040", "BKN040", "OVC040")


def _rows(surface: xr.Dataset) -> pd.DataFrame:
    rows = surface.to_dataframe()
    share = np.log(rows.relative_humidity / 100 * physics.saturation_pressure(rows.temperature) / 611.2)
    return rows.assign(
        celsius=rows.temperature - physics.ZERO_CELSIUS,
        dew_point=243.5 * share / (17.67 - share),
        eighths=rows.get("cloud_cover", np.nan) * 8,
    )


def encode_isd(surface: xr.Dataset) -> bytes:
    """Fixed-width records of a made-up station."""
    north, east, altitude = (surface.attrs[name] for name in ("latitude", "longitude", "altitude"))
    lines = []
    for time, row in _rows(surface).iterrows():
        groups = "ADD" if np.isnan(row.eighths) else f"ADDGF1{row.eighths:02.0f}991{'9' * 18}"
        groups += f"MA1999999{row.pressure / 10:05.0f}1" + (
            "MW1611" if row.rain else "MW1451" if row.fog else ""
        )
        wind = f"{row.wind_direction or 360:03.0f}1N" if row.wind_speed else "9999C"
        lines.append(
            f"{len(groups):04}00000099999{time:%Y%m%d%H%M}4{north * 1000:+06.0f}{east * 1000:+07.0f}FM-12"
            f"{altitude:+05.0f}99999V020{wind}{row.wind_speed * 10:04.0f}199999999999999999"
            f"{row.celsius * 10:+05.0f}1{row.dew_point * 10:+05.0f}1999999{groups}\n"
        )
    return "".join(lines).encode()


def encode_metar(surface: xr.Dataset) -> bytes:
    """A report on each line, behind its full date. ZZZZ is the code of an airfield that has none."""
    lines = []
    for time, row in _rows(surface).iterrows():
        direction = (row.wind_direction or 360) if row.wind_speed else 0
        wind = f"{direction:03.0f}{row.wind_speed / physics.KNOT:02.0f}KT"
        weather = "4000 RA" if row.rain else "0200 FG" if row.fog else "9999"
        sky = "//////" if np.isnan(row.eighths) else _COVER[round(row.eighths)]
        air = "/".join(
            f"{'M' * (value < 0)}{abs(value):02}" for value in map(round, (row.celsius, row.dew_point))
        )
        lines.append(f"{time:%Y%m%d%H%M} METAR ZZZZ {time:%d%H%M}Z {wind} {weather} {sky} {air} Q1013=\n")
    return "".join(lines).encode()
