"""One day of an audit: retrieve, run the routines, and keep a few numbers for each interval."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.archive.catalog import DAY, moment
from rsmh.archive.day import retrieve_day
from rsmh.archive.planning import DayTask
from rsmh.archive.shelf import Shelf
from rsmh.audit.campaign import COMBINED, FIXED_ECHOES, Backdrop, fixed_echoes, make_backdrop
from rsmh.audit.routines.means import Means
from rsmh.audit.routines.registry import ROUTINES
from rsmh.data.records import REMOTE_SENSORS
from rsmh.data.result import COLUMNS, select_result
from rsmh.data.site import coordinates
from rsmh.data.sources import group_sources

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


def audit_day(task: DayTask, *, shelf: Shelf, routines: tuple[str, ...]) -> AuditedDay | None:
    """The day's numbers; None if it has no data."""
    result, datasets, problems, site, task, _ = retrieve_day(task, shelf)
    if result is None:
        return None
    result = select_result(result, moment(task.day * DAY), moment((task.day + 1) * DAY))
    if not result.time.size:
        return None

    sonde = {column: result[f"sonde_{column}"].values for column in COLUMNS}
    soundings = pd.DataFrame(sonde, pd.DatetimeIndex(result.sonde_time.values))
    day = AuditedDay({COMBINED: _rows(result, COMBINED)}, soundings, {}, {}, [said for _, said in problems])
    for name, profiles in group_sources(datasets).items():
        if profiles.instrument_kind not in REMOTE_SENSORS or name not in result.source.values:
            continue
        means = Means(profiles, result.time.values, np.timedelta64(task.job.step, "s"), coordinates(site))
        if not means.height.size:
            continue
        rows = _rows(result, name).assign(**_observed(means))
        for routine in (ROUTINES[n] for n in routines if ROUTINES[n].kind == means.kind):
            if obstacle := routine.obstacle(means):
                day.obstacles[name, routine.name] = obstacle
            else:
                rows[ROUTINE + routine.name] = routine.heights(means)
        day.rows[name] = rows
        if means.recorded.any():
            day.backdrops[name] = make_backdrop(means.centres, means.height, _decibels(means), means.spacing)
    return day


def _rows(result: xr.Dataset, source: str) -> pd.DataFrame:
    own = result.sel(source=source)
    columns = {column: own[column].values for column in (*COLUMNS, "residual_top_m")}
    return pd.DataFrame(columns, pd.DatetimeIndex(result.time.values))


def _decibels(means: Means) -> np.ndarray:
    if means.kind != "lidar":
        return means.signal
    return 10 * np.log10(np.where(means.signal > 0, means.signal, np.nan))


def _observed(means: Means) -> dict[str, np.ndarray | float]:
    """What the audit needs from the profiles themselves."""
    profiles, height = means.profiles, means.height
    hours = means.recorded.sum() * max(means.step / np.timedelta64(1, "s"), min(means.spacing, 3600)) / 3600
    columns: dict[str, np.ndarray | float] = {
        "recorded": means.recorded * 1.0,
        "last_gate_m": height[-1],
        "gate_m": float(np.median(np.diff(height))) if height.size > 1 else np.nan,
        **dict(zip(FIXED_ECHOES, fixed_echoes(_decibels(means), height, hours), strict=True)),
    }
    if "cloud_base" in profiles:
        columns |= {"cloud_base_m": means.typical("cloud_base"), "sees_cloud": means.recorded * 1.0}
    if "vendor_layers" in profiles and profiles.sizes["layer"]:
        layers = means.typical("vendor_layers").T
        columns |= {VENDOR: layers[0], **{f"{LAYER}{number}": layer for number, layer in enumerate(layers)}}
    if "vendor_height" in profiles:
        columns[VENDOR] = means.typical("vendor_height")
    return columns
