"""The tables of measured values and observed heights that `rsmh model` takes beside its data files."""

import glob
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from rsmh.data.arrays import Array
from rsmh.data.site import Site
from rsmh.errors import DataError, UsageError, suggestion
from rsmh.inputs.finding import Inputs
from rsmh.readers.heights import read_heights
from rsmh.readers.source import open_sources
from rsmh.readers.text.columns import Column, has_time, time_of
from rsmh.readers.text.table import Table, key, read_table
from rsmh.readers.text.zones import offset_needed
from rsmh.surface.quantities import QUANTITIES

_CONVERTIBLE = {
    "mixing_height": Column(
        "length", "mixing_height height observed_height boundary_layer_height mh mlh blh pblh zi", "m"
    ),
    "global_radiation": Column("heat_flux", "global_radiation", "W/m2"),
    "heat_flux": Column("heat_flux", "heat_flux sensible_heat_flux", "W/m2"),
    "latent_heat_flux": Column("heat_flux", "latent_heat_flux", "W/m2"),
    "friction_velocity": Column("speed", "friction_velocity ustar u*", "m/s"),
    "obukhov_length": Column("length", "obukhov_length", "m"),
    "temperature": Column("temperature", "temperature", "K"),
    "pressure": Column("pressure", "pressure", "Pa"),
} | {name: Column("speed", name, "m/s") for name in QUANTITIES if "wind" in name}


def table_files(patterns: Sequence[str]) -> list[Path]:
    """The files behind names and globs. A folder stands for the daily results in it."""
    files: list[Path] = []
    for pattern in patterns:
        path = Path(pattern)
        if path.is_dir():
            found = sorted(path.glob("mh_*.csv"))
        else:
            found = [path] if path.exists() else sorted(map(Path, glob.glob(pattern)))  # noqa: PTH207
        if not found:
            raise UsageError(f"{pattern}: no such file, and no folder with mh_*.csv files.")
        files += found
    return files


def read_reference(files: Sequence[Path], site: Site, inputs: Inputs) -> pd.Series | None:
    """The heights of all the files, on UTC times. A day without any among other days is passed over."""
    parts, refusals = [], []
    for file in files:
        try:
            heights = read_heights(file, site.model_dump(include={"altitude", "utc_offset"}))
        except DataError as error:
            refusals.append(f"{file}: {error}")
            continue
        ahead = round((site.utc_offset or 0) * 3600) * bool(heights.attrs["local_clock"])
        parts.append(
            pd.Series(heights.height.values, heights.time.values - np.timedelta64(ahead, "s")).dropna()
        )
        if heights.attrs.get("skipped"):
            inputs.problems.append(f"{file}: skipped: {heights.attrs['skipped_reasons']}")
        inputs.warnings += [f"{file}: {line}" for line in heights.attrs.get("warnings", "").splitlines()]
    if refusals and not parts:
        raise DataError(refusals[0])
    inputs.problems += [why for why in refusals if "holds no height" not in why]
    return pd.concat(parts).groupby(level=0).mean() if parts else None


def read_measured(files: Sequence[Path], utc_offset: float | None, inputs: Inputs) -> dict[str, pd.Series]:
    """The quantities that the tables hold, on UTC times. Remarks are added to `inputs`."""
    names = list(QUANTITIES)
    parts: dict[str, list[pd.Series]] = {}
    for file in files:
        try:
            for source in open_sources(file):
                if source.is_netcdf:
                    raise DataError("is netCDF. Give a CSV table, such as a day's mh_*.csv.")
                table = read_table(source.text, lambda keys: has_time(keys) and _any_among(names, keys))
                for name, series in _columns(table, names, utc_offset).items():
                    parts.setdefault(name, []).append(series)
                skipped = {**table.skipped, **source.damage}
                inputs.problems += [f"{file}: skipped: {why} ({n:d})" for why, n in skipped.items() if n]
                inputs.warnings += [f"{file}: {line}" for line in table.warnings]
        except DataError as error:
            wanted = f" It needs `time` and one of: {', '.join(names)}." * ("column names" in str(error))
            raise DataError(f"{file}: {error}{wanted}") from error
    return {name: pd.concat(found).groupby(level=0).mean() for name, found in parts.items()}


def _column(name: str) -> Column:
    return _CONVERTIBLE.get(name) or Column("length", name)


def _any_among(names: Sequence[str], keys: Sequence[str]) -> bool:
    return any(_column(name).among(keys) for name in names)


def _columns(table: Table, names: Sequence[str], utc_offset: float | None) -> dict[str, pd.Series]:
    places = {name: place for name in names if (place := _column(name).find(table))}
    if not places or (stamps := time_of(table, {})) is None:
        raise DataError(f"needs the columns `time` and one of: {', '.join(names)}.")
    time, zoned = stamps
    if table.clock_named and utc_offset is None:
        raise offset_needed(table.clock_named)
    if not zoned and utc_offset:
        time = time - np.timedelta64(round(utc_offset * 3600), "s")
    rows = ~np.isnat(time)
    table.skipped["no valid time"] += int((~rows).sum())
    if (source := table.find("source")) is not None and "combined" in table.cells(source):
        rows &= np.array(table.cells(source)) == "combined"
    else:
        used = {column for column, _ in places.values()}
        for column, name in enumerate(table.names):
            if column not in used and not has_time([key(name)]):
                table.warnings.append(f"column '{name}' is not used; {suggestion(key(name), names)}")
    found = {}
    for name, (column, unit) in places.items():
        values = _in_range(table, name, _numbers(table, name, column, unit))
        found[name] = pd.Series(values[rows], pd.DatetimeIndex(time[rows])).dropna()
    return found


def _numbers(table: Table, name: str, column: int, unit: str) -> Array:
    if name in _CONVERTIBLE:
        return _CONVERTIBLE[name].read(table, column, unit)
    # No conversions are known for these, so another unit must not pass for the right one.
    right = QUANTITIES[name].units
    quotient = "/".join(part.removesuffix("-1").replace("-", "") for part in right.split())
    spellings = {right, "1/s" if right == "s-1" else quotient, *(("deg", "°") if right == "degree" else ())}
    if unit and unit.lower() not in {spelling.lower() for spelling in spellings}:
        raise DataError(f"column '{table.names[column]}' must be in {right}, not {unit}.")
    return table.numbers(column)


def _in_range(table: Table, name: str, values: Array) -> Array:
    units, least, most = QUANTITIES[name]
    wrong = (values < least) | (values > most)
    why = f"{name} outside {least:g} to {most:g} {units}"
    if wrong.sum() > (~np.isnan(values)).sum() / 2:
        raise DataError(f"most values are {why}. Check the unit.")
    table.skipped[why] += int(wrong.sum())
    return np.where(wrong, np.nan, values)
