"""Simulated days: the instruments' datasets, and the truth to score a retrieval against."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.data.site import Site
from rsmh.data.soundings import make_soundings
from rsmh.errors import UsageError, suggestion
from rsmh.testing import doppler, insitu, lidar, profiler, radiometer, sodar
from rsmh.testing.artefacts import AFFECTED, PASSING, Artefacts
from rsmh.testing.atmosphere import Atmosphere, make_atmosphere
from rsmh.testing.chance import Chance
from rsmh.testing.sampling import Observation, Sampling, View
from rsmh.testing.weather import WEATHER_BY_NAME

_SENSORS: dict[str, Any] = {"sodar": sodar, "profiler": profiler, "lidar": lidar}
_KINDS = {"doppler": "lidar", "radiometer": "temperature"}
_ALL = _SENSORS | {"doppler": doppler, "radiometer": radiometer}
_INTERVAL = 600  # s between the rows of the truth


class Simulation:
    """What `simulate` returns. Each dataset is made when it is first used."""

    def __init__(
        self,
        site: Site,
        start: np.datetime64,
        atmosphere: Atmosphere,
        chance: Chance,
        artefacts: Artefacts,
        sampling: Mapping[str, Sampling | None],
        releases: Sequence[float],
    ) -> None:
        self.site = site
        self._start, self._atmosphere, self._chance, self._artefacts = start, atmosphere, chance, artefacts
        self._sampling, self._releases = sampling, releases
        self._place = {name: getattr(site, name) for name in ("latitude", "longitude", "altitude")}
        self._attrs: dict[str, Any] = {**self._place, "comment": "Simulated data."}
        self._observed: dict[str, Observation] = {}

    def _observe(self, kind: str) -> Observation:
        if kind not in self._observed:
            sensor = _ALL[kind]
            view = View(
                _KINDS.get(kind, kind),
                self._sampling.get(kind),
                sensor.USUAL,
                self._atmosphere,
                self._chance,
                self._artefacts,
            )
            self._observed[kind] = sensor.observe(view, self._start, **self._attrs)
        return self._observed[kind]

    @property
    def sodar(self) -> xr.Dataset:
        """By default means of 10 min in gates of 20 m, from 40 to 700 m."""
        return self._observe("sodar").profiles

    @property
    def profiler(self) -> xr.Dataset:
        """At 1290 MHz; by default means of 5 min in gates of 60 m, from 150 to 3600 m."""
        return self._observe("profiler").profiles

    @property
    def lidar(self) -> xr.Dataset:
        """A ceilometer; by default means of 1 min in gates of 20 m, from 10 to 4500 m."""
        return self._observe("lidar").profiles

    @property
    def doppler(self) -> xr.Dataset:
        """A Doppler lidar; by default single rays every 5 s in gates of 30 m. It is not among `datasets`."""
        return self._observe("doppler").profiles

    @property
    def radiometer(self) -> xr.Dataset:
        """A microwave radiometer's temperature profiles. It is not among `datasets`."""
        return self._observe("radiometer").profiles

    @cached_property
    def soundings(self) -> xr.Dataset:
        """The radiosonde ascents."""
        days = np.arange(0, self._chance.duration, 86400)
        seconds = [round(day + 3600 * hour) for day in days for hour in self._releases]
        found = [insitu.release(self._atmosphere, self._chance, self._start, s, self._place) for s in seconds]
        return make_soundings(found, comment=self._attrs["comment"])

    @cached_property
    def surface(self) -> xr.Dataset:
        """Heat flux, friction velocity and temperature for each half hour."""
        return insitu.flux_station(self._atmosphere, self._chance, self._start, **self._attrs)

    @property
    def datasets(self) -> tuple[xr.Dataset, ...]:
        """All five datasets, as `rsmh.retrieve` takes them."""
        return self.sodar, self.profiler, self.lidar, self.soundings, self.surface

    @cached_property
    def truth(self) -> pd.DataFrame:
        """A row for each 10 min, with `time` (centre, UTC) and the true `height_m`.

        `regime` is stable, convective, or unclear where the height has no accepted definition: around the
        evening collapse and around rain. `sodar`, `profiler` and `lidar` say what a good retrieval reports:
        within_range, above_range, below_range, no_data, rain, fog, or any where that is arguable.
        `residual_top_m` is the top of yesterday's layer, and `artefacts` joins the passing ones by +.
        """
        time = np.arange(_INTERVAL / 2, self._chance.duration, _INTERVAL)
        air = self._atmosphere.at(time)
        regime = np.select([air.unclear > 0, air.convection > 0.5], ["unclear", "convective"], "stable")
        active = {
            f"{kind}_{name}": self._artefacts.during(name, kind, time) > 0
            for name in PASSING
            for kind in AFFECTED[name]
        }
        return pd.DataFrame(
            {
                "time": self._start + time.astype("timedelta64[s]"),
                "height_m": air.height.round(),
                "regime": regime,
                **{kind: _per_interval(self._observe(kind), time, air.unclear > 0) for kind in _SENSORS},
                "residual_top_m": np.where(
                    air.residual_top > 1.1 * air.height, air.residual_top, np.nan
                ).round(),
                "artefacts": ["+".join(name for name in active if active[name][i]) for i in range(time.size)],
            }
        )


def _per_interval(observation: Observation, centres: np.ndarray, unclear: np.ndarray) -> np.ndarray:
    """What all the profiles that touch an interval agree on, or else `any`."""
    step = 2 * observation.time[0]
    last = observation.time.size - 1
    first = np.minimum((centres - _INTERVAL / 2) // step, last).astype(int)
    end = np.ceil((centres + _INTERVAL / 2) / step).astype(int)
    words = [set(observation.expected[a:b]) for a, b in zip(first, end, strict=True)]
    agreed = np.array([said.pop() if len(said) == 1 else "any" for said in words], dtype=object)
    return np.where(unclear & ~np.isin(agreed, ["rain", "fog", "no_data"]), "any", agreed)


def simulate(
    weather: str | Sequence[str] = "clear",
    *,
    seed: int = 0,
    date: str | datetime.date | np.datetime64 | None = None,
    days: int = 1,
    latitude: float = 48.5,
    longitude: float = 9.0,
    altitude: float = 200.0,
    artefacts: str | Iterable[str] = (),
    sodar: Sampling | None = None,
    profiler: Sampling | None = None,
    lidar: Sampling | None = None,
    releases: Sequence[float] = (5.25, 11.25, 23.25),
    doppler: Sampling | None = None,
) -> Simulation:
    """Simulate whole UTC days at one site.

    `weather` is one of `WEATHERS`, or several that follow each other day by day and then repeat. `date` is
    the first day: by default one in the hemisphere's summer, or in its winter if the weather is. `artefacts`
    names some of `ARTEFACTS`, or is "all"; switching one on changes nothing else. `releases` are the hours
    (UTC) of each day's radiosondes. The seed also draws the instruments' sensitivity and the day's air.
    """
    names = [weather] if isinstance(weather, str) else list(weather)
    for name in names or [""]:
        if name not in WEATHER_BY_NAME:
            raise UsageError(f"unknown weather '{name}'; {suggestion(name, WEATHER_BY_NAME)}")
    if days < 1 or seed < 0 or not releases or not all(0 <= hour < 24 for hour in releases):
        raise UsageError("days must be 1 or more, the seed 0 or more, and releases hours from 0 up to 24.")
    site = Site(name="Simulated site", latitude=latitude, longitude=longitude, altitude=altitude)
    if date is None:
        date = "2024-01-15" if (names[0] == "winter") == (latitude >= 0) else "2024-07-15"
    try:
        start = np.datetime64(date).astype("datetime64[D]").astype("datetime64[ns]")
    except ValueError:
        raise UsageError(f"the date '{date}' must be written like 2024-07-15.") from None

    chance = Chance(seed, days * 86400.0)
    sequence = [WEATHER_BY_NAME[names[day % len(names)]] for day in range(days)]
    atmosphere = make_atmosphere(sequence, chance, start, latitude, longitude, altitude)
    sampling = {"sodar": sodar, "profiler": profiler, "lidar": lidar, "doppler": doppler}
    return Simulation(
        site, start, atmosphere, chance, Artefacts(artefacts, atmosphere, chance), sampling, releases
    )
