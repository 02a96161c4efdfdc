"""A day as plain data for the page. Times are milliseconds since 1970, and what is missing is None."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rsmh.archive.catalog import DAY, date_of, moment
from rsmh.data.arrays import Array, Times, seconds
from rsmh.data.records import PROFILE_KINDS
from rsmh.data.result import COLUMNS, EXTRAS, select_result
from rsmh.data.sources import select
from rsmh.data.sun import solar_elevation
from rsmh.outputs.quicklook_image import colour_limits, picture
from rsmh.review.calendar import concern
from rsmh.review.campaign import Day
from rsmh.review.editor import cells_of

_BEYOND = 3 * 3600  # seconds shown on either side: far from Greenwich, the afternoon runs over midnight UTC
_CLOUDS = 1500  # more cloud bases than a panel has pixels would only slow it down


def day_view(day: Day, profiles: dict[str, xr.Dataset]) -> dict[str, Any]:
    """Each source's rows, the soundings and the edits."""
    task, midnight = day.task, day.task.day * DAY
    view = {
        "date": date_of(task.day),
        "edits": list(map(cells_of, task.edits)),
        "problems": day.problems,
        "sources": [],
    }
    if day.result is None:
        return view
    result = select_result(day.result, moment(midnight - _BEYOND), moment(midnight + DAY + _BEYOND))
    if not (time := result.time.values).size:
        return view
    sources = []
    for index, (name, kind) in enumerate(zip(result.source.values, result.source_kind.values, strict=True)):
        rows = {column: result[column].values[index] for column in (*COLUMNS, *EXTRAS)}
        words = zip(rows["status"], rows["flags"], rows["reason"], strict=True)
        rows["concern"] = np.array([concern({"status": s, "flags": f, "reason": r}) for s, f, r in words])
        sources.append(
            {
                "name": name,
                "kind": kind,
                "model": str(profiles[name].attrs.get("instrument_model", "")) if name in profiles else "",
                "has_panel": kind in (*PROFILE_KINDS, "combined"),
                "has_signal": name in profiles,
                "last_gate": float(profiles[name].height.values[-1]) if name in profiles else None,
                "rows": {column: _plain(values) for column, values in rows.items()},
            }
        )
    sonde = {column: _plain(result[f"sonde_{column}"].values) for column in COLUMNS}
    return view | {
        "step": task.job.step * 1000,
        "time": _milliseconds(time),
        "night": (solar_elevation(time, result.attrs["latitude"], result.attrs["longitude"]) < 0).tolist(),
        "sources": sources,
        "sonde": {"time": _milliseconds(result.sonde_time.values), **sonde},
    }


def signal_view(
    profiles: xr.Dataset, start: float, end: float, top: float, step: float, reach: float
) -> dict[str, Any]:
    """The signal on an even grid from the ground to `top`, with colour limits for the part up to `reach`."""
    start, end = start / 1000, end / 1000
    profiles = select(profiles, moment(int(start) - _BEYOND), moment(int(end) + _BEYOND))
    if not profiles.sizes["time"]:
        return {"values": [], "label": "", "limits": [0, 1], "cloud_time": [], "cloud_base": []}
    image = picture(profiles, start, end, top, step)
    below = np.linspace(0, top, image.values.shape[0])[:, None] <= reach
    low, high = colour_limits(image, np.broadcast_to(below, image.values.shape))
    base = profiles.cloud_base.values if "cloud_base" in profiles else np.full(profiles.sizes["time"], np.nan)
    time = seconds(profiles.time.values)
    clouds = np.flatnonzero((base <= top) & (time >= start) & (time <= end))
    clouds = clouds[:: clouds.size // _CLOUDS + 1]
    values = np.clip(image.values.astype(float), low - 2 * (high - low), high + 2 * (high - low))
    return {
        "values": _plain(values),
        "label": image.label,
        "limits": [low, high],
        "cloud_time": _milliseconds(profiles.time.values[clouds]),
        "cloud_base": _plain(base[clouds].astype(float)),
    }


def _milliseconds(time: Times) -> list[int]:
    return time.astype("datetime64[ms]").astype(np.int64).tolist()


def _plain(values: Array | NDArray[Any]) -> list[Any]:
    if values.dtype.kind != "f":
        return values.tolist()
    plain = values.round(3).astype(object)
    plain[~np.isfinite(values)] = None
    return plain.tolist()
