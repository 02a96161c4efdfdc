"""From one instrument's raw files to the dataset of a standard profile file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from rsmh.data.identity import are_copies, signature
from rsmh.data.records import PROFILE_KINDS, kind_of, position
from rsmh.data.site import Site, locate
from rsmh.data.sources import group_sources
from rsmh.errors import DataError, UsageError, suggestion
from rsmh.inputs.finding import find_files, no_data_files
from rsmh.outputs.netcdf import is_converted
from rsmh.retrieval.reading import read_file


def files_to_convert(paths: Sequence[str], output: Path) -> list[Path]:
    """The input files. An earlier conversion at `output` is none of them; any other file there is safe."""
    files = find_files(paths)
    others = [file for file in files if file.resolve() != output.resolve()]
    named = output.resolve() in {Path(path).resolve() for path in paths}
    if len(others) < len(files) and (named or not is_converted(output)):
        raise UsageError(
            f"{output}: is one of the input files and would be overwritten. Choose another name."
        )
    if output.is_file() and output.stat().st_size and not is_converted(output):
        raise UsageError(f"{output}: exists, and `rsmh convert` did not write it. Choose another name.")
    if not others:
        raise no_data_files(paths)
    if output.suffix.lower() not in (".nc", ".nc4", ".cdf"):
        raise UsageError(f"{output}: a standard profile file is netCDF, so the name must end in .nc.")
    return others


def converted(datasets: Sequence[xr.Dataset], site: Site, source: str | None = None) -> xr.Dataset:
    """The joined profiles of the only remote sensor, or of the one named, with the site's position."""
    sensors = group_sources([dataset for dataset in datasets if kind_of(dataset) in PROFILE_KINDS])
    if not datasets:
        raise DataError("no file could be read, so nothing was written.")
    if not sensors:
        raise DataError(
            "the input holds no sodar, profiler, lidar or temperature profiles, and a standard profile file "
            "holds nothing else. `rsmh run` reads soundings, surface files and model columns as they are."
        )
    if source is None and len(sensors) > 1:
        raise UsageError(
            f"the input holds {len(sensors)} instruments ({', '.join(sensors)}), and a standard profile file "
            f"holds one. Choose it with --source, such as --source {next(iter(sensors))}."
        )
    if source is not None and source not in sensors:
        raise UsageError(f"the input holds no instrument called '{source}'; {suggestion(source, sensors)}")
    profiles = sensors[source or next(iter(sensors))]
    site = locate(site, [profiles.attrs])
    if (site.latitude is None) != (site.longitude is None):
        raise UsageError("a position needs both --lat and --lon.")
    return profiles.assign_attrs(position(site.latitude, site.longitude, site.altitude))


def check_nothing_is_lost(profiles: xr.Dataset, output: Path) -> None:
    """Refuse to replace an earlier conversion of the same files, some of which are gone."""
    try:
        (earlier,) = read_file(output, Site())
    except DataError:
        return
    lost = np.setdiff1d(
        earlier.time.values.astype("datetime64[s]"), profiles.time.values.astype("datetime64[s]")
    )
    if lost.size and are_copies(signature(earlier), signature(profiles)):
        raise UsageError(
            f"{output}: holds {lost.size} profiles that the input now lacks, from {lost[0]}Z on. "
            "Choose another name, or replace it with --force."
        )
