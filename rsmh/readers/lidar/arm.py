"""The ceilometer (ceil, vceil) and micropulse lidar (mplpolfs, minimpl) files of the ARM user facility."""

from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, median, positive
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.arm_streams import arm_position, arm_times
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar.common import lowest, make_lidar
from rsmh.readers.lidar.variables import heights_by_layer, model_named, status_words
from rsmh.readers.netcdf import metres
from rsmh.readers.source import Source

_PER_METRE = 1e-7  # from 1/(sr km 10000)
_FULL_OBSCURATION, _ALARM = 4, 2


def _read_ceilometer(source: Source, options: Options) -> xr.Dataset:
    file = source.netcdf
    if "log" in netcdf.unit_of(file, "backscatter").lower():
        raise DataError("its backscatter has been turned into a logarithm. Use the file as ARM gives it.")
    time, length = arm_times(file)
    seen = netcdf.optional(file, "detection_status", "time")
    health = netcdf.optional(file, "status_flag", "time")
    bases = heights_by_layer(file, "first_cbh", "time")
    layers = [heights_by_layer(file, f"bl_height_{n}", "time") for n in (1, 2, 3)]
    found = [layer for layer in layers if layer is not None]
    named = netcdf.text(file, "ceilometer_model") + netcdf.text(file, "datastream", "zeb_platform")
    return make_lidar(
        time,
        metres(file, "range"),
        netcdf.array(file, "backscatter", "time", "range") * np.float32(_PER_METRE),
        layers=np.hstack(found) if found else None,
        variables={
            "cloud_base": None if bases is None else lowest(bases),
            "vendor_fog": None if seen is None else seen == _FULL_OBSCURATION,
            "alarm": None if health is None else health == _ALARM,
            "vendor_status": status_words(file, "status_string", "time"),
            "tilt": netcdf.optional(file, "tilt_angle", "time"),
        },
        averaging_seconds=length,
        instrument_model=model_named(named.replace("ceil25k", "ct25k"), "cl31"),
        **_station(file),
    )


def _read_micropulse(source: Source, options: Options) -> xr.Dataset:
    """Count rates, with the terms that come in the file applied; range correction is a step of its own."""
    file = source.netcdf
    time, length = arm_times(file)
    gate = str(next(dim for dim in file["signal_return_co_pol"].dims if dim != "time"))
    ranges = median(metres(file, "range", "time", gate, unit="km"), axis=0)
    signal = _count_rate(file, "co_pol", gate)
    if "signal_return_cross_pol" in file.variables:
        # The total, for a lidar that switches polarisation.
        signal += 2 * _count_rate(file, "cross_pol", gate)
    if table := _table(file, "overlap_correction_heights", "overlap_correction"):
        signal *= np.interp(ranges / 1000, *table, right=1)
    if (energy := netcdf.optional(file, "energy_monitor", "time")) is not None:
        signal /= positive(energy)[:, None]
    return make_lidar(
        time,
        ranges,
        signal,
        variables={},
        averaging_seconds=length,
        instrument_model="arm_mpl",
        **_station(file),
    )


def _count_rate(file: netcdf.File, channel: str, gate: str) -> Array:
    """One channel without dead time, background and afterpulse."""
    table = _table(file, "deadtime_correction_counts", "deadtime_correction")
    done = netcdf.number(file, "dead_time_corrected")

    def true_rate(name: str) -> Array:
        rate = netcdf.array(file, name, "time", gate)
        return rate * np.interp(rate, *table).astype(np.float32) if table and not done else rate

    rate = true_rate(f"signal_return_{channel}") - true_rate(f"background_signal_{channel}")
    # The afterpulse was measured with the dark counts in it, and so was the background.
    for term, sign in (("afterpulse", -1), ("darkcount", 1)):
        values = netcdf.optional(file, f"{term}_correction_{channel}")
        if values is not None and values.shape[-1:] == rate.shape[-1:]:
            rate += sign * np.nan_to_num(values)
    return rate


def _table(file: netcdf.File, x: str, y: str) -> tuple[Array, Array] | None:
    """A look-up table, which some files repeat for every record."""
    if x not in file.variables or y not in file.variables:
        return None
    xs, ys = (median(np.atleast_2d(netcdf.array(file, name)), axis=0) for name in (x, y))
    known = np.isfinite(xs + ys)
    return (xs[known], ys[known]) if known.any() else None


def _station(file: netcdf.File) -> dict[str, Any]:
    return {
        **arm_position(file),
        "instrument_id": netcdf.text(file, "datastream", "zeb_platform", "serial_number").split(".")[0]
        or None,
    }


CEILOMETER = Format(
    "arm_ceilometer", lambda source: netcdf.has(source, "backscatter", "range", "first_cbh"), _read_ceilometer
)
MICROPULSE = Format(
    "arm_mpl", lambda source: netcdf.has(source, "signal_return_co_pol", "range"), _read_micropulse
)
