"""Instrument files: which reader, which filters in which order, and the detector's settings."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import xarray as xr
from pydantic import Field

from rsmh.data.records import Kind, kind_of
from rsmh.data.settings import Settings, load_toml, merge
from rsmh.errors import UsageError, suggestion

_PACKAGE = Path(__file__).parents[1]
# Inside the package once installed from a wheel, beside it in a checkout.
FOLDER = _PACKAGE / "instruments" if (_PACKAGE / "instruments").is_dir() else _PACKAGE.parent / "instruments"


class Overrides(Settings):
    """The part of an instrument file that a site file may change."""

    reader: str | None = None
    """The format's name; by default it is found from the content."""
    reader_options: dict[str, Any] = Field(default_factory=dict)
    blind_range: float = Field(default=0.0, ge=0)
    """Gates below this height in m are not used."""
    correct: tuple[str, ...] = ()
    """The steps from the reader's output to a standard dataset."""
    filter: tuple[str, ...] = ()
    """The steps from a standard dataset to the detector's input."""
    steps: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Settings of those steps, by name."""
    detector: dict[str, Any] = Field(default_factory=dict)


class Instrument(Overrides):
    """An instrument file, with everything it extends filled in."""

    kind: Kind
    description: str = ""


@cache
def shipped_models() -> list[str]:
    """Names of the instrument files that come with rsmh."""
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


@cache
def _shipped(model: str) -> dict[str, Any]:
    if model in ("sonde", "surface"):
        return {"kind": model}
    if model not in shipped_models():
        raise UsageError(f"unknown instrument model '{model}'; {suggestion(model, shipped_models())}")
    values = load_toml(FOLDER / f"{model}.toml")
    return merge(_shipped(values.pop("extends")), values) if "extends" in values else values


def resolve_model(model: str) -> tuple[str, dict[str, Any]]:
    """The shipped model behind a name or a user's TOML file, and the user's changes to it."""
    if not model.lower().endswith(".toml"):
        _shipped(model.lower())
        return model.lower(), {}
    changes = load_toml(Path(model))
    base = changes.pop("extends", changes.get("kind"))
    try:
        if not isinstance(base, str):
            raise UsageError('give its kind (such as kind = "lidar"), or the model that it extends.')
        make_instrument(base.lower(), changes)
    except UsageError as error:
        raise UsageError(f"{model}: {error}") from None
    return base.lower(), changes


def make_instrument(model: str, changes: dict[str, Any]) -> Instrument:
    """The settings of a shipped model with the user's changes."""
    return Instrument(**merge(_shipped(model), changes))


def stored_model(dataset: xr.Dataset) -> tuple[str, dict[str, Any]]:
    """The model and changes that a dataset carries. A model unknown here counts as its plain kind."""
    model = str(dataset.attrs.get("instrument_model", ""))
    changes = json.loads(dataset.attrs.get("instrument_overrides", "{}"))
    return model if model in shipped_models() else kind_of(dataset), changes
