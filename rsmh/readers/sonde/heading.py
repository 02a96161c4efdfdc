"""Time and place of a release, from the `name: value` lines above a table."""

import re
from collections.abc import Sequence

import numpy as np

from rsmh.data.physics import FOOT
from rsmh.readers.sonde.levels import NO_TIME
from rsmh.readers.text.dates import join_date_and_clock, parse_times
from rsmh.readers.text.table import key, split_unit

_PAIR = re.compile(r'[#\s"]*([^\W\d][^:=\t;,"]*?)"?(?: *[:=\t;,]|  )[\s:=;,"]*(.*)')
_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"([-+\u2212]?)({_NUMBER})(?:[^\d.,NSEW]+({_NUMBER})(?:[^\d.,NSEW]+({_NUMBER}))?)?[^\dNSEW]*([NSEW]?)"
)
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

    def __init__(self, lines: Sequence[str], *, day_first: bool | None = None) -> None:
        self.values: dict[str, str] = {}
        for line in lines:
            if match := _PAIR.match(line[:200]):
                name, unit = split_unit(match[1])
                value = match[2].rstrip(' \t,;"')
                self.values.setdefault(key(name), f"{value} {unit}".strip())
        self.latitude = degrees(self._get("latitude", "lat"))
        self.longitude = degrees(self._get("longitude", "lon"))
        height = re.match(
            rf"([-+]?{_NUMBER}) *(f)?", self._get("altitude", "elevation", "height_from_sea_level").lower()
        )
        self.altitude = float(height[1].replace(",", ".")) * (FOOT if height[2] else 1) if height else np.nan
        self.time, self.zoned = NO_TIME, False
        date, clock = self._get("date"), self._get("date_and_time", "time", "datetime", "valid_time")
        if date and re.match(r"\d\d?:\d\d", clock):
            clock = join_date_and_clock([date], [clock])[0]
        if re.search(r"\d[:T]\d|\d{10}", stamp := clock or date) and not re.match(r"\d\d?:\d\d", stamp):
            times, self.zoned = parse_times([stamp], day_first=day_first)
            self.time = times[0]

    def _get(self, *names: str) -> str:
        keys = (prefix + name for name in names for prefix in reversed(_PREFIXES))
        return next((self.values[k] for k in keys if k in self.values), "")
