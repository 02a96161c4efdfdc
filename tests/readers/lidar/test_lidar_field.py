"""Real files, read by rsmh and by ceilopyter."""

import numpy as np
import pytest

import rsmh
from rsmh.data.site import Site, SiteInstrument

pytest.importorskip("numpy", minversion="2")  # which ceilopyter needs without saying so
import ceilopyter

# ceilopyter gives ranges along the beam.
ALONG_THE_BEAM = Site(instrument=(SiteInstrument(files=("*",), correct=()),))


@pytest.mark.parametrize(
    ("folder", "peer"),
    [
        ("vaisala", ceilopyter.read_cl_file),
        ("vaisala", ceilopyter.read_ct_file),
        ("cs135", ceilopyter.read_cs_file),
    ],
)
def test_every_message_that_ceilopyter_reads_has_the_same_backscatter(field, folder, peer):
    compared = 0
    for path in sorted((field / "lidar" / folder).iterdir()):
        times, messages = peer(path)
        if messages:
            times, first = np.unique(np.array(times, "datetime64[us]"), return_index=True)
            ours = rsmh.read(path, site=ALONG_THE_BEAM).sel(time=times)
            np.testing.assert_allclose(ours.backscatter, [messages[n].beta for n in first], rtol=1e-6)
            compared += 1
    assert compared


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("folder", "peer"), [("chm15k", ceilopyter.read_chm15k), ("cl61", ceilopyter.read_cl61)]
)
def test_every_netcdf_file_that_ceilopyter_reads_has_the_same_backscatter(field, folder, peer):
    compared = 0
    for path in sorted((field / "lidar" / folder).iterdir()):
        ours = rsmh.read(path, site=ALONG_THE_BEAM)
        try:
            theirs = peer(path)
        except Exception:
            continue
        known = np.isfinite(ours.backscatter.values) & (theirs.beta_raw != 0).filled(False)
        ratio = ours.backscatter.values[known] / theirs.beta_raw[known]
        assert known.mean() > 0.9
        # It replaces a CHM15k's own calibration by a fixed one, and ignores a CL61's roof.
        np.testing.assert_allclose(ratio, np.median(ratio), rtol=1e-5)
        assert np.median(ratio) == pytest.approx(1, rel=0.1)
        assert np.ptp(ours.height.values - theirs.range) < 0.01
        compared += 1
    assert compared


@pytest.mark.parametrize(
    "name",
    [
        "vaisala/06447_A201509200000_cl51.dat",
        "vaisala/vaisala_ct25k_01.DAT",
        "cs135/cs135-20150213-message006.txt",
        "chm15k/ceilometer-eprofile_20161113193414_06610_A201611131920_CHM15k.nc",
        "cl61/live_20260325_235741.nc",
    ],
)
def test_the_vendors_cloud_base_lies_where_the_signal_peaks(field, name):
    profiles = rsmh.read(field / "lidar" / name).sel(height=slice(100, 3000))
    # Not in every profile: of two layers, the base and the peak may belong to different ones.
    assert (abs(profiles.cloud_base - profiles.backscatter.idxmax("height")) < 70).mean() >= 0.4
