"""Surface fluxes from routine weather: one wind, a temperature and the cloud cover."""

import numpy as np
from numpy.typing import ArrayLike

from rsmh.data import physics
from rsmh.data.arrays import Array, positive
from rsmh.errors import UsageError
from rsmh.surface.similarity import SurfaceLayer, businger_dyer

METHOD = "energy_budget"
GROUND = {"roughness_length": 0.1, "albedo": 0.2, "bowen_ratio": 0.8}
"""The ground of a site that does not describe its own: farmland with hedges, neither wet nor dry."""
LOW_SUN = 10.0
"""Degrees. Under a lower sun, the radiation tells nothing about the clouds."""

_STEFAN_BOLTZMANN = 5.67e-8  # W/(m² K⁴)
_HALF_COVERED = 0.5


def routine_fluxes(
    wind_speed: ArrayLike,
    temperature: ArrayLike,
    cloud_cover: ArrayLike,
    sun_elevation: ArrayLike,
    pressure: ArrayLike = physics.SEA_LEVEL_PRESSURE,
    global_radiation: ArrayLike = np.nan,
    wind_height: ArrayLike = 10.0,
    roughness_length: float = GROUND["roughness_length"],
    albedo: float = GROUND["albedo"],
    bowen_ratio: float = GROUND["bowen_ratio"],
    *,
    ground_share: float = 0.1,
    clear_scale: float = 0.09,
    stable_slope: float = 5.0,
    least_wind: float = 0.5,
    most_cooling: float = 64.0,
) -> SurfaceLayer:
    """Heat flux, u* and L by the energy budget of Holtslag and van Ulden (1983), as AERMET applies it.

    Arguments are in m/s, K, shares of the sky (N), degrees (φ), Pa, W/m² and m. The sunshine is
    K = (990 sin φ − 30)(1 − 0.75 N^3.4), and the net radiation is
    Q = ((1 − r) K + 5.31e-13 T⁶ − σT⁴ + 60 N) / 1.12, with r rising from `albedo` to 1 as the sun sinks.
    A measured `global_radiation` replaces K, and gives an unknown N by the same formula; at night such an N
    is taken as one half.

    Under a risen sun with Q > 0, H = (1 − `ground_share`) Q / (1 + 1/`bowen_ratio`), and u* and L follow from
    the wind profile. Otherwise θ* = `clear_scale` (1 − N²/2) (van Ulden and Holtslag 1985) in the log-linear
    profile (Venkatram 1980). In a wind too weak to carry that, u* and θ* fall in proportion to it. No more
    than `most_cooling` W/m² go downward, and a calm counts as `least_wind`.

    The scheme is for land. It knows no heat stored by a city or a sea, and no wet or frozen soil.
    The answer has the fields of that of `two_level_fluxes`.
    """
    wind, air, cloud, sun, pressure, sunshine, level = np.broadcast_arrays(
        *(
            np.atleast_1d(np.asarray(values, dtype=float))
            for values in (
                wind_speed,
                temperature,
                cloud_cover,
                sun_elevation,
                pressure,
                global_radiation,
                wind_height,
            )
        )
    )
    if (air < 150).any() or (cloud > 1.001).any() or (pressure < 2000).any():
        raise UsageError("give the temperature in K, the cloud cover from 0 to 1, and the pressure in Pa.")
    if not (roughness_length > 0 and 0 <= albedo < 1 and bowen_ratio > 0):
        raise UsageError("roughness_length and bowen_ratio must be above 0, and albedo from 0 up to 1.")
    clear = np.maximum(990 * np.sin(np.radians(sun)) - 30, 0)
    inferred = (np.clip(1 - sunshine / positive(clear), 0, 0.75) / 0.75) ** (1 / 3.4)
    inferred = np.where((sun < LOW_SUN) & ~np.isnan(sunshine), _HALF_COVERED, inferred)
    cloud = np.where(np.isnan(cloud), inferred, cloud)
    sunshine = np.where(np.isnan(sunshine), clear * (1 - 0.75 * cloud**3.4), np.maximum(sunshine, 0))
    reflected = albedo + (1 - albedo) * np.exp(-0.1 * np.maximum(sun, 0) - 0.5 * (1 - albedo) ** 2)
    net = ((1 - reflected) * sunshine + 5.31e-13 * air**6 - _STEFAN_BOLTZMANN * air**4 + 60 * cloud) / 1.12
    heated = (net > 0) & (sun > 0)

    capacity = physics.air_density(air, pressure) * physics.HEAT_CAPACITY
    buoyancy, wind = physics.GRAVITY / air, np.maximum(wind, least_wind)
    level = np.where(level > 2 * roughness_length, level, np.nan)
    upward = np.where(heated, (1 - ground_share) * net / (1 + 1 / bowen_ratio), 0)
    by_day = _convective_velocity(wind, buoyancy * upward / capacity, level, roughness_length)
    scale = clear_scale * (1 - 0.5 * cloud**2)
    drag = physics.KARMAN / np.log(level / roughness_length)
    critical = np.sqrt(4 * stable_slope * level * buoyancy * scale / drag)
    by_night = drag * wind / 2 * (1 + np.sqrt(np.maximum(1 - (critical / wind) ** 2, 0)))
    downward = np.minimum(capacity * by_night * scale * np.minimum(wind / critical, 1), most_cooling)

    heat, velocity = np.where(heated, upward, -downward), np.where(heated, by_day, by_night)
    reason = np.full(heat.shape, "", dtype=object)
    for values, why in (
        (level, "the anemometer is not well above the roughness length"),
        (wind, "no wind speed"),
        (air, "no temperature"),
        (cloud, "no cloud cover"),
    ):
        reason[np.isnan(values) & np.isnan(heat)] = why
    scale = -heat / (capacity * velocity)
    length = velocity**2 / (physics.KARMAN * buoyancy * scale)
    return SurfaceLayer(
        velocity, scale, length, heat, np.where(reason == "", METHOD, "").astype(object), reason
    )


def _convective_velocity(wind: Array, buoyancy_flux: Array, level: Array, roughness_length: float) -> Array:
    """u* = κ U / (ln(z/z0) − ψm(z/L) + ψm(z0/L)), by iteration from neutral air."""
    neutral = np.log(level / roughness_length)
    velocity = physics.KARMAN * wind / neutral
    for _ in range(20):  # the geometric mean damps the swing in light winds
        inverse = -physics.KARMAN * buoyancy_flux / velocity**3
        upper, lower = (businger_dyer(z * inverse)[0] for z in (level, roughness_length))
        velocity = np.sqrt(velocity * physics.KARMAN * wind / (neutral - upper + lower))
    return velocity
