"""The .hpl text files of a Halo Photonics StreamLine: a header, then for each ray a line and one per gate."""

import csv
import io
import re
import warnings

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.data.arrays import Array, Times
from rsmh.data.records import no_records
from rsmh.errors import DataError
from rsmh.readers.averaging import shifted
from rsmh.readers.doppler.rays import make_rays, separate_gates, snr_of_intensity, vertical_rays
from rsmh.readers.format import Format, Options
from rsmh.readers.source import HEAD_BYTES, Source
from rsmh.readers.text.dates import moment

_END_OF_HEADER = re.compile(rb"(?<=[\r\n])[ \t]*\*{4}[^\r\n]*")
_ENTRY = re.compile(r"^[ \t]*([A-Za-z][^:\r\n]*):[ \t]*(.*?)\s*$", re.MULTILINE)
_START = re.compile(r"(\d{4})(\d\d)(\d\d)\s+(\d\d?):(\d\d)")
_MAX_BACKSCATTER = 0.1  # 1/(m sr); more is a number that lost its exponent
_DAY = 86400.0


def _recognise(source: Source) -> bool:
    head = source.head_text[:2000].lower()
    return all(words in head for words in ("number of gates:", "range gate length (m):", "pulses/ray:"))


def _read(source: Source, options: Options) -> xr.Dataset:
    return _parse(source.ascii)


def _skim(source: Source, options: Options) -> xr.Dataset:
    """The two ends, if each holds a whole ray."""
    if len(source.head) == HEAD_BYTES and (end := _END_OF_HEADER.search(source.head)):
        parts = (source.head, source.head[: end.end()] + b"\n" + source.tail())
        try:
            return xr.concat([_parse(part) for part in parts], "time").drop_duplicates("time").sortby("time")
        except DataError:
            pass
    return _read(source, options)


def _parse(content: bytes) -> xr.Dataset:
    end = _END_OF_HEADER.search(content, 0, HEAD_BYTES)
    if not end:
        raise DataError("is cut off within its header. Copy the file again.")
    text = content[: end.start()].decode("latin-1").replace("\r", "\n").removeprefix("ï»¿")
    header = {name.strip().lower(): value for name, value in _ENTRY.findall(text)}
    count, length = int(_number(header, "number of gates")), _number(header, "range gate length (m)")
    # Newer firmware prints the true formula: "Gate length / 2 + (range gate x 3)".
    overlapping = "overlap" in header.get("scan type", "").lower() or "gate length / 2" in text.lower()
    kept = separate_gates(count, length, _number(header, "gate length (pts)"), overlapping=overlapping)

    lines = _lines(content[end.end() :])
    starts, lost = _whole_rays(lines, count)
    if not starts.size:
        raise no_records({"incomplete ray": lost})
    upward = vertical_rays(lines[starts, 2])
    gates = starts[:, None] + 1 + np.arange(count)[kept]
    w, intensity, beta = (lines[:, column].astype(np.float32)[gates] for column in (1, 2, 3))
    return make_rays(
        _times(header, lines[starts, 0]),
        (np.arange(gates.shape[1]) + 0.5) * length,
        upward,
        backscatter=np.where(np.abs(beta) < _MAX_BACKSCATTER, beta, np.nan),
        w=w,
        snr=snr_of_intensity(intensity),
        skipped={"incomplete ray": lost},
        instrument_model="halo",
        instrument_id=header.get("system id") or None,
    )


def _number(header: dict[str, str], name: str) -> float:
    try:
        if 0 < (value := float(header.get(name, "").replace(",", "."))) < np.inf:
            return value
    except ValueError:
        pass
    raise DataError(f"its header has no positive number for '{name}'. Copy the file again.")


def _lines(body: bytes) -> Array:
    """The first four numbers of each line, NaN where there is none."""
    # A power cut leaves NULs. The first line tells the parser how many columns to expect.
    body = b"nan nan nan nan nan\n" + body.replace(b"\0", b"").replace(b",", b".")
    with warnings.catch_warnings(), np.errstate(over="ignore"):
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        table = pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+",
            header=None,
            on_bad_lines="skip",
            quoting=csv.QUOTE_NONE,
            encoding="latin-1",
        )
    return np.asarray(table.iloc[1:, :4].apply(pd.to_numeric, errors="coerce"), dtype=float)


def _whole_rays(lines: Array, gates: int) -> tuple[np.ndarray, int]:
    """The line at which each complete ray starts, and how many others there were.

    The header's count of rays is wrong in every stare, so the gates' own numbers mark the rays.
    """
    index = lines[:, 0]
    starts = np.flatnonzero((index[1:-1] == 0) & (index[2:] == 1) & (index[:-2] != gates - 1))
    whole = starts[np.diff(starts, append=index.size) > gates]
    if whole.size:
        whole = whole[(index[whole[:, None] + 1 + np.arange(gates)] == np.arange(gates)).all(axis=1)]
    stray = int(np.isfinite(index).sum()) - whole.size * (gates + 1)
    return whole, max(starts.size - whole.size, -(-stray // (gates + 1)))


def _times(header: dict[str, str], hours: Array) -> Times:
    """The hour wraps at midnight, and the first ray may be of the day before the header's."""
    start = _START.match(header.get("start time", ""))
    if not start:
        raise DataError("its header has no start time like 20240715 12:00:05. Copy the file again.")
    year, month, day, hour, minute = map(int, start.groups())
    begun = hour * 3600.0 + minute * 60
    seconds = np.where((hours >= 0) & (hours < 48), hours * 3600, np.nan)
    since = (seconds - begun + 3600) % _DAY - 3600
    time = shifted(np.full(hours.shape, moment(year, month, day, begun)), since)
    return np.where(np.isnan(since), np.datetime64("NaT", "ns"), time)


FORMAT = Format("halo", _recognise, _read, skim=_skim)
