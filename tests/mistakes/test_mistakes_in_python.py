"""A programmer's likely slips get rsmh's own error, which says what to write instead."""

from pathlib import Path

import pytest

import rsmh

SAMPLE = Path(__file__).parents[2] / "sample_raw"
FILE = SAMPLE / "sodar" / "20240715.sdr"
SITE = rsmh.Site(latitude=48.5, longitude=9.0)


@pytest.fixture(scope="module")
def profiles():
    return rsmh.read(FILE)


@pytest.fixture(scope="module")
def result(profiles):
    return rsmh.retrieve(profiles, site=SITE)


SLIPS = {
    "a path to retrieve": (lambda p, r: rsmh.retrieve(FILE, site=SITE), r"20240715.sdr.*rsmh.read\(path\)"),
    "a list to retrieve": (lambda p, r: rsmh.retrieve([p], site=SITE), r"\*datasets"),
    "the site by position": (lambda p, r: rsmh.retrieve(p, SITE), "site=site"),
    "a path as the site": (lambda p, r: rsmh.retrieve(p, site="site.toml"), "Site.from_file"),
    "one variable": (lambda p, r: rsmh.retrieve(p.echo, site=SITE), "whole dataset"),
    "a result to retrieve": (lambda p, r: rsmh.retrieve(r, site=SITE), "is a result"),
    "a scalar time": (lambda p, r: rsmh.retrieve(p.isel(time=0), site=SITE), r"time=\[0\]"),
    "half a position": (lambda p, r: rsmh.retrieve(p, site=rsmh.Site(latitude=48)), "longitude is missing"),
    "a folder to read": (lambda p, r: rsmh.read(SAMPLE), "sample_raw: is a folder.*each file"),
    "a pattern to read": (lambda p, r: rsmh.read(SAMPLE / "*.sdr"), "is a pattern.*each file"),
    "a list to read": (lambda p, r: rsmh.read([FILE]), "one file, not a list"),
    "a dict as the site": (lambda p, r: rsmh.read(FILE, site={"utc_offset": 1}), "must be a rsmh.Site"),
    "a list to plot": (lambda p, r: rsmh.plot(r, [p]), r"\*datasets"),
    "one variable to plot": (lambda p, r: rsmh.plot(r[["height_m"]]), "status is missing"),
    "a folder as a result": (lambda p, r: rsmh.open_result(SAMPLE), "rsmh export"),
    "a folder as a site file": (lambda p, r: rsmh.Site.from_file(SAMPLE), "site.toml"),
}


@pytest.mark.parametrize("name", SLIPS)
def test_a_slip_gets_its_remedy(name, profiles, result):
    call, remedy = SLIPS[name]
    with pytest.raises(rsmh.RsmhError, match=remedy):
        call(profiles, result)


def test_a_result_saved_by_xarray_is_not_called_damaged(result, tmp_path):
    result.to_netcdf(tmp_path / "mine.nc", engine="h5netcdf")
    with pytest.raises(rsmh.RsmhError, match=r"xarray\.open_dataset"):
        rsmh.open_result(tmp_path / "mine.nc")


def test_a_tilde_is_the_home_folder(monkeypatch, profiles):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(SAMPLE))
    assert rsmh.read("~/sodar/20240715.sdr").equals(profiles)
    assert rsmh.Site.from_file("~/site.toml").latitude == 48.5
