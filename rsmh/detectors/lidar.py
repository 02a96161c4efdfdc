"""Lidar: steps of the backscatter, the base of cloud that tops the layer, and signs of the mixing itself.

Aerosol comes from the ground, so the backscatter steps down where the mixing ends, or up under dust and
smoke. It does so at the edge of every older layer as well, which is why the lowest clear step counts most,
and why a step is no lid if eddies are seen to cross it.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, neighbours
from rsmh.data.evidence import CONVECTIVE, Evidence, Features, over, under
from rsmh.data.filtered import optional
from rsmh.data.result import Flag
from rsmh.detectors import doppler
from rsmh.detectors.column import Column
from rsmh.detectors.edges import Edges, find_edges
from rsmh.detectors.motion import Motion, signs
from rsmh.detectors.shapes import BARRIER, NIGHT_TOP, barrier, barrier_under, least, spread_of

# Set on real ceilometer days with model-labelled windows, and checked on simulated ones.
_UNSEEN = 0.93, 0.5  # by regime: the chance that a top leaves no step
_STILL = 0.6, 0.8  # by regime: what still air holds against a top above it, in natural-log units
_CROSSED = 1.3  # and what eddies hold against a top that they cross
_SECOND_BEST = 0.8  # the strength of a cloud base, of a rise, and of a great step that shows no motion
_INERT = 0.4  # that of a lesser step which thermals are seen not to touch
_SHADOW = 0.8  # the share of its strength that a step loses over a lower one, or over still air
_FOSSIL = 0.2  # the product of a night's three doubts, at which its step is half taken for old air's

# Times `contrast`.
_LID = 1.5  # a step that is a lid
_GREAT = 2.8  # one that may be a residual layer's top
_NIGHT_DOUBT = 0.9, 0.33, 1.0  # what a night's step must show besides: if high, seen from high, in still air

# Of the logarithm of the height.
_SPREAD, _FOOT_SPREAD, _CLOUD_SPREAD = 0.045, 0.15, 0.12
_WIDTH_SHARE = 0.2  # of a step's own width adds to its spread

# Heights in m.
_HIGH_NIGHT, _HIGH_GATE = 300.0, 100.0  # a night's top that is high, and a first gate that is
_DUST_FLOOR = 700.0  # a lower rise is haze or overlap
_LOW_CLOUD, _HIGH_CLOUD = 950.0, 3500.0  # a lower cloud keeps the night mixed; a higher one tops no layer
_CLOUD_GAP = 200.0  # may lie unseen between the last signal and a cloud's base

_CLOUD_ZONE = 0.8, 1.4  # shares of a cloud's base between which a top is the cloud's
_CLOUD_COVER = 0.15  # of an interval, at which a cloud is half believed
_CLOUD_STIRS = 0.7  # the size of the sign that low cloud is
_AROUND = 1800.0  # s either side, in which a cloud shows that the air is near saturation


def detect_lidar(
    profiles: xr.Dataset, *, contrast: float = 0.16, significance: float = 3.0, mixing_sigma_w: float = 0.3
) -> Evidence:
    """Evidence from a lidar.

    A step is half believed if the backscatter changes by the share `contrast`, and by `significance` times
    its own error. For a Doppler lidar, air whose σw exceeds `mixing_sigma_w` (m/s) is being mixed.
    """
    column, base, cover = _with_clouds(Column.of(profiles))
    count = len(column.values)
    nearby = least(neighbours(base, round(_AROUND / profiles.averaging_seconds)))
    eddies = doppler.eddies(column, mixing_sigma_w)
    falls, rises = find_edges(column)
    mixing, flicker = signs(column, falls)
    motion = Motion(
        column, mixing if eddies is None else eddies.mixing, _CLOUD_STIRS * under(nearby, _LOW_CLOUD)
    )

    judge = _Judge(column, motion, contrast, significance)
    dust = judge.under_dust(rises, nearby)
    # Whether the mixed air reaches a cloud is for the steps below it to say.
    cloudy = np.flatnonzero(base > column.bottom)
    topped = (_SECOND_BEST * over(cover, _CLOUD_COVER) * under(base, _HIGH_CLOUD))[cloudy]
    clouds = Features.of("cloud_base", cloudy, base[cloudy], _CLOUD_SPREAD, stable=0, convective=topped)
    features = motion.reaching(
        Features.join([judge.by_day(falls, flicker), judge.by_night(falls), dust, clouds])
    )
    lids = [
        barrier(falls.interval, falls.height, judge.lid(falls), count),
        barrier(dust.interval, dust.height / (1 + _FOOT_SPREAD), dust.strength[:, CONVECTIVE], count),
        barrier(cloudy, base[cloudy], cover[cloudy] ** 2, count),
    ]
    if eddies is not None:
        features, lids = Features.join([features, eddies.tops]), [*lids, eddies.ended]

    against = BARRIER * np.max(lids, axis=0) + _CROSSED * motion.crossed
    evidence = column.evidence(
        features,
        unseen=_UNSEEN,
        against=(against + _STILL[0] * motion.unstirred, against + _STILL[1] * motion.unstirred),
        # A range that ends at a cloud says nothing of what is above.
        ground=np.minimum(motion.ground, np.isnan(base)),
        stirring=motion.stirring,
    )
    low, high = (share * base for share in _CLOUD_ZONE)
    return replace(
        evidence,
        # A stable layer's eddies are so small that a Doppler lidar's gate averages them away.
        still_above=motion.seen_from if eddies is None else 2 * evidence.range_min,
        bands=(*evidence.bands, (Flag.CLOUD, 0.0, low), (Flag.CLOUD_TOPPED, low, high)),
    )


def _with_clouds(column: Column) -> tuple[Column, Array, Array]:
    """The column up to the cloud that the beam reached, its base, and the share of the interval with it."""
    base, cover = optional(column.profiles, "cloud_base"), optional(column.profiles, "cloud_cover")
    if base is None or cover is None:
        return column, np.full(len(column.values), np.nan), np.zeros(len(column.values))
    base = np.where(base < column.top * (1 + _CLOUD_SPREAD) + _CLOUD_GAP, base, np.nan)
    return replace(column, top=np.fmax(column.top, base / _CLOUD_ZONE[0])), base, cover


@dataclass(frozen=True)
class _Judge:
    """How much each step looks like a top."""

    column: Column
    motion: Motion
    contrast: float
    significance: float

    def real(self, steps: Edges) -> Array:
        """Belief that a step is neither noise nor the small one that the near-range correction leaves."""
        mended = steps.height < (1 + _FOOT_SPREAD) * self.column.profiles.attrs.get("mended_below", 0)
        large = np.where(mended, over(steps.whole, _LID * self.contrast), 1)
        return over(steps.significance, self.significance) * large

    def spread(self, steps: Edges, least: float = 0.0) -> Array:
        own = np.sqrt(_SPREAD**2 + least**2 + (_WIDTH_SHARE * steps.width) ** 2)
        return spread_of(self.column.gate_share(steps.height), own)

    def lid(self, falls: Edges) -> Array:
        size = over((falls.sharp + falls.whole) / 2, _LID * self.contrast)
        return self.real(falls) * size * (1 - self.motion.crossed[falls.interval, falls.cell])

    def by_day(self, falls: Edges, activity: Array) -> Features:
        """The falls as tops of a mixed layer, and of a residual one."""
        at, z, real = falls.interval, falls.height, self.real(falls)
        touched = np.where(np.isnan(activity), 1, np.maximum(activity, self.motion.stirred_beneath(at, z)))
        inert = _INERT * (1 - _SHADOW * self.motion.still[at])
        inert = np.maximum(inert, _SECOND_BEST * over(falls.sharp, _GREAT * self.contrast))
        great = real * over(falls.whole, _GREAT * self.contrast) * over(falls.sharp, self.contrast)
        return Features.of(
            "gradient_minimum",
            at,
            z,
            self.spread(falls),
            stable=0,
            convective=real * over(falls.sharp, self.contrast) * (inert + (1 - inert) * touched),
            lid=great * self._lowest(falls, great * (z > _HIGH_NIGHT)),
            activity=activity,
        )

    def by_night(self, falls: Edges) -> Features:
        """At night nothing stirs the layer into a sharp edge: the aerosol thins out from the ground up.

        The higher it ends, the likelier it is mere structure in the residual layer, and the more it must
        show.
        """
        at, z = falls.interval, falls.height
        high = over(z, _HIGH_NIGHT)
        doubts = high, over(self.column.bottom[at], _HIGH_GATE), np.sqrt(high) * self.motion.still[at]
        size = over(falls.whole - self.contrast * np.dot(_NIGHT_DOUBT, doubts), self.contrast)
        night = self.real(falls) * size * under(z, NIGHT_TOP)
        # All three together: the real layer may lie unseen below, and nothing is mixing up to this one.
        night *= self._lowest(falls, night) * under(np.prod(doubts, axis=0), _FOSSIL)
        spread = self.spread(falls, _FOOT_SPREAD)
        return Features.of("aerosol_layer_top", at, falls.foot, spread, stable=night, convective=0)

    def under_dust(self, rises: Edges, cloud_base: Array) -> Features:
        """The lower edges of dust or smoke that lie on the layer. Humid air brightens too, near cloud."""
        at, z, contrast = rises.interval, rises.height, self.contrast
        size = over(rises.sharp, contrast) * over(rises.whole, _LID * contrast) * over(z, _DUST_FLOOR)
        joined = (1 - over(rises.gap, 2 * contrast)) * (1 - self.motion.crossed[at, rises.cell])
        strength = _SECOND_BEST * self.real(rises) * size * joined * ~(cloud_base[at] < 2 * z)
        spread = self.spread(rises, _FOOT_SPREAD)
        return Features.of("gradient_maximum", at, z, spread, stable=0, convective=strength)

    def _lowest(self, steps: Edges, weight: Array) -> Array:
        return 1 - _SHADOW * barrier_under(steps.interval, steps.height, weight, len(self.column.values))
