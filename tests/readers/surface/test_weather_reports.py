import numpy as np
import pytest
from pytest import approx

import rsmh
from rsmh.data.site import SiteInstrument
from rsmh.testing.routine import routine_weather
from rsmh.testing.writers import fluxes, reports

CODE = "EDDM 302350Z 25010KT 9999 FEW020 BKN100 M02/M05 Q1013 TEMPO RA OVC005"


@pytest.fixture
def read(tmp_path):
    def read(content, name="weather.txt", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        site = rsmh.Site(instrument=[SiteInstrument(files="*", reader_options=options)])
        return rsmh.read(tmp_path / name, site=site)

    return read


@pytest.fixture(scope="module")
def weather():
    return routine_weather(rsmh.testing.simulate(["rain", "fog"], days=2))


@pytest.mark.parametrize(
    ("encode", "format"),
    [(reports.encode_isd, "isd"), (reports.encode_metar, "metar"), (fluxes.encode, "surface_csv")],
)
def test_simulated_reports_come_back(read, weather, encode, format):
    found = read(encode(weather))
    assert (found.source_format, found.skipped) == (format, 0)
    assert "heat flux" not in found.attrs.get("warnings", "")
    np.testing.assert_array_equal(found.time, weather.time)
    assert weather.rain.any() and weather.fog.any()
    errors = {
        "wind_speed": 0.06,
        "temperature": 0.06,
        "relative_humidity": 5,
        "cloud_cover": 0.25,
        "rain": 0,
        "fog": 0,
    }
    for name, error in errors.items():
        np.testing.assert_allclose(found[name], weather[name], atol=error, err_msg=name)


def test_a_damaged_isd_line_costs_one_report_and_a_suspect_value_itself(read, weather):
    lines = reports.encode_isd(weather).decode().splitlines()
    lines[1] = lines[1][:70]
    lines[2] = lines[2][:19] + "13" + lines[2][21:]
    lines[3] = lines[3][:92] + "3" + lines[3][93:]
    lines[4] = lines[4][:41] + "SOD  " + lines[4][46:]
    found = read("\r\n".join(lines))
    assert (found.sizes["time"], found.skipped, found.latitude) == (len(lines) - 3, 2, 48.5)
    assert np.isnan(found.temperature[1]) and found.wind_speed[1] >= 0


def test_isd_as_csv_and_lite(read):
    found = read(
        '"STATION","DATE","LATITUDE","LONGITUDE","ELEVATION","NAME","REPORT_TYPE",'
        '"WND","TMP","DEW","GD1","AW1"\n'
        '"1","2024-07-15T00:53:00","41.9","-87.9","204.8","A, US","FM-15",'
        '"250,5,N,0051,5","-0011,5","+9999,9",'
        '"3,99,1,+00610,5,9","71,5"\n'
    )
    assert (found.latitude, found.longitude, found.time[0]) == (
        41.9,
        -87.9,
        np.datetime64("2024-07-15T00:53"),
    )
    assert [found[n].item() for n in ("wind_speed", "temperature", "cloud_cover", "rain")] == approx(
        [5.1, 272.05, 7 / 8, 1]
    )
    lite = read("2024 07 15 01   -11   -50 10132   250    51     4 -9999 -9999\n")
    assert [lite[n].item() for n in ("wind_speed", "temperature", "cloud_cover")] == approx(
        [5.1, 272.05, 0.5]
    )


@pytest.mark.parametrize(
    ("text", "name", "options"),
    [
        (
            f"# a heading\n202406302350 METAR {CODE}=\n"
            "202406302300 TAF EDDM 302300Z 0100/0206 25005KT 9999=\n",
            "a",
            {},
        ),
        (f"2024/07/01 00:02\n{CODE}\n", "a", {}),
        (f"EDDM,2024,06,30,23,50,METAR {CODE}=\n", "a", {}),
        (f'station,valid,metar,snow\nEDDM,2024-06-30 23:50,"{CODE}",M\n', "a", {}),
        (f"METAR {CODE[:30]}\n     {CODE[30:]}=\nMETAR EDDM 302320Z NIL=\n", "EDDM_2024-06.txt", {}),
        (f"{CODE}\nLOWI 302350Z 00000KT CAVOK 20/10 Q1013\n", "a", {"month": "2024-06", "station": "eddm"}),
        (f"{CODE.replace('25010', '25020')}\nMETAR COR {CODE}\n", "202406.txt", {}),
    ],
    ids=["ogimet", "noaa", "ogimet csv", "iowa", "bulletin", "options", "correction"],
)
def test_metar_archives_give_the_date_and_no_forecast_counts(read, text, name, options):
    found = read(text, name, **options)
    assert list(found.time.values) == [np.datetime64("2024-06-30T23:50")]
    assert [found[n].item() for n in ("wind_speed", "temperature", "cloud_cover", "rain")] == approx(
        [5.144, 271.15, 7 / 8, 0], abs=0.01
    )


@pytest.mark.parametrize(
    ("groups", "cover", "rain", "fog"),
    [
        ("CAVOK", 0, 0, 0),
        ("0100 FZFG VV001", 1, 0, 1),
        ("9999 VCSH BCFG SCT030", 0.5, 0, 0),
        ("3000 -SHSN OVC010", 1, 1, 0),
    ],
)
def test_only_rain_and_fog_at_the_station_count(read, groups, cover, rain, fog):
    found = read(f"202406302350 METAR EDDM 302350Z VRB01KT {groups} 01/01 Q1013=")
    assert (found.cloud_cover.item(), found.rain.item(), found.fog.item()) == (cover, rain, fog)


def test_metar_without_a_month_or_of_many_stations_is_refused_with_the_remedy(read):
    with pytest.raises(rsmh.RsmhError, match="option month"):
        read(CODE)
    with pytest.raises(rsmh.RsmhError, match="option station"):
        read(f"2024/06/30 23:50\n{CODE}\n{CODE.replace('EDDM', 'LOWI')}\n")


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("cloud_cover", ("0.5", "1")),
        ("Cloud cover (%)", ("50", "100")),
        ("cloud_oktas", ("4", "9")),
        ("clouds [tenths]", ("5", "10")),
        ("tcc", ("4", "8")),
    ],
)
def test_a_weather_stations_table_gives_its_cloud_cover_in_any_unit(read, name, cells):
    found = read(
        f"Time,Temp [°C],Wind speed (km/h),Pressure [hPa],Precipitation (mm/h),{name}\n"
        f"2024-07-15T10:00Z,20,18,1000,0,{cells[0]}\n2024-07-15T11:00Z,21,36,1000,0.4,{cells[1]}\n"
    )
    assert found.cloud_cover.values.tolist() == [0.5, 1]
    assert found.wind_speed.values == approx([5, 10])
    assert found.rain.values.tolist() == [0, 1]
    assert ("no unit" in found.attrs.get("warnings", "")) == (name == "tcc")


def test_a_gauges_running_sum_is_rain_only_while_it_rises(read):
    sums = [0, 0, 0.2, 0.6, 0.6, 0.6, 0.6, 0.6, 0.6]
    rows = [f"2024-07-15T{hour:02}:00Z,290,3,{total}" for hour, total in enumerate(sums)]
    assert np.flatnonzero(
        read("\n".join(["time,temperature,wind_speed,rain", *rows, ""])).rain > 0
    ).tolist() == [2, 3]
