"""The netCDF files of the Vaisala CL61, from software 1.0 on."""

import re

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array
from rsmh.readers import netcdf
from rsmh.readers.averaging import median_step, shifted
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar.common import lowest, make_lidar
from rsmh.readers.lidar.variables import axis, heights_by_layer
from rsmh.readers.netcdf import metres
from rsmh.readers.source import Source

# The code from which each part's status spoils the profile: 1 is an indication, 2 a warning and 3 an alarm.
_VITAL = dict.fromkeys(("Transmitter_overall", "Receiver_overall", "Window_blocking", "Window_condition"), 3)
_VITAL["Measurement_status"] = 2
_TALLEST_ROOF = 300.0  # m; a larger offset is the station's altitude
_NO_OVERLAP = 50.0  # m


def _recognise(source: Source) -> bool:
    if not netcdf.has(source, "beta_att", "range", "time"):
        return False
    return "CL61" in netcdf.text(source.netcdf, "title") or netcdf.has(
        source, "cloud_base_heights", "beta_att_sum"
    )


def _read(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    time, end, ranges = axis(file, "time"), netcdf.times(file), metres(file, "range")
    backscatter = netcdf.array(file, "beta_att", time, axis(file, "range"))
    tilt = netcdf.optional(file, "tilt_angle", time)
    stated = netcdf.text(file["beta_att"], "averaging_time_in_seconds", "averaging time in seconds")
    length = float(stated or 0) or median_step(end)

    # The offset is the instrument's height over the ground. Cloud bases include it, and ranges do not.
    offset = netcdf.number(file, "height_offset") or 0.0
    raised = offset if 0 < offset <= _TALLEST_ROOF else 0.0
    if raised:  # `blind_range` counts from the ground, and would now let these gates through
        backscatter[:, ranges < _NO_OVERLAP] = np.nan
    bases = heights_by_layer(file, "cloud_base_heights", time, unit=netcdf.text(file, "unit") or "m")
    cloud_base = None if bases is None else lowest(bases) - offset
    if cloud_base is not None and tilt is not None and not netcdf.number(file, "tilt_correction"):
        cloud_base *= np.cos(np.radians(np.nan_to_num(tilt)))

    status = _status(file, end.size)
    vital = [status[name] >= code for name, code in _VITAL.items() if name in status]
    return make_lidar(
        shifted(end, -(length or 0) / 2),
        ranges + raised,
        backscatter,
        variables={
            "cloud_base": None if cloud_base is None else cloud_base + raised,
            "tilt": tilt,
            "vendor_rain": netcdf.optional(file, "precipitation_detection", time),
            "vendor_fog": netcdf.optional(file, "fog_detection", time),
            "vendor_status": status.get("Device_overall"),
            "alarm": np.any(vital, axis=0) if vital else None,
        },
        latitude=netcdf.number(file, "latitude"),
        longitude=netcdf.number(file, "longitude"),
        altitude=netcdf.number(file, "elevation"),
        averaging_seconds=length,
        instrument_model="cl61",
        instrument_id=netcdf.text(file, "instrument_serial_number") or None,
    )


def _status(file: netcdf.File, records: int) -> dict[str, Array]:
    """The codes that matter. Software 1.1 has one for the whole file, in an attribute such as 'OK: 0'."""
    if (group := file.groups.get("status")) is None:
        return {}
    found = {}
    for name in ("Device_overall", *_VITAL):
        if name in group and (codes := group[name].series(records, decode=False)) is not None:
            found[name] = np.where((codes >= 0) & (codes < 100), codes, np.nan)
        elif code := re.search(r"(?:^|: ?)(\d\d?)$", netcdf.text(group, name)):
            found[name] = np.full(records, float(code[1]))
    return found


FORMAT = Format("vaisala_cl61", _recognise, _read)
