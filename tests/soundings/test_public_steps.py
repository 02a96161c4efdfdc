from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import rsmh
from rsmh.data import physics
from rsmh.data.soundings import ascents, make_sounding, make_soundings
from rsmh.testing.nwp import model_columns
from rsmh.testing.routine import routine_weather
from rsmh.testing.writers import models, reports, wyoming
from tests.soundings.columns import afternoon, night


def sounding(ascent, **more):
    arrays = {"pressure": ascent.pressure, "temperature": ascent.temperature}
    return make_sounding(ascent.height, **arrays | more)


def test_arrays_in_any_order_give_the_parcel_height():
    air = afternoon()
    upside_down = make_sounding(
        air.height[::-1], pressure=air.pressure[::-1], temperature=air.temperature[::-1]
    )
    assert rsmh.soundings.parcel_height(upside_down).height == approx(1040)
    assert all({"units", "long_name"} <= set(variable.attrs) for variable in upside_down.values())


def test_each_method_gives_what_the_table_of_all_gives():
    ours = sounding(night(), wind_speed=night().u, wind_direction=np.full(night().u.size, 270))
    table = rsmh.soundings.all_heights(ours, constants={"bulk_richardson.critical": 0.5}).set_index("method")
    for name, found in {
        "recommended": rsmh.soundings.recommended_height(ours),
        "bulk_richardson": rsmh.soundings.richardson_height(ours, critical=0.5),
        "surface_inversion_top": rsmh.soundings.surface_inversion_height(ours),
        "heffter": rsmh.soundings.heffter_height(ours),
        "liu_liang": rsmh.soundings.liu_liang_height(ours),
    }.items():
        assert table.height_m[name] == found.height > 0, name


def test_the_measures_of_humidity_agree():
    air = afternoon()
    dew_point = air.temperature - 5
    humidity = 100 * physics.saturation_pressure(dew_point) / physics.saturation_pressure(air.temperature)
    expected = physics.saturation_mixing_ratio(dew_point, air.pressure)
    assert sounding(air, dew_point=dew_point).mixing_ratio.values == approx(expected)
    assert sounding(air, relative_humidity=humidity).mixing_ratio.values == approx(expected)


@pytest.mark.parametrize("known_from", [0, 100, np.inf])
def test_a_wind_speed_without_a_direction_is_still_wind(known_from):
    air = night()
    ours = sounding(air, wind_speed=air.u, wind_direction=np.where(air.height >= known_from, 45, np.nan))
    for method in (rsmh.soundings.richardson_height, rsmh.soundings.recommended_height):
        assert method(ours).height == approx(method(air).height)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pressure": afternoon().pressure / 100}, "hPa"),
        ({"temperature": afternoon().temperature - 273.15}, "in K"),
        ({"mixing_ratio": afternoon().mixing_ratio * 1000}, "kg/kg"),
        ({"temperature": [300, 290]}, "one value for each height"),
        ({"u": afternoon().u}, "both u and v"),
        ({"time": "noon"}, "2024-07-15T11:15"),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(rsmh.RsmhError, match=message):
        sounding(afternoon(), **change)


def test_a_method_for_one_ascent_points_to_the_table_for_several():
    both = make_soundings([night(), afternoon()])
    with pytest.raises(rsmh.RsmhError, match="all_heights"):
        rsmh.soundings.parcel_height(both)
    assert rsmh.soundings.all_heights(both).time.nunique() == len(ascents(both))


@pytest.mark.parametrize(
    ("altitude", "north", "found"), [(1400, 50, False), (200, 50, False), (60, 50, True), (250, 50.3, True)]
)
def test_an_ascent_that_starts_far_above_the_sites_ground_gives_no_height(altitude, north, found):
    soundings = make_soundings([replace(afternoon(), altitude=altitude, latitude=north)])
    result = rsmh.retrieve(soundings, site=rsmh.Site(latitude=50, longitude=0, altitude=20))
    assert np.isfinite(result.sonde_height_m.item()) == found


def test_the_command_shows_a_model_column_as_modelled(cli, tmp_path):
    (tmp_path / "model.nc").write_bytes(models.encode(model_columns(rsmh.testing.simulate(), step=43200)))
    done = cli("sounding", tmp_path / "model.nc", "--method", "heffter")
    assert done.out.count("m (modelled) by") == done.out.count("vendor_height") == 3


def test_the_command_takes_its_fluxes_from_routine_weather(cli, tmp_path):
    day = rsmh.testing.simulate(releases=[11.25])
    (tmp_path / "airport.isd").write_bytes(reports.encode_isd(routine_weather(day)))
    (tmp_path / "sonde.csv").write_bytes(wyoming.encode(ascents(day.soundings)[0]))
    done = cli("sounding", tmp_path, "--brief")
    assert "advanced_parcel" in done.out
    assert "assume roughness_length" in done.err
