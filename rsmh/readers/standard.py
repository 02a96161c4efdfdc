"""The standard profile file: rsmh's own profile dataset, stored as netCDF."""

import xarray as xr

from rsmh.data.profiles import FORMAT_VERSION, VARIABLES, standardise
from rsmh.data.records import PROFILE_KINDS
from rsmh.data.units.stated import datum_of
from rsmh.errors import DataError
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source

NAME = "standard_profiles"


def _recognise(source: Source) -> bool:
    return source.is_netcdf and "instrument_kind" in source.netcdf.attrs


def _read(source: Source, options: Options) -> xr.Dataset:
    kind = str(source.netcdf.attrs.get("instrument_kind")).strip().lower()
    if kind not in PROFILE_KINDS:
        raise DataError(f"instrument_kind is '{kind}'; it must be one of {', '.join(PROFILE_KINDS)}.")
    dataset = source.netcdf.to_xarray(["time", "height", *VARIABLES]).assign_attrs(instrument_kind=kind)
    if "altitude" in options and datum_of(dataset.get("height")) == "sea":
        dataset.attrs["altitude"] = options["altitude"]
    dataset.attrs.pop("rsmh_version", None)
    if int(dataset.attrs.pop("format_version", 1)) > FORMAT_VERSION:
        raise DataError("was written by a newer rsmh, in a format that this one does not know. Upgrade rsmh.")
    return standardise(dataset)


FORMATS = (Format(NAME, _recognise, _read, options=("altitude",)),)
