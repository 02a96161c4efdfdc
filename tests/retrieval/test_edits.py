import json

import numpy as np
import pytest

import rsmh
from rsmh.data.edits import Edit
from rsmh.testing import simulate


@pytest.fixture(scope="module")
def day():
    return simulate()


def edit(start, end, *rest):
    return Edit(np.datetime64(f"2024-07-15T{start}"), np.datetime64(f"2024-07-15T{end}"), *rest)


def period(result, source, start, end):
    return result.sel(source=source, time=slice(f"2024-07-15T{start}", f"2024-07-15T{end}"))


def test_a_rejected_period_is_gone_from_its_source_and_from_combined(day):
    result = rsmh.retrieve(day.lidar, day.profiler, edits=[edit("12:00", "14:00", "Lidar", "reject")])
    lidar, combined = (period(result, name, "12:00", "14:00") for name in ("lidar", "combined"))
    assert set(lidar.reason.values) == {"edited"} and lidar.height_m.isnull().all()
    assert set(combined.method.values) == {"profiler"}
    assert all("edited" in flags for flags in combined["flags"].values)
    assert "edited" not in "".join(period(result, "lidar", "14:00", "23:59")["flags"].values)
    assert json.loads(result.attrs["edits"])[0]["start"] == "2024-07-15T12:00:00Z"


def test_bounds_choose_the_residual_layer_and_the_detector_places_it(day):
    plain = period(rsmh.retrieve(day.lidar), "lidar", "21:00", "23:00")
    top = float(plain.residual_top_m.median())
    result = rsmh.retrieve(
        day.lidar, day.sodar, edits=[edit("21:00", "23:00", "lidar", "between", 0.8 * top, 1.6 * top)]
    )
    for source in ("lidar", "combined"):
        np.testing.assert_allclose(period(result, source, "21:00", "23:00").height_m, top, rtol=0.1)


def test_bounds_around_nothing_give_their_own_height_and_width(day):
    result = rsmh.retrieve(day.lidar, edits=[edit("13:00", "15:00", "", "between", 400, 600)])
    rows = period(result, "lidar", "13:00", "15:00")
    assert ((rows.height_m >= 400) & (rows.height_m <= 600)).all()
    assert set(rows.method.values) == {"edit"} and (rows.upper_m - rows.lower_m > 100).all()
    assert ((rows.lower_m >= 400) & (rows.upper_m <= 600)).all()


def test_an_edit_of_an_absent_source_changes_no_row(day):
    edited = rsmh.retrieve(day.sodar, edits=[edit("01:00", "03:00", "lidar", "between", 900, 1200)])
    assert edited.equals(rsmh.retrieve(day.sodar))


def test_bounds_take_away_a_radiometers_heights_outside_them(day):
    plain = period(rsmh.retrieve(day.radiometer, site=day.site), "temperature", "09:00", "10:00")
    said = [edit("09:00", "10:00", "", "between", 100, 200)]
    rows = period(rsmh.retrieve(day.radiometer, site=day.site, edits=said), "temperature", "09:00", "10:00")
    assert (plain.height_m > 400).all()
    assert set(rows.reason.values) == set(rows["flags"].values) == {"edited"}
