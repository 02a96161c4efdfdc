import numpy as np
import pytest
import xarray as xr

import rsmh
from tests.readers import doppler_logs as logs
from tests.readers.doppler_logs import MINUTE, NOON, read

UNITS = {"units": "seconds since 2024-06-16 12:00:00 0:00"}
GRID = ("time", "height")


def arm(stream, times, **variables):
    variables |= {"time": ("time", np.array(times, float), UNITS), "lat": 36.5, "lon": -97.5, "alt": 300.0}
    return xr.Dataset(variables, attrs={"datastream": stream})


def moments():
    towards = {"standard_name": "radial_velocity_of_scatterers_toward_instrument"}
    return arm(
        "sim1290rwpprecipmomloM1.a0",
        [0, 30, 60],
        height=("height", [150.0, 210], {"units": "m"}),
        signal_to_noise_ratio=(GRID, [[5.0, -9999], [9, 9], [7, 3]]),
        radial_velocity=(GRID, [[4.0, 4]] * 3, towards),
        spectral_width=(GRID, [[0.5, 1]] * 3),
        beam_zenith=("time", [0.0, 15, 0]),
        pulse_width=0.4,
    )


def ncas():
    grid = ("time", "altitude")
    variables = {f"signal_to_noise_ratio_of_beam_{n}": (grid, [[n, n, -1e20]] * 2) for n in (1, 2, 3)}
    variables |= {
        "upward_air_velocity": (grid, [[0.5, 7, 0]] * 2),
        "qc_flag_beam_3": (grid, [[1, 3, 3]] * 2),
        "qc_flag_rain_detected": ("time", [1, 2]),
        "time": ("time", [0.0, 900], UNITS),
        "altitude": ("altitude", [200.0, 300, 400]),
        "latitude": ("latitude", [52.5]),
        "longitude": ("longitude", [-4.0]),
    }
    return xr.Dataset(variables, attrs={"platform_altitude": "90 m", "averaging_interval": "30 minutes"})


def test_arm_moments_come_from_the_vertical_beam_and_rain_falls(tmp_path):
    found = read(tmp_path, moments())
    np.testing.assert_array_equal(found.time, [NOON, NOON + MINUTE])
    np.testing.assert_array_equal(found.snr, [[5, np.nan], [7, 3]])
    assert (found.w == -4).all()
    assert (found.attrs["frequency_hz"], found.attrs["pulse_width_s"]) == (1290e6, 0.4e-6)
    assert "vertical beam" in found.attrs["warnings"]


def test_calibrated_arm_moments_take_turns_in_mode_and_count_upward(tmp_path):
    grid, flags = (
        ("time", "range_gate"),
        {"flag_values": [0, 1], "flag_meanings": "vertical_beam oblique_beam"},
    )
    file = arm(
        "sim915rwpwindmomentsC1.c1",
        [0, 30, 60, 90, 120],
        range=(("mode", "range_gate"), [[150.0, 210], [300, 500]], {"units": "m"}),
        snr=(grid, [[1.0, 2], [0, 0], [20, 20], [0, 0], [3, 4]]),
        mean_radial_velocity=(grid, [[0.5, 0.5]] * 5),
        beam_flag=("time", [0, 1, 0, 1, 0], flags),
        mode_flag=("time", [1, 1, 2, 2, 1]),
    )
    found = read(tmp_path, file, steps={"modes": {"use": "low"}})
    np.testing.assert_array_equal(found.snr, [[1, 2], [3, 4]])
    assert (found.w == 0.5).all()


def test_the_oldest_arm_moments_are_in_hundredths_of_a_decibel(tmp_path):
    grid = ("time", "bins")
    file = arm(
        "sim915rwpwindmomC1.a0",
        [0],
        heights=(grid, [[0.15, 0.21, -9999]], {"units": "km"}),
        snr=(grid, [[1250, -300, -9999]]),
        mdf=(grid, [[100, 100, -9999]]),
        elevation=("time", [90.0]),
    )
    file = file.drop_vars("time").assign(base_time=1718539200, time_offset=("time", [60.0]))
    found = read(tmp_path, file)
    assert found.time == NOON + MINUTE
    np.testing.assert_array_equal(found.snr.sel(height=[150, 210]), [[12.5, -3]])


def test_arm_consensus_with_numbered_beams_and_heights_in_km(tmp_path):
    grid = ("time", "range_gate", "power")
    beams = {f"snr{n}": (grid, [[[10.0 - n, 30], [5 - n, 30]]]) for n in range(3)}
    heights = (grid[1:], [[0.15, 0.3], [0.21, 0.5]], {"units": "km"})
    file = arm("sim915rwpwindconC1.a1", [0], height_p=heights, vel0=beams["snr0"], **beams)
    found = read(tmp_path, file, steps={"modes": {"use": "low"}})
    np.testing.assert_array_equal(found.snr.sel(height=[150, 210]), [[8, 3]])
    assert "w" not in found, "which beam is vertical is not stated"


def test_arm_time_bounds_give_the_centre(tmp_path):
    file = arm(
        "sim915rwpwindcnsC1.a1",
        [1200],
        time_bounds=(("time", "bound"), [[0.0, 1200]]),
        height=(("mode", "level"), [[150.0, 210]], {"units": "m"}),
        snr=(("time", "mode", "level", "beam"), [[[[4.0, 6], [1, 2]]]]),
    )
    found = read(tmp_path, file)
    assert (found.time, found.attrs["averaging_seconds"]) == (NOON + 10 * MINUTE, 1200)


def test_an_arm_layout_that_is_not_known_points_to_the_map(tmp_path):
    with pytest.raises(rsmh.RsmhError, match="instrument file can map"):
        read(tmp_path, moments().drop_vars("height"))


def test_ncas_flags_blank_velocities_and_tell_of_rain(tmp_path):
    found = read(tmp_path, ncas(), "snr-winds_low-mode_15min.nc")
    assert found.time[0] == NOON + 15 * MINUTE
    np.testing.assert_array_equal(found.snr[0], [1, 1, np.nan])
    np.testing.assert_array_equal(found.w[0], [0.5, np.nan, np.nan])
    np.testing.assert_array_equal(found.vendor_rain, [0, 1])
    assert (found.attrs["instrument_id"], found.attrs["latitude"]) == ("low", 52.5)


def test_the_datum_of_ncas_heights_is_an_assumption_that_the_user_can_change(tmp_path):
    assert "heights_above" in read(tmp_path, ncas()).attrs["warnings"]
    found = read(tmp_path, ncas(), reader_options={"heights_above": "sea_level"})
    assert (found.height[0], found.attrs.get("warnings")) == (110, None)


@pytest.mark.parametrize("file", [moments, ncas])
def test_damage_is_refused_or_counted(tmp_path, file):
    logs.assert_damage_is_refused_or_counted(tmp_path, bytes(file().to_netcdf(engine="scipy")), trials=40)


def test_real_rain_falls_at_several_metres_a_second(field):
    found = rsmh.read(field / "profiler/arm/sgp915rwpprecipmomloC1.a0.20210627.000138.nc")
    rain = found.sel(time=slice("2021-06-27T08:30", "2021-06-27T11:30"), height=slice(500, 2500))
    assert (found.sizes["time"], found.attrs["frequency_hz"]) == (468, 915e6)
    assert -10 < rain.w.median() < -3
