"""The mixing height in one profile of a radiometer or a RASS.

The methods are the soundings' own. But these profiles are smooth, and their error grows with height, so the
interval is wide; and they have no wind, so at night they show only how deep the cooling goes.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rsmh.data import physics
from rsmh.data.arrays import Array
from rsmh.data.evidence import Z90
from rsmh.data.soundings import Ascent
from rsmh.soundings.column import MAX_START, MIN_HEIGHT, crossing
from rsmh.soundings.inversions import surface_inversion_height
from rsmh.soundings.parcel import superadiabatic_top

_DEVIATES = np.array([NormalDist().inv_cdf((n + 0.5) / 11) for n in range(11)])
_SURE = 0.9  # the share of members that must lie above the range for the status to say so
_LEAST_LEVELS = 4
_HIGHEST_START = 250.0  # m; a profile that starts higher may never have been in the layer
_LEAST_EXCESS = 0.5  # K of a thermal over the mixed layer, where the profile shows less or starts too high
_EXCESS_ERROR = 0.35  # as a share
_SCATTER = 0.08  # of the top within an interval, as a share of its height
_NEUTRAL = 0.002  # K/m; a lowest layer more stable than this is not being stirred from below
_STEEP_SHARE = 0.8  # of an inversion's warming
_STIRRED_SHARE = 0.1  # on calm nights, turbulence fills as little of the inversion as this


class Reading(NamedTuple):
    """What one profile says, in the words of the result's columns."""

    status: str = "undetermined"
    height_m: float = np.nan
    lower_m: float = np.nan
    upper_m: float = np.nan
    confidence: float = np.nan
    range_min_m: float = np.nan
    range_max_m: float = np.nan
    regime: str = "transition"
    method: str = ""
    reason: str = ""


def read_profile(
    height: Array,
    temperature: Array,
    sun_elevation: float,
    *,
    blur: float = 0.3,
    moisture: float = 0.4,
    error: float = 0.3,
    drift: float = 0.5,
    max_height: float = 2500.0,
    max_inversion: float = 300.0,
    min_rise: float = 0.5,
    high_sun: float = 8.0,
) -> Reading:
    """The parcel's height while the sun is over `high_sun` degrees, else the depth of the surface inversion.

    `blur` is the depth over which the instrument smooths, as a share of the height. `moisture` is the
    buoyancy in K that a thermal owes to its vapour, about 2 g/kg over the air above; virtual temperatures
    already hold it. `error` is the standard error in K between the lowest level and the rest, and `drift`
    that of the lapse rate, in K/km. Above `max_height` a radiometer shows little but its own climatology.
    An inversion must warm by `min_rise` K; one deeper than `max_inversion` only bounds the mixing height.
    """
    known = np.isfinite(temperature) & (height <= max_height)
    # A single missing level is bridged; what lies above a wider gap is not used.
    rows = np.flatnonzero(known)
    rows = rows[: np.argmax(np.r_[np.diff(rows) > 2, True]) + 1]
    if rows.size < _LEAST_LEVELS or height[rows[0]] > _HIGHEST_START:
        return Reading(reason="weak_signal")
    column = _column(height[rows], temperature[rows])
    draft = Reading(
        range_min_m=max(float(column.height[0]), MIN_HEIGHT), range_max_m=float(column.height[-1])
    )
    if sun_elevation > high_sun:
        draft = draft._replace(regime="convective", method="parcel")
        return _parcel(column, draft, blur, moisture, error, drift)
    regime = "stable" if sun_elevation < 0 else "transition"
    return _inversion(column, draft._replace(regime=regime), blur, max_inversion, min_rise)


def _column(height: Array, temperature: Array) -> Ascent:
    """A dry column in hydrostatic balance. Only differences of θ count, so any ground pressure will do."""
    height, temperature = height.astype(float), temperature.astype(float)
    layers = np.diff(height) * 2 / (temperature[1:] + temperature[:-1])
    fall = physics.GRAVITY / physics.GAS_CONSTANT * np.r_[0, np.cumsum(layers)]
    unknown = np.full(height.size, np.nan)
    pressure = physics.REFERENCE_PRESSURE * np.exp(-fall)
    return Ascent(np.datetime64("NaT", "ns"), height, pressure, temperature, unknown, unknown, unknown)


def _parcel(
    column: Ascent, draft: Reading, blur: float, moisture: float, error: float, drift: float
) -> Reading:
    z, theta = column.height, column.theta
    base, mixed = superadiabatic_top(column, 1.0, 300.0)
    low = z <= max(z[0] + 150, z[2])
    if base == z[0] and np.polyfit(z[low], theta[low], 1)[0] > _NEUTRAL:
        return draft._replace(regime="transition", method="", reason="no_layer")
    excess = max(theta[0] - mixed if z[0] <= MAX_START else 0, _LEAST_EXCESS) + moisture
    start = max(base, MIN_HEIGHT)
    best = float(crossing(z, theta - mixed - excess, start))

    # The profile once more, with each combination of its errors.
    warmth = np.maximum(excess + np.hypot(error, _EXCESS_ERROR * excess) * _DEVIATES, 0.1)
    tilt = drift / 1000 * _DEVIATES[:, None] * np.maximum(z - base, 0)
    members = crossing(z, theta + tilt - mixed - warmth[:, None, None], start).ravel()
    layer = np.diff(z)[np.clip(np.searchsorted(z, best), 1, z.size - 1) - 1]
    spread = np.linalg.norm([_SCATTER, blur / 3, 0.3 * layer / np.clip(best, layer, z[-1])])
    # A top that was not found lies anywhere above, also just above.
    above = float(np.mean(members > z[-1]))
    heights = (members.clip(MIN_HEIGHT, 1.25 * z[-1])[:, None] * np.exp(spread * _DEVIATES)).ravel()
    lower, upper = map(float, np.quantile(heights, [0.05, 0.95]))
    inside = float(np.mean((heights >= draft.range_min_m) & (heights <= z[-1])))
    draft = draft._replace(confidence=min(inside, 1 - above), lower_m=min(lower, best, float(z[-1])))
    if above >= _SURE:
        return draft._replace(status="above_range")
    if not draft.range_min_m <= best <= z[-1] or draft.confidence < 0.7:
        return draft._replace(reason="ambiguous")
    if upper - lower > max(1.2 * best, 200):
        return draft._replace(upper_m=upper, reason="ambiguous")
    return draft._replace(status="within_range", height_m=best, upper_m=max(upper, best))


def _inversion(column: Ascent, draft: Reading, blur: float, max_inversion: float, min_rise: float) -> Reading:
    """Radiation cools a deeper layer than turbulence stirs, so the interval reaches far down."""
    z, temperature = column.height, column.temperature
    top = surface_inversion_height(column, min_rise=min_rise, depth=1.0, max_start=_HIGHEST_START).height
    if np.isnan(top):
        return draft._replace(reason="no_layer")
    level = int(np.abs(z - top).argmin())
    # The warmest level is ill defined and lies in still air; the stirred air ends with the steep part.
    warming = (temperature - temperature[0]) / (temperature[level] - temperature[0])
    best = float(crossing(z, warming - _STEEP_SHARE))
    upper = max(top * float(np.exp(Z90 * np.hypot(0.15, blur / 3))), top + 100, float(z[level + 1]))
    draft = draft._replace(regime="stable", method="surface_inversion", upper_m=upper)
    lower = min(_STIRRED_SHARE * top, best)
    # Any height between the bounds is as likely as another.
    confidence = float(np.clip((upper - draft.range_min_m) / (upper - lower), 0, 1))
    if not draft.range_min_m <= best <= max_inversion or confidence < 0.7:
        return draft._replace(confidence=confidence, reason="ambiguous")
    return draft._replace(status="within_range", height_m=best, lower_m=lower, confidence=confidence)
