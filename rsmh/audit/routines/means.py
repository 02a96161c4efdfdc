"""An instrument's profiles, plainly averaged over the intervals of a result."""

from functools import cached_property

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND, Array, Times, decibels, positive, seconds, spacing
from rsmh.data.records import kind_of
from rsmh.data.sun import solar_elevation

_EDDIES = 1800.0  # s
_WEAK = -20.0  # dB of signal to noise, under which a Doppler lidar's velocity is mostly noise


class Means:
    """Averages on (interval, height), with no screening. An interval without a record's centre is NaN."""

    def __init__(
        self, profiles: xr.Dataset, centres: Times, step: np.timedelta64, place: tuple[float, float]
    ) -> None:
        self.profiles = profiles.isel(height=profiles.height.values > 0)
        self.kind = kind_of(profiles)
        self.height: Array = self.profiles.height.values
        self.centres, self.step, self._place = centres, step, place
        self.second = seconds(profiles.time.values)
        self.spacing = spacing(self.second, np.inf)
        """Seconds from one record to the next."""

    def windows(self, length: float = 0.0) -> list[slice]:
        """The records of each interval, or of so many seconds around its centre."""
        return windows_around(self.centres, self.second, max(length, self.step / SECOND))

    @cached_property
    def recorded(self) -> np.ndarray:
        """Which intervals hold a record."""
        return np.array([window.stop > window.start for window in self.windows()], dtype=bool)

    def average(self, values: Array, length: float = 0.0) -> Array:
        """The mean of values on (record, ...) in each window."""
        means = np.full((self.centres.size, *values.shape[1:]), np.nan)
        known = ~np.isnan(values)
        filled = np.where(known, values, 0)
        for row, window in enumerate(self.windows(length)):
            if self.recorded[row]:
                count = known[window].sum(axis=0)
                means[row] = filled[window].sum(axis=0, dtype=float) / np.where(count, count, np.nan)
        return means

    def of(self, name: str, length: float = 0.0) -> Array:
        """The mean of a variable."""
        return self.average(self.profiles[name].values, length)

    @cached_property
    def signal(self) -> Array:
        """The range-corrected signal: in dB for a sodar or a profiler, and linear for a lidar."""
        if self.kind == "lidar":
            return self.of("backscatter")
        if self.kind == "sodar":
            return decibels(self.average(self._echo_power))
        if "cn2" in self.profiles:
            return self.average(decibels(self.profiles.cn2.values))
        snr = self.of("snr")
        if np.isnan(snr).all():
            return snr
        # Without this, the range-corrected noise in the last gates would win every search for a maximum.
        return np.where(snr > np.nanquantile(snr, 0.05) + 3, snr, np.nan) + 20 * np.log10(self.height)

    @cached_property
    def variation(self) -> Array:
        """σS/S of a sodar's echo, over the interval or as much longer as five records take."""
        length = min(5 * self.spacing, 3 * 3600)
        first, second = (self.average(self._echo_power**power, length) for power in (1, 2))
        return np.sqrt((second / first**2 - 1).clip(0))

    @cached_property
    def sigma_w(self) -> Array:
        """A Doppler lidar's σw over half an hour, in which a few eddies pass. Weak returns are left out."""
        if "sigma_w" in self.profiles:
            return np.sqrt(self.average(self._strong(self.profiles.sigma_w.values) ** 2, _EDDIES))
        w = self._strong(self.profiles.w.values)
        return np.sqrt((self.average(w**2, _EDDIES) - self.average(w, _EDDIES) ** 2).clip(0))

    def _strong(self, values: Array) -> Array:
        return (
            np.where(self.profiles.snr.values > _WEAK, values, np.nan) if "snr" in self.profiles else values
        )

    @cached_property
    def sun(self) -> Array:
        """The sun's elevation in degrees."""
        return solar_elevation(self.centres, *self._place)

    @cached_property
    def _echo_power(self) -> Array:
        return 10 ** (self.profiles.echo.values.astype(float).clip(-1000, 1000) / 10)


def windows_around(centres: Times, second: Array, length: float) -> list[slice]:
    """Which of the ascending times lie in the `length` seconds around each centre."""
    start, end = (np.searchsorted(second, seconds(centres) + side * length / 2) for side in (-1, 1))
    return [slice(*ends) for ends in zip(start.tolist(), end.tolist(), strict=True)]


def typical(values: Array, windows: list[slice]) -> Array:
    """The lower median of the positive values in each window of the first axis."""
    values = positive(values)
    found = np.full((len(windows), *values.shape[1:]), np.nan)
    for row, window in enumerate(windows):
        if window.stop > window.start:
            ordered = np.sort(values[window], axis=0)
            middle = ((~np.isnan(ordered)).sum(axis=0, keepdims=True) - 1).clip(0) // 2
            found[row] = np.take_along_axis(ordered, middle, axis=0)[0]
    return found
