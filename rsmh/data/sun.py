"""Where the sun stands."""

import numpy as np

from rsmh.data.arrays import Array, Times

_J2000 = np.datetime64("2000-01-01T12:00")


def solar_elevation(time: Times, latitude: float, longitude: float) -> Array:
    """Elevation of the sun in degrees, without refraction.

    The low-precision formulas of the Astronomical Almanac, which are ample for telling day from night.
    """
    days = (time - _J2000) / np.timedelta64(1, "D")
    anomaly = np.radians(357.528 + 0.9856003 * days)
    ecliptic = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    declination = np.arcsin(np.sin(obliquity) * np.sin(ecliptic))
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(ecliptic), np.cos(ecliptic))
    hour_angle = np.radians(280.46061837 + 360.98564736629 * days + longitude) - right_ascension
    phi = np.radians(latitude)
    sine = np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.cos(hour_angle)
    return np.degrees(np.arcsin(np.clip(sine, -1, 1)))
