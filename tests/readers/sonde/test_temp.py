import numpy as np
import pytest

import rsmh
from rsmh.data.physics import KNOT, wind_direction
from rsmh.data.site import SiteInstrument
from rsmh.data.soundings import ascents

# A made-up winter ascent from 500 m, in knots, under which 1000 hPa lies.
PART_A = """TTAA 51001 10999 99960 02120 27005 00175 ///// ///// 92795 03156 28015
85460 06358 28520 70960 14360 29040 50540 30160 29105 88999 77999
31313 42308 82315="""
PART_B = """TTBB 51008 10999 00960 02120 11948 01130 22850 06358 33700 14360
21212 00960 27005 11940 27525 41414 00900="""
PILOT = "PPBB 51008 10999 9004/ 27005 18030="
MESSAGE = f"{PART_A}\n{PART_B}\n"


def read(tmp_path, text=MESSAGE, name="temp_20240101.txt", **options):
    (path := tmp_path / name).write_text(text)
    return rsmh.read(path, site=rsmh.Site(instrument=(SiteInstrument(files=("*",), reader_options=options),)))


def test_the_parts_make_one_ascent_from_the_ground(tmp_path):
    (ascent,) = ascents(found := read(tmp_path))
    assert (ascent.time, found.skipped) == (np.datetime64("2023-12-31T23:15"), 0)
    assert ascent.altitude == pytest.approx(500, abs=6)
    np.testing.assert_allclose(ascent.pressure / 100, [960, 948, 940, 925, 850, 700, 500], atol=0.1)
    np.testing.assert_allclose(ascent.temperature[[0, 1, 3, 6]] - 273.15, [-2.1, -1.1, -3.1, -30.1])
    np.testing.assert_allclose(ascent.height[3:] + ascent.altitude, [795, 1460, 2960, 5400], atol=0.1)
    np.testing.assert_allclose(ascent.wind_speed[[0, 2, 6]] / KNOT, [5, 25, 105])
    assert wind_direction(ascent.u, ascent.v)[6] == pytest.approx(290)
    assert ascent.mixing_ratio[0] == pytest.approx(0.00293, rel=0.02)


def test_a_pilot_message_adds_its_winds(tmp_path):
    (ascent,) = ascents(read(tmp_path, MESSAGE + PILOT))
    assert np.interp(1200 - ascent.altitude, ascent.height, ascent.v) == pytest.approx(30 * KNOT)


@pytest.mark.parametrize(
    ("title", "name", "options"),
    [
        ("10999 TEMP 01/01/2024\n", "a.txt", {}),
        ("202401010000 ", "a.txt", {}),
        ("10999,2024,01,01,00,00,", "a.txt", {}),
        ("00Z 1 January 2024\n", "fetched_20240301.txt", {}),
        ("", "20231231_2315.txt", {}),
        ("", "temp_2024-01.txt", {}),
        ("", "a.txt", {"month": "2024-01"}),
    ],
)
def test_the_month_is_found_where_it_is_given(tmp_path, title, name, options):
    found = read(tmp_path, f"{title}{PART_A}\n{title}{PART_B}", name, **options)
    assert found.time.values == [np.datetime64("2023-12-31T23:15")]
    assert found.skipped == 0


@pytest.mark.parametrize("name", ["a.txt", "20240115.txt"])
def test_the_month_is_never_guessed(tmp_path, name):
    found = read(tmp_path, name=name)
    assert np.isnat(found.time.values).all()
    assert "file's name" in found.warnings


def test_a_lost_group_does_not_turn_pressures_into_temperatures(tmp_path):
    found = read(tmp_path, MESSAGE.replace("11948 01130", "11948"))
    assert found.skipped == 1
    np.testing.assert_allclose(found.pressure / 100, [960, 925, 850, 700, 500], atol=0.1)


def test_levels_over_the_last_wind_have_two_groups(tmp_path):
    found = read(tmp_path, PART_A.replace("51001", "51008").replace(" 29040", "").replace(" 29105", ""))
    assert (found.skipped, np.isnan(found.u.values).tolist()) == (0, [False, False, False, True, True])


def test_stations_of_one_bulletin_are_not_mixed(tmp_path):
    text = MESSAGE + "TTAA 51001 10998 NIL=\n" + MESSAGE.replace("10999", "06999").replace("02120", "04120")
    assert "2 stations" in read(tmp_path, text).warnings
    assert read(tmp_path, text, station=6999).temperature.values[0] == pytest.approx(269.05)


def test_a_real_message_agrees_with_its_decoded_table(samples):
    names = ("20230223_0000_83746.txt", "2023022300-83746.csv")
    coded, table = (ascents(rsmh.read(samples / "sonde" / name))[0] for name in names)
    assert coded.time == np.datetime64("2023-02-22T23:56")
    for name, tolerance in (("height", 3), ("temperature", 0.1), ("mixing_ratio", 1e-4)):
        expected = np.interp(-np.log(coded.pressure), -np.log(table.pressure), getattr(table, name))
        np.testing.assert_allclose(getattr(coded, name), expected, atol=tolerance)
    np.testing.assert_allclose(coded.u[:2], table.u[:2], atol=0.06)
