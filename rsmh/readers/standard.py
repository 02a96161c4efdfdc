"""The standard profile file: rsmh's own profile dataset, stored as netCDF."""

import xarray as xr

from rsmh.data.profiles import FORMAT_VERSION, standardise
from rsmh.data.records import REMOTE_SENSORS
from rsmh.errors import DataError
from rsmh.readers.format import Format, Options
from rsmh.readers.source import Source

NAME = "standard_profiles"


def _recognise(source: Source) -> bool:
    return source.is_netcdf and "instrument_kind" in source.netcdf.attrs


def _read(source: Source, options: Options) -> xr.Dataset:
    kind = str(source.netcdf.attrs.get("instrument_kind")).strip().lower()
    if kind not in REMOTE_SENSORS:
        raise DataError(f"instrument_kind is '{kind}'; it must be one of {', '.join(REMOTE_SENSORS)}.")
    dataset = xr.decode_cf(source.netcdf, decode_timedelta=False).assign_attrs(instrument_kind=kind)
    dataset.attrs.pop("rsmh_version", None)
    if int(dataset.attrs.pop("format_version", 1)) > FORMAT_VERSION:
        raise DataError("was written by a newer rsmh, in a format that this one does not know. Upgrade rsmh.")
    return standardise(dataset)


FORMATS = (Format(NAME, _recognise, _read),)
