"""A simulated wind profiler at 1290 MHz. Its echo is proportional to Cn², which humidity dominates."""

from typing import Any

import numpy as np

from rsmh.audit.routines.profiler import cn2_peak
from rsmh.data.arrays import Array, decibels
from rsmh.testing.sampling import Observation, Sampling, View, below, sheet

USUAL = Sampling(step=300, gate=60, bottom=150, top=3600)
FREQUENCY = 1290e6  # Hz
_FLOOR = 10**-2.2  # the SNR that the peak picker finds in pure noise


def _structure_parameter(view: View) -> tuple[Array, Array]:
    """Cn² in m^(-2/3), and a column of the entrainment zone's share of it."""
    air, z, chance = view.air, view.z, view.chance
    moisture = 1e-15 * (0.25 + (air.vapour_pressure / 1400) ** 2)
    vigour = air.convection * np.clip(0.25 + air.heat_flux / 120, 0.25, 1.3)
    inside = below(z, view.top, view.edge)
    mixed = moisture * (0.3 + vigour) * (0.55 + 0.45 * (z / 250) ** (-4 / 3)) * inside
    strength = 10 ** (chance.between("profiler cap", 0.75, 1.15) + 0.15 * view.series("cap", 3000))
    cap = moisture * vigour * strength
    structure = mixed + cap * sheet(z, view.top, 1.2 * view.edge)

    # The humidity step on top of the residual layer outlives the turbulence that made it.
    old = moisture * 10 ** (chance.between("old cap", -0.1, 0.5) + 0.2 * view.series("old cap", 6000))
    above = old * sheet(z, air.residual_top, 70 + view.gate / 3)
    above += 0.2 * moisture * below(z, air.residual_top, 80)
    moist = moisture * 10 ** (chance.between("moist layer", -0.4, 0.6) + 0.25 * view.series("moist", 9000))
    above += moist * sheet(z, air.aloft, 90) + 3 * moisture * air.deck * sheet(z, air.deck_base + 250, 110)
    above += 0.08 * moisture * np.exp(-z / 2500 + 0.8 * view.patches("free air", 3600, 200))
    # The edges of cumulus mix moist and dry air well above the mixed layer.
    clouds = view.sky_covered("cumulus", air.cumulus, 420) * view.steadiness + air.cumulus * (
        1 - view.steadiness
    )
    above += 0.9 * cap * clouds * sheet(z, view.top + 280, 170)
    structure += above * (1 - inside)
    return structure * np.exp(0.55 * view.patches("refractivity", 200, 120)), cap


def observe(view: View, start: np.datetime64, **attrs: Any) -> Observation:
    """The vertical beam's moments and the wind, with the Cn² peak as the vendor's height."""
    air, z, chance = view.air, view.z, view.chance
    structure, cap = _structure_parameter(view)
    gain = 10 ** (chance.between("profiler sensitivity", 19.6, 20.1)) / z.astype(float) ** 2
    clear = structure * gain
    # Rayleigh scatter: Z = 200 R^1.6, and 1 mm⁶/m³ at this wavelength equals a Cn² of 1.6e-13.
    drops = 1.6e-13 * 200 * air.rain**1.6 * 0.1 * gain * below(z, air.deck_base + 900, 250)
    drops = drops * np.exp(0.4 * view.patches("streaks", 300, 900))
    flock = sheet(z, chance.between("flight level", 700, 1200), 380) * view.during("birds") ** 2
    birds = 4e-13 * gain * flock * np.exp(1.3 * view.patches("birds", 120, 70))
    obstacles = chance.stream("clutter").uniform((250, 650), (600, 1300))
    clutter = sum(sheet(z, height, 0.5 * view.gate) for height in obstacles) * view.during("clutter")
    clutter = 1.5e-14 * gain * clutter * np.exp(0.35 * view.series("swaying", 3000))
    recovery = 10 ** (-2.2 * view.during("low_first_gates") * np.exp(-(z - z[0, 0]) / 55))

    struck = np.abs(z - chance.between("interference", 500, 1500)) <= view.gate
    clutter += 1e-13 * gain * struck * view.during("interference")
    total = clear + drops + birds + clutter
    heard = total * recovery * (1 - 0.9999 * view.during("alarms"))
    snr = decibels(heard + _FLOOR) + view.noise("snr") * (0.4 + 1.2 * view.steadiness)

    turbulence = view.sigma_w()
    lost = _FLOOR / (heard + _FLOOR)
    motion = turbulence * view.steadiness * view.series("plumes", 200)
    flapping = view.noise("wings")
    w = (clear * motion - drops * (4.2 + air.rain**0.5) + 0.6 * birds * flapping) / total
    w += (0.05 + 2.5 * lost**2) * view.noise("w") * view.steadiness
    width = (clear * np.hypot(0.25, 0.9 * turbulence) + 1.5 * drops + 2.0 * birds + 0.12 * clutter) / total
    width *= np.exp((0.1 + 0.6 * lost) * view.noise("width"))

    feature = cap * view.at_top(gain * recovery)
    visible = (air.convection > 0.9) & (feature > 4 * _FLOOR) & (feature > 2 * view.at_top(birds + clutter))
    lowest = view.height[0] + 120 * ("low_first_gates" in view.artefacts.names)
    variables = {
        "snr": snr,
        "w": w,
        "spectral_width": width,
        **{name: np.where(lost < 0.4, values, np.nan) for name, values in view.wind().items()},
        "vendor_height": cn2_peak(np.where(snr > -18, snr + 20 * np.log10(z), np.nan), view.height),
    }
    expected = view.expect(visible=visible, lowest=lowest, reach=view.reach(clear > _FLOOR))
    return view.observation(start, variables, expected, frequency_hz=FREQUENCY, **attrs)
