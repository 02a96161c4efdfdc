import io
import re

import pandas as pd
import pytest
from pytest import approx

from rsmh.soundings.methods import METHODS


def test_simple_parcel_gives_igras_heights_at_cape_kennedy(cli, field):
    done = cli("sounding", field / "sonde/igra/USM0007479f-data-exampleportion.txt", "--csv")
    rows = pd.read_csv(io.StringIO(done.out))
    heights = rows[rows.method == "simple_parcel"].set_index("time").height_m
    times = ["1950-02-05T05:00:00Z", "1950-02-07T15:00:00Z", "1950-02-08T15:00:00Z"]
    assert list(heights[times]) == approx([236, 291, 393], abs=40)


@pytest.mark.filterwarnings("error::RuntimeWarning:rsmh.soundings")
def test_every_real_ascent_gets_a_height_or_a_reason_from_every_method(cli, field):
    done = cli("sounding", field / "sonde", "--csv")
    assert done.code in (0, 3), done.err
    rows = pd.read_csv(io.StringIO(done.out))
    assert {re.sub(r"(?<=\.zip)/.*", "", file) for file in rows.file} == {
        str(path) for path in (field / "sonde").glob("*/*")
    }
    assert set(rows.method) == {"recommended", *METHODS}
    assert rows.reason[rows.height_m.isna()].notna().all()
    assert rows.height_m.dropna().between(1, 5000).all()
    advice = rows[rows.method == "recommended"]
    assert (
        advice.height_m.between(advice.lower_m, advice.upper_m) == (advice.status == "within_range")
    ).all()
