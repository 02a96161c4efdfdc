"""A station's settings, and finding its site file and edits again at every pass."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rsmh.archive.planning import Job
from rsmh.data.edits import Edit
from rsmh.data.site import SITE_FILE, Site
from rsmh.errors import RsmhError
from rsmh.inputs.finding import beside, edit_files, find_edits, find_site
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

    def job(self, site: Site, edits: tuple[Edit, ...] = ()) -> Job:
        """The work for this site, as `rsmh run` would describe it."""
        return Job(self.folder.absolute(), site, self.step, self.plot, edits=edits)


class SiteAway(RsmhError):
    """The site file or the edits went with their share. Without them, days would be made wrongly."""


def current_job(station: Station, state: StationState) -> Job:
    """The work, as the site file and the edits now stand."""
    candidates = [station.site_file] if station.site_file else beside(station.paths, SITE_FILE)
    found = next((file for file in candidates if os.path.isfile(file)), None)  # noqa: PTH113 - never raises
    searched = {
        path.absolute() for path in (*map(Path, station.paths), *(file.parent for file in candidates))
    }
    for known in map(Path, filter(None, ["" if found else state.site_file, *state.edit_files])):
        if known.parent in searched and not _has_content(known.parent):
            raise SiteAway(f"{known}: is out of reach")
    site = find_site(station.paths, station.site_file, **station.site_options)
    edits = find_edits(station.paths, station.site_file)
    state.site_file = str(found.absolute()) if found else ""
    state.edit_files = [str(file.absolute()) for file in edit_files(station.paths, station.site_file)]
    return station.job(site, edits)


def _has_content(folder: Path) -> bool:
    try:
        return any(folder.iterdir())
    except OSError:
        return False
