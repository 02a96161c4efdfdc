"""The constants of a method are its keyword-only arguments, so that none can be hidden from the user.

An argument whose default is a function is a part. Its own constants are named `part.constant`.
"""

import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import Any

from rsmh.errors import UsageError, suggestion

Method = Callable[..., Any]
_SIGNED = ("intercept", "c1")
_MAY_BE_ZERO = (
    *_SIGNED,
    *("a", "b", "c_t", "c2", "linear_limit"),
    *("hold", "lag", "max_gap", "max_delay"),
    *("minimum", "cooling_depth", "bottom", "lapse_bottom", "lowest", "min_length", "min_latitude"),
)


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


def with_constant(method: Method, name: str, value: Any, families: Sequence[Sequence[Method]] = ()) -> Method:
    """The method with one of its constants changed. A part can be exchanged for another of its family."""
    constants = constants_of(method)
    found = matching(name, constants)
    if len(found) > 1:
        choices = ", ".join(short_names(method)[full] for full in found)
        raise UsageError(f"the constant '{name}' is ambiguous; choose from {choices}.")
    return _replaced(method, found[0].split("."), _checked(name, value, constants[found[0]], families))


def _replaced(method: Method, path: list[str], value: Any) -> Method:
    head, *rest = path
    return partial(method, **{head: _replaced(_own(method)[head], rest, value) if rest else value})


def _checked(name: str, value: Any, default: Any, families: Sequence[Sequence[Method]]) -> Any:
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
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise UsageError(f"{name} must be a number with a decimal point, not '{value}'.")
    last = name.rpartition(".")[2]
    if number < 0 and last not in _SIGNED:
        raise UsageError(f"{name} cannot be negative.")
    if number == 0 and default != 0 and last not in _MAY_BE_ZERO:
        raise UsageError(f"{name} must be above zero.")
    return number
