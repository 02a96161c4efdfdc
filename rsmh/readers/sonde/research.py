"""One flight per netCDF file, as ARM, GRUAN and NCAR publish them. They differ in little but names."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND, Array, Times
from rsmh.data.units import is_unit, to_si
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.arm_streams import UNIX_TIME, arm_seconds
from rsmh.readers.format import Format, Options
from rsmh.readers.sonde.levels import NO_TIME, Launches
from rsmh.readers.sonde.plain import first_known
from rsmh.readers.source import Source

# Quantity, usual unit, and variables, the best first.
_VARIABLES = {
    "pressure": ("pressure", "hPa", "pres press"),
    "altitude": ("length", "m", "alt_gph geopot alt alt_amsl gpsalt"),
    "temperature": ("temperature", "degC", "tdry temp"),
    "dew_point": ("temperature", "degC", "dp"),
    "relative_humidity": ("relative_humidity", "%", "rh"),
    "u": ("speed", "m/s", "u_wind wzon u"),
    "v": ("speed", "m/s", "v_wind wmeri v"),
    "speed": ("speed", "m/s", "wspd wspeed"),
    "direction": ("angle", "deg", "deg wdir"),
}
_SAME_AIR = 3.0  # K; a station's reading further from the sonde's is of another time or place


def _has_flight(source: Source, *names: str) -> bool:
    if not netcdf.has(source, *names):
        return False
    return source.netcdf[names[0]].ndim == 1 and netcdf.first_of(source.netcdf, ("alt", "gpsalt")) is not None


def _level_values(file: netcdf.File, dimension: str, quantity: str, unit: str, names: str) -> Array | None:
    for name in names.split():
        if name in file.variables and file[name].dims == (dimension,):
            values = netcdf.array(file, name, dtype=float)
            if not np.isnan(values).all():
                return to_si(values, netcdf.unit_of(file, name) or unit, quantity)
    return None


def _start_at_the_station(file: netcdf.File, levels: dict[str, Array | None]) -> None:
    """Give the lowest level the station's reading, as in all other formats; GRUAN keeps it in attributes.

    The sonde's own first sample is taken in the operator's hand, unventilated, and a parcel starts from it.
    """

    def observed(name: str, quantity: str) -> float:
        value = netcdf.number(file, name)
        unit = netcdf.text(file, name).partition(" ")[2]
        return (
            float(to_si(value, unit, quantity)) if value is not None and is_unit(unit, quantity) else np.nan
        )

    temperature, elapsed = levels["temperature"], levels["elapsed"]
    if temperature is None or elapsed is None or not elapsed.size or not abs(elapsed[0]) <= 1:
        return
    station = observed("g.SurfaceObs.Temperature", "temperature")
    if abs(station - temperature[0]) < _SAME_AIR:
        temperature[0] = station
        humidity = observed("g.SurfaceObs.RelativeHumidity", "relative_humidity")
        for name, value in (("relative_humidity", humidity), ("dew_point", np.nan)):
            if (values := levels[name]) is not None and 0 < humidity <= 100:
                values[0] = value


def _flight(file: netcdf.File, time: Times, release: np.datetime64, altitude: float | None) -> xr.Dataset:
    dimension = str(file["pres" if "pres" in file else "press"].dims[0])
    levels = {name: _level_values(file, dimension, *spelling) for name, spelling in _VARIABLES.items()}
    if time.shape != (file.sizes[dimension],):
        raise DataError("its times do not match its levels.")
    known = ~np.isnat(time)
    if np.isnat(release):
        release = time[known].min() if known.any() else NO_TIME
    levels["elapsed"] = (time - release) / SECOND
    _start_at_the_station(file, levels)
    latitude, longitude = (netcdf.optional(file, name, dimension, dtype=float) for name in ("lat", "lon"))
    order, launches = np.argsort(time), Launches()
    launches.add(
        release,
        levels,
        latitude=first_known(None if latitude is None else latitude[order]),
        longitude=first_known(None if longitude is None else longitude[order]),
        altitude=np.nan if altitude is None else altitude,
        flight=True,
    )
    return launches.dataset()


def _read_arm(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    return _flight(file, netcdf.decode_times(arm_seconds(file), UNIX_TIME), NO_TIME, None)


def _read_gruan(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    release = netcdf.decode_times([0], netcdf.unit_of(file, "time"))[0]
    altitude = netcdf.number(file, "g.MeasurementSystem.Altitude", "g.MeasuringSystem.Altitude")
    return _flight(file, netcdf.times(file), release, altitude)


def _read_ncar(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    release = netcdf.times(file, "launch_time").ravel()[0] if "launch_time" in file else NO_TIME
    time = netcdf.times(file, netcdf.first_of(file, ("time", "time_offset")) or "time")
    return _flight(file, time, release, netcdf.number(file, "reference_alt"))


def _is_gruan(source: Source) -> bool:
    return _has_flight(source, "press", "temp", "time") and any(
        str(a).startswith("g.") for a in source.netcdf.attrs
    )


ARM = Format(
    "arm_sonde", lambda source: _has_flight(source, "pres", "tdry", "base_time", "time_offset"), _read_arm
)
GRUAN = Format("gruan", _is_gruan, _read_gruan)
NCAR = Format("ncar_netcdf", lambda source: _has_flight(source, "pres", "tdry", "launch_time"), _read_ncar)
