"""Metek PCS.2000 and MODOS sodars (.sdr).

A record is a line `SDR yymmddHHMMSS ZONE` with the settings, then rows of a three-character tag and
six-character cells, of which blank ones are missing. Which rows are written is up to the operator.
The temperature among the settings is not used: without a thermometer it drifts between -50 and 30 °C.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta
from functools import lru_cache

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, Mask, decibels, mean, median
from rsmh.errors import DataError
from rsmh.readers.averaging import commonest
from rsmh.readers.format import Format, Options
from rsmh.readers.options import stamp_shift
from rsmh.readers.source import Source
from rsmh.readers.text import blocks
from rsmh.readers.text.blocks import Damaged, Profile

_SIGN = re.compile(r"^SDR +\d{12} .*AVE", re.MULTILINE | re.IGNORECASE)
_START = re.compile(r"[Ss][Dd][Rr] +\d{12}(?!\d)")
_STUB = re.compile(r"\n(?:S|SD|SDR *\d{0,11})\Z")  # a last record that is cut off within its time
_HEIGHT_ROW = re.compile(r"\n(?=[Hh]  )")
_HEADER = re.compile(r"SDR +(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d\d) *(?!AVE)([A-Z]*)(?:([-+])(\d\d?):?(\d\d)?)?")
_SETTING = re.compile(r"([A-Z]{3})((?: *[-+]?[\d.]+(?:E[-+]?\d+)?)+)")
_NUMBER = re.compile(r"[-+]?\d+\.?\d*(?:E[-+]?\d+)?")
_BEAM_ROW = re.compile(r"(?:P |R |S |VR|SN)([1-5R])")
_ZONES = {"UTC": 0, "GMT": 0, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2}
_TAG, _CELL, _NOISE_GATES = 3, 6, 2

_CELLS, _BLANK = re.compile("." * _CELL), " " * _CELL
_SATURATED = 0o1
_NO_PEAK = 0o3760  # too little signal, or a peak of impossible width: the velocity is that of noise


@dataclass
class _Record:
    header: str
    rows: dict[str, str]
    ended: bool
    """Whether its last line was written to the end."""
    _errors: dict[int, np.ndarray] = field(default_factory=dict)

    def cells(self, tag: str, count: int) -> list[str]:
        row = self.rows[tag].rstrip()
        if len(row) % _CELL:  # cells are set flush right, so characters were lost or added
            raise Damaged(blocks.BAD_ROW)
        return _CELLS.findall(row.replace("*", " ").ljust(count * _CELL), 0, count * _CELL)

    def numbers(self, tag: str, count: int) -> Array | None:
        if tag not in self.rows:
            return None
        return blocks.numbers(["nan" if cell == _BLANK else cell for cell in self.cells(tag, count)])

    def flagged(self, beam: int, bits: int, count: int) -> Mask:
        if f"ER{beam}" not in self.rows:
            return np.zeros(count, dtype=bool)
        if beam not in self._errors:
            try:
                cells = self.cells(f"ER{beam}", count)
                self._errors[beam] = np.array([0 if cell == _BLANK else int(cell, 8) for cell in cells])
            except ValueError:
                raise Damaged(blocks.BAD_ROW) from None
        return self._errors[beam] & bits > 0


def _record(block: str) -> _Record:
    header, *lines = blocks.lines_of(block.upper())
    rows = {line[:_TAG].ljust(_TAG): line[_TAG:] for line in lines}
    ended = "\n" in block[len(block.rstrip()) :]
    if lines and not ended:
        spare = 0 if lines[-1].startswith(("ER", "DA", "F", "H")) else _NOISE_GATES * _CELL
        ended = len(lines[-1]) - _TAG >= len(rows.get("H  ", block).rstrip()) - spare
    # A tag that comes twice belongs to a second record, whose first lines were lost.
    return _Record(header, rows, ended and len(rows) == len(lines))


def _is_whole(record: _Record, before: _Record | None, after: _Record | None) -> bool:
    """Records have no end mark, so judge by the error rows, which come last, and by the neighbours."""
    tags = list(record.rows)
    if not record.ended or "H  " not in tags:
        return False
    others = [list(other.rows) for other in (before, after) if other and other.ended]
    beams = {match[1] for match in map(_BEAM_ROW.fullmatch, tags) if match}
    closed = bool(beams) and all(f"ER{beam}" in tags for beam in beams)
    own, *theirs = (any(tag.startswith("ER") for tag in each) for each in (tags, *others))
    has_errors = own or any(theirs)
    if tags in others:
        return own or not has_errors
    shorter = any(other[: len(tags)] == tags for other in others)
    return not shorter and (closed or (after is not None and not has_errors))


def _settings(header: str) -> dict[str, list[float]]:
    return {key: _numbers_in(values) for key, values in _SETTING.findall(header)}


@lru_cache(maxsize=256)  # most settings are the same in every record
def _numbers_in(values: str) -> list[float]:
    return [float(number) for number in _NUMBER.findall(values)]


@lru_cache(maxsize=8)
def _heights(row: str) -> Array:
    return blocks.gates(blocks.numbers(row.split()))


def _profile(record: _Record, settings: dict[str, list[float]], shift: float) -> tuple[Profile, bool]:
    """The profile of the vertical beam, and whether its time zone is known."""
    match = _HEADER.match(record.header)
    if not match or not settings.get("AVE"):
        raise Damaged(blocks.BAD_HEADER)
    zone, sign, hours, minutes = match.groups()[6:]
    ahead = _ZONES.get(zone, 0) + (int(hours or 0) + int(minutes or 0) / 60) * (-1 if sign == "-" else 1)
    time = blocks.date(*map(int, match.groups()[:6])) - timedelta(hours=ahead)
    time = blocks.centre(time, shift, blocks.duration(settings["AVE"][0]))

    every = _heights(record.rows["H  "])
    # The last gates lie far above the others, and listen to the noise alone.
    count = int((every <= settings["MAX"][0]).sum()) if settings.get("MAX") else every.size - _NOISE_GATES
    if not 0 < count >= every.size - _NOISE_GATES - 1:
        raise Damaged(blocks.BAD_HEADER)
    height = every[:count]
    zenith = settings.get("ZEN", [])
    beam = zenith.index(0) + 1 if 0 in zenith else 3

    echo, power, snr, radial, sigma = (
        record.numbers(f"{tag}{beam}", count) for tag in ("R ", "P ", "SN", "VR", "S ")
    )
    if echo is None and power is not None:
        echo = power + 2 * decibels(height)
    no_peak = record.flagged(beam, _NO_PEAK, count)
    no_wind = no_peak
    for other in (b for b in range(1, 6) if f"ER{b}" in record.rows):
        no_wind = no_wind | record.flagged(other, _NO_PEAK, count)
    values = {
        "echo": _without(echo, record.flagged(beam, _SATURATED, count)),
        "snr": snr,
        "w": None if radial is None else _without(-radial, no_peak),
        # A negative sigma stands for a peak too narrow to resolve.
        "sigma_w": None if sigma is None else _without(sigma, no_peak | (sigma < 0)),
        "wind_speed": _without(record.numbers("V  ", count), no_wind),
        "wind_direction": _without(record.numbers("D  ", count), no_wind),
        "ambient_noise": _noise(record, beam, count, every.size),
    }
    if values["ambient_noise"] is None and power is not None and snr is not None:
        values["ambient_noise"] = median((power - snr)[count // 2 :])
    if (inversions := record.numbers(f"IH{beam}", count)) is not None:
        layers = height[np.diff(inversions > 0, prepend=False) & (inversions > 0)]
        values |= {"vendor_layers": layers, "vendor_height": np.append(layers, np.nan)[0]}
    return Profile(time, height, values), zone in _ZONES


def _without(values: Array | None, bad: Mask) -> Array | None:
    return None if values is None else np.where(bad, np.nan, values)


def _noise(record: _Record, beam: int, first: int, last: int) -> Array | None:
    """The power in the spectra of the noise gates, in dB."""
    starts = range(first * _CELL, last * _CELL, _CELL)
    spectra = [row for tag, row in record.rows.items() if tag[0] == "F" and tag[2] == str(beam)]
    cells = [row[start : start + _CELL].strip(" *") or "nan" for row in spectra for start in starts]
    if not cells:
        return None
    return decibels(len(spectra) * mean(10 ** (blocks.numbers(cells).clip(-300, 300) / 10)))


def _parse(text: str, options: Options) -> xr.Dataset:
    shift = stamp_shift(options, "end")
    text, stubs = _STUB.subn("\n", blocks.plain(text))
    # A second row of heights belongs to a record that has lost its first line.
    pieces = [_HEIGHT_ROW.split(block) for block in blocks.split(text, _START)]
    records = [_record("\n".join(piece[:2]) + "\n" * (len(piece) > 2)) for piece in pieces]
    profiles, headers, zoned = [], [], []
    skipped = Counter({blocks.CUT_OFF: int(blocks.starts_midway(text, _START))})
    skipped[blocks.BAD_HEADER] += sum(len(piece[2:]) for piece in pieces)
    for record, before, after in zip(records, [None, *records], [*records[1:], None], strict=False):
        try:
            if not _is_whole(record, before, after):
                raise Damaged(blocks.CUT_OFF)
            settings = _settings(record.header)
            profile, has_zone = _profile(record, settings, shift)
        except Damaged as damage:
            skipped[str(damage)] += 1
            continue
        profiles.append(profile)
        headers.append(settings)
        zoned.append(has_zone)
        skipped[blocks.CUT_OFF] += stubs if after is None else 0
    if profiles and all(profile.values["echo"] is None for profile in profiles):
        raise DataError(
            "this Metek file holds no echo strength (rows R or P), only winds. Turn on the reflectivity in "
            "the sodar's output settings."
        )
    return blocks.assemble(
        "sodar",
        profiles,
        skipped,
        instrument_model="metek",
        averaging_seconds=commonest(settings["AVE"][0] for settings in headers),
        frequency_hz=commonest(settings["XMT"][0] for settings in headers if settings.get("XMT")),
        local_clock=None if any(zoned) else True,
    )


def _recognise(source: Source) -> bool:
    return source.mentions("sdr ") and bool(_SIGN.search(source.head_text))


FORMAT = Format(
    "metek_sdr",
    _recognise,
    lambda source, options: _parse(source.text, options),
    options=("stamp",),
    skim=blocks.skimmer(_parse, _START),
)
