"""Result files and standard profile files."""

import io
import os
from pathlib import Path

import numpy as np
import xarray as xr

from rsmh.data.profiles import FORMAT_VERSION as PROFILE_FORMAT_VERSION
from rsmh.data.result import FORMAT_VERSION
from rsmh.errors import DataError
from rsmh.outputs.atomic import write_atomically
from rsmh.outputs.cf import Stored, netcdf_bytes, stored_time
from rsmh.outputs.result_layout import from_stored, plain, to_stored
from rsmh.version import __version__

# These describe one reading of one raw file. Kept, they would report its damage again in every later run.
_OF_THE_READING = (
    "skipped",
    "skipped_reasons",
    "warnings",
    "source_file",
    "source_format",
    "local_clock",
    "utc_assumed",
    "skimmed",
)


def write_result(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a result as CF netCDF-4."""
    write_atomically(Path(path), netcdf_bytes(*to_stored(result)))


def open_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Load a result file, of a day or of an export, as the dataset that `rsmh.retrieve` returns."""
    # h5py rather than xarray, which takes many times as long to open a file: an export opens thousands.
    import h5py

    if Path(path).is_dir():
        raise DataError(f"{path}: is a folder. Give one mh_*.nc file, or join the days with `rsmh export`.")
    try:
        content = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise DataError(f"{path}: cannot be opened: {error.strerror}.") from error
    not_a_result = DataError(f"{path}: is not a result of rsmh. Give an mh_*.nc file that `rsmh run` wrote.")
    if len(content) > 4 and not content.startswith(b"\x89HDF"):
        raise not_a_result
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            attrs = {name: plain(value) for name, value in file.attrs.items() if not name.startswith("_")}
            if not {"format_version", "rsmh_version"} <= set(attrs) or "instrument_kind" in attrs:
                raise not_a_result
            if attrs["format_version"] > FORMAT_VERSION:
                raise DataError(
                    f"{path}: was written by rsmh {attrs['rsmh_version']} in format version "
                    f"{attrs['format_version']}; this one reads up to {FORMAT_VERSION}. Upgrade rsmh."
                )
            if "source" in file and "source_name" not in file:
                raise DataError(
                    f"{path}: was saved by xarray, not by rsmh. Open it with xarray.open_dataset."
                )
            return from_stored(file, attrs)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # the library raises all sorts on a damaged file
        raise DataError(
            f"{path}: is cut off or damaged ({error}). Copy it again, or redo it with `rsmh run --force`."
        ) from error


def write_profiles(profiles: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a remote sensor's standard dataset as a standard profile file."""
    height = {"standard_name": "height", "long_name": "height above ground", "units": "m", "positive": "up"}
    variables = {
        "time": stored_time("time", profiles.time.values, "centre of the average", axis="T"),
        "height": Stored(("height",), profiles.height.values.astype(np.float64), height | {"axis": "Z"}),
    }
    for name, variable in profiles.data_vars.items():
        if variable.size:
            dims, values = tuple(map(str, variable.dims)), variable.values
            variables[str(name)] = Stored(dims, values, variable.attrs, gaps=values.dtype.kind == "f")
    attrs = {name: value for name, value in profiles.attrs.items() if name not in _OF_THE_READING}
    attrs |= {"format_version": PROFILE_FORMAT_VERSION, "rsmh_version": __version__}
    write_atomically(Path(path), netcdf_bytes(variables, attrs))


def is_converted(path: Path) -> bool:
    """Whether this is a standard profile file that rsmh wrote."""
    import h5py

    try:
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            return {"instrument_kind", "rsmh_version"} <= set(file.attrs)
    except OSError:
        return False
