"""ARM's `sodar.b1` netCDF files, which hold the output of a Scintec sodar."""

import xarray as xr

from rsmh.data.arrays import decibels
from rsmh.data.profiles import make_profiles
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.arm_streams import arm_position, arm_stream, arm_times
from rsmh.readers.averaging import commonest_step, shifted
from rsmh.readers.format import Format, Options
from rsmh.readers.options import stamp_shift
from rsmh.readers.source import Source

_NAMES = {
    "w": "vertical_wind_speed",
    "sigma_w": "vertical_wind_speed_std",
    "wind_speed": "wind_speed",
    "wind_direction": "wind_direction",
}


def _read(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    names = [n for n in map(str, file.data_vars) if "backscatter" in n and "raw" not in n and n[:3] != "qc_"]
    if not names:
        raise DataError("this ARM sodar file holds no backscatter. Use the sodar's own .mnd files.")
    name = min(names, key=len)
    echo = netcdf.array(file, name, "time", "height", dtype=float)
    variables = {new: netcdf.optional(file, old, "time", "height") for new, old in _NAMES.items()}
    variables["echo"] = echo if "db" in netcdf.unit_of(file, name).lower() else decibels(echo)
    time, length = arm_times(file)
    if length is None:  # without bounds, the stamp is the sodar's own
        length = commonest_step(time, longest=3600)
        time = shifted(time, stamp_shift(options, "end") * (length or 0))
    return make_profiles(
        "sodar",
        time,
        netcdf.metres(file, "height"),
        variables,
        **arm_position(file),
        instrument_model="arm_sodar",
        instrument_id=arm_stream(source).partition(".")[0],
        averaging_seconds=length,
    )


FORMAT = Format("arm_sodar", lambda source: "sodar" in arm_stream(source), _read, options=("stamp",))
