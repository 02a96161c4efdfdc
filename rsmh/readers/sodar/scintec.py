"""Scintec flat-array sodars (SFAS, MFAS, XFAS): the FORMAT-1 main data file (.mnd) of APRun.

A header defines the variables and their missing values. Each block then has a line with the time and the
length of the average, perhaps a row of single values, and a table; a `#` line names the columns of each.
"""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import xarray as xr

from rsmh.data.arrays import Array, decibels
from rsmh.errors import DataError
from rsmh.readers.averaging import commonest
from rsmh.readers.format import Format, Options
from rsmh.readers.options import stamp_shift
from rsmh.readers.source import Source
from rsmh.readers.text import blocks
from rsmh.readers.text.blocks import Damaged, Profile

_START = re.compile(r"(\d{4})-(\d\d)-(\d\d)[ \t]+(\d\d):(\d\d):(\d\d)[ \t]+(\d\d):(\d\d):(\d\d)")
_FIRST_LINE = re.compile(r"^FORMAT-1(\.\d)?[ \t]*$", re.MULTILINE | re.IGNORECASE)
_COUNTS = re.compile(r"^ *\d+[ \t]+\d+[ \t]+(\d+)[ \t]*$", re.MULTILINE)
_COLUMNS = {"w": "w", "sigw": "sigma_w", "speed": "wind_speed", "dir": "wind_direction"}
_ABSORPTION = 0.02  # dB per metre of height, there and back: what APRun applies at about 10 °C
_WEAKEST = 0.05  # the least signal, as a share of the noise, that can be told from it


@dataclass
class _Header:
    facts: dict[str, str]
    labels: dict[str, str]
    missing: dict[str, float]
    levels: int

    def fact(self, start: str) -> str:
        return next((value for key, value in self.facts.items() if key.startswith(start)), "")

    def number(self, start: str) -> float:
        found = re.fullmatch(r"-?\d{1,5}(\.\d*)?", self.fact(start))
        return float(found[0]) if found else 0.0


def _header(text: str) -> _Header:
    counts = _COUNTS.search(text)
    if not counts:
        raise DataError("the header of this Scintec file is cut off or damaged. Copy the file again.")
    header = _Header({}, {}, {}, int(counts[1]))
    for line in blocks.lines_of(text[counts.end() :]):
        fields = [field.strip().lower() for field in line.split("#")]
        if len(fields) == 6 and fields[0]:
            header.labels[fields[1]] = fields[0]
            try:
                header.missing[fields[1]] = float(fields[5])
            except ValueError:
                raise DataError(f"the header gives '{fields[5]}' as missing value of {fields[1]}.") from None
        elif ":" in line and fields[0]:
            key, _, value = line.partition(":")
            header.facts[key.strip().lower()] = value.strip()
    return header


def _columns(block: str, header: _Header) -> tuple[dict[str, Array], dict[str, Array]]:
    """The single values and the profiles of a block, by symbol."""
    lines = blocks.lines_of(block.lower())[1:]
    names = [line.lstrip("# \t").split() for line in lines[:3]]
    top = next((n for n, symbols in enumerate(names) if symbols[:1] == ["z"]), len(lines))
    rows = lines[top + 1 : top + 1 + header.levels]
    if len(rows) < max(header.levels, 1):
        raise Damaged(blocks.CUT_OFF)
    # Columns have a fixed width, so a last row without a line end is whole if it is as long as the others.
    unended = len(lines) == top + 1 + len(rows) and "\n" not in block[len(block.rstrip()) :]
    if unended and len(rows[-1].rstrip()) < len(lines[-2].rstrip()):
        raise Damaged(blocks.CUT_OFF)
    if top not in (0, 2) or (top and len(names[0]) != len(names[1])):
        raise Damaged(blocks.BAD_HEADER)
    table = blocks.numbers([row.split() for row in rows])
    if table.shape[1] != len(names[top]):
        raise Damaged(blocks.BAD_ROW)

    def known(symbols: list[str], columns: Array) -> dict[str, Array]:
        return {
            symbol: np.where(np.isclose(values, header.missing.get(symbol, 9.99e37), 1e-6, 0), np.nan, values)
            for symbol, values in zip(symbols, columns, strict=True)
        }

    return known(names[0], blocks.numbers(names[1])) if top else {}, known(names[top], table.T)


def _echo(corrected: Array | None, raw: Array | None, ranges: Array) -> Array | None:
    """The vendor's corrected backscatter in dB, continued into the noise, which the vendor blanks."""
    if raw is None:
        return None if corrected is None else decibels(corrected)
    echo = decibels(corrected) if corrected is not None else np.full(ranges.shape, np.nan)
    spread = decibels(raw) + 2 * decibels(ranges)
    both = np.isfinite(echo - spread)
    # What is left between the two is the absorption that the vendor assumed for this block.
    line = np.polyfit(ranges[both], (echo - spread)[both], 1) if both.sum() > 4 else (_ABSORPTION, 0.0)
    return np.where(np.isnan(echo), spread + np.polyval(line, ranges), echo)


def _noise_floor(corrected: Array, raw: Array) -> float:
    """The raw power in the upper gates where the vendor found no signal; NaN if there are too few."""
    silent = (np.isnan(corrected) & (raw > 0))[raw.size // 2 :]
    return float(np.median(raw[raw.size // 2 :][silent])) if silent.sum() >= 3 else np.nan


def _vendor_heights(single: dict[str, Array], header: _Header, antenna: float) -> dict[str, Array]:
    found = {}
    for word, name in (("mix", "vendor_height"), ("inv", "vendor_layers")):
        described = ((f"{symbol} {header.labels.get(symbol, '')}", value) for symbol, value in single.items())
        heights = np.array([v for text, v in described if word in text and re.search("^h|^z|height", text)])
        if heights.size:
            found[name] = np.where(heights > 0, heights + antenna, np.nan)
    if found:
        layers = np.concatenate(list(found.values()))
        found = {"vendor_layers": np.sort(layers), "vendor_height": layers[0]}
    return found


def _parse(text: str, options: Options) -> xr.Dataset:
    shift, text = stamp_shift(options, "end"), blocks.plain(text)
    first_line = _FIRST_LINE.search(text)
    first_block = _START.search(text)
    header = _header(text[: first_block.start()] if first_block else text)
    if (first_line and first_line[1]) or (first_block and not {"bck", "bck_raw"} & set(header.labels)):
        raise DataError(
            "this Scintec file holds no backscatter profiles. Add 'backscatter' and 'backscatter raw' to the "
            "sodar's output variables."
        )
    antenna = header.number("height above ground")
    profiles, lengths, floor = [], [], np.nan
    skipped: Counter[str] = Counter()
    for block in blocks.split(text, _START):
        try:
            *stamp, hours, minutes, seconds = map(int, _START.findall(block[:64])[0])
            length = blocks.duration(timedelta(hours=hours, minutes=minutes, seconds=seconds).total_seconds())
            time = blocks.centre(blocks.date(*stamp), shift, length)
            single, table = _columns(block, header)
            ranges = blocks.gates(table["z"])
        except Damaged as damage:
            skipped[str(damage)] += 1
            continue
        corrected, raw = table.get("bck"), table.get("bck_raw")
        values = {name: table.get(symbol) for symbol, name in _COLUMNS.items()}
        values |= {"echo": _echo(corrected, raw, ranges), **_vendor_heights(single, header, antenna)}
        if corrected is not None and raw is not None and (raw > 0).any():
            measured, weakest = _noise_floor(corrected, raw), float(raw[raw > 0].min())
            # Where the signal fills every gate, the noise is no more than the weakest, and as it last was.
            floor = measured if measured > 0 else floor
            noise = measured if measured > 0 else min(floor, weakest) if floor > 0 else weakest / 2
            values["snr"] = decibels(np.maximum(raw / noise - 1, _WEAKEST))
            values["ambient_noise"] = decibels(measured)
        profiles.append(Profile(time, ranges + max(antenna, 0), values))
        lengths.append(length)
    # A table without a block has lost its line of time.
    stray = len(re.findall(r"^#? *z ", text, re.MULTILINE | re.IGNORECASE)) - len(profiles) - skipped.total()
    skipped[blocks.BAD_HEADER] += max(stray, 0)
    skipped[blocks.CUT_OFF] += bool(first_block and _is_stub(text))
    return blocks.assemble(
        "sodar",
        profiles,
        skipped,
        altitude=header.number("height above sea level") or None,
        instrument_model="scintec",
        instrument_id=header.fact("device serial number") or None,
        averaging_seconds=commonest(lengths),
        local_clock=True,
    )


def _is_stub(text: str) -> bool:
    """Whether the text ends within a block's line of time."""
    last = text.rpartition("\n")[2]
    return bool(re.fullmatch(r"\d{1,4}|\d{4}-[-\d: ]*", last)) and not _START.match(last)


def _recognise(source: Source) -> bool:
    return bool(_FIRST_LINE.search(source.head_text[:1000]))


FORMAT = Format(
    "scintec_format1",
    _recognise,
    lambda source, options: _parse(source.text, options),
    options=("stamp",),
    skim=blocks.skimmer(_parse, _START),
)
