import numpy as np
import pytest

import rsmh
from rsmh.testing.writers.metek import encode
from tests.readers import doppler_logs as logs
from tests.readers.doppler_logs import MINUTE, NOON, read, simulated

RECORD = """\
SDR 240616121000 {zone} AVE   600 MIN    40 MAX   100 NOI   200 STP    20 XMT  2200 ZEN 15 15 0 TMP-48.86
H      50    70    90   210   230
F03  50.0  40.0  30.0  20.0  20.0
F13  50.0  40.0  30.0  20.0  20.0
P 3    98          78
IH3     0     1     1
VR3  0.25 -0.50  9.99
S 3 -0.14  0.30  2.00
ER3 04000     0 01020     0     0
"""


def records(count=3, **options):
    dataset = simulated("sodar", count, **options)
    return [encode(dataset.isel(time=[n])) for n in range(count)]


def test_a_written_file_reads_back(tmp_path):
    sodar = simulated("sodar").assign(vendor_height=("time", [72, np.nan, 108]))
    found = read(tmp_path, encode(sodar, utc_offset=-8))
    np.testing.assert_array_equal(found.time, sodar.time)
    for name in ("echo", "snr", "w", "sigma_w", "wind_speed", "wind_direction"):
        np.testing.assert_allclose(found[name], sodar[name], atol=0.051)
    np.testing.assert_array_equal(found.vendor_height, [70, np.nan, 110])


def test_cells_are_read_by_position_and_noise_gates_give_the_noise(tmp_path):
    found = read(tmp_path, RECORD.format(zone="UTC"), correct=[]).isel(time=0)
    np.testing.assert_array_equal(found.height, [50, 70, 90])
    np.testing.assert_allclose(found.echo, [98 + 33.98, np.nan, 78 + 39.08], atol=0.01)
    assert found.ambient_noise == pytest.approx(23.01, abs=0.01)
    assert found.vendor_height == 70


def test_velocities_point_up_and_those_of_noise_are_missing(tmp_path):
    found = read(tmp_path, RECORD.format(zone="UTC")).isel(time=0)
    np.testing.assert_allclose(found.w, [-0.25, 0.5, np.nan])
    np.testing.assert_allclose(found.sigma_w, [np.nan, 0.3, np.nan])


@pytest.mark.parametrize(
    ("zone", "minutes"), [("UTC", 5), ("UTC-08", 485), ("UTC+0530", -325), ("LOC", -115)]
)
def test_the_sites_offset_applies_only_where_the_file_states_no_zone(tmp_path, zone, minutes):
    assert read(tmp_path, RECORD.format(zone=zone), utc_offset=2).time == NOON + minutes * MINUTE


def test_the_user_can_say_that_stamps_mark_the_start(tmp_path):
    found = read(tmp_path, RECORD.format(zone="UTC"), reader_options={"stamp": "start"})
    assert found.time == NOON + 15 * MINUTE


def test_a_file_of_winds_alone_says_what_to_turn_on(tmp_path):
    with pytest.raises(rsmh.RsmhError, match="no echo strength"):
        read(tmp_path, RECORD.format(zone="UTC").replace("P 3", "P 1").replace("IH3", "ER1"))


def test_a_restart_in_mid_record_costs_that_record_alone(tmp_path):
    first, second, third = records()
    found = read(tmp_path, first + second[:-90] + third)
    assert (found.sizes["time"], found.attrs["skipped"]) == (2, 1)


def test_a_lost_first_line_does_not_put_one_records_echo_at_anothers_time(tmp_path):
    first, second, third = records()
    found = read(tmp_path, first + second.partition(b"\n")[2] + third)
    assert found.attrs["skipped"] == 1
    assert found.echo.equals(read(tmp_path, first + third).echo)


def test_repeats_disorder_and_new_gates_are_sorted_out(tmp_path):
    first, second, _ = records()
    taller = records(height=(50, 70, 90, 110, 130))[2]
    found = read(tmp_path, second + taller + first + second)
    assert dict(found.sizes) == {"time": 3, "height": 5}
    assert found.attrs["skipped_reasons"] == "repeated time (1)"


def test_a_log_without_error_rows_is_read(tmp_path):
    found = read(tmp_path, b"".join(record.partition(b"ER3")[0] for record in records()))
    assert (found.sizes["time"], found.attrs["skipped"]) == (3, 0)


def test_a_growing_log_gives_the_whole_records_so_far(tmp_path):
    logs.assert_cuts_give_the_whole_records(tmp_path, records(height=(50, 70)), "metek_sdr")


def test_damage_is_refused_or_counted(tmp_path):
    logs.assert_damage_is_refused_or_counted(
        tmp_path, b"".join(records()) + RECORD.format(zone="UTC").encode()
    )


def test_skimming_finds_the_span(tmp_path):
    logs.assert_skim_finds_the_span(tmp_path, encode(simulated("sodar", 144, range(50, 1250, 20)))[:-20])


def test_a_real_night_has_a_strong_low_echo_and_the_day_has_turbulence(field):
    found = rsmh.read(field / "sodar/metek/0616.sdr")
    night, day = (
        found.sel(time=slice(f"2018-06-16T{a}", f"2018-06-16T{b}")) for a, b in (("21", "23"), ("10", "12"))
    )
    assert (dict(found.sizes), found.attrs["skipped"]) == ({"time": 144, "height": 21}, 0)
    assert night.echo.sel(height=90).mean() > night.echo.sel(height=250).mean() + 10
    assert day.sigma_w.sel(height=150).mean() > 2 * night.sigma_w.sel(height=150).mean()


def test_a_log_with_error_rows_for_some_beams_only_is_read(tmp_path):
    found = read(tmp_path, b"".join(records()).replace(b"SN3", b"SN1"))
    assert (found.sizes["time"], found.attrs["skipped"]) == (3, 0)
