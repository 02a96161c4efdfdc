"""Many days' results as one."""

import json
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.edits import edits_from_json, edits_to_json
from rsmh.data.labels import labelled_result
from rsmh.data.records import PROFILE_KINDS
from rsmh.data.result import COLUMNS, EXTRAS, FORMAT_VERSION, blank_rows

_KINDS = (*PROFILE_KINDS, "model", "nwp", "combined")
_SAME_PLACE = {"latitude": 0.05, "longitude": 0.05, "altitude": 50}  # sondes state it anew at each release


def join_results(days: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join results that follow each other in time. A source that a day lacks has `no_data` rows there."""
    held = [
        list(zip(day.variables["source"].values, day.variables["source_kind"].values, strict=True))
        for day in days
    ]
    sources = sorted(
        dict.fromkeys(source for day in held for source in day),
        key=lambda source: _KINDS.index(source[1]) if source[1] in _KINDS else 0,
    )
    ends = np.cumsum([day.sizes["time"] for day in days])
    columns = {name: np.tile(blank, (len(sources), ends[-1])) for name, blank in blank_rows(1).items()}
    for day, own, end in zip(days, held, ends, strict=True):
        rows, times = [sources.index(source) for source in own], slice(end - day.sizes["time"], end)
        for name in (*COLUMNS, *EXTRAS):
            columns[name][rows, times] = day.variables[name].values

    def end_to_end(name: str) -> tuple[Any, ...]:
        return days[0].variables[name].dims, np.concatenate([day.variables[name].values for day in days])

    variables: dict[str, Any] = {name: (("source", "time"), values) for name, values in columns.items()}
    variables |= {name: end_to_end(name) for name in (*(f"sonde_{name}" for name in COLUMNS), "time_bounds")}
    names = [name for name, _ in sources]
    labels = [name if names.count(name) == 1 else f"{name}_{kind}" for name, kind in sources]
    coords = {
        "source": np.array(labels, dtype=object),
        "source_kind": ("source", np.array([kind for _, kind in sources], dtype=object)),
        "time": end_to_end("time"),
        "sonde_time": end_to_end("sonde_time"),
    }
    return labelled_result(variables, coords, _attrs(days))


def _attrs(days: Sequence[xr.Dataset]) -> dict[str, Any]:
    """What holds for all days; and all edits, versions and settings."""
    attrs = {}
    for name, value in days[-1].attrs.items():
        values: list[Any] = [day.attrs.get(name) for day in days]
        if name in _SAME_PLACE:
            if np.ptp([v for v in values if v is not None]) <= _SAME_PLACE[name]:
                attrs[name] = value
        elif all(np.array_equal(other, value) for other in values):
            attrs[name] = value
    if not {"latitude", "longitude"} <= set(attrs):
        attrs = {name: value for name, value in attrs.items() if name not in _SAME_PLACE}
    attrs["format_version"] = FORMAT_VERSION
    attrs["rsmh_version"] = ", ".join(dict.fromkeys(str(day.attrs["rsmh_version"]) for day in days))
    # An edit is recorded in each day that it bears on.
    edits = {edits_to_json([e]): e for day in days for e in edits_from_json(day.attrs.get("edits", ""))}
    if edits:
        attrs["edits"] = edits_to_json(edits.values())
    if "settings" not in attrs:
        periods = []
        for settings, group in groupby(days, key=lambda day: day.attrs.get("settings", "{}")):
            dates = [str(_day_of(day)) for day in group]
            periods.append({"from": dates[0], "to": dates[-1], "settings": json.loads(settings)})
        attrs["settings"] = json.dumps({"periods": periods})
    return attrs


def _day_of(result: xr.Dataset) -> np.datetime64:
    """The UTC day on which a result begins."""
    return (
        np.concatenate([result.time.values[:1], result.sonde_time.values[:1]]).min().astype("datetime64[D]")
    )
