"""The `[reader_options]` of the reader `mapped`: where each quantity is in a file, and in which units."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from rsmh.data.profiles import SIGNALS, VARIABLES
from rsmh.data.settings import Settings
from rsmh.errors import UsageError, suggestion
from rsmh.readers.format import Options

_NOT_MAPPED = ("vendor_layers",)
_ONE_OR_SEVERAL = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value,))


class Variable(Settings):
    """One quantity. As a plain text, it is the name alone."""

    name: str = Field(min_length=1)
    units: str | None = None
    """In place of the file's own. For a signal: dB, linear or log10."""
    scale: float = 1.0
    offset: float = 0.0
    """The value in `units` is the stored one times `scale`, plus `offset`."""
    positive: Literal["up", "down"] = "up"
    missing: Annotated[tuple[float, ...], _ONE_OR_SEVERAL] = ()
    select: dict[str, int] = Field(default_factory=dict)
    """The index, from 0, along each further dimension, such as a channel."""


class FileMap(Settings):
    """A whole file. A name is that of a column, or of a variable with its groups, as in `data/beta`."""

    kind: Literal["sodar", "profiler", "lidar"]
    variables: dict[str, Variable]
    missing: Annotated[tuple[float, ...], _ONE_OR_SEVERAL] = ()

    time: Annotated[tuple[str, ...], _ONE_OR_SEVERAL] = Field(default=(), max_length=2)
    """One name, or the columns of date and time of day."""
    time_units: str | None = None
    time_format: str | None = None
    day_first: bool | None = None
    local_clock: bool | None = None
    stamp: str = "centre"
    averaging_seconds: float | None = Field(default=None, gt=0, le=86400)

    height: str | None = None
    height_units: str | None = None
    heights_above: str | None = None
    first_gate: float | None = None
    gate_spacing: float | None = Field(default=None, gt=0)

    latitude: float | str | None = None
    longitude: float | str | None = None
    altitude: float | str | None = None
    frequency_hz: float | None = Field(default=None, gt=0)

    separator: str | None = Field(default=None, min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = None

    model_config = Settings.model_config | {"str_strip_whitespace": False}  # a separator may be a tab

    @property
    def signal(self) -> Variable:
        """The variable that carries the signal."""
        return next(self.variables[name] for name in SIGNALS[self.kind] if name in self.variables)


def parse_mapping(options: Options) -> FileMap:
    """The checked map."""
    given = options.get("variables")
    if not isinstance(given, dict) or not given:
        raise UsageError('the reader mapped needs [reader_options.variables], such as backscatter = "beta".')
    variables = {}
    for key, value in given.items():
        name, known = key.strip().lower(), set(VARIABLES) - set(_NOT_MAPPED)
        if name not in known:
            raise UsageError(f"reader_options.variables: unknown quantity '{key}'; {suggestion(key, known)}")
        try:
            variables[name] = Variable(**value) if isinstance(value, dict) else Variable(name=value)
        except UsageError as error:
            raise UsageError(f"reader_options.variables.{name}: {error}") from None
    kinds = [kind for kind, signals in SIGNALS.items() if set(signals) & set(variables)]
    kind = options.get("kind", kinds[0] if kinds else "")
    if kind not in kinds:
        signals = SIGNALS.get(kind) or [name for names in SIGNALS.values() for name in names]
        raise UsageError(f"reader_options.variables must name the signal: {' or '.join(signals)}.")
    try:
        mapping = FileMap(**{**options, "kind": kind, "variables": variables})
    except UsageError as error:
        raise UsageError(f"reader_options: {error}") from None
    if (mapping.first_gate is None) != (mapping.gate_spacing is None):
        raise UsageError("reader_options: first_gate and gate_spacing go together.")
    if mapping.time_units and not re.search(r"\b(since|after|from)\b", mapping.time_units, re.IGNORECASE):
        raise UsageError('reader_options: write time_units like "seconds since 1970-01-01".')
    return mapping
