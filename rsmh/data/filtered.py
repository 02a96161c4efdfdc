"""The signal of a profile dataset as filters and detectors see it, and what filters add to the dataset.

``flags(time)``        reasons found so far, as `Flag` bits
``spoiled(time)``      the record is of no use; its values stay until `average` leaves it out
``noise(time, height)``    sodar and profiler: the noise floor, as a level; lidar: the mean's standard error
``cloud_base(time)``, ``cloud_cover(time)``   lidar
``mended_below``       attribute: up to this height, gates were dropped or corrected for a fault of their own

and after `average`, on the result's intervals:

``present(time)``      the interval has records, spoiled or not
``variation(time, height)``   standard deviation of the records' levels; NaN with too few of them
``reach(time)``        the greatest height at which a layer top would be seen
"""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask
from rsmh.data.records import kind_of
from rsmh.data.result import Flag
from rsmh.errors import UsageError

SIGNAL = {"sodar": "echo", "profiler": "cn2", "lidar": "backscatter"}


def level(profiles: xr.Dataset) -> Array:
    """The range-corrected signal: dB for a sodar or a profiler, linear for a lidar."""
    name = SIGNAL[kind_of(profiles)]
    values = needed(profiles, name, "cn2")
    return 10 * np.log10(np.where(values > 0, values, np.nan)) if name == "cn2" else values


def with_level(profiles: xr.Dataset, values: Array) -> xr.Dataset:
    """The dataset with another signal, given as `level` returns it."""
    name = SIGNAL[kind_of(profiles)]
    stored = 10 ** (values / 10) if name == "cn2" else values
    return profiles.assign({name: (("time", "height"), stored, profiles[name].attrs)})


def needed(profiles: xr.Dataset, name: str, step: str) -> Array:
    """A variable that an earlier step should have added."""
    if name not in profiles:
        raise UsageError(f"the instrument's filter list needs the step '{step}', or needs it earlier.")
    return profiles[name].values


def optional(profiles: xr.Dataset, name: str) -> Array | None:
    """A variable, unless the instrument does not measure it."""
    return profiles[name].values if name in profiles and not np.isnan(profiles[name].values).all() else None


def flags_of(profiles: xr.Dataset) -> np.ndarray:
    """The flag bits of each record."""
    return profiles["flags"].values if "flags" in profiles else np.zeros(profiles.sizes["time"], dtype=int)


def spoiled(profiles: xr.Dataset) -> Mask:
    """The records that are of no use."""
    return (
        profiles["spoiled"].values if "spoiled" in profiles else np.zeros(profiles.sizes["time"], dtype=bool)
    )


def mark(profiles: xr.Dataset, where: Mask, flag: Flag, *, spoil: bool) -> xr.Dataset:
    """The dataset with a flag on some records, which `spoil` also takes out of use."""
    if not where.any():
        return profiles
    return profiles.assign(
        flags=("time", flags_of(profiles) | np.where(where, int(flag), 0)),
        spoiled=("time", spoiled(profiles) | (where & spoil)),
    )


def spreading(height: Array) -> Array:
    """The range correction in dB."""
    return 20 * np.log10(np.maximum(height, 1.0))


def plume_fading(height: Array) -> Array:
    """In dB: how the echo of free convection fades with height, as z^(-4/3), with no lid at all."""
    return 10 * 4 / 3 * np.log10(np.maximum(height, 1.0))
