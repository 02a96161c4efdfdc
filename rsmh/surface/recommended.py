"""The scheme that follows the recommendations of COST 710, sections 6 and 6.2."""

from collections.abc import Callable

import numpy as np

from rsmh.data.arrays import latest, positive
from rsmh.data.physics import coriolis_parameter
from rsmh.data.soundings import Ascent
from rsmh.soundings.column import Estimate
from rsmh.soundings.constants import Method, constants_of
from rsmh.soundings.parcel import parcel_height
from rsmh.surface.convective.growth import Growth, grow
from rsmh.surface.convective.stratification import Stratification
from rsmh.surface.forcing import Forcing
from rsmh.surface.formulas import nieuwstadt
from rsmh.surface.series import UNSEEN, Outcome, Series, diagnose


def recommended(
    forcing: Forcing,
    *,
    growth: Callable[..., Growth] = grow,
    stable: Method = nieuwstadt,
    parcel: Callable[..., Estimate] = parcel_height,
    assumed_lapse_rate: float = 0.005,
    least_latitude: float = 20.0,
    c_stratified: float = 20.0,
    minimum: float = 25.0,
) -> Outcome:
    """Driedonks' slab through every sounding, and Nieuwstadt's formula at night. COST 710, 6.2. Anywhere.

    Heights in u*/f grow without bound towards the equator, so f is at least that of `least_latitude`, and
    no stable layer exceeds `c_stratified` u*/N, its limit under stable air aloft (A1.1.15).
    """
    settings = constants_of(growth)
    coriolis = forcing["coriolis"]
    if "coriolis" not in forcing.case.measured:
        coriolis = np.maximum(np.abs(coriolis), coriolis_parameter(least_latitude))
    frequency = forcing["buoyancy_frequency"]
    frequency = np.where(np.isnan(frequency), np.sqrt(forcing["buoyancy"] * assumed_lapse_rate), frequency)
    limit = c_stratified * forcing["friction_velocity"] / positive(frequency)
    night = diagnose(forcing, stable, coriolis=coriolis).at_most(limit, "stratified_limit")
    night = night.at_least(minimum).without(forcing.upward, "")

    def within_sounding(ascent: Ascent, air: Stratification, height: float) -> float:
        """The model's height, moved to between the top of the ascent's mixed air and its parcel height."""
        low = air.mixed_top(settings["mixed_excess"])
        if low > air.top:
            return np.nan
        high = float(np.fmax(low, parcel(ascent).height))
        return (low + high) / 2 if np.isnan(height) else float(np.clip(height, low, high))

    # Convection starts in the layer that the wind had already stirred.
    start = forcing.grid.earlier(night.height, forcing.grid.step)
    assumed = Stratification.linear(assumed_lapse_rate, top=0)
    day = growth(forcing, start, within_sounding, assumed).series

    decaying = ~forcing.upward & (day.height > np.fmax(night.height, minimum))
    chosen = night.where(forcing.upward, day.at_least(minimum))
    chosen = chosen.where(decaying, Series.of(day.height, "decaying_layer", ""))
    # A mixed layer that was never seen may still be there, so the stable height would be too low.
    doubtful = np.isnan(forcing["flux"]) | (forcing.upward & np.isnan(day.height))
    recent = (np.arange(forcing.grid.size) - latest(doubtful)) * forcing.grid.step <= settings["hold"]
    unseen = recent & ~forcing.morning_seen & (forcing.sun > 0) & (forcing["flux"] <= 0) & ~decaying
    return Outcome(chosen.without(unseen, UNSEEN), day.height, night.height, decaying)
