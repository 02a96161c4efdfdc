"""A scheme's answer on the grid, and the running of formulas and relaxation equations over time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rsmh.data.arrays import Array, Mask
from rsmh.soundings.constants import Method, bare, inputs_of
from rsmh.surface import formulas
from rsmh.surface.aloft import ALOFT, AT_TOP, at_top
from rsmh.surface.forcing import Forcing, Words
from rsmh.surface.integrate import integrate

UNSEEN = "the fluxes since the morning are incomplete"
UPWARD = "the heat flux is upward"
DOWNWARD = "the heat flux is downward"
_WITHOUT_ROTATION = (formulas.deardorff_1972, formulas.multi_limit)


@dataclass(frozen=True, eq=False)
class Series:
    """Heights with the method behind each, or NaN with the reason."""

    height: Array
    method: Words
    reason: Words

    @classmethod
    def of(cls, height: Array, method: str, reason: str | Words) -> Self:
        """Heights from one method, with the `reason` wherever they are missing."""
        missing = ~np.isfinite(height)
        return cls(
            np.where(missing, np.nan, height),
            np.where(missing, "", method).astype(object),
            np.where(missing, reason, "").astype(object),
        )

    def where(self, condition: Mask, other: "Series") -> "Series":
        """`other` where the condition holds, and this series elsewhere."""
        pairs = zip(vars(other).values(), vars(self).values(), strict=True)
        return Series(*(np.where(condition, new, old) for new, old in pairs))

    def without(self, condition: Mask, reason: str | Words) -> "Series":
        """No height, for this reason, where the condition holds."""
        return self.where(condition, Series.of(np.full(self.height.size, np.nan), "", reason))

    def larger(self, other: "Series") -> "Series":
        """The higher of the two. It is unknown where this one is, but `other` may be missing."""
        return self.where(other.height > self.height, other)

    def at_least(self, height: float | Array, method: str = "minimum") -> "Series":
        """No lower than `height`."""
        return self.larger(Series.of(np.broadcast_to(height, self.height.shape), method, ""))

    def at_most(self, height: float | Array, method: str = "maximum") -> "Series":
        """No higher than `height`, where that is known."""
        limit = np.broadcast_to(height, self.height.shape)
        return self.where(limit < self.height, Series.of(limit, method, ""))

    def scaled(self, factor: Array) -> Self:
        """The heights times `factor`."""
        return replace(self, height=self.height * factor)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A scheme's heights, its two candidates where it has them, and where a mixed layer is decaying."""

    chosen: Series
    convective: Array | None = None
    mechanical: Array | None = None
    decaying: Mask | None = None


def missing_inputs(forcing: Forcing, names: Sequence[str], otherwise: str) -> Words:
    """At each step, the first reason why these quantities give no height."""
    reason = np.full(forcing.grid.size, otherwise, dtype=object)
    if "friction_velocity" in names:
        reason[forcing["friction_velocity"] == 0] = "calm"
    for name in reversed(names):
        missing = np.isnan(forcing[name])
        reason[missing] = f"no {name.replace('_', ' ')}" + " from a sounding" * (name in ALOFT + AT_TOP)
        if name in ("flux", "obukhov_length", "friction_velocity"):
            reason = np.where(missing & np.isnan(forcing["flux"]), forcing.flux_gap, reason)
    return reason


def _off_equator(forcing: Forcing, method: Method, series: Series) -> Series:
    if forcing.equatorial and "coriolis" in inputs_of(method) and bare(method) not in _WITHOUT_ROTATION:
        return series.without(
            np.ones(forcing.grid.size, dtype=bool), "too near the equator for a formula in f"
        )
    return series


def diagnose(forcing: Forcing, formula: Method, **replaced: float | Array) -> Series:
    """A formula at every step, with its arguments taken by name from the forcing or from `replaced`."""
    names = inputs_of(formula)
    height = formula(*(replaced[name] if name in replaced else forcing[name] for name in names))
    reason = missing_inputs(forcing, [n for n in names if n not in replaced], "outside the formula's range")
    series = Series.of(height, bare(formula).__name__, reason)
    return series if "coriolis" in replaced else _off_equator(forcing, formula, series)


def relax_over_time(forcing: Forcing, rate: Method, start: Series) -> Series:
    """Integrate a relaxation equation through each spell without upward flux, from the height of `start`.

    A measured height restarts it. Where the equation does not apply, the height waits unreported.
    """
    names = inputs_of(rate)[1:]
    columns = {name: forcing[name].copy() for name in names}
    result, measured = np.full(forcing.grid.size, np.nan), forcing["mixing_height"]
    temperature, step = forcing["temperature"], forcing.grid.step
    reason = missing_inputs(forcing, [n for n in names if n not in AT_TOP], "outside the formula's range")
    present = np.all([~np.isnan(columns[name]) for name in names if name not in AT_TOP], axis=0)
    from_ascent, height = [name for name in names if name in AT_TOP], np.nan
    for index in range(forcing.grid.size):
        if forcing.upward[index] or not present[index]:
            height = np.nan
            continue
        if measured[index] > 0 or np.isnan(height):
            height = measured[index] if measured[index] > 0 else start.height[index]
        if np.isnan(height):
            reason[index] = f"no height to start from: {start.reason[index]}"
            continue
        if from_ascent and (nearest := forcing.nearest_ascent[index]) >= 0:
            release = int(np.clip(forcing.releases[nearest], 0, forcing.grid.size - 1))
            cooling = float(np.nan_to_num(temperature[release] - temperature[index]))
            for name, value in at_top(forcing.ascents[nearest], height, cooling).items():
                if name in from_ascent and np.isnan(columns[name][index]):
                    columns[name][index] = value
        if unknown := [name for name in from_ascent if np.isnan(columns[name][index])]:
            reason[index] = f"no {unknown[0].replace('_', ' ')} from a sounding"
            continue
        result[index], end = _advance(rate, height, [columns[name][index] for name in names], step)
        height = height if np.isnan(end) else end
    series = Series.of(result, bare(rate).__name__, reason).without(forcing.upward, UPWARD)
    return _off_equator(forcing, rate, series)


def _advance(rate: Method, height: float, inputs: Sequence[float], step: float) -> tuple[float, float]:
    """The height after half a step and a whole one. It stays above 1 m, as several rates divide by it."""
    with np.errstate(all="ignore"):
        if not np.isfinite(rate(height, *inputs)):
            return np.nan, np.nan
        middle, end = integrate(lambda _, h: float(rate(max(h, 1), *inputs)), height, step, tolerance=1e-4)
    return float(np.maximum(middle, 1)), float(np.maximum(end, 1))
