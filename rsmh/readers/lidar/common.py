"""What the lidar readers share: the dataset, its clock, the vendor's heights and the choice of wavelength."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array, Times, as_times, positive
from rsmh.data.profiles import make_profiles
from rsmh.data.records import warn
from rsmh.readers.format import Options
from rsmh.readers.options import number_option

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
        values |= {"vendor_layers": positive(layers), "vendor_height": lowest(layers)}

    # Computers start again from 1970, 1980, 2000 or 2001. The last two are also real dates.
    restarted = (times >= _RESTART[0]) & (times < _RESTART[1])
    later = times[times >= _RESTART[1]]
    unset = (times < _BEFORE_LIDARS) | (restarted & (times < later.min() - _YEAR) if later.size else False)
    if unset.any():
        reasons["clock was reset"] += int(unset.sum())
        times = times[~unset]
        values = {name: array[~unset] for name, array in values.items() if array is not None}

    dataset = make_profiles("lidar", times, height, values, skipped=reasons, **attrs)
    steps_back = np.flatnonzero(np.diff(times) < np.timedelta64(0, "s"))
    if steps_back.size:
        before, after = np.datetime_as_string(times[steps_back[0] :][:2], unit="s")
        warn(dataset, f"the time steps back from {before} to {after}; the records were sorted.")
    return dataset


def lowest(heights: Array) -> Array:
    """The lowest height of each row of (time, layer). Vendors write zero or less for none."""
    return np.fmin.reduce(positive(heights), axis=1, initial=np.nan)


def whole_seconds(time: Times) -> Times:
    """Times that were stored as fractions of a day or an hour, without their rounding error."""
    return as_times((time + np.timedelta64(500, "ms")).astype("datetime64[s]"))


def wavelength_option(options: Options) -> int | None:
    """The option `wavelength` in whole nm, if it is given."""
    wavelength = number_option(options, "wavelength", most=20_000)
    return None if wavelength is None else round(wavelength)
