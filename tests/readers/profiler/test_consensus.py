import re

import numpy as np
import pytest

import rsmh
from rsmh.testing.writers.consensus import encode
from tests.readers import doppler_logs as logs
from tests.readers.doppler_logs import MINUTE, NOON, read, simulated

HEIGHT = (150, 210, 270, 330)
RECORD = """\
sim
WINDS     rev ATI 5.1
39.00  -77.00    60
24 06 16 07 00 00  300
18 3 3
00:02 (2.0)    00:02 (2.0)    00:02 (2.0)
1 1 260 260 400 400 29 29
25.14  25.14   1   0 0  3 3  178 178
16.8 66.5   106.8 66.5   0.0 90.0
    HT    SPD  DIR    RAD    RAD    RAD    CNT    CNT    CNT  SNR  SNR  SNR
 0.150    4.0  148   -1.0    0.8    0.2      1      1      1  -15  -17    9
 0.210    3.5  153   -1.0    0.9    0.0      1      1      0  -99  -12    9
 0.270 9999.0  999  999.9  999.9  999.9 -99999 -99999 -99999  -99  -99  -99
$
"""


def records(count=3, height=HEIGHT):
    dataset = simulated("profiler", count, height)
    return [encode(dataset.isel(time=[n])) for n in range(count)]


@pytest.mark.parametrize("beams", [3, 5])
def test_a_written_file_reads_back(tmp_path, beams):
    profiler = simulated("profiler", height=HEIGHT, latitude=48.5, longitude=9.0, altitude=300)
    found = read(tmp_path, encode(profiler, beams=beams, utc_offset=5.5))
    np.testing.assert_array_equal(found.time, profiler.time)
    np.testing.assert_array_equal(found.height, HEIGHT)
    for name in profiler:
        np.testing.assert_allclose(found[name], profiler[name], atol=1e-4)
    assert (found.attrs["latitude"], found.attrs["longitude"], found.attrs["altitude"]) == (48.5, 9, 300)


def test_the_vertical_beam_is_found_by_its_elevation_and_a_count_of_zero_is_no_velocity(tmp_path):
    found = read(tmp_path, RECORD)
    assert found.time == NOON + 9 * MINUTE
    np.testing.assert_allclose(found.w[0], [-0.2, np.nan, np.nan])
    np.testing.assert_array_equal(found.snr[0], [-17, -12, np.nan])
    np.testing.assert_array_equal(found.wind_speed[0], [4, 3.5, np.nan])
    assert found.attrs["pulse_width_s"] == 400e-9


def test_an_older_revision_with_one_label_for_all_beams_is_read(tmp_path):
    old = re.sub(r"RAD .*SNR", "Radials...", RECORD).replace("ATI 5.1", "4.1")
    assert read(tmp_path, old).equals(read(tmp_path, RECORD))


def test_the_frequency_is_known_only_from_the_model(tmp_path):
    assert "frequency_hz" not in read(tmp_path, RECORD).attrs
    assert read(tmp_path, RECORD, model="lap3000_1290").attrs["frequency_hz"] == 1290e6
    assert read(tmp_path, RECORD, model="lap3000_915").attrs["frequency_hz"] == 915e6


def test_two_modes_with_one_stamp_make_one_profile(tmp_path):
    low, high = (simulated("profiler", height=height) for height in (HEIGHT, (300, 500, 700)))
    content = encode(low, high_mode=high)
    for use, mode in (("low", low), ("high", high)):
        found = read(tmp_path, content, steps={"modes": {"use": use}})
        assert found.attrs["skipped"] == 0
        assert found.snr.equals(mode.snr)


def test_a_record_that_lost_a_row_is_counted(tmp_path):
    first, second, third = records()
    found = read(tmp_path, first + re.sub(rb" 0\.210.*\n", b"", second) + third)
    assert (found.sizes["time"], found.attrs["skipped_reasons"]) == (2, "wrong number of gates (1)")


def test_a_growing_log_gives_the_whole_records_so_far(tmp_path):
    logs.assert_cuts_give_the_whole_records(tmp_path, records(2, (150, 210)), "consensus", closing=b"$")


def test_damage_is_refused_or_counted(tmp_path):
    low, high = (simulated("profiler", 2, height) for height in (HEIGHT, (300, 500, 700)))
    logs.assert_damage_is_refused_or_counted(tmp_path, encode(low, high_mode=high), trials=60)


def test_skimming_finds_the_span(tmp_path):
    logs.assert_skim_finds_the_span(tmp_path, encode(simulated("profiler", 48, range(150, 2000, 60))))


def test_the_weakest_oblique_beam_is_free_of_a_real_days_interference(field):
    path = field / "profiler/consensus/w21138.cns"
    site = rsmh.Site(instrument=[{"files": "*", "steps": {"beams": {"use": "vertical"}}}])
    weakest, vertical = (
        found.snr.sel(time=slice("2021-05-18T20", None), height=slice(900, 1400)).mean()
        for found in (rsmh.read(path), rsmh.read(path, site=site))
    )
    assert vertical > weakest + 6


def test_a_real_file_of_two_modes_gives_evenly_spaced_gates(field):
    found = rsmh.read(field / "profiler/consensus/ctd21125.15w")
    assert (found.sizes["time"], found.attrs["skipped"]) == (4, 0)
    np.testing.assert_allclose(np.diff(found.height), 102.4, atol=1)
