import numpy as np
import pytest

import rsmh
from rsmh.data.instrument import make_instrument, shipped_models
from rsmh.data.site import table_for
from rsmh.data.sun import solar_elevation
from rsmh.filters.correct import CORRECTIONS
from rsmh.filters.steps import FILTERS
from rsmh.inputs.finding import find_site
from rsmh.readers.registry import formats

SITE = 'name = "Zürich"\nlatitude = 47.4\nlongitude = 8.5\n\n[[instrument]]\nname = "roof"\nfiles = "*.sdr"\n'


def load(tmp_path, content):
    (tmp_path / "site.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return rsmh.Site.from_file(tmp_path / "site.toml")


@pytest.mark.parametrize(
    "saved",
    [
        SITE.encode("utf-8-sig"),
        SITE.encode("utf-16"),
        SITE.encode("utf-16-be"),
        SITE.encode("cp1252"),
        SITE.replace("\n", "\r\n"),
        SITE.replace("\n", "\r"),
        SITE.replace("latitude", "Latitude").replace("files", "FILES"),
        SITE.replace("[[instrument]]", "[instrument]"),
    ],
)
def test_a_site_file_means_the_same_however_it_is_saved(tmp_path, saved):
    assert load(tmp_path, saved) == load(tmp_path, SITE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lattitude = 47", "unknown key 'lattitude'; did you mean 'latitude'"),
        ("lon = 8", "did you mean 'longitude'"),
        ("latitude = 47,4", "line 1.*decimal point"),
        ("latitude = 147", "latitude = 147.*90"),
        ("latitude = true", "must be a number"),
        ('[[instrument]]\nfiles = "*"\nblindrange = 3', "did you mean 'blind_range'"),
        (
            '[[instrument]]\nfiles = "*"\nmodel = "cl32"',
            "unknown instrument model 'cl32'; did you mean 'cl31'",
        ),
        ('[[instrument]]\nfiles = "*"\nname = "combined"', "cannot be called"),
        ('[[instrument]]\nmodel = "cl31"', "needs files"),
    ],
)
def test_a_mistake_names_the_file_and_the_remedy(tmp_path, text, message):
    with pytest.raises(rsmh.RsmhError, match=rf"site\.toml: .*{message}"):
        load(tmp_path, text)


def test_options_override_the_site_file_in_an_input_folder(tmp_path):
    load(tmp_path, SITE)
    site = find_site([tmp_path], None, latitude=10.0, longitude=None)
    assert (site.latitude, site.longitude, site.instrument[0].name) == (10.0, 8.5, "roof")


@pytest.mark.parametrize(
    ("pattern", "fits"),
    [("*.SDR", True), ("roof", True), ("roof/*.sdr", True), ("*.dat", False), ("oof", False), ("r*", False)],
)
def test_file_patterns_match_the_end_of_a_path_or_a_folder(pattern, fits):
    site = rsmh.Site(instrument=[{"files": pattern}])
    assert (table_for(site, "data/roof/0616.sdr") is not None) == fits


@pytest.mark.parametrize("model", shipped_models())
def test_shipped_instrument_files_name_only_what_exists(model):
    instrument = make_instrument(model, {})
    assert instrument.reader in (None, *formats())
    assert set(instrument.correct) <= set(CORRECTIONS)
    assert set(instrument.steps) <= {*instrument.correct, *instrument.filter} <= {*CORRECTIONS, *FILTERS}


@pytest.mark.parametrize(("latitude", "longitude"), [(48.5, 9), (-34, 151), (78, 15), (0, -119)])
def test_the_sun_stands_where_pvlib_has_it(latitude, longitude):
    import pandas as pd
    from pvlib.solarposition import get_solarposition

    time = pd.date_range("1995-01-01", "2035-01-01", periods=200, tz="UTC")
    ours = solar_elevation(time.tz_localize(None).to_numpy(), latitude, longitude)
    np.testing.assert_allclose(ours, get_solarposition(time, latitude, longitude).elevation, atol=0.05)
