"""The OML, HPDM, Servizi Territorio and RODOS preprocessors (COST 710, 3.1 to 3.5), and AERMET's method.

Each is put together from the formulas and slab models, and its docstring gives the choices made where the
description leaves one. Where that names the 00 or 12 UTC sounding, they go by the release and the local sun.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rsmh.data.arrays import Array, Mask, positive
from rsmh.data.soundings import Ascent
from rsmh.soundings.column import Estimate
from rsmh.soundings.constants import Method
from rsmh.soundings.richardson import richardson_height
from rsmh.surface import formulas
from rsmh.surface.aloft import lid_height
from rsmh.surface.convective import entrainment
from rsmh.surface.convective.growth import Growth, grow
from rsmh.surface.convective.morning import NO_SOUNDING, morning_ascent, mornings
from rsmh.surface.convective.stratification import Stratification, layers
from rsmh.surface.forcing import HOUR, Forcing
from rsmh.surface.series import DOWNWARD, UNSEEN, Outcome, Series, diagnose, missing_inputs

Grower = Callable[..., Growth]


def plain_growth(rate: Method, **constants: Any) -> Grower:
    """A slab that takes its sounding as it was measured, as the preprocessors do."""
    return partial(grow, entrainment=rate, adjust_sounding=False, **constants)


_DRIEDONKS = plain_growth(entrainment.driedonks)
_CARSON = plain_growth(entrainment.carson)
_WEIL_BROWER = plain_growth(entrainment.weil_brower)
_GRYNING_BATCHVAROVA = plain_growth(entrainment.gryning_batchvarova)
_BATCHVAROVA_GRYNING = plain_growth(entrainment.batchvarova_gryning, initial_height=50.0)
_NEUTRAL = partial(formulas.neutral, c=0.3)
_EVERY_LEVEL = partial(layers, depth=1.0)
_LID_RICHARDSON = partial(richardson_height, critical=3.0)


def oml(
    forcing: Forcing,
    *,
    mechanical: Method = formulas.neutral,
    growth: Grower = _DRIEDONKS,
    lid: Callable[..., float] = lid_height,
    minimum: float = 150.0,
    noon_window: float = 3 * HOUR,
    sustained_time: float = 15 * HOUR,
    sustained_change: float = 500.0,
) -> Outcome:
    """The larger of 0.25 u*/f and Driedonks' slab, tied to the noon lid. Olesen et al., COST 710, 3.1.

    It is at least 150 m. A noon lid scales the morning, and a sustained lid caps the heights after it. Chosen
    here: noon is within 3 h of the sun's; a lid is sustained if the next sounding, within 15 h, has one
    within 500 m; the slab starts at 10 m.
    """
    step, index = forcing.grid.step, np.arange(forcing.grid.size)
    lids = {ascent: lid(ascent) for ascent in forcing.ascents}
    hours = np.interp(forcing.releases, index + 0.5, forcing.solar_time) % 1
    at_noon = dict(zip(forcing.ascents, np.abs(hours - 0.5) * 24 * HOUR <= noon_window, strict=True))

    def at_lid(ascent: Ascent, _: Stratification, height: float) -> float:
        return (height if np.isnan(lids[ascent]) else lids[ascent]) if at_noon[ascent] else np.nan

    grown = growth(forcing, None, at_lid)
    factor, ceiling, done = np.ones(index.size), np.full(index.size, np.nan), 0
    for noon, number, own in grown.restarts:
        before = (index >= done) & (index < noon) & (forcing.day == forcing.day[noon])
        factor[before], done = np.nan_to_num(lids[forcing.ascents[number]] / own, nan=1), noon
    for number, (first, second) in enumerate(zip(forcing.ascents, forcing.ascents[1:], strict=False)):
        span = forcing.releases[number : number + 2]
        lasting = abs(lids[second] - lids[first]) <= sustained_change
        if at_noon[first] and lasting and (span[1] - span[0]) * step <= sustained_time:
            inside = (index + 1 > span[0]) & (index <= span[1])
            ceiling[inside] = np.interp(index[inside] + 0.5, span, [lids[first], lids[second]])

    day, night = grown.series.scaled(factor), diagnose(forcing, mechanical)
    chosen = night.where(forcing.upward, day.larger(night))
    chosen = chosen.without(np.isnan(forcing["flux"]) & (forcing.sun > 0), forcing.flux_gap)
    return Outcome(chosen.at_most(ceiling, "sustained_lid").at_least(minimum), day.height, night.height)


def golder_neutral(
    obukhov_length: Array,
    *,
    roughness_length: float = 0.1,
    unstable: float = 0.002,
    stable: float = 0.004,
    slope: float = 0.018,
) -> Mask:
    """Where the Pasquill class is D, after Golder (1972).

    Classes C and E are centred on 1/L = −0.002 + 0.018 lg z0 and 0.004 − 0.018 lg z0 (the straight lines
    of Seinfeld and Pandis, for z0 up to 1 m), and D is taken to reach halfway to each.
    """
    shift = -slope * np.log10(min(roughness_length, 1))
    with np.errstate(divide="ignore"):
        inverse = 1 / obukhov_length
    return (inverse > -(unstable + shift) / 2) & (inverse < (stable + shift) / 2)


def hpdm(
    forcing: Forcing,
    *,
    night: Method = formulas.nieuwstadt,
    neutral: Method = _NEUTRAL,
    convective: Grower = _CARSON,
    mechanical: Grower = _WEIL_BROWER,
    golder: Callable[..., Mask] = golder_neutral,
    minimum: float = 10.0,
    maximum: float = 3000.0,
) -> Outcome:
    """Nieuwstadt; the larger of Carson and Weil-Brower; 0.3 u*/f in class D. COST 710, 3.2.

    Chosen here: class D reaches halfway to Golder's (1972) classes C and E, in the straight lines of Seinfeld
    and Pandis (2006) as commonly quoted, for z0 = 0.1 m. The limits of 10 and 3000 m are from section 5.3.
    """
    heated, stirred = convective(forcing).series, mechanical(forcing).series
    others = diagnose(forcing, night).where(forcing.upward, stirred)
    class_d, in_class_d = golder(forcing["obukhov_length"]), diagnose(forcing, neutral)
    chosen = others.where(forcing.upward, heated.larger(stirred)).where(class_d, in_class_d)
    return Outcome(
        chosen.at_least(minimum).at_most(maximum), heated.height, others.where(class_d, in_class_d).height
    )


def servizi_territorio(
    forcing: Forcing,
    *,
    growth: Grower = _GRYNING_BATCHVAROVA,
    night: Method = formulas.nieuwstadt,
    neutral: Method = formulas.neutral,
    coriolis: float = 1e-4,
    lapse_bottom: float = 1000.0,
    lapse_top: float = 1500.0,
    sounding: Callable[..., int | None] = morning_ascent,
) -> Outcome:
    """Gryning-Batchvarova with one lapse rate a day, Nieuwstadt at night, f = 1e-4/s. COST 710, 3.3.

    A night with L < 0 takes Clarke's formula. Its other choices are `entrainment=encroachment`, and
    `night=zilitinkevich` or `neutral`. The lapse rate is that from 1000 to 1500 m, as in section 5.3.
    """
    lapse_rate = forcing["lapse_rate"].copy()
    for steps, number in mornings(forcing, sounding):
        if number is not None and lapse_top > lapse_bottom:
            found = layers(forcing.ascents[number], False).lapse_rate(lapse_bottom, lapse_top)
            lapse_rate[steps] = np.where(np.isnan(lapse_rate[steps]), np.maximum(found, 0), lapse_rate[steps])
    day = growth(replace(forcing, values=forcing.values | {"lapse_rate": lapse_rate}, ascents=[])).series
    others = diagnose(forcing, night, coriolis=coriolis)
    others = others.where(forcing.upward, diagnose(forcing, neutral, coriolis=coriolis))
    return Outcome(others.where(forcing.upward & (forcing.sun > 0), day), day.height, others.height)


def rodos(
    forcing: Forcing,
    *,
    growth: Grower = _BATCHVAROVA_GRYNING,
    night: Method = formulas.nieuwstadt,
    neutral: Method = _NEUTRAL,
    lid: Callable[..., float] = lid_height,
    richardson: Callable[..., Estimate] = _LID_RICHARDSON,
    lid_lifetime: float = 12 * HOUR,
) -> Outcome:
    """Batchvarova-Gryning, Nieuwstadt, or 0.3 u*/f when flux and sun disagree; under a lid. COST 710, 3.5.

    The slab starts at 50 m, and under a lid stays below the height for Ri = 3. Chosen here: day means that
    the sun is up; the slab uses the whole profile; a lid holds until the next sounding, at most 12 h.
    """
    day, sunlit = growth(forcing).series, forcing.sun > 0
    others = diagnose(forcing, night).where(sunlit | forcing.upward, diagnose(forcing, neutral))
    ceiling, centre = np.full(forcing.grid.size, np.nan), np.arange(forcing.grid.size) + 0.5
    for ascent, release in zip(forcing.ascents, forcing.releases, strict=True):
        steps = slice(*np.searchsorted(centre, [release, release + lid_lifetime / forcing.grid.step]))
        ceiling[steps] = np.nan if np.isnan(lid(ascent)) else richardson(ascent).height
    chosen = others.where(sunlit & forcing.upward, day).without(np.isnan(forcing["flux"]), forcing.flux_gap)
    return Outcome(chosen.at_most(ceiling, "lid"), day.height, others.height)


def aermet_convective(heat: Array, profile: Stratification, *, a: float = 0.2) -> Array:
    """The height at which ∫ z dθ first reaches (1 + 2A) `heat`, the day's ∫ w'θ' dt in K m.

    This is Carson's model (A2.8a) in closed form, on a profile that keeps its unstable layers.
    """
    needed, supplied = profile.heat_needed(), (1 + 2 * a) * positive(heat)
    upper = np.clip(np.searchsorted(np.maximum.accumulate(needed), supplied), 1, needed.size - 1)
    share = (supplied - needed[upper - 1]) / positive(needed[upper] - needed[upper - 1])
    return np.sqrt(profile.height[upper - 1] ** 2 * (1 - share) + profile.height[upper] ** 2 * share)


def aermet_smoothing(height: Array, friction_velocity: Array, step: float, *, rate: float = 2.0) -> Array:
    """Each height approached from the previous result over `step` s, with τ = h/(2 u*). A gap restarts it."""
    smoothed = height.copy()
    for index in np.flatnonzero((height[1:] > 0) & (height[:-1] > 0)) + 1:
        memory = np.exp(-step * rate * friction_velocity[index] / smoothed[index - 1])
        smoothed[index] = smoothed[index - 1] * memory + height[index] * (1 - memory)
    return smoothed


def aermet(
    forcing: Forcing,
    *,
    convective: Callable[..., Array] = aermet_convective,
    mechanical: Method = formulas.venkatram,
    smoothing: Callable[..., Array] = aermet_smoothing,
    sounding: Callable[..., int | None] = morning_ascent,
    profile: Callable[..., Stratification] = _EVERY_LEVEL,
    maximum: float = 4000.0,
) -> Outcome:
    """The larger of Carson's model and a smoothed 2400 u*^1.5, hour by hour. US EPA's AERMET 16216.

    The smoothing has τ = h/(2 u*), and heights end at 4000 m. The value at the end of each hour stands for
    the hour. `convective_height_m` is ZIC and `mechanical_height_m` ZIM.
    """
    absent = forcing.flux_source == "interpolated"
    stirred = diagnose(forcing, mechanical).without(absent, "no friction velocity")
    smoothed = smoothing(stirred.height, forcing["friction_velocity"], forcing.grid.step)
    stirred = replace(stirred, height=smoothed).at_most(maximum)

    heat, height = forcing.since_morning(forcing["flux"]), np.full(forcing.grid.size, np.nan)
    for steps, number in mornings(forcing, sounding):
        if not np.isnan(lapse_rate := forcing["lapse_rate"][steps]).all():
            height[steps] = convective(heat[steps], Stratification.linear(float(np.nanmean(lapse_rate))))
        elif number is not None:
            height[steps] = convective(heat[steps], profile(forcing.ascents[number], False))
    heated = Series.of(height, "carson", np.where(forcing.morning_seen, NO_SOUNDING, UNSEEN))
    heated = heated.at_most(maximum).without(~forcing.upward | absent, DOWNWARD)
    chosen = stirred.where(forcing.upward, heated.larger(stirred))
    unknown = absent | (np.isnan(forcing["flux"]) & (forcing.sun > 0))
    reason = missing_inputs(forcing, ["flux"], "no heat flux")
    return Outcome(chosen.without(unknown, reason), heated.height, stirred.height)
