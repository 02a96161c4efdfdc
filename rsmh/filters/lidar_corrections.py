"""The `correct` steps that only lidars need: from a raw return to range-corrected backscatter."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, median
from rsmh.data.records import warn
from rsmh.errors import DataError, UsageError
from rsmh.filters.chain import Step

_MOST_DEAD = 0.5  # share of the time; beyond it the correction depends on the counter's make
_FAR_SHARE = 0.1
_ABOVE_AEROSOL = 12_000.0  # m


def dead_time(profiles: xr.Dataset, *, nanoseconds: float = 4.0) -> xr.Dataset:
    """Restore the photons that a counter missed while it was busy, N = M / (1 - M τ).

    It acts on count rates in MHz, before the background is taken off, and leaves an analog signal as it
    is. Gates where the counter was dead more than half of the time are blanked. The default is that of a
    counter of 250 MHz.
    """
    if nanoseconds < 0:
        raise UsageError(f"dead_time: nanoseconds = {nanoseconds:g} must not be negative.")
    if profiles.attrs.get("detection") != "photon counting":
        return profiles
    rate = profiles["backscatter"].values
    dead = rate * (nanoseconds * 1e-3)
    return _with_signal(profiles, rate / np.where(dead <= _MOST_DEAD, 1 - dead, np.nan))


def zero_bin(profiles: xr.Dataset, *, offset: float = 0.0) -> xr.Dataset:
    """Count range from the laser pulse, which the recorder sees `offset` metres after its own start."""
    if not offset:
        return profiles
    height = profiles.height.variable.copy(data=profiles.height.values - offset)
    if not (height.values > 0).any():
        raise UsageError(f"zero_bin: offset = {offset:g} m lies beyond the last gate.")
    return profiles.assign_coords(height=height).isel(height=height.values > 0)


def background(profiles: xr.Dataset, *, start: float | None = None, end: float | None = None) -> xr.Dataset:
    """Take off daylight and the recorder's offset: each profile's mean from `start` to `end` metres.

    By default that is the farthest tenth of the gates. It comes before the range correction.
    """
    ranges, signal = profiles.height.values, profiles["backscatter"].values
    last = ranges[-1] if end is None else min(end, ranges[-1])
    first = last * (1 - _FAR_SHARE) if start is None else start
    far = (ranges >= first) & (ranges <= last)
    if not far.any():
        raise DataError(
            f"no gate lies between {first:g} and {end or last:g} m. Change the settings of `background`."
        )
    corrected = _with_signal(profiles, signal - mean(signal[:, far].astype(float))[:, None])
    if start is None and first < _ABOVE_AEROSOL:
        warn(corrected, f"the background is taken from {first:.0f} m on, where there may still be signal.")
    return corrected


def dark_gates(profiles: xr.Dataset, *, share: float = 0.5, top: float = 3000.0) -> xr.Dataset:
    """Blank the first gates, where the telescope does not yet see the beam or the detector is shut.

    They end where the range-corrected signal first reaches `share` of its median below `top` metres. That
    is a guard for a lidar whose overlap is not known, and no substitute for its own `blind_range`.
    """
    signal = profiles["backscatter"].values
    usual = median(signal[:, profiles.height.values <= top])[:, None]
    blind = ~np.logical_or.accumulate(signal >= share * usual, axis=1) & (usual > 0)
    return _with_signal(profiles, np.where(blind, np.nan, signal))


def noise_h2(profiles: xr.Dataset, *, above: float = 2400.0) -> xr.Dataset:
    """Finish the range correction of a Vaisala ceilometer whose setting `noise_h2` is off.

    Such a unit applies r² beyond 2,400 m only in profiles with a cloud. Its messages do not record the
    setting, so the step is for the user to add, before `tilt`.
    """
    if above <= 0:
        raise UsageError(f"noise_h2: above = {above:g} must be a positive range in m.")
    signal = profiles["backscatter"].values.copy()
    clear = np.isnan(profiles["cloud_base"].values) if "cloud_base" in profiles else slice(None)
    signal[clear] *= np.maximum(profiles.height.values / above, 1) ** 2
    return _with_signal(profiles, signal)


def _with_signal(profiles: xr.Dataset, values: Array) -> xr.Dataset:
    signal = profiles["backscatter"].variable
    return profiles.assign(backscatter=signal.copy(data=values.astype(signal.dtype, copy=False)))


LIDAR_CORRECTIONS: dict[str, Step] = {
    "dead_time": dead_time,
    "zero_bin": zero_bin,
    "background": background,
    "dark_gates": dark_gates,
    "noise_h2": noise_h2,
}
