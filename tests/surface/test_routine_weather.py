import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import rsmh
from rsmh.data.soundings import make_soundings
from rsmh.data.surface import join_surface, make_surface
from rsmh.retrieval import witnesses
from rsmh.surface import model_heights, routine_fluxes
from rsmh.surface.similarity import businger_dyer
from rsmh.testing.nwp import model_columns
from rsmh.testing.routine import routine_weather
from rsmh.testing.writers import reports

SITE = rsmh.Site(latitude=45, longitude=0)


@pytest.fixture(scope="module")
def clear():
    return rsmh.testing.simulate("clear", seed=1)


def station(day, **values):
    values = {"wind_speed": 4, "temperature": 290, "cloud_cover": 0} | values
    return make_surface(
        day.at(np.arange(25)), {n: np.full(25, v) for n, v in values.items() if v is not None}
    )


def test_the_daytime_budget_and_wind_profile_hold():
    layer = routine_fluxes(3, 290, 0, 90, 1e5, roughness_length=0.1, albedo=0.2, bowen_ratio=1)
    # 0.8 of 960 W/m² are absorbed, the sky sends 315.8, and the ground 401.0.
    assert layer.heat_flux == approx(0.45 * (768 + 315.8 - 401.0) / 1.12, rel=1e-3)
    upper, lower = (businger_dyer(z / layer.obukhov_length)[0] for z in (10, 0.1))
    assert layer.friction_velocity / 0.4 * (np.log(100) - upper + lower) == approx(3, rel=1e-3)


def test_a_windy_night_is_nearly_neutral_and_a_calm_one_very_stable():
    layer = routine_fluxes([0, 2, 5, 15], 285, 0, -20)
    assert (layer.heat_flux < 0).all() and (np.diff(layer.obukhov_length) > 0).all()
    assert layer.temperature_scale[2] == approx(0.09)
    assert layer.friction_velocity[2] / 0.4 * (np.log(100) + 50 / layer.obukhov_length[2]) == approx(5)
    assert (layer.heat_flux[3], layer.friction_velocity[3]) == (-64, approx(6 / np.log(100), rel=0.02))
    assert routine_fluxes(5, 285, 1, -20).temperature_scale == approx(0.045)


def test_measured_sunshine_stands_in_for_the_cloud_cover():
    sunshine = (990 * np.sin(np.radians(40)) - 30) * (1 - 0.75 * 0.8**3.4)
    measured = routine_fluxes(3, 290, np.nan, 40, global_radiation=sunshine)
    assert measured.heat_flux == approx(routine_fluxes(3, 290, 0.8, 40).heat_flux)
    assert routine_fluxes(3, 290, np.nan, 40).reason == "no cloud cover"


@pytest.mark.parametrize("arguments", [(3, 20, 0.5, 40), (3, 290, 4, 40), (3, 290, 0.5, 40, 1000)])
def test_other_units_are_refused(arguments):
    with pytest.raises(rsmh.RsmhError, match="in K"):
        routine_fluxes(*arguments)


def test_defaults_are_said_and_the_site_file_replaces_them(cli, clear, tmp_path):
    (tmp_path / "airport.isd").write_bytes(reports.encode_isd(routine_weather(clear, step=3600)))
    plain = cli("model", tmp_path)
    assert "roughness_length = 0.1, albedo = 0.2, bowen_ratio = 0.8" in plain.err
    (tmp_path / "site.toml").write_text("roughness_length = 0.5\nbowen_ratio = 4\n")
    dry = cli("model", tmp_path, "--set", "albedo=0.2")
    assert (dry.code, "assume " in dry.err) == (0, False)
    before, after = (pd.read_csv(io.StringIO(done.out)).iloc[12] for done in (plain, dry))
    assert (before.time, before.flux_source) == ("2024-07-15T12:30:00Z", "energy_budget")
    assert after.heat_flux_w_m2 / before.heat_flux_w_m2 == approx(0.8 / (0.8 / 1.8), rel=0.01)
    assert after.friction_velocity_m_s > 1.3 * before.friction_velocity_m_s


def test_measured_fluxes_go_first_and_routine_weather_fills_their_long_gaps(day):
    both = join_surface([day.surface(end=10), station(day)])
    assert list(day.run("recommended", [9, 14], both).flux_source) == ["measured", "energy_budget"]
    found = witnesses.surface_conditions(day.at([9, 14]), witnesses.complete_surface(both, [], SITE))
    assert found.heat_flux[0] == approx(0.1 * day.capacity)
    assert found.heat_flux[1] > 50
    assert found.wind_speed.tolist() == [4, 4]


def test_a_flux_tower_is_left_as_it_is(day):
    tower = day.surface(wind_speed=3)
    assert witnesses.complete_surface(tower, [], SITE).identical(tower)


def test_the_ceilometer_gives_the_cloud_cover_that_is_not_reported(day):
    time, values = day.at(np.arange(0, 24, 0.1)), np.ones((240, 3))
    base = np.where(np.arange(240) > 120, 900, np.nan)
    lidar = rsmh.make_profiles("lidar", time, [50, 100, 150], {"backscatter": values, "cloud_base": base})

    def flux(surface, *sensors):
        return witnesses.surface_conditions(
            day.at([10, 14]), witnesses.complete_surface(surface, sensors, SITE)
        )[0]

    sunny, overcast = (flux(station(day, cloud_cover=cover)) for cover in (0, 1))
    assert np.isnan(flux(station(day, cloud_cover=None))).all()
    assert flux(station(day, cloud_cover=None), lidar) == approx([sunny[0], overcast[1]])
    assert flux(station(day), lidar) == approx(sunny)


def test_rain_holds_near_its_report_and_between_two_but_not_from_afar(day):
    weather = station(day, rain=np.isin(np.arange(25), [3, 8, 9]), fog=0)
    rain, fog = witnesses.reported_weather(day.at([2.5, 3.1, 3.5, 8.5, 9.5, 30]), weather)
    assert (rain.tolist(), fog.any()) == ([False, True, False, True, False, False], False)
    distant = witnesses.complete_surface(weather.assign_attrs(latitude=45.3, longitude=0), [], SITE)
    assert not witnesses.reported_weather(day.at([8.5]), distant)[0].any()
    assert "33 km" in distant.warnings


def test_a_model_column_stands_in_only_for_a_missing_morning_sounding(day):
    def afternoon(*datasets):
        return model_heights(day.surface(), *datasets, site=SITE, scheme="carson").height_m[28]

    hours = range(0, 24, 3)
    columns = make_soundings(
        [replace(day.linear(h, 0.002), altitude=0.0) for h in hours], instrument_kind="nwp"
    )
    sonde = make_soundings([day.linear(5, 0.008)])
    assert np.isnan(afternoon())
    assert afternoon(columns) == approx(afternoon(make_soundings([day.linear(6, 0.002)])))
    assert afternoon(columns, sonde) == afternoon(sonde) < 0.6 * afternoon(columns)


def test_model_columns_give_rows_that_are_never_within_range(clear):
    time, columns = clear.truth.time.values, model_columns(clear)
    rows = witnesses.nwp_rows(time, columns, clear.site)
    assert set(rows["status"]) == {"undetermined"} and np.isnan(rows["height_m"]).all()
    sure = clear.truth.regime != "unclear"
    assert np.median(np.abs(rows["model_height_m"] / clear.truth.height_m - 1)[sure]) < 0.15
    far = witnesses.nwp_rows(time, columns, rsmh.Site(latitude=50, longitude=9))
    assert (set(far["status"]), set(far["flags"])) == ({"no_data"}, {"distant"})


def test_a_table_gives_the_slab_of_the_textbook():
    time = pd.date_range("2024-03-20 01:15", periods=48, freq="30min", tz="Europe/Paris")
    table = pd.DataFrame(
        {"heat_flux": np.where((time.hour >= 8) & (time.hour < 17), 120.0, -20), "wind": 1}, time
    )
    found = model_heights(table, site=SITE, scheme="encroachment", measured={"lapse_rate": 0.005})
    height = found.set_index("time").height_m["2024-03-20 12:15"]
    assert height == approx(np.sqrt(2 * 120 / 1230 * 5.25 * 3600 / 0.005), rel=0.01)
    assert "'wind' is not used" in found.attrs["warnings"][0]
    with pytest.raises(rsmh.RsmhError, match="Check the unit"):
        model_heights(table.assign(temperature=15), site=SITE)
    with pytest.raises(rsmh.RsmhError, match="needs times"):
        model_heights(table.reset_index(drop=True), site=SITE)


@pytest.mark.parametrize("year", ["1970", "2023", "2042"])
def test_one_bad_date_costs_one_row(cli, tmp_path, year):
    rows = [f"{year if hour == 3 else 2024}-03-20T{hour:02}:30Z,-20,0.3\n" for hour in range(12)]
    (tmp_path / "fluxes.csv").write_text("".join(["time,heat_flux,friction_velocity\n", *rows]))
    done = cli("model", tmp_path, "--lat", 45, "--lon", 0)
    assert (done.code, len(done.out.splitlines())) == (3, 13)
    assert f"{year}-03-20" in done.err


def test_a_month_at_ezeiza_agrees_with_aermet(samples, field):
    site = rsmh.Site(roughness_length=0.54, albedo=0.16, bowen_ratio=0.8)
    weather = rsmh.read(samples / "weather/ezeiza_2021.ish.gz").sel(time=slice("2021-12-01", None))
    ours = model_heights(weather, site=site, scheme="neutral").set_index("time")
    theirs = pd.read_csv(field / "reference/aermet_ezeiza/PRUEBA.SFC", sep=r"\s+", skiprows=1, header=None)
    theirs = theirs[theirs[5] > 50]
    # Its hours end at the stated local time, three behind UTC.
    ours = ours.loc[pd.Timestamp("2021-11-30 02:30") + pd.to_timedelta(24 * theirs[2] + theirs[4], "h")]
    errors = [
        np.median(abs(ours[n].values / theirs[c] - 1))
        for n, c in (("heat_flux_w_m2", 5), ("friction_velocity_m_s", 6))
    ]
    print(f"{len(theirs)} hours, median differences {errors}")
    assert len(theirs) > 300 and max(errors) < 0.1
