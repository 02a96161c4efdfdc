"""What the Doppler lidars' readers share: choosing the vertical rays and their gates, and the dataset."""

from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask, Times
from rsmh.data.records import warn
from rsmh.errors import DataError
from rsmh.readers.averaging import median_step
from rsmh.readers.lidar.common import make_lidar

# Degrees. Some stares lean by 4 to miss the glint of ice; further out, the horizontal wind spoils w.
_MAX_LEAN = 4.5
_NO_SIGNAL = 1e-4  # -40 dB, far under the noise of any ray
_PULSE_SPACING = 20_000.0  # m of range that lie between two pulses, at most


def vertical_rays(elevation: Array, *, least: float = 0.5) -> Mask:
    """Which rays look up. A file in which no more than the share `least` do is refused as a scan."""
    upward = np.abs(elevation - 90) <= _MAX_LEAN
    known = elevation[np.isfinite(elevation)]
    if elevation.size and not known.size:
        raise DataError("does not say at what elevation the beam points. Check the instrument's settings.")
    if elevation.size and upward.sum() <= least * known.size:
        span = " to ".join(dict.fromkeys([f"{known.min():.0f}", f"{known.max():.0f}"]))
        raise DataError(
            f"is a Doppler lidar's scan at {span} degrees of elevation. "
            "rsmh needs the vertical velocity: give it the vertical stares."
        )
    return upward


def separate_gates(gates: int, length: float, points: float | None, *, overlapping: bool = False) -> slice:
    """The gates of a Halo that share no sample; the centre of the nth is then (n + 0.5) lengths away.

    Overlapping gates move on by one of their `points`, although the files give their range as if they did
    not. Where a file does not say that they overlap, an impossible range does.
    """
    overlap = points and points >= 1 and (overlapping or gates * length > _PULSE_SPACING)
    return slice(None, None, round(points) if points and overlap else 1)


def snr_of_intensity(intensity: Array) -> Array:
    """The ratio in dB from SNR + 1. Noise takes that below 1, which is no signal rather than no data."""
    return 10 * np.log10(np.maximum(intensity - 1, _NO_SIGNAL))


def make_rays(
    time: Times, height: Array, upward: Mask, *, backscatter: Array, w: Array, snr: Array | None, **attrs: Any
) -> xr.Dataset:
    """The dataset of the rays that are `upward`, each standing for the time until the next."""
    rows = slice(None) if upward.all() else upward
    dataset = make_lidar(
        time[rows],
        height,
        backscatter[rows],
        variables={"w": w[rows], "snr": None if snr is None else snr[rows]},
        averaging_seconds=median_step(time[rows]),
        **attrs,
    )
    if not upward.all():
        warn(dataset, "rays that are not vertical were passed over.")
    return dataset
