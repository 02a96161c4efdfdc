"""What a notebook does with a result."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rsmh


def test_variables_say_what_they_are(result_of):
    result = result_of()
    assert all(variable.attrs["long_name"] for variable in result.variables.values())
    units = {name: v.attrs["units"] for name, v in result.variables.items() if v.dtype.kind == "f"}
    assert units == {name: "m" if name.endswith("_m") else "1" for name in units}
    result.height_m.attrs["units"] = "ft"
    assert result_of().height_m.units == "m"


def test_table_has_the_rows_of_the_csv_file(result_of, tmp_path):
    rsmh.save(result_of(), tmp_path / "new" / "day.CSV")
    written, table = pd.read_csv(tmp_path / "new" / "day.CSV"), rsmh.to_table(result_of())
    assert list(table.columns) == list(written.columns)
    assert list(table.source) == list(written.source)
    np.testing.assert_array_equal(table.height_m, written.height_m)


def test_saved_result_opens_as_it_was(result_of, tmp_path):
    rsmh.save(result_of(), str(tmp_path / "day.nc"))
    xr.testing.assert_identical(rsmh.open_result(tmp_path / "day.nc"), result_of())


@pytest.mark.parametrize("one", [{"source": 1}, {"time": 70}, {"sonde_time": 0}, {"source": 0, "time": 3}])
def test_a_selection_of_one_is_a_result_too(result_of, tmp_path, one):
    kept = result_of().isel({dim: [index] for dim, index in one.items()})
    pd.testing.assert_frame_equal(rsmh.to_table(result_of().isel(one)), rsmh.to_table(kept))
    rsmh.save(result_of().isel(one).transpose(), tmp_path / "part.nc")
    xr.testing.assert_identical(rsmh.open_result(tmp_path / "part.nc"), kept)


def test_what_cannot_be_saved_is_said(result_of, profiles_of, tmp_path):
    result = result_of()
    for given, name, remedy in (
        (result, "day.png", "savefig"),
        (profiles_of(), "day.nc", "needs a result"),
        (result[["height_m"]], "day.nc", "status is missing"),
        (result.where(result.confidence > 0.9), "day.nc", "not with where"),
    ):
        with pytest.raises(rsmh.RsmhError, match=remedy):
            rsmh.save(given, tmp_path / name)
    assert not list(tmp_path.iterdir())
    with pytest.warns(UserWarning, match="no place for mine"):
        rsmh.save(result.assign(mine=2 * result.height_m), tmp_path / "day.nc")


@pytest.mark.filterwarnings("error")
def test_to_dataframe_is_not_empty_for_want_of_soundings(result_of):
    result = result_of(sondes=())
    assert len(result.to_dataframe()) == 4 * 144
    assert result.sel(source="sodar").to_dataframe().height_m.iloc[0] == 150


def test_to_dataframe_warns_where_it_repeats_the_intervals(result_of, recwarn):
    result = result_of(sondes=("05:00", "11:00"))
    assert len(result[["height_m"]].to_dataframe()) == 4 * 144
    assert not recwarn
    with pytest.warns(UserWarning, match="to_table"):
        table = result.to_dataframe()
    pd.testing.assert_frame_equal(table, xr.Dataset.to_dataframe(result))


def test_a_result_that_the_first_release_left_to_xarray_is_still_a_result(result_of, tmp_path):
    result_of().drop_vars(["reason", "sonde_reason", "rival_height_m"]).to_netcdf(tmp_path / "mine.nc")
    kept = xr.load_dataset(tmp_path / "mine.nc")
    assert set(rsmh.to_table(kept).query("source == 'model'").reason) == {"not_recorded"}
    assert [axes.get_label() for axes in rsmh.plot(kept).axes] == ["sodar", "lidar", "combined"]
