"""Constants and thermodynamics, in SI units."""

import numpy as np
from numpy.typing import ArrayLike

from rsmh.data.arrays import Array

GRAVITY = 9.80665  # m/s², standard
KARMAN = 0.4
GAS_CONSTANT = 287.05  # J/(kg K), dry air
HEAT_CAPACITY = 1004.0  # J/(kg K), dry air at constant pressure
LATENT_HEAT = 2.5e6  # J/kg, vaporisation near 0 °C
MOLAR_MASS_RATIO = 0.622  # water vapour to dry air
ZERO_CELSIUS = 273.15  # K
REFERENCE_PRESSURE = 1e5  # Pa
SEA_LEVEL_PRESSURE = 101325.0  # Pa
EARTH_ROTATION = 7.2921e-5  # rad/s
EARTH_RADIUS = 6.371e6  # m
KNOT = 1852 / 3600  # m/s
FOOT = 0.3048  # m
LIGHT_SPEED = 299_792_458.0  # m/s
STANDARD_TEMPERATURE = 288.15  # K, of the standard atmosphere at sea level
POISSON = GAS_CONSTANT / HEAT_CAPACITY  # the exponent of the dry adiabat
VAPOUR_BUOYANCY = 1 / MOLAR_MASS_RATIO - 1  # the 0.61 in the virtual heat flux


def saturation_pressure(temperature: ArrayLike) -> Array:
    """Vapour pressure over water in Pa (Bolton 1980); at the dew point, the actual vapour pressure."""
    celsius = np.asarray(temperature, dtype=float) - ZERO_CELSIUS
    return 611.2 * np.exp(17.67 * celsius / (celsius + 243.5))


def mixing_ratio(vapour_pressure: ArrayLike, pressure: ArrayLike) -> Array:
    """Water vapour per dry air in kg/kg."""
    vapour = np.asarray(vapour_pressure, dtype=float)
    return MOLAR_MASS_RATIO * vapour / (np.asarray(pressure) - vapour)


def potential_temperature(temperature: ArrayLike, pressure: ArrayLike) -> Array:
    """Temperature in K after a dry adiabatic move to 1000 hPa."""
    ratio = REFERENCE_PRESSURE / np.asarray(pressure, dtype=float)
    return np.asarray(temperature) * ratio ** (GAS_CONSTANT / HEAT_CAPACITY)


def virtual_temperature(temperature: ArrayLike, mixing_ratio: ArrayLike) -> Array:
    """Temperature, actual or potential, at which dry air would have the same density."""
    ratio = np.asarray(mixing_ratio, dtype=float)
    return np.asarray(temperature) * (1 + ratio / MOLAR_MASS_RATIO) / (1 + ratio)


def standard_pressure(altitude: ArrayLike) -> Array:
    """Pressure in Pa of the standard atmosphere, up to 11 km above sea level."""
    return SEA_LEVEL_PRESSURE * (1 - 2.25577e-5 * np.asarray(altitude, dtype=float)) ** 5.25588


def air_density(temperature: ArrayLike, pressure: ArrayLike) -> Array:
    """Density of dry air in kg/m³."""
    return np.asarray(pressure, dtype=float) / (GAS_CONSTANT * np.asarray(temperature))


def coriolis_parameter(latitude: float) -> float:
    """f in 1/s, negative in the southern hemisphere."""
    return float(2 * EARTH_ROTATION * np.sin(np.radians(latitude)))


def distance(latitude: ArrayLike, longitude: ArrayLike, to_latitude: float, to_longitude: float) -> Array:
    """Great-circle distance in m."""
    phi, to_phi = np.radians(latitude), np.radians(to_latitude)
    across = np.cos(phi) * np.cos(to_phi) * np.sin(np.radians(np.subtract(longitude, to_longitude)) / 2) ** 2
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.sin((phi - to_phi) / 2) ** 2 + across))


def saturation_mixing_ratio(temperature: ArrayLike, pressure: ArrayLike) -> Array:
    """The mixing ratio of air that is saturated over water, in kg/kg."""
    return mixing_ratio(saturation_pressure(temperature), pressure)


def vapour_pressure(mixing_ratio: Array, pressure: Array) -> Array:
    """Partial pressure of the water vapour in Pa."""
    return mixing_ratio * pressure / (MOLAR_MASS_RATIO + mixing_ratio)


def wind_components(speed: Array, direction: Array) -> tuple[Array, Array]:
    """Eastward and northward wind, from the direction in degrees that it comes from."""
    angle = np.radians(direction)
    return -speed * np.sin(angle), -speed * np.cos(angle)


def wind_direction(u: Array, v: Array) -> Array:
    """The direction that the wind comes from, in degrees from 0 to 360."""
    return np.degrees(np.arctan2(-u, -v)) % 360
