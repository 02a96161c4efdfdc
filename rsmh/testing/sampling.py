"""How an instrument samples the atmosphere, and what it can be expected to tell from that."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rsmh.data.arrays import Array, Mask
from rsmh.data.profiles import make_profiles
from rsmh.errors import UsageError
from rsmh.testing.artefacts import Artefacts
from rsmh.testing.atmosphere import Atmosphere
from rsmh.testing.chance import Chance

_THERMAL = 200.0  # s that one thermal takes to pass


@dataclass(frozen=True)
class Sampling:
    """An instrument's grid. What is left out keeps the simulator's value for that kind of instrument."""

    step: float | None = None
    """Seconds from one profile to the next, which is also the length of each average."""
    gate: float | None = None
    """Depth of a gate, m."""
    bottom: float | None = None
    """Centre of the first gate, m."""
    top: float | None = None
    """No gate's centre lies above this, m."""


@dataclass(frozen=True)
class Observation:
    """A simulated instrument's profiles, and what each of them could show."""

    profiles: xr.Dataset
    time: Array
    """Seconds from the first midnight, with the profiles lost in gaps."""
    expected: NDArray[Any]


class View:
    """The atmosphere on one instrument's grid: `air` holds columns, and `z` is a row."""

    def __init__(
        self,
        kind: str,
        wanted: Sampling | None,
        usual: Sampling,
        atmosphere: Atmosphere,
        chance: Chance,
        artefacts: Artefacts,
    ) -> None:
        given = {name: value for name, value in vars(wanted or usual).items() if value is not None}
        self.step, self.gate, bottom, top = map(float, vars(replace(usual, **given)).values())
        if not (1 <= self.step <= 3600 and self.gate >= 1 and 0 < bottom <= top - self.gate):
            raise UsageError(
                f"the simulated {kind} needs a step of 1 to 3600 s and two or more gates of at least 1 m."
            )
        self.kind, self.chance, self.artefacts = kind, chance, artefacts
        self.time = np.arange(self.step / 2, chance.duration, self.step)
        self.height = np.arange(bottom, top + 1e-6, self.gate)
        self.z = self.height[None, :].astype(np.float32)
        self.air = atmosphere.at(self.time).columns()
        self.steadiness = (1 + self.step / _THERMAL) ** -0.5
        """The share of the thermals' fluctuations that survives the average."""

        air = self.air
        domes = (0.015 + 0.045 * air.convection) * air.height
        self.top = air.height + domes * self.steadiness * self.series("domes", _THERMAL)
        """The layer's top as each profile sees it, pushed up and down by thermals."""
        zone = np.where(air.convection > 0.5, 15 + 0.045 * air.height, 0.16 * air.height)
        self.edge = np.sqrt(zone**2 + domes**2 * (1 - self.steadiness**2) + self.gate**2 / 6)
        """Half the depth of that top, blurred by the average and the gate."""

    def series(self, name: str, period: float) -> Array:
        """A column of noise that is the same for all instruments."""
        return self.chance.series(name, self.time, period)[:, None].astype(np.float32)

    def patches(self, name: str, period: float, depth: float) -> Array:
        """Patchy noise on the grid, weakened by the average."""
        field = self.chance.patches(name, self.time, self.height, period, depth)
        return field * np.float32((1 + self.step / period) ** -0.5)

    def noise(self, name: str) -> Array:
        """White noise on the grid."""
        return self.chance.normal(f"{self.kind} {name}", (self.time.size, self.height.size))

    def during(self, artefact: str) -> Array:
        """A column that is 1 while the artefact affects this instrument."""
        return self.artefacts.during(artefact, self.kind, self.time)[:, None].astype(np.float32)

    def sky_covered(self, name: str, share: Array, period: float) -> Array:
        """A column that is 1 while cloud, of this share of the sky, is overhead."""
        rank = 0.5 + 0.5 * np.tanh(0.85 * self.series(name, period))
        return (rank < share).astype(np.float32)

    def at_top(self, field: Array) -> Array:
        """A column of the field's values in the gate nearest to the mixing height."""
        gate = np.rint((self.air.height - self.height[0]) / self.gate).clip(0, self.height.size - 1)
        return np.take_along_axis(field, gate.astype(int), axis=1)

    def sigma_w(self) -> Array:
        """Thermals by mixed-layer scaling, shear that dies out at the layer's top, and waves above."""
        air, scaled = self.air, self.z / self.top
        thermals = 1.8 * air.convective_velocity**2 * np.cbrt(scaled**2) * (1 - 0.8 * scaled).clip(0) ** 2
        shear = 1.7 * air.friction_velocity**2 * (1 - 0.85 * scaled).clip(0) ** 1.5
        return np.sqrt((thermals + shear) * below(self.z, self.top + self.edge, self.edge) + 0.008)

    def wind(self) -> dict[str, Array]:
        """Wind speed and direction."""
        speed = wind_speed(self.air, self.z) * (1 + 0.05 * self.patches("wind", 900, 150))
        return {"wind_speed": speed, "wind_direction": wind_direction(self.air, self.z, self.chance)}

    def expect(self, *, visible: Mask, lowest: float, reach: Array) -> NDArray[Any]:
        """What a good retrieval says of each profile: a status, `rain`, or `any` where it is arguable.

        `visible` is where the layer's top stands out from the noise, `lowest` the first sound gate and
        `reach` the height above which there is only noise.
        """
        height, last = self.air.height, self.height[-1]
        inside = (height >= max(lowest + 1.5 * self.gate, 1.3 * lowest)) & (height <= 0.88 * last - self.gate)
        cases = {
            "no_data": self.during("gaps") > 0,
            "rain": self.air.rain > 0,
            "any": (self.air.unclear > 0) | (self.during("alarms") > 0),
            "below_range": height < 0.8 * self.height[0],
            "above_range": (height > 1.15 * last + self.gate) | (~visible & (height > 1.5 * reach)),
            "within_range": inside & visible,
        }
        return np.select(list(cases.values()), list(cases), "any")[:, 0].astype(object)

    def reach(self, heard: Mask) -> Array:
        """A column of the highest gate with a signal."""
        return np.where(heard, self.z, self.z[0, 0]).max(axis=1, keepdims=True)

    def observation(
        self, start: np.datetime64, variables: dict[str, Array], expected: NDArray[Any], **attrs: Any
    ) -> Observation:
        """The standard dataset, without the profiles lost in gaps."""
        kept = self.during("gaps")[:, 0] == 0
        if "alarms" in self.artefacts.names:
            variables = variables | {"alarm": self.during("alarms")[:, 0]}
        profiles = make_profiles(
            self.kind,
            start + np.rint(self.time[kept] * 1000).astype("timedelta64[ms]"),
            self.height,
            {name: values[kept] for name, values in variables.items()},
            averaging_seconds=self.step,
            **attrs,
        )
        return Observation(profiles, self.time, expected)


def below(z: Array, top: Array, edge: Array | float) -> Array:
    """1 well below `top`, falling smoothly to 0 above it."""
    return 0.5 - 0.5 * np.tanh((z - top) / edge)


def sheet(z: Array, centre: Array | float, edge: Array | float) -> Array:
    """1 at `centre`, falling to 0 on both sides."""
    return np.exp(-0.5 * np.minimum(((z - centre) / edge) ** 2, 100))


def wind_speed(air: Atmosphere, z: Array) -> Array:
    """Logarithmic by day; by night a jet at the top of the stable layer."""
    mixed = air.friction_velocity / 0.4 * np.log1p(np.minimum(z, 0.1 * air.height + 40) / 0.1)
    scaled = z / air.height
    jet = air.friction_velocity * (22 * np.minimum(scaled, 1) ** 0.3 + 7 * sheet(scaled, 1.1, 0.5))
    return air.convection * mixed + (1 - air.convection) * jet + 0.0015 * z


def wind_direction(air: Atmosphere, z: Array, chance: Chance) -> Array:
    """A wind that turns through the layer, more so by night."""
    turning = (35 - 25 * air.convection) * np.tanh(z / air.height)
    return (chance.between("wind direction", 0, 360) + turning + 8 * np.sin(air.time / 20_000)) % 360
