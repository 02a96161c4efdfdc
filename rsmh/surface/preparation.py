"""From a case to its forcing. This is where measured values replace computed ones."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.data import physics
from rsmh.data.arrays import Array, Times, as_times
from rsmh.data.site import SITE_FILE
from rsmh.data.sun import solar_elevation
from rsmh.errors import UsageError
from rsmh.soundings.surroundings import mast_levels
from rsmh.surface.aloft import ALOFT, free_air, usable_ascents
from rsmh.surface.forcing import HOUR, Case, Forcing, Words
from rsmh.surface.grid import Grid
from rsmh.surface.mast import mast_fluxes
from rsmh.surface.quantities import QUANTITIES, quantity
from rsmh.surface.routine import GROUND, LOW_SUN, METHOD, routine_fluxes
from rsmh.surface.similarity import SurfaceLayer


def prepare(
    case: Case,
    step: float,
    virtual: bool,
    *,
    max_gap: float = 2 * HOUR,
    min_latitude: float = 10.0,
    max_distance: float = 12 * HOUR,
    cooling_span: float = 3 * HOUR,
    ceiling: float = 6000.0,
    prefer_mast: bool = False,
    roughness_length: float | None = None,
    albedo: float | None = None,
    bowen_ratio: float | None = None,
    aloft: Callable[..., dict[str, float]] = free_air,
    mast: Callable[..., SurfaceLayer | str] = mast_fluxes,
    routine: Callable[..., SurfaceLayer] = routine_fluxes,
) -> Forcing:
    """Average the inputs to steps of `step` s, bridge gaps of up to `max_gap` s, and derive the rest.

    Of each quantity, `case.measured` comes first, then the surface dataset, then what can be computed: fluxes
    from a mast, and failing that from routine weather. An ascent speaks for the air aloft for
    `max_distance` s either side. No height above `ceiling` is believed.
    """
    grid = _grid(case, step)
    values = _station(case.surface, grid)
    given = {name: _given(name, value, grid) for name, value in case.measured.items()}
    blank = np.full(grid.size, np.nan)
    usable = usable_ascents(case.soundings, case.columns, case.latitude, case.longitude, case.altitude)

    def settle(name: str, *fallbacks: Array | float) -> Array:
        merged = grid.bridge(_first(given.get(name, blank), values.get(name, blank)), max_gap)
        values[name] = _first(merged, *fallbacks)
        return values[name]

    def level_near(name: str, height: float) -> Array:
        levels = mast_levels(values, name)
        closest = min(levels, key=lambda z: abs(z - height), default=None)
        return blank if closest is None else grid.bridge(values[levels[closest]], max_gap)

    if case.altitude is None and usable:
        typical = float(np.median([ascent.pressure[0] for ascent in usable]))
    else:
        typical = float(physics.standard_pressure(case.altitude or 0))
    pressure, air = settle("pressure", typical), settle("temperature", level_near("temperature", 2))
    anemometer = min(mast_levels(values, "wind_speed"), key=lambda z: abs(z - 10), default=10.0)
    mast_wind = level_near("wind_speed", 10)
    wind_height = np.where(np.isnan(mast_wind) | ~np.isnan(given.get("wind_speed", blank)), 10.0, anemometer)
    values["wind_speed"] = _first(mast_wind, values.get("wind_speed", blank))
    settle("wind_speed")
    settle("cooling_rate", _cooling_rate(air, grid, cooling_span))
    temperature = _first(air, physics.STANDARD_TEMPERATURE)  # 15 K of error move a height by about 2 %
    values["buoyancy"] = physics.GRAVITY / temperature
    values["capacity"] = physics.air_density(temperature, pressure) * physics.HEAT_CAPACITY

    if roughness_length is not None:
        mast = partial(mast, roughness_length=roughness_length)
    from_mast: SurfaceLayer | str = "no heat flux"
    if mast_levels(values, "temperature"):
        from_mast = mast(values, pressure, case.ground.get("roughness_length"))
    source, gap = _merge_fluxes(values, given, from_mast, prefer_mast)
    source[np.isnan(values["heat_flux"])] = "interpolated"
    heat, velocity = settle("heat_flux"), settle("friction_velocity")
    remarks: list[str] = []
    if not np.isnan(values["wind_speed"] + air).all():
        constants = {"roughness_length": roughness_length, "albedo": albedo, "bowen_ratio": bowen_ratio}
        ground = {**case.ground, **{name: value for name, value in constants.items() if value is not None}}
        sun, cloud = solar_elevation(grid.time, case.latitude, case.longitude), settle("cloud_cover")
        weather = values["wind_speed"], air, cloud, sun, pressure, settle("global_radiation"), wind_height
        budget = routine(*weather, **ground)
        used = np.isnan(heat) & ~np.isnan(budget.heat_flux)
        if used.any() or np.isnan(heat).all():
            gap = np.where(
                (gap == "no heat flux") & (budget.reason != ""), "no heat flux, and " + budget.reason, gap
            )
        source[used], values["obukhov_length"] = METHOD, np.where(used, np.nan, values["obukhov_length"])
        heat = values["heat_flux"] = _first(heat, budget.heat_flux)
        velocity = values["friction_velocity"] = _first(
            velocity, np.where(used, budget.friction_velocity, np.nan)
        )
        remarks = (
            _assumptions(ground, bool((used & np.isnan(cloud) & (sun < LOW_SUN)).any())) if used.any() else []
        )
    source[np.isnan(heat)] = ""
    vapour = physics.VAPOUR_BUOYANCY * temperature * physics.HEAT_CAPACITY / physics.LATENT_HEAT
    flux = (heat + virtual * vapour * settle("latent_heat_flux", 0)) / values["capacity"]
    with np.errstate(divide="ignore", invalid="ignore"):
        length = np.where(flux == 0, np.inf, -(velocity**3) / (physics.KARMAN * values["buoyancy"] * flux))
    stated = values["obukhov_length"]
    values |= {
        "flux": flux,
        "obukhov_length": np.where(np.isnan(stated) | (stated * flux > 0), length, stated),
    }

    settle("coriolis", physics.coriolis_parameter(case.latitude))
    for name in ("divergence", "top_acceleration"):
        settle(name, 0)
    equatorial = abs(case.latitude) < min_latitude and "coriolis" not in given
    forcing = Forcing(
        grid, case, values, usable, virtual, equatorial, source, gap, max_distance, ceiling, tuple(remarks)
    )
    found = [aloft(ascent) for ascent in usable]
    for name in ALOFT:
        values[name] = np.array([*(one[name] for one in found), np.nan])[forcing.nearest_ascent]
    values["buoyancy_frequency"] = _first(
        np.sqrt(values["buoyancy"] * given.get("lapse_rate", blank)), values["buoyancy_frequency"]
    )
    for name in given.keys() - {"obukhov_length"}:
        values[name] = _first(given[name], values.get(name, blank))
    return forcing


def _assumptions(ground: Mapping[str, float], half_covered: bool) -> list[str]:
    remarks = []
    if defaults := ", ".join(f"{name} = {value:g}" for name, value in GROUND.items() if name not in ground):
        remarks.append(
            f"the fluxes from routine weather assume {defaults}. Give the site's own in {SITE_FILE}."
        )
    if half_covered:
        remarks.append("no cloud cover is known by night, so half the sky is taken as covered.")
    return remarks


def _first(values: Array, *others: Array | float) -> Array:
    """At each step, the first of the values that is known."""
    for other in others:
        values = np.where(np.isnan(values), other, values)
    return values


def _grid(case: Case, step: float) -> Grid:
    """Steps over the wanted times, and over the night and the day around them."""
    series = [value for value in case.measured.values() if isinstance(value, pd.Series)]
    records = as_times(series[0].index.unique().sort_values()) if series else case.time[:0]
    if case.surface is not None:
        fluxes = case.surface.get("heat_flux")
        known = slice(None) if fluxes is None or fluxes.isnull().all() else ~np.isnan(fluxes.values)
        records = case.surface.time.values[known]
    day = np.timedelta64(24, "h")
    return Grid.covering(case.time.min() - 3 * day // 2, case.time.max() + day, step, records)


def _averaged(name: str, time: Times, values: Array, grid: Grid) -> Array:
    """A quantity's possible values on the grid. L is averaged as 1/L, which is smooth through neutral."""
    _, least, most = QUANTITIES[name]
    values = np.where((values >= least) & (values <= most), values, np.nan)
    if name == "mixing_height":
        return grid.place(time, values)
    if name != "obukhov_length":
        return grid.average(time, values)
    with np.errstate(divide="ignore"):
        return 1 / grid.average(time, 1 / values)


def _station(surface: xr.Dataset | None, grid: Grid) -> dict[str, Array]:
    if surface is None:
        return {}
    names = {str(name): str(name) for name in surface.data_vars if name in QUANTITIES}
    for kind in ("temperature", "wind_speed"):
        names |= dict.fromkeys(mast_levels(surface.data_vars, kind).values(), kind)
    time = surface.time.values
    return {name: _averaged(kind, time, surface[name].values, grid) for name, kind in names.items()}


def _given(name: str, value: "float | pd.Series", grid: Grid) -> Array:
    units, least, most = quantity(name)
    if isinstance(value, pd.Series):
        series = value.dropna().groupby(level=0).mean()
        return _averaged(name, as_times(series.index.values), series.to_numpy(dtype=float), grid)
    if not least <= value <= most:
        raise UsageError(f"{name} = {value:g} must lie between {least:g} and {most:g} {units}.")
    return np.full(grid.size, float(value))


def _merge_fluxes(
    values: dict[str, Array], given: dict[str, Array], mast: SurfaceLayer | str, prefer_mast: bool
) -> tuple[Words, Words]:
    """Settle H, u* and a stated L in `values`. Returns each flux's source, and the reason for a gap."""
    blank = np.full_like(values["buoyancy"], np.nan)
    names = ("heat_flux", "friction_velocity", "obukhov_length")
    heat, velocity, length = (blank if prefer_mast else values.get(name, blank) for name in names)
    new_heat, new_velocity, new_length = (given.get(name, blank) for name in names)
    # A station's L belongs to its own fluxes, and a user's L overrules the station's heat flux.
    length = _first(new_length, np.where(np.isnan(new_heat) & np.isnan(new_velocity), length, np.nan))
    heat = _first(new_heat, np.where(np.isnan(new_length), heat, np.nan))
    velocity = _first(new_velocity, velocity, blank if isinstance(mast, str) else mast.friction_velocity)
    with np.errstate(divide="ignore", invalid="ignore"):
        implied = -values["capacity"] * velocity**3 / (physics.KARMAN * values["buoyancy"] * length)
    heat = _first(heat, np.where(np.isfinite(implied), implied, np.nan))
    source = np.full(blank.size, "measured", dtype=object)
    gap = np.full(blank.size, "no heat flux", dtype=object)
    if isinstance(mast, str):
        gap[:] = mast if np.isnan(heat).all() else "no heat flux"
    else:
        source = np.where(np.isnan(heat), mast.method, source)
        gap = np.where(mast.reason == "", gap, mast.reason)
        heat = _first(heat, mast.heat_flux)
    values |= dict(zip(names, (heat, velocity, length), strict=True))
    return source, gap


def _cooling_rate(temperature: Array, grid: Grid, span: float) -> Array:
    """−∂T/∂t over `span` s around each step, or over its known half at the ends of the data."""
    half = max(round(span / grid.step / 2), 1) * grid.step
    before, after = grid.earlier(temperature, half), grid.earlier(temperature[::-1], half)[::-1]
    return _first((before - after) / 2, before - temperature, temperature - after) / half
