"""The boundary layer through time: surface fluxes, the mixing height, and the layers and clouds above it.

By day a slab grows by encroachment and entrainment (Gryning and Batchvarova 1990) into what the night
has left. By night the depth relaxes towards Zilitinkevich's (1972) equilibrium.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from rsmh.data import physics
from rsmh.data.arrays import Array
from rsmh.data.sun import solar_elevation
from rsmh.testing.chance import Chance
from rsmh.testing.weather import Weather

_STEP = 120.0  # s
_SPIN_UP = 2 * 86400.0  # s, which gives the first night a residual layer wherever midnight UTC falls
_HOUR = 3600.0
_ONSET = 8.0  # W/m²: weaker heating drives no thermals
_LEAST_CORIOLIS = 6e-5  # 1/s: near the equator the night is too short for the equilibrium to matter
_NIGHT_LAPSE_RATE = 0.02  # K/m that the morning's thermals meet in the night's inversion


@dataclass(frozen=True)
class Atmosphere:
    """Series on `time`, in seconds from the first midnight. Heights are in m."""

    time: Array
    solar_hour: Array
    daylight: Array
    """Sine of the sun's elevation; 0 at night."""
    heat_flux: Array
    friction_velocity: Array
    convective_velocity: Array
    temperature: Array
    vapour_pressure: Array
    lapse_rate: Array
    residual_lapse_rate: Array
    height: Array
    """The mixing height."""
    convection: Array
    """1 in a convective layer, 0 in a stable one."""
    settled: Array
    """0 just after a collapse, rising to 1 as the stable layer forms."""
    unclear: Array
    """Over 0 while the mixing height has no accepted definition: in the evening and around rain."""
    inversion_top: Array
    """Top of the air that the night has cooled."""
    residual_top: Array
    aloft: Array
    """Centre of a moist, hazy layer in the free atmosphere."""
    aerosol: Array
    cells: Array
    dust: Array
    background: Array
    cumulus: Array
    deck: Array
    deck_base: Array
    rain: Array
    """In mm/h."""
    fog: Array

    def at(self, time: Array) -> Self:
        """The same at other times."""
        series = {f.name: np.interp(time, self.time, getattr(self, f.name)) for f in fields(self)}
        return type(self)(**series | {"solar_hour": (time / _HOUR + self._solar_offset) % 24})

    def columns(self) -> Self:
        """The same with each series as a column, to be combined with a row of heights."""
        return type(self)(**{f.name: getattr(self, f.name)[:, None].astype(np.float32) for f in fields(self)})

    @property
    def _solar_offset(self) -> float:
        return float(self.solar_hour[0] - self.time[0] / _HOUR)


def make_atmosphere(
    days: Sequence[Weather],
    chance: Chance,
    start: np.datetime64,
    latitude: float,
    longitude: float,
    altitude: float,
) -> Atmosphere:
    """Run the boundary layer through these UTC days."""
    time = np.arange(-_SPIN_UP, chance.duration + 3 * _HOUR, _STEP)
    hour = (time / _HOUR + longitude / 15) % 24
    sun = np.sin(
        np.radians(solar_elevation(start + time.astype("timedelta64[s]"), latitude, longitude))
    ).clip(0)

    def setting(name: str, spread: float = 0.0) -> Array:
        """A weather's value, which changes over two hours at midnight and wanders by `spread`."""
        knots = np.add.outer(np.arange(len(days)) * 86400.0, [_HOUR, 23 * _HOUR]).ravel()
        values = np.interp(time, knots, np.repeat([getattr(day, name) for day in days], 2))
        return values * np.exp(spread * chance.series(name, time, 20 * _HOUR))

    rain = setting("rain") * _spell(
        hour, chance.between("rain start", 9, 15), chance.between("rain end", 2.5, 4.5)
    )
    rain = np.where(rain > 0.2, 2.5 * rain * np.exp(0.6 * chance.series("showers", time, 900)), 0.0)
    fog = setting("fog") * _spell(hour, chance.between("fog start", 0.5, 2.5), 5.5)
    # Snow, ice and cold seas take much of the heat in high latitudes.
    ground = np.interp(abs(latitude), [58, 78], [1, 0.55])
    shade = (1 - 0.85 * fog) * (1 - _smooth((rain > 0) * 1.0, _HOUR))
    flux = setting("heating", 0.15) * ground * sun * shade - setting("cooling") * (1 - 0.6 * fog)
    day_share = _smooth(np.clip((flux + 10) / 60, 0, 1), _HOUR)
    friction = setting("night_friction", 0.12) * (1 - day_share) + setting("day_friction", 0.12) * day_share
    friction *= np.exp(0.1 * chance.series("gusts", time, 2.5 * _HOUR))
    # Weak turbulence cannot carry heat down as fast as the ground loses it.
    flux = np.maximum(flux, -90 * friction)

    mean = setting("temperature") - 0.0055 * altitude - 0.45 * max(abs(latitude) - 50, 0)
    temperature = mean + np.tanh(_lag(flux - flux.mean(), 4 * _HOUR) / 130) * 9
    kinematic = flux / (
        physics.air_density(temperature, physics.standard_pressure(altitude)) * physics.HEAT_CAPACITY
    )
    buoyancy = physics.GRAVITY / temperature
    lapse_rate, residual_lapse_rate = setting("lapse_rate", 0.15), setting("residual_lapse_rate", 0.15)
    convective = flux > _ONSET
    height, inversion_top, residual_top = _grow(
        convective,
        1.4 * kinematic,
        2.5 * friction**3 / buoyancy,
        _stable_depth(friction, kinematic * buoyancy, latitude),
        lapse_rate,
        residual_lapse_rate,
        setting("subsidence", 0.2),
    )
    convection = _smooth(convective * 1.0, 1200)
    waves = chance.series("waves", time, 2400) * (0.06 - 0.035 * convection)
    height *= 1 + waves
    residual_top = np.maximum(residual_top * (1 + 0.015 * chance.series("swell", time, 5400)), height)

    collapse = np.r_[False, convective[:-1] & ~convective[1:]] * 1.0
    fading = (flux < 25) & convective & (_around(collapse, 2.5 * _HOUR, 0) > 0)
    unclear = _around(collapse, _HOUR, 1.5 * _HOUR) + fading + _around(rain, _HOUR / 2, _HOUR)
    highest = _smooth(_around(residual_top, 12 * _HOUR, 12 * _HOUR, np.max), 6 * _HOUR)
    drift = chance.series("drift", time, 7 * _HOUR)
    cumulus = setting("cumulus") * np.clip((height / highest - 0.55) * 6, 0, 1) * np.clip(flux / 60, 0, 1)
    saturation = physics.saturation_pressure(temperature)
    vapour = np.minimum(setting("humidity") * physics.saturation_pressure(mean), 0.97 * saturation)
    return Atmosphere(
        time=time,
        solar_hour=hour,
        daylight=sun,
        heat_flux=flux,
        friction_velocity=friction,
        convective_velocity=np.cbrt(buoyancy * kinematic.clip(0) * height),
        temperature=temperature,
        vapour_pressure=vapour + (saturation - vapour) * np.maximum(fog, 0.8 * (rain > 0)),
        lapse_rate=lapse_rate,
        residual_lapse_rate=residual_lapse_rate,
        height=height,
        convection=convection,
        settled=np.clip(1 - _lag(convective * 1.0, 1.2 * _HOUR), 0, 1),
        unclear=unclear,
        inversion_top=inversion_top,
        residual_top=residual_top,
        aloft=highest + chance.between("aloft", 500, 1100) + 90 * drift,
        aerosol=setting("aerosol", 0.25),
        cells=setting("cells"),
        dust=setting("dust", 0.15),
        background=setting("background"),
        cumulus=cumulus,
        deck=np.maximum(setting("deck"), _smooth(_around(rain, _HOUR, _HOUR) > 0, _HOUR)),
        deck_base=highest + chance.between("deck", 350, 900) - 60 * drift,
        rain=rain,
        fog=fog,
    )


def _stable_depth(friction: Array, buoyancy_flux: Array, latitude: float) -> Array:
    """0.4 (u* L / f)^½, which passes into the neutral 0.2 u*/f as the cooling vanishes."""
    coriolis = max(abs(physics.coriolis_parameter(latitude)), _LEAST_CORIOLIS)
    length = friction**3 / (physics.KARMAN * np.maximum(-buoyancy_flux, 2e-4))
    stable, neutral = 0.4 * np.sqrt(friction * length / coriolis), 0.2 * friction / coriolis
    return (stable**-2 + neutral**-2) ** -0.5 * 1.15


def _grow(*series: Array | np.ndarray) -> tuple[Array, Array, Array]:
    """The mixing height, the top of the night's inversion and the top of the residual layer."""
    height, inversion, residual, was_convective = 150.0, 250.0, 700.0, False
    steps = []
    for convective, heating, stirring, equilibrium, free, weak, divergence in zip(
        *(values.tolist() for values in series), strict=True
    ):
        if convective:
            lapse_rate = free if height >= residual else weak
            lapse_rate += _NIGHT_LAPSE_RATE * max(1 - (height / inversion) ** 2, 0)
            rate = (heating + stirring / height) / (lapse_rate * height)
            height += _STEP * (min(rate, 0.25) - divergence * height)
        else:
            height = 0.7 * equilibrium if was_convective else height
            height += (equilibrium - height) * _STEP / (2 * _HOUR)
            inversion += (1.8 * height + 60 - inversion) * _STEP / (3 * _HOUR)
        residual = max(residual * (1 - _STEP * divergence), height)
        was_convective = convective
        steps.append((height, inversion, residual))
    heights, inversions, residuals = np.array(steps).T
    return heights, inversions, residuals


def _spell(hour: Array, start: float, length: float) -> Array:
    """1 for `length` hours from `start` on each day, with edges of a quarter of an hour."""
    since = (hour - start) % 24
    return np.clip(np.minimum(since, length - since) * 4, 0, 1)


def _around(values: np.ndarray, before: float, after: float, reduce: Callable[..., Array] = np.sum) -> Array:
    """Spread each value over the time from `before` seconds ahead of it to `after` seconds behind."""
    ahead, behind = int(before / _STEP), int(after / _STEP)
    padded = np.pad(values.astype(float), (behind, ahead), mode="edge")
    return reduce(np.lib.stride_tricks.sliding_window_view(padded, ahead + behind + 1), axis=1)


def _smooth(values: np.ndarray, seconds: float) -> Array:
    return _around(values, seconds / 2, seconds / 2, np.mean)


def _lag(values: Array, seconds: float) -> Array:
    """The response of something that takes this long to follow."""
    weights = np.exp(-np.arange(5 * seconds / _STEP) * _STEP / seconds)
    return np.convolve(values, weights / weights.sum())[: values.size]
