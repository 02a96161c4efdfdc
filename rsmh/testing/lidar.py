"""A simulated ceilometer near 910 nm. It sees aerosol, which remembers yesterday's mixing."""

from typing import Any

import numpy as np

from rsmh.audit.routines.lidar import strongest_gradient
from rsmh.data.arrays import Array
from rsmh.testing.sampling import Observation, Sampling, View, below, sheet

USUAL = Sampling(step=60, gate=20, bottom=10, top=4500)
_AEROSOL_RATIO, _DROPLET_RATIO = 45.0, 18.8  # extinction over backscatter, sr
_CLOUD = 6e-4  # backscatter of water cloud, 1/(m sr)
_LAST_CORRECTED = 2400.0  # m, where a Vaisala ceilometer with `noise_h2` off stops its range correction
_BLIND = 50.0  # m below which the beam and the field of view barely overlap


def _aerosol(view: View) -> tuple[Array, Array]:
    """Backscatter in 1/(m sr), and a column of its drop at the layer's top."""
    air, z, chance = view.air, view.z, view.chance
    free = air.aerosol * air.background * chance.between("clean air", 0.08, 0.25)
    old = air.aerosol * chance.between("old air", 0.55, 0.8)
    # Emissions gather in a shallow layer. On some nights there are too few to mark it.
    fresh = air.aerosol * chance.between("emissions", 0.15, 0.8) * np.exp(0.25 * view.series("traffic", 9000))
    # After the collapse the afternoon's load stays where it was, and thins only slowly.
    left = (1 - air.convection) * (1 - air.settled)
    old = old + left * fresh * (air.residual_top / 400 + 0.5) ** -0.4
    fresh *= (1 - left) * (air.height / 400 + 0.5) ** -0.4
    inside = below(z, view.top, view.edge)
    # Particles swell in the humid air under the top of a mixed layer; a stable one is dirtiest at the ground.
    tilt = (0.15 * air.convection - 0.35 * (1 - air.convection)) * (np.minimum(z / view.top, 1.2) - 1)
    residual = below(z, air.residual_top, np.maximum(view.edge, 70))
    backscatter = free * np.exp(-z / 4000) + (old - free) * np.maximum(residual, inside) + fresh * inside
    backscatter *= 1 + tilt * inside
    haze = chance.between("haze aloft", 0, 0.7) * air.aerosol * air.background * sheet(z, air.aloft, 130)
    dust = air.dust * air.aerosol
    haze += dust * (1 - np.maximum(residual, inside)) * below(z, air.aloft, 120)
    puffs = 0.05 * view.patches("puffs", 300, 250) + air.cells * view.series("cells", 400) * view.steadiness
    strata = 1 + 0.07 * view.patches("strata", 7200, 130) * (1 - inside)
    backscatter = (backscatter + haze) * strata * (1 + puffs * inside)
    drop = np.abs(fresh + (old - free - dust) * (air.residual_top < air.height + 2 * view.edge))
    return backscatter + 1.9e-7 * np.exp(-z / 8000), drop


def _cloud(view: View) -> tuple[Array, Array]:
    """Backscatter of droplets and rain, and a column of the lowest cloud base."""
    air, z = view.air, view.z
    ragged = view.series("cloud base", 240)
    heaps = np.where(
        view.sky_covered("cumulus", air.cumulus, 420), air.height * (1.01 + 0.02 * ragged), np.inf
    )
    deck = np.where(view.sky_covered("deck", air.deck, 1500), air.deck_base + 25 * ragged, np.inf)
    base = np.minimum(heaps, deck)
    droplets = _CLOUD * np.clip((z - base) / 120, 0, 1) * (z < base + 300)
    if air.fog.any():
        droplets += 0.7 * _CLOUD * air.fog**3 * below(z, air.height, 15)
        base = np.where(air.fog > 0.6, 15, base)
    if air.rain.any():
        streaks = np.exp(0.5 * view.patches("streaks", 300, 900))
        droplets += 7e-6 * air.rain**0.7 * streaks * (z < air.deck_base)
    return droplets, np.where(base < view.height[-1], base + 20, np.nan)


def _optics(view: View) -> tuple[Array, Array]:
    """The factor and the offset that the instrument's faults put on a profile."""
    z, chance = view.z, view.chance
    # The overlap changes with the temperature of the housing, and the factory's correction does not.
    warmth = 1 + 0.04 * (view.air.temperature - view.air.temperature.mean())
    bump = chance.between("overlap size", 0.12, 0.25) * sheet(z, chance.between("overlap", 180, 380), 70)
    factor = (1 + view.during("overlap_error") * warmth * bump) * (1 - 0.97 * view.during("alarms"))
    spike = view.during("near_range_spike") * 2e-6 * sheet(z, chance.between("spike", 35, 60), 14)
    wave = np.sin(2 * np.pi * z / chance.between("ripple", 120, 220)) * np.exp(-z / 1500)
    spike += view.during("large_spike") * 1e-3 * sheet(z, 25, 12)
    return factor, spike + view.during("ripple") * 7e-8 * wave


def observe(view: View, start: np.datetime64, **attrs: Any) -> Observation:
    """Attenuated backscatter and cloud base, with the strongest gradient as the vendor's height."""
    air, z = view.air, view.z
    aerosol, drop = _aerosol(view)
    droplets, cloud_base = _cloud(view)
    depth = (_AEROSOL_RATIO * aerosol + _DROPLET_RATIO * droplets) * np.float32(view.gate)
    transmission = np.exp(-np.minimum(2 * np.cumsum(depth, axis=1) - depth, 60))
    factor, offset = _optics(view)

    # Photon noise is the same at all ranges, so the range correction makes it grow with z².
    level = view.chance.between("lidar noise", 2e-8, 5e-8) * (60 / view.step * 20 / view.gate) ** 0.5
    noise = level * (1 + 1.2 * air.daylight) * ((z / 1000) ** 2 + 0.15 + 2 * np.exp(-z / 30))
    backscatter = (aerosol + droplets) * transmission * factor + offset + noise * view.noise("photons")
    if "flat_noise" in view.artefacts.names:
        backscatter /= np.maximum(z / _LAST_CORRECTED, 1) ** 2

    # The drop is judged in a mean of ten minutes over the depth of the edge.
    averaged = np.sqrt(max(600 / view.step, 1) * np.maximum(2 * view.edge / view.gate, 1))
    clear_air = np.exp(-2 * _AEROSOL_RATIO * air.aerosol * air.height)
    visible = drop * clear_air > np.maximum(5 * view.at_top(noise) / averaged, 0.2 * view.at_top(aerosol))
    lowest = max(
        view.height[0], _BLIND + 35 * bool({"near_range_spike", "large_spike"} & view.artefacts.names)
    )
    reach = view.reach(aerosol * averaged > noise)
    expected = view.expect(visible=visible, lowest=lowest, reach=reach)
    fog = np.where(air.fog[:, 0] > 0.6, "fog", "any")
    expected = np.where((air.fog[:, 0] > 0) & (expected != "no_data"), fog, expected)
    variables = {
        "backscatter": backscatter,
        "cloud_base": cloud_base[:, 0],
        "vendor_height": strongest_gradient(backscatter, view.height),
    }
    return view.observation(start, variables, expected, **attrs)
