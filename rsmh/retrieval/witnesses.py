"""The sources that see no profile in time: soundings, models, and the weather at the ground."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask, Times, as_times, nearest, seconds
from rsmh.data.evidence import Z90
from rsmh.data.physics import distance
from rsmh.data.records import warn
from rsmh.data.result import COLUMNS, Flag, Rows, blank_rows, flag_text
from rsmh.data.site import Site, coordinates
from rsmh.data.surface import join_surface, make_surface
from rsmh.soundings.nwp import NEARBY, column_height, local_columns
from rsmh.soundings.recommended import assess
from rsmh.soundings.surroundings import mast_levels
from rsmh.surface.forcing import Case
from rsmh.surface.grid import record_length
from rsmh.surface.preparation import prepare
from rsmh.surface.routine import METHOD
from rsmh.surface.schemes import SCHEMES
from rsmh.surface.sky import with_cloud_cover

MODEL_SPREAD = 0.45  # of the logarithm of a modelled height: within a factor of two, nine times in ten
_FLUXES = ("heat_flux", "friction_velocity", "obukhov_length")
_SAME_SHOWER = 15_000.0  # m; rain or fog at a station further away says little about the instruments
_STEP = 600.0  # s
_HOUR = 3600.0


class Conditions(NamedTuple):
    """The upward heat flux in W/m², and u* and the wind near 10 m in m/s; NaN where they are unknown."""

    heat_flux: Array
    friction_velocity: Array
    wind_speed: Array


def complete_surface(surface: xr.Dataset, sensors: Iterable[xr.Dataset], site: Site) -> xr.Dataset:
    """The dataset with fluxes from routine weather where none were measured, and the lidars' cloud cover.

    The fluxes then lie ten minutes apart, between the other records. What was assumed for them is added to
    the attribute `warnings`. Rain and fog are dropped if the station is too far away to share them.
    """
    if not any(str(name).startswith(("wind_speed", "rain", "fog")) for name in surface):
        return surface
    complete, remarks = with_cloud_cover(surface, sensors), []
    north, east = (surface.attrs.get(name, np.nan) for name in ("latitude", "longitude"))
    if (away := float(distance(north, east, *coordinates(site)))) > _SAME_SHOWER and {"rain", "fog"} & set(
        surface
    ):
        complete = complete.drop_vars(["rain", "fog"], errors="ignore")
        remarks.append(f"the weather station is {away / 1000:.0f} km away, so its rain and fog are not used.")
    time = surface.time.values
    forcing = prepare(Case.at(site, time, complete), _STEP, False)
    if (forcing.flux_source == METHOD).any():
        known = ~np.isnan(forcing["heat_flux"]) | ~np.isnan(forcing["friction_velocity"])
        fluxes = make_surface(forcing.grid.time[known], {name: forcing[name][known] for name in _FLUXES})
        complete = join_surface([complete.drop_vars(_FLUXES, errors="ignore"), fluxes])
        remarks += forcing.remarks
    complete = complete.copy() if remarks else complete
    for remark in remarks:
        warn(complete, remark)
    return complete


def surface_conditions(time: Times, surface: xr.Dataset) -> Conditions:
    """The values of the nearest records at these times."""
    levels = mast_levels(surface, "wind_speed")
    wind = _nearest_values(time, surface, "wind_speed")
    if levels:
        mast = _nearest_values(time, surface, levels[min(levels, key=lambda z: abs(z - 10))])
        wind = np.where(np.isnan(mast), wind, mast)
    heat, velocity = (_nearest_values(time, surface, name) for name in _FLUXES[:2])
    return Conditions(heat, velocity, wind)


def _records(surface: xr.Dataset, name: str) -> tuple[Times, Array]:
    values = surface[name].values if name in surface else np.full(surface.sizes["time"], np.nan)
    return surface.time.values[~np.isnan(values)], values[~np.isnan(values)]


def _nearest_values(time: Times, surface: xr.Dataset, name: str) -> Array:
    records, values = _records(surface, name)
    if not values.size:
        return np.full(time.size, np.nan)
    index = nearest(seconds(records), seconds(time))
    close = np.abs(seconds(records)[index] - seconds(time)) <= max(record_length(records, _STEP), _STEP)
    return np.where(close, values[index], np.nan)


def reported_weather(time: Times, surface: xr.Dataset) -> tuple[Mask, Mask]:
    """Whether rain, and whether fog, is reported at these times.

    A report holds for ten minutes either side, but not past the middle to the next. Two within about an hour
    that agree also hold between them.
    """

    def reported(name: str) -> Mask:
        records, values = _records(surface, name)
        if not values.size:
            return np.zeros(time.size, dtype=bool)
        at, wanted, present = seconds(records), seconds(time), values > 0
        index = nearest(at, wanted)
        lasting = np.r_[False, present[:-1] & present[1:] & (np.diff(at) <= _HOUR + _STEP), False]
        return (present[index] & (np.abs(at[index] - wanted) <= _STEP)) | lasting[np.searchsorted(at, wanted)]

    return reported("rain"), reported("fog")


def sonde_rows(
    soundings: xr.Dataset, surface: xr.Dataset | None, sensors: Iterable[xr.Dataset], site: Site
) -> Rows:
    """A row for each ascent."""
    place = site.model_dump(include={"latitude", "longitude", "altitude"})
    found = assess(soundings, surface, sensors=tuple(sensors), **place)
    rows = blank_rows(len(found))
    for column in set(COLUMNS) - {"flags", "reason"}:
        rows[column][:] = [getattr(ascent, column.removesuffix("_m")) for ascent in found]
    away = distance(soundings.latitude.values, soundings.longitude.values, *coordinates(site))
    rows["flags"] = flag_text(np.where(away > NEARBY, Flag.DISTANT, 0))
    rows["reason"][rows["status"] == "undetermined"] = "no_layer"
    return rows


def model_rows(
    time: Times,
    surface: xr.Dataset,
    soundings: xr.Dataset | None,
    site: Site,
    columns: xr.Dataset | None = None,
) -> Rows:
    """The recommended scheme. A weather model's `columns` stand in on mornings without a sounding."""
    model = SCHEMES["recommended"].model(Case.at(site, time, surface, soundings, columns))
    return _modelled(model.height, model.regime, model.method)


def nwp_rows(time: Times, columns: xr.Dataset, site: Site) -> Rows:
    """The heights of a weather model's columns.

    They are interpolated between columns of one regime up to three hours apart. Otherwise a column holds for
    half an hour either side, since nothing says when between the two the layer collapsed.
    """
    local = local_columns(columns, *coordinates(site), site.altitude)
    if not local:
        rows = blank_rows(time.size)
        rows["flags"] = flag_text(np.full(time.size, int(Flag.DISTANT)))
        return rows
    height, regime, method, _ = map(np.array, zip(*map(column_height, local), strict=True))
    at, wanted = seconds(as_times([column.time for column in local])), seconds(time)
    index = nearest(at, wanted)
    smooth = (regime[:-1] == regime[1:]) & (np.diff(at) <= 3 * _HOUR) & ~np.isnan(np.diff(height))
    held = np.where(np.abs(at[index] - wanted) <= _HOUR / 2, height[index], np.nan)
    between = np.r_[False, smooth, False][np.searchsorted(at, wanted)]
    return _modelled(np.where(between, np.interp(wanted, at, height), held), regime[index], method[index])


def _modelled(height: Array, regime: np.ndarray, method: np.ndarray) -> Rows:
    """A model has no range to be within, so its rows are `undetermined` and its height stands apart."""
    known = ~np.isnan(height)
    rows = blank_rows(height.size)
    rows["status"][known], rows["reason"][known] = "undetermined", "model"
    rows["regime"][known], rows["method"][known] = regime[known], method[known]
    rows["flags"] = flag_text(np.where(known, Flag.MODEL, 0))
    rows["model_height_m"] = height
    rows["lower_m"], rows["upper_m"] = (height * np.exp(side * Z90 * MODEL_SPREAD) for side in (-1, 1))
    return rows
