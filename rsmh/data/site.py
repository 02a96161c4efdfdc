"""The site: where the instruments stand, and which files belong to which."""

import os
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from pathlib import Path, PurePath
from typing import Any, Self

from pydantic import Field, field_validator

from rsmh.data.instrument import Overrides, resolve_model
from rsmh.data.records import REMOTE_SENSORS, position
from rsmh.data.settings import Settings, load_toml, merge
from rsmh.errors import UsageError

SITE_FILE = "site.toml"
_RESERVED_NAMES = ("combined", "model")
_FURTHER = {"surface": 1, "sonde": 2, "nwp": 3}  # from the instruments, as a rule
_DEGREES = "Give decimal degrees: the latitude north, the longitude east."
_HOURS = "Give the hours that the clock is ahead of UTC, such as 1 or -5."


class SiteInstrument(Overrides):
    """An `[[instrument]]` table of a site file."""

    name: str | None = Field(default=None, min_length=1)
    files: tuple[str, ...] = ()
    """Glob patterns, matched against the end of each path."""
    model: str | None = None
    """A shipped model, or the path of the user's own instrument file."""
    utc_offset: float | None = Field(default=None, ge=-14, le=14, description=_HOURS)

    @field_validator("files", mode="before")
    @classmethod
    def _one_or_several(cls, files: Any) -> Any:
        return (files,) if isinstance(files, str) else files

    @classmethod
    def _remedy(cls, key: str) -> str:
        if key in Site.model_fields:
            return "it is the site's, so move it above the first [[instrument]]."
        return super()._remedy(key)

    def matches(self, file: str | os.PathLike[str]) -> bool:
        """Whether one of the patterns fits this file, or a folder that holds it."""
        path = "/" + PurePath(file).as_posix().lower()
        patterns = (p.replace("\\", "/").lower().removeprefix("./").strip("/") for p in self.files)
        return any(
            fnmatchcase(path, f"*/{pattern}") or fnmatchcase(path, f"*/{pattern}/*")
            if "/" in pattern or not set(pattern) & set("*?[")
            else fnmatchcase(path.rpartition("/")[2], pattern)
            for pattern in patterns
        )

    def settings(self) -> tuple[str | None, dict[str, Any]]:
        """The shipped model that this table names, if any, and all the user's changes to it."""
        model, changes = resolve_model(self.model) if self.model else (None, {})
        return model, merge(changes, self.model_dump(include=set(Overrides.model_fields), exclude_unset=True))


class Site(Settings):
    """Where the instruments stand. What is left out is taken from the files.

    Latitude and longitude are degrees north and east, altitude is metres above sea level, and
    `utc_offset` is the hours that clocks run ahead of UTC in files that state no zone.
    `roughness_length` (m), the noon `albedo` and the daytime `bowen_ratio` describe the ground, for fluxes
    from routine weather.
    """

    name: str | None = None
    latitude: float | None = Field(default=None, ge=-90, le=90, description=_DEGREES)
    longitude: float | None = Field(default=None, ge=-180, le=360, description=_DEGREES)
    altitude: float | None = Field(default=None, ge=-500, le=9000, description="Give metres above sea level.")
    utc_offset: float | None = Field(default=None, ge=-14, le=14, description=_HOURS)
    instrument: tuple[SiteInstrument, ...] = ()
    roughness_length: float | None = Field(
        default=None, gt=0, le=4, description="Give metres, such as 0.03 for grass or 1 for a town."
    )
    albedo: float | None = Field(default=None, ge=0, lt=1, description="Give a fraction, such as 0.2.")
    bowen_ratio: float | None = Field(
        default=None, gt=0, le=20, description="Give sensible over latent heat by day, such as 0.8."
    )

    @field_validator("instrument", mode="before")
    @classmethod
    def _one_or_several(cls, tables: Any) -> Any:
        return (tables,) if isinstance(tables, Mapping) else tables

    @classmethod
    def _remedy(cls, key: str) -> str:
        if key in ("steps", "detector", "reader_options"):
            return f"write [instrument.{key}{'.NAME' * (key == 'steps')}], under an [[instrument]] table."
        if key in SiteInstrument.model_fields:
            return "it belongs in an [[instrument]] table."
        return super()._remedy(key)

    @field_validator("instrument")
    @classmethod
    def _usable(cls, tables: tuple[SiteInstrument, ...]) -> tuple[SiteInstrument, ...]:
        for table in tables:
            if not table.files and table.name not in REMOTE_SENSORS:
                raise UsageError('an [[instrument]] needs files, such as files = "*.sdr".')
            if not table.files and (table.reader or table.reader_options):
                raise UsageError(
                    f'the reader of {table.name} needs files to apply to, such as files = "*.sdr".'
                )
            table.settings()  # a wrong model is reported now, with the site file's name
            if table.name in _RESERVED_NAMES:
                raise UsageError(f"an instrument cannot be called '{table.name}': the results use that name.")
        return tables

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Read a site file. Instrument files that it names are found relative to it."""
        path = Path(path).expanduser()
        if path.is_dir():
            raise UsageError(f"{path}: is a folder. Name the site file, such as {path / SITE_FILE}.")
        values = load_toml(path)
        tables = values.get("instrument", [])
        for table in tables if isinstance(tables, list) else [tables]:
            for key, value in table.items() if isinstance(table, dict) else ():
                if key.lower() == "model" and str(value).lower().endswith(".toml"):
                    table[key] = str((path.parent / value).absolute())
        try:
            return cls(**values)
        except UsageError as error:
            raise UsageError(f"{path}: {error}") from None


def override(site: Site, **options: float | None) -> Site:
    """The site with those options that were given."""
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    return Site(**(dict(site) | given)) if given else site


def table_for(site: Site, file: str | os.PathLike[str], *, name: str = "") -> SiteInstrument | None:
    """The first `[[instrument]]` table whose files match, or else the one with this name."""
    by_file = (table for table in site.instrument if file and table.matches(file))
    by_name = (
        table for table in site.instrument if name and table.name == name and not (file and table.files)
    )
    return next(by_file, None) or next(by_name, None)


def locate(site: Site, attributes: Iterable[Mapping[Any, Any]]) -> Site:
    """The site with its position completed from the attributes of datasets, a remote sensor's first."""
    places = [
        position(attrs.get("latitude"), attrs.get("longitude"), attrs.get("altitude"))
        for attrs in sorted(attributes, key=lambda attrs: _FURTHER.get(attrs.get("instrument_kind", ""), 0))
    ]
    found = {
        key: next((place[key] for place in places if key in place), None)
        for key in ("latitude", "longitude", "altitude")
        if getattr(site, key) is None
    }
    return override(site, **found)


def coordinates(site: Site) -> tuple[float, float]:
    """Latitude and longitude, which the sun's position needs."""
    if (site.latitude is None) != (site.longitude is None):
        missing = "latitude" if site.latitude is None else "longitude"
        raise UsageError(
            f"the site's {missing} is missing. Give both --lat and --lon, or both in {SITE_FILE}."
        )
    if site.latitude is None or site.longitude is None:
        raise UsageError(
            "the files do not say where the site is, and day and night depend on it. Give --lat and --lon, "
            f"or latitude and longitude in a {SITE_FILE} that lies in the input folder or is named by --site "
            "(in Python: site=rsmh.Site(latitude=, longitude=))."
        )
    return site.latitude, site.longitude
