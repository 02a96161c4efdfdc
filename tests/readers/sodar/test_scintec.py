import numpy as np
import pytest
import xarray as xr

import rsmh
from tests.readers import doppler_logs as logs
from tests.readers.doppler_logs import MINUTE, NOON, read

HEIGHT = np.arange(30, 150, 10)
RAW = np.array([900, 500, 300, 200, 400, 100, 20, 6, 2, 2, 2, 2])
ECHO = 10 * np.log10(RAW * HEIGHT**2) + 0.03 * HEIGHT


def head(levels=HEIGHT.size, antenna=0):
    return f"""\
FORMAT-1
2024-06-16 12:10:00 0
SFAS
3 5 {levels}

#
device serial number        : SIM-1
height above ground [m]     : {antenna}
height above sea level [m]  : 120
#
Main Data
#
height # z # m # Z1 # 0 # 99999
backscatter raw # bck_raw #  # S # 0 # 9.99E+37
wind W # W # m/s # S # 0 # 99.99
error code # - - - groundclutter #  # E # IIIW
mixing height # H_mixing # m # NS # 0 # 99999
backscatter # bck #  # S # 0 # 9.99E+37
#
""".encode()


def block(number, mixing=None, levels=HEIGHT.size):
    lines = ["", f"{str(NOON + 10 * (number + 1) * MINUTE)[:19].replace('T', ' ')} 00:10:00"]
    lines += [] if mixing is None else ["# H_mixing", f"  {mixing}"]
    lines.append("#    z   bck_raw      W   error       bck ")
    for z, raw, echo in list(zip(HEIGHT, RAW, ECHO, strict=True))[:levels]:
        w, bck = (-0.25, 10 ** (echo / 10)) if raw > 2 else (99.99, 9.99e37)
        lines.append(f"{z:6d}  {raw:8.2E} {w:6.2f}       0  {bck:8.2E}")
    return "\n".join([*lines, ""]).encode()


def test_the_echo_goes_on_into_the_noise_with_the_vendors_own_correction(tmp_path):
    found = read(tmp_path, head() + block(0))
    assert found.time == NOON + 5 * MINUTE
    np.testing.assert_allclose(found.echo[0], ECHO, atol=0.05)
    np.testing.assert_array_equal(found.w[0], [-0.25] * 8 + [np.nan] * 4)
    assert (found.attrs["instrument_id"], found.attrs["altitude"]) == ("SIM-1", 120)


def test_the_blanked_gates_give_the_noise_floor(tmp_path):
    found = read(tmp_path, head() + block(0)).isel(time=0)
    assert found.ambient_noise == pytest.approx(10 * np.log10(2))
    np.testing.assert_allclose(found.snr[6:9], 10 * np.log10([9, 2, 0.05]), atol=0.01)


def test_the_vendors_height_is_kept_and_the_antennas_height_added(tmp_path):
    found = read(tmp_path, head(antenna=5) + block(0, 85) + block(1, 99999), utc_offset=1)
    np.testing.assert_array_equal(found.vendor_height, [90, np.nan])
    assert (found.height[0], found.time[0]) == (35, NOON - 55 * MINUTE)


def test_files_joined_end_to_end_are_one_log(tmp_path):
    found = read(tmp_path, head() + block(0) + head() + block(1))
    assert (found.sizes["time"], found.attrs["skipped"]) == (2, 0)


@pytest.mark.parametrize(("old", "new"), [(b"FORMAT-1", b"FORMAT-1.1"), (b"bck", b"other")])
def test_a_file_without_backscatter_says_so(tmp_path, old, new):
    with pytest.raises(rsmh.RsmhError, match="no backscatter"):
        read(tmp_path, (head() + block(0)).replace(old, new))


def test_a_growing_log_gives_the_whole_records_so_far(tmp_path):
    records = [block(n, 85, levels=2) for n in range(3)]
    logs.assert_cuts_give_the_whole_records(tmp_path, records, "scintec_format1", head=head(2))


def test_damage_is_refused_or_counted(tmp_path):
    logs.assert_damage_is_refused_or_counted(tmp_path, head() + block(0, 85) + block(1) + block(2))


def test_skimming_finds_the_span(tmp_path):
    logs.assert_skim_finds_the_span(tmp_path, head() + b"".join(map(block, range(300))))


def test_arms_copy_of_the_sodars_output_is_read(tmp_path):
    file = xr.Dataset(
        {
            "backscatter": (("time", "height"), [[1000.0, -9999], [100, 10]]),
            "vertical_wind_speed_std": (("time", "height"), [[0.5, 0.25]] * 2),
            "time": ("time", [900.0, 1800], {"units": "seconds since 2024-06-16 12:00:00 0:00"}),
            "height": ("height", [30.0, 40], {"units": "m"}),
        },
        attrs={"datastream": "simsodarM1.b1"},
    )
    found = read(tmp_path, file)
    np.testing.assert_allclose(found.echo, [[30, np.nan], [20, 10]])
    assert (found.time[0], found.sigma_w[0, 1]) == (NOON + np.timedelta64(450, "s"), 0.25)
    with pytest.raises(rsmh.RsmhError, match="no backscatter"):
        read(tmp_path, file.drop_vars("backscatter"))


def test_a_real_day_has_an_echo_in_nearly_every_gate(field):
    found = rsmh.read(field / "sodar/scintec/sodar.20230404.mnd")
    assert (dict(found.sizes), found.attrs["skipped"]) == ({"time": 96, "height": 58}, 0)
    assert found.echo.notnull().mean() > 0.99
    assert found.snr.sel(height=100).median() > 10 > 0 > found.snr.sel(height=600).median()
