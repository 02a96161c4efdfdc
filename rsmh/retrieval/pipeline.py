"""One retrieval: standard datasets in, the result out."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr

from rsmh.data.arrays import Times, as_times
from rsmh.data.edits import Edit, edits_to_json
from rsmh.data.evidence import Evidence
from rsmh.data.filtered import mark, record_ends
from rsmh.data.instrument import Instrument, make_instrument, stored_model
from rsmh.data.intervals import DEFAULT_STEP, interval_centres, parse_step
from rsmh.data.records import COLUMN_KINDS, PROFILE_KINDS, REMOTE_SENSORS, kind_of
from rsmh.data.result import Flag, Rows, blank_rows, flag_bits, make_result
from rsmh.data.site import Site, coordinates, locate
from rsmh.data.sources import group_sources, select
from rsmh.detectors import wind
from rsmh.detectors.estimates import detect_sonde, detect_temperature, model_hint
from rsmh.detectors.registry import DETECTORS
from rsmh.errors import DataError, UsageError
from rsmh.filters.chain import arguments
from rsmh.retrieval import witnesses
from rsmh.retrieval.arguments import check_datasets, checked_site
from rsmh.retrieval.editing import Ruling, bearing, without_rejected
from rsmh.retrieval.filtering import filtered, prepared
from rsmh.retrieval.site_checks import check_steps
from rsmh.retrieval.temperature import temperature_rows
from rsmh.tracking.alone import follow
from rsmh.tracking.cycle import Cycle, daily_cycle
from rsmh.tracking.together import Hint, combine

MARGIN = np.timedelta64(12, "h")
"""How much data before and after a day bears on that day's result. The screens need a night and an afternoon
to tell what is fixed, and the residual layer needs the day that left it."""

_MOST_INTERVALS = 60_000  # over a year of ten-minute rows, and some GB of memory
_OF_THE_SITE = {
    "latitude",
    "longitude",
    "altitude",
    "utc_offset",
    "roughness_length",
    "albedo",
    "bowen_ratio",
}


def retrieve(
    *datasets: xr.Dataset,
    site: Site | None = None,
    step: str | timedelta | np.timedelta64 = DEFAULT_STEP,
    edits: Sequence[Edit] = (),
) -> xr.Dataset:
    """Find the mixing height in any number of datasets from `rsmh.read`, changing none of them.

    Returns a dataset on `source` (each instrument, `model` with surface data, `nwp` with a weather model's
    columns, and `combined`) and `time`, with the variables `status`, `height_m`, `lower_m`, `upper_m`,
    `confidence` and the other columns of the CSV file. Soundings have the same with the prefix `sonde_`.
    `site` overrides the datasets' own position. `edits` reject periods or bound the height in them, as the
    lines of `edits.csv` do.
    """
    length = parse_step(step)
    site = checked_site(site)
    check_datasets(datasets)
    check_steps(site)
    sources = group_sources([prepared(dataset, site) for dataset in datasets])
    if not sources:
        raise DataError("there is nothing to retrieve from: give at least one dataset with records.")
    site = locate(site, (dataset.attrs for dataset in datasets))
    work = _Retrieval(_near_the_observations(sources), site, length, edits)
    work.follow_sensors()
    work.read_temperatures()
    releases, sonde = work.read_soundings()
    work.run_models()
    work.combine()

    instruments = work.of_kind(*PROFILE_KINDS).items()
    settings = {name: _instrument(profiles).model_dump() for name, profiles in instruments}
    files = dict.fromkeys(str(d.attrs["source_file"]) for d in datasets if "source_file" in d.attrs)
    attrs = {
        "site_name": site.name,
        **site.model_dump(include=_OF_THE_SITE),
        "settings": json.dumps(settings, default=str),
        "inputs": "\n".join(files),
        "edits": edits_to_json(edits) if edits else None,
        "warnings": None if work.surface is None else work.surface.attrs.get("warnings"),
    }
    return make_result(work.time, length, work.rows, releases, sonde, attrs)


class _Retrieval:
    """The sources of one retrieval, and the rows and the evidence that each stage adds."""

    def __init__(
        self, sources: Mapping[str, xr.Dataset], site: Site, step: np.timedelta64, edits: Sequence[Edit]
    ) -> None:
        self.sources, self.site, self.step, self.edits = sources, site, step, edits
        self.place = latitude, longitude = coordinates(site)
        self.time = _intervals(sources.values(), step)
        self.context: dict[str, Any] = {
            "time": self.time,
            "step": step,
            "latitude": latitude,
            "longitude": longitude,
        }
        self.sensors = self.of_kind(*REMOTE_SENSORS)
        self.surface = self.only("surface")
        if self.surface is not None:
            self.surface = witnesses.complete_surface(self.surface, self.sensors.values(), site)
        self.rows: dict[str, tuple[str, Rows]] = {}
        self.own: dict[str, Rows] = {}
        self.evidence: dict[str, Evidence] = {}

    def of_kind(self, *kinds: str) -> dict[str, xr.Dataset]:
        return {name: dataset for name, dataset in self.sources.items() if kind_of(dataset) in kinds}

    def only(self, kind: str) -> xr.Dataset | None:
        return next(iter(self.of_kind(kind).values()), None)

    def ruling(self, time: Times, source: str) -> Ruling:
        kinds = {name: kind_of(dataset) for name, dataset in self.of_kind(*PROFILE_KINDS).items()}
        kinds |= {name: kind for name, (kind, _) in self.rows.items()}
        return Ruling.of(bearing(self.edits, source, kinds), time, source)

    def follow_sensors(self) -> None:
        """Each sodar, profiler and lidar by itself."""
        sun = daily_cycle(self.time, self.step, *self.place)
        for name, profiles in self.sensors.items():
            kind, ruling = kind_of(profiles), self.ruling(self.time, name)
            with _settings_of(name):
                means = filtered(self._screened(without_rejected(profiles, self.edits, name)), self.context)
                settings = _instrument(profiles).detector
                found = DETECTORS[kind](means, **arguments(DETECTORS[kind], settings, {}))
            rows, self.evidence[name] = follow(ruling.on_evidence(found), sun)
            self.own[name] = ruling.on_rows(rows)
            self.rows[name] = (kind, self.own[name])

    def _screened(self, profiles: xr.Dataset) -> xr.Dataset:
        """The profiles without the records in which a weather station reports what blinds the instrument."""
        if self.surface is None:
            return profiles
        rain, fog = witnesses.reported_weather(profiles.time.values, self.surface)
        wet = mark(profiles, rain, Flag.RAIN, spoil=True)
        return mark(wet, fog & (kind_of(profiles) == "lidar"), Flag.FOG, spoil=True)

    def read_temperatures(self) -> None:
        """Radiometers and RASS. Not all of them notice rain, so the other sources' word counts."""
        for name, profiles in self.of_kind("temperature").items():
            seen = [flag_bits(self.own[sensor]["flags"]) & Flag.RAIN > 0 for sensor in self.sensors]
            if self.surface is not None:
                seen.append(witnesses.reported_weather(self.time, self.surface)[0])
            with _settings_of(name):
                rain = np.any(seen, axis=0) if seen else None
                rows = temperature_rows(profiles, _instrument(profiles), rain=rain, **self.context)
            self.own[name] = self.ruling(self.time, name).on_rows(rows)
            self.rows[name] = ("temperature", self.own[name])
            self.evidence[name] = detect_temperature(self.own[name])

    def read_soundings(self) -> tuple[Times, Rows]:
        """The releases and their rows. Those nearby are evidence."""
        if (soundings := self.only("sonde")) is None:
            return as_times([]), blank_rows(0)
        releases = soundings.time.values
        rows = witnesses.sonde_rows(soundings, self.surface, self.sensors.values(), self.site)
        rows = self.ruling(releases, "sonde").on_rows(rows)
        if (local := rows["flags"] == "").any():
            nearby = {column: values[local] for column, values in rows.items()}
            self.evidence["sonde"] = detect_sonde(self.time, self.step, releases[local], nearby)
            self.own["sonde"] = blank_rows(self.time.size)
            interval = (releases[local] - (self.time[0] - self.step // 2)) // self.step
            self.own["sonde"]["height_m"][interval] = nearby["height_m"]
        return releases, rows

    def run_models(self) -> None:
        """The slab model on the surface data, and the heights of a weather model's columns."""
        found, columns = {}, self.only("nwp")
        if self.surface is not None:
            found["model"] = witnesses.model_rows(
                self.time, self.surface, self.only("sonde"), self.site, columns
            )
        if columns is not None:
            found["nwp"] = witnesses.nwp_rows(self.time, columns, self.site)
        self.rows |= {
            name: (name, self.ruling(self.time, name).on_rows(rows)) for name, rows in found.items()
        }

    def _expected(self) -> tuple[Cycle, Hint]:
        """The daily cycle with the measured heat flux, and what the models and the wind suggest."""
        models = [rows for kind, rows in self.rows.values() if kind in ("model", "nwp")]
        # Two models are no more right than one.
        hint = sum(model_hint(rows, spread=witnesses.MODEL_SPREAD) for rows in models) / max(len(models), 1)
        if self.surface is None:
            return daily_cycle(self.time, self.step, *self.place), Hint(hint)
        weather = witnesses.surface_conditions(self.time, self.surface)
        friction = np.where(self.ruling(self.time, "model").rejected, np.nan, weather.friction_velocity)
        shallow = wind.too_shallow(friction)
        against = np.stack([shallow + wind.too_deep(friction), shallow], axis=1)
        cycle = daily_cycle(self.time, self.step, *self.place, weather.heat_flux)
        return cycle, Hint(hint - against, wind.stirring(friction))

    def combine(self) -> None:
        """All evidence together."""
        ruling, rows = self.ruling(self.time, "combined"), blank_rows(self.time.size)
        if self.evidence:
            rows = combine(self.evidence, self.own, *self._expected(), ruling.bounds)
        self.rows["combined"] = ("combined", ruling.on_rows(rows))


def _instrument(profiles: xr.Dataset) -> Instrument:
    return make_instrument(*stored_model(profiles))


@contextmanager
def _settings_of(name: str) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise UsageError(f"settings of {name}: {error}") from None


def _near_the_observations(sources: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """The sources without the weather reports and model columns far from any remote sensor's records.

    Such files hold a month or a year, and are given beside a day.
    """
    ends = [
        end
        for data in sources.values()
        if kind_of(data) in PROFILE_KINDS
        for end in data.time.values[[0, -1]]
    ]
    near = dict(sources)
    for name, data in sources.items():
        if ends and (kind_of(data) == "nwp" or (kind_of(data) == "surface" and "heat_flux" not in data)):
            near[name] = select(data, min(ends) - 2 * MARGIN, max(ends) + 2 * MARGIN)
    return {name: data for name, data in near.items() if data.sizes["time"]}


def _intervals(sources: Iterable[xr.Dataset], step: np.timedelta64) -> Times:
    """The intervals over the span of all input."""
    ends = [
        end
        for dataset in sources
        for end in (
            dataset.time.values[[0, -1]] if kind_of(dataset) in COLUMN_KINDS else record_ends(dataset, step)
        )
    ]
    if (max(ends) - min(ends)) / step > _MOST_INTERVALS:
        first, last = (np.datetime_as_string(end, "D") for end in (min(ends), max(ends)))
        raise DataError(f"the data span {first} to {last}, too long for one retrieval. Use `rsmh run`.")
    return interval_centres(min(ends), max(ends), step)
