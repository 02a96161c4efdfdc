"""A result as a table, and as a file."""

import os
import warnings
from pathlib import Path

import pandas as pd
import xarray as xr

from rsmh.data import result as layout
from rsmh.data.labels import LABELS
from rsmh.errors import UsageError
from rsmh.outputs.csv import write_csv
from rsmh.outputs.netcdf import write_result
from rsmh.retrieval.arguments import checked_result

_WRITERS = {".nc": write_result, ".nc4": write_result, ".csv": write_csv}


def to_table(result: xr.Dataset) -> pd.DataFrame:
    """The rows of the CSV file: one for each interval and source, and one for each sounding.

    They are in order of `time`, which is UTC without a zone. A missing number is NaN, and a missing word is
    empty. The result may be a selection by `sel` or `isel`; its soundings are selected by `sonde_time`.
    """
    return layout.to_table(checked_result(result, "to_table"))


def save(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write a result as `rsmh run` does: CF netCDF if the name ends in .nc, and CSV if it ends in .csv.

    `rsmh.open_result` opens the netCDF file. Missing folders are made, and a file of that name is replaced
    in one step. The result may be a selection by `sel` or `isel`.
    """
    result = checked_result(result, "save")
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"save needs the name of a file, not a {type(path).__name__}.")
    file = Path(path).expanduser()
    if file.suffix.lower() not in _WRITERS:
        raise UsageError(
            f"{path}: the name must end in .nc or .csv. For a picture, write rsmh.plot(result).savefig(path)."
        )
    if added := [str(name) for name in result.data_vars if str(name).removeprefix("sonde_") not in LABELS]:
        warnings.warn(
            f"{path}: has no place for {', '.join(added)}; result.to_netcdf keeps all.", stacklevel=2
        )
    _WRITERS[file.suffix.lower()](result, file)
