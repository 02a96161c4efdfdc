"""Mistakes in a site's settings that would otherwise show late, or not at all."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from rsmh.data.edits import Edit
from rsmh.data.instrument import make_instrument
from rsmh.data.physics import distance
from rsmh.data.records import REMOTE_SENSORS
from rsmh.data.site import Site, SiteInstrument
from rsmh.errors import UsageError, suggestion
from rsmh.filters.chain import arguments

_ONE_SITE = 50.0  # km

# By reason, and by kind where that matters: the settings that decide it.
_GOVERNING = {
    "rain": "steps.rain.excess_db and steps.rain.fall_speed",
    "lidar rain": "steps.rain.excess_db and steps.clouds.ratio",
    "fog": "steps.fog.top and steps.fog.ratio",
    "cloud": "steps.clouds.ratio and blind_range",
    "birds": "steps.birds.excess_db",
    "noise": "steps.ambient_noise.excess_db",
    "fault": "the step alarms in filter",
    "weak_signal": "steps.reach.margin_db and blind_range",
    "lidar no_layer": "detector.contrast and detector.significance",
    "sodar no_layer": "detector.fall_db and detector.maximum_db",
    "profiler no_layer": "detector.maximum_db",
}
_NO_SETTING = {"ambiguous": "Choose the layer with `rsmh review`.", "edited": "See edits.csv."}


def governing(reason: str, kind: str) -> list[str]:
    """What a user can do who finds that this reason takes too much of an instrument's data, if anything."""
    if settings := _GOVERNING.get(f"{kind} {reason}", _GOVERNING.get(reason)):
        return [f"If the picture shows otherwise, see {settings} in the site file's [[instrument]]."]
    return [_NO_SETTING[reason]] if reason in _NO_SETTING else []


def check_steps(site: Site) -> None:
    """Refuse a mistyped step or setting before any file is read, whether or not it would come to be used."""
    for table in site.instrument:
        try:
            _check_table(table)
        except UsageError as error:
            raise UsageError(f"settings of {table.name or ', '.join(table.files)}: {error}") from None


def _check_table(table: SiteInstrument) -> None:
    model, changes = table.settings()
    if not changes.keys() & {"correct", "filter", "steps", "detector"}:
        return
    from rsmh.detectors.registry import DETECTORS
    from rsmh.filters.correct import CORRECTIONS
    from rsmh.filters.steps import FILTERS

    steps = {**CORRECTIONS, **FILTERS}
    for key, known in (("correct", CORRECTIONS), ("filter", FILTERS), ("steps", steps)):
        for name in changes.get(key, ()):
            if name not in known:
                raise UsageError(f"unknown step '{name}'; {suggestion(name, known)}")
    for name, settings in changes.get("steps", {}).items():
        _check_settings(steps[name], settings)
    # Without a model, only the files tell the kind of a table that has `files`.
    kind = make_instrument(model, {}).kind if model else None if table.files else table.name
    if kind in REMOTE_SENSORS:
        _check_settings(DETECTORS[kind], changes.get("detector", {}))


def _check_settings(function: Callable[..., Any], settings: Mapping[str, Any]) -> None:
    # What is not set here may yet come from the model or the data, so none counts as missing.
    arguments(function, settings, dict.fromkeys(inspect.signature(function).parameters, ...))


def unused_tables(site: Site, files: Sequence[str]) -> list[str]:
    """A warning for each `[[instrument]]` table whose patterns fit none of the files."""
    return [
        f"the [[instrument]] table for {', '.join(table.files)} fits no input file, so it is not used. "
        "Check its `files`."
        for table in site.instrument
        if table.files and not any(map(table.matches, files))
    ]


def unused_edits(edits: Sequence[Edit], sources: Collection[str]) -> list[str]:
    """A warning for each source that edits name and the input lacks."""
    known = [
        *(name for name in sources if name != "surface"),
        *["model"] * ("surface" in sources),
        "combined",
    ]
    return [
        f"the edits for '{name}' do nothing, since the input has no such source; {suggestion(name, known)}"
        for name in dict.fromkeys(edit.source for edit in edits)
        if name and name not in known
    ]


def doubtful_position(site: Site, places: Sequence[Sequence[float | None]]) -> list[str]:
    """A warning if the latitudes and longitudes that files state are not of one site, or not of this one."""
    stated = np.array([place[:2] for place in places], dtype=float).reshape(-1, 2)
    stated = stated[~np.isnan(stated).any(axis=1)]
    if not stated.size:
        return []
    north, east = stated.T
    if (apart := distance(north, east, north[0], east[0]).max() / 1000) > _ONE_SITE:
        return [
            f"the files state positions some {apart:.0f} km apart, yet are taken as one site's. "
            "Give each site's files by themselves."
        ]
    if site.latitude is None or site.longitude is None:
        return []
    if (away := distance(north, east, site.latitude, site.longitude).min() / 1000) > _ONE_SITE:
        return [
            f"the position given, {site.latitude:g} N {site.longitude:g} E, is used, but lies {away:.0f} km "
            f"from that in the files, {north[0]:.2f} N {east[0]:.2f} E. Check the order and the signs."
        ]
    return []
