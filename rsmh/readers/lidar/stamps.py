"""The time that a logger writes in front of a ceilometer's message, which holds none itself."""

import re
from collections.abc import Sequence

import numpy as np

from rsmh.data.arrays import Times, as_times
from rsmh.readers.text.dates import parse_times, states_clock
from rsmh.readers.text.numbers import is_number

ISO = rb"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?"
_FILLER = rb"""[\x00-\x20,;%"'\]>|:\x80-\xff]*+"""
_USUAL = re.compile(rb"(?<!: )(" + ISO + rb")" + _FILLER + rb"\Z")
_WORD_START = re.compile(r"(?<![\w./])(?<!\d[-:,])\w")
_NUMBER = re.compile(r"[1-4]\d{9,18}(?:\.\d+)?|[3-6]\d{4}\.\d{4,}")
_ABOUT_THE_FILE = re.compile(r"created|closed", re.IGNORECASE)
_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)[-_T ]?(\d\d)[-_:]?(\d\d)[-_:]?(\d\d)?(?!\d)")
_REACH = 200  # bytes in front of the message


def stamp_before(data: bytes, start: int, end: int) -> str:
    """The stamp with which `data[start:end]` ends, or nothing.

    It must stand directly in front of the message: after a restart, an earlier one may be hours old.
    """
    gap = data[max(start, end - _REACH) : end]
    if usual := _USUAL.search(gap):
        return usual[1].decode()
    line = text_before(data, start, end)
    for word in () if _ABOUT_THE_FILE.search(line) else _WORD_START.finditer(line):
        stamp = line[word.start() :]
        if _NUMBER.fullmatch(stamp) or (not is_number(stamp) and states_clock(stamp)):
            return stamp
    return ""


def text_before(data: bytes, start: int, end: int) -> str:
    """The line, or part of one, with which `data[start:end]` ends."""
    lines = re.split(rb"[^ -~\t]+", data[max(start, end - _REACH) : end])
    return next(filter(None, (line.rstrip(b" \t,;%\"']>|:") for line in reversed(lines))), b"").decode()


def stamp_in_name(name: str) -> str:
    """The time in the name of a file, or nothing."""
    found = _IN_NAME.search(name)
    return "{}-{}-{} {}:{}:{}".format(*found.groups("00")) if found else ""


def parse_stamps(stamps: Sequence[str], *, day_first: bool | None) -> tuple[Times, bool]:
    """The times, NaT where a stamp is no date, and whether the stamps state their zone."""
    plain = re.compile(ISO.decode())
    is_plain = np.array([bool(plain.fullmatch(stamp)) for stamp in stamps])
    if 2 * is_plain.sum() <= is_plain.size:
        return parse_times(stamps, day_first=day_first)
    # Among stamps of the usual spelling, one of another is a damaged one.
    texts = np.where(is_plain, stamps, "NaT").tolist()
    try:
        return as_times(_within_range(np.array(texts, dtype="datetime64[us]"))), False
    except ValueError:
        return as_times(_within_range(np.array([_one(text) for text in texts]))), False


def _one(text: str) -> np.datetime64:
    try:
        return np.datetime64(text, "us")
    except ValueError:
        return np.datetime64("NaT", "us")


def _within_range(time: Times) -> Times:
    """Nanoseconds would wrap a year such as 9015 round to a believable one."""
    return np.where(
        (time > np.datetime64("1900")) & (time < np.datetime64("2200")), time, np.datetime64("NaT", "us")
    )
