"""The netCDF files of the Vaisala CL61, from software 1.0 on."""

import io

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

_ALARM = 3  # after OK, indication and warning
_VITAL = ("Measurement_status", "Transmitter_overall", "Receiver_overall", "Window_blocking")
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
    stated = (value for name, value in file["beta_att"].attrs.items() if "averaging" in name)
    length = next((float(value) for value in stated), None) or median_step(end)

    # The offset is the instrument's height over the ground. Cloud bases include it, and ranges do not.
    offset = netcdf.number(file, "height_offset") or 0.0
    raised = offset if 0 < offset <= _TALLEST_ROOF else 0.0
    if raised:  # `blind_range` counts from the ground, and would now let these gates through
        backscatter[:, ranges < _NO_OVERLAP] = np.nan
    bases = heights_by_layer(file, "cloud_base_heights", time, unit=netcdf.text(file, "unit") or "m")
    cloud_base = None if bases is None else lowest(bases) - offset
    if cloud_base is not None and tilt is not None and not netcdf.number(file, "tilt_correction"):
        cloud_base *= np.cos(np.radians(np.nan_to_num(tilt)))

    status = _status(source, end.size)
    vital = [status[name] >= _ALARM for name in _VITAL if name in status]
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


def _status(source: Source, records: int) -> dict[str, Array]:
    """The few variables of the group `status` that matter; xarray would take long to open all forty."""
    import h5py

    if source.head.startswith(b"CDF"):
        return {}
    with h5py.File(io.BytesIO(source.data)) as file:
        found = {name: file.get(f"status/{name}") for name in ("Device_overall", *_VITAL)}
        codes = {name: v[:] for name, v in found.items() if v is not None and v.shape == (records,)}
    return {name: np.where((v >= 0) & (v < 100), v, np.nan) for name, v in codes.items()}


FORMAT = Format("vaisala_cl61", _recognise, _read)
