"""What all standard datasets share: their kind, their time axis and the account of damaged records.

Global attributes:

``instrument_kind``    sodar, profiler, lidar, sonde, surface, temperature or nwp; the only one required
``instrument_model``   the shipped instrument file that applies; by default the kind's own
``instrument_id``      serial number, unit or mode: what tells two of one model apart
``instrument_name``    the name the user gave it, which becomes its `source` in the result
``instrument_overrides``  the user's changes to the instrument file, as JSON
``latitude``, ``longitude``, ``altitude``   only where known
``averaging_seconds``  length of one record's average, where known
``source_file``, ``source_format``   where it was read from
``skipped``, ``skipped_reasons``     how many records were damaged, and why
``warnings``           what else the user should know, a line each
``local_clock``        set by a reader whose file states no time zone; gone once the offset is applied
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rsmh.data.arrays import Times
from rsmh.errors import DataError

Kind = Literal["sodar", "profiler", "lidar", "sonde", "surface", "temperature", "nwp"]
KINDS: tuple[str, ...] = get_args(Kind)
REMOTE_SENSORS = KINDS[:3]
"""Those whose signal goes through filters and a detector."""
PROFILE_KINDS = (*REMOTE_SENSORS, "temperature")
"""Those on `time` and `height`. Each instrument of these is a source by itself."""
COLUMN_KINDS = ("sonde", "nwp")
"""Those in the ragged layout of `rsmh.data.soundings`."""
SOURCE_ORDER = (*PROFILE_KINDS, "sonde", "surface", "nwp")

_EARLIEST, _LATEST = np.datetime64("1900"), np.datetime64("2200")


def kind_of(dataset: xr.Dataset) -> str:
    """The kind of a standard dataset."""
    kind = getattr(dataset, "attrs", {}).get("instrument_kind")
    if not isinstance(dataset, xr.Dataset) or not isinstance(kind, str) or kind not in KINDS:
        raise DataError(
            "expected a dataset from rsmh.read or rsmh.make_profiles, or one whose attribute instrument_kind "
            "is one of " + ", ".join(KINDS)
        )
    return kind


def position(latitude: float | None, longitude: float | None, altitude: float | None) -> dict[str, float]:
    """The attributes for a position, without what is missing or impossible.

    Instruments write 0, 0 when nobody has told them where they stand, so that counts as missing.
    """
    known = {}
    lat, lon, alt = (np.nan if value is None else float(value) for value in (latitude, longitude, altitude))
    if abs(lat) <= 90 and -180 <= lon <= 360 and (lat, lon) != (0, 0):
        known = {"latitude": lat, "longitude": lon - 360 if lon > 180 else lon}
    if -500 <= alt <= 9000 and (known or alt != 0):
        known["altitude"] = alt
    return known


def count_skipped(dataset: xr.Dataset, reasons: Mapping[str, int]) -> None:
    """Add damaged records, counted by reason, to the dataset's account."""
    said = [f"{reason} ({count})" for reason, count in reasons.items() if count]
    dataset.attrs["skipped"] = int(dataset.attrs.get("skipped", 0) + sum(reasons.values()))
    if said:
        dataset.attrs["skipped_reasons"] = "; ".join(
            filter(None, [dataset.attrs.get("skipped_reasons"), *said])
        )


def warn(dataset: xr.Dataset, message: str) -> None:
    """Keep a remark for the user that is no damage, such as an assumption made."""
    lines = dataset.attrs.get("warnings", "").splitlines()
    if message not in lines:
        dataset.attrs["warnings"] = "\n".join([*lines, message])


def joined_attrs(parts: Sequence[xr.Dataset]) -> dict[Any, Any]:
    """The attributes of datasets being joined: the earliest part's, with all damage and warnings."""
    attrs = {name: value for part in reversed(parts) for name, value in part.attrs.items()}
    attrs["skipped"] = sum(int(part.attrs.get("skipped", 0)) for part in parts)
    for name, separator in (("skipped_reasons", "; "), ("warnings", "\n")):
        said = [line for part in parts for line in part.attrs.get(name, "").split(separator) if line]
        if said:
            attrs[name] = separator.join(dict.fromkeys(said))
    return attrs


def time_order(time: Times) -> tuple[NDArray[np.intp], Counter[str]]:
    """Indices that sort the records and keep the first of each time, and the count of those left out."""
    valid = np.flatnonzero((time >= _EARLIEST) & (time < _LATEST))
    _, first = np.unique(time[valid], return_index=True)
    return valid[first], Counter(
        {"no valid time": time.size - valid.size, "repeated time": valid.size - first.size}
    )


def no_records(reasons: Mapping[str, int]) -> DataError:
    """The error for a file of a known format in which nothing is usable."""
    said = "; ".join(f"{reason} ({count})" for reason, count in reasons.items() if count)
    cause = f"no usable record: {said}" if said else "holds no records"
    return DataError(f"{cause}. Check the logger, or copy the file again.")
