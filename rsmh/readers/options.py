"""Checking the `reader_options` that several formats have."""

import re

from rsmh.errors import UsageError, suggestion
from rsmh.readers.format import Options

_TO_CENTRE = {"start": 0.5, "centre": 0.0, "end": -0.5}
_DATUMS = ("ground", "sea_level")


def switch(options: Options, name: str) -> bool | None:
    """An option that must be true or false, if it is given."""
    value = options.get(name)
    if not isinstance(value, bool | None):
        raise UsageError(f"reader_options: {name} = {value!r} must be true or false, without quotes.")
    return value


def number_option(options: Options, name: str, *, most: float, zero: bool = False) -> float | None:
    """An option that must be a number up to `most`, if it is given: above zero, or also `zero` itself."""
    value = options.get(name)
    if value is None:
        return None
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if not (is_number and 0 <= value <= most and (zero or value)):
        raise UsageError(
            f"reader_options: {name} = {value!r} must be a number {'from' if zero else 'above'} 0 and up to "
            f"{most:g}, without quotes."
        )
    return float(value)


def stamp_shift(options: Options, default: str) -> float:
    """The share of an average's length from its time stamp to its centre, by the option `stamp`."""
    stamp = str(options.get("stamp", default)).strip().lower().replace("center", "centre")
    if stamp not in _TO_CENTRE:
        raise UsageError(f"reader_options: stamp = '{stamp}' is unknown; {suggestion(stamp, _TO_CENTRE)}")
    return _TO_CENTRE[stamp]


def above_sea_level(options: Options) -> bool:
    """Whether the option `heights_above` says sea level rather than ground."""
    datum = re.sub(r"[ -]", "_", str(options.get("heights_above", "ground")).strip().lower())
    if datum not in _DATUMS:
        raise UsageError(
            f"reader_options: heights_above = '{datum}' is unknown; {suggestion(datum, _DATUMS)}"
        )
    return datum == "sea_level"
