"""The raw files of a Licel transient recorder: a text header, then each channel's sums over the shots.

The signal comes out as recorded, in mV or MHz. Its corrections are the steps of instruments/licel.toml.
"""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from rsmh.data.arrays import SECOND, Array
from rsmh.data.profiles import MAX_GATES
from rsmh.data.records import warn
from rsmh.errors import DataError
from rsmh.readers.averaging import median_length, shifted
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar.common import make_lidar, wavelength_option
from rsmh.readers.source import Source
from rsmh.readers.text.dates import compose

_DATE = rb"(\d\d)/(\d\d)/(\d{4}) +(\d\d):(\d\d):(\d\d) +"
_NUMBER = rb"([-+]?\d+(?:[.,]\d*)?)"
_OPENING = re.compile(
    rb"[^\n]{0,200}\n(?P<site>[^\n]{0,80}?)" + _DATE * 2 + rb" +".join([_NUMBER] * 4) + rb"[^\n]*\n"
    rb"(?: *\d+ +\d+ +\d+ +\d+ +(?P<channels>\d+)[^\n]*\n)"
)
_CHANNEL = re.compile(
    rb" *(?P<active>\d) +(?P<type>\d) +\d +(?P<bins>\d+) +\d+ +\d+ +(?P<width>\d+(?:[.,]\d*)?)"
    rb" +(?P<wavelength>\d+)\.(?P<polarisation>\w+) [^\n]*?"
    rb" (?P<bits>\d+) +(?P<shots>\d+) +(?P<level>\d+(?:[.,]\d*)?) +(?P<name>[A-Za-z]\w*)[^\n]*\n"
)
_ANALOG, _COUNTING = 0, 1  # other types hold squares of these, or the laser's power
_ELASTIC = (1064, 532, 355)  # by preference: at the longest, aerosol stands out most from molecules
_HALF_LIGHT_SPEED = 149.896  # m/µs
_BLOCK_END = b"\r\n"


@dataclass(frozen=True)
class _Channel:
    name: str
    active: bool
    type: int
    bins: int
    bin_width: float
    wavelength: int
    polarisation: str
    bits: int
    shots: int
    volts: float

    def __str__(self) -> str:
        return f"{self.name} ({self.wavelength}.{self.polarisation})"


def _read(source: Source, options: Options) -> xr.Dataset:
    opening = _OPENING.match(source.data)
    if not opening:
        raise DataError("its Licel header is cut off or damaged. Copy the file again.")
    numbers = [_number(text) for text in opening.groups()[1:-1]]
    start, stop = (
        compose(y, mo, d, h * 3600 + mi * 60 + s) for d, mo, y, h, mi, s in (numbers[:6], numbers[6:12])
    )
    altitude, longitude, latitude, angle = numbers[12:]
    channels, sums = _channels(source.data, opening.end(), int(opening["channels"]))
    channel, rivals = _choose(channels, options)
    signal = sums[channels.index(channel)] / channel.shots
    if channel.type == _ANALOG:
        signal *= channel.volts * 1000 / 2.0 ** min(channel.bits, 32)
    else:
        signal *= _HALF_LIGHT_SPEED / channel.bin_width

    swapped = _may_be_swapped(latitude, longitude)
    length = median_length((stop - start) / SECOND)
    dataset = make_lidar(
        shifted(np.atleast_1d(start), (length or 0) / 2),
        (np.arange(channel.bins) + 0.5) * channel.bin_width,
        signal[None],
        # The angle is meant from the zenith, but many stations write their elevation, with either sign.
        variables={"tilt": np.array([min(abs(angle), abs(90 - abs(angle)))])},
        latitude=None if swapped else latitude,
        longitude=None if swapped else longitude,
        altitude=altitude,
        averaging_seconds=length,
        local_clock=True,
        detection="analog" if channel.type == _ANALOG else "photon counting",
        wavelength_nm=channel.wavelength,
        instrument_model="licel",
        instrument_id=opening["site"].decode("latin-1").strip(" _") or None,
    )
    if swapped:
        warn(dataset, f"latitude {latitude:g} and longitude {longitude:g} may be swapped, and are not used.")
    if rivals:
        others = ", ".join(map(str, rivals))
        warn(dataset, f"channel {channel} is used; if one of {others} sees lower, set the option `channel`.")
    return dataset


def _may_be_swapped(latitude: float, longitude: float) -> bool:
    """Some stations write the latitude first. The wrong sun would spoil the day, so a doubt is enough.

    It shows where the stated place is impossible or in Antarctica, or the swapped one in Europe.
    """
    in_europe = 35 < longitude < 72 and -25 < latitude < 30
    return in_europe or abs(latitude) > 90 or (latitude < -60 and abs(longitude) < 60)


def _number(text: bytes) -> float:
    return float(text.replace(b",", b"."))


def _channels(data: bytes, position: int, count: int) -> tuple[list[_Channel], list[Array]]:
    """The description and the sums of every channel. Each block must end where the header says."""
    channels = []
    for number in range(1, count + 1):
        line = _CHANNEL.match(data, position)
        if not line or not _number(line["width"]):
            raise DataError(
                f"the header line of channel {number} is cut off or damaged. Copy the file again."
            )
        if int(line["bins"]) > MAX_GATES:
            raise DataError(f"{int(line['bins'])} gates; the limit is {MAX_GATES}.")
        position = line.end()
        channels.append(
            _Channel(
                name=line["name"].decode().upper(),
                active=line["active"] != b"0",
                bin_width=_number(line["width"]),
                polarisation=line["polarisation"].decode(),
                volts=_number(line["level"]),
                **{name: int(line[name]) for name in ("type", "bins", "wavelength", "bits", "shots")},
            )
        )
    position = data.find(b"\n", position, position + 200) + 1  # an empty line
    sums = []
    for channel in channels:
        end = position + 4 * channel.bins
        # Some software leaves out the very last line end.
        ending = data[end : end + 2]
        if not position or (ending != _BLOCK_END and (end != len(data) or channel is not channels[-1])):
            raise DataError(
                f"is cut off or damaged in channel {channel.name}. Copy the file again, in binary mode."
            )
        sums.append(np.frombuffer(data, "<i4", channel.bins, position))
        position = end + 2
    return channels, sums


def _choose(channels: list[_Channel], options: Options) -> tuple[_Channel, list[_Channel]]:
    """The channel to use and, if the choice was rsmh's, the others that might have served.

    The choice rests on the header alone, so that it is the same for each file of a series.
    """
    usable = [c for c in channels if c.active and c.shots and c.bins and c.type in (_ANALOG, _COUNTING)]
    name, wavelength = str(options.get("channel", "")).upper(), wavelength_option(options)

    def elastic(channel: _Channel) -> int:
        return next((n for n, nm in enumerate(_ELASTIC) if abs(channel.wavelength - nm) <= 1), len(_ELASTIC))

    fitting = [c for c in usable if name in ("", c.name) and wavelength in (None, c.wavelength)]
    if not name and wavelength is None:
        fitting = [c for c in fitting if elastic(c) < len(_ELASTIC)]
    if not fitting:
        wanted = f"channel {name}" if name else f"channel at {wavelength or '355, 532 or 1064'} nm"
        held = ", ".join(map(str, usable)) or "none with shots"
        raise DataError(f"has no {wanted}; it has {held}. Set the reader option `channel`.")
    # Photon counters saturate in the boundary layer, and the crossed polarisation sees mostly dust.
    best, *others = sorted(fitting, key=lambda c: (c.polarisation == "s", c.type, elastic(c)))
    return best, [c for c in others if c.type == best.type and c.polarisation != "s"]


FORMAT = Format(
    "licel", lambda source: bool(_OPENING.match(source.head)), _read, options=("channel", "wavelength")
)
