"""The constants of a method are its keyword-only arguments, so that none can be hidden from the user.

An argument whose default is a function is a part. Its own constants are named `part.constant`.
`rsmh sounding` and `rsmh model` both read their `--set` here.
"""

import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from rsmh.errors import UsageError, suggestion

Method = Callable[..., Any]


class Bounds(NamedTuple):
    """What a constant may be."""

    least: float = 0.0
    most: float = math.inf
    zero: bool = True


def assignments(texts: Iterable[str], option: str, form: str = "NAME=VALUE") -> dict[str, str]:
    """The NAME=VALUE texts of an option as a mapping, with the names in lower case and underscores."""
    found = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value or ("." in form.partition("=")[0] and "." not in name):
            raise UsageError(f"{option} takes {form}, not '{text}'.")
        found[name.lower().replace("-", "_")] = value
    return found


def bare(method: Method) -> Method:
    """The function behind a method whose constants were changed."""
    return method.func if isinstance(method, partial) else method


def name_of(method: Method) -> str:
    """The name of a method as users type it."""
    return bare(method).__name__.replace("_", "-")


@lru_cache(maxsize=256)
def _parameters(function: Method) -> tuple[inspect.Parameter, ...]:
    return tuple(inspect.signature(function).parameters.values())


def inputs_of(method: Method) -> list[str]:
    """The names of a method's positional arguments."""
    return [p.name for p in _parameters(bare(method)) if p.kind is not p.KEYWORD_ONLY]


def _own(method: Method) -> dict[str, Any]:
    defaults = {p.name: p.default for p in _parameters(bare(method)) if p.kind is p.KEYWORD_ONLY}
    return defaults | getattr(method, "keywords", {})


def constants_of(method: Method) -> dict[str, Any]:
    """Every constant and part of a method, by its full name."""
    found = {}
    for name, value in _own(method).items():
        found[name] = value
        if callable(value):
            found |= {f"{name}.{inner}": default for inner, default in constants_of(value).items()}
    return found


def matching(name: str, full_names: Iterable[str]) -> list[str]:
    """The constants that a name can stand for: itself, or else those whose full name ends in it."""
    names = list(full_names)
    return [name] if name in names else [full for full in names if full.endswith(f".{name}")]


def short_names(method: Method) -> dict[str, str]:
    """For each constant, the shortest ending of its full name that stands for it alone."""
    names, found = list(constants_of(method)), {}
    for full in names:
        words = full.split(".")
        endings = (".".join(words[start:]) for start in reversed(range(len(words))))
        found[full] = next(ending for ending in endings if matching(ending, names) == [full])
    return found


def with_constant(
    method: Method,
    name: str,
    value: Any,
    bounds: Callable[[str], Bounds],
    families: Sequence[Sequence[Method]] = (),
) -> Method:
    """The method with one of its constants changed. A part can be exchanged for another of its family."""
    constants = constants_of(method)
    found = matching(name, constants)
    if len(found) > 1:
        choices = ", ".join(short_names(method)[full] for full in found)
        raise UsageError(f"the constant '{name}' is ambiguous; choose from {choices}.")
    return _replaced(method, found[0].split("."), checked(name, value, constants[found[0]], bounds, families))


def _replaced(method: Method, path: list[str], value: Any) -> Method:
    head, *rest = path
    return partial(method, **{head: _replaced(_own(method)[head], rest, value) if rest else value})


def checked(
    name: str,
    value: Any,
    default: Any,
    bounds: Callable[[str], Bounds],
    families: Sequence[Sequence[Method]] = (),
) -> Any:
    """A value, possibly typed as text, as the kind of thing that its default is."""
    word = str(value).strip().lower().replace("_", "-")
    if callable(default):
        if callable(value):
            return value
        family = {name_of(part): part for group in families if bare(default) in group for part in group}
        if not family:
            raise UsageError(f"'{name}' is a step, not a number. Set its constants, as {name}.NAME=VALUE.")
        if word not in family:
            raise UsageError(f"{name} cannot be '{value}'; {suggestion(word, family)}")
        return family[word]
    if isinstance(default, str):
        return word
    if isinstance(default, bool):
        if word not in ("true", "false"):
            raise UsageError(f"{name} must be true or false, not '{value}'.")
        return word == "true"
    limits = bounds(name.rpartition(".")[2])
    if not isinstance(default, tuple):
        return number(name, value, limits._replace(zero=limits.zero or default == 0))
    parts = value.split(",") if isinstance(value, str) else np.ravel(value)
    if len(parts) != len(default):
        raise UsageError(f"{name} must be {len(default)} numbers, separated by a comma, not '{value}'.")
    return tuple(number(name, part, limits._replace(zero=False)) for part in parts)


def number(name: str, value: Any, bounds: Bounds, unit: str = "") -> float:
    """A value, possibly typed as text, as a number within its bounds."""
    try:
        found = float(value)
    except (TypeError, ValueError):
        found = math.nan
    if not math.isfinite(found):
        measure = f"in {unit}, with a decimal point" if unit else "with a decimal point and no unit"
        raise UsageError(f"{name} must be a number {measure}, not '{value}'.")
    if found == 0 and not bounds.zero:
        raise UsageError(f"{name} must be above zero.")
    if found < bounds.least:
        raise UsageError(
            f"{name} {f'must be at least {bounds.least:g}' if bounds.least else 'cannot be negative'}."
        )
    if found > bounds.most:
        raise UsageError(f"{name} must be at most {bounds.most:g}.")
    return found
