"""One retrieval: standard datasets in, the result out."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND, Array, Times, as_times
from rsmh.data.edits import Edit, edits_to_json
from rsmh.data.evidence import HEIGHTS, Evidence
from rsmh.data.instrument import Instrument, make_instrument, stored_model
from rsmh.data.intervals import DEFAULT_STEP, interval_centres, parse_step
from rsmh.data.profiles import standardise
from rsmh.data.records import COLUMN_KINDS, REMOTE_SENSORS, kind_of
from rsmh.data.result import Rows, blank_rows, make_result
from rsmh.data.site import Site, coordinates, locate, table_for
from rsmh.data.sources import group_sources
from rsmh.detectors.estimates import detect_sonde, model_hint
from rsmh.detectors.registry import DETECTORS
from rsmh.errors import DataError, UsageError, suggestion
from rsmh.filters.chain import arguments, run_chain
from rsmh.filters.correct import CORRECTIONS
from rsmh.filters.smooth import record_length
from rsmh.filters.steps import FILTERS
from rsmh.retrieval.arguments import check_datasets, checked_site
from rsmh.retrieval.editing import Ruling, without_rejected
from rsmh.retrieval.reading import apply_table
from rsmh.retrieval.site_checks import check_steps
from rsmh.retrieval.witnesses import MODEL_SPREAD, heat_flux, model_rows, sonde_rows
from rsmh.tracking.alone import follow
from rsmh.tracking.cycle import daily_cycle
from rsmh.tracking.together import combine

MARGIN = np.timedelta64(12, "h")
"""How much data before and after a day bears on that day's result. The screens need a night and an afternoon
to tell what is fixed, and the residual layer needs the day that left it."""

_MOST_INTERVALS = 60_000  # over a year of ten-minute rows, and some GB of memory


def thin(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset without the gates above any mixing height."""
    if kind_of(dataset) not in REMOTE_SENSORS:
        return dataset
    gates = max(int(np.searchsorted(dataset.height.values, HEIGHTS[-1])), 1)
    return dataset if gates == dataset.sizes["height"] else dataset.isel(height=slice(gates)).copy(deep=True)


def retrieve(
    *datasets: xr.Dataset,
    site: Site | None = None,
    step: str | timedelta | np.timedelta64 = DEFAULT_STEP,
    edits: Sequence[Edit] = (),
) -> xr.Dataset:
    """Find the mixing height in any number of datasets from `rsmh.read`, changing none of them.

    Returns a dataset on `source` (each instrument, `model` if there are fluxes, and `combined`) and `time`,
    with the variables `status`, `height_m`, `lower_m`, `upper_m`, `confidence` and the other columns of the
    CSV file. Soundings have the same with the prefix `sonde_`. `site` overrides the datasets' own position.
    `edits` reject periods or bound the height in them, as the lines of `edits.csv` do.
    """
    length = parse_step(step)
    site = checked_site(site)
    check_datasets(datasets)
    check_steps(site)
    sources = group_sources([_prepared(dataset, site) for dataset in datasets])
    if not sources:
        raise DataError("there is nothing to retrieve from: give at least one dataset with records.")
    site = locate(site, (dataset.attrs for dataset in datasets))
    latitude, longitude = coordinates(site)
    time = _intervals(sources.values(), length)
    sensors = {name: data for name, data in sources.items() if kind_of(data) in REMOTE_SENSORS}
    soundings, surface = (
        next((d for d in sources.values() if kind_of(d) == k), None) for k in ("sonde", "surface")
    )

    sun = daily_cycle(time, length, latitude, longitude)
    instruments = {name: make_instrument(*stored_model(profiles)) for name, profiles in sensors.items()}
    own: dict[str, Rows] = {}
    evidence: dict[str, Evidence] = {}
    for name, profiles in sensors.items():
        context = {"time": time, "step": length, "latitude": latitude, "longitude": longitude}
        found = _detect(name, without_rejected(profiles, edits, name), instruments[name], context)
        own[name], evidence[name] = follow(Ruling.of(edits, time, name).on_evidence(found), sun)
    rows = {name: (kind_of(sensors[name]), own[name]) for name in sensors}

    releases, sonde = as_times([]), blank_rows(0)
    if soundings is not None:
        releases, sonde = soundings.time.values, sonde_rows(soundings, surface, sensors.values(), site)
        sonde = Ruling.of([e for e in edits if e.action == "reject"], releases, "sonde").on_rows(sonde)
        if (local := sonde["flags"] == "").any():
            nearby = {column: values[local] for column, values in sonde.items()}
            evidence["sonde"] = detect_sonde(time, length, releases[local], nearby)
            own["sonde"] = _at_release(time, length, releases[local], nearby)
    hint: Array | float = 0.0
    cycle = sun
    if surface is not None:
        rows["model"] = ("model", model_rows(time, surface, soundings, site))
        rows["model"] = ("model", Ruling.of(edits, time, "model").on_rows(rows["model"][1]))
        hint = model_hint(rows["model"][1], spread=MODEL_SPREAD)
        cycle = daily_cycle(time, length, latitude, longitude, heat_flux(time, surface))
    # Where the top lies is said of the air, whichever instrument showed it.
    said = [
        replace(e, source="") if e.action == "between" else e
        for e in edits
        if e.names_any([*sensors, "combined"])
    ]
    ruling = Ruling.of(said, time, "combined")
    combined = combine(evidence, own, cycle, hint, ruling.bounds) if evidence else blank_rows(time.size)
    rows["combined"] = ("combined", ruling.on_rows(combined))

    settings = {name: instrument.model_dump() for name, instrument in instruments.items()}
    files = dict.fromkeys(str(d.attrs["source_file"]) for d in datasets if "source_file" in d.attrs)
    attrs = {
        "site_name": site.name,
        **site.model_dump(include={"latitude", "longitude", "altitude", "utc_offset"}),
        "settings": json.dumps(settings, default=str),
        "inputs": "\n".join(files),
        "edits": edits_to_json(edits) if edits else None,
    }
    return make_result(time, length, rows, releases, sonde, attrs)


def _prepared(dataset: xr.Dataset, site: Site) -> xr.Dataset:
    """The dataset checked, with the site's settings for its instrument."""
    kind, file = kind_of(dataset), dataset.attrs.get("source_file", "")
    if not dataset.sizes.get("time", 1):
        return dataset
    if kind in REMOTE_SENSORS:
        table = table_for(site, file, name=dataset.attrs.get("instrument_name", kind))
        profiles = thin(standardise(dataset))
        name = {key: value for key, value in dataset.attrs.items() if key == "instrument_name"}
        return apply_table(profiles, table).assign_attrs(name) if table else profiles
    if np.isnat(dataset.time.values).any():
        raise DataError(f"{file or 'a sounding'}: has no release time, so it cannot be placed in the day.")
    return dataset


def _intervals(sources: Iterable[xr.Dataset], step: np.timedelta64) -> Times:
    """The intervals over the span of all input, with the whole of a first or last long record."""
    ends = []
    for dataset in sources:
        length = record_length(dataset) if kind_of(dataset) not in COLUMN_KINDS else 0
        overhang = np.timedelta64(int(max(length - step / SECOND, 0) / 2), "s")
        ends += [dataset.time.values[0] - overhang, dataset.time.values[-1] + overhang]
    if (max(ends) - min(ends)) / step > _MOST_INTERVALS:
        first, last = (np.datetime_as_string(end, "D") for end in (min(ends), max(ends)))
        raise DataError(f"the data span {first} to {last}, too long for one retrieval. Use `rsmh run`.")
    return interval_centres(min(ends), max(ends), step)


def _detect(name: str, profiles: xr.Dataset, instrument: Instrument, context: Mapping[str, Any]) -> Evidence:
    """Filter one instrument's profiles and turn them into evidence."""
    try:
        for step in instrument.steps.keys() - FILTERS.keys() - CORRECTIONS.keys():
            raise UsageError(f"unknown step '{step}'; {suggestion(step, [*FILTERS, *CORRECTIONS])}")
        filtered = run_chain(
            profiles,
            instrument.filter,
            FILTERS,
            instrument.steps,
            blind_range=instrument.blind_range,
            **context,
        )
        detector = DETECTORS[instrument.kind]
        return detector(filtered, **arguments(detector, instrument.detector, {}))
    except UsageError as error:
        raise UsageError(f"settings of {name}: {error}") from None


def _at_release(time: Times, step: np.timedelta64, releases: Times, sonde: Rows) -> Rows:
    """The soundings' heights in the intervals of their release."""
    rows = blank_rows(time.size)
    rows["height_m"][(releases - (time[0] - step // 2)) // step] = sonde["height_m"]
    return rows
