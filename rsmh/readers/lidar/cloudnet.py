"""Cloudnet's lidar and categorize files."""

import numpy as np
import xarray as xr

from rsmh.data.records import warn
from rsmh.readers import netcdf
from rsmh.readers.averaging import median_step
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar.common import make_lidar, whole_seconds
from rsmh.readers.lidar.variables import axis, model_named
from rsmh.readers.netcdf import metres
from rsmh.readers.source import Source


def _recognise(source: Source) -> bool:
    if not (netcdf.has(source, "time", "beta") or netcdf.has(source, "time", "beta_raw")):
        return False
    is_named = any(name in source.netcdf.attrs for name in ("cloudnet_file_type", "cloudnetpy_version"))
    return is_named or netcdf.has(
        source, "category_bits"
    )  # the early categorize files do not name the network


def _read(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    time, altitude = axis(file, "time"), netcdf.number(file, "altitude")
    if "range" not in file.variables or ("height" in file.variables and altitude is not None):
        # Above sea level, with the tilt applied.
        gate, tilt = axis(file, "height"), None
        height = metres(file, "height") - float(np.nanmedian(metres(file, "altitude")))
    else:
        gate, height = axis(file, "range"), metres(file, "range")
        tilt = netcdf.optional(file, netcdf.first_of(file, ("zenith_angle", "tilt_angle")), time)

    if "since" in netcdf.unit_of(file, "time") and "midnight" not in netcdf.unit_of(file, "time"):
        times = netcdf.times(file)
    else:  # "decimal hours since midnight", in the first versions
        date = "-".join(f"{netcdf.number(file, part) or 0:.0f}" for part in ("year", "month", "day"))
        times = netcdf.times(file, units=f"hours since {date}")
    times = whole_seconds(times)

    signal = netcdf.first_of(file, ("beta_raw", "beta")) or "beta_raw"
    lidar = netcdf.text(file[signal], "source") if signal in file.variables else ""
    rain = netcdf.optional(file, netcdf.first_of(file, ("rain_detected", "is_rain", "rainrate")), time)
    dataset = make_lidar(
        times,
        height,
        netcdf.array(file, signal, time, gate),
        variables={
            "tilt": tilt,
            "vendor_rain": None if rain is None else np.where(np.isnan(rain), np.nan, rain > 0),
        },
        latitude=netcdf.number(file, "latitude"),
        longitude=netcdf.number(file, "longitude"),
        altitude=altitude,
        averaging_seconds=median_step(times),
        instrument_model=model_named(lidar or netcdf.text(file, "source", "title"), "cloudnet"),
        instrument_id=netcdf.text(file, "serial_number", "location") or None,
    )
    if signal == "beta":
        warn(dataset, "the file has only backscatter with the noise masked; the lidar file has all of it.")
    return dataset


FORMAT = Format("cloudnet", _recognise, _read)
