"""What the netCDF files of the ARM user facility share: the stream's name, the time axis and the position."""

from typing import Any

from rsmh.data.arrays import SECOND, Array, Times
from rsmh.readers import netcdf
from rsmh.readers.averaging import median_length, shifted
from rsmh.readers.source import Source

UNIX_TIME = "seconds since 1970-01-01"


def arm_stream(source: Source) -> str:
    """The name of an ARM file's data stream, such as sgp915rwpprecipmomloC1.a0; empty for other files."""
    return netcdf.text(source.netcdf, "datastream", "zeb_platform", "platform_id") if source.is_netcdf else ""


def arm_seconds(file: netcdf.File) -> Array:
    """Each record's stamp in `UNIX_TIME`. What base_time alone stands for differs between years."""
    return netcdf.array(file, "base_time", dtype=float) + netcdf.array(file, "time_offset", dtype=float)


def arm_times(file: netcdf.File) -> tuple[Times, float | None]:
    """The centre of each record, as far as the file tells, and the length of the average if it has bounds."""
    if "time" not in file.variables:
        return netcdf.decode_times(arm_seconds(file), UNIX_TIME), None
    time = netcdf.times(file)
    if "time_bounds" not in file.variables or file["time_bounds"].shape != (time.size, 2):
        return time, None
    start, end = netcdf.times(file, "time_bounds", units=netcdf.unit_of(file, "time")).T
    return shifted(time, ((start - time) + (end - time)) / SECOND / 2), median_length((end - start) / SECOND)


def arm_position(file: netcdf.File) -> dict[str, Any]:
    """Latitude, longitude and altitude, as keyword arguments for a dataset."""
    names = {"latitude": "lat", "longitude": "lon", "altitude": "alt"}
    return {name: netcdf.number(file, variable) for name, variable in names.items()}
