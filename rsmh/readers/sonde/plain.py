"""Soundings as a table with named columns: the University of Wyoming's CSV, and anybody's own."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND, Array, Times
from rsmh.data.units import is_unit
from rsmh.data.units.zones import zone_in
from rsmh.errors import DataError
from rsmh.readers.format import Format, Options
from rsmh.readers.options import switch
from rsmh.readers.sonde.heading import Heading
from rsmh.readers.sonde.levels import NO_TIME, Launches, Levels
from rsmh.readers.source import Source
from rsmh.readers.text.clock import find_column, is_clock
from rsmh.readers.text.columns import (
    TIME_OPTIONS,
    Column,
    chosen_columns,
    has_named,
    time_of,
)
from rsmh.readers.text.numbers import is_number
from rsmh.readers.text.table import Table, find_header, read_table
from rsmh.readers.text.words import datum_of

COLUMNS = {
    "pressure": Column("pressure", "pressure air_pressure pres press prs p"),
    "altitude": Column(
        "length",
        "geopotential_height geopotential_altitude height_msl height_asl height_amsl altitude_msl "
        "altitude_asl height_above_sea_level geopoalt geopot gph hght altitude alt height "
        "hgt z gps_height_msl gps_alt",
    ),
    "height": Column(
        "length",
        "height_agl height_above_ground altitude_agl alt_agl z_agl agl height_gnd height_above_surface",
    ),
    "geopotential": Column("geopotential", "geopotential"),
    "temperature": Column("temperature", "temperature air_temperature temp tdry t_air ta t tmpc"),
    "theta": Column(
        "temperature", "potential_temperature air_potential_temperature theta thta pot_temp", "K"
    ),
    "dew_point": Column("temperature", "dew_point_temperature dew_point dewpt dwpt dewp tdew td dp dwpc"),
    "relative_humidity": Column("relative_humidity", "relative_humidity rel_hum relh rh humidity hum", "%"),
    "mixing_ratio": Column("mixing_ratio", "mixing_ratio humidity_mixing_ratio mixr mr"),
    "specific_humidity": Column("mixing_ratio", "specific_humidity q qv"),
    "u": Column("speed", "eastward_wind u_wind wind_u u_component ucmp ecomp u"),
    "v": Column("speed", "northward_wind v_wind wind_v v_component vcmp ncomp v"),
    "speed": Column("speed", "wind_speed wspd speed sped spd ws ff sknt wind"),
    "direction": Column(
        "angle", "wind_direction wind_from_direction wind_dir wdir direction drct dir wd dd", "deg"
    ),
    "elapsed": Column("duration", "elapsed_time elapsed flight_time time_since_launch", "s"),
    "latitude": Column("angle", "latitude lat", "deg"),
    "longitude": Column("angle", "longitude lon long", "deg"),
    "station_altitude": Column(
        "length", "station_altitude station_elevation surface_altitude elevation", "m"
    ),
}
OPTIONS = ("columns", "units", *TIME_OPTIONS)
_UNIT_IN_NAME = {"tmpc": "degC", "dwpc": "degC", "sknt": "kt"}
_VERTICAL = ("pressure", "altitude", "height", "geopotential")
_OF_A_STATION = Column("", "heat_flux friction_velocity ustar u* timestamp_start")
_DENSE = 400  # levels; among so many, the second is as good a ground as the first
_PAUSE = 600  # s; rows further apart than this belong to different soundings


def is_header(keys: Sequence[str]) -> bool:
    """Whether there is a temperature and a vertical coordinate."""
    has_temperature = COLUMNS["temperature"].among(keys) or COLUMNS["theta"].among(keys)
    return has_temperature and any(COLUMNS[name].among(keys) for name in _VERTICAL)


def _recognise(source: Source) -> bool:
    header = find_header(source.head_text, is_header)
    if header is None or _OF_A_STATION.among(header.keys):
        return False
    named = {name for name, column in COLUMNS.items() if any(map(column.match, header.names))}
    if not named & {"temperature", "theta"}:
        return False
    try:
        table = read_table(source.head_text, is_header)
        # What tells a profile from a weather station's record is that it goes somewhere.
        for name in named.intersection(_VERTICAL):
            values = table.numbers((COLUMNS[name].find(table) or (0,))[0])
            values = values[values >= 0]
            low, high = np.quantile(values, [0.1, 0.9]) if values.size else (0, 0)
            if 0 < low < 0.95 * high if name == "pressure" else high - low > 0.05 * abs(high):
                return True
    except DataError:  # reading it will tell the user why
        return len(named.intersection(_VERTICAL)) > 1
    return False


def read_levels(table: Table, options: Options) -> Levels:
    """Every quantity that the table has, in SI units."""
    found = chosen_columns(table, COLUMNS, options)
    if "u" in found and "v" not in found:  # alone, U is the relative humidity of the WMO's tables
        alone = found.pop("u")
        if "%" in alone[1]:
            found.setdefault("relative_humidity", alone)
    counts_from = datum_of(table, found["altitude"][0]) if "altitude" in found else None
    if counts_from == "ground":
        found.setdefault("height", found.pop("altitude"))
    if "station_altitude" in found and _is_an_angle(table, *found["station_altitude"]):
        del found["station_altitude"]
    # A second measure of one thing is not needed, so that it need not have a unit either.
    for spare, better in (
        ("theta", "temperature"),
        ("mixing_ratio", "dew_point"),
        ("geopotential", "altitude"),
    ):
        if better in found and spare in found and not found[spare][1]:
            del found[spare]
    levels = {
        name: COLUMNS[name].read(table, column, unit or _UNIT_IN_NAME.get(table.keys[column], ""))
        for name, (column, unit) in found.items()
    }
    if "geopotential" in levels:
        levels.setdefault("altitude", levels.pop("geopotential"))
    # A bare "height" that starts at the ground counts from there.
    if "altitude" in found and "height" not in levels and not np.isnan(levels["altitude"]).all():
        bare = counts_from is None and re.match("height|hgt|z", table.keys[found["altitude"][0]])
        if bare and 0 <= np.nanmin(levels["altitude"]) <= 2:
            levels["height"] = levels.pop("altitude")
    return levels


def _is_an_angle(table: Table, column: int, unit: str) -> bool:
    """Whether a column called elevation is the antenna's. The ground's stays the same from level to level."""
    if not table.keys[column].startswith("elevation"):
        return False
    cells = table.cells(column)
    moves = sum(cell != below for below, cell in pairwise(cells)) > len(cells) / 4
    beside_azimuth = not unit and any(name.startswith("az") for name in table.keys)
    return moves or beside_azimuth or is_unit(unit, "angle")


def first_known(values: Array | None, otherwise: float = np.nan) -> float:
    """The first value that is not missing."""
    return otherwise if values is None or np.isnan(values).all() else float(values[~np.isnan(values)][0])


def _upward(levels: Levels) -> Array:
    """The most complete vertical coordinate, with a sign that makes it rise."""
    vertical = [levels[name] for name in ("altitude", "height") if name in levels]
    vertical += [-levels["pressure"]] if "pressure" in levels else []
    return min(vertical, key=lambda values: np.isnan(values).sum())


def is_damaged_below(table: Table, rows: np.ndarray, levels: Levels) -> bool:
    """Whether a line on the ground's side of the lowest measured level is damaged."""
    upward = _upward(levels)
    measured = np.flatnonzero(~np.isnan(upward + levels.get("temperature", levels.get("theta", np.nan))))
    if not table.damaged_lines or not 0 < measured.size < _DENSE:
        return False
    lowest, highest = (
        table.line_numbers[rows[measured[pick(upward[measured])]]] for pick in (np.argmin, np.argmax)
    )
    return (lowest - 1 if lowest <= highest else lowest + 1) in table.damaged_lines


def _is_flight(levels: Levels) -> bool:
    """Whether the rows are samples as they were taken: upward from the start, then perhaps down again."""
    if "elapsed" in levels:
        return True
    upward = _upward(levels)
    upward = upward[~np.isnan(upward)]
    if upward.size < 6:
        return False
    top = int(upward.argmax())
    climb, fall = np.diff(upward[: top + 1]), np.diff(upward[top:])
    return climb.size > 2 and fall.size > 2 and (climb >= 0).mean() > 0.8 and (fall <= 0).mean() > 0.8


def _row_times(table: Table, levels: Levels, heading: Heading, options: Options) -> tuple[Times, bool]:
    """Each row's time and whether it is UTC. A column `time` may also count seconds from the release."""
    column = find_column(table, "time time_s time_sec")
    if column is not None and find_column(table, "date datetime release_time launch_time year") is None:
        first = next((cell for cell in table.cells(column) if cell), "")
        if is_clock(first):
            if np.isnat(heading.time) and heading.date:
                heading.set_time(
                    f"{heading.date} {first}", zone_in(f"{table.names[column]} {table.units[column]}")
                )
            return np.full(len(table), heading.time), heading.zoned
        if is_number(first) and first_known(table.numbers(column)) < 20_000:
            levels.setdefault("elapsed", COLUMNS["elapsed"].read(table, column, table.units[column]))
            return np.full(len(table), heading.time), heading.zoned
    return time_of(table, options, need_clock=False) or (np.full(len(table), heading.time), heading.zoned)


def _soundings(time: Times, launches: Launches) -> list[np.ndarray]:
    """The rows of each sounding."""
    known = np.flatnonzero(~np.isnat(time))
    if not known.size:
        return [np.arange(time.size)]
    launches.skipped["row without a valid time"] += time.size - known.size
    order = known[np.argsort(time[known], kind="stable")]
    steps = np.diff(time[order]) / SECOND
    # Where the levels of a profile share one stamp, each new stamp is a new profile, however soon it comes.
    pause = 0 if steps.size and (steps == 0).mean() > 0.8 and (steps[steps > 0] >= 60).all() else _PAUSE
    groups = np.split(order, np.flatnonzero(steps > pause) + 1)
    if len(groups) > 1:
        launches.skipped["row alone at its time"] += sum(rows.size == 1 for rows in groups)
        groups = [rows for rows in groups if rows.size > 1]
    return groups


def _read(source: Source, options: Options, *, utc: bool = False) -> xr.Dataset:
    table = read_table(source.text, lambda keys: is_header(keys) or has_named(keys, options))
    levels, heading, launches = (
        read_levels(table, options),
        Heading(table, day_first=switch(options, "day_first")),
        Launches(),
    )
    if not {"pressure", "altitude", "height"} & levels.keys():
        raise DataError("has no column of pressure or height. Name it with the reader option `columns`.")
    time, zoned = _row_times(table, levels, heading, options)
    soundings = _soundings(time, launches)
    used = np.concatenate([np.empty(0, int), *soundings])
    table.damaged_lines.update(np.delete(table.line_numbers, used).tolist())
    for rows in soundings:
        part = {name: values[rows] for name, values in levels.items()}
        if "elapsed" not in part and np.unique(time[rows]).size > max(1, rows.size / 5):
            part["elapsed"] = (time[rows] - time[rows[0]]) / SECOND
        latitude, longitude, altitude = (
            part.pop(name, None) for name in ("latitude", "longitude", "station_altitude")
        )
        launches.add(
            time[rows[0]] if rows.size else NO_TIME,
            part,
            latitude=first_known(latitude, heading.latitude),
            longitude=first_known(longitude, heading.longitude),
            altitude=first_known(altitude, heading.altitude),
            flight=_is_flight(part),
            damaged_below=is_damaged_below(table, rows, part),
        )
    return table.report(launches.dataset(local_clock=None if utc or zoned else True))


def _is_wyoming(keys: Sequence[str]) -> bool:
    return {"pressure_hpa", "geopotential_height_m", "temperature_c", "time"} <= set(keys) and any(
        name.startswith(("ice_point", "humidity_wrt_ice", "dew_point_temperature_c")) for name in keys
    )


WYOMING_CSV = Format(
    "wyoming_csv",
    lambda source: find_header(source.head_text, _is_wyoming) is not None,
    lambda source, options: _read(source, options, utc=True),
    TIME_OPTIONS,
)
SOUNDING_CSV = Format("sounding_csv", _recognise, _read, OPTIONS)
