"""The profile that a day's mixed layer starts from."""

from collections.abc import Callable

import numpy as np

from rsmh.surface.convective.stratification import Stratification
from rsmh.surface.forcing import HOUR, Forcing

NO_SOUNDING = "no sounding for the morning"


def morning_ascent(
    forcing: Forcing, onset: int, *, max_age: float = 14 * HOUR, max_delay: float = 2 * HOUR
) -> int | None:
    """The ascent nearest to the step `onset`, from `max_age` s before to `max_delay` s after its start."""
    delay = (forcing.releases - onset) * forcing.grid.step
    distance = np.where((delay >= -max_age) & (delay <= max_delay), np.abs(delay), np.inf)
    return int(distance.argmin()) if np.isfinite(distance).any() else None


def later_ascent(forcing: Forcing, onset: int) -> int | None:
    """The day's first ascent under an upward flux, if the heat supplied since `onset` is known."""
    for number in range(int(np.searchsorted(forcing.releases, onset)), len(forcing.ascents)):
        step = int(forcing.releases[number])
        if step >= forcing.grid.size or forcing.day[step] != forcing.day[onset]:
            break
        if forcing.upward[step] and forcing.morning_seen[step]:
            return number
    return None


def at_onset(
    air: Stratification, forcing: Forcing, number: int, onset: int, cooling_depth: float, mixed_excess: float
) -> Stratification:
    """An ascent's profile, taken to the step `onset` with the heat that passed the ground in between.

    Heat lost after an earlier release leaves the lowest `cooling_depth`. Heat gained before a later one is
    taken back out of its mixed layer.
    """
    release, flux, step = max(round(forcing.releases[number]), 0), forcing["flux"], forcing.grid.step
    if release <= onset:
        return air.cooled(-float(np.nansum(np.minimum(flux[release:onset], 0))) * step, cooling_depth)
    return air.overturned().cooled(float(np.nansum(flux[onset:release])) * step, air.mixed_top(mixed_excess))


def mornings(forcing: Forcing, sounding: Callable[..., int | None]) -> list[tuple[slice, int | None]]:
    """The steps of each day that has an upward flux, with the ascent that serves its morning."""
    starts = np.flatnonzero(np.diff(forcing.day, prepend=forcing.day[0] - 1, append=forcing.day[-1] + 1))
    found = []
    for steps in map(slice, starts[:-1], starts[1:]):
        if (upward := forcing.upward[steps]).any():
            sunlit = upward & (forcing.sun[steps] > 0)
            onset = steps.start + int((sunlit if sunlit.any() else upward).argmax())
            found.append((steps, sounding(forcing, onset)))
    return found
