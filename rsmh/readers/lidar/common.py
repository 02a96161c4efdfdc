"""What the lidar readers share: the dataset, the vendor's heights and the centre of an average."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rsmh.data.arrays import SECOND, Array, Times, as_times
from rsmh.data.profiles import make_profiles
from rsmh.data.records import warn

STEEPEST = 60.0
"""Degrees from the vertical beyond which a beam is a scan, and no longer a profile."""

_BEFORE_LIDARS = np.datetime64("1981")
_RESTART = np.datetime64("2000-01-01"), np.datetime64("2001-01-08")
_YEAR = np.timedelta64(366, "D")


def make_lidar(
    time: ArrayLike,
    height: ArrayLike,
    backscatter: Array,
    *,
    variables: Mapping[str, Any],
    layers: Array | None = None,
    skipped: Mapping[str, int] | None = None,
    **attrs: Any,
) -> xr.Dataset:
    """A lidar's dataset, without the records of a clock that had lost its setting.

    `layers` are the vendor's candidates on (time, layer); the lowest becomes `vendor_height`.
    """
    times, reasons = as_times(time), Counter(skipped or {})
    values: dict[str, Any] = {"backscatter": backscatter, **variables}
    if layers is not None:
        values |= {"vendor_layers": np.where(layers > 0, layers, np.nan), "vendor_height": lowest(layers)}

    # Computers start again from 1970, 1980, 2000 or 2001. The last two are also real dates.
    restarted = (times >= _RESTART[0]) & (times < _RESTART[1])
    later = times[times >= _RESTART[1]]
    unset = (times < _BEFORE_LIDARS) | (restarted & (times < later.min() - _YEAR) if later.size else False)
    if unset.any():
        reasons["clock was reset"] += int(unset.sum())
        times = times[~unset]
        values = {name: array[~unset] for name, array in values.items() if array is not None}

    dataset = make_profiles("lidar", times, height, values, skipped=reasons, **attrs)
    steps_back = np.flatnonzero(np.diff(times) < np.timedelta64(0))
    if steps_back.size:
        before, after = np.datetime_as_string(times[steps_back[0] :][:2], unit="s")
        warn(dataset, f"the time steps back from {before} to {after}; the records were sorted.")
    return dataset


def lowest(heights: Array) -> Array:
    """The lowest height of each row of (time, layer). Vendors write zero or less for none."""
    return np.fmin.reduce(np.where(heights > 0, heights, np.nan), axis=1, initial=np.nan)


def shifted(time: Times, seconds: ArrayLike) -> Times:
    """Times moved by so many seconds, to the millisecond; not moved where those are unknown."""
    seconds = np.asarray(seconds, dtype=float)
    known = np.where(np.abs(seconds) <= 86_400, seconds, 0)
    return time + np.round(known * 1000).astype("timedelta64[ms]")


def whole_seconds(time: Times) -> Times:
    """Times that were stored as fractions of a day or an hour, without their rounding error."""
    return as_times((time + np.timedelta64(500, "ms")).astype("datetime64[s]"))


def usual(seconds: ArrayLike) -> float | None:
    """The median of the averaging times that are known."""
    values = np.asarray(seconds, dtype=float)
    known = values[(values > 0) & (values <= 86_400)]
    return float(np.median(known)) if known.size else None


def spacing(time: Times) -> float | None:
    """The usual number of seconds from one record to the next."""
    return usual(np.diff(np.sort(time)) / SECOND)
