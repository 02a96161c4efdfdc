"""Messages 002, 004 and 006 of the Campbell Scientific CS135 and its SkyVUE successors."""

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

_HEADER = rb"CS[0-9A-Z]\d{3}00[1-6](?=[\x00-\x20\x80-\xff])"
_STATUS = rb"(([\d/])[0WA] [\d/]{3} ([\d/]{5}) [\d/ ]{17} ([\dA-F]{4} ?[\dA-F]{4} ?[\dA-F]{4}))"
_SKY = rb"([-\d/]{1,2} [-\d/ ]{26,38}[\d/])"
_SETTINGS = rb"((\d{5}) (\d\d) (\d{4}) [\d/]{3} [-+\d/]{3} ([\d/]{2}) [\d/ ]{10,24}[\d/])"
_LAYERS = rb"([\d/]{5}(?: [\d/]{5}){5})"
_BODY = re.compile(
    rb"%s%s%s(?:%s%s)?%s%s(?:%s%s)?" % (BREAK, _STATUS, BREAK, _SKY, BREAK, _SETTINGS, BREAK, _LAYERS, BREAK),
    re.IGNORECASE,
)

METRES = 1 << 47
# Laser shut down by heat, self-test, laser obscured, without power, shut down or off. The message's own
# alarm letter also stands for a failed blower or mains supply, which leave the profile as it is.
SPOILT = sum(1 << bit for bit in (42, 28, 7, 6, 1, 0))
_FULL_OBSCURATION = b"5"


def _parse(data: bytes, header: re.Match[bytes], verify: bool) -> tuple[Message, int]:
    name = header[0]
    body = _BODY.match(data, header.end())
    if not body:
        raise Damaged(CUT_OFF) if name[-1] in b"246" else NoProfile
    cloud, seen, base, bits, sky, settings, scale, length, gates, tilt, layers = body.groups()
    lines = [line for line in (name, cloud, sky and sky_line(sky), settings, layers) if line]
    profile, end = checked_profile(data, body.end(), int(gates), lines, verify=verify, small_status=True)
    if not int(length):
        raise Damaged(CUT_OFF)
    status = int(bits.replace(b" ", b""), 16)
    metres = 1 if status & METRES else FOOT
    message = Message(
        model="cs135",
        unit=chr(name[2]),
        gate_length=int(length),
        gates=int(gates),
        profile=profile,
        factor=int(scale) * 1e-10,
        tilt=np.nan if b"/" in tilt else int(tilt),
        status=status,
        alarm=bool(status & SPOILT) or seen == b"/",
        fog=seen == _FULL_OBSCURATION,
        cloud_base=height(base, metres) if seen in b"1234" else np.nan,
        # Each layer is a height and its quality.
        layers=tuple(height(field, metres) for field in layers.split()[::2]) if layers else (),
    )
    return message, end


FORMAT = log_format(
    "campbell_cs135",
    Protocol(
        header=re.compile(_HEADER, re.IGNORECASE),
        opening=re.compile(_HEADER + BREAK + _STATUS, re.IGNORECASE),
        parse=_parse,
        decode=decode_20_bits,
        with_profile="message 002, 004 or 006",
    ),
)
