"""Whatever a table says of unit, datum or zone is honoured or refused, never passed over."""

import datetime

import numpy as np
import openpyxl
import pytest
import xarray as xr

import rsmh
from rsmh.readers.heights import read_heights

HEIGHTS = np.array([160, 305, 640, 975, 1094, 1284])
UTC = [datetime.datetime(2024, 7, 15, 3, 55) + datetime.timedelta(hours=2 * n) for n in range(6)]
FOOT, GROUND = 0.3048, 200


def table(header, row="{t:%Y-%m-%d %H:%M},{h:.1f}", *, ahead=0, unit=1, base=0):
    times = [time + datetime.timedelta(hours=ahead) for time in UTC]
    rows = [row.format(t=t, h=(h + base) / unit) for t, h in zip(times, HEIGHTS, strict=True)]
    return "\n".join([header, *rows, ""])


def read(tmp_path, text, **options):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    return read_heights(tmp_path / "a.csv", {"altitude": GROUND, **options})


def is_true(series):
    np.testing.assert_array_equal(series.time.values, np.array(UTC, "datetime64[ns]"))
    np.testing.assert_allclose(series.height, HEIGHTS, atol=0.6)


@pytest.mark.parametrize(
    ("header", "unit", "base"),
    [
        ("time,MLH [m asl]", 1, GROUND),
        ("time,MLH (m a.s.l.)", 1, GROUND),
        ("time,mixing height in feet", FOOT, 0),
        ("time,pblh_ft_msl", FOOT, GROUND),
        ("time,Mixing height (feet above ground level)", FOOT, 0),
        ("time,MLH (AMSL)", 1, GROUND),
        ("time,Höhe [m ü. NN]", 1, GROUND),
        ("time,layerTopFt", FOOT, 0),
        ("time,zi\nUTC,ft ASL", FOOT, GROUND),
        ("# All heights in feet, above mean sea level\ntime,mh", FOOT, GROUND),
        ("time,mlh.ft", FOOT, 0),
        ("# heights are in metres above sea level (station at 200 m)\ntime,mh", 1, GROUND),
        ("Mixing height above sea level in ft at the station 10738\ntime,mh", FOOT, GROUND),
        ("# West Point, wet season; ceilometer of range 7.5 km\ntime,mh", 1, 0),
        ("# Units: ft\ntime,height", FOOT, 0),
        ("Mixing heights (ft AGL) at the airport\ntime,value", FOOT, 0),
        ("# Station elevation: 656 ft above sea level\ntime,height", 1, 0),
        ("# Visibility in km\ntime,height", 1, 0),
        ("# heights in feet\ntime,height_m", 1, 0),
        ("time,MLH <ft>", FOOT, 0),
        ("time,mlhft", FOOT, 0),
        ("# Heights (ft) are 10 min means\ntime,mlh", FOOT, 0),
        ("# Station 10738 mixing height in feet\ntime,mlh", FOOT, 0),
        ("# Pressure reduced to sea level\n# Height resolution in ft: 30\ntime,mlh", 1, 0),
        ("# Vertical datum: EGM96\ntime,mlh", 1, GROUND),
        ("time,mlh\n# heights in feet", FOOT, 0),
        ("time,mlh\nyyyy-mm-dd hh:mm,ft", FOOT, 0),
        ("Ceilometer CL31 (ft)\ntime,mlh", FOOT, 0),
        ("# Heights are in feet, not metres\ntime,mlh", FOOT, 0),
        ("# Heights converted from feet to metres\ntime,mlh", 1, 0),
        ("# Cloud base height in feet\ntime,mlh", 1, 0),
        ("# Heights are not above ground but above sea level\ntime,mlh", 1, GROUND),
        ("# Heights include the station elevation\ntime,mlh", 1, GROUND),
    ],
)
def test_unit_and_datum_are_honoured(tmp_path, header, unit, base):
    is_true(read(tmp_path, table(header, unit=unit, base=base)))


@pytest.mark.parametrize(
    ("header", "ahead"),
    [
        ("time (UTC+8),height_m", 8),
        ("Time UTC-05:00,height_m", -5),
        ("timestamp_CET,height_m", 1),
        ("Date/Time [GMT+5:30],height_m", 5.5),
        ("local time (UTC + 9),height_m", 9),
        ("time (Europe/Berlin),height_m", 2),
        ("time,height\nMESZ,m", 2),
        ("# Time zone: UTC-7\ntime,height_m", -7),
        ("# utc_offset = 10\ntime,height_m", 10),
        ("# All times are Beijing time\ntime,height_m", 8),
        ("# Times in EST\n# Exported 2024-08-01 10:00 UTC\ntime,height_m", -5),
        ("UTC,height_m", 0),
        ("TimeJST,mlh", 9),
        ("# Retrieved mixing heights, UTC+8\ntime,mlh", 8),
        ("# Time zone: Greenwich Mean Time\ntime,mlh", 0),
        ("北京时间,mlh", 8),
        ("Heure (TU+1),mlh", 1),
        ("# Times are UTC (local time is UTC+2)\ntime,mlh", 0),
        ("# Times in UTC; add 8 h for Beijing time\ntime,mlh", 0),
        ("# Times converted from UTC to CET\ntime,mlh", 1),
        ("# Times are EST, not UTC\ntime,mlh", -5),
        ("# Stamps are local; subtract 2 hours to get UTC\ntime,mlh", 2),
        ("# UTC = local time - 8 h\ntime (local),mlh", 8),
        ("# times are 8 hours ahead of UTC\ntime,mh", 8),
    ],
)
def test_a_zone_is_honoured(tmp_path, header, ahead):
    series = read(tmp_path, table(header, ahead=ahead))
    is_true(series)
    assert not series.attrs["local_clock"]


@pytest.mark.parametrize(
    ("header", "row", "ahead"),
    [
        ("date,hour,minute,height_m", "{t:%Y-%m-%d},{t.hour},{t.minute},{h:.0f}", 0),
        ("date,hr,mins,zi", "{t:%Y-%m-%d,%H,%M},{h:.0f}", 0),
        ("date,time,zi", "{t:%m/%d/%Y 12:00:00 AM,%I:%M:%S %p},{h:.0f}", 0),
        ("Date,HH,MM,height_m", "{t:%d.%m.%Y},{t:%H},{t:%M},{h:.0f}", 0),
        ("date,time,AM/PM,height_m", "{t:%Y-%m-%d},{t:%I:%M},{t:%p},{h:.0f}", 0),
        ("date,hour,min,half,zi", "{t:%Y-%m-%d},{t:%I},{t:%M},{t:%p},{h:.0f}", 0),
        ("year,month,day,time,height_m", "{t.year},{t.month},{t.day},{t:%H:%M},{h:.0f}", 0),
        ("YYYY MM DD hh mm zi", "{t:%Y %m %d %H %M} {h:.0f}", 0),
        ("year,doy,hhmm,zi", "{t:%Y,%j,%H%M},{h:.0f}", 0),
        ("Datum;Uhrzeit (MEZ);MH", "{t:%d.%m.%Y;%H:%M};{h:.0f}", 1),
        ("date,start,height_m", "{t:%Y-%m-%d,%H:%M},{h:.0f}", 0),
        ("time,tz,height_m", "{t:%Y-%m-%d %H:%M},JST,{h:.0f}", 9),
        ("time,height_m", "{t:%Y-%m-%d %H:%M} CEST,{h:.0f}", 2),
        ("time\t\t\theight_m", "{t:%Y-%m-%dT%H:%M}Z\t{h:.0f}", 0),
        ("date\t\ttime\tzi", "{t:%Y-%m-%d\t%H:%M}\t\t{h:.0f}", 0),
        ("time;height_m", "{t:%Y-%m-%d %H:%M};{h:,.0f}", 0),
    ],
)
def test_the_columns_of_the_time_are_all_used(tmp_path, header, row, ahead):
    is_true(read(tmp_path, table(header, row, ahead=ahead)))


def test_a_unit_may_stand_in_the_cells_or_in_a_column_of_its_own(tmp_path):
    is_true(read(tmp_path, table("time,height", "{t:%Y-%m-%d %H:%M},{h:.0f} ft", unit=FOOT)))
    is_true(read(tmp_path, table("time,height,unit", "{t:%Y-%m-%d %H:%M},{h:.3f},km", unit=1000)))


def test_points_between_thousands_are_told_from_decimals(tmp_path):
    is_true(read(tmp_path, table("time;height_m", "{t:%Y-%m-%d %H:%M};{h:,.0f}").replace(",", ".")))
    is_true(read(tmp_path, table("time;height_km", "{t:%Y-%m-%d %H:%M};{h:.3f}", unit=1000)))


def test_a_time_may_be_counted_from_a_moment_in_its_heading(tmp_path):
    rows = "".join(f"{235 + 120 * n},{height}\n" for n, height in enumerate(HEIGHTS))
    is_true(read(tmp_path, "time (minutes since 2024-07-15 00:00 UTC),zi\n" + rows))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (table("time,MLH [m asl]"), {"altitude": None}, "above sea level.*--altitude"),
        (table("time (CST),height_m"), {}, "CST.*--utc-offset"),
        (table("# local standard time\ntime,height_m"), {}, "local standard time.*--utc-offset"),
        (table("# Time zone: Singapore\ntime,height_m"), {}, "Singapore.*--utc-offset"),
        (table("# Times are not UTC\ntime,height_m"), {}, "not UTC.*--utc-offset"),
        (table("time (NPT),height_m"), {}, "NPT.*--utc-offset"),
        (table("time,MLH [furlongs]"), {}, "furlongs"),
        (table("time,MLH (100 ft)"), {}, "100 ft"),
        ("date,height_m\n2024-07-15,900\n2024-07-16,1100\n", {}, "no time of day"),
        (table("time,height_m", "noon on the {t.day}th,{h}"), {}, "'noon on the 15th'"),
    ],
)
def test_what_cannot_be_honoured_is_refused(tmp_path, text, options, cause):
    with pytest.raises(rsmh.RsmhError, match=cause):
        read(tmp_path, text, **options)


def test_a_zone_that_only_the_user_knows_takes_the_sites_offset(tmp_path):
    (tmp_path / "a.csv").write_text(table("time (CST),heat_flux", ahead=-6))
    with pytest.raises(rsmh.RsmhError, match="--utc-offset"):
        rsmh.read(tmp_path / "a.csv")
    assert rsmh.read(tmp_path / "a.csv", site=rsmh.Site(utc_offset=-6)).time[0] == np.datetime64(UTC[0])


@pytest.mark.parametrize("wrong", ["1970-01-01 00:00", "2042-07-15 07:55", "2024-02-15 07:55", "15 Jux 2024"])
def test_one_bad_date_costs_one_row_and_is_quoted(tmp_path, wrong):
    series = read(tmp_path, table("time,height_m").replace("2024-07-15 07:55", wrong))
    assert (series.sizes["time"], series.attrs["skipped"]) == (5, 1)
    assert f"'{wrong}' at line 4" in series.attrs["warnings"]


def test_soundings_months_apart_are_no_bad_dates(tmp_path):
    days = ["2021-03-01", "2021-03-02", "2022-07-15", "2023-01-20", "2024-07-15", "2024-07-16"]
    assert read(tmp_path, "time,zi\n" + "".join(f"{day} 12:00,900\n" for day in days)).sizes["time"] == 6


def workbook(path, header, rows):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this campaign"])
    sheet = book.create_sheet("data")
    for row in (["Campaign"], [], header, *rows):
        sheet.append([None, *row])
    book.save(path)
    return path


def test_a_spreadsheet_is_read_with_its_dates_and_times_of_day(tmp_path):
    rows = [(t.date(), t.time(), h / 1000) for t, h in zip(UTC, HEIGHTS.tolist(), strict=True)]
    is_true(read_heights(workbook(tmp_path / "a.xlsx", ["Date", "Time (UTC)", "MLH (km)"], rows), {}))
    fluxes = rsmh.read(workbook(tmp_path / "b.xlsx", ["time", "heat_flux"], [(t, 80.5) for t in UTC]))
    assert fluxes.heat_flux.values.tolist() == [80.5] * 6


def test_a_spreadsheets_dates_without_a_time_are_refused(tmp_path):
    rows = [(datetime.date(2024, 7, day), 900) for day in (15, 16, 17)]
    with pytest.raises(rsmh.RsmhError, match="no time of day"):
        read_heights(workbook(tmp_path / "a.xlsx", ["date", "zi"], rows), {})


def test_edited_rows_of_a_result_are_marked(tmp_path):
    text = "time,height_m,flags\n2024-07-15T10:05Z,900,cloud+edited\n2024-07-15T10:15Z,950,\n"
    assert read(tmp_path, text).edited.values.tolist() == [True, False]


def sounding(tmp_path, heading, height="altitude [m]", first=1234, more=("", "")):
    rows = [f"{first + 100 * n},{20 - 0.6 * n:.1f},{3 + n}{more[1].format(45 - n)}" for n in range(8)]
    (tmp_path / "s.csv").write_text(
        "\n".join([heading, f"{height},temperature [C],speed [m/s]{more[0]}", *rows, ""])
    )
    return rsmh.read(tmp_path / "s.csv")


@pytest.mark.parametrize(
    "heading",
    [
        "# Release time: 15 Jul 2024 1115Z",
        "# Release time (UTC+8): 2024-07-15 19:15",
        "# Launch: 2024-07-15 19:15 (UTC+8)",
        "# Launched 15 July 2024 at 11:15 UTC",
        "# Release time (local): 2024-07-15 13:15\n# Release time (UTC): 2024-07-15 11:15",
        "# Launch time UTC: 2024-07-15 11:15",
        "# Date: 15 July 2024\n# Time: 1115 UTC",
        "# Date: 2024-07-15\n# Time: 1:15 PM\n# Time zone: CEST",
        "# Release time: 11:15 UTC 15 Jul 2024",
        "# Release time: 2024-07-15 06:15 EST",
    ],
)
def test_the_release_time_is_taken_from_the_heading(tmp_path, heading):
    found = sounding(tmp_path, heading)
    assert found.time.values[0] == np.datetime64("2024-07-15T11:15")
    assert "utc_assumed" not in found.attrs


@pytest.mark.parametrize(
    "stated", ["1,234 m", "1 234 m", "1.234 km", "4,049 ft", "1234.0 m a.s.l.", "4049 feet MSL"]
)
def test_the_stations_elevation_is_taken_from_the_heading(tmp_path, stated):
    found = sounding(tmp_path, f"# Station elevation: {stated}", first=1244)
    assert found.height.values[0] == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize(
    ("heading", "height"),
    [("#", "altitude (m a.g.l.)"), ("#", "Height AGL [m]"), ("# Heights in metres above ground", "altitude")],
)
def test_a_soundings_heights_above_ground_stay_so(tmp_path, heading, height):
    assert sounding(tmp_path, heading, height, first=40).height.values[0] == 40


@pytest.mark.parametrize(
    "more", [(",Azimuth,Elevation", ",120,{}"), (",Elevation", ",{}"), (",elevation [deg]", ",45")]
)
def test_an_angle_called_elevation_is_not_the_stations(tmp_path, more):
    assert sounding(tmp_path, "#", more=more).height.values[0] == 0


def test_wind_speed_without_a_direction_is_still_wind(tmp_path):
    np.testing.assert_allclose(sounding(tmp_path, "#").wind_speed, 3 + np.arange(8))


def test_a_footnote_counts_like_a_title_and_is_no_damage(tmp_path):
    notes = "\nNote: all times are UTC+8\nHeights in feet, above sea level."
    series = read(tmp_path, table("time,mlh", ahead=8, unit=FOOT, base=GROUND) + notes)
    is_true(series)
    assert not series.attrs.get("skipped")


@pytest.mark.parametrize(
    ("names", "cells", "unit", "base"),
    [
        ("mlh_units", "ft", FOOT, 0),
        ("UOM,height_ref", "ft,ASL", FOOT, GROUND),
        ("cbh,cbh_unit", "9,ft", 1, 0),
    ],
)
def test_a_column_of_units_is_for_the_column_that_it_names(tmp_path, names, cells, unit, base):
    is_true(read(tmp_path, table(f"time,mlh,{names}", "{t},{h:.1f}," + cells, unit=unit, base=base)))


@pytest.mark.parametrize(
    ("header", "origin", "seconds"),
    [
        ("time (MJD),zi", "1858-11-17", 86400),
        ("# time in seconds since 1904-01-01\ntime,zi", "1904-01-01", 1),
        ("hours since 2024-07-15 00:00 CEST,zi", "2024-07-14T22:00", 3600),
    ],
)
def test_a_count_is_not_taken_for_another_of_its_size(tmp_path, header, origin, seconds):
    counts = [(time - datetime.datetime.fromisoformat(origin)).total_seconds() / seconds for time in UTC]
    rows = "".join(f"{count},{height}\n" for count, height in zip(counts, HEIGHTS, strict=True))
    off = read(tmp_path, f"{header}\n{rows}").time.values - np.array(UTC, "datetime64[ns]")
    assert np.abs(off).max() < np.timedelta64(1, "ms")


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("time,tempF,windspeedMPH,total_cloud_octas", "68,10,4", (293.15, 4.47, 0.5)),
        ("# Temperature in °C, cloud cover in tenths\ntime,temp,wind,clouds", "20,calm,5", (293.15, 0, 0.5)),
        ("time,temp [C],wind_speed,wind_speed_unit,clouds", "20,10,kt,6/8", (293.15, 5.14, 0.75)),
        ("time,temp [C],wind [m/s],clouds", "20,3,OVC", (293.15, 3, 1)),
    ],
)
def test_weather_is_read_as_stations_write_it(tmp_path, header, cells, expected):
    (tmp_path / "w.csv").write_text(table(header, "{t}," + cells), encoding="utf-8")
    found = rsmh.read(tmp_path / "w.csv").isel(time=0)
    np.testing.assert_allclose([found.temperature, found.wind_speed, found.cloud_cover], expected, atol=0.01)


@pytest.mark.parametrize(
    ("title", "sign"), [("Fluxes are positive downward", -1), ("Radiation flux positive down", 1)]
)
def test_the_sign_of_a_flux_is_honoured(tmp_path, title, sign):
    (tmp_path / "f.csv").write_text(table(f"# {title}\ntime,heat_flux", "{t},80"))
    assert rsmh.read(tmp_path / "f.csv").heat_flux[0] == 80 * sign


@pytest.mark.parametrize(
    ("of_time", "of_height", "heights"),
    [
        ({"units": "hours since 2024-07-15 00:00 JST"}, {"Units": "km"}, [0.1, 0.2]),
        ({"units": "hours since 15.07.2024", "time_zone": "UTC+9"}, {"long_name": "height (km)"}, [0.1, 0.2]),
        (
            {"units": "hours since 2024-07-15", "long_name": "Time (JST)"},
            {"comment": "above MSL"},
            [300, 400],
        ),
    ],
)
def test_a_netcdf_coordinate_may_say_it_in_any_attribute(tmp_path, of_time, of_height, heights):
    xr.Dataset(
        {"backscatter": (("time", "height"), np.ones((2, 2)))},
        {"time": ("time", [21.0, 22.0], of_time), "height": ("height", heights, of_height)},
        {"instrument_kind": "lidar", "altitude": GROUND},
    ).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    found = rsmh.read(tmp_path / "a.nc")
    assert found.time[0] == np.datetime64("2024-07-15T12")
    np.testing.assert_allclose(found.height, [100, 200])
