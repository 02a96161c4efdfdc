"""The result of a retrieval.

A dataset with each of `COLUMNS` and `EXTRAS` on (source, time), and each of `COLUMNS` again, prefixed
``sonde_``, on ``sonde_time`` for the soundings. ``source_kind(source)`` is sodar, profiler, lidar,
temperature, model, nwp or combined; ``time_bounds(time, bound)`` gives the intervals. Text columns hold
plain words.

Attributes: ``format_version``, ``rsmh_version``, ``latitude``, ``longitude``, ``step_seconds``, ``settings``
(JSON), ``inputs`` (a file per line), and where known ``altitude`` and ``site_name``.
"""

from collections.abc import Mapping
from enum import IntFlag, auto
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from rsmh.data.arrays import Times, as_times
from rsmh.data.labels import labelled_result
from rsmh.version import __version__

FORMAT_VERSION = 2

# Files store the position in these lists, so new entries go at the end.
STATUSES = ("within_range", "above_range", "below_range", "undetermined", "no_data")
REGIMES = ("stable", "convective", "transition")
REASONS = {
    "rain": "rain or snow spoils the profile",
    "fog": "fog or cloud lies on the instrument",
    "cloud": "cloud or precipitation begins in the first gates",
    "birds": "birds outshine the air",
    "noise": "noise or interference hides the signal",
    "fault": "the instrument reports a fault",
    "weak_signal": "too few gates hold a signal",
    "no_layer": "the profile shows no top of a mixing layer, and nothing shows that it is out of range",
    "ambiguous": "two layers, or two sides of the range's end, are about as likely",
    "model": "the height is modelled, not observed",
    "edited": "an edit rejects the data",
    "not_recorded": "the result was written before rsmh gave reasons",
}
"""Why a row is `undetermined`."""


class Flag(IntFlag):
    """Reasons to be careful with a row. Files store the bits, so new ones go at the end."""

    RAIN = auto()
    FOG = auto()
    CLOUD = auto()
    BIRDS = auto()
    CLUTTER = auto()
    NOISE = auto()
    FAULT = auto()
    CONFLICT = auto()
    PROVISIONAL = auto()
    CLOUD_TOPPED = auto()
    NEAR_RANGE = auto()
    AMBIGUOUS = auto()
    MODEL = auto()
    DISTANT = auto()
    EDITED = auto()
    STIRRED = auto()


FLAG_NAMES = {str(flag.name).lower(): flag.value for flag in Flag}

COLUMNS = (
    "status",
    "height_m",
    "lower_m",
    "upper_m",
    "confidence",
    "range_min_m",
    "range_max_m",
    "regime",
    "method",
    "flags",
    "reason",
)
EXTRAS = ("model_height_m", "residual_top_m", "rival_height_m")
"""Given for intervals but not for soundings. A modelled height has a column of its own, because
`height_m` holds only what was observed."""
TEXT_COLUMNS = ("status", "regime", "method", "flags", "reason")

Rows = dict[str, NDArray[Any]]
"""One source's columns, by name."""


def flag_text(bits: ArrayLike) -> NDArray[np.object_]:
    """Flag bits as names joined by +."""
    masks, inverse = np.unique(np.asarray(bits, dtype=int), return_inverse=True)
    words = ["+".join(name for name, bit in FLAG_NAMES.items() if mask & bit) for mask in masks]
    return np.array(words, dtype=object)[inverse].reshape(np.shape(bits))


def flag_bits(text: ArrayLike) -> NDArray[np.int32]:
    """The inverse of `flag_text`."""
    words, inverse = np.unique(np.asarray(text, dtype=str), return_inverse=True)
    masks = [sum(FLAG_NAMES[name] for name in word.split("+") if name) for word in words]
    return np.array(masks, dtype=np.int32)[inverse].reshape(np.shape(text))


def blank_rows(count: int) -> Rows:
    """Rows without data, to be filled in."""
    rows: Rows = {name: np.full(count, np.nan) for name in (*COLUMNS, *EXTRAS)}
    for name, word in zip(TEXT_COLUMNS, ("no_data", "transition", "", "", ""), strict=True):
        rows[name] = np.full(count, word, dtype=object)
    return rows


def make_result(
    time: Times,
    step: np.timedelta64,
    sources: Mapping[str, tuple[str, Rows]],
    sonde_time: Times,
    sonde: Rows,
    attrs: Mapping[str, Any],
) -> xr.Dataset:
    """Build the result from each source's kind and rows. Heights are rounded to whole metres."""

    def rounded(name: str, values: NDArray[Any]) -> NDArray[Any]:
        return values if name in TEXT_COLUMNS else values.round(3 if name == "confidence" else 0)

    variables: dict[str, Any] = {
        name: (("source", "time"), rounded(name, np.stack([rows[name] for _, rows in sources.values()])))
        for name in (*COLUMNS, *EXTRAS)
    }
    variables |= {f"sonde_{name}": ("sonde_time", rounded(name, sonde[name])) for name in COLUMNS}
    half = step.astype("timedelta64[ns]") / 2
    variables["time_bounds"] = (("time", "bound"), as_times(np.stack([time - half, time + half], axis=1)))
    coords = {
        "source": np.array(list(sources), dtype=object),
        "source_kind": ("source", np.array([kind for kind, _ in sources.values()], dtype=object)),
        "time": as_times(time),
        "sonde_time": as_times(sonde_time),
    }
    own = {
        "format_version": FORMAT_VERSION,
        "rsmh_version": __version__,
        "step_seconds": int(step / np.timedelta64(1, "s")),
    }
    return labelled_result(variables, coords, own | {k: v for k, v in attrs.items() if v is not None})


def select_result(result: xr.Dataset, start: np.datetime64, end: np.datetime64) -> xr.Dataset:
    """The intervals and soundings from `start` up to, but not at, `end`."""
    return result.isel(
        {dim: (result[dim].values >= start) & (result[dim].values < end) for dim in ("time", "sonde_time")}
    )


def to_table(result: xr.Dataset) -> pd.DataFrame:
    """The rows of the CSV file, in order of time: `time` (UTC), `source`, and the columns."""
    sources, time, releases = result.source.values, result.time.values, result.sonde_time.values
    columns = {
        "time": np.concatenate([np.repeat(time, sources.size), releases]),
        "source": np.concatenate(
            [np.tile(sources, time.size), np.full(releases.size, "sonde", dtype=object)]
        ),
    }
    for name in (*COLUMNS[:-1], "model_height_m", COLUMNS[-1]):  # released columns keep their places
        sonde = result[f"sonde_{name}"].values if name in COLUMNS else np.full(releases.size, np.nan)
        intervals = result[name].transpose("time", "source").values.ravel()
        columns[name] = np.concatenate([intervals, sonde])
    return pd.DataFrame(columns).sort_values("time", kind="stable", ignore_index=True)
