"""No result gives way to one from less input.

Raw files are pruned, emptied or out of reach in the course of things. A day that would now be made from less
is kept as it is. If it has later data too, its rows stay and the new ones are added.
"""

import json
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr

from rsmh.archive.catalog import DAY, MARGIN_SECONDS
from rsmh.archive.planning import DayTask
from rsmh.archive.record import DayRecord
from rsmh.data.arrays import Mask, Times, seconds
from rsmh.data.intervals import interval_centres
from rsmh.data.profiles import signal_name
from rsmh.data.records import PROFILE_KINDS, kind_of
from rsmh.data.result import COLUMNS, Flag, Rows, blank_rows, flag_bits, flag_text, make_result

Coverage = Mapping[str, Sequence[int]]

_HOURS = (DAY + 2 * MARGIN_SECONDS) // 3600
_SHRUNK = 0.9  # of a file's records; another release or other settings may reject a few more


def coverage(datasets: Sequence[xr.Dataset], day: int) -> Coverage:
    """By kind, the number of different records in each hour. Copies, names and paths make no difference."""
    records = defaultdict(list)
    for dataset in datasets:
        content = 0
        if (kind := kind_of(dataset)) in PROFILE_KINDS:
            content = np.nansum(dataset.variables[signal_name(dataset)].values[:, :32], axis=1, dtype=float)
        records[kind].append(seconds(dataset.variables["time"].values) + 1j * content)
    hours = {
        k: (np.unique(np.concatenate(own)).real - day * DAY + MARGIN_SECONDS) // 3600
        for k, own in records.items()
    }
    return {
        k: np.bincount(own.astype(np.int64), minlength=_HOURS)[:_HOURS].tolist() for k, own in hours.items()
    }


def most(one: Coverage | None, other: Coverage | None) -> Coverage | None:
    """What a result covers that has rows from both; None if that of one is unknown."""
    if one is None or other is None:
        return None
    return {k: np.maximum(one.get(k, 0), other.get(k, 0)).tolist() for k in {**one, **other}}


def may_have_less(before: DayRecord, now: DayRecord) -> bool:
    """Whether input has been lost, as far as the records tell.

    Other settings alone lose none, although a corrected clock moves data out of the day.
    """
    if before.settings != now.settings and before.records:
        same_clocks = before.clocks in ("", now.clocks)
        if not any(
            now.records.get(path, 0) < _SHRUNK * count if same_clocks else not os.path.exists(path)  # noqa: PTH110
            for path, count in before.records.items()
        ):
            return False
    if before.coverage is None or now.coverage is None:
        return True
    for kind, counts in before.coverage.items():
        gain = np.subtract(now.coverage.get(kind, 0), counts)
        # The centre of a growing file's last average may move on into the next hour.
        if (gain + np.append(gain[1:] > 0, 0) < 0).any():
            return True
    return False


def has_less(before: DayRecord, old: xr.Dataset, now: DayRecord, new: xr.Dataset) -> bool:
    """Settles `may_have_less` by the rows, for a result of the first release or one without a ledger."""
    if before.coverage is not None or sum(now.records.values()) < _SHRUNK * sum(before.records.values()):
        return True
    if not before.records and old.attrs.get("utc_offset") != new.attrs.get("utc_offset"):
        names = [{PurePath(line).name for line in r.attrs.get("inputs", "").splitlines()} for r in (old, new)]
        if names[0] <= names[1]:
            return False
    width = max(old.attrs["step_seconds"], new.attrs["step_seconds"])
    had, has = _witnesses(old, width), _witnesses(new, width)
    return any(count > has.get(where, 0) for where, count in had.items())


def _witnesses(result: xr.Dataset, width: int) -> dict[tuple[str, float], int]:
    """How many sources of each kind have data in each span of `width` seconds."""
    counts = defaultdict(int, {("sonde", span): 1 for span in seconds(result.sonde_time.values) // width})
    for kind, status in zip(result.source_kind.values, result.status.values, strict=True):
        for span in np.unique(seconds(result.time.values[status != "no_data"]) // width):
            counts[kind, span] += kind != "combined"
    return counts


def has_later(before: DayRecord, now: DayRecord) -> bool:
    """Whether any source has got further into the day."""
    last = max((row["time"] for row in before.newest.values()), default=0)
    return any(
        row["time"] > before.newest.get(name, {"time": last})["time"]
        for name, row in now.newest.items()
        if name != "combined"
    )


def has_settled(before: DayRecord, task: DayTask) -> bool:
    """Whether the result has provisional rows, and no more data is expected for them."""
    return task.provisional_from is None and any("provisional" in r["flags"] for r in before.newest.values())


def rows_at(result: xr.Dataset, time: Times) -> dict[str, tuple[str, Rows]]:
    """Each source's kind, and its rows at these times; without data where the result has none."""
    start, end = result.time_bounds.values.T
    index = np.searchsorted(end, time, side="right")
    known = index < end.size
    known[known] = start[index[known]] <= time[known]
    sources = {}
    for number, (name, kind) in enumerate(zip(result.source.values, result.source_kind.values, strict=True)):
        sources[name] = kind, blank_rows(time.size)
        for column, values in sources[name][1].items():
            values[known] = result[column].values[number, index[known]]
    return sources


def sonde_rows(result: xr.Dataset) -> Rows:
    """The rows of the soundings."""
    return {column: result[f"sonde_{column}"].values for column in COLUMNS}


def continued(old: xr.Dataset, new: xr.Dataset, task: DayTask, *, renew: bool) -> xr.Dataset:
    """The old result with the new one's rows where it has none, or lacks an edit. None is provisional.

    With `renew`, the new rows also replace those that were provisional.
    """
    step = np.timedelta64(task.job.step, "s")
    times = np.concatenate([old.time.values, new.time.values])
    time = interval_centres(times.min(), times.max(), step)
    earlier, sources = rows_at(old, time), rows_at(new, time)
    lost = np.zeros(time.size, dtype=bool)
    for name in sorted(earlier, key=lambda name: name == "combined"):
        kind, before = earlier[name]
        _, rows = sources.setdefault(name, (kind, blank_rows(time.size)))
        had, has = before["status"] != "no_data", rows["status"] != "no_data"
        edited = _flagged(before, Flag.EDITED) != _flagged(rows, Flag.EDITED)
        final = ~(_flagged(before, Flag.PROVISIONAL) & renew) | (lost & (name == "combined"))
        stays = (had & final & ~edited) | (
            ~has & (time <= old.time.values[-1]) & (time >= old.time.values[0])
        )
        lost |= had & ~has
        for column, values in rows.items():
            values[stays] = _settled(before)[column][stays] if column == "flags" else before[column][stays]

    releases, first = np.unique(
        np.concatenate([new.sonde_time.values, old.sonde_time.values]), return_index=True
    )
    both = sonde_rows(new), _settled(sonde_rows(old))
    sonde = {column: np.concatenate([rows[column] for rows in both])[first] for column in COLUMNS}
    inputs = (line for r in (old, new) for line in r.attrs.get("inputs", "").splitlines())
    attrs: dict[str, Any] = new.attrs | {
        "inputs": "\n".join(
            dict.fromkeys(PurePath(f).name if PurePath(f).is_absolute() else f for f in inputs)
        ),
        "settings": json.dumps(json.loads(old.attrs["settings"]) | json.loads(new.attrs["settings"])),
    }
    ordered = {name: sources[name] for name in sorted({**earlier, **sources}, key=lambda n: n == "combined")}
    return make_result(time, step, ordered, releases, sonde, attrs)


def _flagged(rows: Rows, flag: Flag) -> Mask:
    return flag_bits(rows["flags"]) & flag.value > 0


def _settled(rows: Rows) -> Rows:
    return rows | {"flags": flag_text(flag_bits(rows["flags"]) & ~Flag.PROVISIONAL.value)}
