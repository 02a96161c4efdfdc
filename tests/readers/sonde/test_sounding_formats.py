import sys

import numpy as np
import pytest

from rsmh.data.soundings import ascents
from rsmh.errors import DataError
from tests.readers.sonde import sounding_files as files
from tests.readers.text.reading import corruptions, cuts, read

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
NOMINAL = ("wyoming_text", "spc")


def content(name):
    if name == "bufr":
        pytest.importorskip("eccodes")
    return files.TEXTS[name]().encode() if name in files.TEXTS else files.BINARIES[name]()


def assert_true_levels(ascent):
    """Whatever levels there are, they have the simulated atmosphere's values."""
    for name, tolerance in {
        "pressure": 60,
        "temperature": 0.07,
        "mixing_ratio": 3e-5,
        "u": 0.3,
        "v": 0.01,
    }.items():
        true = np.interp(ascent.height, files.Z, getattr(files.ASCENT, name))
        assert not (np.abs(getattr(ascent, name) - true) > tolerance).any(), name


@pytest.mark.parametrize("name", [*files.TEXTS, *files.BINARIES])
def test_every_format_gives_back_the_same_sounding(name):
    dataset = read(content(name))
    (ascent,) = ascents(dataset)
    assert (dataset.source_format, dataset.skipped) == (name.split()[0], 0)
    assert "local_clock" not in dataset.attrs
    assert ascent.height == pytest.approx(files.Z, abs=1)
    assert not np.isnan([ascent.mixing_ratio, ascent.u, ascent.v]).any()
    assert_true_levels(ascent)
    assert (ascent.latitude, ascent.longitude, ascent.altitude) == pytest.approx((45.5, -9.25, 300), abs=0.02)
    assert ascent.time == (np.datetime64("2024-06-16") if name in NOMINAL else files.RELEASE)
    assert ("nominal" in dataset.attrs.get("warnings", "")) == (name in NOMINAL)


@pytest.mark.parametrize("name", files.TEXTS)
def test_a_sounding_saved_on_windows_is_the_same(name):
    text = files.TEXTS[name]()
    assert read((text + "\n\n").replace("\n", " \r\n").encode("utf-16")).equals(read(text))


@pytest.mark.parametrize("name", [*files.TEXTS, *files.BINARIES])
def test_a_growing_sounding_file_never_gives_a_wrong_value(name):
    whole = content(name)
    time = read(whole).time.values[0]
    for part in cuts(whole, 40 if name in files.TEXTS else 10):
        try:
            (ascent,) = ascents(read(part))
        except DataError:
            continue
        assert_true_levels(ascent)
        assert ascent.time == time
        assert ascent.altitude == pytest.approx(300, abs=0.1)
        assert not abs(ascent.latitude - 45.5) + abs(ascent.longitude + 9.25) > 0.001


@pytest.mark.parametrize("name", [*files.TEXTS, *files.BINARIES])
def test_a_corrupted_sounding_gives_a_message_or_a_sound_profile(name):
    for damaged in corruptions(content(name), 25 if name in files.TEXTS else 8):
        try:
            found = ascents(read(damaged))
        except DataError:
            continue
        for ascent in found:
            assert ascent.height[0] >= 0
            assert (np.diff(ascent.height) > 0).all()
            assert np.isfinite([ascent.height, ascent.pressure, ascent.temperature]).all()


def test_a_wyoming_page_may_hold_several_soundings():
    dataset = read(files.wyoming_page("12") + files.wyoming_page("00"))
    assert list(dataset.time.dt.hour) == [0, 12]
    assert list(dataset.level_count) == [20, 20]


def test_wyomings_newer_page_has_metres_per_second():
    page = "<H1>Observations for Station 01234 at 12 UTC 16 Jun 2024</H1>\n"
    page += "<I>Latitude: 45.5 Longitude: -9.25</I>\n"
    (ascent,) = ascents(read(page + "<PRE>\n" + files.wyoming_table("SPED", "m/s", files.SPEED) + "</PRE>"))
    assert (ascent.time, ascent.longitude) == (np.datetime64("2024-06-16T12"), -9.25)
    assert ascent.u == pytest.approx(files.SPEED)


def test_a_bare_wyoming_table_has_no_time_and_says_so():
    dataset = read(files.wyoming_table())
    assert np.isnat(dataset.time.values[0])
    assert "no time of release" in dataset.warnings


@pytest.mark.parametrize(
    "text", [files.wyoming_table(), files.spc(), files.TEXTS["wyoming_csv"]()], ids=["text", "spc", "csv"]
)
def test_the_second_level_is_not_taken_for_the_ground_when_the_first_is_damaged(text):
    with pytest.raises(DataError, match="height of the ground is unknown"):
        read(text.replace("15.0", "1x.0", 1))


def test_igra_keeps_the_soundings_before_one_that_is_cut_off():
    dataset = read(files.igra(16) + files.igra(17)[:-200])
    assert (dataset.sizes["time"], dataset.skipped) == (1, 1)


def test_an_igra_sounding_without_a_surface_level_borrows_the_station_height():
    second = ascents(read(files.igra(16) + files.igra(17, surface=False)))[1]
    assert second.height == pytest.approx(files.Z[1:], abs=1)
    with pytest.raises(DataError, match="neither a surface level nor"):
        read(files.igra(surface=False))


def test_igra_warns_when_the_release_time_is_unknown():
    dataset = read(files.igra(release=9999))
    assert dataset.time.values[0] == np.datetime64("2024-06-16")
    assert "nominal" in dataset.warnings


def test_igras_derived_parameters_are_refused_with_the_remedy():
    with pytest.raises(DataError, match="-data file"):
        read("#XXM00001234 2024 06 16 00 2310    1 " + "-99999" * 20 + "\n  98000     300\n")


@pytest.mark.parametrize(("observed", "lowest"), [("15.5 °C", 288.65), ("300.0 K", 288.15), ("nil", 288.15)])
def test_gruan_starts_from_the_stations_reading_if_it_is_credible(observed, lowest):
    dataset = read(files.gruan(**{"g.SurfaceObs.Temperature": observed}))
    assert dataset.temperature.values[:2] == pytest.approx([lowest, files.KELVIN[1]])


def test_vaisala_writes_the_day_first():
    text = files.vaisala("Balloon release date \t05/06/24\nBalloon release time \t23:10:00")
    assert read(text).time.values[0] == np.datetime64("2024-06-05T23:10")


def test_two_flights_in_one_table_are_not_mixed():
    dataset = read(files.vaisala() * 2)
    assert "further flight" in dataset.skipped_reasons
    assert dataset.sizes["level"] == 20


def test_meteomodem_says_when_the_name_has_lost_the_date():
    dataset = read(files.meteomodem(), name="flight.cor")
    assert np.isnat(dataset.time.values[0])
    assert "file's name" in dataset.warnings


def test_999_is_a_real_pressure_in_class_files_and_bad_temperatures_are_dropped():
    (ascent,) = ascents(read(files.ncar_class(files.HPA * 999 / 980, np.where(files.Z == 500, 3, 1))))
    assert ascent.pressure[0] == pytest.approx(99900)
    assert sorted(set(files.Z) - set(ascent.height)) == [500]


def test_a_dropsonde_counts_only_if_it_reaches_the_sea():
    (ascent,) = ascents(read(files.ncar_eol("Descending", files.SECONDS[::-1], files.Z + 8)))
    assert ascent.height == pytest.approx(files.Z + 8)
    with pytest.raises(DataError, match="not known to reach the ground"):
        read(files.ncar_eol("Descending", files.SECONDS[::-1]))


def test_bufr_keeps_the_stations_of_one_message_apart():
    pytest.importorskip("eccodes")
    dataset = read(files.bufr([45.5, 50.0]) + files.bufr([55.0])[:-9])
    assert dataset.latitude.values == pytest.approx([45.5, 50])
    assert dataset.skipped_reasons == "message is cut off (1)"


def test_bufr_without_eccodes_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "eccodes", None)
    with pytest.raises(DataError, match="pip install eccodes"):
        read(b"BUFR\0\0\x20\x04" + bytes(10) + b"\x02" + bytes(9) + b"7777")


def test_model_columns_may_run_from_the_top_down_at_many_times():
    text = "valid_time,z_agl [m],theta [K],u [m/s],v [m/s],q [g/kg]\n" + "".join(
        files.rows(f"2024-06-16 12:{minute}" + ",{:.0f},290.0,3.0,4.0,5.0", files.Z[::-1] + 10)
        for minute in ("00", "05")
    )
    dataset = read(text)
    first, second = ascents(dataset)
    assert second.time - first.time == np.timedelta64(5, "m")
    assert first.height == pytest.approx(files.Z + 10)
    assert first.theta == pytest.approx(290)
    assert first.mixing_ratio == pytest.approx(5 / 995)
    assert dataset.local_clock
    assert "standard atmosphere" in dataset.warnings


def test_a_column_without_a_unit_is_not_guessed():
    text = "Temperature and pressure profile\n\nheight,temp\n" + files.rows(
        "{:.0f},{:.2f}", files.Z, files.CELSIUS
    )
    with pytest.raises(DataError, match="'height' has no unit"):
        read(text)
    (ascent,) = ascents(read(text, units={"altitude": "m", "temperature": "C"}))
    assert ascent.temperature == pytest.approx(files.KELVIN, abs=0.01)


def test_columns_in_any_language_can_be_named():
    text = "Druck [hPa],Wärme [°C]\n" + files.rows("{:.2f},{:.2f}", files.HPA, files.CELSIUS)
    dataset = read(text, reader="sounding_csv", columns={"pressure": "Druck", "temperature": "Wärme"})
    assert dataset.height.values == pytest.approx(files.Z, abs=0.5)


def test_a_weather_stations_record_is_no_sounding():
    text = "time,pressure_hPa,temperature_C\n" + "".join(
        f"2024-06-16 {h:02}:00,{990 - h},15\n" for h in range(24)
    )
    with pytest.raises(DataError, match="not in a format"):
        read(text)
