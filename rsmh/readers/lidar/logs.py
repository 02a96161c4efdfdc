"""A ceilometer's log: messages under time stamps, with whatever else the logger wrote between them."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import xarray as xr

from rsmh.data.arrays import Times
from rsmh.data.encoding import wide_encoding
from rsmh.data.records import count_skipped, no_records, warn
from rsmh.errors import DataError
from rsmh.readers.averaging import shifted
from rsmh.readers.format import Format, Options
from rsmh.readers.lidar.common import make_lidar
from rsmh.readers.lidar.messages import CUT_OFF, Message, NoProfile, Protocol
from rsmh.readers.lidar.stamps import ISO, parse_stamps, stamp_before, stamp_in_name, text_before
from rsmh.readers.options import number_option, switch
from rsmh.readers.source import HEAD_BYTES, Source
from rsmh.readers.text.blocks import Damaged

_NO_STAMP = "message without a time stamp"
_SETTINGS_LINE = re.compile(rb"\d{5} \d\d \d{4} |\d\d [NC] [ \d]{3} [-+]")
_PROFILE_DIGITS = re.compile(rb"[0-9a-fA-F]{60}")
_NEXT_RECORD = re.compile(rb"(?:\A|[\r\n])[ \t]*+(?:-?\d|-\Z|\x01|%|New|C[LST]?\w{0,7}\x02?\Z)")
_STAMP_OR_SOH = re.compile(rb"\x01|(?<!: )\d{4}-\d\d-")
_STAMPED_ETX = re.compile(ISO + rb"Z?[,; \t]\x03?[\r\n]")  # where every line has a stamp
_LAST_OF_A_MESSAGE = re.compile(
    rb"(?:[^\x03]{0,99}\x03|(?:" + ISO + rb"Z?[,; \t])?[0-9a-f]{0,4}(?:\x04|(?<=[0-9a-f]{4})[\r\n]))"
)
_SHORTEST_PROFILE = 60


@dataclass
class _Log:
    """The usable messages of a log in their order, and the count of the others."""

    messages: list[Message] = field(default_factory=list)
    stamps: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    without_profile: int = 0
    begins_midway: bool = False
    ends_midway: bool = False
    """Whether the last message is incomplete. It is among the `skipped`, while a first one is not."""
    end: int = 0
    """Where the last whole message ends."""
    unstamped: str = ""
    """What stands in front of the first message that has no readable stamp."""


def log_format(name: str, protocol: Protocol) -> Format:
    """The format of logs of such messages."""
    return Format(
        name,
        partial(_recognise, protocol),
        partial(_read, protocol),
        options=("averaging_seconds", "day_first", *["verify_checksum"] * protocol.has_checksum),
        skim=partial(_skim, protocol),
    )


def _recognise(protocol: Protocol, source: Source) -> bool:
    if source.is_netcdf:
        return False
    return bool(
        protocol.opening.search(source.head_text.encode() if wide_encoding(source.head) else source.head)
    )


def _read(protocol: Protocol, source: Source, options: Options) -> list[xr.Dataset]:
    log = _scan(protocol, source.ascii, options)
    if log.ends_midway and (log.begins_midway or _goes_on(protocol, source.following(), options)):
        log.skipped -= Counter({CUT_OFF: 1})  # the logger changes files by the clock, in mid-message
    if any(log.stamps) and (log.begins_midway or not log.stamps[0]):
        _rejoin(protocol, log, source, options)
    if log.stamps == [""] and not log.skipped:  # a file for each message
        log.stamps = [stamp_in_name(source.name)]
    if log.messages and not any(log.stamps):
        unread = f" that rsmh can read, but '{log.unstamped}'" if log.unstamped else ""
        raise DataError(
            f"its messages have no time stamps{unread}. Have the logger write one like 2024-06-16 12:00:30 "
            "in front of each, or name a file of one message after its time, such as 20240616120030.log."
        )
    if not log.messages and log.without_profile:
        raise DataError(f"its messages hold no profile. Set the ceilometer to send {protocol.with_profile}.")
    return _datasets(protocol, log, options)


def _rejoin(protocol: Protocol, log: _Log, source: Source, options: Options) -> None:
    """Put in the message that began in the file before.

    It counts as this file's, which is the later of the two to be written, so a watcher needs no second look.
    """
    try:
        tail = before.tail() if (before := source.preceding()) else b""
    except DataError:
        return
    earlier = _scan(protocol, tail, options)
    joined = _scan(protocol, tail[earlier.end :] + source.head, options) if earlier.ends_midway else _Log()
    if not (joined.stamps and joined.stamps[0]):
        return
    if not log.begins_midway:  # only its stamp was cut
        log.stamps[0] = joined.stamps[0]
    elif joined.stamps[1:2] == log.stamps[:1] != joined.stamps[:1]:
        log.messages.insert(0, joined.messages[0])
        log.stamps.insert(0, joined.stamps[0])


def _goes_on(protocol: Protocol, following: Source | None, options: Options) -> bool:
    """Whether the next file begins with the rest of a message."""
    try:
        log = _scan(protocol, following.head, options) if following else _Log()
        return log.begins_midway or (any(log.stamps) and not log.stamps[0])
    except DataError:
        return False


def _skim(protocol: Protocol, source: Source, options: Options) -> list[xr.Dataset]:
    """The first and last messages, or all of them where those do not tell the time span."""
    if not wide_encoding(source.head) and len(source.tail(2 * HEAD_BYTES + 1)) > 2 * HEAD_BYTES:
        head, tail = (_scan(protocol, data, options) for data in (source.head, source.tail()))
        if any(head.stamps) and any(tail.stamps):
            ends = _Log(head.messages + tail.messages, head.stamps + tail.stamps)
            try:
                datasets = _datasets(protocol, ends, options)
            except DataError:  # the dates in between may settle whether day or month comes first
                datasets = []
            # A clock that stepped back or a change of mode may hide other times in between.
            if (
                len(datasets) == 1
                and not datasets[0].attrs["skipped"]
                and "warnings" not in datasets[0].attrs
            ):
                return datasets
    return _read(protocol, source, options)


def _scan(protocol: Protocol, data: bytes, options: Options) -> _Log:
    """Go from header to header. A whole message is stepped over, so no pattern runs along a profile."""
    verify = switch(options, "verify_checksum") is not False
    log, position, counted = _Log(), 0, False
    while header := protocol.header.search(data, position):
        if not position:
            lost = _headless(data, 0, header.start(), counted=False)
            log.begins_midway = bool(lost or _LAST_OF_A_MESSAGE.match(data, 0, header.start()))
            log.skipped[CUT_OFF] += max(lost - 1, 0)
        elif header.start() - position > _SHORTEST_PROFILE:
            log.skipped[CUT_OFF] += _headless(data, position, header.start(), counted=counted)
        previous, position, counted, log.ends_midway = position, header.end(), False, False
        try:
            message, position = protocol.parse(data, header, verify)
        except Damaged as damage:
            log.skipped[str(damage)] += 1
            counted, log.ends_midway = True, str(damage) == CUT_OFF
        except NoProfile:
            log.without_profile += 1
        else:
            log.messages.append(message)
            log.end = position
            log.stamps.append(stamp_before(data, previous, header.start()))
            if not (log.stamps[-1] or log.unstamped):
                text = text_before(data, previous, header.start())
                log.unstamped = text[-40:] if re.search(r"\d\d", text) and len(text) > 5 else ""
    lost = _headless(data, position, len(data), counted=counted)
    begun = not (lost or counted) and _has_begun(protocol, log, data[position:])
    log.skipped[CUT_OFF] += lost or begun
    log.ends_midway |= begun
    log.skipped = +log.skipped
    return log


def _headless(data: bytes, start: int, end: int, *, counted: bool) -> int:
    """How many messages between two headers have lost their own; the first may be `counted` already."""
    bodies = len(_SETTINGS_LINE.findall(data, start, end)) or bool(_PROFILE_DIGITS.search(data, start, end))
    return max(bodies - counted, 0)


def _has_begun(protocol: Protocol, log: _Log, rest: bytes) -> bool:
    """Whether what follows the last message is the start of another."""
    if log.without_profile or not protocol.has_checksum:
        # Such a message may go on with lines of numbers, which only a stamp or SOH tells from the next.
        return bool(_STAMP_OR_SOH.search(_STAMPED_ETX.sub(b"", rest)))
    return bool(_NEXT_RECORD.search(rest))


def _datasets(protocol: Protocol, log: _Log, options: Options) -> list[xr.Dataset]:
    """A dataset for each unit on the line and each grid that it was set to."""
    averaging = number_option(options, "averaging_seconds", most=3600)
    stamped = [(message, stamp) for message, stamp in zip(log.messages, log.stamps, strict=True) if stamp]
    reason = _NO_STAMP + f", but '{log.unstamped}'" * bool(log.unstamped)
    skipped = log.skipped + Counter({reason: len(log.messages) - len(stamped)})
    if not stamped:
        raise no_records(skipped)
    time, has_zone = parse_stamps([stamp for _, stamp in stamped], day_first=switch(options, "day_first"))
    time = shifted(time, -(averaging or 0) / 2)

    groups: defaultdict[tuple, list[int]] = defaultdict(list)
    for row, (message, _) in enumerate(stamped):
        groups[message[:4]].append(row)
    unverified = not (protocol.has_checksum and options.get("verify_checksum", True))
    longest, datasets = max(map(len, groups.values())), []
    for rows in groups.values():
        if unverified and len(rows) == 1 and longest > 2:
            skipped[CUT_OFF] += 1  # a garbled header, more likely than an instrument that spoke once
            continue
        try:
            dataset = _dataset(protocol, [stamped[row][0] for row in rows], time[rows])
        except DataError:
            skipped["no valid time, or clock was reset"] += len(rows)
            continue
        dataset.attrs |= {"local_clock": not has_zone} | (
            {"averaging_seconds": averaging} if averaging else {}
        )
        datasets.append(dataset)
    if not datasets:
        raise no_records(skipped)
    count_skipped(datasets[0], skipped)
    if log.without_profile:
        warn(datasets[0], "messages of a type without a profile were passed over.")
    return datasets


def _dataset(protocol: Protocol, messages: list[Message], time: Times) -> xr.Dataset:
    first, columns = messages[0], dict(zip(Message._fields, zip(*messages, strict=True), strict=True))
    backscatter = protocol.decode(messages)
    nothing = bytes(len(first.profile))  # what it sends while it starts up
    layers = None
    if any(columns["layers"]):
        layers = np.array([heights or (np.nan,) * 3 for heights in columns["layers"]])
    return make_lidar(
        time,
        (np.arange(first.gates) + 0.5) * first.gate_length,
        backscatter,
        layers=layers,
        variables={
            "cloud_base": np.array(columns["cloud_base"]),
            "tilt": np.array(columns["tilt"]),
            "vendor_status": np.array(columns["status"]),
            "vendor_fog": np.array(columns["fog"]),
            "alarm": np.array([message.alarm or message.profile == nothing for message in messages]),
        },
        instrument_model=first.model,
        instrument_id=first.unit,
    )
