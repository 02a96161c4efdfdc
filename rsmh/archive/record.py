"""What is remembered of a day that was made."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from rsmh.data.result import COLUMNS


class DayRecord(NamedTuple):
    """What was written for a day, and from what. A ledger of the first release lacks the defaulted fields."""

    key: str
    sizes: dict[str, int]
    """Of the files written, by suffix; -1 for one that could not be replaced."""
    start: int
    end: int
    records: dict[str, int]
    """By input file."""
    statuses: dict[str, dict[str, int]]
    """The number of rows, by source and status."""
    newest: dict[str, dict[str, Any]]
    """Each source's last row that has data."""
    problems: list[tuple[str, str]]
    remarks: Sequence[tuple[str, str]] = ()
    """Warnings, each with the file that it is about, if any."""
    reasons: Mapping[str, Mapping[str, int]] | None = None
    """The number of undetermined rows, by source and reason."""
    rhythms: Mapping[str, Sequence[float]] | None = None
    """By source; see `rsmh.retrieval.rhythm`."""
    coverage: Mapping[str, Sequence[int]] | None = None
    """By kind, the number of different records in each hour of the day and its margin."""
    settings: str = ""
    clocks: str = ""
    declined: str = ""
    """The key of the last task that left this result alone, because it had less input."""


def summarise(result: xr.Dataset) -> dict[str, Any]:
    """The fields of a record that the result's rows give."""
    tables = {
        str(name): {"time": result.time.values} | {column: result[column].values[index] for column in COLUMNS}
        for index, name in enumerate(result.source.values)
    }
    if result.sonde_time.size:
        tables["sonde"] = {column: result[f"sonde_{column}"].values for column in ("time", *COLUMNS)}
    newest = {}
    for name, table in tables.items():
        if (rows := np.flatnonzero(table["status"] != "no_data")).size:
            newest[name] = {column: _plain(values[rows[-1]]) for column, values in table.items()}
    return {
        "statuses": {name: dict(Counter(map(str, t["status"]))) for name, t in tables.items()},
        "reasons": {name: dict(Counter(map(str, filter(None, t["reason"])))) for name, t in tables.items()},
        "newest": newest,
    }


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        return int(value.astype("datetime64[s]").astype(np.int64))
    if isinstance(value, str):
        return str(value)
    return float(value) if np.isfinite(value) else None
