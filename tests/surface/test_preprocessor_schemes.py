import numpy as np
import pandas as pd
import pytest

from rsmh.data.soundings import make_soundings, select_soundings
from rsmh.errors import UsageError
from rsmh.surface.fitting import fit
from rsmh.surface.forcing import Case
from rsmh.surface.schemes import SCHEMES

ALL_DAY = np.arange(144) / 6 + 1 / 12


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_gives_either_a_height_or_a_reason(day, scheme):
    surface = day.surface(spells=[(1, 4.5, np.nan), (10, 10.5, -0.01), (21, 21.5, 0)], wind_speed=3)
    surface["temperature"] += 4 * np.cos((np.arange(48) / 48 - 0.6) * 2 * np.pi)
    night = day.ascent(23.5, [0, 200, 4000], [286, 292, 310])
    found = day.run(scheme, ALL_DAY, surface, [day.linear(5), day.capped(12, 900), night])
    known = ~np.isnan(found.height)
    assert known.sum() > 20
    assert ((found.height[known] > 0) & (found.height[known] < 5000)).all()
    assert ((found.reason == "") == known).all()
    assert ((found.method != "") == known).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("latitude", [-90, -33, 0, 45, 78])
def test_the_recommended_scheme_has_no_gaps_at_any_latitude_even_without_soundings(day, latitude):
    found = day.run("recommended", ALL_DAY, latitude=latitude)
    assert 50 < found.height[18] < 400
    assert 1200 < found.height[90] < 1600
    assert not np.isnan(found.height).any()
    assert found.method[90] == "driedonks_assumed_profile"


def test_an_unseen_morning_gives_no_height_until_a_sounding_shows_the_layer(day):
    surface = day.surface(start=10, end=48)
    blind = day.run("recommended", [11, 15, 17, 20, 36], surface, [day.linear()])
    assert np.isnan(blind.height).tolist() == [True, True, True, False, False]
    assert set(blind.reason[:3]) == {"the fluxes since the morning are incomplete"}
    seeing = day.run("recommended", [11, 12.3], surface, [day.capped(12, 900)]).height
    np.testing.assert_allclose(seeing, [np.nan, 900], rtol=0.05)


def test_data_that_begin_in_an_afternoon_shower_do_not_pass_for_a_morning(day):
    found = day.run("recommended", [13.5, 15], day.surface(start=13, spells=[(13, 14, -0.01)]))
    assert np.isnan(found.height).all()


def test_short_gaps_are_bridged_and_long_ones_end_the_day(day):
    whole = day.run("recommended", [10, 14]).height
    short = day.run("recommended", [10, 14], day.surface(spells=[(9.5, 11, np.nan)]))
    long = day.run("recommended", [10, 14], day.surface(spells=[(9, 12, np.nan)]))
    np.testing.assert_allclose(short.height, whole)
    assert short.flux_source.tolist() == ["interpolated", "measured"]
    assert long.reason.tolist() == ["no heat flux", "the fluxes since the morning are incomplete"]


def test_a_days_heights_do_not_depend_on_the_window_around_it(day):
    ascents = [day.linear(23), day.capped(36, 900)]
    wide, narrow = (
        day.run("recommended", 24 + ALL_DAY, day.surface(start=start, end=end), ascents).height
        for start, end in ((0, 72), (13.5, 48))
    )
    np.testing.assert_allclose(wide, narrow, rtol=1e-6)


def test_a_daytime_sounding_corrects_the_recommended_scheme_at_its_release(day):
    found = day.run("recommended", [12.9, 13.5], ascents=[day.linear(), day.capped(13.2, 600)]).height
    assert found[0] > 1000
    assert found[1] == pytest.approx(620, abs=40)


def test_the_evening_layer_is_marked_as_decaying_beside_the_stable_height(day):
    found = day.run("recommended", [15.9, 17, 18.5])
    assert found.regime.tolist() == ["convective", "transition", "stable"]
    assert found.method[1] == "decaying_layer"
    assert found.mechanical_height[1] == pytest.approx(found.height[2])
    assert day.run("recommended", [17], hold=0).height == pytest.approx(found.height[2])


def test_useless_soundings_and_an_empty_station_do_no_harm(day):
    stub = day.ascent(6, [0, 5], [290, 290])
    assert day.run("recommended", [12], ascents=[stub]).height == day.run("recommended", [12]).height
    nothing = select_soundings(make_soundings([stub]), day.at(20), day.at(21))
    bare = day.surface().drop_vars(["heat_flux", "friction_velocity"])
    assert SCHEMES["recommended"].model(Case(day.at([12]), bare, nothing, 45, 0)).reason == "no heat flux"


def test_evaporation_adds_buoyancy(day):
    moist = day.run("recommended", [15], day.surface(latent_heat_flux=300), [day.linear()]).height
    drier = day.surface(flux=0.1 + 0.608 * 290 * 1004 / 2.5e6 * 300 / day.capacity)
    assert moist == pytest.approx(day.run("recommended", [15], drier, [day.linear()]).height, rel=0.01)


def test_measured_values_replace_the_stations_where_there_are_any(day):
    velocity = pd.Series([0.5, 0.5], day.at([2.25, 2.75]))
    found = day.run("neutral", [1.25, 2.25, 5.25], measured={"friction_velocity": velocity}).height
    np.testing.assert_allclose(found, 0.25 * np.array([0.3, 0.5, 0.3]) / day.coriolis)
    assert day.run("obukhov", [12], measured={"obukhov_length": 30}).height == pytest.approx(180)


def test_oml_ties_the_morning_to_the_noon_lid_and_the_evening_to_a_lasting_one(day):
    surface = day.surface(velocity=0.05)
    alone = day.run("oml", [9, 11.9], surface, [day.linear(0)]).height
    tied = day.run("oml", [9, 11.9, 3], surface, [day.linear(0), day.capped(12, 600)]).height
    np.testing.assert_allclose(tied, [*(alone * 600 / alone[1]), 150], rtol=0.06)
    windy = day.run("oml", [18], day.surface(velocity=0.8), [day.capped(12, 600), day.capped(24, 800)])
    assert (windy.method, windy.height) == ("sustained_lid", pytest.approx(700, abs=35))


def test_hpdm_turns_to_the_neutral_formula_in_class_d(day):
    assert day.run("hpdm", [3, 12], day.surface(velocity=0.2), [day.linear()]).method.tolist() == [
        "nieuwstadt",
        "carson",
    ]
    windy = day.run("hpdm", [3, 12], day.surface(velocity=0.8), [day.linear()])
    np.testing.assert_allclose(windy.height, 0.3 * 0.8 / day.coriolis)


def test_servizi_territorio_uses_one_lapse_rate_and_lets_the_user_choose_its_routines(day):
    ascent = day.ascent(5, [0, 200, 800, 4000], [280, 290, 290, 306])
    found = day.run(
        "servizi-territorio",
        [3, 11.25],
        ascents=[ascent],
        latitude=0,
        night="zilitinkevich",
        entrainment="encroachment",
    )
    expected = [0.4 * np.sqrt(0.3 * found.obukhov_length[0] / 1e-4), np.sqrt(0.2 * 4.25 * 3600 / 0.005)]
    np.testing.assert_allclose(found.height, expected, rtol=1e-3)


def test_rodos_follows_flux_and_sun_and_stays_under_a_lid(day):
    found = day.run("rodos", [3, 12, 17], ascents=[day.linear(0)])
    assert found.method.tolist() == ["nieuwstadt", "batchvarova_gryning", "neutral"]
    capped = day.run("rodos", [15], ascents=[day.linear(0, 0.001), day.capped(12, 1000)])
    assert capped.method == "lid"
    assert 1000 < capped.height < capped.convective_height


def test_fmi_scales_the_friction_velocity_between_winter_soundings(day):
    ascents = [
        day.ascent(hour, [0, top, top + 50, 3000], [280, 280, 290, 300])
        for hour, top in ((0, 200), (12, 600))
    ]
    found = day.run("fmi", [0.1, 6.1, 12.1, 20], day.surface(flux=-0.01), ascents)
    np.testing.assert_allclose(found.height, [210, 410, 610, np.nan], atol=15)
    assert "two soundings" in found.reason[3]


def test_fmi_grows_the_summer_night_inversion_through_its_midnight_height(day):
    surface = day.surface(end=48)
    since_dusk = np.clip(np.arange(96) / 2 + 0.25 - 16, 0, 15)
    surface["temperature"] += 10 - 2 * np.sqrt(since_dusk)
    midnight = day.ascent(24, [0, 150, 200, 3000], [290, 290, 300, 310])
    found = day.run("fmi", [17, 24.1, 28.25], surface, [day.linear(0), midnight])
    assert found.method.tolist() == ["neutral", "night_inversion", "night_inversion"]
    assert found.height[1] == pytest.approx(155, abs=10)
    assert found.height[2] / found.height[1] == pytest.approx(np.sqrt(12.25 / 8.1), rel=0.02)


def test_fmi_stops_its_slab_in_cold_advection(day):
    surface = day.surface()
    surface["temperature"] += np.interp(np.arange(48) / 2, [7, 13, 16], [2, 10, -5])
    found = day.run("fmi", [12.5, 15.5], surface, [day.linear(0), day.capped(12, 900)])
    assert found.method.tolist() == ["tennekes", "sounding"]
    assert found.height[1] == pytest.approx(907, abs=10)


def test_the_fit_finds_the_constants_that_made_the_heights(day):
    time, soundings = day.at(np.arange(7.5, 16, 0.5)), make_soundings([day.linear()])
    case = Case(time, day.surface(velocity=0.5), soundings, 45, 0)
    truth = SCHEMES["driedonks"].configured({"a": 0.35, "b": 2})
    found = fit(SCHEMES["driedonks"], case, pd.Series(truth.heights(truth.forcing(case)).height, time))
    assert list(found.values.values()) == pytest.approx([0.35, 2], rel=0.02)
    assert found.after.rmse < 1 < 20 < found.before.rmse


@pytest.mark.parametrize(
    ("scheme", "constants", "message"),
    [
        ("carsen", {}, "did you mean 'carson'"),
        ("oml", {"minimun": 1}, "did you mean 'minimum'"),
        ("hpdm", {"c": 0.2}, "night.c, neutral.c"),
        ("carson", {"a": "0,3"}, "decimal point"),
        ("carson", {"b": 2}, "unknown constant 'b'"),
        ("carson", {"lapse_rate": 0.01}, "--given"),
        ("carson", {"a": -1}, "negative"),
        ("carson", {"depth": 0}, "above zero"),
        ("rodos", {"night": "carson"}, "cannot be 'carson'"),
    ],
)
def test_a_wrong_name_or_constant_is_explained(day, scheme, constants, message):
    with pytest.raises(UsageError, match=message):
        day.run(scheme, [12], **constants)
