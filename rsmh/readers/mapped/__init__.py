"""Any netCDF, HDF5 or CSV file of profiles, read by the map in a user's instrument file."""

import xarray as xr

from rsmh.readers.format import Format, Options
from rsmh.readers.mapped.arrays import read_arrays
from rsmh.readers.mapped.mapping import FileMap, parse_mapping
from rsmh.readers.mapped.text import read_text
from rsmh.readers.source import Source


def _read(source: Source, options: Options) -> xr.Dataset:
    return (read_arrays if source.is_netcdf else read_text)(source, parse_mapping(options))


# Nothing in a file's content says which map applies, so this reader is only ever named.
FORMATS = (Format("mapped", lambda source: False, _read, options=tuple(FileMap.model_fields)),)
