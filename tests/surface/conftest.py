import numpy as np
import pytest

from rsmh.data import physics
from rsmh.data.soundings import Ascent, make_soundings
from rsmh.data.surface import make_surface
from rsmh.surface.forcing import Case
from rsmh.surface.schemes import find_scheme


class Day:
    """An equinox on the Greenwich meridian: an upward flux from 07:00 to 16:00, and sunset after 18:00."""

    midnight = np.datetime64("2024-03-20T00:00", "ns")
    capacity = float(physics.air_density(290, 1e5)) * physics.HEAT_CAPACITY
    buoyancy = physics.GRAVITY / 290
    coriolis = physics.coriolis_parameter(45)

    def at(self, hours):
        return self.midnight + (np.asarray(hours) * 3600).round().astype("timedelta64[s]")

    def surface(self, *, start=0, end=24, flux=0.1, velocity=0.3, spells=(), **others):
        """Half-hour records; each spell is (from, to, w'θ')."""
        hours = np.arange(start, end, 0.5) + 0.25
        kinematic = np.where((hours % 24 > 7) & (hours % 24 < 16), flux, -0.02)
        for first, last, value in spells:
            kinematic[(hours > first) & (hours < last)] = value
        variables = {"friction_velocity": velocity, "temperature": 290, "pressure": 1e5, **others}
        variables = {
            name: np.full(hours.size, value) for name, value in variables.items() if value is not None
        }
        return make_surface(self.at(hours), {"heat_flux": kinematic * self.capacity, **variables})

    def ascent(self, hour, levels, theta, *, spacing=10, noise=0.0):
        height = np.arange(0, levels[-1] + 1.0, spacing)
        pressure = 1e5 * np.exp(-height / 8400)
        values = np.interp(height, levels, theta) + np.random.default_rng(1).normal(0, noise, height.size)
        temperature = values / physics.potential_temperature(1.0, pressure)
        speed, angle = np.interp(height, [0, 10, 300], [0, 3, 10]), np.interp(height, [0, 500], [0.5, 0])
        u, v = speed * np.cos(angle), speed * np.sin(angle)
        return Ascent(self.at(hour), height, pressure, temperature, height * np.nan, u, v)

    def linear(self, hour=7, lapse_rate=0.005, top=4000):
        return self.ascent(hour, [0, top], [290, 290 + lapse_rate * top])

    def capped(self, hour, height):
        """A mixed layer under a sharp inversion."""
        return self.ascent(hour, [0, 30, height, height + 60, 4000], [295.5, 295, 295, 299, 314])

    def run(self, scheme, hours, surface=None, ascents=(), *, latitude=45, measured=None, **constants):
        surface, soundings = (
            self.surface() if surface is None else surface,
            make_soundings(ascents) if ascents else None,
        )
        case = Case(self.at(hours), surface, soundings, latitude, 0, None, measured or {})
        return find_scheme(scheme).configured(constants).model(case)


@pytest.fixture
def day():
    return Day()
