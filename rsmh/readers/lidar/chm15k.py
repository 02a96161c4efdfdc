"""The netCDF files of the Lufft (once Jenoptik) CHM15k, also as the Met Office rewrites them."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, median
from rsmh.data.records import warn
from rsmh.readers import netcdf
from rsmh.readers.averaging import median_length, shifted
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar.common import lowest, make_lidar, whole_seconds
from rsmh.readers.lidar.variables import axis, heights_by_layer
from rsmh.readers.netcdf import metres
from rsmh.readers.source import Source

_CALIBRATION = 3e-12  # from beta_raw to about /m/sr
_RAIN, _FOG, _SNOW = 1, 2, 3  # 4 is water or dirt on the window, which may last for weeks
# Service code: signal bad, not recorded or void; detector voltage; no laser trigger; laser interlock; standby
_SPOILT = sum(1 << bit for bit in (0, 1, 2, 8, 11, 13, 30))
_FIRST_RANGE_CORRECTED = 0.702  # firmware
_LAST_WITH_COUNTS = 135  # of the versions that are a single integer


def _recognise(source: Source) -> bool:
    if not netcdf.has(source, "time", "range") or "cloudnet_file_type" in source.netcdf.attrs:
        return False
    names = {str(name).lower() for name in source.netcdf.variables}
    own = names & {"cho", "pbl", "sci", "nn1", "laser_pulses", "state_optics", "range_gate"}
    named = re.search("chm ?15|nimbus", netcdf.text(source.netcdf, "title"), re.IGNORECASE)
    return bool(names & {"beta_raw", "beta_att", "beta"} and (len(own) >= 2 or named))


def _read(source: Source, options: Options) -> xr.Dataset:
    # Early firmware and the Met Office write some names in capitals.
    file = source.netcdf
    file = replace(
        file, variables={name.lower(): file[name] for name in file.variables} | dict(file.variables)
    )
    time, gate = axis(file, "time"), axis(file, "range")
    rewritten = "beta" in file.variables and "software_version" not in file.attrs
    if rewritten:
        ranges, backscatter, corrected = metres(file, "range"), netcdf.array(file, "beta", time, gate), True
    else:
        ranges = _gate_centres(file)
        backscatter, corrected = _signal(file, time, gate)

    def above_instrument(name: str) -> Array | None:
        heights = heights_by_layer(file, name, time)
        return None if heights is None else heights - (netcdf.number(file, "cho") or 0)

    bases = above_instrument("cbh")
    milliseconds = netcdf.optional(file, "average_time", time)
    length = np.nan if milliseconds is None else milliseconds / 1000

    latitude, longitude = netcdf.number(file, "latitude"), netcdf.number(file, "longitude")
    # Some units store hundredths of their degrees, which puts any place on Earth into the Gulf of Guinea.
    at_sea = bool(latitude and longitude and abs(latitude) <= 0.9 and abs(longitude) <= 1.8)
    dataset = make_lidar(
        shifted(whole_seconds(netcdf.times(file)), -length / 2),
        ranges,
        backscatter,
        layers=above_instrument("pbl"),
        variables={
            "cloud_base": None if bases is None else lowest(bases),
            **own_flags(file, time),
            "tilt": netcdf.optional(file, "zenith", time),
        },
        latitude=None if at_sea else latitude,
        longitude=None if at_sea else longitude,
        altitude=netcdf.number(file, "altitude"),
        averaging_seconds=median_length(length),
        instrument_model="chm15k" if corrected else "chm15k_early",
        instrument_id=netcdf.text(file, "location" if rewritten else "device_name", "source") or None,
    )
    if at_sea:
        warn(dataset, f"the file's position, {latitude:.3f} N {longitude:.3f} E, is at sea and is not used.")
    return dataset


def own_flags(file: netcdf.File, time: str) -> dict[str, Any]:
    """What the sky index and the service code say, as variables of the dataset."""
    sky = netcdf.optional(file, "sci", time)
    status = netcdf.optional(file, netcdf.first_of(file, ("error_ext", "message_bits")), time, dtype=float)
    bits = None if status is None else np.nan_to_num(status).astype(np.int64) & 0xFFFF_FFFF
    found = {
        "vendor_rain": None if sky is None else np.isin(sky, (_RAIN, _SNOW)),
        "vendor_fog": None if sky is None else sky == _FOG,
        "vendor_status": bits,
        "alarm": None if bits is None else bits & _SPOILT != 0,
    }
    return {name: values for name, values in found.items() if values is not None}


def _gate_centres(file: netcdf.File) -> Array:
    """The instrument gives the far end of each gate; the earliest files give none, but span 15 km."""
    ends = metres(file, "range")
    if not np.isfinite(ends).any():
        ends = np.arange(1, ends.size + 1) * (
            netcdf.number(file, "range_gate") or 5 * round(3000 / ends.size)
        )
    return ends - (median(np.diff(ends)) if ends.size > 1 else ends) / 2


def _signal(file: netcdf.File, time: str, gate: str) -> tuple[Array, bool]:
    """The signal, and whether the firmware has corrected it for range and overlap."""
    if "beta_att" in file.variables:
        return netcdf.array(file, "beta_att", time, gate), True
    signal = netcdf.array(file, "beta_raw", time, gate) * np.float32(_CALIBRATION)
    version = netcdf.text(file, "software_version")
    firmware = re.match(r"\S+\s+\S+\s+(\d+\.\d+)", version)
    if not (version.isdigit() or (firmware and float(firmware[1]) < _FIRST_RANGE_CORRECTED)):
        return signal, True
    with np.errstate(all="ignore"):
        if version.isdigit() and int(version) <= _LAST_WITH_COUNTS:
            signal /= netcdf.array(file, "laser_pulses", time)[:, None]
            return signal - mean(signal[:, -5:])[:, None], False
        # The signal in units of its own noise.
        return signal * (netcdf.array(file, "stddev", time) / _detector_gain(file, time))[:, None], False


def _detector_gain(file: netcdf.File, time: str) -> Array:
    """Relative gain of the photodiode, whose voltage `nn1` follows the daylight. Cloudnet's constants."""
    setting = netcdf.optional(file, "nn1", time)
    typical = netcdf.number(file, "nn1") or 0
    if setting is not None and 120 < typical < 160:
        return 1.24 ** ((140 - setting) / 5)
    if setting is not None and 3200 < typical < 4000:
        return 1.035 ** (3685 - setting)
    return np.ones(file.sizes[time])


FORMAT = Format("lufft_chm15k", _recognise, _read)
