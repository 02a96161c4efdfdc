import h5py
import numpy as np
import pytest
import xarray as xr

import rsmh
from rsmh.errors import DataError, UsageError
from tests.readers import doppler_logs as logs
from tests.readers.doppler_logs import MINUTE, NOON

LONG = "time,height,beta\n" + "".join(
    f"2024-06-16 12:{minute:02},{z},{minute + z / 100:.2f}\n"
    for minute in (0, 10, 20)
    for z in (100, 200, 300)
)
MATRIX = ",100,200,300\n" + "".join(
    f"2024-06-16 12:{m:02},{m + 1}.0,{m + 2}.0,{m + 3}.0\n" for m in (0, 10, 20)
)
COLUMNS = "km,2024-06-16 12:00,2024-06-16 12:10,2024-06-16 12:20\n0.1,1,11,21\n0.2,2,12,22\n0.3,3,13,23\n"
VALUES = [[1, 2, 3], [11, 12, 13], [21, 22, 23]]
LAYOUTS = [(LONG, "beta", {}), (MATRIX, "{height}", {}), (COLUMNS, "{time}", {"height_units": "km"})]


def table(signal="beta", **options):
    return {"reader": "mapped", "reader_options": {"variables": {"backscatter": signal}, **options}}


def read(folder, content, signal="beta", **options):
    return logs.read(folder, content, **table(signal, **options))


def netcdf(**attrs):
    return xr.Dataset(
        {"beta": (("range", "time"), np.transpose(VALUES).astype(float), attrs), "elevation": 50.0},
        {
            "time": ("time", [0.0, 10, 20], {"units": "minutes since 2024-06-16 14:00 +02:00"}),
            "range": ("range", [0.1, 0.2, 0.3], {"units": "km"}),
        },
        {"site_lat": "48.5 N"},
    )


def assert_is_the_example(found):
    np.testing.assert_array_equal(found.time, NOON + np.array([0, 10, 20]) * MINUTE)
    np.testing.assert_allclose(found.height, [100, 200, 300])
    np.testing.assert_allclose(found.backscatter, VALUES)
    assert found.attrs["skipped"] == 0


@pytest.mark.parametrize(("content", "signal", "options"), LAYOUTS, ids=["long", "matrix", "columns"])
def test_every_layout_reads_alike_however_it_was_saved(tmp_path, content, signal, options):
    saved = "Lidar 2 of 2024\n\n" + content.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    assert_is_the_example(read(tmp_path, content, signal, **options))
    assert_is_the_example(read(tmp_path, saved.encode("utf-16"), signal, **options))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_a_square_packed_array_is_turned_by_the_names_of_its_dimensions(tmp_path, engine):
    packing = {"beta": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1}}
    content = bytes(netcdf().to_netcdf(engine=engine, encoding=packing))
    found = read(tmp_path, content, latitude="site_lat", longitude=9, altitude="elevation")
    assert_is_the_example(found)
    assert (found.attrs["latitude"], found.attrs["altitude"]) == (48.5, 50)


def test_hdf5_with_dates_in_words_and_no_heights(tmp_path):
    with h5py.File(tmp_path / "plain.h5", "w") as file:
        file["day/time"] = [f"16/06/2024 12:{minute:02}".encode() for minute in (0, 10, 20)]
        file["day/Beta"] = VALUES
    content = (tmp_path / "plain.h5").read_bytes()
    assert_is_the_example(read(tmp_path, content, "/day/beta", first_gate=100, gate_spacing=100))


def test_a_signal_in_decibels_or_scaled_is_converted(tmp_path):
    np.testing.assert_allclose(
        read(tmp_path, netcdf(units="dB")).backscatter, 10 ** (np.array(VALUES) / 10), 1e-6
    )
    found = read(tmp_path, netcdf(), {"name": "beta", "units": "log10", "scale": 0.1, "offset": -1})
    assert found.backscatter[1, 0] == pytest.approx(10**0.1)


def test_heights_that_say_sea_level_need_the_altitude(tmp_path):
    content = LONG.replace("height", "height (m asl)")
    with pytest.raises(DataError, match="altitude"):
        read(tmp_path, content)
    np.testing.assert_array_equal(read(tmp_path, content, altitude=150).height, [50, 150])


def test_rows_left_out_are_gaps_and_repeated_ones_are_counted(tmp_path):
    header, *rows = LONG.splitlines()
    found = read(tmp_path, "\n".join([header, *rows[:0:-1], rows[4], ""]))
    np.testing.assert_array_equal(found.backscatter, [[np.nan, 2, 3], *VALUES[1:]])
    assert found.attrs["skipped"] == 1


def test_the_gates_may_change_within_a_file(tmp_path):
    found = read(tmp_path, LONG + "".join(f"2024-06-16 12:30,{z},{z}\n" for z in (50, 150, 250, 350)))
    np.testing.assert_array_equal(found.backscatter.sel(height=[100, 200, 300]), [*VALUES, [100, 200, 300]])


def test_a_growing_long_table_gives_no_part_of_a_last_profile(tmp_path):
    for size in range(LONG.index("2024-06-16 12:20") + 1, len(LONG) - 1):
        found = read(tmp_path, LONG[:size])
        np.testing.assert_array_equal(found.backscatter, VALUES[:2])
        assert found.attrs["skipped"] == 1


@pytest.mark.parametrize(
    ("content", "options", "error", "words"),
    [
        (LONG, {"signal": "betta"}, DataError, "did you mean 'beta'"),
        (netcdf(), {"signal": "betta"}, DataError, "did you mean 'beta'"),
        (LONG, {"variables": {"backscater": "beta"}}, UsageError, "did you mean 'backscatter'"),
        (LONG, {"variables": {"w": "beta"}}, UsageError, "must name the signal"),
        (LONG, {"stamp": "ending"}, UsageError, "did you mean 'end'"),
        (LONG, {"variables": {"echo": "height"}, "height_units": "furlong"}, DataError, "height_units"),
        (netcdf(units="mV"), {"variables": {"echo": "beta"}}, DataError, "does not look like decibels"),
        (
            netcdf().assign(beta=netcdf().beta.expand_dims(channel=2)),
            {},
            DataError,
            "select = { channel = 0 }",
        ),
        (COLUMNS.replace("km", "z"), {"signal": "{time}"}, DataError, "too low for metres"),
        (LONG.replace("2024-06-16", "01/02/2024"), {}, DataError, "day_first"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_wrong_or_ambiguous_map_gets_the_cause_and_the_remedy(tmp_path, content, options, error, words):
    with pytest.raises(error, match=words):
        read(tmp_path, content, **options)


def test_no_file_is_mapped_unless_the_user_says_so(tmp_path):
    with pytest.raises(rsmh.RsmhError, match="instrument file"):
        logs.read(tmp_path, LONG)


@pytest.mark.parametrize(("content", "signal", "options"), LAYOUTS, ids=["long", "matrix", "columns"])
def test_damage_to_a_table_is_refused_or_counted(tmp_path, content, signal, options):
    logs.assert_damage_is_refused_or_counted(
        tmp_path, content.encode(), trials=60, **table(signal, **options)
    )


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_damage_to_arrays_is_refused_or_counted(tmp_path, engine):
    logs.assert_damage_is_refused_or_counted(
        tmp_path, bytes(netcdf().to_netcdf(engine=engine)), trials=25, **table()
    )
