"""What ARM's sodar and profiler files share: the name of the stream, and the time axis."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Times
from rsmh.readers import blocks, netcdf
from rsmh.readers.source import Source


def arm_times(file: xr.Dataset) -> tuple[Times, float | None]:
    """The centre of each record, as far as the file tells, and the length of the average if it has bounds."""
    if "time" in file.variables:
        time, units = netcdf.times(file), netcdf.text(file["time"], "units")
    else:
        counts = netcdf.array(file, "time_offset", dtype=float) + (netcdf.number(file, "base_time") or np.nan)
        time, units = netcdf.decode_times(counts, "seconds since 1970-01-01"), ""
    if units and "time_bounds" in file.variables and file["time_bounds"].shape == (time.size, 2):
        bounds = netcdf.array(file, "time_bounds", dtype=float)
        start, end = netcdf.decode_times(bounds, units).T
        return start + (end - start) / 2, blocks.usual((end - start) / np.timedelta64(1, "s"))
    return time, None


def arm_stream(source: Source) -> str:
    """The name of an ARM file's data stream, such as sgp915rwpprecipmomloC1.a0; empty for other files."""
    return netcdf.text(source.netcdf, "datastream", "zeb_platform", "platform_id") if source.is_netcdf else ""
