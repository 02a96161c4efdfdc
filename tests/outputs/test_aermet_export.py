import re

import numpy as np
import pandas as pd
import pytest
from pyaermod.aermet import read_surface_file

from rsmh.campaign.aermet import convective_velocity, hourly
from rsmh.campaign.aermet_file import offset_by_the_sun, parse_surface_file
from rsmh.data.intervals import interval_centres
from rsmh.data.result import blank_rows, make_result
from rsmh.data.sun import solar_elevation
from rsmh.outputs.netcdf import write_result

HEADER = "   40.000N   75.000W          UA_ID:        1  SF_ID:        2  OS_ID:              VERSION: 21112"
MIDNIGHT = np.datetime64("2024-06-01T00:00")


def surface_text(year="24"):
    """A simulated 1 June in UTC-5. Hour 3 is calm, and hour 14 lacks the convective height."""
    lines = [HEADER]
    for hour in range(1, 25):
        sun = solar_elevation(MIDNIGHT + np.timedelta64(60 * (hour + 5) - 30, "m"), 40, -75)
        albedo = 0.2 + 0.8 * np.exp(-0.1 * sun - 0.32) if sun > 0 else 1
        scales = {
            3: "-999.0 -9.000 -9.000 -9.000 -999. -999. -99999.0",
            14: " 200.0  0.400 -9.000 -9.000 -999.  607.    -28.0",
        }.get(hour, " 200.0  0.400  1.720  0.007  900.  607.    -28.0")
        scales = scales if sun > 10 or hour == 3 else " -20.0  0.200 -9.000 -9.000 -999.  215.     35.0"
        lines.append(
            f"{year}  6  1 153 {hour:2d} {scales}  0.1000   1.00 {albedo:6.2f}    3.00  270.0   10.0"
            "  295.0    2.0     0   0.00    60.  1000.     3 NAD-SFC NoSubs      "
        )
    return "\r\n".join(lines) + "\r\n"


def hour_coded(day, minutes=10, **attrs):
    """A result whose height tells the UTC hour: 1000 m plus 10 m an hour."""
    step, start = np.timedelta64(60 * minutes, "s"), np.datetime64(day, "s")
    time = interval_centres(start, start + np.timedelta64(86399, "s"), step)
    rows = blank_rows(time.size)
    rows["status"][:], rows["height_m"] = "within_range", 1000.0 + 10 * pd.DatetimeIndex(time).hour.to_numpy()
    attrs = {"latitude": 40.0, "longitude": -75.0} | attrs
    return make_result(time, step, {"combined": ("combined", rows)}, time[:0], blank_rows(0), attrs)


def spoil(result, start, end, **values):
    for name, value in values.items():
        result[name].loc[:, f"2024-06-01T{start}" : f"2024-06-01T{end}"] = value
    return result


@pytest.fixture
def export(cli, tmp_path):
    def run(result, *options, content=None):
        write_result(result, tmp_path / "out" / f"mh_{result.time.dt.strftime('%Y%m%d').values[0]}.nc")
        (tmp_path / "old.SFC").write_bytes(surface_text().encode() if content is None else content)
        return cli(
            "export", tmp_path / "out", "--aermet", tmp_path / "old.SFC", "-o", tmp_path / "new.SFC", *options
        )

    return run


def table(path):
    return read_surface_file(path)["data"].set_index("hour")


def test_heights_go_into_the_hour_that_ends_in_local_standard_time(export, tmp_path):
    done = export(hour_coded("2024-06-01"), "--utc-offset", -5)
    old, new = table(tmp_path / "old.SFC"), table(tmp_path / "new.SFC")
    assert (done.code, done.err) == (0, "")
    assert new.loc[12, ["Zic", "Zim"]].tolist() == [1160, 1160]  # 11 to 12 local is 16 to 17 UTC
    assert new.loc[1, ["Zic", "Zim", "wstar"]].tolist() == [-999, 1050, -9]
    density = 100_000 / (287.04 * 295)
    assert new.wstar[12] == pytest.approx((9.81 * 200 * 1160 / (density * 1004 * 295)) ** (1 / 3), abs=0.003)
    assert (new.VPTG[12], new.VPTG[14], new.Zic[14]) == (0.007, 0.005, 1180)
    others = old.columns.difference(["Zic", "Zim", "wstar", "VPTG"])
    pd.testing.assert_frame_equal(new[others], old[others])
    assert (tmp_path / "new.SFC").stat().st_size == (tmp_path / "old.SFC").stat().st_size


def test_hours_without_a_trusted_height_stay_as_they_were_and_the_report_says_why(export, tmp_path):
    result = spoil(hour_coded("2024-06-01"), "15:00", "15:20", status="above_range", height_m=np.nan)
    spoil(result, "16:00", "16:40", status="undetermined", height_m=np.nan)
    spoil(result, "17:00", "18:00", flags="cloud+conflict")
    spoil(result, "19:00", "20:00", regime="stable")
    done = export(result, "--utc-offset", -5)
    old, new = ((tmp_path / name).read_bytes().splitlines() for name in ("old.SFC", "new.SFC"))
    assert [n for n in range(25) if old[n] == new[n]] == [0, 3, 11, 12, 13, 20, 21, 22, 23, 24]
    report = pd.read_csv(tmp_path / "new_changes.csv").set_index("hour")
    assert report.outcome[[3, 11, 15, 24]].tolist() == [
        "no_surface_data",
        "not_trusted",
        "replaced",
        "no_result",
    ]
    assert report.loc[15, ["zic_old", "zic_new", "note"]].tolist() == [900, 1190, "regime_differs"]
    assert "15 of 24 hours" in done.out


@pytest.mark.parametrize("minutes", [1, 10, 45, 60])
def test_hourly_mean_is_weighted_by_time_in_a_half_hour_zone(minutes):
    result = hour_coded("2024-06-01", minutes)
    found = hourly(result, "combined", MIDNIGHT + np.array([30, 23 * 60 + 45], dtype="timedelta64[m]"))
    assert found.height[0] == (1008 if minutes == 45 else 1005)
    assert np.isnan(found.height[1])


def test_heights_are_held_to_aermets_limit(export, tmp_path):
    export(spoil(hour_coded("2024-06-01"), "00:00", "23:59", height_m=4600), "--utc-offset", -5)
    assert table(tmp_path / "new.SFC").Zic[12] == 4000


FORMS = {
    "four-digit year": surface_text("2024").encode(),
    "no last line end": surface_text().replace("\r\n", "\n").rstrip().encode(),
    "byte-order mark": surface_text().encode("utf-8-sig"),
    "wide": surface_text().encode("utf-16"),
    "commas": "\n".join(",".join(line.split()) for line in surface_text().splitlines()).encode(),
    "two years end to end": (surface_text("23").replace(" 153 ", " 152 ") + surface_text()).encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_the_file_takes_heights_and_without_any_comes_back_byte_for_byte(export, tmp_path, form):
    assert export(hour_coded("2020-01-01"), content=FORMS[form]).code == 0
    assert (tmp_path / "new.SFC").read_bytes() == FORMS[form]
    assert export(hour_coded("2024-06-01"), "--utc-offset", -5, content=FORMS[form]).code == 0
    assert parse_surface_file((tmp_path / "new.SFC").read_bytes()).hours[-13].zic == 1160


def test_damaged_row_is_copied_and_reported(export, tmp_path):
    done = export(hour_coded("2024-06-01"), "--utc-offset", -5, content=surface_text().encode()[:-120])
    assert done.code == 3
    assert "line 25" in done.err
    assert (tmp_path / "new.SFC").read_bytes().endswith(surface_text().encode()[-170:-120])


@pytest.mark.parametrize(
    "text", ["24 6 1 1 10.0 1 270.0 3.00 20.0 99.0 99.00\n", surface_text().replace(".", ",")]
)
def test_what_is_no_surface_file_is_refused(export, tmp_path, text):
    done = export(hour_coded("2024-06-01"), "--utc-offset", -5, content=text.encode())
    assert done.code == 1
    assert "old.SFC: has no row" in done.err
    assert not (tmp_path / "new.SFC").exists()


@pytest.mark.parametrize("attrs", [{}, {"utc_offset": -4.0}])
def test_zone_comes_from_the_files_daylight_and_not_from_the_loggers_clock(export, tmp_path, attrs):
    done = export(hour_coded("2024-06-01", **attrs))
    assert done.code == 0
    assert "UTC-5" in done.err
    assert table(tmp_path / "new.SFC").Zic[12] == 1160


@pytest.mark.parametrize(
    "text",
    [
        surface_text().replace("40.000N   75.000W", ""),
        surface_text().replace("75.000W", "78.750W"),  # half way between two answers
        re.sub(r"1\.00   [01]\.\d\d", "1.00   0.20", surface_text()),
    ],
    ids=["no position", "in between", "constant albedo"],
)
def test_zone_that_the_file_does_not_show_is_asked_for(export, tmp_path, text):
    done = export(hour_coded("2024-06-01", utc_offset=-5.0), content=text.encode())
    assert done.code == 2
    assert "--utc-offset" in done.err
    assert not (tmp_path / "new.SFC").exists()


def test_wrong_sign_and_far_site_are_warned_of(export):
    done = export(hour_coded("2024-06-01", latitude=42.0), "--utc-offset", 5)
    assert "looks wrong" in done.err
    assert "222 km" in done.err


def test_original_is_never_overwritten(export, tmp_path):
    assert export(hour_coded("2024-06-01"), "--utc-offset", -5, "-o", tmp_path / "old.SFC").code == 2
    assert (tmp_path / "old.SFC").read_bytes() == surface_text().encode()


def test_onsite_input_has_every_hour_of_the_local_days(cli, tmp_path):
    write_result(hour_coded("2024-06-01"), tmp_path / "mh_20240601.nc")
    assert cli("export", tmp_path, "--onsite", "-o", tmp_path / "mhgt.dat").code == 2
    done = cli("export", tmp_path, "--onsite", "--utc-offset", -5, "-o", tmp_path / "mhgt.dat")
    rows = np.loadtxt(tmp_path / "mhgt.dat").tolist()
    assert len(rows) == 48
    assert rows[18:20] == [[24, 5, 31, 19, 9999, 99], [24, 5, 31, 20, 1000, 99]]
    assert rows[23:25] == [[24, 5, 31, 24, 1040, 99], [24, 6, 1, 1, 1050, 99]]
    for words in (
        "OSYR OSMO OSDY OSHR MHGT WS01",
        "OSHEIGHTS 10.0",
        "THRESHOLD 0.3",
        "SITE_CHAR2",
        "--aermet",
    ):
        assert words in done.out
    assert "2024/05/31 TO 2024/06/01" in done.out
    assert cli("export", tmp_path, "--onsite", "--utc-offset", 5, "-o", tmp_path / "mhgt.dat").code == 0


REAL = [
    ("aermet_albany/04300_EX01_MP.SFC", "1988-03-01", -5),
    ("aermet_albany/11059_EX01_MP.SFC", "1988-03-01", -5),
    ("aermet_albany/EX01_MP.SFC", "1988-03-01", -5),
    ("aermet_ezeiza/PRUEBA.SFC", "2021-12-01", -3),
]


@pytest.mark.parametrize(("name", "day", "offset"), REAL)
def test_real_file_gives_its_own_wstar_and_time_zone(field, name, day, offset):
    file = parse_surface_file((field / "reference" / name).read_bytes())
    hours = [hour for hour in file.hours if hour.wstar > 0 and hour.pressure < 2000]
    assert len(hours) > 30
    ours = [convective_velocity(hour.heat_flux, hour.zic, hour.pressure) for hour in hours]
    assert ours == pytest.approx([hour.wstar for hour in hours], abs=0.006)
    assert offset_by_the_sun(file) == offset


@pytest.mark.parametrize(("name", "day", "offset"), REAL)
def test_real_file_takes_heights_and_otherwise_comes_back_byte_for_byte(
    export, field, tmp_path, name, day, offset
):
    content, nothing = (field / "reference" / name).read_bytes(), hour_coded(day)
    nothing["status"][:], nothing["height_m"][:] = "above_range", np.nan
    assert export(nothing, "--utc-offset", offset, content=content).code == 0
    assert (tmp_path / "new.SFC").read_bytes() == content
    assert export(hour_coded(day), "--utc-offset", offset, content=content).code == 0
    old, new = table(tmp_path / "old.SFC"), table(tmp_path / "new.SFC")
    assert len(new) == len(old)
    assert new.Zic.iloc[11] == new.Zim.iloc[11] == 1000 + 10 * (11 - offset)
    assert (tmp_path / "new.SFC").stat().st_size == len(content)


def test_a_surface_file_keeps_the_heights_of_days_whose_results_are_gone(export, tmp_path):
    export(hour_coded("2024-06-01"), "--utc-offset", -5)
    whole = (tmp_path / "new.SFC").read_bytes()
    (tmp_path / "out/mh_20240601.nc").unlink()
    done = export(hour_coded("2024-06-02"), "--utc-offset", -5)
    assert done.code == 1 and "2024-06-01" in done.err and (tmp_path / "new.SFC").read_bytes() == whole
    assert export(hour_coded("2024-06-02"), "--utc-offset", -5, "--force").code == 0
