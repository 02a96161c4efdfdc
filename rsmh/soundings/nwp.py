"""The mixing height of a weather model's column, after COST 710, 2.2.4."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from rsmh.data.physics import distance
from rsmh.data.soundings import Ascent, ascents, grounded
from rsmh.data.sun import solar_elevation
from rsmh.soundings.column import MAX_START
from rsmh.soundings.parcel import parcel_height
from rsmh.soundings.richardson import richardson_height

COARSE_START = 300.0
"""The highest first level of a column, in m, that is of any use: pressure levels are 25 hPa apart."""
NEARBY = 50_000.0
"""How far from the site, in m, an ascent or a column may be and still speak for it."""
NO_GROUND = "the file does not say where the ground is; give the site's altitude"


class ColumnHeight(NamedTuple):
    """The height in m above ground and how it was found, or NaN and the reason."""

    height: float
    regime: str
    method: str
    reason: str = ""


def local_columns(
    columns: xr.Dataset, latitude: float, longitude: float, altitude: float | None
) -> list[Ascent]:
    """The columns that stand for the site, without levels under its ground."""
    found = ascents(columns) if columns.sizes["time"] else []
    near = (one for one in found if not distance(one.latitude, one.longitude, latitude, longitude) > NEARBY)
    return [grounded(one, altitude) for one in near]


def column_height(
    column: Ascent, *, critical: float = 0.25, excess: float = 1.2, high_sun: float = 15.0
) -> ColumnHeight:
    """Bulk Richardson from the lowest level, as in HIRLAM; in unstable air the parcel's height, if lower.

    COST 710, 2.2.4. The parcel has the `excess` of Maryon and Best (1992). It needs no wind, and stops where
    a gale carries Ri through the cap. A column that starts well above the ground, as pressure levels do, is
    used only under a sun higher than `high_sun` degrees. Where the levels give no height, the model's own is
    taken.
    """
    sun = float(solar_elevation(np.array([column.time]), column.latitude, column.longitude)[0])
    found = _from_levels(column, sun, critical, excess, high_sun)
    if np.isnan(found.height) and column.vendor_height > 0:
        return ColumnHeight(float(column.vendor_height), found.regime, "vendor_height")
    return found


def _from_levels(column: Ascent, sun: float, critical: float, excess: float, high_sun: float) -> ColumnHeight:
    regime = "convective" if sun > high_sun else "stable" if sun < 0 else "transition"
    if column.height.size < 3:
        return ColumnHeight(np.nan, regime, "", "the column has fewer than three levels")
    if np.isnan(column.altitude):
        return ColumnHeight(np.nan, regime, "", NO_GROUND)
    found = []
    if column.height[0] <= MAX_START:
        rise = np.interp(column.height[0] + 50, column.height, column.theta_v) - column.theta_v[0]
        regime = "stable" if rise > 0.1 else "convective" if rise < 0 < sun else "transition"
        if not np.isnan(column.wind_speed[1:]).all():
            height, reason = richardson_height(column, critical=critical, depth=0, min_height=0)
            # Interpolating Ri across a deep first layer would make up a height.
            if height < column.height[1] > 2 * MAX_START:
                height, reason = np.nan, f"the top is under the first level, at {column.height[1]:.0f} m"
            found.append(ColumnHeight(height, regime, "bulk_richardson", reason))
    elif regime == "convective" and column.theta_v[1] - column.theta_v[0] > excess / 2:
        # The first level stands for the mixed layer, so it has to lie in it.
        return ColumnHeight(np.nan, regime, "", "the layer is too shallow for the levels")
    if regime == "convective":
        height, reason = parcel_height(column, excess=excess, max_start=COARSE_START)
        found.append(ColumnHeight(height, regime, "simple_parcel", reason))
    nothing = ColumnHeight(np.nan, regime, "", "a stable layer needs wind, and a level near the ground")
    return min(found, key=lambda one: np.nan_to_num(one.height, nan=np.inf), default=nothing)
