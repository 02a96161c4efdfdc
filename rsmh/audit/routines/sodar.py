"""Sodar routines of COST 710 (Seibert et al.), Table 2 and section 3.8. The echo is in dB, range-corrected.

The report names the criteria but gives no thresholds. Those here are relative to each profile, since
decibels do not carry from one sodar to another.
"""

import numpy as np

from rsmh.audit.routines.shapes import best_match, first, greatest, last, local_maxima, peak, steepest
from rsmh.data.arrays import Array, mean, median, positive

_DEPTHS = np.geomspace(100, 3000, 120)  # m, tried by the similarity methods
_WAVELENGTH_PER_DEPTH = 1.5  # of the peak in the spectrum of w, in the middle of a convective layer


def uppermost_maximum(echo: Array, height: Array) -> Array:
    """The highest local maximum, however weak: the routine of the Swiss SMA (section 3.8.3)."""
    return last(local_maxima(echo), height)


def echo_threshold(echo: Array, height: Array) -> Array:
    """The first gate in which the echo is 10 dB weaker than the strongest below it."""
    return first(echo <= np.fmax.accumulate(echo, axis=1) - 10, height)


def steepest_decrease(echo: Array, height: Array) -> Array:
    """Where the echo falls fastest, meant for stable layers."""
    return steepest(-echo, height)


def steepest_increase(echo: Array, height: Array) -> Array:
    """Where the echo rises fastest, meant for convective layers."""
    return steepest(echo, height)


def cabauw(echo: Array, height: Array, sun: Array) -> Array:
    """The steepest increase while the sun is over 10° high, and otherwise the steepest decrease.

    These are the two criteria of Beljaars and Agterberg (1988). The choice between them is not theirs.
    """
    return np.where(sun > 10, steepest_increase(echo, height), steepest_decrease(echo, height))


def variation_maximum(variation: Array, height: Array) -> Array:
    """The greatest local maximum of σS/S, the echo's relative variation in time (Remtech 1985)."""
    return greatest(np.where(local_maxima(variation), variation, np.nan), height)


def sigma_w_decrease(sigma_w: Array, height: Array) -> Array:
    """The first gate above its maximum in which σw has halved (after Best et al. 1986)."""
    return first((height > greatest(sigma_w, height)[:, None]) & (sigma_w <= peak(sigma_w) / 2), height)


def ct2_similarity(echo: Array, height: Array) -> Array:
    """The depth h whose convective profile of CT² fits best (after Kaimal et al. 1982).

    That profile falls as z^(-4/3) up to h/2, is level up to 0.7 h, then rises as z³. Of the depths that
    fit equally well because the sodar sees only the fall, the least is taken.
    """
    scaled = height / _DEPTHS[:, None]
    model = (
        np.minimum(scaled, 0.5) ** (-4 / 3) * (scaled.clip(0.7, 1) / 0.7) ** 3 / np.maximum(scaled, 1) ** 6
    )
    return best_match(echo, 10 * np.log10(model), _DEPTHS)


def sigma_w_similarity(sigma_w: Array, height: Array) -> Array:
    """The depth h for which σw ∝ (z/h)^(1/3) (1 - 0.8 z/h) fits best."""
    scaled = np.minimum(height / _DEPTHS[:, None], 1)
    model = np.cbrt(scaled) * (1 - 0.8 * scaled)
    return best_match(np.log(positive(sigma_w)), np.log(model), _DEPTHS)


def spectral_peak(w: Array, second: Array, wind_speed: Array) -> float:
    """The depth from the wavelength at which f S(f) of w peaks: the idea of Remtech's routine (3.8.4).

    `w` is one stretch of single pulses on (time, height), taken at the times `second`.
    """
    usable = (np.isnan(w).sum(axis=0) < 0.3 * len(w)) & ~np.isnan(wind_speed)
    if len(w) < 30 or not usable.any():
        return np.nan
    frequency = np.geomspace(2 / np.ptp(second), 0.4 / np.median(np.diff(second)), 40)
    # A plain Fourier sum, because pulses are lost and come at uneven times.
    waves = np.exp(-2j * np.pi * np.outer(frequency, second - second[0]))
    power = np.abs(waves @ np.nan_to_num(w[:, usable] - mean(w[:, usable], axis=0))) ** 2 * frequency[:, None]
    smoothed = power[:-2] + power[1:-1] + power[2:]
    wavelength = wind_speed[usable] / frequency[1:-1][smoothed.argmax(axis=0)]
    return float(median(wavelength)) / _WAVELENGTH_PER_DEPTH
