"""The Finnish Meteorological Institute's routine (Karppinen et al.; COST 710, 3.4)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rsmh.data.arrays import Array, Mask, positive
from rsmh.data.physics import potential_temperature
from rsmh.data.soundings import Ascent
from rsmh.soundings.column import Estimate, runs
from rsmh.soundings.constants import Method
from rsmh.soundings.parcel import parcel_height
from rsmh.soundings.richardson import richardson_height
from rsmh.surface import formulas
from rsmh.surface.convective import entrainment
from rsmh.surface.convective.growth import Growth
from rsmh.surface.convective.stratification import Stratification
from rsmh.surface.forcing import HOUR, Forcing
from rsmh.surface.preprocessors import Grower, plain_growth
from rsmh.surface.series import Outcome, Series, diagnose, missing_inputs

_TENNEKES = plain_growth(entrainment.tennekes)
_NEUTRAL = partial(formulas.neutral, c=0.2)


def fmi(
    forcing: Forcing,
    *,
    growth: Grower = _TENNEKES,
    evening: Method = _NEUTRAL,
    parcel: Callable[..., Estimate] = parcel_height,
    richardson: Callable[..., Estimate] = richardson_height,
    summer_heating: float = 3 * HOUR,
    shallow_inversion: float = 50.0,
    max_spacing: float = 24 * HOUR,
    cooling_time: float = HOUR,
) -> Outcome:
    """Tennekes' slab and a growing night inversion in summer, h = s u* in winter. COST 710, 3.4.

    A day is a summer day if the flux is upward for `summer_heating` s. Its slab is reset at soundings and
    stopped by cold advection. Its night is 0.2 u*/f, then an inversion scaled to the midnight sounding. In
    winter u* is scaled between soundings. Chosen here: a sounding gives its parcel height under an upward
    flux, else the bulk Richardson height; the rule that takes fluxes from a stable noon sounding is left out.
    """
    size, step = forcing.grid.size, forcing.grid.step
    day_number = forcing.day - forcing.day[0]
    summer = (np.bincount(day_number, forcing.upward) * step >= summer_heating)[day_number]
    theta = potential_temperature(forcing["temperature"], forcing["pressure"])
    observed = np.full(size, np.nan)
    for ascent, release in zip(forcing.ascents, forcing.releases, strict=True):
        if 0 <= release < size:
            thermal = parcel(ascent).height if forcing.upward[int(release)] else np.nan
            observed[int(release)] = thermal if thermal > 0 else richardson(ascent).height
    observed = np.where(np.isnan(forcing["mixing_height"]), observed, forcing["mixing_height"])

    def at_parcel(ascent: Ascent, _: Stratification, __: float) -> float:
        return parcel(ascent).height

    grown = growth(forcing, None, at_parcel)
    day = _stopped_by_cold_air(forcing, grown, theta, observed, cooling_time)
    others = _winter(forcing, observed, max_spacing)
    heated = summer & forcing.upward & (forcing.sun > 0)
    inversion, cap = np.full((2, size), np.nan)
    longest = round(24 * HOUR / step)
    for first, end in runs(~heated):
        # Only a night between two convective days; the data may end before the second.
        short = end - first < longest or np.isnan(forcing["flux"][first + longest :]).all()
        night = slice(first, min(end, first + longest))
        if first and short and (forcing.sun[night] < 0).any():
            inversion[night], young = _summer_night(forcing, night, theta, observed, shallow_inversion)
            cap[night] = np.where(young, np.nan_to_num(day.height[first - 1], nan=np.inf), np.nan)
    others = others.where(~np.isnan(inversion), Series.of(inversion, "night_inversion", ""))
    others = others.where(~np.isnan(cap), diagnose(forcing, evening).at_most(cap, "evening_height"))
    return Outcome(others.where(heated, day), day.height, others.height)


def _winter(forcing: Forcing, observed: Array, max_spacing: float) -> Series:
    """h = s u*, with s = h/u* at the soundings and linear in time between them."""
    velocity = positive(forcing["friction_velocity"])
    reason = missing_inputs(forcing, ["friction_velocity"], "not between two soundings that give a height")
    return Series.of(
        forcing.grid.bridge(observed / velocity, max_spacing) * velocity, "scaled_friction", reason
    )


def _summer_night(
    forcing: Forcing, night: slice, theta: Array, observed: Array, shallow: float
) -> tuple[Array, Mask]:
    """The inversion's depth, ∫ −w'θ' dt / (θ at dusk − θ), scaled to the sounding nearest to midnight.

    Also where it is still evening: before the inversion is first `shallow` deep, or a sounding shows it.
    """
    loss, dark = np.cumsum(-forcing["flux"][night]) * forcing.grid.step, forcing.sun[night] < 0
    depth = positive(loss) / positive(theta[night.start - 1] - theta[night])
    ratio = np.where(dark, observed[night] / depth, np.nan)
    from_midnight = np.where(np.isnan(ratio), np.inf, np.abs((forcing.solar_time[night] + 0.5) % 1 - 0.5))
    begun = np.maximum.accumulate((dark & (depth >= shallow)) | ~np.isnan(ratio))
    return depth * ratio[from_midnight.argmin()], ~begun & ~np.isnan(loss)


def _stopped_by_cold_air(
    forcing: Forcing, grown: Growth, theta: Array, observed: Array, cooling_time: float
) -> Series:
    """The slab, replaced by the day's sounding once the air at the ground is colder than it, and cooling."""
    cold = forcing.upward & (grown.theta >= theta) & (theta < forcing.grid.earlier(theta, cooling_time))
    height = np.full(forcing.grid.size, np.nan)
    for index in np.flatnonzero(forcing.upward & (forcing.sun > 0) & ~np.isnan(observed)):
        today = slice(*np.searchsorted(forcing.day, forcing.day[index] + np.array([0, 1])))
        stopped = np.maximum.accumulate(cold[today] & (forcing.sun[today] > 0))
        later = np.isnan(height[today]) | (np.arange(today.start, today.stop) >= index)
        height[today] = np.where(stopped & later, observed[index], height[today])
    return grown.series.where(~np.isnan(height), Series.of(height, "sounding", ""))
