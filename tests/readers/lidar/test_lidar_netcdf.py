import numpy as np
import pytest
import xarray as xr

import rsmh
from rsmh.data.site import Site, SiteInstrument
from rsmh.errors import DataError, UsageError

NOON = np.datetime64("2024-06-16T12:00:00")
UNIX = float(NOON.astype(int))
STEPS = np.array([0.0, 60.0, 120.0])
RANGE = np.arange(1, 21) * 30.0
SIGNAL = np.outer([1, 2, 3], np.linspace(2, 1, 20))
ON = ("time", "range")


def time_in(units, values):
    return ("time", values, {"units": units})


def seconds_after_noon(profiles):
    return ((profiles.time.values - NOON) / np.timedelta64(1, "s")).tolist()


def eprofile():
    days = {"units": "days since 1970-01-01 00:00:00.000"}
    flag = np.zeros((20, 3), "i4")
    flag[15:, 0], flag[:, 1] = 1, 2
    return xr.Dataset(
        {
            "attenuated_backscatter_0": (("altitude", "time"), SIGNAL.T),
            "quality_flag": (("altitude", "time"), flag),
            "start_time": ("time", (UNIX + STEPS - [60, 60, 3600]) / 86400, days),
            "cloud_base_height": (("time", "layer"), [[500, 900], [np.nan] * 2, [np.nan] * 2]),
            "vertical_visibility": ("time", [600, 80, -1]),
            "station_altitude": 100.0,
            "station_latitude": 60.0,
            "station_longitude": 10.0,
        },
        {"time": ("time", (UNIX + STEPS) / 86400, days), "altitude": RANGE + 100},
        {"instrument_type": "CL51", "wigos_station_id": "0-1-2-3", "instrument_id": "B"},
    )


def eprofile_level_1():
    file = eprofile().drop_vars("quality_flag").rename(altitude="range", attenuated_backscatter_0="rcs_0")
    return file.assign_coords(range=RANGE).assign(tilt_angle=60.0).assign_attrs(instrument_type="new")


def chm15k():
    since_1904 = (NOON - np.datetime64("1904-01-01")).astype(float)
    return xr.Dataset(
        {
            "beta_raw": (ON, SIGNAL),
            "cbh": (("time", "layer"), np.array([[700, -1], [-1, -1], [-1, -1]], "i2")),
            "pbl": (("time", "layer"), np.array([[800, 1000], [-1, -1], [900, -1]], "i2")),
            "sci": ("time", np.array([1, 2, 4], "i1")),
            "error_ext": ("time", np.array([0, 0x800, 0x20000], "i4")),
            "average_time": ("time", np.array([60000] * 3, "i4")),
            "cho": np.int16(500),
            "latitude": 46.8,
            "longitude": 6.9,
        },
        {"time": time_in("seconds since 1904-01-01 00:00:00.000 00:00", since_1904 + STEPS), "range": RANGE},
        {"device_name": "CHM1", "software_version": "12.12.1 2.13 0.743"},
    )


def met_office():
    km = {"units": "km"}
    return xr.Dataset(
        {
            "beta": (ON, SIGNAL * 1e-6),
            "beta_raw": (ON, SIGNAL * 0),
            "CBH": (("time", "nbases"), [[0.7], [-999], [-999]], km),
            "PBL": (("time", "nbases"), [[0.4], [0.5], [-999]], km),
            "CHO": 0,
        },
        {
            "time": time_in("hours since 2024-06-16 00:00:00 +00:00", (12 + STEPS / 3600).astype("f4")),
            "range": ("range", RANGE / 1000, km),
        },
    )


def cl61():
    return xr.Dataset(
        {
            "beta_att": (ON, SIGNAL * 1e-6, {"averaging time in seconds": 60}),
            "cloud_base_heights": (("time", "layer"), [[440, -99], [-99, -99], [-99, -99]]),
            "precipitation_detection": ("time", [0, 1, 0]),
            "fog_detection": ("time", [0, 0, 1]),
            "latitude": 0.0,
            "longitude": 0.0,
        },
        {"time": time_in("seconds since 1970-01-01 00:00:00.000", UNIX + STEPS), "range": RANGE},
        {"title": "CL61-D, Profiling Ceilometer"},
    )


def cloudnet():
    return xr.Dataset(
        {
            "beta_raw": (ON, SIGNAL),
            "beta": (ON, np.where(RANGE < 300, SIGNAL, np.nan)),
            "height": ("range", RANGE * 0.9 + 50),
            "zenith_angle": 25.8,
            "altitude": 50.0,
        },
        {"time": time_in("hours since 2024-06-16 00:00:00 +00:00", 12 + STEPS / 3600), "range": RANGE},
        {"cloudnet_file_type": "lidar", "source": "Lufft CHM 15k"},
    )


def arm(**variables):
    return xr.Dataset(
        {"time_bounds": (("time", "bound"), 43200 + STEPS[:, None] + [-60, 0]), "lat": 36.6, "lon": -97.5}
        | variables,
        {"time": time_in("seconds since 2024-06-16 00:00:00 0:00", 43200 + STEPS)},
        {"datastream": "sgpceilC1.b1"},
    )


def arm_ceilometer():
    return arm(
        backscatter=(ON, SIGNAL),
        first_cbh=("time", [500, -9999, -9999]),
        detection_status=("time", [1, 4, 0]),
        status_flag=("time", [0, 1, 2]),
        status_string=("time", np.array([b"00000000C080", b"?", b"400000000080"])),
    ).assign_coords(range=RANGE)


def arm_micropulse():
    """Two gates come before the pulse; the counter misses a fifth, and the telescope sees half."""
    on, km = ("time", "range_bins"), np.r_[-0.06, -0.03, RANGE / 1000]
    returned = np.c_[np.zeros((3, 2)), SIGNAL / RANGE**2] * 1e4 * 4 / 2
    return arm(
        signal_return_co_pol=(on, (returned + 0.5 + 0.2) / 1.25),
        background_signal_co_pol=("time", [0.5 / 1.25] * 3),
        afterpulse_correction_co_pol=("range_bins", [0.3] * 22),
        darkcount_correction_co_pol=("dark", [0.1] * 22),
        deadtime_correction_counts=("dead", [0, 100]),
        deadtime_correction=("dead", [1.25, 1.25]),
        overlap_correction_heights=("overlap", [0, 5]),
        overlap_correction=("overlap", [2, 2]),
        energy_monitor=("time", [4] * 3),
        range=(on, np.tile(km, (3, 1)), {"units": "km"}),
    )


def minimpl():
    parts = {"year": 2024, "month": 6, "day": 16, "hour": 12, "minute": STEPS / 60, "second": 0}
    return xr.Dataset(
        {name: ("time", np.broadcast_to(value, 3).astype(float)) for name, value in parts.items()}
        | {
            "copol_nrb": (("time", "range_nrb"), SIGNAL * 0.8),
            "crosspol_nrb": (("time", "range_nrb"), SIGNAL * 0.1),
            "pbls": (("time", "n"), [[0.4, 0.9], [np.nan] * 2, [-999] * 2]),
            "clouds": (("time", "n", "edge"), np.tile([[0.5, 0.55], [np.nan] * 2], (3, 1, 1))),
            "elevation_angle": ("time", [0.0, 90.0, 0.0]),
        },
        {"range_nrb": RANGE / 1000},
        {"temporal_resolution": "1 minutes"},
    )


def polly():
    on, unit = ("time", "height"), "seconds since 1970-01-01 00:00:00 UTC"
    return xr.Dataset(
        {
            "attenuated_backscatter_355nm": (on, SIGNAL * 3),
            "attenuated_backscatter_532nm": (on, SIGNAL),
            "attenuated_backscatter_1064nm": (on, SIGNAL * 0 - 999),
            "quality_mask_532nm": (on, np.repeat([[1], [2], [4]], 20, axis=1)),
        },
        {"time": ("time", UNIX + STEPS - 2e-6, {"unit": unit, "calendar": "julian"}), "height": RANGE},
    )


@pytest.fixture
def read(tmp_path):
    def run(file, name="lidar.nc", **options):
        file.to_netcdf(tmp_path / name, engine="h5netcdf" if "title" in file.attrs else "scipy")
        tables = (SiteInstrument(files=("*",), reader_options=options),) if options else ()
        return rsmh.read(tmp_path / name, site=Site(instrument=tables))

    return run


LAYOUTS = [
    # the file, its model, the first time, heights, and backscatter for a signal of one
    (eprofile, "cl51", -30, RANGE, 1e-6),
    (eprofile_level_1, "eprofile", -30, RANGE / 2, 1),
    (chm15k, "chm15k", -30, RANGE - 15, 3e-12),
    (met_office, "chm15k", 0, RANGE, 1e-6),
    (cl61, "cl61", -30, RANGE, 1e-6),
    (cloudnet, "chm15k", 0, RANGE * 0.9, 1),
    (arm_ceilometer, "cl31", -30, RANGE, 1e-7),
    (arm_micropulse, "arm_mpl", -30, RANGE, 1e4),
    (minimpl, "minimpl", 30, RANGE, 1),
    (polly, "pollyxt", 0, RANGE, 1),
]


@pytest.mark.parametrize(("file", "model", "first", "height", "scale"), LAYOUTS)
def test_times_are_centres_and_heights_are_metres_above_ground(read, file, model, first, height, scale):
    profiles = read(file().isel(time=[2, 0, 1, 1]) if file is polly else file())
    assert profiles.instrument_model == model
    assert seconds_after_noon(profiles) == list(first + STEPS)
    np.testing.assert_allclose(profiles.height, height, rtol=1e-6)
    np.testing.assert_allclose(profiles.backscatter[1:], SIGNAL[1:] * scale, rtol=1e-4)


@pytest.mark.parametrize("file", [layout[0] for layout in LAYOUTS])
def test_a_cut_or_corrupted_file_is_read_or_refused_by_name(tmp_path, file):
    content, random = bytes(file().to_netcdf(engine="scipy")), np.random.default_rng(4)
    refused = 0
    for trial in range(16):
        damaged = bytearray(content[: random.integers(len(content))] if trial % 4 == 0 else content)
        for at in random.integers(len(damaged) or 1, size=3):
            damaged[at : at + 1] = random.bytes(1)
        (tmp_path / "lidar.nc").write_bytes(damaged)
        try:
            assert rsmh.read(tmp_path / "lidar.nc").backscatter.dims == ("time", "height")
        except DataError as error:
            assert "lidar.nc" in str(error)
            refused += 1
    assert refused >= 4


def test_eprofile_drops_what_it_marks_as_unusable_and_knows_fog_from_cloud(read):
    profiles = read(eprofile())
    assert np.isnan(profiles.backscatter).sum("height").values.tolist() == [5, 0, 0]
    np.testing.assert_array_equal(profiles.cloud_base, [500, np.nan, np.nan])
    assert profiles.vendor_fog.values.tolist() == [0, 1, 0]
    assert (profiles.instrument_id, profiles.latitude, profiles.altitude) == ("0-1-2-3-B", 60, 100)
    with pytest.raises(DataError, match="station_altitude"):
        read(eprofile().drop_vars("station_altitude"))


def test_chm15k_heights_lose_the_offset_and_its_flags_are_kept(read):
    profiles = read(chm15k())
    np.testing.assert_array_equal(profiles.cloud_base, [200, np.nan, np.nan])
    np.testing.assert_array_equal(profiles.vendor_layers, [[300, 500], [np.nan] * 2, [400, np.nan]])
    flags = [profiles[name].values.tolist() for name in ("vendor_rain", "vendor_fog", "alarm")]
    assert flags == [[1, 0, 0], [0, 1, 0], [0, 1, 0]]
    np.testing.assert_allclose(read(met_office()).vendor_height, [400, 500, np.nan])


def test_a_chm15k_position_in_hundredths_of_degrees_is_not_believed(read):
    assert read(chm15k()).latitude == 46.8
    profiles = read(chm15k().assign(latitude=0.468, longitude=0.069))
    assert "latitude" not in profiles.attrs
    assert "position" in profiles.warnings


def test_early_chm15k_firmware_gets_its_range_correction(read):
    noise = np.array([1.0, 2.0, 4.0])
    file = chm15k().assign(beta_raw=(ON, SIGNAL / (RANGE - 15) ** 2 / noise[:, None]), stddev=("time", noise))
    profiles = read(file.assign_attrs(software_version="11.07.1 2.12 0.559"))
    assert profiles.instrument_model == "chm15k_early"
    np.testing.assert_allclose(profiles.backscatter, SIGNAL * 3e-12, rtol=1e-5)


def test_the_first_cl61_software_counts_profiles_and_knows_no_position(read):
    profiles = read(cl61().assign_coords(profile=("time", [1, 2, 3])).swap_dims(time="profile"))
    assert seconds_after_noon(profiles) == [-30, 30, 90]
    assert "latitude" not in profiles.attrs
    assert profiles.vendor_rain.values.tolist() == [0, 1, 0]


def test_a_cl61_on_a_roof_counts_cloud_and_gates_from_the_same_ground(read):
    roof, sea_level = (read(cl61().assign(height_offset=offset)) for offset in (40, 400))
    assert (roof.height[0], roof.cloud_base[0]) == (70, 440)
    assert (sea_level.height[0], sea_level.cloud_base[0]) == (30, 40)


def test_a_cl61_cloud_base_is_corrected_for_tilt_once(read):
    bases = [read(cl61().assign(tilt_angle=60.0, tilt_correction=on)).cloud_base.values[0] for on in (0, 1)]
    assert bases == pytest.approx([220, 440])


def test_a_cl61_alarm_comes_from_its_status_group(tmp_path):
    cl61().to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    status = xr.Dataset({"Transmitter_overall": ("time", [0, 2, 3])})
    status.to_netcdf(tmp_path / "a.nc", mode="a", group="status", engine="h5netcdf")
    assert rsmh.read(tmp_path / "a.nc").alarm.values.tolist() == [0, 0, 1]


def test_cloudnet_warns_where_only_masked_backscatter_is_left(read):
    assert "warnings" not in read(cloudnet()).attrs
    assert "masked" in read(cloudnet().drop_vars("beta_raw")).warnings


def test_an_arm_ceilometer_keeps_cloud_fog_and_status(read):
    profiles = read(arm_ceilometer())
    np.testing.assert_array_equal(profiles.cloud_base, [500, np.nan, np.nan])
    np.testing.assert_array_equal(profiles.vendor_status, [0xC080, np.nan, 0x400000000080])
    assert (profiles.vendor_fog.values.tolist(), profiles.alarm.values.tolist()) == ([0, 1, 0], [0, 0, 1])


def test_a_micropulse_lidar_keeps_its_layers_and_leaves_out_scans(read):
    profiles = read(minimpl().assign(elevation_angle=("time", [0.0, 2.0, 90.0])))
    np.testing.assert_allclose(profiles.vendor_height, [400, np.nan])
    np.testing.assert_allclose(profiles.cloud_base, [500, 500])
    with pytest.raises(DataError, match="scan at 2 degrees"):
        read(minimpl().assign(elevation_angle=2.0))


def test_polly_marks_calibration_and_fog_and_offers_its_other_wavelengths(read):
    profiles = read(polly())
    assert (profiles.alarm.values.tolist(), profiles.vendor_fog.values.tolist()) == ([0, 1, 0], [0, 0, 1])
    np.testing.assert_allclose(read(polly(), wavelength=355).backscatter, SIGNAL * 3, rtol=1e-6)
    assert read(polly(), "a_NR_att_bsc.nc").instrument_model == "pollyxt_near"
    with pytest.raises(DataError, match="1064, 532, 355"):
        read(polly(), wavelength=910)


def test_a_wavelength_in_quotes_is_refused_for_its_quotes(read):
    with pytest.raises(UsageError, match="without quotes"):
        read(polly(), wavelength="532")


@pytest.mark.parametrize(
    ("name", "alarms"), [("Window_condition", [0, 0, 1]), ("Measurement_status", [0, 1, 1])]
)
def test_a_cl61_with_a_dirty_window_or_a_failed_measurement_raises_the_alarm(tmp_path, name, alarms):
    cl61().to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    xr.Dataset({name: ("time", [1, 2, 3])}).to_netcdf(
        tmp_path / "a.nc", "a", group="status", engine="h5netcdf"
    )
    assert rsmh.read(tmp_path / "a.nc").alarm.values.tolist() == alarms


@pytest.mark.parametrize(("said", "alarm"), [("OK: 0", 0), ("Window contaminated: 3", 1)])
def test_cl61_software_1_1_keeps_its_status_in_attributes(tmp_path, said, alarm):
    cl61().to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    status = xr.Dataset(attrs={"Window_condition": said, "Receiver_overall": "OK: 0"})
    status.to_netcdf(tmp_path / "a.nc", "a", group="status", engine="h5netcdf")
    assert rsmh.read(tmp_path / "a.nc").alarm.values.tolist() == [alarm] * 3


def test_a_chm15k_in_standby_or_with_its_laser_locked_raises_the_alarm(read):
    file = chm15k().assign(error_ext=("time", np.array([1 << 13, 1 << 30, 1 << 17], "i4")))
    assert read(file).alarm.values.tolist() == [1, 1, 0]


def level_1(instrument, **variables):
    return eprofile_level_1().assign(tilt_angle=0.0, **variables).assign_attrs(instrument_type=instrument)


@pytest.mark.parametrize("added", [0, 100])
def test_level_1_keeps_a_chm15ks_flags_and_its_layers_above_ground(read, added):
    layers = (("time", "layer"), np.array([[RANGE[0] * n + added, -1] for n in (10, 12, 14)]))
    profiles = read(
        level_1("CHM15k", sci=chm15k().sci.variable, error_ext=chm15k().error_ext.variable, pbl=layers)
    )
    assert (profiles.vendor_rain.values.tolist(), profiles.alarm.values.tolist()) == ([1, 0, 0], [0, 1, 0])
    np.testing.assert_allclose(profiles.vendor_height, RANGE[0] * np.array([10, 12, 14]))


def test_level_1_keeps_the_status_of_vaisalas_instruments(read):
    words = ("time", ["00000000C080", "400000000080", ""])
    assert read(level_1("CL31", error_string=words)).alarm.values.tolist() == [0, 1, 0]
    assert read(level_1("CL61", fog_detection=("time", [1, 0, 0]))).vendor_fog.values.tolist() == [1, 1, 0]


@pytest.mark.parametrize(("status", "metres"), [("80c000000000", 500), ("00c000000000", 152.4)])
def test_a_cs135_that_reports_feet_does_so_in_level_1_too(read, status, metres):
    file = level_1("CS135", error_string=("time", [status] * 3)).rename(cloud_base_height="cbh")
    file["rcs_0"] = file.rcs_0 * 0 + 1
    assert read(file).cloud_base.values[0] == pytest.approx(metres)


def test_an_early_categorize_file_is_known_without_the_networks_name(read):
    file = cloudnet().drop_vars("beta_raw").drop_attrs(deep=False)
    profiles = read(file.assign(category_bits=file.beta.notnull() * 1, rainrate=("time", [0, 1.5, 0])))
    assert profiles.vendor_rain.values.tolist() == [0, 1, 0]
