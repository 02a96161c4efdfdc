"""All methods by name, their constants, and their answers for one ascent."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rsmh.data.result import REGIMES
from rsmh.data.soundings import Ascent
from rsmh.errors import UsageError, suggestion
from rsmh.soundings import inversions, moisture, parcel, richardson
from rsmh.soundings.column import Estimate, no_height
from rsmh.soundings.jet import low_level_jet
from rsmh.soundings.liu_liang import liu_liang
from rsmh.soundings.recommended import recommend
from rsmh.soundings.sigma import sigma, sigma_turbulence
from rsmh.soundings.surroundings import Surroundings, surroundings, with_low_winds

Constants = Mapping[str, Mapping[str, Any]]
"""Changed constants by method, or by `recommended` or `surroundings`."""

_MIXED, _UNMIXED = ("convective", "transition"), ("stable", "transition")
_FLUXES = ("virtual_heat_flux", "friction_velocity")

_SIGNED = {"excess", "heat_flux", "gradient_offset"}
_LEAST = {"depth": 1.0, "step": 1.0, "regime_depth": 1.0, "max_height": 100.0, "min_height": 1.0}
_POSITIVE = {"critical", "c2", "distance", "min_wind", "reference_height", "rise", "neutral", "threshold"}
_LARGEST = 1e7


@dataclass(frozen=True)
class Method:
    """A function, and how to use it."""

    function: Callable[..., Estimate]
    inputs: tuple[str, ...] = ("ascent",)
    """Its arguments: `ascent`, `composite` (the ascent with low winds), or fields of the surroundings."""
    regimes: tuple[str, ...] = REGIMES
    """Where what it finds is the top of the mixing layer."""
    at_release: bool = True
    """Whether its height is for the time of the ascent, and so counts towards the spread."""


METHODS = {
    method.function.__name__: method
    for method in (
        Method(parcel.simple_parcel),
        Method(parcel.advanced_parcel, ("ascent", *_FLUXES)),
        Method(parcel.holzworth_morning, ("ascent", "minimum_temperature"), at_release=False),
        Method(parcel.holzworth_afternoon, ("ascent", "maximum_temperature"), at_release=False),
        Method(richardson.bulk_richardson, ("composite",)),
        Method(richardson.vogelezang_holtslag, ("composite", *_FLUXES)),
        Method(richardson.gradient_richardson, ("composite",), _UNMIXED),
        Method(inversions.inversion_base, regimes=_MIXED),
        Method(inversions.surface_inversion_top, regimes=_UNMIXED),
        Method(low_level_jet, ("composite",), _UNMIXED),
        Method(moisture.humidity_jump, regimes=_MIXED),
        Method(inversions.wuerch, regimes=_MIXED),
        Method(moisture.betts, regimes=_MIXED),
        Method(moisture.betts_deficit, regimes=_MIXED),
        Method(inversions.heffter),
        Method(liu_liang, ("composite",)),
        Method(sigma, ("composite",)),
        Method(sigma_turbulence, ("winds",)),
    )
}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "recommended": recommend,
    **{name: method.function for name, method in METHODS.items()},
    "surroundings": surroundings,
}
"""All that has constants."""


def defaults(name: str) -> dict[str, Any]:
    """The constants of one of `FUNCTIONS`."""
    parameters = inspect.signature(FUNCTIONS[name]).parameters.values()
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def choose(names: Sequence[str]) -> list[str]:
    """The named methods, each once; all of them if none is named."""
    chosen = list(dict.fromkeys(_plain(name) for given in names for name in given.split(",")))
    for name in chosen:
        if name not in METHODS:
            raise UsageError(f"unknown method '{name}'; {suggestion(name, METHODS)}")
    return chosen or list(METHODS)


def parse_constants(assignments: Iterable[str]) -> Constants:
    """Check texts such as `bulk_richardson.critical=0.2`. The method `all` is each that has the constant."""
    constants: dict[str, dict[str, Any]] = {}
    for assignment in assignments:
        target, equals, text = assignment.partition("=")
        owner, dot, name = _plain(target).partition(".")
        if not (equals and dot):
            raise UsageError(
                f"'{assignment}' is not METHOD.NAME=VALUE, such as bulk_richardson.critical=0.2."
            )
        if owner != "all" and owner not in FUNCTIONS:
            raise UsageError(f"{assignment}: unknown method '{owner}'; {suggestion(owner, FUNCTIONS)}")
        known = {each: defaults(each) for each in (FUNCTIONS if owner == "all" else [owner])}
        owners = [each for each in known if name in known[each]]
        if not owners:
            remedy = suggestion(name, {key for keys in known.values() for key in keys})
            raise UsageError(f"{assignment}: unknown constant '{name}'; {remedy}")
        for each in owners:
            try:
                constants.setdefault(each, {})[name] = _value(name, text, known[each][name])
            except UsageError as error:
                raise UsageError(f"{assignment}: {error}") from None
    return constants


def _plain(name: str) -> str:
    return name.strip().lower().replace("-", "_")


def _value(name: str, text: str, default: Any) -> float | tuple[float, ...]:
    count = np.size(default)
    try:
        numbers = tuple(map(float, text.split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) != count or not all(abs(number) <= _LARGEST for number in numbers):
        wanted = "a number" if count == 1 else f"{count} numbers, separated by a comma,"
        raise UsageError(f"give {wanted} with a decimal point and no unit, up to {_LARGEST:.0f}.")
    least = min(numbers)
    if name.endswith("_temperature") and not 180 <= least <= 340:
        raise UsageError("give the temperature in K, from 180 to 340.")
    if (name in _POSITIVE or count > 1) and least <= 0:
        raise UsageError(f"{name} must be above 0.")
    if name not in _SIGNED and least < _LEAST.get(name, 0):
        raise UsageError(f"{name} must be at least {_LEAST.get(name, 0):g}.")
    return numbers if count > 1 else least


def estimate_all(
    ascent: Ascent, around: Surroundings, regime: str, names: Sequence[str], constants: Constants
) -> dict[str, Estimate]:
    """The answer of each named method. What one finds outside its regimes goes into the reason only."""
    inputs = {"ascent": ascent, "composite": with_low_winds(ascent, around.winds), **vars(around)}
    estimates = {}
    for name in names:
        method = METHODS[name]
        estimate = method.function(*(inputs[key] for key in method.inputs), **constants.get(name, {}))
        if regime not in method.regimes and not np.isnan(estimate.height):
            estimate = no_height(f"not for a {regime} layer; it would give {estimate.height:.0f} m")
        estimates[name] = estimate
    return estimates


def comparable_heights(estimates: Mapping[str, Estimate]) -> list[float]:
    """The heights whose spread says how far the methods agree on this ascent."""
    heights = (estimate.height for name, estimate in estimates.items() if METHODS[name].at_release)
    return [height for height in heights if not np.isnan(height)]
