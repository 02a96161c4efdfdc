"""Spikes and noise."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import mean, median, neighbours, scatter
from rsmh.data.filtered import SIGNAL, level, of_kind, with_level
from rsmh.data.records import kind_of
from rsmh.filters.floor import noise_of


def despike(profiles: xr.Dataset, *, threshold: float = 4.0, least_db: float = 5.0) -> xr.Dataset:
    """Replace cells that stand out both from the gates next to them and from the records around them.

    They must do so by `threshold` times the usual scatter, and by `least_db`. A layer lasts and a plume has
    depth, so neither is touched; an aircraft or a bird is.
    """
    of_kind(profiles, "despike", *SIGNAL)
    values = level(profiles)
    beside = neighbours(values, 1, axis=1)[..., ::2]
    usual = mean(beside)
    if kind_of(profiles) == "lidar":  # linear, and noisier with height
        limit = np.fmax(
            (10 ** (least_db / 10) - 1) * np.abs(usual), threshold * scatter(values - usual, axis=0)
        )
    else:
        limit = np.full(values.shape, np.fmax(least_db, threshold * scatter((values - usual).ravel())))
    spike = values - np.fmax.reduce(beside, axis=-1) > limit
    spike[spike] = values[spike] - median(neighbours(values, 5)[spike]) > limit[spike]
    return with_level(profiles, np.where(spike, usual, values))


def denoise(profiles: xr.Dataset, *, tolerance: float = 1.5) -> xr.Dataset:
    """Blend each cell with the intervals before and after it, as far as they differ by noise alone.

    This is a bilateral filter along time: across a moving edge the difference is well over `tolerance`
    times the noise, and the edge stays sharp. Library filters assume one noise level for a whole image,
    while a lidar's grows with the square of the range.
    """
    values = level(profiles)
    around = neighbours(values, 1)
    change = around - values[..., None]
    if kind_of(profiles) == "lidar":
        noise = noise_of(profiles)[..., None] * np.sqrt(2)
    else:
        noise = scatter(change[..., 0].ravel())
    weight = np.nan_to_num(np.exp(-0.5 * (change / np.fmax(tolerance * noise, 1e-300)).clip(-9, 9) ** 2))
    weight[..., ::2] *= 0.6
    return with_level(
        profiles, values + mean(weight * np.nan_to_num(change)) / np.maximum(mean(weight), 1e-9)
    )
