"""All methods by name, their constants, and their answers for one ascent."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.data.result import REGIMES
from rsmh.data.soundings import Ascent, ascents, one_ascent
from rsmh.errors import UsageError, suggestion
from rsmh.soundings import inversions, moisture, parcel, richardson
from rsmh.soundings.column import Estimate, no_height
from rsmh.soundings.constants import Bounds, assignments, checked, constants_of
from rsmh.soundings.jet import low_level_jet
from rsmh.soundings.liu_liang import liu_liang_height
from rsmh.soundings.recommended import Recommendation, recommend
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
    "simple_parcel": Method(parcel.parcel_height),
    "advanced_parcel": Method(parcel.advanced_parcel_height, ("ascent", *_FLUXES)),
    "holzworth_morning": Method(
        parcel.holzworth_morning, ("ascent", "minimum_temperature"), at_release=False
    ),
    "holzworth_afternoon": Method(
        parcel.holzworth_afternoon, ("ascent", "maximum_temperature"), at_release=False
    ),
    "bulk_richardson": Method(richardson.richardson_height, ("composite",)),
    "vogelezang_holtslag": Method(richardson.vogelezang_holtslag, ("composite", *_FLUXES)),
    "gradient_richardson": Method(richardson.gradient_richardson, ("composite",), _UNMIXED),
    "inversion_base": Method(inversions.inversion_base, regimes=_MIXED),
    "surface_inversion_top": Method(inversions.surface_inversion_height, regimes=_UNMIXED),
    "low_level_jet": Method(low_level_jet, ("composite",), _UNMIXED),
    "humidity_jump": Method(moisture.humidity_jump, regimes=_MIXED),
    "wuerch": Method(inversions.wuerch, regimes=_MIXED),
    "betts": Method(moisture.betts, regimes=_MIXED),
    "betts_deficit": Method(moisture.betts_deficit, regimes=_MIXED),
    "heffter": Method(inversions.heffter_height),
    "liu_liang": Method(liu_liang_height, ("composite",)),
    "sigma": Method(sigma, ("composite",)),
    "sigma_turbulence": Method(sigma_turbulence, ("winds",)),
}

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "recommended": recommend,
    **{name: method.function for name, method in METHODS.items()},
    "surroundings": surroundings,
}
"""All that has constants."""


def defaults(name: str) -> dict[str, Any]:
    """The constants of one of `FUNCTIONS`."""
    return constants_of(FUNCTIONS[name])


def choose(names: Sequence[str]) -> list[str]:
    """The named methods, each once; all of them if none is named."""
    chosen = list(dict.fromkeys(_plain(name) for given in names for name in given.split(",")))
    for name in chosen:
        if name not in METHODS:
            raise UsageError(f"unknown method '{name}'; {suggestion(name, METHODS)}")
    return chosen or list(METHODS)


def parse_constants(texts: Iterable[str]) -> Constants:
    """Check texts such as `bulk_richardson.critical=0.2`."""
    return by_method(assignments(texts, "--set", "METHOD.NAME=VALUE"))


def by_method(changes: Mapping[str, Any]) -> Constants:
    """Values named METHOD.NAME, checked and by method. The method `all` is each that has the constant."""
    constants: dict[str, dict[str, Any]] = {}
    for target, value in changes.items():
        owner, _, name = target.partition(".")
        if owner != "all" and owner not in FUNCTIONS:
            raise UsageError(f"{target}: unknown method '{owner}'; {suggestion(owner, FUNCTIONS)}")
        known = {each: defaults(each) for each in (FUNCTIONS if owner == "all" else [owner])}
        owners = [each for each in known if name in known[each]]
        if not owners:
            remedy = suggestion(name, {key for keys in known.values() for key in keys})
            raise UsageError(f"{target}: unknown constant '{name}'; {remedy}")
        for each in owners:
            constants.setdefault(each, {})[name] = found = checked(target, value, known[each][name], _bounds)
            if name.endswith("_temperature") and not 180 <= found <= 340:
                raise UsageError(f"{target}: give the temperature in K, from 180 to 340.")
    return constants


def _plain(name: str) -> str:
    return name.strip().lower().replace("-", "_")


def _bounds(name: str) -> Bounds:
    return Bounds(-_LARGEST if name in _SIGNED else _LEAST.get(name, 0), _LARGEST, name not in _POSITIVE)


def apply_methods(
    ascent: Ascent, around: Surroundings, names: Sequence[str], constants: Constants
) -> tuple[Recommendation, dict[str, Estimate]]:
    """The recommendation for an ascent, and the answer of each named method."""
    advice = recommend(ascent, around, **constants.get("recommended", {}))
    return advice, estimate_all(ascent, around, advice.regime, names, constants)


def all_heights(
    soundings: xr.Dataset, surface: xr.Dataset | None = None, *, constants: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Every method of `rsmh sounding` on every ascent, with the `recommended` height first.

    The columns are `time`, `method`, `height_m`, `reason` and `regime`. `surface` supplies fluxes and
    temperatures. `constants` takes what `--set` does, such as `{"bulk_richardson.critical": 0.2}`.
    """
    changed, rows = by_method(constants or {}), []
    several = isinstance(soundings, xr.Dataset) and "level_count" in soundings
    for ascent in ascents(soundings) if several else [one_ascent(soundings)]:
        around = surroundings(ascent, surface, **changed.get("surroundings", {}))
        advice, estimates = apply_methods(ascent, around, list(METHODS), changed)
        found = {"recommended": Estimate(advice.height, advice.reason)} | estimates
        rows += [(ascent.time, name, *estimate, advice.regime) for name, estimate in found.items()]
    return pd.DataFrame(rows, columns=["time", "method", "height_m", "reason", "regime"])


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
