"""One day of an audit: retrieve, run the routines, and keep a few numbers for each interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.archive.catalog import DAY, moment
from rsmh.archive.day import retrieve_day
from rsmh.archive.planning import DayTask
from rsmh.archive.shelf import Shelf
from rsmh.audit.campaign import (
    COMBINED,
    FIXED_ECHOES,
    RSMH,
    WITHOUT_SOUNDINGS,
    Backdrop,
    fixed_echoes,
    make_backdrop,
)
from rsmh.audit.request import AUDITED_KINDS
from rsmh.audit.routines.means import Means, typical, windows_around
from rsmh.audit.routines.registry import ROUTINES
from rsmh.data.arrays import decibels, seconds
from rsmh.data.records import REMOTE_SENSORS, kind_of
from rsmh.data.result import COLUMNS, select_result
from rsmh.data.site import coordinates
from rsmh.data.sources import clashes, group_sources
from rsmh.retrieval.pipeline import retrieve
from rsmh.retrieval.rhythm import rhythms

VENDOR, LAYER, ROUTINE = "vendor", "layer ", "routine "
"""The column of the vendor's heights, and how those of its layers and of the routines begin."""


class AuditedDay(NamedTuple):
    """What is left of a day once its profiles are let go."""

    rows: dict[str, pd.DataFrame]
    """As in a `Campaign`; a sensor's also have `recorded` and the candidates' heights."""
    soundings: pd.DataFrame
    backdrops: dict[str, Backdrop]
    obstacles: dict[tuple[str, str], str]
    """Why a routine could not run, by sensor and routine."""
    problems: list[str]
    serial_numbers: set[tuple[str, str]]
    """By sensor, as far as its files state them."""
    warnings: list[str]
    rhythms: dict[str, list[float]]
    """The signs of the sun in the data, which show a wrong clock or longitude."""


def audit_day(task: DayTask, *, shelf: Shelf, routines: Sequence[str], blind: bool) -> AuditedDay | None:
    """The day's numbers; None if it has no data. With `blind`, also the combined height without soundings."""
    found = retrieve_day(task, shelf)
    datasets, site, step = found.datasets, found.site, np.timedelta64(task.job.step, "s")
    if found.result is None:
        return None
    result = select_result(found.result, moment(task.day * DAY), moment((task.day + 1) * DAY))
    if not result.time.size:
        return None
    time = pd.DatetimeIndex(result.time.values)

    # An edit also moves the rows around it, so leaving out the flagged ones would not undo its help.
    unaided = retrieve(*datasets, site=site, step=step) if task.edits else result
    combined = _rows(result, COMBINED).assign(**_own(RSMH, unaided, COMBINED, time))
    if blind and (others := [dataset for dataset in datasets if kind_of(dataset) != "sonde"]):
        without = retrieve(*others, site=site, step=step) if len(others) < len(datasets) else unaided
        combined = combined.assign(**_own(WITHOUT_SOUNDINGS, without, COMBINED, time))

    sonde = {column: result[f"sonde_{column}"].values for column in COLUMNS}
    soundings = pd.DataFrame(sonde, pd.DatetimeIndex(result.sonde_time.values))
    serials = {
        (data.attrs["instrument_name"], str(number))
        for data in datasets
        if (number := data.attrs.get("serial_number") or data.attrs.get("instrument_id"))
    }
    problems = [said for _, said in found.problems]
    warnings = [*result.attrs.get("warnings", "").splitlines(), *(said for _, said in clashes(datasets))]
    day = AuditedDay(
        {COMBINED: combined}, soundings, {}, {}, problems, serials, warnings, rhythms(datasets, task.day)
    )
    for name, data in group_sources(datasets).items():
        if kind_of(data) not in AUDITED_KINDS or name not in result.source.values:
            continue
        windows = windows_around(result.time.values, seconds(data.time.values), task.job.step)
        rows = _rows(result, name).assign(**_own(RSMH, unaided, name, time), **_stated(data, windows))
        day.rows[name] = rows
        if kind_of(data) not in REMOTE_SENSORS:
            continue
        means = Means(data, result.time.values, step, coordinates(site))
        if not means.height.size:
            continue
        day.rows[name] = rows = rows.assign(**_observed(means))
        for routine in (ROUTINES[n] for n in routines if ROUTINES[n].kind == means.kind):
            if obstacle := routine.obstacle(means):
                day.obstacles[name, routine.name] = obstacle
            else:
                rows[ROUTINE + routine.name] = routine.heights(means)
        if means.recorded.any():
            day.backdrops[name] = make_backdrop(means.centres, means.height, _decibels(means), means.spacing)
    return day


def _own(name: str, result: xr.Dataset, source: str, time: pd.DatetimeIndex) -> dict[str, pd.Series]:
    """The columns of one of rsmh's own candidates."""
    rows = result.sel(source=source)
    height = rows.model_height_m if rows.source_kind == "nwp" else rows.height_m
    columns = {name: height, f"{name} recorded": (rows.status != "no_data") * 1.0}
    return {column: values.to_series().reindex(time) for column, values in columns.items()}


def _rows(result: xr.Dataset, source: str) -> pd.DataFrame:
    own = result.sel(source=source)
    columns = {column: own[column].values for column in (*COLUMNS, "residual_top_m")}
    return pd.DataFrame(columns, pd.DatetimeIndex(result.time.values))


def _decibels(means: Means) -> np.ndarray:
    return decibels(means.signal) if means.kind == "lidar" else means.signal


def _stated(data: xr.Dataset, windows: list[slice]) -> dict[str, np.ndarray]:
    """Which intervals hold a record, and the heights that the files themselves give."""
    recorded = np.array([window.stop > window.start for window in windows]) * 1.0
    columns = {"recorded": recorded}
    if "cloud_base" in data:
        columns |= {"cloud_base_m": typical(data.cloud_base.values, windows), "sees_cloud": recorded}
    if "vendor_layers" in data and data.sizes["layer"]:
        layers = typical(data.vendor_layers.values, windows).T
        columns |= {VENDOR: layers[0], **{f"{LAYER}{number}": layer for number, layer in enumerate(layers)}}
    if "vendor_height" in data:
        columns[VENDOR] = typical(data.vendor_height.values, windows)
    return columns


def _observed(means: Means) -> dict[str, np.ndarray | float]:
    """What the audit needs from the profiles themselves."""
    height = means.height
    hours = means.recorded.sum() * max(means.step / np.timedelta64(1, "s"), min(means.spacing, 3600)) / 3600
    return {
        "last_gate_m": height[-1],
        "gate_m": float(np.median(np.diff(height))) if height.size > 1 else np.nan,
        **dict(zip(FIXED_ECHOES, fixed_echoes(_decibels(means), height, hours), strict=True)),
    }
