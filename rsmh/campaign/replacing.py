"""What an export may write over."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.campaign.days import DAY_FILE, Order, some_days
from rsmh.errors import DataError, UsageError
from rsmh.outputs.netcdf import open_result

Holdings = Mapping[date, int]
"""For each UTC day, how many sources have data."""


def check_outputs(outputs: Iterable[Path], *inputs: Path) -> None:
    """Refuse to write over a folder, a day's result or an input."""
    for output in outputs:
        if output.is_dir():
            raise UsageError(f"{output}: is a folder. Give -o the name of a file.")
        if DAY_FILE.fullmatch(output.name.lower()):
            raise UsageError(f"{output}: is the name of one day's result. Choose another.")
        if any(output.resolve() == file.resolve() for file in inputs):
            raise UsageError(f"{output}: is the input and would be overwritten. Choose another name.")


def refuse_to_lose(output: Path, old: Holdings, new: Holdings, order: Order) -> None:
    """An earlier export may be all that is left of days whose results are gone or damaged."""
    if lost := sorted(day for day, count in old.items() if order.spans(day) and new.get(day, 0) < count):
        raise DataError(
            f"{output}: holds results of {some_days(lost)} that {order.folder} no longer gives. Choose "
            "another name, narrow the period with --from and --to, or replace it with --force."
        )


def check_campaign(output: Path, joined: xr.Dataset, order: Order) -> None:
    """Refuse to replace a campaign's CSV or netCDF file by one with fewer days or sources."""
    if order.force or not output.is_file():
        return
    try:
        old = _held(open_result(output)) if output.suffix.lower() == ".nc" else _held_in_csv(output)
    except (DataError, OSError, ValueError):
        return  # it is no export
    before, now = (
        Counter(day for source, days in held.items() if order.source in (None, source) for day in days)
        for held in (old, _held(joined))
    )
    refuse_to_lose(output, before, now, order)


def _held(result: xr.Dataset) -> dict[str, list[date]]:
    """The days on which each source has data."""
    rows = zip(result.source.values, result.status.values, strict=True)
    times = {source: result.time.values[status != "no_data"] for source, status in rows}
    times["sonde"] = result.sonde_time.values[result.sonde_status.values != "no_data"]
    return {source: np.unique(time.astype("datetime64[D]")).tolist() for source, time in times.items()}


def _held_in_csv(file: Path) -> dict[str, list[date]]:
    rows = pd.read_csv(file, usecols=["time", "source", "status"], dtype="category", keep_default_na=False)
    return {
        str(source): [date.fromisoformat(day) for day in {time[:10] for time in times.unique()}]
        for source, times in rows[rows.status != "no_data"].groupby("source", observed=True).time
    }
