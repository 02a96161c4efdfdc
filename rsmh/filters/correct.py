"""The steps that an instrument file's `correct` list can name: from a reader's output to a standard dataset.

Each is a function of a dataset and keyword settings that returns a new dataset.
"""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, positive, regrid
from rsmh.data.profiles import signal_name
from rsmh.data.records import warn
from rsmh.errors import UsageError
from rsmh.filters.absorption import absorption
from rsmh.filters.beams import beams, modes
from rsmh.filters.chain import Step
from rsmh.filters.lidar_corrections import LIDAR_CORRECTIONS

_DECIBELS = ("echo", "snr")
_MAX_TILT = 80.0  # degrees; a beam nearer the horizon gives no profile


def tilt(profiles: xr.Dataset, *, angle: float | None = None, also: tuple[str, ...] = ()) -> xr.Dataset:
    """Turn range along a tilted beam into height, z = r cos(angle).

    The angle from the vertical, in degrees, is the setting or else the variable `tilt`. Where it varies,
    profiles are moved to the heights of the median angle. `also` names the variables, such as
    `cloud_base`, that the instrument gives along the beam too.
    """
    if angle is not None and abs(angle) > _MAX_TILT:
        raise UsageError(f"tilt: angle = {angle:g} must be degrees from the vertical, at most {_MAX_TILT:g}.")
    if angle is None and "tilt" not in profiles:
        return profiles
    given = profiles.variables["tilt"].values if angle is None else angle
    angles = np.abs(np.broadcast_to(given, profiles.sizes["time"]))
    upright = angles <= _MAX_TILT
    if not upright.any():
        profiles = profiles.copy()
        if not np.isnan(angles).all():
            warn(profiles, f"the stated tilt is over {_MAX_TILT:g} degrees; the beam is taken as vertical.")
        return profiles

    # A measured angle, not a mean of two, so that the usual profiles need no interpolation.
    usual = float(np.sort(angles[upright])[(upright.sum() - 1) // 2])
    cosine = np.cos(np.radians(np.where(upright, angles, usual).astype(float)))
    ranges = profiles.variables["height"]
    height = ranges.values * np.cos(np.radians(usual))
    # An inclinometer flickers; a shift of under 0.2 % is not worth the smoothing that interpolation brings.
    stretch = cosine / np.cos(np.radians(usual))
    stretch = np.where(np.abs(stretch - 1) < 0.002, 1, stretch.round(3))
    flat = angles > _MAX_TILT

    changed: dict[Hashable, xr.Variable] = {}
    for name, variable in profiles.variables.items():
        if name in also:
            changed[name] = (variable * xr.Variable("time", cosine)).astype(variable.dtype)
            changed[name].attrs = variable.attrs
        elif {"time", "height"} <= set(variable.dims) and ((stretch != 1).any() or flat.any()):
            ordered = variable.transpose("time", ..., "height")
            values = ordered.values.copy()
            for factor in np.unique(stretch[stretch != 1]):
                rows = stretch == factor
                values[rows] = regrid(values[rows], height * factor, height)
            values[flat] = np.nan
            changed[name] = ordered.copy(data=values).transpose(*variable.dims)
    variables = {**profiles.variables, **changed, "height": ("height", height, ranges.attrs)}
    coords = {name: variables.pop(name) for name in profiles.coords}
    return xr.Dataset(variables, coords, profiles.attrs)


def range_correction(profiles: xr.Dataset, *, exponent: float = 2.0) -> xr.Dataset:
    """Undo the spreading of the beam: multiply the signal by r², or add 20 log10(r) to one in dB.

    An exponent of -2 takes the correction out of a profiler's `snr`, which the standard dataset holds
    without it.
    """
    if signal_name(profiles) == "snr" and exponent > 0:
        raise UsageError("range: a profiler's snr stays without range correction. Take the step out.")
    ranges = profiles.height.values
    return _amplify(profiles, positive(ranges) ** exponent)


def overlap(
    profiles: xr.Dataset, *, heights: tuple[float, ...], factors: tuple[float, ...], minimum: float = 0.05
) -> xr.Dataset:
    """Divide the signal by the share of it that the receiver sees at each height.

    The share is interpolated in the table, and is 1 above it. Gates below the table, or with a share under
    `minimum`, are blanked: dividing by so little amplifies the table's own error.
    """
    if not heights or len(heights) != len(factors) or (np.diff(heights) <= 0).any() or min(factors) < 0:
        raise UsageError("overlap: give rising heights, and for each a factor that is not negative.")
    share = np.interp(profiles.height.values, heights, factors, left=np.nan, right=1)
    return _amplify(profiles, 1 / np.where((share >= minimum) & (share > 0), share, np.nan))


def _amplify(profiles: xr.Dataset, gain: Array) -> xr.Dataset:
    """The dataset with its signal's power multiplied by a gain for each height."""
    name = signal_name(profiles)
    signal = profiles[name].variable
    if name in _DECIBELS:
        changed = signal + xr.Variable("height", (10 * np.log10(gain)).astype(signal.dtype))
    else:
        changed = signal * xr.Variable("height", gain.astype(signal.dtype))
    return profiles.assign({name: signal.copy(data=changed.values)})


CORRECTIONS: dict[str, Step] = {
    "tilt": tilt,
    "range": range_correction,
    "overlap": overlap,
    "absorption": absorption,
    "beams": beams,
    "modes": modes,
    **LIDAR_CORRECTIONS,
}
