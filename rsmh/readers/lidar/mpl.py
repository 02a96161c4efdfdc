"""The binary files of a micropulse lidar (.mpl, .bi): for each profile a header, then its count rates."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import positive
from rsmh.data.physics import LIGHT_SPEED
from rsmh.data.profiles import MAX_GATES
from rsmh.data.records import no_records, warn
from rsmh.errors import DataError
from rsmh.readers.averaging import median_length, shifted
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar.common import STEEPEST, make_lidar
from rsmh.readers.source import Source
from rsmh.readers.text.dates import compose

_FIELDS = {  # type and first byte
    "unit": ("<u2", 0),
    "clock": ("(6,)<u2", 4),
    "shots": ("<u4", 16),
    "pulse_rate": ("<i4", 20),
    "energy": ("<u4", 24),
    "background_1": ("<f4", 48),
    "channels": ("<u2", 56),
    "bins": ("<u4", 58),
    "bin_seconds": ("<f4", 62),
    "range_offset": ("<f4", 66),
    "scanning": ("<u2", 72),
    "elevation": ("<f4", 80),
    "place": ("(3,)<f4", 96),
    "version": ("u1", 109),
    "background_2": ("<f4", 110),
    "first_bin": ("<u2", 119),
    "header_size": ("<u2", 126),
}
_SHORT_HEADER = 128  # bytes, before version 5 added the weather station
_WEATHER = {"has_weather": ("u1", 128), "rain_rate": ("<f4", 159)}
_LONG_HEADER = 163


def _layout(fields: dict[str, tuple[str, int]], size: int) -> np.dtype:
    formats, offsets = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": size})


def _first_header(source: Source) -> np.void:
    head = source.head[:_SHORT_HEADER].ljust(_SHORT_HEADER, b"\0")
    return np.frombuffer(head, _layout(_FIELDS, _SHORT_HEADER))[0]


def _recognise(source: Source) -> bool:
    header = _first_header(source)
    year, month, day, hour = header["clock"][:4]
    return bool(
        1970 <= year < 2200
        and 1 <= month <= 12
        and 1 <= day <= 31
        and hour < 24
        and header["channels"] in (1, 2)
        and 0 < header["bins"] <= MAX_GATES
        and 1e-9 < header["bin_seconds"] < 1e-5
    )


def _records(source: Source) -> tuple[np.ndarray, dict[str, int]]:
    """The profiles that are laid out like the first, and the count of the others."""
    first = _first_header(source)
    channels, bins = int(first["channels"]), int(first["bins"])
    size = max(int(first["header_size"]), _SHORT_HEADER) if first["version"] >= 5 else _SHORT_HEADER
    fields = _FIELDS | (_WEATHER if size >= _LONG_HEADER else {})
    layout = _layout(fields | {"rates": (f"({channels},{bins})<f4", size)}, size + 4 * channels * bins)
    count, rest = divmod(len(source.data), layout.itemsize)
    records = np.frombuffer(source.data, layout, count)
    alike = np.all([records[name] == first[name] for name in ("unit", "bins", "bin_seconds")], axis=0)
    return records[alike], {"cut off": int(rest > 0), "unreadable header": int((~alike).sum())}


def _read(source: Source, options: Options) -> xr.Dataset:
    records, skipped = _records(source)
    if not records.size:
        raise no_records(skipped)
    # Without a scanner the elevation is written as zero.
    elevation = np.where((records["scanning"] == 0) & (records["elevation"] == 0), 90, records["elevation"])
    upward = np.abs(90 - elevation) <= STEEPEST
    if not upward.any():
        raise DataError(f"is a scan at {elevation.max():g} degrees of elevation, which gives no profile.")
    records, first = records[upward], records[0]

    # With two channels the first is cross-polarised, and counts twice in the total.
    signal = records["rates"][:, 0] - records["background_1"][:, None]
    if first["channels"] == 2:
        signal = 2 * signal + records["rates"][:, 1] - records["background_2"][:, None]
    bins = np.arange(first["bins"]) - float(first["first_bin"]) + 0.5
    seconds = records["shots"] / positive(records["pulse_rate"])
    year, month, day, hour, minute, second = records["clock"].astype(float).T
    measured = "has_weather" in (records.dtype.names or ()) and records["has_weather"].any()
    dataset = make_lidar(
        shifted(compose(year, month, day, hour * 3600 + minute * 60 + second), seconds / 2),
        (bins * float(first["bin_seconds"]) * LIGHT_SPEED / 2 - float(first["range_offset"])).round(2),
        signal / positive(records["energy"] / 1000)[:, None],
        variables={
            "tilt": np.abs(90 - elevation[upward]),
            "vendor_rain": records["rain_rate"] > 0 if measured else None,
        },
        skipped=skipped,
        **dict(zip(("latitude", "longitude", "altitude"), np.median(records["place"], axis=0), strict=True)),
        averaging_seconds=median_length(seconds),
        local_clock=True,
        instrument_model="mpl_raw",
        instrument_id=str(first["unit"]),
    )
    if not upward.all():
        warn(dataset, "profiles of scans near the horizon were passed over.")
    return dataset


FORMAT = Format("mpl", _recognise, _read)
