"""From a path to standard datasets: open, recognise, read, correct."""

import json
import os
from pathlib import Path

import numpy as np
import xarray as xr

from rsmh.data.instrument import make_instrument, stored_model
from rsmh.data.profiles import signal_name
from rsmh.data.records import PROFILE_KINDS, count_skipped, kind_of
from rsmh.data.settings import merge
from rsmh.data.site import Site, SiteInstrument, table_for
from rsmh.data.sources import group_sources
from rsmh.errors import DataError, RsmhError, UsageError, suggestion
from rsmh.filters.chain import run_chain
from rsmh.filters.correct import CORRECTIONS
from rsmh.readers import standard
from rsmh.readers.registry import find_format
from rsmh.readers.source import Source, open_sources
from rsmh.readers.text.zones import offset_needed
from rsmh.retrieval.arguments import checked_site

_SEVERAL = "Read each file, and give them all to rsmh.retrieve(*datasets); or use `rsmh run`."


def read(
    path: str | os.PathLike[str], *, site: Site | None = None, model: str | os.PathLike[str] | None = None
) -> xr.Dataset:
    """Read one file of any known format, packed or not, into a standard dataset.

    `site` supplies the clock's offset from UTC and the settings of its instruments. `model` names a shipped
    instrument model or your own instrument file, where the one found from the content is not right.
    Damaged records are counted in the attribute `skipped`, and explained in `skipped_reasons`.
    """
    site = checked_site(site)
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"rsmh.read takes the path of one file, not a {type(path).__name__}. {_SEVERAL}")
    path = Path(path).expanduser()
    if path.is_dir() or (not path.exists() and set(path.name) & set("*?")):
        raise DataError(f"{path}: is a {'folder' if path.is_dir() else 'pattern'}, not a file. {_SEVERAL}")
    if model is not None:
        site = site.model_copy(update={"instrument": (SiteInstrument(files=("*",), model=os.fspath(model)),)})
    datasets = read_file(path, site)
    if len(datasets) > 1:
        raise DataError(f"{path}: holds {len(datasets)} instruments. Unpack or split it, or use `rsmh run`.")
    return datasets[0]


def read_file(path: Path, site: Site, *, skim: bool = False) -> list[xr.Dataset]:
    """A standard dataset for each instrument in the file. Every error names the file.

    With `skim`, a dataset may lack all but its first and last records, and then has the attribute `skimmed`.
    """
    datasets = read_parts(path, site, skim=skim)
    return list(group_sources(datasets).values()) if len(datasets) > 1 else datasets


def read_parts(path: Path, site: Site, *, skim: bool = False) -> list[xr.Dataset]:
    """Like `read_file`, but with the members of an archive apart, each as if it were a file in a folder."""
    try:
        datasets, refused = [], []
        for source in open_sources(path):
            try:
                datasets += _read_source(source, path, site, skim=skim)
            except DataError as error:
                refused.append(f"{source.member}: {error}" if source.member else str(error))
        if not datasets:
            raise DataError(refused[0])
        count_skipped(datasets[0], dict.fromkeys(refused, 1))
        return datasets
    except RsmhError as error:
        raise type(error)(f"{path}: {error}") from error


def wants_place(dataset: xr.Dataset, site: Site) -> bool:
    """Whether it was taken from a model's grid without the whole position, which other files may give."""
    is_grid = dataset.attrs.get("source_format") in ("era5", "wrf")
    return is_grid and None in (site.latitude, site.longitude, site.altitude)


def _read_source(source: Source, path: Path, site: Site, *, skim: bool) -> list[xr.Dataset]:
    file = f"{path}/{source.member}" if source.member else str(path)
    table = table_for(site, file) or table_for(site, path) or SiteInstrument()
    model, changes = table.settings()
    named = make_instrument(model, changes) if model else table
    try:
        # A converted file keeps the name of its model, but is no longer in that model's format.
        is_standard = standard.FORMATS[0].recognise(source)
        format = find_format(source, standard.NAME if is_standard else named.reader)
        options = {} if is_standard else named.reader_options
        for option in options:
            if option not in format.options:
                remedy = suggestion(option, format.options) if format.options else "it has none."
                raise UsageError(f"the reader {format.name} has no option '{option}'; {remedy}")
        if model and not is_standard:
            options = {"kind": make_instrument(model, {}).kind, **options}
        place = {
            key: getattr(site, key) for key in ("latitude", "longitude", "altitude") if key in format.options
        }
        if format.name != "mapped":  # whose options say what the file holds, not where the site is
            options = {key: value for key, value in place.items() if value is not None} | dict(options)
        found = ((skim and format.skim) or format.read)(source, options)
        datasets = [found] if isinstance(found, xr.Dataset) else list(found)
        count_skipped(datasets[-1], source.damage)
        for dataset in datasets:
            dataset.attrs |= {"source_file": file, "source_format": format.name}
            if skim and format.skim:
                dataset.attrs["skimmed"] = True
        return [_finish(dataset, site, table) for dataset in datasets]
    except (RsmhError, MemoryError):
        raise
    except Exception as error:  # no parser foresees every way in which a file can be damaged
        raise DataError(f"is damaged ({type(error).__name__}: {error}). Copy the file again.") from error


def _finish(dataset: xr.Dataset, site: Site, table: SiteInstrument) -> xr.Dataset:
    """Set the clock to UTC, attach the user's settings and apply the instrument's corrections."""
    if not table.files:
        table = table_for(site, dataset.attrs["source_file"], name=kind_of(dataset)) or table
    offset = site.utc_offset if table.utc_offset is None else table.utc_offset
    local_clock = dataset.attrs.pop("local_clock", False)
    if (named := dataset.attrs.pop("clock_named", None)) and offset is None:
        raise offset_needed(named)
    if local_clock and offset is None:
        dataset.attrs["utc_assumed"] = 1  # netCDF has no boolean
    if local_clock and offset:
        dataset = dataset.assign_coords(time=dataset.time.values - np.timedelta64(round(offset * 3600), "s"))
    if kind_of(dataset) not in PROFILE_KINDS:
        return dataset

    dataset = apply_table(dataset, table)
    instrument = make_instrument(*stored_model(dataset))
    if dataset.attrs["source_format"] != standard.NAME:
        altitude = dataset.attrs.get("altitude") if site.altitude is None else site.altitude
        dataset = run_chain(dataset, instrument.correct, CORRECTIONS, instrument.steps, altitude=altitude)
    signal = signal_name(dataset)
    if "skimmed" not in dataset.attrs and np.isnan(dataset.variables[signal].values).all():
        raise DataError(f"every value of {signal} is missing. Check the instrument's output settings.")
    return dataset


def apply_table(profiles: xr.Dataset, table: SiteInstrument) -> xr.Dataset:
    """The dataset with the name, model and changes of an `[[instrument]]` table in its attributes."""
    own_model, own_changes = stored_model(profiles)
    model, changes = table.settings()
    kind = make_instrument(model or own_model, {}).kind
    if kind != kind_of(profiles):
        remedy = "Name another model, or check the `files` it is for."
        raise DataError(f"holds {kind_of(profiles)} data, but the model {model} is a {kind}. {remedy}")
    attrs = {"instrument_model": model or own_model}
    if changes := merge(own_changes, changes):
        attrs["instrument_overrides"] = json.dumps(changes, sort_keys=True, default=str)
    if table.name:
        attrs["instrument_name"] = table.name
    is_new = any(profiles.attrs.get(name) != value for name, value in attrs.items())
    return profiles.assign_attrs(attrs) if is_new else profiles
