"""Which series are under audit: the vendors' heights, routines, the user's tables, and rsmh's own."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from rsmh.audit.campaign import COMBINED, Campaign, Candidate
from rsmh.audit.day import LAYER, ROUTINE, VENDOR
from rsmh.audit.routines.means import typical
from rsmh.audit.routines.registry import ROUTINES
from rsmh.data.arrays import seconds
from rsmh.data.site import Site
from rsmh.errors import DataError
from rsmh.inputs.finding import damage_of, warnings_of
from rsmh.readers.heights import read_heights


class Series(NamedTuple):
    """A user's table of heights, on UTC times."""

    path: Path
    heights: pd.Series
    problems: list[str]
    warnings: list[str]


def read_series(path: Path, site: Site, *, day_first: bool | None) -> Series:
    """Read a table of times and heights. Every error names the file."""
    try:
        dataset = read_heights(path, {"day_first": day_first}).assign_attrs(source_file=str(path))
    except DataError as error:
        cause = str(error).replace("set the reader option day_first", "give --day-first or --month-first")
        raise DataError(f"{path}: {cause}") from error
    heights, warnings = dataset.height.to_series(), warnings_of(dataset)
    if dataset.attrs["local_clock"] and site.utc_offset is None:
        warnings.append(f"{path}: its times state no zone and are taken as UTC. If not, give --utc-offset.")
    elif dataset.attrs["local_clock"]:
        heights.index -= pd.Timedelta(hours=site.utc_offset)
    return Series(path, heights, list(filter(None, [damage_of(dataset)])), warnings)


def rows_within(campaign: Campaign, series: Series) -> int:
    """How many of the table's rows fall into the campaign's intervals. None at all is an error."""
    count = sum(window.stop - window.start for window in _windows(campaign, series))
    if not count:
        theirs, ours = (
            f"{t[0]:%Y-%m-%d %H:%M} to {t[-1]:%Y-%m-%d %H:%M}" for t in (series.heights.index, campaign.time)
        )
        raise DataError(f"{series.path}: covers {theirs} UTC, but the data cover {ours}. Check the dates.")
    return count


def _windows(campaign: Campaign, series: Series) -> list[slice]:
    centres, time = seconds(campaign.time.to_numpy()), seconds(series.heights.index.to_numpy())
    start, end = (np.searchsorted(time, centres + side * campaign.step / 2) for side in (-1, 1))
    return [slice(*ends) for ends in zip(start.tolist(), end.tolist(), strict=True)]


def from_series(campaign: Campaign, series: Series, instrument: str, name: str) -> Candidate:
    """A user's table as a candidate. Its availability is reckoned by its own usual time step."""
    windows, time = _windows(campaign, series), series.heights.index
    recorded = np.array([window.stop > window.start for window in windows])
    gaps = np.diff(seconds(time.to_numpy()))
    spacing = max(float(np.median(gaps)) if gaps.size else 0, campaign.step)
    spanned = np.maximum.accumulate(recorded) & np.maximum.accumulate(recorded[::-1])[::-1]
    height = typical(series.heights.to_numpy(), windows)
    description = f"The heights in {series.path.name}."
    return Candidate(instrument, name, description, height, recorded, spanned * campaign.step / spacing)


def from_profiles(campaign: Campaign, sensor: str) -> Iterator[Candidate]:
    """The vendor's heights and the routines' for one sensor."""
    rows = campaign.rows[sensor]
    recorded = (rows.recorded > 0).to_numpy()

    def candidate(name: str, description: str, column: str, layers: np.ndarray | None = None) -> Candidate:
        return Candidate(
            sensor, name, description, rows[column].to_numpy(float), recorded, recorded * 1.0, layers
        )

    layers = rows[[column for column in rows if column.startswith(LAYER)]].to_numpy(float)
    several = bool((np.isfinite(layers).sum(axis=1) > 1).any())
    if VENDOR in rows:
        which = "the first of its candidate layers" if several else "as the files give it"
        yield candidate("vendor", f"The instrument's own height, {which}.", VENDOR)
    if several:
        description = (
            "Of the instrument's candidate layers, the one nearest to the reference. This takes hindsight: "
            "it is the best that any choice among them could do."
        )
        yield candidate("vendor_best", description, VENDOR, np.column_stack([rows[VENDOR], layers]))
    for name, routine in ROUTINES.items():
        if ROUTINE + name in rows:
            yield candidate(name, f"Textbook routine. {routine.description}", ROUTINE + name)


def from_rsmh(campaign: Campaign, source: str) -> Candidate:
    """rsmh's own rows."""
    rows = campaign.rows[source]
    recorded = (rows.status != "no_data").to_numpy()
    what = "combined height" if source == COMBINED else "height from this instrument alone"
    return Candidate(
        source, "rsmh", f"rsmh's {what}.", rows.height_m.to_numpy(float), recorded, recorded * 1.0
    )
