"""Time zones as headers, titles and stamps name them."""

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
_UNKNOWN = ("CST", "IST", "BST", "AST", "ADT", "LST", "LDT", "LT", "LOCAL", "ORTSZEIT", "LOKAL", "LOCALE")
_WORDS_TOO = ("Z", "TU", "MET", "WET", "WEST", "EAT", "LT", "LOCAL", "LOKAL", "LOCALE", "BEIJING")
_OFFSET = (
    r"(?P<sign>[-+\u2212\u2013]|plus|minus)[ _]*(?P<hours>\d\d?)"
    r"(?:[:h]?(?P<minutes>\d\d)|[.,](?P<part>\d+))?(?:[ ]?h\b)?"
)
_ZONE = re.compile(
    rf"""(?:(?<![a-z])(?:utc|gmt|ut)[ _]*|(?<![\w:/.])(?=[-+\u2212]\d\d?(?::?\d\d)?\ ?h?(?:[\])]|$)))
       {_OFFSET}(?!\d)
    |(?P<place>(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)/[\w/+-]+)
    |(?P<spelt>(?:central\ )?[a-z]+\ (?:standard|daylight|daylight\ savings?|summer|solar)\ time
       |(?:central\ european|eastern|central|mountain|pacific)\ time)
    |(?<![a-z])(?P<name>{"|".join([*_HOURS, *_UNKNOWN])})(?![a-z])""",
    re.IGNORECASE | re.VERBOSE,
)
_AHEAD = re.compile(r"([\d.]+) ?h(?:ours?|rs?)? (ahead of|east of|behind|west of) (?:utc|gmt)", re.IGNORECASE)
_UNLISTED = re.compile(r"[(\[]([A-Z]{2,3}T)[)\]]")  # has the look of a zone
_SPELT = {"central european": "CET", "central european summer": "CEST", "japan standard": "JST"}
_SPELT |= {"china standard": "BJT", "eastern standard": "EST", "pacific standard": "PST"}
_ABOUT_TIME = re.compile(r"time|zone|\btz\b|stamp|date|clock|hour|zeit|heure|hora|offset", re.IGNORECASE)
_ABOUT_THE_FILE = re.compile(
    r"creat|generat|export|download|print|modif|updat|retriev|process", re.IGNORECASE
)
_A_MOMENT = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d\d|(?<![-+\d])(?<![-+] )\d\d?:\d\d|\d{4}Z")
_OFFSET_LINE = re.compile(
    r"(?:offset|zone|\btz)[^:=\d]*[:=,;\t][\s\"]*([-+]?\d\d?(?:[.:]\d+)?)\s*h?\w*[\s,;\"]*$", re.I
)


def _zone(match: re.Match[str]) -> Zone:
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
    name = next(
        (name for words, name in _SPELT.items() if spelt.endswith(words)), (match["name"] or "").upper()
    )
    return timezone(timedelta(hours=_HOURS[name])) if name in _HOURS else match[0]


def _one(zones: Iterable[Zone], words: str) -> Zone | None:
    """Of 'local time (UTC+8)' the known zone; of two known ones, neither."""
    found = list(dict.fromkeys(zones))
    known = [zone for zone in found if not isinstance(zone, str)]
    if len(known) > 1 or (known == [timezone(timedelta())] and len(found) > 1):
        return words.strip("# \t,;")
    return next(iter(known or found), None)


@lru_cache(maxsize=1024)
def zone_in(name: str) -> Zone | None:
    """The zone in a column's name, in its unit, or in a cell."""
    found = _one(map(_zone, _ZONE.finditer(_apart(name))), name)
    return found or (unknown[1] if (unknown := _UNLISTED.search(name)) else None)


@lru_cache(maxsize=1024)
def without_zone(name: str) -> str:
    """A column's name without what it says of the zone."""
    return _ZONE.sub(lambda match: " time " if match["spelt"] else " ", _apart(name))


def _plainly(text: str) -> str:
    text = _AHEAD.sub(
        lambda said: f"UTC{'+' if said[2].lower() in ('ahead of', 'east of') else '-'}{said[1]}", text
    )
    return re.sub("北京时间?", " BJT ", text)


def _apart(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z]{3}|Utc|Local)", " ", _plainly(name[:200]))


def zone_of_setting(value: str) -> Zone | None:
    """The zone that is given as the value of a setting or a column called `zone`, where 8 means UTC+8."""
    value = value.strip()
    return (
        zone_in(f"UTC{'+' * value[:1].isdigit()}{value}" if re.match(r"[-+]?\d", value) else value)
        or value
        or None
    )


def zone_in_title(lines: Iterable[str]) -> Zone | None:
    """The zone that the lines above a table give to its times; not that of a moment such as its export."""
    zones, said = [], []
    for line in (_plainly(line[:300]) for line in lines):
        alone = not re.search(r"\w", _ZONE.sub("", line))
        if _ABOUT_THE_FILE.search(line) and not re.search("zone|times ", line, re.IGNORECASE):
            continue
        if setting := _OFFSET_LINE.search(line):
            found = [zone_of_setting(setting[1]) or ""]
        else:
            about_time = alone or _ABOUT_TIME.search(line)
            found = [
                _zone(match)
                for match in _ZONE.finditer(line)
                if _is_meant(match, about_time=bool(about_time)) and not _follows_a_moment(match)
            ]
        zones += found
        said += [line] * bool(found)
    return _one(zones, " ".join(said))


def _follows_a_moment(match: re.Match[str]) -> bool:
    before = match.string[: match.start()]
    return bool(_A_MOMENT.search(before[-14:] + "Z") and re.search(r"\d:\d\d[ (]*$|\d{4}$", before))


def _is_meant(match: re.Match[str], *, about_time: bool) -> bool:
    """In a title, words such as 'west' and 'local' mostly mean something else."""
    name, after = match["name"], match.string[match.end() :]
    if not name:
        return about_time or match[0][:1].isalpha()
    if name.upper() in _WORDS_TOO:
        return bool(
            re.match(r"[ _]time", after, re.IGNORECASE) or (about_time and not re.search(r"\w", after))
        )
    return (name.isupper() and name != "LST") or about_time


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


def offset_needed(words: str) -> DataError:
    """The error for times in a zone that only the user can place."""
    return DataError(
        f"gives its times in '{words[:80]}', whose offset from UTC is not known. Give --utc-offset, or write "
        "the zone like UTC+8."
    )
