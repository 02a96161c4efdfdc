"""Writer of an RPG radiometer's binary .TPB."""

import struct

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND

_CODE, _UTC = 459769847, 1


def encode(profiles: xr.Dataset) -> bytes:
    """One file of these profiles, on whole metres and seconds."""
    temperature = profiles.temperature.values
    count, levels = temperature.shape
    records = np.zeros(count, [("time", "<i4"), ("rain", "u1"), ("profile", "<f4", (levels,))])
    records["time"] = np.rint((profiles.time.values - np.datetime64("2001-01-01")) / SECOND)
    records["rain"] = profiles.vendor_rain.values > 0 if "vendor_rain" in profiles else 0
    records["profile"] = np.nan_to_num(temperature)
    span = records["profile"].min(), records["profile"].max()
    header = struct.pack("<iiffiii", _CODE, count, *span, _UTC, 0, levels)
    return header + profiles.height.values.round().astype("<i4").tobytes() + records.tobytes()
