import numpy as np
import pandas as pd
import pytest

import rsmh
from rsmh.data.soundings import ascents
from rsmh.readers.sonde.levels import Launches
from rsmh.soundings.recommended import assess


def test_every_real_sounding_file_is_read_with_all_its_ascents(field):
    listed = pd.read_csv(field / "files.csv").query("kind == 'sonde'")
    assert len(listed)
    for file in listed.itertuples():
        assert file.records_min <= rsmh.read(field / file.file).sizes["time"] <= file.records_max, file.file


@pytest.mark.parametrize(
    "name", ["wyoming_sounding", "wyoming_high_alt_sounding", "wyoming_sounding_heights"]
)
def test_a_wyoming_sounding_gives_one_height_as_page_and_as_csv(field, name):
    page, table = (rsmh.read(field / "sonde" / "wyoming" / f"{name}.{kind}") for kind in ("html", "csv"))
    assert page.height.values == pytest.approx(table.height.values)
    assert page.u.values == pytest.approx(table.u.values, abs=0.35, nan_ok=True)  # whole knots
    (one,), (other,) = assess(page, None), assess(table, None)
    assert one.status == other.status
    assert not np.isnan(one.upper)
    assert (one.height, one.upper) == pytest.approx(
        (other.height, other.upper), rel=0.05, abs=10, nan_ok=True
    )


def test_twin_sondes_under_one_balloon_give_one_height(field):
    twins = [rsmh.read(path) for path in sorted((field / "sonde" / "gruan").iterdir())]
    one, other = (ascents(twin)[0] for twin in twins)
    heights = np.arange(0, 3000, 50)
    theta = [np.interp(heights, ascent.height, ascent.theta_v) for ascent in (one, other)]
    assert np.median(np.abs(theta[0] - theta[1])) < 0.2
    first, second = (assess(twin, None)[0].height for twin in twins)
    assert first == pytest.approx(second, rel=0.1)


def test_calculated_heights_match_those_of_a_gps_sonde(field):
    (measured,) = ascents(rsmh.read(next((field / "sonde" / "ncar").glob("*.nc"))))
    launches = Launches()
    launches.add(
        measured.time, {name: getattr(measured, name) for name in ("pressure", "temperature", "mixing_ratio")}
    )
    calculated = launches.found[0]
    low = measured.height < 4000
    found = np.interp(-measured.pressure[low], -calculated.pressure, calculated.height)
    assert found == pytest.approx(measured.height[low], abs=5)
