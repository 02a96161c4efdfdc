"""Giving every level both a height and a pressure, by the hypsometric equation, and finding the ground."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from rsmh.data import physics
from rsmh.data.arrays import Array, Mask
from rsmh.errors import DataError

_METRES_PER_KELVIN = physics.GAS_CONSTANT / physics.GRAVITY  # scale height over virtual temperature
_NEAR_GROUND = 30.0  # m; barometer, balloon shed and GPS differ by this much
_LANDED = 100.0  # m


@dataclass
class PlacedLevels:
    """The levels in the file's order; NaN where a level cannot be placed."""

    height: Array
    pressure: Array
    temperature: Array
    mixing_ratio: Array
    anchored: bool
    """Whether `height` has the file's datum; if the file has no heights, it starts anywhere."""


def complete(
    raw: Mapping[str, Array],
    reported: Array,
    surface: int | None,
    base: float,
    skipped: Counter[str],
    note: Callable[[str], None],
) -> PlacedLevels:
    """Fill in missing heights and pressures. `reported` heights count from `base` above sea level.

    Reported heights stand where they agree with the pressures, and calculated ones are fitted between them.
    """
    height, pressure = reported.copy(), raw["pressure"].copy()
    if np.isnan(raw["temperature"]).all() and np.isnan(raw["theta"]).all():
        raise DataError("sounding without temperatures")
    anchored = not np.isnan(height).all()
    if not np.isnan(pressure + _temperature(raw, pressure)).all():
        calculated = _heights(raw, pressure)
        misfit = _checked_misfit(height - calculated, calculated, surface, skipped, note)
        trusted = ~np.isnan(misfit)
        rejected = ~trusted & ~np.isnan(height - calculated)
        height[rejected] = np.nan
        if surface is not None:
            rejected[surface] = False
        pressure[rejected] = calculated[rejected] = np.nan
        if trusted.any():
            height = np.where(np.isnan(height), calculated + _along(calculated, calculated, misfit), height)
        elif anchored:  # heights and pressures share no level, so only the pressures can be used
            height, anchored = calculated, False
        else:
            height = calculated
    if (np.isnan(pressure) & ~np.isnan(height)).any():
        if np.isnan(pressure + height).all():
            if (~np.isnan(height)).sum() < 2:
                raise DataError("a single level, without pressure")
            note("gives no pressure; that of the standard atmosphere is assumed at the lowest level.")
            lowest = np.nanargmin(height)
            pressure[lowest] = physics.standard_pressure(min(height[lowest] + np.nan_to_num(base), 11_000))
        pressure = _pressures(raw, height, pressure)
    temperature = _temperature(raw, pressure)
    return PlacedLevels(height, pressure, temperature, _mixing_ratio(raw, pressure, temperature), anchored)


def ground_of(
    height: Array, measured: Mask, surface: int | None, altitude: float, *, descending: bool
) -> float:
    """The ground's height above sea level: the surface level's, the station's or the lowest level's."""
    if surface is not None and not np.isnan(height[surface]):
        return float(height[surface])
    lowest = float(height[measured].min())
    if descending:
        # A falling sonde drifts far from the station, and is mostly lost long before it lands.
        if abs(lowest - altitude) <= _LANDED:
            return min(lowest, altitude)
        if abs(lowest) <= _NEAR_GROUND:  # on the sea
            return min(lowest, 0.0)
        raise DataError("descent that is not known to reach the ground")
    if np.isnan(altitude):
        return lowest
    near = height[measured & (height <= altitude) & (height >= altitude - _NEAR_GROUND)]
    return float(near.max()) if near.size else altitude


def _temperature(raw: Mapping[str, Array], pressure: Array) -> Array:
    from_theta = raw["theta"] * (pressure / physics.REFERENCE_PRESSURE) ** physics.POISSON
    return np.where(np.isnan(raw["temperature"]), from_theta, raw["temperature"])


def _mixing_ratio(raw: Mapping[str, Array], pressure: Array, temperature: Array) -> Array:
    """From the dew point, which files round the least, else relative humidity, else the ratio itself."""
    with np.errstate(all="ignore"):
        vapour = physics.saturation_pressure(raw["dew_point"])
        saturated = physics.saturation_pressure(temperature)
        vapour = np.where(np.isnan(vapour), raw["relative_humidity"] / 100 * saturated, vapour)
        ratio = physics.mixing_ratio(np.where(vapour > 1.5 * saturated, np.nan, vapour), pressure)
    specific = raw["specific_humidity"]
    for other in (raw["mixing_ratio"], specific / (1 - specific)):
        ratio = np.where(np.isnan(ratio), other, ratio)
    return np.where(np.abs(ratio) < 0.06, np.maximum(ratio, 0), np.nan)


def _along(wanted: Array, coordinate: Array, values: Array) -> Array:
    """Interpolate between the known values, in any order; constant beyond them, and 0 if there are none."""
    known = np.flatnonzero(~np.isnan(coordinate + values))
    known = known[np.argsort(coordinate[known], kind="stable")]
    return np.interp(wanted, coordinate[known], values[known]) if known.size else wanted * 0


def _virtual(raw: Mapping[str, Array], pressure: Array, upward: Array) -> Array:
    temperature = _temperature(raw, pressure)
    ratio = _along(upward, upward, _mixing_ratio(raw, pressure, temperature))
    # Humidity carried upward from the last measurement cannot exceed saturation.
    with np.errstate(all="ignore"):
        temperature = _along(upward, upward, temperature)
        most = physics.MOLAR_MASS_RATIO * physics.saturation_pressure(temperature) / pressure
    return physics.virtual_temperature(temperature, np.fmin(ratio, most))


def _integral(values: Array, coordinate: Array) -> Array:
    """The running integral along a coordinate that may be unsorted and have gaps."""
    rows = np.flatnonzero(~np.isnan(coordinate + values))
    rows = rows[np.argsort(coordinate[rows], kind="stable")]
    steps = (values[rows][1:] + values[rows][:-1]) / 2 * np.diff(coordinate[rows])
    result = np.full(values.size, np.nan)
    result[rows] = np.concatenate([[0], np.cumsum(steps)])[: rows.size]
    return result


def _heights(raw: Mapping[str, Array], pressure: Array) -> Array:
    """dz = -(R Tv / g) d ln p, from 0 at the highest pressure to the last temperature."""
    upward = -np.log(pressure)
    top = np.nanmax(np.where(np.isnan(_temperature(raw, pressure)), np.nan, upward))
    height = _integral(_METRES_PER_KELVIN * _virtual(raw, pressure, upward), upward)
    return np.where(upward <= top, height, np.nan)


def _pressures(raw: Mapping[str, Array], height: Array, known: Array) -> Array:
    """The same equation solved for pressure, through the pressures that are known."""
    pressure = np.exp(-height / 8000 + _along(height, height, np.log(known) + height / 8000))
    if np.isnan(_temperature(raw, pressure) + height).all():
        return known
    for _ in range(3):  # humidity and potential temperature need the pressure that is being sought
        fall = _integral(1 / (_METRES_PER_KELVIN * _virtual(raw, pressure, height)), height)
        pressure = np.exp(np.clip(_along(height, height, np.log(known) + fall) - fall, -5, 13))
    return np.where(np.isnan(known), pressure, known)


def _checked_misfit(
    misfit: Array, calculated: Array, surface: int | None, skipped: Counter[str], note: Callable[[str], None]
) -> Array:
    """Reported less calculated height, NaN where the two cannot both be right."""
    rows = np.flatnonzero(~np.isnan(misfit))
    rows = rows[np.argsort(calculated[rows], kind="stable")]
    if rows.size < 4:
        return misfit
    z, offset = calculated[rows], misfit[rows]
    half = rows.size // 2
    depth = np.median(z[half:]) - np.median(z[:half])
    if abs(np.median(offset[half:]) - np.median(offset[:half])) > 50 + 0.2 * depth:
        raise DataError("heights and pressures disagree throughout, so a unit may be wrong")
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(offset, 2, mode="reflect"), 5)
    spacing = np.diff(np.pad(z, 1, mode="edge"))
    wild = np.abs(offset - np.sort(windows)[:, 2]) > 60 + 0.01 * z + 0.05 * np.maximum(
        spacing[1:], spacing[:-1]
    )
    misfit = misfit.copy()
    if surface is not None and not np.isnan(misfit[surface]):
        wild &= rows != surface
        above = np.flatnonzero((z > calculated[surface]) & ~wild)[:3]
        jump = np.abs(offset[above] - misfit[surface]) - 0.03 * (z[above] - calculated[surface])
        if above.size and np.median(jump) > 5 * _NEAR_GROUND:
            raise DataError("the surface pressure and height disagree with the levels above")
        if above.size and jump.min() > _NEAR_GROUND:
            note("the station's height disagrees with the levels above it; the surface pressure is trusted.")
            misfit[surface] = np.nan
    if wild.any():
        skipped["level whose height and pressure disagree"] += int(wild.sum())
        misfit[rows[wild]] = np.nan
    return misfit
