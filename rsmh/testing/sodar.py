"""A simulated Doppler sodar near 2 kHz. Its echo is proportional to CT², the turbulence of temperature."""

from typing import Any

import numpy as np

from rsmh.audit.routines.sodar import uppermost_maximum
from rsmh.data import physics
from rsmh.data.arrays import Array, decibels
from rsmh.testing.sampling import Observation, Sampling, View, below, sheet

USUAL = Sampling(step=600, gate=20, bottom=40, top=700)
_ABSORPTION = 0.008  # dB/m, one way
_PULSE_PERIOD = 20.0  # s between the pulses of one beam


def _structure_parameter(view: View) -> tuple[Array, Array]:
    """CT² in K² m^(-2/3), and a column of its value at the layer's top."""
    air, z, chance = view.air, view.z, view.chance
    # Free convection: 2.7 (w'θ')^(4/3) (g/T)^(-2/3) z^(-4/3), as commonly quoted.
    flux = (air.heat_flux.clip(0) + 12) / 1200
    plumes = 2.7 * flux ** (4 / 3) * (physics.GRAVITY / air.temperature) ** (-2 / 3)
    strength = 10 ** (chance.between("sodar cap", 0.55, 0.95) + 0.12 * view.series("cap", 3000))
    cap = plumes * air.height ** (-4 / 3) * strength
    inside = below(z, view.top, view.edge)
    bursts = np.exp(
        0.9 * view.steadiness * view.series("plumes", 200) + 0.4 * view.patches("eddies", 200, 90)
    )
    day = plumes * z ** (-4 / 3) * inside * bursts + cap * sheet(z, view.top, view.edge)
    # What is left of the night's inversion still scatters above the young mixed layer.
    day += 1.5e-4 * (1 - inside) * below(z, air.inversion_top, 50)

    ground = 4e-3 * (0.15 + 0.85 * air.settled) * 10 ** (0.2 * view.series("night echo", 4000))
    # In strong wind the layer is stirred to near neutral, and the gradient moves to its top.
    stirred = np.clip((air.friction_velocity - 0.28) / 0.1, 0, 1)
    shape = (z / 50) ** (-0.5 - 0.7 * stirred)
    at_top = ground * (air.height / 50) ** (-0.5 - 0.7 * stirred)
    night = ground * shape * below(z, view.top - 0.5 * view.edge, 0.8 * view.edge)
    night += 4 * stirred * at_top * sheet(z, view.top, 0.5 * view.edge + 0.3 * view.gate)
    night *= np.exp(0.3 * view.patches("eddies", 200, 90))

    shear_layer = air.inversion_top + chance.between("shear layer", 60, 220) + 25 * view.series("sheet", 5000)
    above = 2e-5 * np.exp(0.7 * view.patches("fossils", 2400, 70))
    above += 2e-4 * view.series("sheet life", 7000).clip(0, 1.5) * sheet(z, shear_layer, 25) * (1 - inside)
    above += 1.5e-4 * sheet(z, air.residual_top, 40) * (1 - inside)
    share = air.convection
    return share * day + (1 - share) * night + above, share * cap + (1 - share) * at_top * (0.5 + 3 * stirred)


def observe(view: View, start: np.datetime64, **attrs: Any) -> Observation:
    """Echo, signal-to-noise ratio, wind and turbulence, with the SMA routine as the vendor's height."""
    air, z, chance = view.air, view.z, view.chance
    structure, at_top = _structure_parameter(view)
    loss = 20 * np.log10(z) + 2 * _ABSORPTION * z
    gain = 10 ** ((chance.between("sodar sensitivity", 96, 103) - loss) / 10)
    signal = structure * gain

    # Noise in units of a quiet night's: more by day, in wind and, by far, with rain on the antenna.
    ambient = 1 + 1.2 * air.daylight + (air.friction_velocity / 0.55) ** 4 + 150 * air.rain
    ambient = ambient * 10 ** (0.08 * view.series("sodar hum", 900))
    if "ambient_noise" in view.artefacts.names:
        bursts = chance.stream("bursts").random(ambient.shape) < 0.04
        ambient = ambient * (1 + 40 * view.during("ambient_noise") + 60 * view.steadiness * bursts)
    obstacle = chance.between("obstacle", 110, 330)
    fixed = view.during("fixed_echo") * 8e-3 * gain * sheet(z, obstacle, 0.45 * max(view.gate, 15))
    fixed += view.during("ringing") * 0.15 * gain * np.exp(-(z - z[0, 0]) / 9)
    drops = 3e-3 * air.rain * gain
    working = 1 - 0.999 * view.during("alarms")

    # Each pulse's power is exponentially distributed; a gate holds about two independent samples.
    samples = 2 * max(view.step / _PULSE_PERIOD, 1)
    speckle = chance.stream("sodar speckle").gamma(samples, 1 / samples, signal.shape)
    power = ((signal + drops) * working + ambient) * speckle + fixed * working
    snr = decibels(np.maximum(power / ambient - 1, 0.1))
    # Sodars take off only part of the noise, so the range correction makes the rest rise with height.
    echo = decibels(np.maximum(power - 0.6 * ambient, 0.1 * ambient)) + loss
    echo += chance.between("sodar offset", 5, 25)

    air_share = signal / (signal + fixed + drops)
    error = (
        (0.03 + 0.15 / np.sqrt(signal * working / ambient + 0.05)) * view.noise("doppler") * view.steadiness
    )
    turbulence = view.sigma_w()
    w = air_share * turbulence * view.steadiness * view.series("plumes", 200) + error
    w -= 4.5 * drops / (signal + fixed + drops)
    sigma_w = np.abs(turbulence * np.sqrt(air_share) * np.exp(0.12 * view.patches("gusts", 600, 120)) + error)
    doppler = {"w": w, **view.wind()}
    if view.step >= 3 * _PULSE_PERIOD:  # single pulses have no variance
        doppler["sigma_w"] = sigma_w

    feature = at_top * view.at_top(np.broadcast_to(gain, signal.shape))
    visible = (feature > 2 * ambient) & (feature > view.at_top(fixed)) & (feature > 2 * view.at_top(drops))
    lowest = view.height[0] + 40 * ("ringing" in view.artefacts.names)
    variables = {
        "echo": echo,
        "snr": snr,
        **{name: np.where(snr > -4, values, np.nan) for name, values in doppler.items()},
        "vendor_height": uppermost_maximum(echo, view.height),
    }
    expected = view.expect(visible=visible, lowest=lowest, reach=view.reach(signal > 0.3 * ambient))
    # Where noise drowns even the lowest gates, nothing shows on which side the layer's top lies.
    drowned = (ambient[:, 0] > 12) & (expected == "above_range")
    return view.observation(start, variables, np.where(drowned, "any", expected), **attrs)
