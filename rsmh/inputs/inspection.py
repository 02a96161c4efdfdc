"""What each input file is and holds."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.records import COLUMN_KINDS, PROFILE_KINDS, kind_of
from rsmh.data.site import Site
from rsmh.errors import DataError
from rsmh.inputs.finding import damage_of, warnings_of
from rsmh.retrieval.reading import read_file


@dataclass
class Inspection:
    """The facts about one file, fit for JSON, and what the user should be told about it."""

    facts: dict[str, Any]
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def inspect_file(file: Path, site: Site) -> Inspection:
    """Read a file and describe it. One that cannot be read has the facts `file` and `error`."""
    try:
        datasets = read_file(file, site)
    except DataError as error:
        return Inspection({"file": str(file), "error": str(error).removeprefix(f"{file}: ")}, [str(error)])
    each = [_describe(dataset) for dataset in datasets]
    facts = {"file": str(file), **each[0]}
    if len(each) > 1:
        facts |= {
            "records": sum(one["records"] for one in each),
            "skipped": sum(one["skipped"] for one in each),
            "start": min((one["start"] for one in each if one["start"]), default=None),
            "end": max((one["end"] for one in each if one["end"]), default=None),
            "instruments": each,
        }
    warnings = [line for dataset in datasets for line in warnings_of(dataset)]
    return Inspection(facts, list(filter(None, map(damage_of, datasets))), warnings)


def _describe(dataset: xr.Dataset) -> dict[str, Any]:
    attrs, time = dataset.attrs, dataset.time.values
    facts = {
        "format": attrs["source_format"],
        "kind": kind_of(dataset),
        "records": int(time.size),
        "skipped": int(attrs.get("skipped", 0)),
        "start": _iso(time[0]),
        "end": _iso(time[-1]),
    }
    facts |= {key: str(attrs[f"instrument_{key}"]) for key in ("model", "id") if f"instrument_{key}" in attrs}
    facts |= {key: float(attrs[key]) for key in ("latitude", "longitude", "altitude") if key in attrs}
    if "height" in dataset and (height := dataset.height.values).size:
        facts |= {"lowest_m": round(float(height.min()), 1), "highest_m": round(float(height.max()), 1)}
    if kind_of(dataset) in PROFILE_KINDS:
        facts["gates"] = dataset.sizes["height"]
    if kind_of(dataset) not in COLUMN_KINDS:
        facts["variables"] = [str(name) for name, values in dataset.items() if values.notnull().any()]
    if attrs.get("utc_assumed"):
        facts["utc_assumed"] = True
    if "skipped_reasons" in attrs:
        facts["skipped_reasons"] = attrs["skipped_reasons"]
    if attrs.get("warnings"):
        facts["warnings"] = attrs["warnings"].splitlines()
    return facts


def _iso(time: np.datetime64) -> str | None:
    return None if np.isnat(time) else str(np.datetime_as_string(time, unit="s", timezone="UTC"))
