import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rsmh
from rsmh.data.surface import make_surface
from rsmh.errors import DataError, UsageError
from rsmh.testing.writers import fluxes
from tests.readers.text.reading import corruptions, cuts, read

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

START = pd.date_range("2024-06-16 20:00", periods=16, freq="30min")
END, CENTRE = START + pd.Timedelta("30min"), START + pd.Timedelta("15min")
H, USTAR, KELVIN = 112.5 - 10 * np.arange(16), 0.125 + 0.01 * np.arange(16), 290.25 + np.arange(16)
CELSIUS = KELVIN - 273.15
TRUTH = make_surface(CENTRE, {"heat_flux": H, "friction_velocity": USTAR, "temperature": KELVIN})


def rows(pattern, *columns):
    return "".join(pattern.format(*row) + "\n" for row in zip(*columns, strict=True))


def eddypro(flags=(0,) * 16):
    return (
        "file_info,,,fluxes,,,\nfilename,date,time,H,qc_H,u*,air_temperature\n"
        ",[yyyy-mm-dd],[HH:MM],[W+1m-2],[#],[m+1s-1],[K]\n"
    ) + rows("raw.ghg,{0:%Y-%m-%d},{0:%H:%M},{1:.6E},{2},{3:.6f},{4:.3f}", END, H, flags, USTAR, KELVIN)


def network(names="H_2_1_1,H_1_1_1,USTAR,TA_PI_F", title="# Site: XX-Xxx,,,,,\n"):
    pattern = "{:%Y%m%d%H%M},{:%Y%m%d%H%M},-9999,{:g},{:g},{:.2f}"
    return f"{title}TIMESTAMP_START,TIMESTAMP_END,{names}\n" + rows(pattern, START, END, H, USTAR, CELSIUS)


def toa5(flux="Hs"):
    return (
        f'"TOA5","mast","CR3000"\n"TIMESTAMP","RECORD","AirTC_Std","{flux}","u_star","AirTC_Avg"\n'
        '"TS","RN","Deg C","W/m^2","m/s","Deg C"\n"","","Std","Smp","Smp","Avg"\n'
    ) + rows('"{:%Y-%m-%d %H:%M:%S}",{},"NAN",{:g},{:g},{:.2f}', END, range(16), H, USTAR, CELSIUS)


def knmi():
    header = "#MAST\n day btime etime HSON USTED TA002\n y4mmdd hhmm hhmm W/m2 m/s oC\n"
    ends = [f"{end:%H%M}".replace("0000", "2400") for end in END]
    return header + rows(" {0:%Y%m%d} {0:%H%M} {1} {2:.5E} {3:.5E} {4:.5E}", START, ends, H, USTAR, CELSIUS)


def arm(names=("h", "ustar", "mean_t"), offset=0, **more):
    seconds = 72000.0 + offset + 1800 * np.arange(16)
    values = zip(names, (H, USTAR, KELVIN), ("W/m^2", "m/s", "K"), strict=True)
    variables = {name: ("time", value, {"units": unit}) for name, value, unit in values}
    variables |= {"base_time": 1718496000.0, "time_offset": ("time", seconds), "time": ("time", seconds)}
    attrs = {"qc_bit_2_assessment": "Bad", "qc_bit_3_assessment": "Indeterminate"}
    return bytes(xr.Dataset(variables | more, attrs=attrs).to_netcdf(engine="scipy"))


def ecorsf():
    bounds = 72000.0 + 1800 * (np.arange(16)[:, None] + [0, 1])
    names = "sensible_heat_flux", "friction_velocity", "air_temperature"
    return arm(names, 1800, time_bounds=(("time", "bound"), bounds))


FILES = {
    "surface_csv": lambda: fluxes.encode(TRUTH),
    "eddypro": lambda: eddypro().encode(),
    "ameriflux": lambda: network().encode(),
    "fluxnet": lambda: network("H_CORR,H_F_MDS,USTAR,TA_F", "").encode(),
    "toa5": lambda: toa5().encode(),
    "knmi_mast": lambda: knmi().encode(),
    "arm_ecor": arm,
    "arm_ecor sf": ecorsf,
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_fluxes_at_the_centre_of_the_average(name):
    dataset = read(FILES[name]())
    assert (dataset.source_format, dataset.skipped, dataset.averaging_seconds) == (name.split()[0], 0, 1800)
    xr.testing.assert_allclose(dataset[list(TRUTH)], TRUTH)
    assert ("local_clock" in dataset.attrs) == (name in ("eddypro", "ameriflux", "fluxnet", "toa5"))


@pytest.mark.parametrize("name", FILES)
def test_a_growing_flux_file_never_gives_a_wrong_value(name):
    for part in cuts(FILES[name](), 10 if name.startswith("arm") else 50):
        try:
            dataset = read(part)
        except DataError:
            continue
        for variable in set(TRUTH) & set(dataset):
            assert not (
                abs(dataset[variable].values - TRUTH[variable].sel(time=dataset.time).values) > 1e-6
            ).any()


@pytest.mark.parametrize("name", FILES)
def test_a_corrupted_flux_file_gives_a_message_or_an_ordered_series(name):
    for damaged in corruptions(FILES[name](), 8 if name.startswith("arm") else 25):
        try:
            dataset = read(damaged)
        except DataError:
            continue
        assert (np.diff(dataset.time.values) > np.timedelta64(0, "s")).all()
        assert not (np.abs(dataset.get("heat_flux", np.zeros(1))) > 1500).any()


def test_the_sites_offset_moves_only_files_that_state_no_zone(tmp_path):
    site, path = rsmh.Site(utc_offset=2), tmp_path / "fluxes.csv"
    for name, hours in (("ameriflux", 2), ("surface_csv", 0)):
        path.write_bytes(FILES[name]())
        assert rsmh.read(path, site=site).time.values[0] == CENTRE[0] - pd.Timedelta(hours=hours)


def test_fluxes_that_eddypro_rejects_are_left_out_unless_wanted():
    text = eddypro([2, 1] + [0] * 14)
    assert list(np.isnan(read(text).heat_flux[:2])) == [True, False]
    assert read(text, keep_flagged=True).heat_flux[0] == H[0]


def test_class_two_is_good_where_eddypro_counts_to_nine():
    assert list(np.isnan(read(eddypro([2, 9] + [1] * 14)).heat_flux[:2])) == [False, True]


def test_arm_drops_only_what_it_assesses_as_bad():
    dataset = read(arm(qc_h=("time", np.array([2, 4] + [0] * 14, "int32"))))
    assert list(np.isnan(dataset.heat_flux[:2])) == [True, False]


def test_a_loggers_own_names_can_be_mapped():
    unmapped = read(toa5("Waerme"))
    assert "heat_flux" not in unmapped
    assert "columns" in unmapped.warnings
    assert read(toa5("Waerme"), columns={"heat_flux": "waerme"}).heat_flux.values == pytest.approx(H)
    with pytest.raises(UsageError, match="did you mean 'heat_flux'"):
        read(toa5("Waerme"), columns={"heatflux": "Waerme"})


def test_daily_means_are_refused_with_the_remedy():
    with pytest.raises(DataError, match="half-hourly"):
        read("TIMESTAMP,TA_F,H_F_MDS\n20240616,15.0,40.0\n")


def test_celsius_is_not_taken_for_kelvin():
    text = "time,heat_flux,temperature{}\n2024-06-16T12:00Z,100,15.0\n"
    assert "temperature" not in read(text.format(""))
    assert "state its unit" in read(text.format("")).skipped_reasons
    assert read(text.format(" (°C)")).temperature.values == pytest.approx([288.15])


def test_a_mast_without_fluxes_keeps_its_levels():
    mast = read(
        "time,temperature_0.5m_C,Temperature 10 m [K],wind_speed_10m\n2024-06-16T12:00Z,15,287.0,3.5\n"
    )
    expected = {"temperature_0.5m": 288.15, "temperature_10m": 287, "wind_speed_10m": 3.5}
    assert {name: float(values[0]) for name, values in mast.items()} == pytest.approx(expected)
    xr.testing.assert_allclose(read(fluxes.encode(mast)), mast)


def test_unsorted_and_repeated_times_are_put_right_and_counted():
    header, *lines = fluxes.encode(TRUTH).decode().splitlines(keepends=True)
    dataset = read("".join([header, *lines[::-1], lines[3]]))
    xr.testing.assert_allclose(dataset, TRUTH)
    assert dataset.skipped_reasons == "repeated time (1)"


def test_real_flux_files_give_temperatures_and_pressures_of_the_earth(field):
    paths = sorted((field / "surface").iterdir())
    assert paths
    for path in paths:
        dataset = rsmh.read(path)
        assert (dataset.instrument_kind, dataset.skipped) == ("surface", 0)
        assert 260 < dataset.temperature.median() < 310
        assert 85_000 < dataset.pressure.median() < 103_000


@pytest.mark.parametrize("option", [{"keep_flagged": "false"}, {"averaging_seconds": True}])
def test_an_option_of_the_wrong_type_is_refused_and_not_taken_for_true(option):
    with pytest.raises(UsageError, match=next(iter(option))):
        read(eddypro(flags=(2,) * 16), **option)
