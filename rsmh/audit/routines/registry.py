"""The built-in routines by name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from rsmh.audit.routines import lidar, profiler, sodar
from rsmh.audit.routines.means import Means
from rsmh.data.arrays import Array
from rsmh.errors import UsageError, suggestion

_SPECTRUM = 3600.0  # s of w that make one spectrum
_BEYOND = " It reaches above the sodar's range, and COST 710 calls such methods unreliable."


@dataclass(frozen=True)
class Routine:
    """A way to pick a height from one kind of instrument's profiles."""

    name: str
    kind: str
    description: str
    pick: Callable[[Means], Array]
    needs: tuple[str, ...] = ()
    """Variables that it needs beside the signal."""
    longest_record: float = np.inf

    def obstacle(self, means: Means) -> str | None:
        """Why it cannot run on these profiles of its kind, if it cannot."""
        if missing := [name for name in self.needs if not set(name.split(" or ")) & set(means.profiles)]:
            return f"it needs {' and '.join(missing)}"
        if means.spacing > self.longest_record:
            return f"it needs a record at least every {self.longest_record:.0f} s"
        return None

    def heights(self, means: Means) -> Array:
        """A height in m for each interval, NaN where the routine gives none."""
        return np.where(means.recorded, self.pick(means), np.nan)


def _on(variable: str, function: Callable[[Array, Array], Array]) -> Callable[[Means], Array]:
    return lambda means: function(means.of(variable), means.height)


def _plain(kind: str, function: Callable[[Array, Array], Array], description: str) -> Routine:
    return Routine(function.__name__, kind, description, lambda means: function(means.signal, means.height))


def _spectral_peak(means: Means) -> Array:
    w, wind = means.profiles.w.values, means.of("wind_speed", _SPECTRUM)
    windows = enumerate(means.windows(_SPECTRUM))
    return np.array(
        [sodar.spectral_peak(w[window], means.second[window], wind[row]) for row, window in windows]
    )


_ROUTINES = (
    _plain(
        "sodar", sodar.uppermost_maximum, "The echo's highest local maximum, however weak (the SMA routine)."
    ),
    _plain("sodar", sodar.echo_threshold, "The first gate whose echo is 10 dB under the strongest below it."),
    _plain("sodar", sodar.steepest_decrease, "Where the echo falls fastest; meant for stable layers."),
    _plain("sodar", sodar.steepest_increase, "Where the echo rises fastest; meant for convective layers."),
    Routine(
        "cabauw",
        "sodar",
        "The echo's steepest increase while the sun is over 10° high, otherwise its steepest decrease.",
        lambda means: sodar.cabauw(means.signal, means.height, means.sun),
    ),
    Routine(
        "variation_maximum",
        "sodar",
        "The greatest local maximum of σS/S, the echo's relative variation; meant for stable layers.",
        lambda means: sodar.variation_maximum(means.variation, means.height),
    ),
    Routine(
        "sigma_w_decrease",
        "sodar",
        "Where σw has fallen to half its maximum; meant for convective layers.",
        _on("sigma_w", sodar.sigma_w_decrease),
        needs=("sigma_w",),
    ),
    _plain("sodar", sodar.ct2_similarity, "The convective profile of CT² that fits the echo best." + _BEYOND),
    Routine(
        "sigma_w_similarity",
        "sodar",
        "The convective profile of σw that fits best." + _BEYOND,
        _on("sigma_w", sodar.sigma_w_similarity),
        needs=("sigma_w",),
    ),
    Routine(
        "spectral_peak",
        "sodar",
        "Two thirds of the wavelength at which an hour's spectrum of w peaks (after Remtech)." + _BEYOND,
        _spectral_peak,
        needs=("w", "wind_speed"),
        longest_record=60,
    ),
    _plain("profiler", profiler.cn2_peak, "The greatest Cn²; meant for convective layers."),
    _plain(
        "profiler", profiler.cn2_decrease, "Where Cn² has fallen to 5 % of its peak; meant for stable layers."
    ),
    _plain(
        "lidar", lidar.strongest_gradient, "Where the backscatter falls fastest; meant for convective layers."
    ),
    _plain("lidar", lidar.first_discontinuity, "The lowest fall of 15 % in 100 m; meant for stable layers."),
    _plain("lidar", lidar.haar_wavelet, "The greatest covariance with a Haar wavelet 300 m deep."),
    _plain("lidar", lidar.profile_fit, "The centre of the error function that fits the backscatter best."),
    Routine(
        "sigma_w_threshold",
        "lidar",
        "Where a Doppler lidar's σw² falls under 0.1 m²/s².",
        lambda means: lidar.sigma_w_threshold(means.sigma_w, means.height),
        needs=("w or sigma_w",),
    ),
)

ROUTINES = {routine.name: routine for routine in _ROUTINES}
_OTHER_NAMES = {"sma": "uppermost_maximum", "remtech": "spectral_peak"}


def find_routines(names: Iterable[str]) -> list[Routine]:
    """The routines with these names, each once. `all` stands for all of them."""
    found: dict[str, Routine] = {}
    for given in (part for name in names for part in name.split(",")):
        name = given.strip().lower().replace("-", "_")
        name = _OTHER_NAMES.get(name, name)
        if name != "all" and name not in ROUTINES:
            raise UsageError(f"unknown routine '{given}'; {suggestion(name, [*ROUTINES, 'all'])}")
        found |= ROUTINES if name == "all" else {name: ROUTINES[name]}
    return list(found.values())
