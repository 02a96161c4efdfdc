"""The surface layer, and mixing heights modelled from it.

    layer = rsmh.surface.routine_fluxes(wind_speed, temperature, cloud_cover, sun_elevation)
    f = rsmh.surface.coriolis_parameter(52)
    rsmh.surface.nieuwstadt(layer.friction_velocity, layer.obukhov_length, f)

The fluxes and the formulas take and give plain arrays in SI units; a formula is NaN unless the air is stable.
`model_heights` runs any scheme of `rsmh model --list` on a table, the slab models among them.
"""

from rsmh.data.physics import coriolis_parameter
from rsmh.data.sun import solar_elevation
from rsmh.surface.formulas import multi_limit, nieuwstadt, venkatram, zilitinkevich
from rsmh.surface.model import model_heights
from rsmh.surface.routine import routine_fluxes
from rsmh.surface.similarity import two_level_fluxes

__all__ = [
    "coriolis_parameter",
    "model_heights",
    "multi_limit",
    "nieuwstadt",
    "routine_fluxes",
    "solar_elevation",
    "two_level_fluxes",
    "venkatram",
    "zilitinkevich",
]
