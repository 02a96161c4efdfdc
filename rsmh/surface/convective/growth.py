"""A slab's course through each day: when it starts, and what interrupts or corrects it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from rsmh.data.arrays import Array
from rsmh.data.soundings import Ascent
from rsmh.soundings.column import runs
from rsmh.soundings.constants import bare, inputs_of
from rsmh.surface.convective.entrainment import driedonks
from rsmh.surface.convective.morning import NO_SOUNDING, at_onset, later_ascent, morning_ascent
from rsmh.surface.convective.slab import Rate, Slab
from rsmh.surface.convective.stratification import Stratification, layers
from rsmh.surface.forcing import HOUR, Forcing, Words
from rsmh.surface.series import DOWNWARD, UNSEEN, Series, missing_inputs

_SUNSET = -0.833  # degrees; the upper limb, with refraction
_GROWN = 5 / 7  # the share of a layer's warming that came from the ground, for A = 0.2

Restart = Callable[[Ascent, Stratification, float], float]
"""The height to go on from at a daytime ascent, given its profile and the model's height (NaN if unknown)."""


@dataclass(frozen=True, eq=False)
class Growth:
    """The mixed layer's top and θ, and at each restart the step, the ascent and the model's own height."""

    series: Series
    theta: Array
    restarts: list[tuple[int, int, float]]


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

    `adjust_sounding` takes an ascent to the time of the onset, so that one from later in the day can stand
    in for the morning's. Without any, `assumed` is used.
    """

    def morning_air(onset: int) -> Stratification | None:
        if not np.isnan(lapse_rate := forcing["lapse_rate"][onset]):
            return Stratification.linear(lapse_rate)
        number = morning(forcing, onset)
        if number is None and adjust_sounding:
            number = later_ascent(forcing, onset)
        if number is None:
            return assumed
        air = profile(forcing.ascents[number], forcing.virtual)
        return at_onset(air, forcing, number, onset, cooling_depth, mixed_excess) if adjust_sounding else air

    size, names = forcing.grid.size, inputs_of(entrainment)[2:]
    columns = {name: forcing[name] for name in names}
    if restart and "friction_velocity" in columns:  # soundings will make up for the missing term
        columns["friction_velocity"] = np.nan_to_num(columns["friction_velocity"])
    present = ~np.isnan(np.sum([forcing["flux"], *columns.values()], axis=0))
    course = _Course(
        forcing=forcing,
        inputs=np.transpose(list(columns.values())).tolist(),
        lowest=np.fmax(initial_height, np.full(size, np.nan) if start is None else start),
        new_slab=partial(Slab, rate=entrainment, min_lapse_rate=min_lapse_rate),
        morning_air=morning_air,
        measured_air=partial(profile, virtual=forcing.virtual),
        restart=restart,
        hold=hold,
        cooling_depth=cooling_depth,
        state=np.full((3, size), np.nan),
        reason=missing_inputs(forcing, ["flux", *names], DOWNWARD),
    )
    for first, end in runs(present):
        course.follow(first, end)

    (height, theta, past), name = course.state, bare(entrainment).__name__
    series = Series.of(height, name, course.reason)
    if assumed is None:
        series = series.without(past == 1, "the layer has grown past the top of the sounding")
    else:
        series = series.where(past == 1, Series.of(height, f"{name}_assumed_profile", ""))
    return Growth(series, theta, course.restarts)


@dataclass
class _Course:
    """What `grow` has settled, the results so far, and the slab of the moment."""

    forcing: Forcing
    inputs: list[list[float]]
    lowest: Array
    new_slab: Callable[..., Slab]
    morning_air: Callable[[int], Stratification | None]
    measured_air: Callable[[Ascent], Stratification]
    restart: Restart | None
    hold: float
    cooling_depth: float
    state: Array
    """At each step: the height, θ, and 1 where the top is above the measured profile."""
    reason: Words
    restarts: list[tuple[int, int, float]] = field(default_factory=list)
    slab: Slab | None = None
    blocked: str = ""
    """Why no slab may start before the next night."""
    ascent: int | None = None
    """The latest ascent that the slab has not yet been compared with."""
    pause: float = 0.0
    debt: float = 0.0
    """Heat in K m that a downward flux has taken from the slab."""

    def follow(self, first: int, end: int) -> None:
        """Run through steps whose inputs have no gap."""
        forcing, step = self.forcing, self.forcing.grid.step
        flux, divergence, day, sun = forcing["flux"], forcing["divergence"], forcing.day, forcing.sun
        released = {int(at): number for number, at in enumerate(forcing.releases) if at >= 0}
        # An input other than the heat flux may have been missing while the layer grew.
        today = slice(int(np.searchsorted(day, day[first])), first)
        self._end(UNSEEN if (forcing.upward[today] & (sun[today] > 0)).any() else "")
        for index in range(first, end):
            if day[index] != day[index - 1]:
                self._end()
            self.ascent = released.get(index, self.ascent)
            if flux[index] > 0:
                self._prepare(index)
                self._grow(index, float(flux[index]), float(divergence[index]))
            elif (sun[index - 1] + sun[index]) / 2 < _SUNSET:
                self._end()
            elif self.slab:
                self.pause, self.debt = self.pause + step, self.debt - flux[index] * step
                if self.pause <= self.hold:
                    self.state[:, index] = self.slab.height, self.slab.theta, self.slab.past_profile
                self.slab.rest(step, divergence[index])

    def _end(self, blocked: str = "") -> None:
        self.slab, self.ascent, self.blocked = None, None, blocked

    def _begin(self, air: Stratification, height: float, heated: float = 0.0) -> None:
        self.slab, self.debt = self.new_slab(air, height=height, heated=heated), 0.0

    def _prepare(self, index: int) -> None:
        """Under an upward flux: start a slab if there is none, and correct it by what has been measured."""
        forcing, lowest = self.forcing, self.lowest[index]
        if self.slab and self.pause > self.hold:
            self._begin(self.slab.environment().cooled(self.debt, self.cooling_depth), lowest)
        elif not self.slab and not self.blocked:
            if not forcing.morning_seen[index]:
                self.blocked = UNSEEN
            elif air := self.morning_air(index):
                self._begin(air, lowest)
                self.ascent = None
            else:
                self.blocked = NO_SOUNDING
        if self.restart and self.ascent is not None:
            ascent, own = forcing.ascents[self.ascent], self.slab.height if self.slab else np.nan
            if (height := self.restart(ascent, air := self.measured_air(ascent), own)) > 0:
                self._begin(air, max(height, lowest))
                self.restarts.append((index, self.ascent, own))
        if (height := forcing["mixing_height"][index]) > 0:
            midnight = int(np.searchsorted(forcing.day, forcing.day[index]))
            sunlit = midnight + np.flatnonzero(forcing.sun[midnight:index] > 0)
            if air := self.slab.original() if self.slab else self.morning_air(int(sunlit.min(initial=index))):
                self._begin(air, height, _GROWN)
        self.ascent, self.pause = None, 0.0

    def _grow(self, index: int, flux: float, divergence: float) -> None:
        if not self.slab:
            self.reason[index] = self.blocked
            return
        step = self.forcing.grid.step
        repaying = min(self.debt / flux, step)
        self.debt -= repaying * flux
        self.slab.rest(repaying, divergence)
        # A measured height stands for the middle of its step.
        duration = (step / 2 if self.forcing["mixing_height"][index] > 0 else step) - repaying
        height = (
            self.slab.grow(duration, flux, self.inputs[index], divergence)
            if duration > 1e-3
            else self.slab.height
        )
        self.state[:, index] = height, self.slab.theta, self.slab.past_profile
        if np.isnan(height):
            self._end("the growth equation could not be integrated")
            self.reason[index] = self.blocked
