"""The netCDF files that the vendor's software writes for a micropulse lidar, MPL or miniMPL."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Times
from rsmh.data.records import warn
from rsmh.data.units import is_unit, to_si
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.averaging import shifted
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar.common import STEEPEST, lowest, make_lidar
from rsmh.readers.lidar.variables import axis, heights_by_layer
from rsmh.readers.netcdf import metres
from rsmh.readers.source import Source
from rsmh.readers.text.dates import compose


def _read(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    time, gate = axis(file, "year"), axis(file, "range_nrb")
    signal = netcdf.array(file, "copol_nrb", time, gate)
    cross = netcdf.optional(file, "crosspol_nrb", time, gate)
    if cross is not None and not np.isnan(cross).all():
        signal += 2 * cross  # the total, for a lidar that switches polarisation

    # Without a scanner the elevation is written as zero.
    elevation = netcdf.optional(file, "elevation_angle", time)
    elevation = np.zeros(len(signal)) if elevation is None else np.nan_to_num(elevation)
    tilt = np.where(elevation == 0, 0, np.abs(90 - elevation))
    upward = tilt <= STEEPEST
    if upward.size and not upward.any():
        raise DataError(f"is a scan at {elevation.max():g} degrees of elevation, which gives no profile.")
    cosine = np.cos(np.radians(tilt))

    def kept(values: np.ndarray | None) -> np.ndarray | None:
        return None if values is None else values[upward]

    clouds, layers = (heights_by_layer(file, name, time, unit="km") for name in ("clouds", "pbls"))
    rain = netcdf.optional(file, "weather_rain_rate", time)
    length = _averaging(file)
    dataset = make_lidar(
        shifted(_start(file, time), (length or 0) / 2)[upward],
        metres(file, "range_nrb", unit="km"),
        signal[upward],
        layers=kept(None if layers is None else layers * cosine[:, None]),
        variables={
            "cloud_base": kept(None if clouds is None else lowest(clouds) * cosine),
            "vendor_rain": kept(None if rain is None or np.isnan(rain).all() else rain > 0),
            "tilt": tilt[upward],
        },
        latitude=netcdf.number(file, "latitude"),
        longitude=netcdf.number(file, "longitude"),
        altitude=netcdf.number(file, "altitude"),
        averaging_seconds=length,
        local_clock=True,
        instrument_model="minimpl",
        instrument_id=netcdf.text(file, "device_serial_number") or None,
    )
    if not upward.all():
        warn(dataset, "profiles of scans near the horizon were passed over.")
    return dataset


def _start(file: netcdf.File, time: str) -> Times:
    """The variable `time` is a day of the year with too few digits."""
    parts = ("year", "month", "day", "hour", "minute", "second")
    year, month, day, hour, minute, second = (netcdf.array(file, part, time, dtype=float) for part in parts)
    return compose(year, month, day, hour * 3600 + minute * 60 + second)


def _averaging(file: netcdf.File) -> float | None:
    """Seconds from a text such as '5 minutes'."""
    count = netcdf.number(file, "temporal_resolution")
    unit = netcdf.text(file, "temporal_resolution").rpartition(" ")[2]
    return float(to_si(count, unit, "duration")) if count and is_unit(unit, "duration") else None


FORMAT = Format("minimpl", lambda source: netcdf.has(source, "copol_nrb", "range_nrb"), _read)
