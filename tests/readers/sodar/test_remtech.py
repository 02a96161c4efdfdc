import numpy as np
import pytest

import rsmh
from tests.readers import doppler_logs as logs
from tests.readers.doppler_logs import MINUTE, NOON, read

TABLE = """\
   ALT    CT SPEED S DIR     W    SW INVMI

    80 -9999 -9999 -9999 -9999 -9999 -9999
    60100000   493     6   -26    43    60
    40  1000   479     6    25    51    40
    20   100   365     7   -17    47{slot:6d}
"""


def block(minute, slot=0, gps="   48.5000   -9.2500", table=TABLE):
    return f"""
   GPS LAT  GPS LONG   ROLL  PITCH AZIMUT   T IN  PmBARS  T OUT    RH%
{gps}    0.4    0.7  164.0   29.0   997.2   20.0   55.0

   BL# MONTH   DAY  YEAR  HOUR   MIN  VAL1
     7     6    16  2024    12{minute:6d}   320

  SPU1 NOIS1 NOIS2 NOIS3
     2  5302  5109  5201

{table.format(slot=slot)}$
""".encode()


def test_the_table_is_turned_upright_and_into_standard_units(tmp_path):
    found = read(tmp_path, block(10)).isel(time=0)
    np.testing.assert_array_equal(found.height, [20, 40, 60, 80])
    np.testing.assert_allclose(found.echo, [20, 30, 50, np.nan])
    np.testing.assert_allclose(found.w, [-0.17, 0.25, -0.26, np.nan])
    np.testing.assert_allclose([found.ambient_noise, found.temperature, found.pressure], [52, 293.15, 99720])
    assert (found.attrs["latitude"], found.attrs["longitude"]) == (48.5, -9.25)


def test_a_zero_is_no_mixing_height(tmp_path):
    found = read(tmp_path, block(10) + block(20, slot=75))
    np.testing.assert_array_equal(found.vendor_height, [40, 75])
    np.testing.assert_array_equal(found.vendor_layers, [[40, np.nan], [75, 40]])


def test_the_rhythm_of_the_blocks_gives_the_length_of_the_average(tmp_path):
    found = read(tmp_path, b"".join(map(block, (4, 8, 12, 40))))
    np.testing.assert_array_equal(found.time, NOON + np.array([2, 6, 10, 38]) * MINUTE)


def test_without_a_gps_fix_the_position_is_unknown(tmp_path):
    assert "latitude" not in read(tmp_path, block(10, gps="  999.0000  999.0000")).attrs


def test_columns_and_gates_may_change_within_a_file(tmp_path):
    found = read(
        tmp_path, block(10) + block(20) + block(30, table="   ALT    CT\n    50    10\n    30  1000\n")
    )
    np.testing.assert_allclose(found.echo[2], [np.nan, 20, np.nan, np.nan])


def test_a_clock_that_was_reset_is_pointed_out(tmp_path):
    assert "clock" in read(tmp_path, block(10), "20250101.dat").attrs["warnings"]
    assert "warnings" not in read(tmp_path, block(10), "20240616.dat").attrs


def test_a_growing_log_gives_the_whole_records_so_far(tmp_path):
    logs.assert_cuts_give_the_whole_records(tmp_path, [block(10), block(20)], "remtech_pa", closing=b"$")


def test_damage_is_refused_or_counted(tmp_path):
    logs.assert_damage_is_refused_or_counted(tmp_path, block(10) + block(20) + block(30))


@pytest.mark.parametrize(
    ("day", "count"), [("20001118", 1), ("20130605", 63), ("20161027", 21), ("20170908", 144)]
)
def test_real_files_are_read_whole(field, day, count):
    found = rsmh.read(field / f"sodar/remtech/{day}.dat")
    assert (found.sizes["time"], found.attrs["skipped"]) == (count, 0)
    assert 0.5 < found.wind_speed.median() < 15


def test_decimal_commas_and_no_break_spaces_change_nothing(tmp_path):
    saved = block(10) + block(20).decode().replace(".", ",").replace(" ", "\xa0").encode()
    assert read(tmp_path, saved).equals(read(tmp_path, block(10) + block(20)))
