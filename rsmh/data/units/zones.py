"""Time zones as files name them."""

import re
from collections.abc import Iterable
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from rsmh.data.arrays import Times, as_times
from rsmh.errors import DataError

Zone = tzinfo | str
"""A clock, or the words for one whose offset only the user knows, such as "local time" or CST."""

_HOURS = {
    name: hours
    for hours, names in {
        0: "UTC GMT UT Z ZULU WET TU",
        1: "CET MEZ MET WEST WAT",
        2: "CEST MESZ MEST EET SAST",
        3: "EEST MSK EAT",
        7: "WIB ICT",
        8: "HKT SGT AWST BJT PHT MYT BEIJING",
        9: "JST KST",
        9.5: "ACST",
        10: "AEST",
        11: "AEDT",
        12: "NZST",
        13: "NZDT",
        -3: "BRT",
        -4: "EDT",
        -5: "EST CDT",
        -6: "MDT",
        -7: "MST PDT",
        -8: "PST AKDT",
        -9: "AKST",
        -10: "HST",
    }.items()
    for name in names.split()
}
_UNKNOWN = (
    "CST",
    "IST",
    "BST",
    "AST",
    "ADT",
    "LST",
    "LDT",
    "LT",
    "LOCAL",
    "ORTSZEIT",
    "LOKAL",
    "LOCALE",
    "SOLAR",
)
WORDS_TOO = ("Z", "TU", "MET", "WET", "WEST", "EAT", "LT", "LOCAL", "LOKAL", "LOCALE", "BEIJING", "SOLAR")
"""Names of zones that a sentence mostly uses for something else."""
_OFFSET = (
    r"(?P<sign>[-+\u2212\u2013]|plus|minus)[ _]*(?P<hours>\d\d?)"
    r"(?:[:h]?(?P<minutes>\d\d)|[.,](?P<part>\d+))?(?:[ ]?h\b)?"
)
ZONE = re.compile(
    rf"""(?:(?<![a-z])(?:(?:utc|gmt|ut|tu)(?:[ _]offset)?[ _]*|z)
       |(?<![\w:/.])(?=[-+\u2212]\d\d?(?::?\d\d)?\ ?h?(?:[\])]|$)))
       {_OFFSET}(?!\d)
    |(?P<place>(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)/[\w/+-]+)
    |(?P<spelt>(?:central\ |australian\ )?[a-z]+\ (?:standard|daylight|daylight\ savings?|summer|solar)\ time
       |(?:central\ european|eastern|central|mountain|pacific)\ time)
    |(?<![a-z])(?P<name>{"|".join([*_HOURS, *_UNKNOWN])})(?![a-z])""",
    re.IGNORECASE | re.VERBOSE,
)
_AHEAD = re.compile(r"([\d.]+) ?h(?:ours?|rs?)? (ahead of|east of|behind|west of) (?:utc|gmt)", re.IGNORECASE)
_TO_UTC = re.compile(
    r"(add|subtract) ([\d.]+) ?h(?:ours?|rs?)? (?:for|to(?: get| obtain| convert)?(?: to)?) (?:utc|gmt)\b",
    re.I,
)
_UNLISTED = re.compile(r"[(\[]([A-Z]{2,3}T)[)\]]")  # has the look of a zone
_SPELT = {"central european": "CET", "central european summer": "CEST", "japan standard": "JST"}
_SPELT |= {"china standard": "BJT", "eastern standard": "EST", "pacific standard": "PST"}
_SPELT |= {"mountain standard": "MST", "korea standard": "KST", "australian eastern standard": "AEST"}
_SPELT |= {f"{coast} daylight": f"{coast[0].upper()}DT" for coast in ("eastern", "mountain", "pacific")}


def as_zone(match: re.Match[str]) -> Zone:
    """The zone that a match of `ZONE` names."""
    if match["sign"]:
        hours = int(match["hours"]) + int(match["minutes"] or 0) / 60 + float(f"0.{match['part'] or 0}")
        if hours > 14:
            raise DataError(f"'{match[0]}' is no time zone. Write it like UTC+8.")
        return timezone(timedelta(hours=hours if match["sign"].lower() in ("+", "plus") else -hours))
    if match["place"]:
        try:
            return ZoneInfo(match["place"])
        except (KeyError, ValueError, OSError):
            return match["place"]
    spelt = (match["spelt"] or "").lower().removesuffix(" time")
    name = _SPELT.get(spelt, (match["name"] or "").upper())
    return timezone(timedelta(hours=_HOURS[name])) if name in _HOURS else match[0]


def one_zone(zones: Iterable[Zone], words: str) -> Zone | None:
    """Of 'local time (UTC+8)' the known zone; of two known ones, neither."""
    found = list(dict.fromkeys(zones))
    known = [zone for zone in found if not isinstance(zone, str)]
    if len(known) > 1 or (known == [timezone(timedelta())] and len(found) > 1):
        return words.strip("# \t,;")
    return next(iter(known or found), None)


@lru_cache(maxsize=1024)
def zone_in(name: str) -> Zone | None:
    """The zone in a column's name, in its unit, or in a cell."""
    found = one_zone(map(as_zone, ZONE.finditer(_apart(name))), name)
    return found or (unknown[1] if (unknown := _UNLISTED.search(name)) else None)


@lru_cache(maxsize=1024)
def without_zone(name: str) -> str:
    """A column's name without what it says of the zone."""
    return ZONE.sub(lambda match: " time " if match["spelt"] else " ", _apart(name))


def plainly(text: str) -> str:
    """The text with offsets that are given in words written like UTC+8."""
    text = _TO_UTC.sub(lambda said: f"UTC{'-' if said[1].lower() == 'add' else '+'}{said[2]}", text)
    text = _AHEAD.sub(
        lambda said: f"UTC{'+' if said[2].lower() in ('ahead of', 'east of') else '-'}{said[1]}", text
    )
    text = re.sub("(?i)(?:coordinated )?universal time|greenwich mean time", "time UTC", text)
    return re.sub("北京时间?", " BJT ", text)


def _apart(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z]{3}|Utc|Local)", " ", plainly(name[:200]))


def zone_of_setting(value: str) -> Zone | None:
    """The zone that is given as the value of a setting or a column called `zone`, where 8 means UTC+8."""
    value = value.strip()
    return (
        zone_in(f"UTC{'+' * value[:1].isdigit()}{value}" if re.match(r"[-+]?\d", value) else value)
        or value
        or None
    )


def to_utc(time: Times, zone: tzinfo) -> Times:
    """A clock's times in UTC. The hour that comes twice in autumn is told by the order, or else is NaT."""
    if (offset := zone.utcoffset(None)) is not None:
        return time - np.timedelta64(offset)
    index = pd.DatetimeIndex(time)
    try:
        placed = index.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
    except Exception:  # ValueError, or with pandas 2 an error of pytz
        placed = index.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    return as_times(placed.tz_convert(None))
