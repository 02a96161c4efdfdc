"""The recommended height of an ascent: which method, how certain, and whether the ascent can tell at all.

The choice follows Seibert et al., COST 710, 6.1. The interval comes from repeating the chosen method with
its inputs varied within their errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist

import numpy as np
import xarray as xr

from rsmh.data import physics
from rsmh.data.arrays import Array
from rsmh.data.soundings import Ascent, ascents, one_ascent, over_ground
from rsmh.soundings.column import MAX_HEIGHT, MAX_START, MIN_HEIGHT, crossing, sustained, unusable
from rsmh.soundings.parcel import excess_temperature, superadiabatic_top
from rsmh.soundings.richardson import bulk_levels, richardson_number
from rsmh.soundings.surroundings import Surroundings, surroundings, with_low_winds

_MEMBERS = 200
_SURE = 0.8  # the share of members that must lie out of range for the status to say so


@dataclass(frozen=True)
class Recommendation:
    """The verdict on one ascent, in the words of the result's columns. Heights are m above ground."""

    time: np.datetime64
    status: str = "undetermined"
    height: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    confidence: float = np.nan
    range_min: float = np.nan
    range_max: float = np.nan
    regime: str = "transition"
    method: str = ""
    reason: str = ""


def assess(
    soundings: xr.Dataset,
    surface: xr.Dataset | None = None,
    *,
    sensors: Sequence[xr.Dataset] = (),
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
) -> list[Recommendation]:
    """The `recommended_height` of each ascent."""
    place = {"latitude": latitude, "longitude": longitude, "altitude": altitude}
    return [recommended_height(ascent, surface, sensors=sensors, **place) for ascent in ascents(soundings)]


def recommended_height(
    sounding: xr.Dataset | Ascent,
    surface: xr.Dataset | None = None,
    *,
    sensors: Sequence[xr.Dataset] = (),
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
) -> Recommendation:
    """The height that rsmh reports for an ascent, with `status`, `lower`, `upper`, `regime` and `method`.

    After COST 710, 6.1: the advanced parcel under an upward heat flux, the simple parcel in unstable air
    without fluxes, and else bulk Richardson. `surface` supplies fluxes and `sensors` low winds; the position
    is that of their site.

    The 90 % interval comes from 200 repetitions with these errors, which are assumed and not fitted: 0.3 K
    in the first level (only upward in neutral air under a sun over 15°), 45 % in the parcel's excess (C1 from
    5 to 35, and no less than 0.2 K), 35 % in the critical Ri, 0.5 m/s in the wind, and 10 % (convective) or
    20 % of the height for one balloon's path. The top may lie anywhere between its two levels, and half the
    parcels get the warmth that shear is worth. A top is out of range if it is so in 80 % of the repetitions.
    """
    ascent = over_ground(one_ascent(sounding), latitude, longitude, altitude)
    return recommend(ascent, surroundings(ascent, surface, sensors, latitude, longitude))


def recommend(
    ascent: Ascent,
    around: Surroundings,
    *,
    c1: float = 20.0,
    c2: float = 0.6,
    critical: float = 0.25,
    depth: float = 50.0,
    reach: float = 300.0,
    neutral_flux: float = 0.008,
    neutral_rise: float = 0.2,
    regime_depth: float = 100.0,
    high_sun: float = 15.0,
    temperature_error: float = 0.3,
    excess_error: float = 0.45,
    critical_error: float = 0.35,
    wind_error: float = 0.5,
    convective_scatter: float = 0.1,
    stable_scatter: float = 0.2,
    max_width: float = 1.5,
    tolerance: float = 200.0,
    min_height: float = MIN_HEIGHT,
    max_height: float = MAX_HEIGHT,
    max_start: float = MAX_START,
) -> Recommendation:
    """The advanced parcel height if convective, the simple one without fluxes, else bulk Richardson.

    The errors are standard deviations: of the first level's temperature in K and of the wind in m/s, and as
    shares of the parcel's excess and of the critical Ri. The scatters are shares of the height, for one
    balloon's path against the hour's mean. No height is given if the interval is wider than `max_width`
    heights, or the levels around it are over one height apart; up to `tolerance` metres both are accepted.
    """
    if refusal := unusable(ascent.height, max_start):
        return Recommendation(ascent.time, reason=refusal.reason)
    base, mixed = superadiabatic_top(ascent, depth, reach)
    regime, why = _regime(ascent, around, mixed, neutral_flux, neutral_rise, regime_depth)
    if around.distant:
        why += "; released far from the site, whose instruments are not used"
    # Member 0 is the undisturbed method.
    temperature, threshold, wind, place, scatter = _deviates()
    offset = temperature_error * temperature[:, None]
    count = np.searchsorted(ascent.height, max_height) + 1
    levels, theta_v = ascent.height[:count], ascent.theta_v[:count]
    windy = bulk_levels(with_low_winds(ascent, around.winds))
    height, rise, speed = (values[: np.searchsorted(windy[0], max_height) + 1] for values in windy)

    if regime == "convective":
        flux, friction = around.virtual_heat_flux, around.friction_velocity
        if flux > 0:
            method, excess = (
                "advanced_parcel",
                excess_temperature(levels, mixed, flux, friction, c1=c1, c2=c2),
            )
        else:
            method, excess = "simple_parcel", np.full(levels.size, theta_v[0] - mixed)
        warmth = excess * (1 + excess_error * threshold[:, None]) + offset
        # No thermal is colder than the ripples of the layer that it stirs.
        warmth[1:] = np.maximum(warmth[1:], neutral_rise)
        # Parcels ignore shear. Half the members get the warmth that it is worth at the critical Ri.
        shear = np.interp(levels, height, speed) ** 2
        warmth[wind > 0] += critical / richardson_number(np.maximum(levels, 1), mixed, 1, shear)
        members, top = crossing(levels, theta_v - mixed - warmth, max(base, min_height)), levels[-1]
    elif height.size > 1:
        method, top = "bulk_richardson", height[-1]
        if regime == "transition" and around.sun_elevation > high_sun:
            # Sunlit ground does not cool the air: the first level has missed the warm surface layer.
            offset = np.maximum(offset, 0)
        gusts = np.maximum(speed + wind_error * wind[:, None], 0)
        number = richardson_number(height, theta_v[0], rise - offset, gusts**2)
        number[:, 0] = 0
        surplus = sustained(height, number, depth) - critical * np.exp(critical_error * threshold[:, None])
        members = crossing(height, surplus, min_height)
        # Levels under the lowest wind resolve nothing, and a sodar's add no knowledge of the temperature.
        levels = np.r_[levels[0], levels[levels >= min(height[1], levels[-1])]]
        if around.winds.height.size:
            why += f"; low winds measured up to {around.winds.height[-1]:.0f} m"
    else:
        return Recommendation(ascent.time, regime=regime, reason=f"{why}, and there is no wind for Ri")

    best, spread = float(members[0]), convective_scatter if regime == "convective" else stable_scatter
    draft = Recommendation(
        ascent.time,
        range_min=float(max(levels[1], min_height)),
        range_max=float(min(top, max_height)),
        regime=regime,
        method=method,
        reason=why,
    )
    heights = _between_levels(members[1:], levels, place[1:]) * np.exp(spread * scatter[1:])
    verdict = _verdict(draft, best, heights)
    if verdict.status != "within_range":
        return verdict
    above = int(np.clip(np.searchsorted(levels, best), 1, levels.size - 1))
    if levels[above] - levels[above - 1] > max(best, tolerance):
        return _withheld(verdict, f"no level between {levels[above - 1]:.0f} and {levels[above]:.0f} m")
    if not verdict.upper - verdict.lower <= max(max_width * best, tolerance):
        return _withheld(verdict, f"the method gives {best:.0f} m, but small errors move that too far")
    if _saturated(ascent, best):
        return replace(verdict, reason=f"{verdict.reason}; cloud or fog in the layer may mix it deeper")
    return verdict


def _regime(
    ascent: Ascent, around: Surroundings, mixed: float, neutral_flux: float, neutral_rise: float, depth: float
) -> tuple[str, str]:
    """The regime and the ground for it: the heat flux, or else the lowest air and the sun."""
    flux, ground = around.virtual_heat_flux, ascent.theta_v[0]
    if abs(flux) > neutral_flux:
        return ("convective", "upward heat flux") if flux > 0 else ("stable", "downward heat flux")
    samples = ascent.height[0] + depth * np.linspace(0.5, 1, 11)
    if np.interp(samples, ascent.height, ascent.theta_v).mean() - ground > neutral_rise:
        return "stable", "stable air at the ground"
    if not np.isnan(flux):
        return "transition", "heat flux near zero"
    if ground - mixed <= neutral_rise:
        return "transition", "neutral air at the ground"
    if around.sun_elevation < 0:
        # Real over warm water or a city, but as often a surface reading that does not match the sonde.
        return "transition", "unstable air at the ground by night"
    return "convective", "unstable air at the ground, no fluxes"


@cache
def _deviates() -> Array:
    """Five rows of errors: 0, then a Latin hypercube. The fourth is uniform on 0 to 1, the others normal."""
    shares = (np.arange(_MEMBERS) + 0.5) / _MEMBERS
    normal = np.array([NormalDist().inv_cdf(share) for share in shares])
    # Strides that share no factor with the count shuffle alike on every machine and version.
    rows = [
        values[np.arange(_MEMBERS) * stride % _MEMBERS]
        for values, stride in zip(
            (normal, normal, normal, shares, normal), (1, 59, 81, 139, 173), strict=True
        )
    ]
    return np.pad(rows, ((0, 0), (1, 0)))


def _between_levels(heights: Array, levels: Array, place: Array) -> Array:
    """Each height moved to a `place` in its layer, as nothing was measured between two levels."""
    above = np.clip(np.searchsorted(levels, heights), 1, levels.size - 1)
    moved = levels[above - 1] + place * (levels[above] - levels[above - 1])
    return np.where(np.isposinf(heights), np.inf, moved)


def _verdict(draft: Recommendation, best: float, scattered: Array) -> Recommendation:
    """Status, interval and confidence from the undisturbed height and the disturbed ones."""
    lower, upper = map(float, np.quantile(scattered, [0.05, 0.95], method="nearest"))
    below, above = np.mean(scattered < draft.range_min), np.mean(scattered > draft.range_max)
    draft = replace(draft, confidence=float(max(1 - below - above, 0)))
    if best > draft.range_max:
        end = f"no top up to {draft.range_max:.0f} m, where the data or the search end"
        lower = min(lower, draft.range_max)
        if above < _SURE:
            return _withheld(replace(draft, lower=lower), end)
        return replace(draft, status="above_range", lower=lower, reason=f"{draft.reason}; {end}")
    upper = upper if np.isfinite(upper) else np.nan
    if best < draft.range_min:
        start = f"the top is under {draft.range_min:.0f} m, the lowest height the ascent resolves"
        if below < _SURE or np.isnan(upper):
            return _withheld(
                replace(draft, upper=upper), f"the top may lie under or over {draft.range_min:.0f} m"
            )
        upper = max(upper, draft.range_min)
        return replace(draft, status="below_range", upper=upper, reason=f"{draft.reason}; {start}")
    upper = float(np.maximum(upper, best))
    draft = replace(draft, status="within_range", height=best, lower=min(lower, best), upper=upper)
    if draft.confidence < 0.5:
        return _withheld(draft, f"the method gives {best:.0f} m, at the edge of what the ascent resolves")
    return draft


def _withheld(draft: Recommendation, why: str) -> Recommendation:
    return replace(draft, status="undetermined", height=np.nan, reason=f"{draft.reason}; {why}")


def _saturated(ascent: Ascent, height: float) -> bool:
    inside = ascent.height <= height
    saturated = physics.saturation_mixing_ratio(ascent.temperature[inside], ascent.pressure[inside])
    return bool(np.any(ascent.mixing_ratio[inside] > 0.98 * saturated))
