"""σw from the single rays of a Doppler lidar."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, median, seconds
from rsmh.data.filtered import added, of_kind, optional, record_length, spoiled
from rsmh.filters.bins import Bins

_SIGMA_WINDOW = 1800.0  # s over which σw is taken, as is usual for fluxes
_SIGMA_BLOCK = 300.0  # s; slower motion, such as waves and a tilted beam's wind, is taken out
_GROSS = 6.0  # m/s from the block's median: a false peak of the spectrum
_SOUND = 0.7  # the share of rays without false peaks that a gate needs
_NOISIEST = 0.5  # m/s; a larger error of single rays cannot be subtracted to within the threshold of mixing
_FEWEST = 5  # rays in a block


def turbulence(profiles: xr.Dataset) -> xr.Dataset:
    """Add `sigma_w` from the single vertical rays of a Doppler lidar, with the noise's variance removed.

    The noise is what does not last from one ray to the next, nor reach from one gate to the next but one.
    `w` becomes the median of five minutes. Both are NaN where the signal is too weak to give them.
    """
    of_kind(profiles, "turbulence", "lidar")
    w = optional(profiles, "w")
    if (
        w is None
        or optional(profiles, "sigma_w") is not None
        or record_length(profiles) > _SIGMA_BLOCK / _FEWEST
    ):
        return profiles
    moment = seconds(profiles.time.values)
    w = np.where(spoiled(profiles)[:, None], np.float32(np.nan), w)
    bins, centres = Bins.of_clock(moment, _SIGMA_BLOCK)
    block, blocks = bins.bin, bins.mean
    usual = np.array([median(part, axis=0) for part in np.split(w, np.flatnonzero(np.diff(block)) + 1)])
    sound = np.abs(w - usual[block]) < _GROSS
    eddy = np.where(sound, w - usual[block], np.float32(np.nan))

    def in_time(lag: int) -> Array:
        return blocks(np.pad((eddy[lag:] - eddy[:-lag]) ** 2 / 2, ((lag, 0), (0, 0)), constant_values=np.nan))

    share = blocks(sound.astype(np.float32))
    variance = blocks(eddy**2) - blocks(eddy) ** 2
    # In the inertial range the structure function grows as the lag^(2/3); at no lag, the noise is left.
    first, second = in_time(1), in_time(2)
    noise = np.maximum(first - np.maximum(second - first, 0) / (2 ** (2 / 3) - 1), 0)
    across = np.pad((eddy[:, 2:] - eddy[:, :-2]) ** 2 / 2, ((0, 0), (1, 1)), constant_values=np.nan)
    noise = np.fmin(noise, blocks(across)[:, : noise.shape[1]])
    trusted = (share >= _SOUND) & (noise < _NOISIEST**2) & (first < (2 * _NOISIEST) ** 2)

    start, end = np.searchsorted(centres, [centres - _SIGMA_WINDOW / 2, centres + _SIGMA_WINDOW / 2 + 1])
    sums = np.cumsum(
        np.pad([np.where(trusted, variance - noise, 0), trusted], ((0, 0), (1, 0), (0, 0))), axis=1
    )
    total, count = sums[:, end] - sums[:, start]
    variance = total / np.maximum(count, 1)
    sigma_w = np.sqrt(np.where(trusted, np.maximum(variance, 0), np.nan))
    slow = profiles["w"].copy(data=np.where(share >= _SOUND, usual, np.nan)[block])
    return profiles.assign(sigma_w=added("sigma_w", sigma_w[block].astype(np.float32), "m s-1"), w=slow)
