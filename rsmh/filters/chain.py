"""Running the steps that an instrument file lists."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, get_type_hints

import xarray as xr
from pydantic import TypeAdapter, ValidationError

from rsmh.errors import UsageError, suggestion

Step = Callable[..., xr.Dataset]


def arguments(
    function: Callable[..., Any], settings: Mapping[str, Any], context: Mapping[str, Any]
) -> dict[str, Any]:
    """The keyword arguments for a step or a detector: its checked settings, and the context it asks for."""
    parameters = {
        name: parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    values = {name: value for name, value in context.items() if name in parameters and value is not None}
    for name, value in settings.items():
        if name not in parameters:
            remedy = suggestion(name, parameters) if parameters else "it has none."
            raise UsageError(f"{function.__name__} has no setting '{name}'; {remedy}")
        try:
            values[name] = TypeAdapter(get_type_hints(function)[name]).validate_python(value)
        except ValidationError as error:
            raise UsageError(
                f"{function.__name__}: {name} = {value!r}: {error.errors()[0]['msg']}."
            ) from None
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in values:
            raise UsageError(f"{function.__name__} needs the setting '{name}' in the instrument file.")
    return values


def run_chain(
    profiles: xr.Dataset,
    names: Sequence[str],
    known: Mapping[str, Step],
    settings: Mapping[str, Mapping[str, Any]],
    **context: Any,
) -> xr.Dataset:
    """Apply the named steps in order. A step gets those of `context` that it has a keyword for."""
    for name in names:
        if name not in known:
            raise UsageError(f"unknown step '{name}'; {suggestion(name, known)}")
        profiles = known[name](profiles, **arguments(known[name], settings.get(name, {}), context))
    return profiles
