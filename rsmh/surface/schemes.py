"""Every scheme by name, and how one is run."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from rsmh.data.arrays import Array, Times, positive
from rsmh.errors import UsageError, suggestion
from rsmh.soundings.constants import (
    Bounds,
    Method,
    constants_of,
    matching,
    name_of,
    short_names,
    with_constant,
)
from rsmh.surface import preprocessors
from rsmh.surface.convective import carson
from rsmh.surface.convective.entrainment import ENTRAINMENTS
from rsmh.surface.convective.growth import Growth, grow
from rsmh.surface.fmi import fmi
from rsmh.surface.forcing import HOUR, Case, Forcing, Words
from rsmh.surface.formulas import FORMULAS, nieuwstadt
from rsmh.surface.preparation import prepare
from rsmh.surface.quantities import QUANTITIES
from rsmh.surface.recommended import recommended
from rsmh.surface.relaxation import RELAXATIONS
from rsmh.surface.series import DOWNWARD, UNSEEN, UPWARD, Outcome, Series, diagnose, relax_over_time

_STEP = 600.0  # s
_FAMILIES = (FORMULAS, RELAXATIONS, ENTRAINMENTS)
# Array, column and number format. Programs rely on the columns, so new ones go at the end.
COLUMNS = (
    ("height", "height_m", ".0f"),
    ("regime", "regime", ""),
    ("method", "method", ""),
    ("reason", "reason", ""),
    ("convective_height", "convective_height_m", ".0f"),
    ("mechanical_height", "mechanical_height_m", ".0f"),
    ("heat_flux", "heat_flux_w_m2", "z.1f"),
    ("friction_velocity", "friction_velocity_m_s", ".3f"),
    ("temperature_scale", "temperature_scale_k", "z.4f"),
    ("obukhov_length", "obukhov_length_m", "z.2f"),
    ("flux_source", "flux_source", ""),
)
_SIGNED = ("intercept", "c1")
_MAY_BE_ZERO = (
    *_SIGNED,
    *("a", "b", "c_t", "c2", "linear_limit", "albedo", "ground_share"),
    *("hold", "lag", "max_gap", "max_delay"),
    *("minimum", "cooling_depth", "bottom", "lapse_bottom", "lowest", "min_length", "min_latitude"),
)


@dataclass(frozen=True, eq=False)
class Heights:
    """A modelled series. `height` is in m above ground, or NaN with a `reason`.

    `convective_height` and `mechanical_height` are the candidates that the scheme chose from. The fluxes are
    those it was driven by; `flux_source` is measured, interpolated, `energy_budget` or a two-level method.
    """

    time: Times
    height: Array
    regime: Words
    method: Words
    reason: Words
    convective_height: Array
    mechanical_height: Array
    heat_flux: Array
    friction_velocity: Array
    temperature_scale: Array
    obukhov_length: Array
    flux_source: Words
    remarks: tuple[str, ...] = ()

    def table(self) -> pd.DataFrame:
        """The series under the names of the columns of model.csv."""
        return pd.DataFrame(
            {"time": self.time} | {column: getattr(self, name) for name, column, _ in COLUMNS}
        )


@dataclass(frozen=True)
class Scheme:
    """How a scheme is run: `prepare` gives the forcing, on which `run` works."""

    family: str
    description: str
    run: Callable[..., Outcome]
    prepare: Callable[..., Forcing] = prepare
    virtual: bool = True
    hourly: bool = False
    """Whether its heights belong to whole hours, instead of changing smoothly."""

    @property
    def summary(self) -> str:
        """The equation, its source and its range."""
        return self.description.partition("\n")[0]

    def configured(self, constants: Mapping[str, Any]) -> Self:
        """The scheme with these constants changed. Those of the inputs' preparation begin with `inputs.`."""
        scheme, unknown = self.with_known(constants)
        if unknown and unknown[0] in QUANTITIES:
            raise UsageError(
                f"{unknown[0]} is a quantity, not a constant. Use --given (in Python, `measured`)."
            )
        if unknown:
            names = {*short_names(scheme.run).values(), *short_names(scheme.prepare).values()}
            raise UsageError(f"unknown constant '{unknown[0]}'; {suggestion(unknown[0], names)}")
        return scheme

    def with_known(self, constants: Mapping[str, Any]) -> tuple[Self, list[str]]:
        """The scheme with those of the constants that it has, and the names of the others."""
        scheme, unknown = self, []
        # Parts are exchanged first, so that the constants of a new part can be set in any order.
        for name, value in sorted(constants.items(), key=lambda item: _is_number(item[1])):
            shared = name.removeprefix("inputs.")
            if matching(name, constants_of(scheme.run)):
                scheme = replace(scheme, run=with_constant(scheme.run, name, value, _bounds, _FAMILIES))
            elif matching(shared, constants_of(scheme.prepare)):
                scheme = replace(scheme, prepare=with_constant(scheme.prepare, shared, value, _bounds))
            else:
                unknown.append(name)
        return scheme, unknown

    def forcing(self, case: Case) -> Forcing:
        """The inputs as this scheme needs them."""
        return self.prepare(case, HOUR if self.hourly else _STEP, self.virtual)

    def heights(self, forcing: Forcing) -> Heights:
        """Run the scheme, and read its series at the case's times."""
        try:
            outcome = self.run(forcing)
        except ZeroDivisionError:
            raise UsageError("a constant of zero makes this scheme divide by zero. Raise it.") from None
        measured = Series.of(forcing["mixing_height"], "measured", "")
        too_high = outcome.chosen.height > forcing.ceiling
        chosen = outcome.chosen.without(too_high, f"the scheme gives more than {forcing.ceiling:g} m")
        chosen = chosen.where(~np.isnan(measured.height), measured)
        regime = np.where(
            forcing.upward, "convective", np.where(forcing["flux"] <= 0, "stable", "transition")
        )
        if outcome.decaying is not None:
            regime[outcome.decaying] = "transition"

        position = forcing.grid.position(forcing.case.time)
        step, offset = position.astype(int), position % 1 - 0.5
        neighbour = step + np.where(offset < 0, -1, 1)
        # Between steps of one method and regime the series is smooth; across a change it must not be blurred.
        smooth = (chosen.method[step] == chosen.method[neighbour]) & (regime[step] == regime[neighbour])
        weight = np.abs(offset) * (smooth & (not self.hourly))

        def read(values: Array | None) -> Array:
            if values is None:
                return np.full(step.size, np.nan)
            return values[step] + weight * np.nan_to_num(values[neighbour] - values[step])

        heat, velocity = forcing["heat_flux"][step], forcing["friction_velocity"][step]
        return Heights(
            time=forcing.case.time,
            height=read(chosen.height),
            regime=regime[step].astype(object),
            method=chosen.method[step],
            reason=chosen.reason[step],
            convective_height=read(outcome.convective),
            mechanical_height=read(outcome.mechanical),
            heat_flux=heat,
            friction_velocity=velocity,
            temperature_scale=-heat / forcing["capacity"][step] / positive(velocity),
            obukhov_length=forcing["obukhov_length"][step],
            flux_source=forcing.flux_source[step],
            remarks=forcing.remarks,
        )

    def model(self, case: Case) -> Heights:
        """The scheme's series for these inputs."""
        return self.heights(self.forcing(case))


def _bounds(name: str) -> Bounds:
    return Bounds(-np.inf if name in _SIGNED else 0, zero=name in _MAY_BE_ZERO)


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError):
        return False
    return True


def _formula(forcing: Forcing, *, formula: Method) -> Outcome:
    series = diagnose(forcing, formula).without(forcing.upward, UPWARD)
    series = series.without(np.isnan(forcing["flux"]) & (forcing.sun > 0), forcing.flux_gap)
    return Outcome(series, mechanical=series.height)


def _relaxation(forcing: Forcing, *, equation: Method, start: Method = nieuwstadt) -> Outcome:
    series = relax_over_time(forcing, equation, diagnose(forcing, start))
    return Outcome(series, mechanical=series.height)


def _lagged(forcing: Forcing, *, formula: Method, lag: float) -> Outcome:
    earlier = {name: forcing.grid.earlier(values, lag) for name, values in forcing.values.items()}
    series = diagnose(replace(forcing, values=earlier | {"coriolis": forcing["coriolis"]}), formula)
    return Outcome(series.without(np.isnan(earlier["flux"]), "no heat flux at the earlier time"))


def _heat_integral(forcing: Forcing, *, formula: Method, lag: float) -> Outcome:
    heat = forcing.since_morning(forcing["heat_flux"])
    heat -= np.where(forcing.upward, forcing["heat_flux"], 0) * forcing.grid.step / 2
    series = Series.of(
        formula(forcing.grid.earlier(heat, lag)),
        name_of(formula).replace("-", "_"),
        "too little heating so far",
    )
    series = series.without(~forcing.morning_seen, UNSEEN).without(~forcing.upward, DOWNWARD)
    series = series.without(np.isnan(forcing["flux"]), forcing.flux_gap)
    return Outcome(series, convective=series.height)


def _slab(forcing: Forcing, *, growth: Callable[..., Growth]) -> Outcome:
    series = growth(forcing).series
    return Outcome(series, convective=series.height, decaying=~forcing.upward & ~np.isnan(series.height))


def _schemes() -> dict[str, Scheme]:
    found = {}

    def add(family: str, method: Method, run: Callable[..., Outcome], **options: Any) -> None:
        found[name_of(method)] = Scheme(family, inspect.getdoc(method) or "", run, **options)

    add("preprocessor", recommended, recommended)
    for whole in (
        preprocessors.oml,
        preprocessors.hpdm,
        preprocessors.servizi_territorio,
        fmi,
        preprocessors.rodos,
    ):
        add("preprocessor", whole, whole, virtual=False)
    add("preprocessor", preprocessors.aermet, preprocessors.aermet, virtual=False, hourly=True)
    method: Method
    for method in ENTRAINMENTS:
        add("slab model", method, partial(_slab, growth=partial(grow, entrainment=method)))
    for method in FORMULAS:
        add("stable formula", method, partial(_formula, formula=method))
    for method in RELAXATIONS:
        add("relaxation equation", method, partial(_relaxation, equation=method))
    for method in (carson.carson_15, carson.carson_21):
        add("regression", method, partial(_lagged, formula=method, lag=2 * HOUR), virtual=False)
    for method, lag in (
        (carson.carson_25, 0),
        (carson.carson_27, 1),
        (carson.carson_31, 0),
        (carson.carson_32, 1),
    ):
        add("regression", method, partial(_heat_integral, formula=method, lag=lag * HOUR), virtual=False)
    return found


SCHEMES = _schemes()


def find_scheme(name: str) -> Scheme:
    """The scheme of this name."""
    key = name.strip().lower().replace("_", "-")
    if key not in SCHEMES:
        raise UsageError(f"unknown scheme '{name}'; {suggestion(key, SCHEMES)}")
    return SCHEMES[key]
