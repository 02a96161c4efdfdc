"""An archive behaves like the folder that it came from, and no file unpacks without limit."""

import gzip
import io
import lzma
import tarfile
import tracemalloc
import zipfile

import numpy as np
import pytest

import rsmh
from rsmh.data.profiles import make_profiles
from rsmh.readers import source
from rsmh.retrieval.reading import read_parts


def lidar(hour):
    time = np.datetime64("2024-06-01T00:05") + np.arange(6) * 10 + 60 * hour
    profiles = make_profiles("lidar", time, [100, 200], {"backscatter": np.full((6, 2), hour + 1)})
    return bytes(profiles.to_netcdf(engine="scipy"))


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(files, packing="", format=tarfile.PAX_FORMAT):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=f"w:{packing}", format=format) as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(f"./{name}")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


FOLDER = {
    "day/README.txt": b"Dear Anna,\n",
    "day/site.toml": b"latitude = 48.5\n",
    "day/roof/00.nc": lidar(0),
    "day/roof/01.nc.gz": gzip.compress(lidar(1)),
    "day/roof/02.nc.xz": lzma.compress(lidar(2)),
    "day/roof/photo.JPG": b"\xff\xd8",
    "day/.git/config": b"[core]\n",
    "__MACOSX/day/roof/._00.nc": b"\0\5\x16\7",
}
PACKINGS = {
    "zip": zipped,
    "tar": tarred,
    "GNU tar.gz": lambda files: tarred(files, "gz", tarfile.GNU_FORMAT),
    "tar.bz2": lambda files: tarred(files, "bz2"),
    "tar.xz": lambda files: tarred(files, "xz"),
    "gzipped zip": lambda files: gzip.compress(zipped(files)),
    "zip made on Windows": lambda files: zipped({name.replace("/", "\\"): v for name, v in files.items()}),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_an_archive_gives_what_its_folder_would(tmp_path, packing):
    (path := tmp_path / "day.bin").write_bytes(PACKINGS[packing](FOLDER))
    profiles = rsmh.read(path)
    assert profiles.backscatter[::6, 0].values.tolist() == [1, 2, 3]
    assert profiles.attrs["skipped"] == 0
    assert read_parts(path, rsmh.Site())[1].attrs["source_file"] == f"{path}/day/roof/01.nc.gz"
    assert source.packed_site(path) == b"latitude = 48.5\n"


def test_archives_within_an_archive_are_opened(tmp_path):
    inner = {f"{hour}.tgz": tarred({"a.nc.gz": gzip.compress(lidar(hour))}, "gz") for hour in range(2)}
    (tmp_path / "month.tar.gz").write_bytes(tarred(inner, "gz"))
    assert rsmh.read(tmp_path / "month.tar.gz").sizes["time"] == 12


@pytest.mark.parametrize("packing", ["", "gz"])
def test_a_tar_file_that_is_cut_off_keeps_its_whole_members(tmp_path, packing):
    noise = np.random.default_rng(1).bytes(200_000)
    (tmp_path / "a.tar").write_bytes(
        tarred({"0.nc": lidar(0), "1.nc": lidar(1), "2.nc": noise}, packing)[:-50_000]
    )
    profiles = rsmh.read(tmp_path / "a.tar")
    assert profiles.sizes["time"] == 12
    assert "cut off" in profiles.attrs["skipped_reasons"]


def test_the_sites_instruments_are_found_among_the_members(tmp_path):
    (tmp_path / "a.zip").write_bytes(zipped({"roof/0.nc": lidar(0), "yard/0.nc": lidar(1)}))
    site = rsmh.Site(instrument=[{"name": "low", "files": "yard"}, {"name": "high", "files": "roof/*.nc"}])
    assert [part.attrs["instrument_name"] for part in read_parts(tmp_path / "a.zip", site)] == ["high", "low"]


def test_an_archive_of_notes_says_so(tmp_path):
    (tmp_path / "a.zip").write_bytes(zipped({"README.md": b"nothing yet"}))
    with pytest.raises(rsmh.RsmhError, match="holds no data files"):
        rsmh.read(tmp_path / "a.zip")


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda data: zipped({"a.csv": data}), lambda data: tarred({"a.csv": data}, "gz")]
)
def test_a_small_file_that_unpacks_to_a_huge_one_is_refused_in_little_memory(tmp_path, pack):
    (tmp_path / "a.gz").write_bytes(pack(b"time,heat_flux\n" + b"\n" * 60_000_000))
    tracemalloc.start()
    with pytest.raises(rsmh.RsmhError, match="limit of 32 MiB"):
        rsmh.read(tmp_path / "a.gz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 90_000_000


def test_a_table_of_too_many_lines_is_refused(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"time,heat_flux\n" + b"\n" * (source.MAX_LINES + 1))
    with pytest.raises(rsmh.RsmhError, match="more lines than the limit"):
        rsmh.read(tmp_path / "a.csv")
