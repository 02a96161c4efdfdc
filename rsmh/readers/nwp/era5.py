"""ERA5 in the old and the new netCDF layout of the Climate Data Store: pressure levels, and single levels."""

import numpy as np
import xarray as xr

from rsmh.data import physics
from rsmh.data.arrays import Array, mean
from rsmh.data.units import is_unit, to_si
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.format import Format, Options
from rsmh.readers.nwp.columns import (
    SITE_OPTIONS,
    build,
    from_specific,
    grid_remarks,
    nearest_point,
    outside,
    part,
)
from rsmh.readers.source import Source

_TIMES = ("valid_time", "time")
_LEVELS = ("pressure_level", "level", "isobaricInhPa", "model_level", "hybrid")
_VARIABLES = ("t", "z", "q", "r", "u", "v", "blh", "sp", "t2m", "d2m", "u10", "v10")


def _recognise(source: Source) -> bool:
    if not netcdf.has(source, "latitude", "longitude") or not netcdf.first_of(source.netcdf, _TIMES):
        return False
    file = source.netcdf
    if "t" in file.variables and netcdf.first_of(file, _LEVELS):
        return True
    return ("blh" in file.variables and "latitude" in file["blh"].dims) or netcdf.has(source, "t2m", "sp")


def _read(source: Source, options: Options) -> xr.Dataset:
    east, north = np.meshgrid(
        *(netcdf.array(source.netcdf, name, dtype=float) for name in ("longitude", "latitude"))
    )
    if (point := nearest_point(north, east, options)) is None:
        raise outside(north, east)
    file = part(
        source.netcdf, (*_TIMES, *_LEVELS, *_VARIABLES), {"latitude": point[0], "longitude": point[1]}
    )
    clock = netcdf.first_of(file, _TIMES) or "time"
    level = netcdf.first_of(file, _LEVELS) if "t" in file.variables else None
    if scalars := [name for name in (clock, level) if name and not file[name].ndim]:
        file = file.set_coords(scalars).expand_dims(scalars)

    def get(name: str, *dims: str) -> Array | None:
        """With final and preliminary data in one file, each time has values in one `expver` only."""
        if name not in file.variables:
            return None
        if "expver" not in file[name].dims:
            return netcdf.array(file, name, str(file[clock].dims[0]), *dims, dtype=float)
        return mean(netcdf.array(file, name, clock, *dims, "expver", dtype=float))

    time, pressure, dew_point = netcdf.times(file, clock), get("sp"), get("d2m")
    screen = {"pressure": pressure, "temperature": get("t2m"), "u": get("u10"), "v": get("v10")}
    if pressure is not None and dew_point is not None:
        screen["mixing_ratio"] = physics.saturation_mixing_ratio(dew_point, pressure)
    levels: dict[str, Array | None] = {}
    if level:
        unit = netcdf.unit_of(file, level)
        if not is_unit(unit, "pressure"):
            raise DataError("is on model levels, whose pressure it does not hold. Download pressure levels.")
        temperature, geopotential = get("t", level), get("z", level)
        if temperature is None or geopotential is None:
            raise DataError("has no geopotential (z), so its levels have no height. Download it too.")
        pressure = np.broadcast_to(to_si(netcdf.array(file, level), unit, "pressure"), temperature.shape)
        ratio, humidity = from_specific(get("q", level)), get("r", level)
        if ratio is None and humidity is not None:
            ratio = physics.mixing_ratio(humidity / 100 * physics.saturation_pressure(temperature), pressure)
        levels = {
            "height": geopotential / physics.GRAVITY,
            "pressure": pressure,
            "temperature": temperature,
            "mixing_ratio": ratio,
            "u": get("u", level),
            "v": get("v", level),
        }
    return build(
        time,
        levels,
        screen,
        options,
        latitude=north[point],
        longitude=east[point],
        altitude=np.nan,
        own_height=get("blh"),
        remarks=grid_remarks(north.size, options),
    )


FORMAT = Format("era5", _recognise, _read, SITE_OPTIONS)
