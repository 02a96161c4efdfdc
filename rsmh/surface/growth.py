"""A slab's course through each day: when it starts, from which profile, and what interrupts it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rsmh.data.arrays import Array
from rsmh.data.soundings import Ascent
from rsmh.surface.constants import bare, inputs_of
from rsmh.surface.entrainment import driedonks
from rsmh.surface.forcing import HOUR, Forcing
from rsmh.surface.series import DOWNWARD, UNSEEN, Series, missing_inputs
from rsmh.surface.slab import Rate, Slab
from rsmh.surface.stratification import Stratification

NO_SOUNDING = "no sounding for the morning"
_SUNSET = -0.833  # degrees; the upper limb, with refraction
_GROWN = 5 / 7  # the share of a layer's warming that came from the ground, for A = 0.2

Restart = Callable[[Ascent, Stratification, float], float]
"""The height to go on from at a daytime ascent, given its profile and the model's height (NaN if unknown)."""


def layers(
    ascent: Ascent, virtual: bool, *, depth: float = 25.0, lapse_rate: float = 0.005
) -> Stratification:
    """An ascent in layers at least `depth` deep, continued above its top at `lapse_rate`."""
    return Stratification.measured(ascent, virtual=virtual, depth=depth, lapse_rate=lapse_rate)


def morning_ascent(
    forcing: Forcing, onset: int, *, max_age: float = 14 * HOUR, max_delay: float = 2 * HOUR
) -> int | None:
    """The ascent nearest to the step `onset`, from `max_age` s before to `max_delay` s after its start."""
    delay = (forcing.releases - onset) * forcing.grid.step
    distance = np.where((delay >= -max_age) & (delay <= max_delay), np.abs(delay), np.inf)
    return int(distance.argmin()) if np.isfinite(distance).any() else None


@dataclass(frozen=True, eq=False)
class Growth:
    """The mixed layer's top and θ, and at each restart the step, the ascent and the model's own height."""

    series: Series
    theta: Array
    restarts: list[tuple[int, int, float]] = field(default_factory=list)


def grow(
    forcing: Forcing,
    start: Array | None = None,
    restart: Restart | None = None,
    assumed: Stratification | None = None,
    *,
    entrainment: Rate = driedonks,
    initial_height: float = 10.0,
    min_lapse_rate: float = 1e-4,
    hold: float = 2 * HOUR,
    cooling_depth: float = 200.0,
    mixed_excess: float = 0.2,
    adjust_sounding: bool = True,
    morning: Callable[..., int | None] = morning_ascent,
    profile: Callable[..., Stratification] = layers,
) -> Growth:
    """Grow a slab whenever the flux is upward, from `initial_height` or the height `start`, if higher.

    Under a downward flux the slab keeps its height for `hold` s, and repays the lost heat before it grows
    again. After a longer spell a new slab starts from the ground, in the old one's profile cooled up to
    `cooling_depth`. A downward flux after sunset ends a slab, and so does local midnight.

    `adjust_sounding` takes an ascent to the time of the onset with the heat lost or gained in between,
    so that one from later in the day can stand in for the morning's. Without any, `assumed` is used.
    """
    size, step = forcing.grid.size, forcing.grid.step
    names = inputs_of(entrainment)[2:]
    columns = [forcing[name] for name in names]
    if restart:  # schemes that correct themselves can do without the mechanical term
        columns = [
            np.nan_to_num(c) if n == "friction_velocity" else c for n, c in zip(names, columns, strict=True)
        ]
    present = ~np.isnan(np.sum([forcing["flux"], *columns], axis=0))
    inputs, flux = np.transpose(columns).tolist(), forcing["flux"].tolist()
    divergence, measured = forcing["divergence"].tolist(), forcing["mixing_height"].tolist()
    lowest = np.fmax(initial_height, np.full(size, np.nan) if start is None else start)
    released = {int(position): number for number, position in enumerate(forcing.releases) if position >= 0}
    height, theta, past = np.full(size, np.nan), np.full(size, np.nan), np.zeros(size, dtype=bool)
    reason = missing_inputs(forcing, ["flux", *names], DOWNWARD)
    restarts = []
    dark = np.interp(np.arange(size) - 0.5, np.arange(size), forcing.sun) < _SUNSET  # from the step's start

    def new_slab(air: Stratification, depth: float, heated: float = 0.0) -> Slab:
        return Slab(air, entrainment, depth, min_lapse_rate=min_lapse_rate, heated=heated)

    def morning_air(onset: int) -> Stratification | None:
        if not np.isnan(lapse_rate := forcing["lapse_rate"][onset]):
            return Stratification.linear(lapse_rate)
        number = morning(forcing, onset)
        if number is None and adjust_sounding:
            today = (
                n for i, n in released.items() if onset <= i < size and forcing.day[i] == forcing.day[onset]
            )
            number = next((n for n in today if forcing.upward[int(forcing.releases[n])]), None)
            if number is not None and not forcing.morning_seen[int(forcing.releases[number])]:
                number = None
        if number is None:
            return assumed
        air, release = (
            profile(forcing.ascents[number], forcing.virtual),
            max(round(forcing.releases[number]), 0),
        )
        if not adjust_sounding:
            return air
        if release <= onset:
            return air.cooled(-np.nansum(np.minimum(flux[release:onset], 0)) * step, cooling_depth)
        return air.overturned().cooled(np.nansum(flux[onset:release]) * step, air.mixed_top(mixed_excess))

    slab: Slab | None = None
    pending, blocked, pause, debt, previous = None, "", 0.0, 0.0, -2
    for index in np.flatnonzero(present).tolist():
        if index != previous + 1:
            # An input other than the heat flux may have been missing while the layer grew.
            missed = forcing.upward[previous + 1 : index] & (
                forcing.day[previous + 1 : index] == forcing.day[index]
            )
            slab, pending, blocked = None, None, UNSEEN if missed.any() else ""
        elif forcing.day[index] != forcing.day[previous]:
            slab, pending, blocked = None, None, ""
        previous = index
        if restart:
            pending = released.get(index, pending)

        if flux[index] <= 0:
            pause, debt = pause + step, debt - flux[index] * step
            if dark[index]:
                slab, pending, blocked = None, None, ""
            if slab and pause <= hold:
                height[index], theta[index], past[index] = slab.height, slab.theta, slab.past_profile
            if slab:
                slab.rest(step, divergence[index])
            continue

        if slab and pause > hold:
            slab, debt = new_slab(slab.environment().cooled(debt, cooling_depth), lowest[index]), 0.0
        elif not slab and not blocked:
            air = morning_air(index) if forcing.morning_seen[index] else None
            slab, debt = new_slab(air, lowest[index]) if air else None, 0.0
            blocked = "" if air else NO_SOUNDING if forcing.morning_seen[index] else UNSEEN
            pending = None if air else released.get(index)
        if restart and pending is not None:
            air, own = profile(forcing.ascents[pending], forcing.virtual), slab.height if slab else np.nan
            if (depth := restart(forcing.ascents[pending], air, own)) > 0:
                slab, debt = new_slab(air, max(depth, lowest[index])), 0.0
                restarts.append((index, pending, own))
        if measured[index] > 0:
            dawn = int(np.argmax((forcing.day == forcing.day[index]) & (forcing.sun > 0))) or index
            if air := (slab.original() if slab else morning_air(min(dawn, index))):
                slab, debt = new_slab(air, measured[index], _GROWN), 0.0
        pending, pause = None, 0.0
        if not slab:
            reason[index] = blocked
            continue

        repaying = min(debt / flux[index], step)
        debt -= repaying * flux[index]
        slab.rest(repaying, divergence[index])
        duration = (step / 2 if measured[index] > 0 else step) - repaying
        height[index] = (
            slab.grow(duration, flux[index], inputs[index], divergence[index])
            if duration > 0
            else slab.height
        )
        theta[index], past[index] = slab.theta, slab.past_profile
        if np.isnan(height[index]):
            slab, blocked = None, "the growth equation could not be integrated"
            reason[index] = blocked

    series = Series.of(height, bare(entrainment).__name__, reason)
    if assumed is None:
        series = series.without(past, "the layer has grown past the top of the sounding")
    else:
        series = series.where(past, Series.of(height, f"{bare(entrainment).__name__}_assumed_profile", ""))
    return Growth(series, theta, restarts)
