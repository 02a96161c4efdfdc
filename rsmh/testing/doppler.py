"""A simulated Doppler lidar at 1.5 µm that stares upward. It sees the air move, as far as there is aerosol.

Not all that moves is mixing: there are waves, the afternoon's dying eddies, bursts over the night's jet,
eddies under a cloud deck, and falling rain.
"""

from typing import Any

import numpy as np
from scipy.signal import lfilter

from rsmh.data.arrays import Array
from rsmh.testing.lidar import _AEROSOL_RATIO, _DROPLET_RATIO, _aerosol, _cloud
from rsmh.testing.sampling import Observation, Sampling, View, below, sheet

USUAL = Sampling(step=5, gate=30, bottom=15, top=3600)
_DWELL = 2.0  # s of pulses in a ray; a longer step is spent on other beams
_EDDIES = (20.0, 90.0, 400.0)  # m, the integral scales of which the turbulence is made
_DRIFT = 5.0  # m/s at which eddies pass
_NYQUIST, _RESOLUTION = 19.5, 0.0382  # m/s
_BLIND = 90.0  # m within which the outgoing pulse is seen


def _red(values: Array, memory: float, axis: int) -> Array:
    """White noise made to forget itself within `memory` places, at the same variance."""
    kept = np.exp(-1 / memory)
    return np.asarray(lfilter([np.sqrt(1 - kept**2)], [1, -kept], values, axis=axis), dtype=np.float32)


def _turbulence(view: View, scale: Array) -> Array:
    """Eddies of about this size and of unit variance, less what the ray and the gate average away."""
    shares = [np.exp(-np.abs(np.log(scale.clip(_EDDIES[0], _EDDIES[-1]) / size)) * 1.5) for size in _EDDIES]
    total, field = sum(shares), np.zeros(scale.shape, dtype=np.float32)
    for size, share in zip(_EDDIES, shares, strict=True):
        eddies = _red(_red(view.noise(f"eddies {size}"), size / _DRIFT / view.step, 0), size / view.gate, 1)
        resolved = 1 / (1 + (view.gate + _DRIFT * min(view.step, _DWELL)) / (3 * size))
        field += np.sqrt(share / total * resolved) * eddies
    return field


def _vertical_wind(view: View) -> Array:
    air, z = view.air, view.z
    outside = 1 - below(z, view.top + view.edge, view.edge)
    # Thermals outlive their heating by about one turnover of the layer.
    dying = 0.1 * (1 - air.convection) * (1 - air.settled) ** 2 * below(z, 0.85 * air.residual_top, 150)
    bursts = 0.05 * (view.series("bursts over the jet", 1500) - 0.8).clip(0, 1) * (1 - air.convection)
    cooled = 0.15 * view.sky_covered("deck", air.deck, 1500) * sheet(z, air.deck_base, 180)
    aloft = dying + bursts * sheet(z, 2.2 * air.height, 0.4 * air.height) + cooled
    variance = (view.sigma_w() ** 2 - 0.007).clip(0.001) + outside * aloft

    thermals = np.minimum(0.25 * air.height, 1.2 * z)
    scale = air.convection * thermals + (1 - air.convection) * 0.2 * np.minimum(z, air.height)
    eddies = _turbulence(view, scale + outside * 1500 * (dying + cooled))
    # Updraughts are narrow and strong, downdraughts broad and weak.
    skew = 0.1 * air.convection * (1 - outside)
    period = view.chance.between("wave period", 350, 800)
    phase = 2 * np.pi * air.time / period + 2 * view.series("wave phase", 1800) + z / 900
    waves = view.chance.between("wave size", 0.05, 0.2) * np.exp(0.5 * view.series("wave trains", 3000))
    return np.sqrt(variance) * (eddies + skew * (eddies**2 - 1)) + outside * waves * np.sin(phase)


def observe(view: View, start: np.datetime64, **attrs: Any) -> Observation:
    """Backscatter, vertical velocity and signal-to-noise ratio of single rays, none of them screened."""
    air, z, chance = view.air, view.z, view.chance
    aerosol = 0.6 * _aerosol(view)[0]  # weaker than at a ceilometer's wavelength
    droplets = _cloud(view)[0]
    depth = (_AEROSOL_RATIO * aerosol + _DROPLET_RATIO * droplets) * np.float32(view.gate)
    backscatter = (aerosol + droplets) * np.exp(-np.minimum(2 * np.cumsum(depth, axis=1) - depth, 60))

    # The backscatter that gives an SNR of 1 with the beam focused at infinity, as in a StreamLine's files.
    unit = 5.6e-5 * (1 + (z / 1530) ** 2) / chance.between("doppler sensitivity", 1, 3)
    noise = (15_000 * min(view.step, _DWELL) * view.gate / 3) ** -0.5  # pulses, and samples in a gate
    signal = backscatter / unit * (1 - 0.97 * view.during("alarms"))
    snr = signal + noise * (1 + signal) * view.noise("speckle")

    falling = (air.rain > 0) * (z < air.deck_base) * droplets / (aerosol + droplets)
    w = _vertical_wind(view) - falling * (4 + view.patches("drop sizes", 120, 600))
    clarity = np.maximum(signal / noise, 0.05)
    w += (0.02 + 0.9 / clarity) * view.noise("estimator")
    # Where the signal is weak the estimator takes a peak of the noise, anywhere in the band.
    random = chance.stream("false peaks")
    false = (random.random(w.shape, dtype=np.float32) < sheet(clarity, 0, 1.15)) | (z < _BLIND)
    w = np.where(false, _NYQUIST * (2 * random.random(w.shape, dtype=np.float32) - 1), w)
    snr = np.where(z < _BLIND, 0.1 * np.cos(z / 14) + 3 * noise * view.noise("pulse"), snr)

    # The turbulence must stand out from the waves, and the aerosol carry a signal up to its end.
    strong = (air.convective_velocity > 0.6) | (air.friction_velocity > 0.25)
    visible = strong & (view.at_top(clarity) > 3)
    reach = view.reach(np.logical_and.accumulate(clarity > 1, axis=1))
    expected = view.expect(visible=visible, lowest=max(view.height[0], _BLIND + view.gate / 2), reach=reach)
    expected = np.where((air.fog[:, 0] > 0) & (expected != "no_data"), "any", expected)
    variables = {
        "backscatter": snr * unit,
        "w": np.round(w.clip(-_NYQUIST, _NYQUIST) / _RESOLUTION) * _RESOLUTION,
        "snr": 10 * np.log10(np.maximum(snr, 1e-4)),
    }
    return view.observation(start, variables, expected, instrument_model="halo", **attrs)
