"""Whatever a released program may rely on is listed in interface.json, and must stay.

Run this file with Python to pin what is new.
"""

import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import rsmh
from rsmh.audit.routines.registry import ROUTINES
from rsmh.cli.main import app
from rsmh.data import instrument, profiles, result, site
from rsmh.detectors.registry import DETECTORS
from rsmh.filters.correct import CORRECTIONS
from rsmh.filters.steps import FILTERS
from rsmh.readers.registry import formats

PINNED = Path(__file__).with_name("interface.json")
ORDERED = ("columns", "statuses", "regimes", "flags")
PACKAGES = ("filters", "detectors", "soundings", "surface", "audit", "testing")


def parameters(function):
    return [
        f"{p.name} ({p.kind.description}{', required' if p.default is p.empty else ''})"
        for p in inspect.signature(function).parameters.values()
    ]


def settings(function):
    return [p.name for p in inspect.signature(function).parameters.values() if p.kind is p.KEYWORD_ONLY]


def public(package):
    return {name: getattr(package, name) for name in package.__all__}


def members(kind):
    """The fields, properties and methods that a class of rsmh adds to those of a library's class."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("rsmh")]
    names = [name for base in own for name in (*inspect.get_annotations(base), *vars(base))]
    return [name for name in dict.fromkeys(names) if not name.startswith(("_", "model_config"))]


def signatures(package):
    """The arguments of each public function, and the members of each class that is public or is returned."""
    prefix = f"{package.__name__}.".removeprefix("rsmh.")
    for name, thing in public(package).items():
        if inspect.isclass(thing):
            yield f"class {prefix}{name}", members(thing)
        elif callable(thing):
            yield f"function {prefix}{name}", parameters(thing)
            answer = inspect.signature(thing).return_annotation
            if inspect.isclass(answer) and members(answer):
                yield f"answer of {prefix}{name}", members(answer)


def interface():
    retrieved = rsmh.retrieve(rsmh.testing.simulate().sodar)
    packages = {name: getattr(rsmh, name) for name in PACKAGES if hasattr(getattr(rsmh, name), "__all__")}
    return {
        "names": rsmh.__all__,
        **{f"{name} names": package.__all__ for name, package in packages.items()},
        **{topic: names for package in (rsmh, *packages.values()) for topic, names in signatures(package)},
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
        if topic.startswith("function"):
            by_position = [name for name in names if "positional" in name]
            assert now[topic][: len(by_position)] == by_position, topic
            assert not [name for name in set(now[topic]) - set(names) if "required" in name], topic


def test_whatever_is_new_has_been_pinned(both):
    now, pinned = both
    assert {topic: set(names) - set(pinned.get(topic, ())) for topic, names in now.items()} == {
        topic: set() for topic in pinned
    }


def test_no_two_steps_share_a_name_and_so_their_settings():
    assert not CORRECTIONS.keys() & FILTERS.keys()


def test_the_packages_are_reached_from_a_plain_import_which_loads_none_of_them():
    code = (
        f"import sys, rsmh; assert 'numpy' not in sys.modules; [getattr(rsmh, name) for name in {PACKAGES}]"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert set(PACKAGES) < set(dir(rsmh))


if __name__ == "__main__":  # pin what is new
    now = interface()
    test_nothing_that_was_released_is_gone_or_has_moved((now, json.loads(PINNED.read_text())))
    lines = (f"  {json.dumps(topic)}: {json.dumps(names)}" for topic, names in now.items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
