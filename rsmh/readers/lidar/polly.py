"""Level 1 attenuated backscatter of a PollyXT, from the far-range or the near-range telescope."""

import re

import numpy as np
import xarray as xr

from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.averaging import median_step
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar.common import make_lidar, wavelength_option, whole_seconds
from rsmh.readers.lidar.variables import axis
from rsmh.readers.netcdf import metres
from rsmh.readers.source import Source

_CALIBRATING, _SHUTTER_CLOSED, _FOG = 2, 3, 4


def _wavelengths(file: netcdf.File) -> list[int]:
    """Longest first: there molecules scatter least, and aerosol stands out."""
    found = (re.fullmatch(r"attenuated_backscatter_(\d+)nm", str(name)) for name in file.variables)
    return sorted((int(match[1]) for match in found if match), reverse=True)


def _recognise(source: Source) -> bool:
    return netcdf.has(source, "time", "height") and bool(_wavelengths(source.netcdf))


def _read(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    time, gate = axis(file, "time"), axis(file, "height")
    held, wanted = _wavelengths(file), wavelength_option(options)
    if not held or (wanted is not None and wanted not in held):
        raise DataError(f"has no backscatter at {wanted or 'any'} nm; its wavelengths are {held}.")
    # A channel that could not be calibrated is there all the same, but empty.
    for wavelength in held if wanted is None else [wanted]:
        backscatter = netcdf.array(file, f"attenuated_backscatter_{wavelength}nm", time, gate)
        if (backscatter > 0).any():
            break
    mask = netcdf.optional(file, f"quality_mask_{wavelength}nm", time, gate)
    times = whole_seconds(netcdf.times(file))
    return make_lidar(
        times,
        metres(file, "height"),
        backscatter,
        variables={
            "alarm": None if mask is None else np.isin(mask, (_CALIBRATING, _SHUTTER_CLOSED)).any(axis=1),
            "vendor_fog": None if mask is None else (mask == _FOG).any(axis=1),
        },
        latitude=netcdf.number(file, "latitude"),
        longitude=netcdf.number(file, "longitude"),
        altitude=netcdf.number(file, "altitude"),
        averaging_seconds=median_step(times),
        wavelength_nm=wavelength,
        # Only the name tells the telescopes apart.
        instrument_model="pollyxt_near" if "_NR_" in source.name else "pollyxt",
        instrument_id=netcdf.text(file, "source", "location") or None,
    )


FORMAT = Format("pollyxt", _recognise, _read, options=("wavelength",))
