"""One instrument's profiles through its filter chain."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.evidence import HEIGHTS
from rsmh.data.instrument import make_instrument, stored_model
from rsmh.data.intervals import DEFAULT_STEP, parse_step
from rsmh.data.profiles import standardise
from rsmh.data.records import PROFILE_KINDS, REMOTE_SENSORS, kind_of
from rsmh.data.site import Site, coordinates, locate, table_for
from rsmh.errors import DataError, UsageError, suggestion
from rsmh.filters.chain import run_chain
from rsmh.filters.correct import CORRECTIONS
from rsmh.filters.steps import FILTERS
from rsmh.retrieval.arguments import check_datasets, checked_site
from rsmh.retrieval.reading import apply_table


def filter_profiles(
    profiles: xr.Dataset, *, site: Site | None = None, step: str | timedelta | np.timedelta64 = DEFAULT_STEP
) -> xr.Dataset:
    """Run the instrument's whole filter chain on a sodar's, a profiler's or a lidar's profiles.

    This is what `rsmh.retrieve` does first, and what the functions of `rsmh.detectors` take. The result holds
    means over intervals of `step`, with `noise`, the usable `reach`, and the screens' `flags` as bits.
    `site` overrides the dataset's own position, and may hold settings for the instrument.
    """
    site = checked_site(site)
    check_datasets([profiles])
    if (kind := kind_of(profiles)) not in REMOTE_SENSORS:
        raise UsageError(f"filter_profiles takes a sodar, a profiler or a lidar; {kind} data need no filter.")
    latitude, longitude = coordinates(locate(site, [profiles.attrs]))
    return filtered(
        prepared(profiles, site), {"step": parse_step(step), "latitude": latitude, "longitude": longitude}
    )


def filtered(profiles: xr.Dataset, context: Mapping[str, Any]) -> xr.Dataset:
    """Prepared profiles after the steps that their instrument lists. Each takes its part of `context`."""
    instrument = make_instrument(*stored_model(profiles))
    for step in instrument.steps.keys() - FILTERS.keys() - CORRECTIONS.keys():
        raise UsageError(f"unknown step '{step}'; {suggestion(step, [*FILTERS, *CORRECTIONS])}")
    placed = profiles.assign_attrs({name: context[name] for name in ("latitude", "longitude")})
    return run_chain(
        placed, instrument.filter, FILTERS, instrument.steps, blind_range=instrument.blind_range, **context
    )


def thin(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset without the gates above any mixing height."""
    if kind_of(dataset) not in PROFILE_KINDS:
        return dataset
    gates = max(int(np.searchsorted(dataset.height.values, HEIGHTS[-1])), 1)
    return dataset if gates == dataset.sizes["height"] else dataset.isel(height=slice(gates)).copy(deep=True)


def prepared(dataset: xr.Dataset, site: Site) -> xr.Dataset:
    """The dataset checked, with the site's settings for its instrument."""
    kind, file = kind_of(dataset), dataset.attrs.get("source_file", "")
    if not dataset.sizes.get("time", 1):
        return dataset
    if "present" in dataset and "reach" in dataset:
        raise UsageError("these profiles are filtered already. Give them as they were read or made.")
    if kind in PROFILE_KINDS:
        table = table_for(site, file, name=dataset.attrs.get("instrument_name", kind))
        profiles = thin(standardise(dataset))
        name = {key: value for key, value in dataset.attrs.items() if key == "instrument_name"}
        return apply_table(profiles, table).assign_attrs(name) if table else profiles
    if np.isnat(dataset.time.values).any():
        raise DataError(f"{file or 'a sounding'}: has no release time, so it cannot be placed in the day.")
    return dataset
