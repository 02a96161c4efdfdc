"""The `snr-winds` netCDF files of the NCAS profiler (Degreane), one for each mode.

Beams 1 and 2 are oblique and beam 3 is vertical. A quality flag of 1 means good.
"""

import re
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Times, median
from rsmh.data.profiles import make_profiles
from rsmh.data.records import warn
from rsmh.data.units import is_unit, to_si
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.averaging import commonest_step, shifted
from rsmh.readers.format import Format, Options
from rsmh.readers.options import above_sea_level, stamp_shift
from rsmh.readers.source import Source

_SNR = "signal_to_noise_ratio_of_beam_{}"
_BEAMS = (1, 2, 3)
_NO_VALUE = 999999.0


def _average(file: netcdf.File, time: Times) -> float:
    length, _, unit = netcdf.text(file, "averaging_interval").partition(" ")
    if re.fullmatch(r"\d{1,4}(\.\d*)?", length) and is_unit(unit, "duration"):
        return float(to_si(float(length), unit, "duration"))
    return commonest_step(time, longest=3600) or 0.0


def _read(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    dims = ("time", *(str(dim) for dim in file[_SNR.format(1)].dims if dim != "time"))

    def field(name: str, flag: str = "") -> Array:
        values, quality = (netcdf.optional(file, each, *dims) for each in (name, flag))
        if values is None:
            return np.full([file.sizes[dim] for dim in dims], np.nan)
        return np.where((np.abs(values) >= _NO_VALUE) | (quality is not None and quality > 1), np.nan, values)

    variables: dict[str, Any] = {
        # A flagged gate is mostly one of weak signal, so it keeps its SNR and loses its velocities.
        "snr": (("beam", "time", "height"), [field(_SNR.format(beam)) for beam in _BEAMS]),
        "vertical_beam": (("beam",), [beam == 3 for beam in _BEAMS]),
        "spectral_width": field("spectral_width_of_beam_3", "qc_flag_beam_3"),
        "w": field("upward_air_velocity", "qc_flag_beam_3"),
        "wind_speed": field("wind_speed", "qc_flag_wind"),
        "wind_direction": field("wind_from_direction", "qc_flag_wind") % 360,  # written from -180 to 180
    }
    if "qc_flag_rain_detected" in file:
        variables["vendor_rain"] = (field("qc_flag_rain_detected") == 2).any(axis=1)

    height = median(netcdf.metres(file, "altitude", *dims), axis=0)
    altitude = netcdf.number(file, "platform_altitude")
    if above_sea_level(options):
        if altitude is None:
            raise DataError("gives no platform_altitude to take from heights above sea level.")
        height -= altitude
    time = netcdf.times(file)
    length = _average(file, time)
    mode = re.search("(low|high)-mode", f"{source.name} {netcdf.text(file, 'title')}")
    gate = f"{median(np.diff(height)):.0f}m" if height.size > 1 else None
    dataset = make_profiles(
        "profiler",
        shifted(time, stamp_shift(options, "start") * length),
        height,
        variables,
        latitude=netcdf.number(file, "latitude"),
        longitude=netcdf.number(file, "longitude"),
        altitude=altitude,
        instrument_model="ncas_profiler",
        instrument_id=mode[1] if mode else gate,
        averaging_seconds=length or None,
    )
    if "heights_above" not in options and altitude and dataset.height.values[0] > altitude:
        warn(dataset, "`altitude` is taken as height above ground; if not, set heights_above = 'sea_level'.")
    return dataset


def _recognise(source: Source) -> bool:
    return netcdf.has(source, _SNR.format(1))


FORMAT = Format("ncas_profiler", _recognise, _read, options=("stamp", "heights_above"))
