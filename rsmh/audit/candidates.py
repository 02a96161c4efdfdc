"""Which series are under audit: the vendors' heights, routines, the user's tables, and rsmh's own."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from rsmh.audit.campaign import COMBINED, RSMH, WITHOUT_SOUNDINGS, Campaign, Candidate
from rsmh.audit.day import LAYER, ROUTINE, VENDOR
from rsmh.audit.routines.means import typical, windows_around
from rsmh.audit.routines.registry import ROUTINES
from rsmh.data.arrays import Array, Mask, nearest, seconds, spacing
from rsmh.data.site import Site
from rsmh.errors import DataError
from rsmh.inputs.finding import damage_of, warnings_of
from rsmh.readers.heights import read_heights


class Series(NamedTuple):
    """A user's table of heights, on UTC times."""

    path: Path
    heights: pd.Series
    edited: Mask
    """In a table that rsmh wrote, the rows that a person has decided."""
    problems: list[str]
    warnings: list[str]

    def within(self, days: range) -> "Series":
        """The rows of these days, counted from 1970; all, if there are none, for the error to quote."""
        day = self.heights.index.to_numpy().astype("datetime64[D]").astype(np.int64)
        kept = (day >= days.start) & (day < days.stop)
        return self._replace(heights=self.heights[kept], edited=self.edited[kept]) if kept.any() else self


def read_series(path: Path, site: Site, *, day_first: bool | None) -> Series:
    """Read a table of times and heights. Every error names the file."""
    try:
        options = {"day_first": day_first, "altitude": site.altitude, "utc_offset": site.utc_offset}
        dataset = read_heights(path, options).assign_attrs(source_file=str(path))
    except DataError as error:
        cause = str(error).replace("set the reader option day_first", "give --day-first or --month-first")
        raise DataError(f"{path}: {cause}") from error
    heights, warnings = dataset.height.to_series(), warnings_of(dataset)
    if dataset.attrs["local_clock"] and site.utc_offset is None:
        warnings.append(f"{path}: its times state no zone and are taken as UTC. If not, give --utc-offset.")
    elif dataset.attrs["local_clock"]:
        heights.index -= pd.Timedelta(hours=site.utc_offset)
    return Series(path, heights, dataset.edited.values, list(filter(None, [damage_of(dataset)])), warnings)


def rows_within(campaign: Campaign, series: Series) -> int:
    """How many of the table's rows fall into the campaign's intervals. None at all is an error."""
    count = sum(window.stop - window.start for window in _windows(campaign, series.heights))
    if not count:
        theirs, ours = (
            f"{t[0]:%Y-%m-%d %H:%M} to {t[-1]:%Y-%m-%d %H:%M}" for t in (series.heights.index, campaign.time)
        )
        raise DataError(f"{series.path}: covers {theirs} UTC, but the data cover {ours}. Check the dates.")
    return count


def _windows(campaign: Campaign, heights: pd.Series) -> list[slice]:
    return windows_around(campaign.time.to_numpy(), seconds(heights.index.to_numpy()), campaign.step)


def _candidate(
    campaign: Campaign,
    source: str,
    name: str,
    description: str,
    height: Array,
    recorded: Mask,
    due: Mask | None = None,
    layers: Array | None = None,
) -> Candidate:
    """What an edit rejects is no record, whoever's routine ran on it."""
    kept = ~campaign.edited(source, "reject")
    due = recorded if due is None else due
    layers = None if layers is None else np.where(kept[:, None], layers, np.nan)
    height = np.where(kept, height, np.nan)
    return Candidate(source, name, description, height, recorded & kept, due & kept, layers)


def from_series(campaign: Campaign, series: Series, instrument: str, name: str) -> Candidate:
    """A user's table as a candidate. A row is due wherever its own usual time step leaves one out."""
    heights = series.heights[~series.edited]
    windows = _windows(campaign, heights)
    recorded = np.array([window.stop > window.start for window in windows])
    due, slots = recorded.copy(), np.flatnonzero(recorded)
    if slots.size:
        stride = max(round(spacing(seconds(heights.index.to_numpy()), 0) / campaign.step), 1)
        expected = np.arange(slots[0], slots[-1], stride)
        due[expected] |= np.abs(slots[nearest(slots * 1.0, expected * 1.0)] - expected) > stride / 2
    description = f"The heights in {series.path.name}."
    if series.edited.any():
        description += f" Its {series.edited.sum()} edited rows are left out."
    height = typical(heights.to_numpy(), windows)
    return _candidate(campaign, instrument, name, description, height, recorded, due)


def from_profiles(campaign: Campaign, source: str) -> Iterator[Candidate]:
    """The vendor's heights and the routines' for one instrument or model."""
    rows = campaign.rows[source]
    recorded = (rows.recorded > 0).to_numpy()

    def candidate(name: str, description: str, column: str, layers: Array | None = None) -> Candidate:
        height = rows[column].to_numpy(float)
        return _candidate(campaign, source, name, description, height, recorded, layers=layers)

    layers = rows[[column for column in rows if column.startswith(LAYER)]].to_numpy(float)
    several = bool((np.isfinite(layers).sum(axis=1) > 1).any())
    if VENDOR in rows:
        maker = "model" if source in campaign.models else "instrument"
        which = "the first of its candidate layers" if several else "as the files give it"
        yield candidate("vendor", f"The {maker}'s own height, {which}.", VENDOR)
    if several:
        description = (
            "Of the instrument's candidate layers, the one nearest to the reference. This takes hindsight: "
            "it is the best that any choice among them could do."
        )
        yield candidate("vendor_best", description, VENDOR, np.column_stack([rows[VENDOR], layers]))
    for name, routine in ROUTINES.items():
        if ROUTINE + name in rows:
            yield candidate(name, f"Textbook routine. {routine.description}", ROUTINE + name)


def from_rsmh(campaign: Campaign, source: str, name: str = RSMH) -> Candidate:
    """rsmh's own heights, as it finds them without a person's help."""
    rows = campaign.rows[source]
    if name == WITHOUT_SOUNDINGS:
        what = "combined height, retrieved without the soundings so that they can judge it"
    elif source in campaign.models:
        what = "height from the model's columns"
    else:
        what = "combined height" if source == COMBINED else "height from this instrument alone"
    edited = " Edits are not applied to it." if campaign.flagged("edited").any() else ""
    height, recorded = rows[name].to_numpy(float), (rows[f"{name} recorded"] > 0).to_numpy()
    return _candidate(campaign, source, name, f"rsmh's {what}.{edited}", height, recorded)
