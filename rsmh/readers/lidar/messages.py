"""One message of a Vaisala or Campbell ceilometer: its framing, its checksum and its numbers.

On the wire a message is SOH, a header, STX, lines that end in CR LF, ETX and, but for the CT25K, a checksum.
Loggers strip control characters, carriage returns and leading blanks, and some put the time in front of
every line.
"""

import re
from binascii import crc_hqx, unhexlify
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsmh.data.arrays import Array
from rsmh.readers.lidar.stamps import ISO
from rsmh.readers.text.blocks import Damaged

# Control characters may have become replacement characters on the way through a text editor.
BREAK = rb"[\x02\t \x80-\xff]*+[\r\n][\x00-\x20]*+(?:" + ISO + rb"Z?[,; \t]++)?"
"""The end of a line and the start of the next."""

CUT_OFF = "message cut off or garbled"
_CHECKSUM = re.compile(BREAK + rb"[\x03\x80-\xff]*+([0-9a-fA-F]{4})")
_LINE_END = re.compile(rb"[\x00-\x20]|\Z")
_BLOCK = 64  # messages decoded at a time, so that the work stays in the processor's cache


class Message(NamedTuple):
    """What is kept of a message. Heights are in m."""

    model: str
    unit: str
    gate_length: int
    gates: int
    profile: bytes
    """The gates as big-endian integers, packed."""
    factor: float
    """From those integers to /m/sr."""
    tilt: float
    status: int
    alarm: bool
    fog: bool
    cloud_base: float
    layers: tuple[float, ...] = ()


class NoProfile(Exception):
    """A message is of a type that holds no profile."""


@dataclass(frozen=True)
class Protocol:
    """The messages of one family of ceilometers."""

    header: re.Pattern[bytes]
    """Finds a message by its first line."""
    opening: re.Pattern[bytes]
    """The first two lines, which no other format has."""
    parse: Callable[[bytes, re.Match[bytes], bool], tuple[Message, int]]
    """The message at a header and where it ends, given the log and whether to verify the checksum."""
    decode: Callable[[Sequence[Message]], Array]
    """Backscatter on (time, gate) of messages with the same gates."""
    with_profile: str
    """The setting that makes the instrument send its profile."""
    has_checksum: bool = True


def checked_profile(
    data: bytes, start: int, gates: int, lines: list[bytes], *, verify: bool, small_status: bool = False
) -> tuple[bytes, int]:
    """The profile of five digits a gate at `start`, packed, and the end of the message.

    `lines` are those in front of it. The instrument sent them in capitals, but for a `small_status` word,
    and the profile in small letters; knowing that undoes a change of case.
    """
    end = start + 5 * gates
    digits, checksum = data[start:end], _CHECKSUM.match(data, end)
    whole = checksum or (not verify and len(digits) == 5 * gates and _LINE_END.match(data, end))
    if not whole or not gates:
        raise Damaged(CUT_OFF)
    if verify and checksum:
        expected = int(checksum[1], 16)
        if _crc(lines, digits) != expected:
            restored = [line.upper() for line in lines]
            if small_status:
                restored[1] = restored[1][:2] + lines[1][2:].lower()
            if _crc(restored, digits.lower()) != expected:
                raise Damaged("checksum fails")
    try:
        return unhexlify(digits + b"00000" if gates % 2 else digits), checksum.end() if checksum else end
    except ValueError:
        raise Damaged(CUT_OFF) from None


def _crc(lines: list[bytes], digits: bytes) -> int:
    """CRC-16/GENIBUS of everything after SOH, up to and including ETX."""
    opening = b"%s\x02\r\n%s\r\n" % (lines[0], b"\r\n".join(lines[1:]))
    return crc_hqx(b"\r\n\x03", crc_hqx(digits, crc_hqx(opening, 0xFFFF))) ^ 0xFFFF


def sky_line(text: bytes) -> bytes:
    """The line of five cloud amounts and heights, with the leading blanks that loggers strip."""
    return text.rjust(5 * (4 + len(text) - 1 - text.rfind(b" ")))


def height(field: bytes, factor: float) -> float:
    """A height field in m; slashes stand for none."""
    return int(field) * factor if field.isdigit() else np.nan


def decode_20_bits(messages: Sequence[Message]) -> Array:
    """Backscatter from profiles of 20-bit two's complement, in which five bytes hold two gates."""
    gates = messages[0].gates
    pairs = (gates + 1) // 2
    factors = np.array([message.factor for message in messages], dtype=np.float32)[:, None]
    backscatter = np.empty((len(messages), gates), dtype=np.float32)
    for first in range(0, len(messages), _BLOCK):
        rows = slice(first, first + _BLOCK)
        packed = b"".join([message.profile for message in messages[rows]])
        counts = np.empty(len(packed) // 5 * 2, dtype=np.int32)
        # Two overlapping words per pair: one begins with the first gate, the other ends with the second.
        counts[0::2] = np.ndarray(counts.size // 2, ">i4", packed, 0, (5,))
        counts[1::2] = np.ndarray(counts.size // 2, ">i4", packed, 1, (5,)) << 12
        counts >>= 12  # keeps the sign
        backscatter[rows] = counts.reshape(-1, 2 * pairs)[:, :gates]
        backscatter[rows] *= factors[rows]
    return backscatter
