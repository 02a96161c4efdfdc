"""The kinds of day that can be simulated. The values are typical ones, fitted to no site."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Weather:
    """What drives one day."""

    heating: float = 290.0
    """Sensible heat flux in W/m² that a sun in the zenith would add."""
    cooling: float = 40.0
    """Heat flux in W/m² lost to the sky, day and night."""
    night_friction: float = 0.23
    day_friction: float = 0.40
    lapse_rate: float = 0.006
    """Gradient of potential temperature in the free atmosphere, K/m."""
    residual_lapse_rate: float = 0.002
    subsidence: float = 4e-6
    """Large-scale divergence, 1/s."""
    temperature: float = 291.0
    """Daily mean at sea level in middle latitudes, K."""
    humidity: float = 0.65
    """Relative humidity at the mean temperature, 0 to 1."""
    aerosol: float = 1.2e-6
    """Backscatter of the afternoon's mixed layer, 1/(m sr)."""
    cumulus: float = 0.0
    """Share of the sky that cumulus covers once the layer is deep enough."""
    deck: float = 0.0
    """Share of the sky under a layer of cloud that is not tied to the ground."""
    rain: float = 0.0
    fog: float = 0.0
    cells: float = 0.0
    """Relative change of the backscatter as moist and dry cells pass, each as deep as the layer."""
    dust: float = 0.0
    """Backscatter of dust that lies on the boundary layer, as a multiple of `aerosol`."""
    background: float = 1.0
    """Aerosol of the free atmosphere, as a share of the usual."""


WEATHER_BY_NAME = {
    "clear": Weather(),
    "cumulus": Weather(heating=270, lapse_rate=0.005, humidity=0.75, cumulus=0.45),
    "rain": Weather(
        heating=150,
        cooling=22,
        night_friction=0.27,
        temperature=288,
        humidity=0.85,
        aerosol=8e-7,
        deck=0.8,
        rain=1,
    ),
    "fog": Weather(heating=230, night_friction=0.18, day_friction=0.3, temperature=283, humidity=0.9, fog=1),
    "winter": Weather(
        heating=250,
        cooling=28,
        night_friction=0.19,
        day_friction=0.27,
        lapse_rate=0.012,
        residual_lapse_rate=0.005,
        temperature=272,
        humidity=0.75,
        aerosol=2e-6,
    ),
    "windy": Weather(heating=220, night_friction=0.38, day_friction=0.6, aerosol=8e-7),
    "deep": Weather(
        heating=480,
        cooling=55,
        lapse_rate=0.003,
        residual_lapse_rate=0.001,
        subsidence=7e-6,
        temperature=301,
        humidity=0.25,
    ),
    "overcast": Weather(
        heating=55,
        cooling=15,
        night_friction=0.21,
        day_friction=0.26,
        lapse_rate=0.013,
        residual_lapse_rate=0.007,
        temperature=285,
        humidity=0.82,
        deck=1.0,
    ),
    # A warm sea heats the air day and night, so the layer stays mixed up to its clouds.
    "marine": Weather(
        heating=12,
        cooling=-35,
        night_friction=0.35,
        lapse_rate=0.012,
        subsidence=9e-6,
        temperature=287,
        humidity=0.85,
        cumulus=0.9,
        cells=0.08,
    ),
    "dust": Weather(heating=380, cooling=50, lapse_rate=0.004, temperature=300, humidity=0.3, dust=2.0),
    "haze": Weather(
        heating=110,
        cooling=20,
        night_friction=0.2,
        day_friction=0.25,
        lapse_rate=0.02,
        residual_lapse_rate=0.012,
        subsidence=1e-5,
        aerosol=1.2e-5,
        background=0.01,
    ),
}

WEATHERS = tuple(WEATHER_BY_NAME)
