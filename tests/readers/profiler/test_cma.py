import numpy as np
import pytest

import rsmh
from tests.readers import doppler_logs as logs
from tests.readers.doppler_logs import MINUTE, NOON, read

STATION = "A0001 0116.2500 039.7500 00050.0 LC"


def product(minute=30, name="HOBS"):
    lines = [f"WND{name} 01.20", f"{STATION} 2024061612{minute:02}00", name]
    lines += ["00150 270.0 005.5 0000.3 100 100 2.6e-015", "00270 ///// ///// -000.2 000 100 4.0e-016"]
    return "\r\n".join([*lines, "00390 ///// ///// ////// /// /// ////////", "NNNN", ""]).encode()


def mode(pulse, heights, minute):
    lines = [
        f"33 02.0 14.2 14.2 14.2 14.2 00.0 00.0 3 040 0227 20000 {pulse:04.1f} 04 04 10.0 01.0 00150 03630",
        f"1 2024061612{minute:02}00 2024061612{minute + 6:02}00 1 004 064 0256 004 ERN///" + " 000.0" * 4,
    ]
    for name, snr, radial in (("FIRST", 12, 3), ("SENCOND", 20, 0.5), ("THIRD", 10, -3)):
        lines += [
            f"RAD {name}",
            *(f"{z:05} {snr / 10:06.1f} {snr:06.1f} {radial:06.1f}" for z in heights),
            "NNNN",
        ]
    return lines


def radial(minute=0, modes=2):
    both = [mode(0.8, (150, 270), minute), mode(6.4, (1000, 1240), minute)]
    return "\r\n".join(["WNDRAD 01.20", STATION, *(line for m in both[:modes] for line in m), ""]).encode()


def test_a_product_gives_cn2_and_an_upward_velocity_at_the_centre_of_its_average(tmp_path):
    found = read(tmp_path, product(), utc_offset=8)
    assert found.time == NOON + 15 * MINUTE
    np.testing.assert_allclose(found.cn2[0], [2.6e-15, 4e-16, np.nan])
    np.testing.assert_allclose(found.w[0], [-0.3, 0.2, np.nan])
    assert (found.attrs["latitude"], found.attrs["longitude"]) == (39.75, 116.25)


def test_heights_above_sea_level_are_an_option(tmp_path):
    assert read(tmp_path, product(), reader_options={"heights_above": "sea_level"}).height[0] == 100


def test_the_products_of_one_station_are_not_mixed(tmp_path):
    ids = {
        read(tmp_path, data).attrs["instrument_id"] for data in (product(), product(name="ROBS"), radial())
    }
    assert len(ids) == 3


def test_radial_data_give_the_vertical_beams_moments_and_the_radars_constants(tmp_path):
    found = read(tmp_path, radial())
    assert found.time == NOON + 3 * MINUTE
    assert [float(found[name][0, 0]) for name in ("snr", "w", "spectral_width")] == [10, -0.5, 2]
    assert found.attrs["frequency_hz"] == 1321e6
    assert (found.attrs["pulse_width_s"], found.attrs["peak_power_w"]) == (0.8e-6, 1e4)


def test_a_mode_that_lacks_a_beam_is_cut_off(tmp_path):
    with pytest.raises(rsmh.RsmhError, match="cut off"):
        read(tmp_path, radial().rpartition(b"RAD THIRD")[0])


@pytest.mark.parametrize(
    ("reader", "records"),
    [("cma_product", [product(0), product(30)]), ("cma_radial", [radial(0, 1), radial(6, 1)])],
)
def test_a_growing_log_gives_the_whole_records_so_far(tmp_path, reader, records):
    logs.assert_cuts_give_the_whole_records(tmp_path, records, reader)


@pytest.mark.parametrize(
    "content", [product(0) + product(30), radial(0) + radial(6)], ids=["product", "radial"]
)
def test_damage_is_refused_or_counted(tmp_path, content):
    logs.assert_damage_is_refused_or_counted(tmp_path, content, trials=60)
