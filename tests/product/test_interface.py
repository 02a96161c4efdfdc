"""Whatever a released program may rely on is listed in interface.json, and must stay."""

import inspect
import json
from pathlib import Path

import pytest
import typer

import rsmh
import rsmh.testing
from rsmh.audit.routines.registry import ROUTINES
from rsmh.cli.main import app
from rsmh.data import instrument, profiles, result, site
from rsmh.detectors.registry import DETECTORS
from rsmh.filters.correct import CORRECTIONS
from rsmh.filters.steps import FILTERS
from rsmh.readers.registry import formats

PINNED = Path(__file__).with_name("interface.json")
ORDERED = ("columns", "statuses", "regimes", "flags", "function")


def parameters(function):
    return [
        f"{p.name} ({p.kind.description}{', required' if p.default is p.empty else ''})"
        for p in inspect.signature(function).parameters.values()
    ]


def settings(function):
    return [p.name for p in inspect.signature(function).parameters.values() if p.kind is p.KEYWORD_ONLY]


def interface():
    retrieved = rsmh.retrieve(rsmh.testing.simulate().sodar)
    return {
        "names": rsmh.__all__,
        "testing names": rsmh.testing.__all__,
        **{
            f"function {name}": parameters(getattr(rsmh, name))
            for name in ("read", "retrieve", "plot", "open_result")
        },
        "columns": list(result.to_table(retrieved).columns),
        "result variables": list(retrieved.variables),
        "statuses": list(result.STATUSES),
        "regimes": list(result.REGIMES),
        "flags": list(result.FLAG_NAMES),
        "profile variables": list(profiles.VARIABLES),
        "site keys": list(site.Site.model_fields),
        "instrument keys": list(site.SiteInstrument.model_fields),
        "models": instrument.shipped_models(),
        "routines": list(ROUTINES),
        **{
            f"command {name}": [word for option in command.params for word in option.opts]
            for name, command in typer.main.get_command(app).commands.items()
        },
        **{f"reader {name}": list(format.options) for name, format in formats().items()},
        **{f"step {name}": settings(step) for name, step in (CORRECTIONS | FILTERS).items()},
        **{f"detector {kind}": settings(detector) for kind, detector in DETECTORS.items()},
    }


@pytest.fixture(scope="module")
def both():
    return interface(), json.loads(PINNED.read_text())


def test_nothing_that_was_released_is_gone_or_has_moved(both):
    now, pinned = both
    for topic, names in pinned.items():
        assert set(names) <= set(now[topic]), topic
        if topic.startswith(ORDERED):
            assert now[topic][: len(names)] == names, topic


def test_whatever_is_new_has_been_pinned(both):
    now, pinned = both
    assert {topic: set(names) - set(pinned.get(topic, ())) for topic, names in now.items()} == {
        topic: set() for topic in pinned
    }


def test_no_two_steps_share_a_name_and_so_their_settings():
    assert not CORRECTIONS.keys() & FILTERS.keys()
