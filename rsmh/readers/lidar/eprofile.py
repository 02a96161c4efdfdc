"""Level 1 and level 2 files of E-PROFILE, the European network of ceilometers."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.averaging import median_length, shifted
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar.common import lowest, make_lidar, whole_seconds
from rsmh.readers.lidar.variables import axis, heights_by_layer, model_named
from rsmh.readers.netcdf import metres
from rsmh.readers.source import Source

_LEVEL_1, _LEVEL_2 = "rcs_0", "attenuated_backscatter_0"
_DO_NOT_USE = 1


def _recognise(source: Source) -> bool:
    return netcdf.has(source, _LEVEL_2, "altitude") or netcdf.has(source, _LEVEL_1, "range", "time")


def _read(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    time, end = axis(file, "time"), whole_seconds(netcdf.times(file))
    altitude = netcdf.number(file, "station_altitude")
    tilt = None
    if _LEVEL_2 in file.variables:
        if altitude is None:
            raise DataError("its heights are above sea level, and it lacks station_altitude.")
        gate, height = axis(file, "altitude"), metres(file, "altitude") - altitude
        backscatter = netcdf.array(file, _LEVEL_2, time, gate) * np.float32(1e-6)
    else:
        gate, height = axis(file, "range"), metres(file, "range")
        backscatter = netcdf.array(file, _LEVEL_1, time, gate)
        tilt = netcdf.optional(file, netcdf.first_of(file, ("tilt_angle", "zenith_angle")), time)
    if "quality_flag" in file.variables:
        backscatter[netcdf.array(file, "quality_flag", time, gate) == _DO_NOT_USE] = np.nan

    length = np.full(end.size, np.nan)
    if "start_time" in file.variables:
        length = (end - whole_seconds(netcdf.times(file, "start_time"))) / SECOND
    # After a gap, the start may be that of the last record before it.
    length = np.clip(length, 0, median_length(length) or 0)

    bases = heights_by_layer(file, "cloud_base_height", time)
    cloud_base = None if bases is None else lowest(bases)
    visibility = netcdf.optional(file, "vertical_visibility", time)
    # A CHM15k also gives a vertical visibility under cloud; the others only where they find no base.
    fog = None if visibility is None or cloud_base is None else (visibility > 0) & np.isnan(cloud_base)
    station = netcdf.text(file, "wigos_station_id", "wmo_id", "site_location")
    return make_lidar(
        shifted(end, -length / 2),
        height,
        backscatter,
        variables={"cloud_base": cloud_base, "vendor_fog": fog, "tilt": tilt},
        latitude=netcdf.number(file, "station_latitude"),
        longitude=netcdf.number(file, "station_longitude"),
        altitude=altitude,
        averaging_seconds=median_length(length),
        instrument_model=model_named(netcdf.text(file, "instrument_type"), "eprofile"),
        instrument_id="-".join(filter(None, (station, netcdf.text(file, "instrument_id")))) or None,
    )


FORMAT = Format("eprofile", _recognise, _read)
