"""Random numbers by name, so that switching one effect on leaves all others as they were."""

import zlib
from dataclasses import dataclass

import numpy as np

from rsmh.data.arrays import Array, regrid

_CEILING = 16_000.0  # m
_LEAD = 3 * 86400.0  # s before the first midnight that a series covers, for the spin-up


@dataclass(frozen=True)
class Chance:
    """The random part of one simulation. Times are seconds from its first midnight."""

    seed: int
    duration: float

    def stream(self, name: str) -> np.random.Generator:
        """A generator that always starts alike for this name."""
        return np.random.default_rng([self.seed, zlib.crc32(name.encode())])

    def between(self, name: str, low: float, high: float) -> float:
        """One number that holds for the whole simulation."""
        return float(self.stream(name).uniform(low, high))

    def normal(self, name: str, shape: tuple[int, ...]) -> Array:
        """White noise of unit variance."""
        return self.stream(name).standard_normal(shape, dtype=np.float32)

    def series(self, name: str, time: Array, period: float) -> Array:
        """Noise of about unit variance that forgets itself within `period`, the same at any sampling."""
        knots = np.arange(-_LEAD, self.duration + 2 * period, period)
        return 1.22 * np.interp(time, knots, self.normal(name, knots.shape))

    def patches(self, name: str, time: Array, height: Array, period: float, depth: float) -> Array:
        """Noise of about unit variance on (time, height), in patches of this duration and depth."""
        knots = np.arange(0, self.duration + 2 * period, period)
        levels = np.arange(0, min(height[-1], _CEILING) + 2 * depth, depth)
        columns = regrid(self.normal(name, (levels.size, knots.size)).T, levels, height.clip(max=levels[-1]))
        return 1.5 * regrid(columns.T, knots, time).T

    def episode(self, name: str, time: Array, hours: float) -> Array:
        """1 during one spell of about this length on each day, otherwise 0."""
        days = int(self.duration // 86400) + 1
        start, length = (
            self.stream(name).uniform((0.5, 0.7 * hours), (23 - 1.3 * hours, 1.3 * hours), (days, 2)).T
        )
        day, hour = (time // 86400).astype(int), time % 86400 / 3600
        return ((hour >= start[day]) & (hour < start[day] + length[day])).astype(float)
