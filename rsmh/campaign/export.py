"""From a folder of day results to one file, and the campaign's tables and figures beside it."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import xarray as xr

from rsmh.campaign import summaries
from rsmh.campaign.days import Order, read_days
from rsmh.campaign.joining import join_results
from rsmh.campaign.replacing import check_campaign, check_outputs
from rsmh.errors import UsageError, suggestion
from rsmh.outputs.atomic import write_atomically
from rsmh.outputs.csv import safe_cell, write_csv_of_days
from rsmh.outputs.netcdf import write_result

_TABLES = {
    "cycle": "the daily cycle",
    "days": "each day's maximum, morning growth and night height",
    "availability": "availability by reason",
}


@dataclass
class Export:
    """What an export has to tell: lines for the user, remarks, and damaged input."""

    summary: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def export_campaign(order: Order, output: Path, *, plot: bool, by: summaries.Grouping = "season") -> Export:
    """Join the days into a CSV or netCDF file, by the ending of `output`, and sum them up beside it."""
    ending = output.suffix.lower()
    check_outputs([output])
    if ending not in (".csv", ".nc"):
        raise UsageError(
            f"{output}: the name must end in .csv or .nc. For AERMET, give --aermet or --onsite."
        )
    days = read_days(order)
    joined = join_results(days.results)
    joined.attrs["inputs"] = "\n".join(file.name for file in days.files.values())
    if order.source is not None:
        if order.source not in _sources(joined):
            remedy = suggestion(order.source, _sources(joined))
            raise UsageError(f"the results have no source '{order.source}'; {remedy}")
        if order.source == "sonde" and ending == ".nc":
            raise UsageError("--source sonde needs a CSV file: a netCDF result holds intervals as well.")
        joined, *days.results = (_only(result, order.source) for result in (joined, *days.results))
    check_campaign(output, joined, order)
    if ending == ".csv":
        write_csv_of_days(days.results, output)
    days.results.clear()  # years of them weigh as much again as the joined result
    if ending == ".nc":
        write_result(joined, output)

    first, last, count = min(days.files), max(days.files), len(days.files)
    missing = (last - first).days + 1 - count
    done = Export(warnings=days.warnings, problems=days.problems)
    done.summary.append(
        f"{output}: {count} day{'s' * (count > 1)}, {first} to {last}"
        + (f" ({missing} missing)" if missing else "")
        + f"; {', '.join(_sources(joined))}"
    )
    if "latitude" not in joined.attrs:
        done.warnings.append(
            "the days do not share one position, so the export states none, and has no solar time and no "
            "figures for each day."
        )
    if joined.status.size:
        tables = _tables(joined, summaries.clock_of(joined, order.utc_offset), by)
        for name, table in tables.items():
            write_atomically(_beside(output, name, ".csv"), _csv(table))
        drawn = _draw(joined, tables, output, f"mixing height, {first} to {last}") if plot else []
        done.summary += [
            f"{_beside(output, name, '.csv')}{', .png, .pdf' * (name in drawn)}: {_TABLES[name]}"
            for name in tables
        ]
        done.summary += [f"{output.with_suffix('.png')}: the figures on one sheet"] if drawn else []
    return done


def _sources(result: xr.Dataset) -> list[str]:
    return [*result.source.values, *(["sonde"] if result.sizes["sonde_time"] else [])]


def _only(result: xr.Dataset, source: str) -> xr.Dataset:
    return result.isel(
        source=result.source.values == source, sonde_time=slice(None if source == "sonde" else 0)
    )


def _tables(joined: xr.Dataset, clock: summaries.Clock, by: summaries.Grouping) -> dict[str, pd.DataFrame]:
    tables = {"cycle": summaries.daily_cycle(joined, clock, by)}
    if "latitude" in joined.attrs:
        tables["days"] = summaries.each_day(joined, clock)
    return tables | {"availability": summaries.availability(joined)}


def _beside(output: Path, table: str, ending: str) -> Path:
    return output.with_name(f"{output.stem}_{table}{ending}")


def _csv(table: pd.DataFrame) -> str:
    digits = {
        name: 0 if name.endswith(("_m", "_m_per_h")) else 2 if name.endswith("_hour") else 4 for name in table
    }
    numbers = table.select_dtypes("float").round(digits)
    table = table.assign(source=table.source.map(safe_cell), **numbers)
    return str(table.to_csv(index=False, float_format="%g", date_format="%Y-%m-%d", lineterminator="\n"))


def _draw(joined: xr.Dataset, tables: dict[str, pd.DataFrame], output: Path, title: str) -> list[str]:
    """Write the figures, and return the names of the tables that got one."""
    from rsmh.campaign import figures

    kinds = dict(zip(joined.source.values, joined.source_kind.values, strict=True))
    *others, main = kinds  # `combined` comes last
    # Beside a single instrument's, the combined height would only repeat it.
    shown = [main, *others] if len(others) > 1 else [main]
    observed = [name for name in shown if kinds[name] not in summaries.MODELS]
    shares = tables["availability"]
    found = figures.drawings(tables | {"availability": shares[shares.source.isin(observed)]}, shown)
    for name, drawing in found.items():
        for ending, content in figures.for_a_paper(drawing).items():
            write_atomically(_beside(output, name, ending), content)
    if found:
        site = joined.attrs.get("site_name")
        title = f"{site}: {title}" if site else title.capitalize()
        write_atomically(output.with_suffix(".png"), figures.overview(list(found.values()), title))
    return list(found)
