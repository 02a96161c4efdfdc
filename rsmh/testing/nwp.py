"""Simulated columns of a weather model."""

from dataclasses import replace

import numpy as np
import xarray as xr

from rsmh.data.soundings import make_soundings
from rsmh.errors import UsageError
from rsmh.testing import insitu
from rsmh.testing.simulation import Simulation

_LEVELS = np.r_[0, 10 + 6500 * np.linspace(0, 1, 45) ** 2.2]  # m; 25 of them in the lowest 1.7 km


def model_columns(day: Simulation, *, error: float = 0.0, step: float = 3600.0) -> xr.Dataset:
    """A column every `step` s, of a model whose layers are all too deep by the share `error`.

    An error of 0.5 is half too deep, and one of −0.5 half too shallow.
    """
    if not error > -1:
        raise UsageError("error must be above -1, which would leave no layer at all.")
    air, found = day._atmosphere, []
    depths = {name: getattr(air, name) * (1 + error) for name in ("height", "inversion_top", "residual_top")}
    air = replace(air, **depths)
    for second in np.arange(0, day._chance.duration + 1, step):
        column = insitu.release(air, day._chance, day._start, second, day._place)
        column = column.levels(
            np.isin(np.arange(column.height.size), np.searchsorted(column.height, _LEVELS))
        )
        found.append(replace(column, vendor_height=float(np.interp(second, air.time, air.height))))
    return make_soundings(found, instrument_kind="nwp", comment=day._attrs["comment"])
