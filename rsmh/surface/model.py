"""From datasets or tables to a modelled series."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.data.arrays import Times, as_times
from rsmh.data.intervals import interval_centres, parse_step
from rsmh.data.physics import distance
from rsmh.data.records import kind_of
from rsmh.data.site import Site, coordinates, locate
from rsmh.data.soundings import join_soundings
from rsmh.data.surface import VARIABLES, join_surface, make_surface, quantity_of
from rsmh.errors import DataError, UsageError, suggestion
from rsmh.soundings.nwp import NEARBY, local_columns
from rsmh.soundings.surroundings import mast_levels
from rsmh.surface.forcing import Case, Measured
from rsmh.surface.grid import Grid, record_length
from rsmh.surface.quantities import QUANTITIES
from rsmh.surface.schemes import find_scheme
from rsmh.surface.sky import with_cloud_cover

Tell = Callable[[str], None]

_SAME_STATION, _FAR_STATION = 20e3, 200e3  # m
_APART = np.timedelta64(20, "D")  # a few records this far from all the others have a wrong date
_LONGEST_GAP = np.timedelta64(5 * 366, "D")  # beyond it the series would be buried in empty rows


def model_heights(
    *data: xr.Dataset | pd.DataFrame,
    site: Site | None = None,
    scheme: str = "recommended",
    constants: Mapping[str, Any] | None = None,
    measured: Measured | None = None,
    step: str | None = None,
) -> pd.DataFrame:
    """The table of `rsmh model`: any slab model, stable formula or preprocessor, run through time.

    `data` are datasets from `rsmh.read` or `rsmh.make_sounding`, or a DataFrame with UTC times (as its index
    or a column `time`) and columns of the standard surface file in SI units. `scheme`, `constants`,
    `measured` and `step` are the command's `--scheme`, `--set`, `--given` and `--step`; a quantity in
    `measured` may also be a Series on UTC times. What was assumed or left out is in `attrs["warnings"]`.

        model_heights(fluxes, site=site, scheme="carson", measured={"lapse_rate": 0.005})
    """
    if not isinstance(site, Site | None):
        raise UsageError("site must be a rsmh.Site, such as rsmh.Site(latitude=52, longitude=4.9).")
    said: list[str] = []
    chosen = find_scheme(scheme).configured(constants or {})
    datasets = [_from_table(one, said.append) if isinstance(one, pd.DataFrame) else one for one in data]
    heights = chosen.model(
        make_case(datasets, site or Site(), measured or {}, step, said.append, said.append)
    )
    table = heights.table()
    table.attrs["warnings"] = [*said, *heights.remarks]
    return table


def _from_table(table: pd.DataFrame, warn: Tell) -> xr.Dataset:
    stamps = table.get("time", table.index)
    try:
        if pd.api.types.is_numeric_dtype(stamps):
            raise TypeError
        time = pd.DatetimeIndex(pd.to_datetime(stamps, utc=True)).tz_localize(None).values
    except (TypeError, ValueError):
        raise DataError("the table needs times, as its index or in a column `time`.") from None
    variables = {}
    for name in table.columns.drop("time", errors="ignore"):
        if (kind := quantity_of(str(name))) not in VARIABLES:
            warn(f"column '{name}' is not used; {suggestion(str(name), VARIABLES)}")
            continue
        values = variables[name] = pd.to_numeric(table[name], errors="coerce").to_numpy(
            float, na_value=np.nan
        )
        units, least, most = QUANTITIES.get(kind, ("", -np.inf, np.inf))
        if ((values < least) | (values > most)).sum() > (~np.isnan(values)).sum() / 2:
            raise DataError(
                f"most values of {name} are outside {least:g} to {most:g} {units}. Check the unit."
            )
    if not variables:
        raise DataError(f"the table has none of the columns {', '.join(VARIABLES)}.")
    return make_surface(time, variables)


def make_case(
    datasets: Sequence[xr.Dataset],
    site: Site,
    measured: Measured,
    step: str | None,
    warn: Tell,
    damaged: Tell,
) -> Case:
    """The inputs of a run over the span of the surface data, by default at their own spacing."""
    surface, soundings, columns = (
        join(parts) if (parts := [one for one in datasets if kind_of(one) == kind]) else None
        for kind, join in (("surface", join_surface), ("sonde", join_soundings), ("nwp", join_soundings))
    )
    series = [values for values in measured.values() if isinstance(values, pd.Series) and len(values)]
    if surface is None and not series:
        raise DataError(
            "no surface data among the inputs. Give a file of fluxes, of routine weather or of a mast."
        )
    records = np.unique(as_times(series[0].index.values)) if surface is None else surface.time.values
    site = locate(site, [dataset.attrs for dataset in datasets])
    place = coordinates(site)
    if surface is not None:
        surface = with_cloud_cover(surface, datasets)
    if soundings is not None:
        if np.isnat(soundings.time.values).all():
            warn("the sounding has no time of release, so it is not used.")
        soundings = _nearest_station(soundings, *place, warn)
    if columns is not None and not local_columns(columns, *place, site.altitude):
        warn(f"the model's columns are over {NEARBY / 1000:.0f} km from the site, and are not used.")
    time = _times(
        _without_strays(records, damaged), step, reports=surface is not None and _is_routine(surface)
    )
    return Case.at(site, time, surface, soundings, columns, measured)


def _is_routine(surface: xr.Dataset) -> bool:
    fluxes = {"heat_flux", "friction_velocity", "obukhov_length"} & set(surface)
    return (
        not fluxes
        and len(mast_levels(surface, "temperature")) < 2
        and bool({"cloud_cover", "global_radiation"} & set(surface))
    )


def _without_strays(records: Times, damaged: Tell) -> Times:
    """The times without the few that lie far from all others."""
    groups = np.split(records, np.flatnonzero(np.diff(records) > _APART) + 1)
    few = min(3, max(group.size for group in groups) // 4)
    for group in groups:
        if group.size <= few:
            damaged(f"skipped: surface data of {str(group[0])[:10]}, far from all the rest ({group.size})")
    records = np.concatenate([group for group in groups if group.size > few])
    if (gaps := np.diff(records) > _LONGEST_GAP).any():
        before, after = records[gaps.argmax() :][:2].astype("datetime64[D]")
        raise DataError(
            f"the surface data jump from {before} to {after}. Check the dates, or run each part alone."
        )
    return records


def _nearest_station(soundings: xr.Dataset, latitude: float, longitude: float, warn: Tell) -> xr.Dataset:
    """The ascents of the nearest station, and those that do not say where they are from."""
    away = distance(soundings.latitude.values, soundings.longitude.values, latitude, longitude)
    if np.isnan(away).all():
        return soundings
    nearest = np.nanmin(away)
    if nearest > _FAR_STATION:
        warn(f"the soundings are from {nearest / 1000:.0f} km away, and may not stand for this site.")
    if (others := away > nearest + _SAME_STATION).any():
        warn(f"left out {others.sum()} of {others.size} ascents: they are not from the nearest station.")
    return soundings.isel(time=~others, level=np.repeat(~others, soundings.level_count.values))


def _times(records: Times, step: str | None, *, reports: bool) -> Times:
    """Averages keep their own intervals. Reports are instants, so their rows are the clock's intervals."""
    length = record_length(records, 600)
    if step is None and reports:
        usual = np.quantile(np.diff(records), 0.75) if records.size > 1 else np.timedelta64(1, "h")
        minutes = next((m for m in (10, 15, 20, 30) if usual <= np.timedelta64(m, "m")), 60)
        return interval_centres(records[0], records[-1], np.timedelta64(60 * minutes, "s"))
    if step is None:
        return Grid.covering(records[0], records[-1], float(np.clip(round(length), 600, 3600)), records).time
    reach = np.timedelta64(max(int(length / 2) - 1, 0), "s")
    return interval_centres(records[0] - reach, records[-1] + reach, parse_step(step))
