"""Doppler lidar stares as Cloudnet stores them, today and formerly, and as the ARM user facility does."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Times, spacing
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.arm_streams import arm_position, arm_times
from rsmh.readers.doppler.rays import make_rays, separate_gates, snr_of_intensity, vertical_rays
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar.variables import axis
from rsmh.readers.source import Source


def _is_cloudnet(source: Source) -> bool:
    if not source.is_netcdf:
        return False
    file = source.netcdf
    said = netcdf.text(file, "cloudnet_file_type").lower()
    if said == "doppler-lidar-wind":
        return True
    doppler = "doppler lidar" in netcdf.text(file, "system").lower() or "lidar" in said
    return doppler and netcdf.has(source, "time", "range") and bool(netcdf.first_of(file, ("v", "v_raw")))


def _read_cloudnet(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    velocity = netcdf.first_of(file, ("v_raw", "v"))
    if not velocity:
        raise DataError("holds the winds from a Doppler lidar's scans. Give rsmh the doppler-lidar file.")
    time, gate = axis(file, "time"), axis(file, "range")
    elevation = netcdf.optional(file, "elevation", time)
    if elevation is None:
        zenith = netcdf.optional(file, "zenith_angle", time)
        elevation = np.full(file.sizes[time], 90.0) if zenith is None else 90 - zenith
    upward = vertical_rays(elevation, least=0)
    intensity = netcdf.optional(file, netcdf.first_of(file, ("signal", "intensity")), time, gate)
    maker = netcdf.text(file, "source", "title").lower()
    return make_rays(
        _cloudnet_times(file),
        netcdf.metres(file, "range"),
        upward,
        backscatter=netcdf.array(file, netcdf.first_of(file, ("beta_raw", "beta")) or "beta_raw", time, gate),
        w=netcdf.array(file, velocity, time, gate),
        snr=None if intensity is None else snr_of_intensity(intensity),
        instrument_model="windcube" if "windcube" in maker or "wls" in maker else "halo",
        instrument_id=netcdf.text(file, "serial_number", "systemID", "location") or None,
        **{name: netcdf.number(file, name) for name in ("latitude", "longitude", "altitude")},
    )


def _cloudnet_times(file: netcdf.File) -> Times:
    units = netcdf.unit_of(file, "time")
    if "since" in units and "midnight" not in units:
        return netcdf.times(file)
    # The older files count hours from their own midnight. Their first ray may be of the evening before, and
    # their last of the next day, or a row of zeros.
    hours = netcdf.array(file, "time", dtype=float)
    place = np.linspace(0, 1, hours.size)
    hours[(hours == 0) & (place > 0)] = np.nan
    for jump in np.flatnonzero(np.diff(hours) < -23):
        if place[jump] < 0.5:
            hours[: jump + 1] -= 24
        else:
            hours[jump + 1 :] += 24
    date = "-".join(f"{netcdf.number(file, part) or 0:.0f}" for part in ("year", "month", "day"))
    return netcdf.decode_times(hours, f"hours since {date}")


def _read_arm(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    upward = vertical_rays(netcdf.array(file, "elevation", "time"))
    ranges = netcdf.metres(file, "range")
    kept = separate_gates(ranges.size, spacing(ranges, 0), netcdf.number(file, "samples_per_gate"))

    def field(name: str) -> Array:
        return netcdf.array(file, name, "time", "range")[:, kept]

    w = field("radial_velocity")
    return make_rays(
        arm_times(file)[0],
        ranges[: w.shape[1]],
        upward,
        backscatter=field("attenuated_backscatter"),
        w=w,
        snr=snr_of_intensity(field("intensity")),
        instrument_model="halo",
        instrument_id=netcdf.text(file, "datastream", "serial_number").split(".")[0] or None,
        **arm_position(file),
    )


CLOUDNET = Format("cloudnet_doppler", _is_cloudnet, _read_cloudnet)
ARM = Format(
    "arm_doppler",
    lambda source: netcdf.has(source, "radial_velocity", "intensity", "elevation", "range"),
    _read_arm,
)
