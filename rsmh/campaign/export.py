"""From a folder of day results to one file."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import xarray as xr

from rsmh.campaign.joining import day_of, join_results
from rsmh.data.result import select_result
from rsmh.errors import DataError, UsageError
from rsmh.outputs.csv import write_csv_of_days
from rsmh.outputs.netcdf import open_result, write_result

Progress = Callable[[int, int], None]

_DAY_FILE = re.compile(r"mh_(\d{8})\.(nc|csv|png)")


@dataclass
class Days:
    """The results that could be read, in order of time, and a message for each that could not."""

    results: list[xr.Dataset] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


@dataclass
class Export:
    """What an export has to tell: lines for the user, remarks, and damaged input."""

    summary: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def find_days(folder: Path, first: date | None = None, last: date | None = None) -> dict[date, Path]:
    """The netCDF files of the days in a folder, from `first` to `last` inclusive."""
    if not folder.is_dir():
        cause = "is not a folder" if folder.exists() else "no such folder"
        raise UsageError(f"{folder}: {cause}. Give the folder that `rsmh run -o` wrote to.")
    found = {}
    for file in sorted(folder.glob("mh_*")):
        if match := _DAY_FILE.fullmatch(file.name):
            try:
                # Also by its table or picture, so that a day which has lost its netCDF file is reported.
                found[date.fromisoformat(match[1])] = file.with_suffix(".nc")
            except ValueError:
                continue
    if not found:
        raise DataError(
            f"{folder}: holds no results (mh_YYYYMMDD.nc). Give the folder that `rsmh run` wrote."
        )
    chosen = {day: file for day, file in found.items() if (first or day) <= day <= (last or day)}
    if not chosen:
        raise DataError(
            f"{folder}: no day lies within --from and --to. It holds {min(found)} to {max(found)}."
        )
    return chosen


def read_days(files: dict[date, Path], progress: Progress | None = None) -> Days:
    """Read the days. A damaged one costs only itself; if all are damaged, that is an error."""
    days = Days()
    for done, (day, file) in enumerate(files.items()):
        if progress:
            progress(done, len(files))
        try:
            days.results.append(_read_day(file, np.datetime64(day, "D")))
            days.files.append(file)
        except DataError as error:
            days.problems.append(str(error))
    if files and not days.results:
        raise DataError("no day could be read:\n" + "\n".join(days.problems[:10]))
    return days


def _read_day(file: Path, day: np.datetime64) -> xr.Dataset:
    result = open_result(file)
    times = np.concatenate([result.variables[name].values for name in ("time", "sonde_time")])
    inside = times.astype("datetime64[D]") == day
    if not inside.any():
        raise DataError(f"{file}: holds nothing of {day}, the day in its name. Rename or remove it.")
    return result if inside.all() else select_result(result, day, day + 1)


def check_outputs(outputs: Iterable[Path], *inputs: Path) -> None:
    """Refuse to write over a folder, a day's result or an input."""
    for output in outputs:
        if output.is_dir():
            raise UsageError(f"{output}: is a folder. Give -o the name of a file.")
        if _DAY_FILE.fullmatch(output.name.lower()):
            raise UsageError(f"{output}: is the name of one day's result. Choose another.")
        if any(output.resolve() == file.resolve() for file in inputs):
            raise UsageError(f"{output}: is the input and would be overwritten. Choose another name.")


def export_campaign(
    files: dict[date, Path], output: Path, *, plot: bool, progress: Progress | None = None
) -> Export:
    """Join the days into a CSV or netCDF file, by the ending of `output`, and draw the overview beside it."""
    ending = output.suffix.lower()
    check_outputs([output])
    if ending not in (".csv", ".nc"):
        raise UsageError(
            f"{output}: the name must end in .csv or .nc. For AERMET, give --aermet or --onsite."
        )
    days = read_days(files, progress)
    joined = join_results(days.results).assign_attrs(inputs="\n".join(file.name for file in days.files))
    if ending == ".csv":
        write_csv_of_days(days.results, output)
    first, last, count = day_of(days.results[0]), day_of(days.results[-1]), len(days.results)
    days.results.clear()  # years of them weigh as much again as the joined result
    if ending == ".nc":
        write_result(joined, output)

    missing = int((last - first).astype(int)) + 1 - count
    sources = [*joined.source.values, *(["sonde"] if joined.sizes["sonde_time"] else [])]
    done = Export(problems=days.problems)
    done.summary.append(
        f"{output}: {count} day{'s' * (count > 1)}, {first} to {last}"
        + (f" ({missing} missing)" if missing else "")
        + f"; {', '.join(sources)}"
    )
    if "latitude" not in joined.attrs:
        done.warnings.append("the days do not share one position, so the export states none.")
    if plot and joined.sizes["time"]:
        from rsmh.campaign.overview import overview
        from rsmh.outputs.figures import write_png

        write_png(overview(joined), output.with_suffix(".png"))
        done.summary.append(f"{output.with_suffix('.png')}: availability and daily cycle")
    return done
