"""Whether the data's daily cycle fits the sun, as it does not if the clock or the longitude is wrong.

The retrieval leans on the sun, so its heights cannot tell. The signs used here need no retrieval: daylight
in a lidar's noise, the stirring that a sodar or a profiler sees, and the heat flux.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, seconds
from rsmh.data.records import kind_of
from rsmh.data.sun import solar_elevation

_LEAST_HOURS = 18  # of the 24; with fewer, a trend passes for a cycle
_LEAST_SHIFT = 4  # hours; weather moves the cycle by less
_FITS, _FITS_NOT = 0.75, 0.3  # correlations with the sun's height, set on real ceilometer days


def _daylight(lidar: xr.Dataset) -> Array | None:
    """The noise in the upper gates. A Doppler lidar is blind to daylight."""
    if "w" in lidar or "sigma_w" in lidar or lidar.height.values[-1] < 2000:
        return _stirring(lidar)
    upper = lidar["backscatter"].values[:, -max(lidar.sizes["height"] // 4, 3) :]
    return np.log(np.nanmedian(np.abs(np.diff(upper, 2, axis=1)), axis=1))


def _stirring(profiles: xr.Dataset) -> Array | None:
    """The spread of the vertical velocity in the lowest 600 m."""
    if not (names := [name for name in ("sigma_w", "spectral_width") if name in profiles]):
        return None
    gates = max(np.searchsorted(profiles.height.values, 600), 3)
    return np.log(np.nanmedian(profiles[names[0]].values[:, :gates], axis=1))


def _heating(surface: xr.Dataset) -> Array | None:
    return surface["heat_flux"].values if "heat_flux" in surface else None


class _Sign(NamedTuple):
    of: Callable[[xr.Dataset], Array | None]
    least_swing: float
    lag: int
    """Hours by which it follows the sun."""
    least_days: int = 1


_SIGNS = {
    "lidar": _Sign(_daylight, 0.2, 0),
    "sodar": _Sign(_stirring, 0.4, 1),
    "profiler": _Sign(_stirring, 0.4, 1, least_days=5),  # a night of rain widens the spectra as much
    "surface": _Sign(_heating, 40.0, 0),
}


def rhythms(datasets: Sequence[xr.Dataset], day: int) -> dict[str, list[float]]:
    """By source, a sign of the sun in each hour of a day since 1970; NaN where there is none.

    The datasets have their source's name. The key is "kind name".
    """
    found: dict[str, list[tuple[Array, Array]]] = {}
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        for dataset in datasets:
            hour = seconds(dataset.variables["time"].values) // 3600 - 24 * day
            own, kind = (hour >= 0) & (hour < 24), kind_of(dataset)
            if own.any() and kind in _SIGNS and (values := _SIGNS[kind].of(dataset)) is not None:
                own &= np.isfinite(values)
                found.setdefault(f"{kind} {dataset.attrs['instrument_name']}", []).append(
                    (hour[own], values[own])
                )
        joined = {key: np.concatenate(parts, axis=1) for key, parts in found.items()}
        return {
            key: [round(float(np.median(values[hour == h])), 3) for h in range(24)]
            for key, (hour, values) in joined.items()
        }


def misfits(
    days: Mapping[int, Mapping[str, Sequence[float]]], latitude: float, longitude: float
) -> list[str]:
    """A warning for each source whose `rhythms` are clearly the sun's, but at another time."""
    said = []
    for key in sorted({key for found in days.values() for key in found}):
        kind, _, name = key.partition(" ")
        own = sorted(day for day in days if key in days[day])
        with warnings.catch_warnings(action="ignore"):
            cycle = np.nanmedian([days[day][key] for day in own], axis=0)
        hours = np.datetime64(own[len(own) // 2], "D") + np.arange(30, 1440, 60).astype("timedelta64[m]")
        sun = np.maximum(np.sin(np.radians(solar_elevation(hours, latitude, longitude))), 0)
        if len(own) >= _SIGNS[kind].least_days and (shift := _shift(cycle, sun, _SIGNS[kind])):
            said.append(
                f"the daily cycle of {name} comes about {abs(shift)} h {'after' if shift > 0 else 'before'} "
                f"that of the sun at {longitude:g} E, so day and night are mistaken. If its files are in "
                "local time, give --utc-offset. Check also the longitude: west is negative."
            )
    return said


def _shift(cycle: Array, sun: Array, sign: _Sign) -> int:
    """The hours by which the cycle is late; 0 unless that is beyond doubt."""
    known = np.isfinite(cycle)
    if known.sum() < _LEAST_HOURS or np.ptp(cycle[known]) < sign.least_swing or np.ptp(sun) < 0.1:
        return 0
    shifts = np.arange(-11, 13)
    with np.errstate(all="ignore"):
        fit = np.nan_to_num(
            [np.corrcoef(cycle[known], np.roll(sun, s + sign.lag)[known])[0, 1] for s in shifts]
        )
    best = int(shifts[fit.argmax()])
    return best if abs(best) >= _LEAST_SHIFT and fit.max() > _FITS and fit[shifts == 0][0] < _FITS_NOT else 0
