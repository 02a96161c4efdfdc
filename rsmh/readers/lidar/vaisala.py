"""Messages 1 and 2 of the Vaisala CL31 and CL51, which Campbell's ceilometers can also send."""

import re

import numpy as np

from rsmh.data.physics import FOOT
from rsmh.readers.lidar.logs import log_format
from rsmh.readers.lidar.messages import (
    BREAK,
    CUT_OFF,
    Message,
    NoProfile,
    Protocol,
    checked_profile,
    decode_20_bits,
    height,
    sky_line,
)
from rsmh.readers.text.blocks import Damaged

_HEADER = rb"CL[0-9A-Z]\d{3}[12]\d(?=[\x00-\x20\x80-\xff])"
_STATUS = rb"(?P<cloud>(?P<seen>[\d/])(?P<health>[0WA]) (?P<base>[\d/]{5}) [\d/ ]{11} (?P<bits>[\dA-F]{12}))"
_SKY = rb"(?P<sky>[-\d/]{1,2} [-\d/ ]{26,38}[\d/])"
_SETTINGS = (
    rb"(?P<settings>(?P<scale>\d{5}) (?P<length>\d\d) (?P<gates>\d{4})"
    rb" [\d/ ]{3} [-+\d/ ]{3} [\d/ ]{3} (?P<tilt>[-+]?[\d/]{1,2}) [ -~]{10,30}[\d/])"
)
_BODY = re.compile(
    BREAK + _STATUS + BREAK + rb"(?:" + _SKY + BREAK + rb")?" + _SETTINGS + BREAK, re.IGNORECASE
)

METRES = 0x80
# Transmitter, receiver, voltage, memory, blocked or saturated optics, cable, engine board; standby, self-test
SPOILT = sum(1 << bit for bit in (47, 46, 45, 44, 42, 41, 40, 33, 32, 11, 10))
_FULL_OBSCURATION = b"4"


def _parse(data: bytes, header: re.Match[bytes], verify: bool) -> tuple[Message, int]:
    name = header[0]
    body = _BODY.match(data, header.end())
    if not body:
        raise NoProfile if name.endswith((b"5", b"8")) else Damaged(CUT_OFF)
    cloud, seen, health, base, bits, sky, settings, scale, length, gates, tilt = body.groups()
    lines = [name, cloud, sky_line(sky), settings] if sky else [name, cloud, settings]
    profile, end = checked_profile(data, body.end(), int(gates), lines, verify=verify)
    if not int(length):
        raise Damaged(CUT_OFF)
    status = int(bits, 16)
    message = Message(
        model="cl51" if name.endswith(b"6") else "cl31",
        unit=chr(name[2]).upper(),
        gate_length=int(length),
        gates=int(gates),
        profile=profile,
        factor=int(scale) * 1e-10,
        tilt=np.nan if b"/" in tilt else int(tilt),
        status=status,
        alarm=bool(status & SPOILT) or health in b"Aa" or seen == b"/",
        fog=seen == _FULL_OBSCURATION,
        cloud_base=height(base, 1 if status & METRES else FOOT) if seen in b"123" else np.nan,
    )
    return message, end


FORMAT = log_format(
    "vaisala_cl",
    Protocol(
        header=re.compile(_HEADER, re.IGNORECASE),
        # The logger's own first line counts too, so that a log without messages is known for what it is.
        opening=re.compile(_HEADER + BREAK + _STATUS + rb"|-Ceilometer Logfile", re.IGNORECASE),
        parse=_parse,
        decode=decode_20_bits,
        with_profile="a message subclass with a profile, such as msg2_10x770",
    ),
)
