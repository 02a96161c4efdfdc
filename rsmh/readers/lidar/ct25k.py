"""Messages 2 and 7 of the Vaisala CT25K: 256 gates of 30 m in sixteen lines, without a checksum."""

import re
from binascii import unhexlify
from collections.abc import Sequence

import numpy as np

from rsmh.data.arrays import Array
from rsmh.data.physics import FOOT
from rsmh.readers.lidar.logs import log_format
from rsmh.readers.lidar.messages import BREAK, CUT_OFF, Message, NoProfile, Protocol, height
from rsmh.readers.text.blocks import Damaged

_HEADER = rb"CT[0-9A-Z]\d{4}(?=[\x00-\x20\x80-\xff])"
_STATUS = rb"([\d/])([0WA]) ([\d/]{5}) [\d/]{5} [\d/]{5} ([\dA-F]{8})"
_SETTINGS = rb"(\d{1,3}) [A-Z](?: +[-+]?\d{1,4}){4} +([-+]?\d\d?) +\d{1,4} \w{6} +\d{1,3}"
# Each line begins with the number of its first gate, so a lost line cannot shift the rest.
_PROFILE = b"".join(BREAK + rb"(?:%03d|%d)([\dA-F]{64})" % (gate, gate) for gate in range(0, 256, 16))
_SKY = rb"(?:" + BREAK + rb"[-\d/]{1,2}(?: +[-\d/]{1,3}){7})?"
_BODY = re.compile(BREAK + _STATUS + BREAK + _SETTINGS + _PROFILE + rb"(?![\dA-F])" + _SKY, re.IGNORECASE)

METRES = 0x100
SPOILT = 0xF000_0000  # laser shut off or failed, receiver, voltage
_FULL_OBSCURATION = b"4"


def _parse(data: bytes, header: re.Match[bytes], verify: bool) -> tuple[Message, int]:
    body = _BODY.match(data, header.end())
    if not body:
        raise Damaged(CUT_OFF) if header[0][5] in b"27" else NoProfile
    seen, health, base, bits, scale, tilt, *lines = body.groups()
    status = int(bits, 16)
    message = Message(
        model="ct25k",
        unit=chr(header[0][2]).upper(),
        gate_length=30,
        gates=256,
        profile=unhexlify(b"".join(lines)),
        factor=int(scale) * 1e-9,
        tilt=abs(int(tilt)),
        status=status,
        alarm=bool(status & SPOILT) or health in b"Aa" or seen == b"/",
        fog=seen == _FULL_OBSCURATION,
        cloud_base=height(base, 1 if status & METRES else FOOT) if seen in b"123" else np.nan,
    )
    return message, body.end()


def _decode(messages: Sequence[Message]) -> Array:
    counts = np.frombuffer(b"".join(message.profile for message in messages), ">i2").reshape(-1, 256)
    return counts * np.array([[message.factor] for message in messages], dtype=np.float32)


FORMAT = log_format(
    "vaisala_ct25k",
    Protocol(
        header=re.compile(_HEADER, re.IGNORECASE),
        opening=re.compile(_HEADER + BREAK + _STATUS, re.IGNORECASE),
        parse=_parse,
        decode=_decode,
        with_profile="message 2 or 7",
        has_checksum=False,
    ),
)
