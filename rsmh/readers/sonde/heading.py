"""Time and place of a release, from the `name: value` lines above a table."""

import re
from datetime import tzinfo

import numpy as np

from rsmh.data.units import to_si
from rsmh.data.units.zones import Zone, to_utc, without_zone, zone_in
from rsmh.readers.sonde.levels import NO_TIME
from rsmh.readers.text.dates import join_date_and_clock, parse_times, states_clock
from rsmh.readers.text.numbers import parse_numbers
from rsmh.readers.text.table import Table, key, split_unit
from rsmh.readers.text.words import unit_in
from rsmh.readers.text.zones import zone_in_title

_PAIR = re.compile(r'[#\s"]*([^\W\d][^:=\t;,"]*?)"?(?: *[:=\t;,]|  )[\s:=;,"]*(.*)')
_RELEASE = re.compile(
    r"^[#\s]*(?:(?:launch|release)(?:e?d)?(?: on| at)?|startzeit)"
    r"(?=[\s:=,;]+\d| ?[(\[]\w[^)\]]*[)\]] ?[:=])",
    re.I,
)
_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"([-+\u2212]?)({_NUMBER})(?:[^\d.,NSEW]+({_NUMBER})(?:[^\d.,NSEW]+({_NUMBER}))?)?[^\dNSEW]*([NSEW]?)"
)
_ALTITUDES = ("altitude", "elevation", "height_from_sea_level", "height_above_sea_level", "elev", "alt")
_CLOCKS = ("date_and_time", "time", "datetime", "valid_time")
_PREFIXES = ("", "station_", "release_", "launch_", "release_point_", "site_", "balloon_release_")


def degrees(text: str) -> float:
    """A latitude or longitude such as -105.15, 105.15°W or 105°08'52"W; NaN if it is none."""
    match = _ANGLE.match(re.sub("DEG(REES?)?", " ", text.strip().upper()))
    if match is None:
        return np.nan
    value = sum(float((part or "0").replace(",", ".")) / 60**n for n, part in enumerate(match.group(2, 3, 4)))
    return -value if match[1] in ("-", "\u2212") or match[5] in ("S", "W") else value


class Heading:
    """What the lines say; NaN or NaT for what they do not."""

    def __init__(self, table: Table, *, day_first: bool | None = None) -> None:
        self._table, self._day_first = table, day_first
        self.values: dict[str, str] = {}
        zones: dict[str, Zone | None] = {}
        for line in table.title:
            line = re.sub(r"^(release time) (?=\d)", r"\1: ", _RELEASE.sub("release time", line))
            if match := _PAIR.match(re.sub(r"(?<=[-+]\d\d):(?=\d\d[\])])", "", line[:200])):
                name, unit = split_unit(match[1])
                zone = None
                if re.search("time|date", name, re.IGNORECASE) and "zone" not in name.lower():
                    name, unit, zone = without_zone(name), "", zone_in(match[1])
                value, own = match[2].rstrip(' \t,;"'), key(name)
                # Of a time that is given twice, the one whose zone is known counts.
                if own not in zones or (isinstance(zone, tzinfo) and not isinstance(zones[own], tzinfo)):
                    self.values[own], zones[own] = f"{value} {unit}".strip(), zone
        self.latitude = degrees(self._get("latitude", "lat"))
        self.longitude = degrees(self._get("longitude", "lon"))
        self.altitude = _metres(self._get(*_ALTITUDES), table.decimal)
        self.time, self.zoned = NO_TIME, False
        self.date, clock = self._get("date"), self._get(*_CLOCKS)
        named = zones.get(self._key(*_CLOCKS)) or zones.get(self._key("date"))
        has_date = bool(re.search(r"\d[-/.]\d+[-/.]\d|\d{8}|[a-z]{3}.* \d{4}|\d-[a-z]{3}-\d", clock.lower()))
        if self.date and clock[:1].isdigit() and not has_date:
            self.set_time(join_date_and_clock([self.date], [clock])[0], named)
        elif has_date or self.date:
            self.set_time(clock if has_date else self.date, named)

    def set_time(self, stamp: str, zone: Zone | None) -> None:
        """Take this for the release, unless it is only a date. A zone in the stamp itself goes first."""
        if isinstance(own := zone_in(re.sub(r"^.*\d(?= )", "", stamp)), str):
            stamp, zone = without_zone(stamp).strip(" ()[]"), own
        if not states_clock(stamp) and not re.search(r"\d[:T]\d|\d ?(?:Z|UTC)", stamp):
            return
        time, self.zoned = parse_times([stamp], day_first=self._day_first)
        if not isinstance(zone, tzinfo):
            zone = zone_in_title(self._table.remarks) or zone
        if not self.zoned and isinstance(zone, tzinfo):
            time, self.zoned = to_utc(time, zone), True
        elif not self.zoned and isinstance(zone, str):
            self._table.clock_named = zone
        self.time = time[0]

    def _get(self, *names: str) -> str:
        return self.values.get(self._key(*names), "")

    def _key(self, *names: str) -> str:
        keys = (
            prefix + name + end
            for name in names
            for prefix in reversed(_PREFIXES)
            for end in ("", "_asl", "_msl", "_amsl")
        )
        return next((k for k in keys if k in self.values), "")


def _metres(text: str, decimal: str | None) -> float:
    """An altitude such as 1,234 m or 650 ft; NaN if it is none."""
    match = re.match(r"([-+]?\d+(?:[ .,'\u2019]\d{3}(?!\d))?(?:[.,]\d+)?) *(.*)", text)
    if match is None:
        return np.nan
    unit = unit_in(match[2], "length") or unit_in(match[2].partition(" ")[0].strip(",;"), "length") or "m"
    # Nobody gives a station's height to the millimetre, unless all the table's numbers are written so.
    decimal = "." if to_si(1, unit, "length") > 1 else decimal or ("," if "." in match[1] else ".")
    return float(to_si(parse_numbers([match[1]], decimal)[0][0], unit, "length"))
