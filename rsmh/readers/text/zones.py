"""The time zone that the lines above and below a table give to its times."""

import re
from collections.abc import Iterable
from datetime import tzinfo

from rsmh.data.units import affirmed
from rsmh.data.units.zones import WORDS_TOO, ZONE, Zone, as_zone, one_zone, plainly, zone_of_setting
from rsmh.errors import DataError

_ABOUT_TIME = re.compile(r"time|zone|\btz\b|stamp|date|clock|hour|zeit|heure|hora|offset", re.IGNORECASE)
_ABOUT_THE_FILE = re.compile(
    r"creat|generat|export|download|print|modif|updat|retriev|process", re.IGNORECASE
)
_A_MOMENT = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d\d|(?<![-+\d])(?<![-+] )\d\d?:\d\d|\d{4}Z")
_OFFSET_LINE = re.compile(
    r"(?:offset|zone|\btz)[^:=\d]*[:=,;\t][\s\"]*([-+]?\d\d?(?:[.:]\d+|(?<=\d\d)[034][05])?)\s*(?:h\w*)?[\s,;\"]*$",
    re.I,
)
_ZONE_LINE = re.compile(r"(?:time.?zone|zeitzone|\btz|(?:utc|gmt).offset)[^:=]{0,12}[:=]\W*\w", re.IGNORECASE)
_LOCAL = r"\b(?:local(?: standard)?(?: time)?|ls?t)"
# How the local clock runs, which does not say that the table keeps it.
_ASIDE = re.compile(
    rf"{_LOCAL} *(?:=|is\b) *(?P<zone>[^,;()]+)"
    rf"|(?:utc|gmt) *= *{_LOCAL} *(?P<sign>[-+]) *(?P<hours>[\d.:]*\d)"
    r"|\b(?:add|subtract) [\d.]+ ?h[^,;()]*",
    re.IGNORECASE,
)


def zone_in_title(lines: Iterable[str]) -> Zone | None:
    """The zone that these lines give to a table's times; not that of a moment such as its export."""
    zones, asides, said = [], [], []
    for line in (plainly(line[:300]) for line in lines):
        dated = _A_MOMENT.search(line) or re.search(r"\b(?:19|20)\d\d\b", line)
        if dated and _ABOUT_THE_FILE.search(line) and not re.search("zone|times ", line, re.IGNORECASE):
            continue
        about_time = bool(_ABOUT_TIME.search(line) or not re.search(r"\w", ZONE.sub("", line)))
        for aside in _ASIDE.finditer(line):
            ahead = f"UTC{'+' if aside['sign'] == '-' else '-'}{aside['hours']}" if aside["sign"] else ""
            asides += _zones(aside["zone"] or ahead, about_time=True)
        rest = _ASIDE.sub("", line)
        found = _zones(affirmed(rest), about_time=about_time)
        if not found and (_ZONE_LINE.search(rest) or _zones(rest, about_time=about_time)):
            found = [line.strip("# \t,;")]  # a zone that is not known, or one that it is not
        zones += found
        said += [line] * bool(found)
    known = any(isinstance(zone, tzinfo) for zone in zones)
    return one_zone(zones if known else zones + asides, " ".join(said))


def _zones(line: str, *, about_time: bool) -> list[Zone]:
    if setting := _OFFSET_LINE.search(line):
        return [zone_of_setting(setting[1]) or ""]
    return [
        as_zone(match)
        for match in ZONE.finditer(line)
        if _is_meant(match, about_time=about_time) and not _follows_a_moment(match)
    ]


def _follows_a_moment(match: re.Match[str]) -> bool:
    before = match.string[: match.start()]
    return bool(_A_MOMENT.search(before[-14:] + "Z") and re.search(r"\d:\d\d[ (]*$|\d{4}$", before))


def _is_meant(match: re.Match[str], *, about_time: bool) -> bool:
    """In a title, words such as 'west' and 'local' mostly mean something else."""
    name, after = match["name"], match.string[match.end() :]
    if not name:
        return about_time or match[0][:1].isalpha()
    if name.upper() in WORDS_TOO:
        ends = r"\W*$|\s*[,;.()]" if name.isupper() or name.lower() == "local" else r"\W*$"
        return bool(re.match(r"[ _]time", after, re.IGNORECASE) or (about_time and re.match(ends, after)))
    return (name.isupper() and name != "LST" and not re.match(r"\. \d", after)) or about_time


def offset_needed(words: str) -> DataError:
    """The error for times in a zone that only the user can place."""
    return DataError(
        f"gives its times in '{words[:80]}', whose offset from UTC is not known. Give --utc-offset, or write "
        "the zone like UTC+8."
    )
