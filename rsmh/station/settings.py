"""A station's settings, and finding its site file again at every pass."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rsmh.archive.planning import Job
from rsmh.data.site import SITE_FILE, Site
from rsmh.errors import RsmhError
from rsmh.inputs.finding import find_site
from rsmh.station.health import parse_limits
from rsmh.station.state import StationState


@dataclass(frozen=True)
class Station:
    """What to watch, and how."""

    paths: Sequence[str]
    folder: Path
    site_file: Path | None = None
    site_options: Mapping[str, float | None] = field(default_factory=dict)
    step: int = 600
    plot: bool = True
    interval: float = 30.0
    silent_after: Mapping[str, float | None] = field(default_factory=lambda: parse_limits([]))
    once: bool = False

    def job(self, site: Site) -> Job:
        """The work for this site, as `rsmh run` would describe it."""
        return Job(self.folder.absolute(), site, self.step, self.plot)


class SiteAway(RsmhError):
    """The site file went with its share. Without it, files would be read with the wrong settings."""


def current_site(station: Station, state: StationState) -> Site:
    """The site as its file now stands."""
    folders = (path if path.is_dir() else path.parent for path in map(Path, station.paths))
    candidates = [station.site_file] if station.site_file else [folder / SITE_FILE for folder in folders]
    found = next((file for file in candidates if os.path.isfile(file)), None)  # noqa: PTH113 - never raises
    if found is None and state.site_file:
        known = Path(state.site_file)
        wanted = {known, known.parent} & {Path(p).absolute() for p in (*map(str, candidates), *station.paths)}
        if wanted and not _has_content(known.parent):
            raise SiteAway(f"{known}: is out of reach")
    site = find_site(station.paths, station.site_file, **station.site_options)
    state.site_file = str(found.absolute()) if found else ""
    return site


def _has_content(folder: Path) -> bool:
    try:
        return any(folder.iterdir())
    except OSError:
        return False
