"""What the radiometers' readers share."""

from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Times
from rsmh.data.profiles import make_profiles
from rsmh.readers.averaging import median_step

_COLDEST, _WARMEST = 150.0, 340.0  # K


def make_radiometer(
    time: Times, height: Array, temperature: Array, *, rain: Array | None, **attrs: Any
) -> xr.Dataset:
    """The dataset, without the impossible temperatures that a failed retrieval writes."""
    with np.errstate(invalid="ignore"):
        possible = np.where((temperature > _COLDEST) & (temperature < _WARMEST), temperature, np.nan)
    variables = {"temperature": possible, "vendor_rain": rain}
    return make_profiles("temperature", time, height, variables, averaging_seconds=median_step(time), **attrs)
