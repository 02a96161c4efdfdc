"""What a scheme can ask for, and so what a user can replace with a measurement."""

from typing import NamedTuple

import numpy as np

from rsmh.errors import UsageError, suggestion


class Quantity(NamedTuple):
    """Units as files spell them, and the range outside which a value must be a fault or a missing code."""

    units: str
    least: float
    most: float


QUANTITIES = {
    "heat_flux": Quantity("W m-2", -500, 1200),
    "latent_heat_flux": Quantity("W m-2", -500, 1500),
    "friction_velocity": Quantity("m s-1", 0, 5),
    "obukhov_length": Quantity("m", -np.inf, np.inf),
    "temperature": Quantity("K", 170, 340),
    "pressure": Quantity("Pa", 30_000, 112_000),
    "wind_speed": Quantity("m s-1", 0, 100),
    "cloud_cover": Quantity("1", 0, 1),
    "global_radiation": Quantity("W m-2", -50, 1600),
    "coriolis": Quantity("s-1", -1.5e-4, 1.5e-4),
    "lapse_rate": Quantity("K m-1", 0, 0.2),
    "buoyancy_frequency": Quantity("s-1", 0, 0.2),
    "geostrophic_wind": Quantity("m s-1", 0, 100),
    "cross_isobar_angle": Quantity("degree", 0, 90),
    "cooling_rate": Quantity("K s-1", -0.01, 0.01),
    "divergence": Quantity("s-1", -1e-4, 1e-4),
    "inversion_strength": Quantity("K", 0, 50),
    "temperature_excess": Quantity("K", 0, 50),
    "top_wind": Quantity("m s-1", 0, 100),
    "wind_excess": Quantity("m s-1", 0, 100),
    "top_acceleration": Quantity("m s-2", -0.01, 0.01),
    "mixing_height": Quantity("m", 1, 7000),
}


def quantity(name: str) -> Quantity:
    """The quantity of this name."""
    if name not in QUANTITIES:
        raise UsageError(f"unknown quantity '{name}'; {suggestion(name, QUANTITIES)}")
    return QUANTITIES[name]
