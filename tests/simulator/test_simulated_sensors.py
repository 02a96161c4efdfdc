import numpy as np
import pytest

import rsmh
from rsmh.testing import Sampling, simulate
from rsmh.testing.writers import halo, rpg


@pytest.fixture(scope="module")
def day():
    return simulate("clear", seed=3, doppler=Sampling(step=10, top=2400))


def rays(day, start, end, height):
    return day.doppler.w.sel(time=slice(f"2024-07-15T{start}", f"2024-07-15T{end}")).sel(
        height=height, method="nearest"
    )


def test_thermals_outlast_a_ray_and_die_in_the_evening(day):
    noon, night = rays(day, "11", "13", 500), rays(day, "21", "23", 500)
    assert 0.6 < noon.std() < 1.6
    assert np.corrcoef(noon[1:], noon[:-1])[0, 1] > 0.5
    assert night.std() < 0.3 * noon.std()


def test_without_aerosol_the_velocity_is_noise(day):
    assert rays(day, "00", "02", 2400).std() > 3


def test_the_vendors_files_bring_the_simulated_data_back(day, tmp_path):
    hour = day.doppler.isel(time=slice(4000, 4050))
    for written, writer, name in ((hour, halo, "w"), (day.radiometer, rpg, "temperature")):
        (path := tmp_path / name).write_bytes(writer.encode(written))
        np.testing.assert_allclose(rsmh.read(path)[name], written[name], atol=1e-3)


def test_a_radiometer_alone_follows_the_afternoon(day):
    rows = rsmh.to_table(rsmh.retrieve(day.radiometer)).query("source == 'temperature'").set_index("time")
    truth = day.truth.set_index("time").between_time("10:00", "15:00").height_m
    assert rows.height_m[truth.index].count() > 20
    assert 0.75 < (rows.height_m / truth).median() < 1.25
