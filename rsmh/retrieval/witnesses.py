"""The rows of the sources that give heights of their own: soundings and models."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Times, seconds
from rsmh.data.evidence import Z90
from rsmh.data.physics import distance
from rsmh.data.result import COLUMNS, Flag, Rows, blank_rows, flag_text
from rsmh.data.site import Site, coordinates
from rsmh.filters.smooth import record_length

_NEARBY = 50_000.0  # m; a sounding from further away is no evidence for this site
MODEL_SPREAD = 0.45  # of the logarithm of a modelled height: within a factor of two, nine times in ten


def sonde_rows(
    soundings: xr.Dataset, surface: xr.Dataset | None, sensors: Iterable[xr.Dataset], site: Site
) -> Rows:
    from rsmh.soundings.recommended import assess

    found = assess(
        soundings, surface, sensors=tuple(sensors), latitude=site.latitude, longitude=site.longitude
    )
    rows = blank_rows(len(found))
    for column in set(COLUMNS) - {"flags", "reason"}:
        rows[column][:] = [getattr(ascent, column.removesuffix("_m")) for ascent in found]
    away = distance(soundings.latitude.values, soundings.longitude.values, *coordinates(site))
    rows["flags"] = flag_text(np.where(away > _NEARBY, Flag.DISTANT, 0))
    rows["reason"][rows["status"] == "undetermined"] = "no_layer"
    return rows


def model_rows(time: Times, surface: xr.Dataset, soundings: xr.Dataset | None, site: Site) -> Rows:
    """A model has no range to be within, so its rows are `undetermined` and its height stands apart."""
    from rsmh.surface.schemes import model_heights

    latitude, longitude = coordinates(site)
    model = model_heights(
        time, surface, soundings, latitude=latitude, longitude=longitude, altitude=site.altitude
    )
    known = ~np.isnan(model.height)
    rows = blank_rows(time.size)
    rows["status"][known], rows["reason"][known] = "undetermined", "model"
    rows["regime"][known], rows["method"][known] = model.regime[known], model.method[known]
    rows["flags"] = flag_text(np.where(known, Flag.MODEL, 0))
    rows["model_height_m"] = model.height
    rows["lower_m"], rows["upper_m"] = (model.height * np.exp(side * Z90 * MODEL_SPREAD) for side in (-1, 1))
    return rows


def heat_flux(time: Times, surface: xr.Dataset) -> Array | None:
    """The measured flux in each interval; NaN in its gaps."""
    if "heat_flux" not in surface:
        return None
    measured, wanted = seconds(surface.time.values), seconds(time)
    nearest = np.rint(np.interp(wanted, measured, np.arange(measured.size))).astype(int)
    close = np.abs(measured[nearest] - wanted) <= max(record_length(surface), 600)
    return np.where(close, surface.heat_flux.values[nearest], np.nan)
