"""AERMET's surface file (.SFC), read so that single values can be changed and no other byte."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from rsmh.data.arrays import Times
from rsmh.data.encoding import wide_encoding
from rsmh.data.sun import solar_elevation
from rsmh.errors import DataError

_PLACES = {
    "heat_flux": 5,
    "wstar": 7,
    "gradient": 8,
    "zic": 9,
    "zim": 10,
    "obukhov": 11,
    "albedo": 14,
    "pressure": 23,
}
_NUMBERS = 20  # the fields up to the thermometer's height, which every version has
# AERMOD reads the rows in Fortran's free format, in which a comma separates as a blank does.
_FIELD = re.compile(r"[^\s,\x1a]+")
_LINE = re.compile(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+")
_POSITION = re.compile(r"(\d+\.?\d*)\s*([NS])[\s,]*(\d+\.?\d*)\s*([EW])", re.IGNORECASE)
_MARKS = ("\ufeff", "\xef\xbb\xbf")  # the byte-order mark as wide text, and of UTF-8 read as Latin-1


@dataclass(frozen=True)
class Hour:
    """One row. Values keep AERMET's codes for missing: -9, -999 or -99999."""

    line: int
    """Counted from 0."""
    start: datetime
    """Local standard time. The row with hour 1 starts at midnight."""
    heat_flux: float
    wstar: float
    gradient: float
    zic: float
    zim: float
    obukhov: float
    albedo: float
    pressure: float
    """In hPa; NaN in the oldest versions."""


@dataclass
class SurfaceFile:
    """The lines of a file, and what they say."""

    lines: list[str]
    encoding: str
    hours: list[Hour] = field(default_factory=list)
    unread: list[int] = field(default_factory=list)
    """Lines that are neither header, blank nor a whole row, counted from 1."""
    position: tuple[float, float] | None = None

    def set(self, hour: Hour, values: Mapping[str, str]) -> None:
        """Put new text into fields of a row, aligned as the old was."""
        line = self.lines[hour.line]
        fields = list(_FIELD.finditer(line))
        for place, text in sorted(((_PLACES[name], text) for name, text in values.items()), reverse=True):
            start, end = fields[place - 1].end(), fields[place].end()
            gap = line[start : fields[place].start()]
            gap = gap if gap.strip(" ") else " " * max(end - start - len(text), 1)
            line = line[:start] + gap + text + line[end:]
        self.lines[hour.line] = line

    def to_bytes(self) -> bytes:
        """The file as it was read, but for the values that were set."""
        return "".join(self.lines).encode(self.encoding)


def parse_surface_file(content: bytes) -> SurfaceFile:
    """Read a surface file of any AERMET version."""
    if not content.strip():
        raise DataError("is empty. Check that AERMET ran to its end.")
    encoding = wide_encoding(content) or "latin-1"
    if encoding in ("utf-16", "utf-32"):  # with the byte order named, the mark stays part of the text
        encoding += "-le" if content.startswith(b"\xff\xfe") else "-be"
    try:
        file = SurfaceFile(_LINE.findall(content.decode(encoding)), encoding)
    except UnicodeDecodeError:
        raise DataError("is cut off or damaged. Copy the file again.") from None
    for number, line in enumerate(file.lines):
        words = _FIELD.findall(line.removeprefix(_MARKS[0]).removeprefix(_MARKS[1]))
        if hour := _hour(number, words):
            file.hours.append(hour)
        elif not file.hours or "UA_ID" in line.upper():  # years put end to end repeat the header
            file.position = file.position or _position(line)
            if words and words[0].isdigit() and len(words) >= _NUMBERS:
                file.unread.append(number + 1)
        elif words:
            file.unread.append(number + 1)
    if not file.hours:
        raise DataError(
            "has no row of an AERMET surface file: year, month, day, day of year, hour and at least 15 more "
            "numbers, with decimal points and separated by blanks. Give the .SFC file as AERMET wrote it."
        )
    return file


def _hour(line: int, words: list[str]) -> Hour | None:
    try:
        year, month, day, day_of_year, hour = map(int, words[:5])
        numbers = [float(word) for word in words[:_NUMBERS]]
        date = datetime(year + (0 if year > 99 else 1900 if year >= 50 else 2000), month, day)
    except (ValueError, OverflowError):
        return None
    dated = 1 <= hour <= 24 and date.timetuple().tm_yday == day_of_year and 1900 <= date.year < 2200
    # Decimal commas would pass for separators and shift every field. AERMET gives H and L a point.
    if (
        len(numbers) < _NUMBERS
        or not dated
        or not np.isfinite(numbers).all()
        or not any("." in w for w in words[5:12])
    ):
        return None
    values = {name: numbers[place] for name, place in _PLACES.items() if place < _NUMBERS}
    try:
        values["pressure"] = float(words[_PLACES["pressure"]])
    except (ValueError, IndexError):
        values["pressure"] = np.nan
    return Hour(line, date + timedelta(hours=hour - 1), **values)


def _position(header: str) -> tuple[float, float] | None:
    if not (match := _POSITION.search(header.upper())):
        return None
    return float(match[1]) * (-1 if match[2] == "S" else 1), float(match[3]) * (-1 if match[4] == "W" else 1)


def starts(file: SurfaceFile) -> Times:
    """The local start of each row's hour."""
    return np.array([hour.start for hour in file.hours], dtype="datetime64[s]")


def offset_by_the_sun(file: SurfaceFile) -> float | None:
    """Hours that the file's clock is ahead of UTC, to the half hour, if the file leaves no doubt.

    AERMET raises the albedo towards 1 as the sun sinks, so that column tells when the sun was up.
    """
    rows = slice(None, None, 1 if len(file.hours) < 2000 else 23)  # 23 visits every hour of the day
    albedo = np.array([hour.albedo for hour in file.hours[rows]])
    known = (albedo >= 0) & (albedo <= 1)
    if file.position is None or known.sum() < 24 or np.ptp(albedo[known]) < 0.2:
        return None
    offsets = np.arange(-12, 14.1, 0.5)
    offsets = offsets[abs(offsets - file.position[1] / 15) < 12]  # a day later the sun stands the same
    centres = starts(file)[rows][known] + ((0.5 - offsets[:, None]) * 3600).astype("timedelta64[s]")
    darkness = np.exp(-0.1 * np.maximum(solar_elevation(centres, *file.position), 0))
    match = np.array([np.corrcoef(one, albedo[known])[0, 1] if np.ptp(one) > 0.01 else 0 for one in darkness])
    best, second = np.sort(match)[[-1, -2]]
    return float(offsets[match.argmax()]) if best > 0.95 and 1 - second > 2 * (1 - best) else None
