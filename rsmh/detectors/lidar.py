"""Lidar: minima of the backscatter gradient, and the base of cloud that tops the layer.

Aerosol comes from the ground, so the backscatter steps down where the mixing ends. It steps down at the top
of every older layer as well, which is why the lowest clear step counts most.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, ramp
from rsmh.data.evidence import HEIGHTS, Evidence, Features
from rsmh.data.filtered import needed, optional
from rsmh.data.result import Flag
from rsmh.detectors.column import (
    Column,
    Index,
    around_crest,
    barrier,
    barrier_under,
    between,
    centroid,
    crests,
    greatest,
)


@dataclass(frozen=True)
class _Steps:
    """Falls of the backscatter with height."""

    interval: Index
    height: Array
    foot: Array
    """Where most of the fall is done."""
    width: Array
    drop: Array
    significance: Array
    """The drop in units of its own error."""
    sharp: Array
    """The share of the backscatter that is lost close around the step."""
    whole: Array
    """The share that is lost between the layer below and the air well above."""


def detect_lidar(profiles: xr.Dataset, *, contrast: float = 0.16, significance: float = 3.0) -> Evidence:
    """Evidence from a lidar.

    A step is half believed if the backscatter falls by the share `contrast`, and by `significance` times
    its own error.
    """
    column = Column.of(profiles)
    cloud_base, cover = _clouds(column)
    # A cloud's base is seen, though nothing above it is.
    column = replace(
        column, top=np.where(np.isnan(column.top), np.nan, np.fmax(column.top, 1.2 * cloud_base))
    )
    count, steps = len(column.values), _steps(column)
    at = steps.interval

    real = ramp(steps.significance, 0.6 * significance, 1.4 * significance)
    # What the near-range correction leaves behind is a small step.
    mended = steps.height < 1.2 * profiles.attrs.get("mended_below", 0)
    real *= np.where(mended, ramp(steps.whole, contrast, 1.6 * contrast), 1)
    lid = real * ramp((steps.sharp + steps.whole) / 2, 0.8 * contrast, 2 * contrast)
    spread = np.sqrt(0.05**2 + (0.3 * column.gate_share(steps.height)) ** 2 + (0.25 * steps.width) ** 2)
    activity = _activity(column, steps)
    deep = real * ramp(steps.whole, 0.3, 0.6)
    by_day = Features.of(
        "gradient_minimum",
        at,
        steps.height,
        spread,
        stable=0,
        convective=real
        * ramp(steps.sharp, 0.5 * contrast, 1.6 * contrast)
        * (0.4 + 0.6 * np.nan_to_num(activity, nan=1)),
        lid=deep * (1 - 0.8 * barrier_under(at, steps.height, deep * (steps.height > 350), count)),
        activity=activity,
    )
    # At night nothing stirs the layer into a sharp edge: the aerosol thins out from the ground up.
    # The higher it ends, the likelier it is mere structure in the residual layer, and the more it must show.
    doubt = 0.7 * contrast * ramp(steps.height, 200, 450) + 0.4 * contrast * ramp(column.bottom[at], 60, 150)
    night = real * ramp(steps.whole - doubt, 0.6 * contrast, 1.5 * contrast) * ramp(steps.height, 900, 550)
    night *= 1 - 0.8 * barrier_under(at, steps.height, night, count)
    by_night = Features.of(
        "aerosol_layer_top", at, steps.foot, np.hypot(spread, 0.08), stable=night, convective=0
    )

    # Whether the mixed air reaches a cloud is for the steps below it to say.
    cloudy = np.flatnonzero(cloud_base > column.bottom)
    topped = 0.8 * ramp(cover, 0, 0.3) * ramp(cloud_base, 4000, 3000)
    clouds = Features.of("cloud_base", cloudy, cloud_base[cloudy], 0.08, stable=0, convective=topped[cloudy])

    against = 2.5 * np.maximum(
        barrier(at, steps.height, lid, count), barrier(cloudy, cloud_base[cloudy], cover[cloudy] ** 2, count)
    )
    evidence = column.evidence(Features.join([by_day, by_night, clouds]), unseen=(0.93, 0.4), against=against)
    overhead = ((Flag.CLOUD, 0.0, 0.8 * cloud_base), (Flag.CLOUD_TOPPED, 0.8 * cloud_base, 1.4 * cloud_base))
    return replace(evidence, bands=evidence.bands + overhead)


def _clouds(column: Column) -> tuple[Array, Array]:
    """The base of cloud that the beam reached, and the share of the interval with cloud."""
    base, cover = optional(column.profiles, "cloud_base"), optional(column.profiles, "cloud_cover")
    if base is None or cover is None:
        return np.full(len(column.values), np.nan), np.zeros(len(column.values))
    return np.where(base < 1.1 * column.top + 200, base, np.nan), cover


def _steps(column: Column) -> _Steps:
    half = np.maximum(np.maximum(0.17 * HEIGHTS, 1.5 * column.resolution), 25)
    below, gates_below = column.window(HEIGHTS - half, HEIGHTS)
    above, gates_above = column.window(HEIGHTS, HEIGHTS + half)
    error = column.window(HEIGHTS - half, HEIGHTS + half, needed(column.profiles, "noise", "noise"))[0]
    error *= np.sqrt(1 / np.maximum(gates_below, 0.3) + 1 / np.maximum(gates_above, 0.3))
    drop = np.where(column.inside & (below > 0), below - above, np.nan)

    at, cell = crests(drop, 1.5 * error, apart=half)
    # A ledge on the flank of a greater fall, below it or just above, is part of that fall.
    peak = drop[at, cell]
    flank = np.where(around_crest(drop[at], cell, 0.45 * peak), drop[at], 0)
    apart = greatest(between(flank, 0 * peak, HEIGHTS[cell] + 80)) < 1.001 * peak
    at, cell = at[apart], cell[apart]
    z, peak = HEIGHTS[cell], drop[at, cell]
    height, width = centroid(drop[at], cell, 0.6 * peak)
    # Shares are of the layer's own backscatter, or else faint structure in clean air would look large.
    least_scale = 0.3 * greatest(between(below[at], 0 * z, z))
    inner = column.window(0.25 * HEIGHTS, np.maximum(0.8 * HEIGHTS, HEIGHTS - half))[0][at, cell]
    inner = np.where(np.isnan(inner), below[at, cell], inner)
    outer = column.window(HEIGHTS + half / 2, HEIGHTS + 3 * half)[0][at, cell]
    outer = np.where(np.isnan(outer), above[at, cell], outer)
    rows = between(column.smooth(0.1)[at], z, 1.35 * z)
    foot = np.where(rows > (outer + 0.22 * (inner - outer))[:, None], HEIGHTS, 0).max(axis=1)
    return _Steps(
        at,
        height,
        np.maximum(foot, height),
        width,
        peak,
        significance=peak / np.maximum(error[at, cell], 1e-300),
        sharp=peak / np.maximum(below[at, cell], least_scale),
        whole=(inner - outer) / np.maximum(inner, least_scale),
    )


def _activity(column: Column, steps: _Steps) -> Array:
    """How much more the signal flickers at each step than beside it, as thermals push the edge about."""
    variation = optional(column.profiles, "variation")
    if variation is None:
        return np.full(steps.height.size, np.nan)
    rows, z = column.smooth(0.15, variation**2)[steps.interval], steps.height
    here = greatest(between(rows, 0.92 * z, 1.08 * z))
    beside = (mean(between(rows, 0.65 * z, 0.8 * z)) + mean(between(rows, 1.2 * z, 1.35 * z))) / 2
    flicker = np.sqrt(np.maximum(here - 1.3 * beside, 0)) / steps.drop
    return np.where(np.sqrt(beside) < 0.5 * steps.drop, ramp(flicker, 0.1, 0.25), np.nan)
