"""What the formulas need to know about the air above the surface layer, taken from an ascent."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import as_times, seconds
from rsmh.data.physics import GRAVITY
from rsmh.data.soundings import Ascent, ascents, over_ground
from rsmh.data.sun import solar_elevation
from rsmh.soundings.column import MAX_START, bridged, layer_means, runs
from rsmh.soundings.nwp import COARSE_START, local_columns

ALOFT = ("buoyancy_frequency", "geostrophic_wind", "cross_isobar_angle")
AT_TOP = ("inversion_strength", "temperature_excess", "top_wind", "wind_excess")
_DAY = 86400
_MORNING = (-12 * 3600, 2 * 3600)  # s around sunrise in which an ascent shows the morning's air


def usable_ascents(
    soundings: xr.Dataset | None,
    columns: xr.Dataset | None,
    latitude: float,
    longitude: float,
    altitude: float | None,
) -> list[Ascent]:
    """The ascents that tell of the air near the ground, and a model's column for each sunrise without one."""

    def starts_within(ascent: Ascent, height: float) -> bool:
        return ascent.height.size > 1 and ascent.height[0] <= height < ascent.height[-1]

    found = [] if soundings is None or not soundings.sizes["time"] else ascents(soundings)
    found = [over_ground(one, latitude, longitude, altitude) for one in found if not np.isnat(one.time)]
    found = [one for one in found if starts_within(one, MAX_START)]
    modelled = [] if columns is None else local_columns(columns, latitude, longitude, altitude)
    modelled = [one for one in modelled if starts_within(one, COARSE_START) and not np.isnan(one.altitude)]
    released, valid = (seconds(as_times([one.time for one in some])) for some in (found, modelled))
    ahead, chosen = round(longitude / 360 * _DAY), set()
    for day in np.unique((valid + ahead - _MORNING[0] / 2) // _DAY):
        clock = day * _DAY - ahead + np.arange(0, _DAY / 2, 600)
        sun = solar_elevation(clock.astype("datetime64[s]"), latitude, longitude)
        sunrise = clock[np.abs(sun).argmin()]
        real, model = ((t >= sunrise + _MORNING[0]) & (t <= sunrise + _MORNING[1]) for t in (released, valid))
        if model.any() and not real.any():
            chosen.add(int(np.where(model, np.abs(valid - sunrise), np.inf).argmin()))
    return sorted(
        [*found, *(modelled[index] for index in chosen)], key=lambda one: seconds(np.array(one.time)).item()
    )


def _wind(ascent: Ascent, height: np.ndarray) -> np.ndarray:
    """u + iv at these heights; NaN outside the levels that have a wind."""
    u, v = (
        np.interp(height, ascent.height, bridged(ascent.height, part), right=np.nan) for part in ascent.wind
    )
    return u + 1j * v


def free_air(
    ascent: Ascent, *, bottom: float = 200.0, top: float = 1000.0, wind_level: float = 1000.0
) -> dict[str, float]:
    """N between `bottom` and `top`; the wind at `wind_level` for Vg, and its angle to the lowest wind."""
    low, high = np.interp([bottom, top], ascent.height, ascent.theta_v, right=np.nan)
    ground, aloft = _wind(ascent, np.array([10.0, wind_level]))
    square = GRAVITY / low * (high - low) / (top - bottom) if top > bottom else np.nan
    return {
        "buoyancy_frequency": float(np.sqrt(np.maximum(square, 0))),
        "geostrophic_wind": float(abs(aloft)),
        "cross_isobar_angle": float(abs(np.angle(aloft * ground.conjugate(), deg=True)))
        if ground and not np.isnan(ascent.u).all()
        else np.nan,
    }


def at_top(ascent: Ascent, height: float, cooling: float) -> dict[str, float]:
    """Wind and θv at the top of a layer against its ground and mean values, after the ground has cooled."""
    levels = np.linspace(0, height, 21)
    theta = np.interp(levels, ascent.height, ascent.theta_v, right=np.nan) - cooling * (1 - levels / height)
    wind = _wind(ascent, levels)
    return {
        "inversion_strength": float(theta[-1] - theta[0]),
        "temperature_excess": float(theta[-1] - theta.mean()),
        "top_wind": float(abs(wind[-1])),
        "wind_excess": float(abs(wind[-1] - np.nan_to_num(wind).mean())),
    }


def lid_height(
    ascent: Ascent,
    *,
    gradient: float = 0.01,
    strength: float = 2.0,
    lowest: float = 150.0,
    highest: float = 3000.0,
    depth: float = 50.0,
) -> float:
    """The base of the first elevated layer with ∂θ/∂z ≥ `gradient` in which θ rises by `strength`, or NaN."""
    height, theta = layer_means(ascent.height, ascent.theta, depth=depth)
    for base, top in runs(np.diff(theta) / np.diff(height) >= gradient):
        if lowest <= height[base] <= highest and theta[top] - theta[base] >= strength:
            return float(height[base])
    return np.nan
