"""The signal of a profile dataset as filters and detectors see it, and what filters add to the dataset.

The attribute ``mended_below`` says up to which height gates were dropped or corrected for a fault of their
own.
"""

from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND, Array, Mask, mean, neighbours, seconds, spacing
from rsmh.data.records import kind_of
from rsmh.data.result import FLAG_NAMES, Flag
from rsmh.errors import UsageError

SIGNAL = {"sodar": "echo", "profiler": "cn2", "lidar": "backscatter"}
RELATIVE_CN2 = {"units": "1", "long_name": "Cn², any scale", "calibration": "relative"}
_ADDED = {
    "flags": "what the screens have found",
    "spoiled": "the record is of no use; its values stay until `average` leaves it out",
    "noise": "noise floor of a sodar or a profiler; standard error of a lidar's signal",
    "cloud_base": "base of the lowest cloud above ground",
    "cloud_cover": "share of the time with that cloud",
    "sigma_w": "standard deviation of vertical velocity, without the noise",
    "reach": "greatest height at which the top of a layer would be seen",
    # after `average`
    "present": "the interval has records, spoiled or not",
    "variation": "standard deviation of the records' signal; NaN with too few of them",
    "coherence": "correlation of the signal's changes with those some way below",
    "fluctuation": "standard deviation of the logarithm of the signal, from those changes",
}
_SEPARATION = 150.0, 0.25  # of two linked levels: in m, or as a share of the height if that is more
_LONGEST_RECORD = 3600.0  # s; profiles further apart than this are snapshots, not means


def level(profiles: xr.Dataset) -> Array:
    """The range-corrected signal: dB for a sodar or a profiler, linear for a lidar."""
    name = SIGNAL.get(kind := kind_of(profiles))
    if name is None:
        raise UsageError(f"filters and detectors take a sodar, a profiler or a lidar, not {kind} data.")
    if name == "cn2" and name not in profiles and "snr" in profiles:
        return profiles["snr"].values + spreading(profiles.height.values)
    values = profiles[name].values
    return 10 * np.log10(np.where(values > 0, values, np.nan)) if name == "cn2" else values


def with_level(profiles: xr.Dataset, values: Array) -> xr.Dataset:
    """The dataset with another signal, given as `level` returns it."""
    name = SIGNAL[kind_of(profiles)]
    stored = 10 ** (values / 10) if name == "cn2" else values
    if name not in profiles:
        return profiles.assign({name: (("time", "height"), stored, RELATIVE_CN2)})
    changed = profiles.copy()  # shares the arrays, and takes a tenth of the time of `assign`
    changed.variables[name].data = stored
    return changed


def signal_attrs(profiles: xr.Dataset) -> dict[Any, Any]:
    """The attributes of the signal. A profiler that has only an SNR gets a Cn² that is relative."""
    name = SIGNAL[kind_of(profiles)]
    return profiles[name].attrs if name in profiles else RELATIVE_CN2


def of_kind(profiles: xr.Dataset, step: str, *kinds: str) -> None:
    """Refuse the profiles of an instrument for which the step is not meant."""
    if (kind := kind_of(profiles)) not in kinds:
        raise UsageError(f"the step '{step}' is for a {' or a '.join(kinds)}, and these are {kind} data.")


def place(profiles: xr.Dataset, latitude: float | None, longitude: float | None) -> tuple[float, float]:
    """The position given, or else the dataset's own."""
    latitude = profiles.attrs.get("latitude") if latitude is None else latitude
    longitude = profiles.attrs.get("longitude") if longitude is None else longitude
    if latitude is None or longitude is None:
        raise UsageError("the profiles state no position, for the sun. Give latitude= and longitude=.")
    return latitude, longitude


def needed(profiles: xr.Dataset, name: str, step: str) -> Array:
    """A variable that an earlier step should have added."""
    if name not in profiles:
        raise UsageError(
            f"the instrument's filter list needs the step '{step}', or needs it earlier. "
            "From Python, call rsmh.filter_profiles(profiles) first."
        )
    return profiles[name].values


def added(name: str, values: np.ndarray, units: str = "1") -> xr.Variable:
    """One of the variables that filters add, on time or on (time, height), with its labels."""
    attrs: dict[str, Any] = {"units": units, "long_name": _ADDED[name]}
    if name == "flags":
        attrs |= {"flag_masks": list(FLAG_NAMES.values()), "flag_meanings": " ".join(FLAG_NAMES)}
    return xr.Variable(("time", "height")[: values.ndim], values, attrs)


def level_units(profiles: xr.Dataset) -> str:
    """The units of what `level` returns."""
    return str(signal_attrs(profiles).get("units", "1")) if kind_of(profiles) == "lidar" else "dB"


def optional(profiles: xr.Dataset, name: str) -> Array | None:
    """A variable, unless the instrument does not measure it."""
    return profiles[name].values if name in profiles and not np.isnan(profiles[name].values).all() else None


def record_length(profiles: xr.Dataset) -> float:
    """The time in seconds that one record stands for."""
    stated = float(profiles.attrs.get("averaging_seconds", 0))
    usual = spacing(seconds(profiles.time.values), stated or 1.0)
    if usual > _LONGEST_RECORD or profiles.sizes["time"] < 4:
        return min(usual, stated or 1.0)
    return usual


def lasting(condition: Mask, profiles: xr.Dataset, duration: float) -> Mask:
    """Where the condition holds for most of `duration` seconds around the record."""
    half = max(round(duration / 2 / record_length(profiles)), 1)
    return mean(neighbours(condition.astype(float), half)) > 0.5


def link(height: Array) -> tuple[Array, Array]:
    """For each height, the level below with which its `coherence` is taken, and the depth of both."""
    separation = np.maximum(_SEPARATION[0], _SEPARATION[1] * height)
    return height - separation, separation / 2


def record_ends(profiles: xr.Dataset, step: np.timedelta64) -> tuple[np.datetime64, np.datetime64]:
    """The times that intervals of this length must cover: the whole of a first or last long record."""
    overhang = np.timedelta64(int(max(record_length(profiles) - step / SECOND, 0) / 2), "s")
    return profiles.time.values[0] - overhang, profiles.time.values[-1] + overhang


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
        flags=added("flags", flags_of(profiles) | np.where(where, int(flag), 0)),
        spoiled=added("spoiled", spoiled(profiles) | (where & spoil)),
    )


def spreading(height: Array) -> Array:
    """The range correction in dB."""
    return 20 * np.log10(np.maximum(height, 1.0))


def plume_fading(height: Array) -> Array:
    """In dB: how the echo of free convection fades with height, as z^(-4/3), with no lid at all."""
    return 10 * 4 / 3 * np.log10(np.maximum(height, 1.0))
