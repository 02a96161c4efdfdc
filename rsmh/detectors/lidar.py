"""Lidar: steps of the backscatter, the base of cloud that tops the layer, and signs of the mixing itself.

Aerosol comes from the ground, so the backscatter steps down where the mixing ends, or up under dust and
smoke. It does so at the edge of every older layer as well, which is why the lowest clear step counts most,
and why a step counts for nothing if eddies are seen to cross it.
"""

from dataclasses import replace

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, mean, neighbours
from rsmh.data.evidence import HEIGHTS, Evidence, Features, over, under
from rsmh.data.filtered import optional
from rsmh.data.result import Flag
from rsmh.detectors import doppler, motion
from rsmh.detectors.column import Column
from rsmh.detectors.edges import Edges, find_edges
from rsmh.detectors.shapes import BARRIER, barrier, barrier_under, between, least, spread_of

# Set on real ceilometer days with model-labelled windows, and checked on simulated ones. Heights are in m.
_UNSEEN = 0.93, 0.5  # by regime: the chance that a top leaves no step
_SPREAD, _FOOT_SPREAD, _CLOUD_SPREAD = 0.05, 0.08, 0.12  # of the logarithm of the height
_WIDTH_SHARE = 0.25  # of a step's own width adds to its spread
_LID, _DEEP, _RISE = (
    1.4,
    2.8,
    1.6,
)  # times `contrast`: a step that is a lid, a residual layer's, a rise that is one
_INERT = 0.4  # what is left of a step that thermals are seen not to touch
_SHADOW = 0.8  # the share of its strength that a step loses over a lower one
_NIGHT_TOP = 725.0  # a stable layer seldom reaches this
_NIGHT_DOUBT = 320.0, 100.0  # a top above the first, or a first gate above the second, must show more
_FOSSIL, _FOSSIL_Z, _STILL_NIGHT = 1.0, 250.0, 0.3
_LINK = 1.0
_DUST_FLOOR = 700.0  # a lower rise is haze or overlap
_CLOUD_ZONE = 0.8, 1.4  # shares of a cloud's base between which a top is the cloud's
_CLOUD_GAP = 200.0  # that may lie unseen between the last signal and a cloud's base
_CLOUD_STRENGTH, _CLOUD_COVER, _CLOUD_CEILING = 0.8, 0.15, 3500.0
_LOW_CLOUD, _CLOUD_STIRS = 1100.0, 0.7  # cloud under this is a sign of this size that the night is mixed
_AROUND = 1800.0  # s either side, in which a cloud shows that the air is near saturation
_NIGHT_LINK = 300.0, 500.0  # eddies that reach up to here are more than a stable layer's
_CROSSED, _UNSTIRRED = (
    1.0,
    0.8,
)  # what seen mixing holds against a lower top, and stillness against a higher one


def detect_lidar(
    profiles: xr.Dataset, *, contrast: float = 0.16, significance: float = 3.0, mixing_sigma_w: float = 0.3
) -> Evidence:
    """Evidence from a lidar.

    A step is half believed if the backscatter changes by the share `contrast`, and by `significance` times
    its own error. For a Doppler lidar, air whose σw exceeds `mixing_sigma_w` (m/s) is being mixed.
    """
    column = Column.of(profiles)
    base, cover = _clouds(column)
    # A cloud's base is seen, though nothing above it is.
    column = replace(
        column, top=np.where(np.isnan(column.top), np.nan, np.fmax(column.top, base / _CLOUD_ZONE[0]))
    )
    count, half = len(column.values), round(_AROUND / profiles.averaging_seconds)
    nearby = least(neighbours(base, half))
    eddies = doppler.eddies(column, mixing_sigma_w)
    mixing = motion.mixing(column) if eddies is None else eddies.mixing
    first = np.isnan(mixing).argmin(axis=1)[:, None]
    lowest = np.where(np.arange(HEIGHTS.size) < first, np.take_along_axis(mixing, first, axis=1), mixing)
    crossed = column.mixed_beyond(np.fmax(lowest, 0))

    low_cloud = _CLOUD_STIRS * under(nearby, _LOW_CLOUD)
    ground = np.nan_to_num(column.lowest(mixing))
    still = np.maximum(-ground - low_cloud, 0)

    falls, rises = find_edges(column)
    by_day, lid = _falls_by_day(column, falls, mixing, still, crossed, contrast, significance)
    by_night = _falls_by_night(column, falls, still, contrast, significance)
    dust = _rises(column, rises, crossed, nearby, contrast, significance)
    # Whether the mixed air reaches a cloud is for the steps below it to say.
    cloudy = np.flatnonzero(base > column.bottom)
    topped = (_CLOUD_STRENGTH * over(cover, _CLOUD_COVER) * under(base, _CLOUD_CEILING))[cloudy]
    clouds = Features.of("cloud_base", cloudy, base[cloudy], _CLOUD_SPREAD, stable=0, convective=topped)
    features = Features.join([by_day, by_night, dust, clouds])
    features = replace(features, activity=motion.reaches(mixing, features))
    if eddies is not None:
        features = Features.join([features, eddies.tops])

    lids = [
        barrier(falls.interval, falls.height, lid, count),
        barrier(dust.interval, dust.height, dust.strength[:, 1], count),
        barrier(cloudy, base[cloudy], cover[cloudy] ** 2, count),
        *([] if eddies is None else [eddies.ended]),
    ]
    against = BARRIER * np.max(lids, axis=0) + _CROSSED * crossed
    unstirred = _UNSTIRRED * still[:, None] * over(HEIGHTS / HEIGHTS[first], _LINK) * column.inside
    deep = np.nan_to_num(mean(between(mixing, *np.tile(_NIGHT_LINK, (count, 1)).T)))
    evidence = column.evidence(
        features,
        unseen=_UNSEEN,
        against=(against + _STILL_NIGHT * unstirred, against + unstirred),
        # A range that ends at a cloud says nothing of what is above.
        ground=np.minimum(ground + low_cloud, np.isnan(base)),
        stirring=deep + low_cloud,
    )
    low, high = (share * base for share in _CLOUD_ZONE)
    return replace(
        evidence,
        still_above=np.maximum(HEIGHTS[first[:, 0]], 0 if eddies is None else 2 * evidence.range_min),
        bands=(*evidence.bands, (Flag.CLOUD, 0.0, low), (Flag.CLOUD_TOPPED, low, high)),
    )


def _clouds(column: Column) -> tuple[Array, Array]:
    """The base of cloud that the beam reached, and the share of the interval with cloud."""
    base, cover = optional(column.profiles, "cloud_base"), optional(column.profiles, "cloud_cover")
    if base is None or cover is None:
        return np.full(len(column.values), np.nan), np.zeros(len(column.values))
    return np.where(base < column.top * (1 + _CLOUD_SPREAD) + _CLOUD_GAP, base, np.nan), cover


def _real(column: Column, steps: Edges, contrast: float, significance: float) -> Array:
    """Belief that each step is neither noise nor the small one that the near-range correction leaves."""
    mended = steps.height * _CLOUD_ZONE[0] < column.profiles.attrs.get("mended_below", 0)
    return over(steps.significance, significance) * np.where(mended, over(steps.whole, _LID * contrast), 1)


def _spread(column: Column, steps: Edges) -> Array:
    return spread_of(column.gate_share(steps.height), np.hypot(_SPREAD, _WIDTH_SHARE * steps.width))


def _falls_by_day(
    column: Column,
    falls: Edges,
    mixing: Array,
    still: Array,
    crossed: Array,
    contrast: float,
    significance: float,
) -> tuple[Features, Array]:
    """The falls as tops of a mixed layer, and how much each is a lid."""
    at, z, count = falls.interval, falls.height, len(column.values)
    real = _real(column, falls, contrast, significance)
    activity = (
        motion.flicker(column, falls)
        if (mixing != 0).any() and not np.isnan(mixing).all()
        else np.full(z.size, np.nan)
    )
    inert = np.maximum(_INERT * (1 - _SHADOW * still[at]), _SHADOW * over(falls.sharp, _DEEP * contrast))
    touched = inert + (1 - inert) * np.nan_to_num(
        np.fmax(activity, over(motion.beneath(mixing, at, z), _INERT) + 0 * activity), nan=1
    )
    deep = real * over(falls.whole, _DEEP * contrast)
    features = Features.of(
        "gradient_minimum",
        at,
        z,
        _spread(column, falls),
        stable=0,
        convective=real * over(falls.sharp, contrast) * touched,
        lid=deep * (1 - _SHADOW * barrier_under(at, z, deep * (z > _NIGHT_DOUBT[0]), count)),
        activity=activity,
    )
    lid = real * over((falls.sharp + falls.whole) / 2, _LID * contrast) * (1 - crossed[at, falls.cell])
    return features, lid


def _falls_by_night(
    column: Column, falls: Edges, still: Array, contrast: float, significance: float
) -> Features:
    """At night nothing stirs the layer into a sharp edge: the aerosol thins out from the ground up.

    The higher it ends, the likelier it is mere structure in the residual layer, and the more it must show.
    """
    at, z = falls.interval, falls.height
    doubt = (2 * over(z, _NIGHT_DOUBT[0]) + over(column.bottom[at], _NIGHT_DOUBT[1])) / (
        2 + 1
    ) + _FOSSIL * still[at] * over(z, _FOSSIL_Z)
    night = _real(column, falls, contrast, significance) * under(z, _NIGHT_TOP)
    night *= over(falls.whole - doubt * contrast, contrast)
    night *= 1 - _SHADOW * barrier_under(at, z, night, len(column.values))
    spread = np.hypot(_spread(column, falls), _FOOT_SPREAD)
    return Features.of("aerosol_layer_top", at, falls.foot, spread, stable=night, convective=0)


def _rises(
    column: Column, rises: Edges, crossed: Array, cloud_base: Array, contrast: float, significance: float
) -> Features:
    """The lower edges of dust or smoke. Humid air brightens too, but ends in a cloud or a fall just above."""
    at, z = rises.interval, rises.height
    dry = ~(cloud_base[at] < 2 * z)
    strength = over(rises.significance, significance) * over(rises.sharp, contrast) * over(z, _DUST_FLOOR)
    strength *= (
        over(rises.whole, _RISE * contrast)
        * dry
        * (1 - over(rises.gap, contrast))
        * (1 - crossed[at, rises.cell])
    )
    spread = np.hypot(_spread(column, rises), _FOOT_SPREAD)
    return Features.of("gradient_maximum", at, z, spread, stable=0, convective=_CLOUD_STRENGTH * strength)
