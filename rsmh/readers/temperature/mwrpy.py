"""Temperature profiles retrieved by MWRpy: its own 2P01 and 2P02, and Cloudnet's mwr-single and mwr-multi."""

import numpy as np
import xarray as xr

from rsmh.data.units import to_si
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar.variables import axis
from rsmh.readers.source import Source
from rsmh.readers.temperature.radiometer import make_radiometer

_RAIN = 1 << 5  # of the quality flag; its other bits are faults of the radiances, and the sun in the beam


def _described(source: Source) -> str:
    names = ("cloudnet_file_type", "title", "source", "retrieval_elevation_angles")
    return " ".join(netcdf.text(source.netcdf, name) for name in names).lower()


def _recognise(source: Source) -> bool:
    if not netcdf.has(source, "time", "temperature") or len(source.netcdf["temperature"].dims) != 2:
        return False
    file = source.netcdf
    return (
        "temperature_quality_flag" in file.variables
        or "mwrpy_version" in file.attrs
        or netcdf.text(file, "cloudnet_file_type").startswith("mwr")
    )


def _read(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    # The first versions, after E-PROFILE, call the levels `altitude`.
    levels = "height" if "height" in file.variables else "altitude"
    time, level = axis(file, "time"), axis(file, levels)
    height = netcdf.metres(file, levels)
    if not height.size:
        raise DataError("has no levels.")
    altitude = netcdf.number(file, "station_altitude", *(["altitude"] if levels == "height" else []))
    # The levels are above sea level, and every retrieval's first is at the instrument.
    ground = height.min() if altitude is None or height.min() < altitude else altitude
    temperature = netcdf.array(file, "temperature", time, level)
    flags = netcdf.optional(file, netcdf.first_of(file, ("temperature_quality_flag", "quality_flag")), time)
    bits = np.zeros(len(temperature), dtype=int) if flags is None else np.nan_to_num(flags).astype(int)
    temperature[(bits != 0) & (bits & _RAIN == 0)] = np.nan
    zenith = "single" in _described(source)
    return make_radiometer(
        netcdf.times(file),
        height - ground,
        to_si(temperature, netcdf.unit_of(file, "temperature") or "K", "temperature"),
        rain=None if flags is None else (bits & _RAIN > 0) * 1.0,
        latitude=netcdf.number(file, "latitude", "station_latitude"),
        longitude=netcdf.number(file, "longitude", "station_longitude"),
        altitude=altitude,
        instrument_model="hatpro_zenith" if zenith else "hatpro",
        instrument_id="zenith" if zenith else "scan",
    )


FORMAT = Format("mwrpy", _recognise, _read)
