"""Small simulated sodar and profiler logs, and the checks that every log format must pass."""

import random

import numpy as np
import xarray as xr

import rsmh
from rsmh.data.profiles import make_profiles, signal_name
from rsmh.errors import DataError
from rsmh.readers.registry import find_format
from rsmh.readers.source import open_sources
from rsmh.retrieval.reading import read_file

NOON = np.datetime64("2024-06-16T12:00", "ns")
MINUTE = np.timedelta64(1, "m")


def read(folder, content, name="log.txt", **table):
    """The dataset of a file with this content; `table` is an [[instrument]] table for it."""
    path = folder / name
    if isinstance(content, xr.Dataset):
        content.to_netcdf(path, engine="h5netcdf")
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return rsmh.read(path, site=rsmh.Site(instrument=[{"files": "*", **table}]))


def simulated(kind, count=3, height=(50, 70, 90, 110), **attrs):
    rng = np.random.default_rng(1)
    shape = (count, len(height))
    variables = {"snr": rng.integers(-20, 20, shape), "w": rng.integers(-9, 9, shape) / 10}
    variables |= {
        "wind_speed": rng.integers(10, 90, shape) / 10,
        "wind_direction": rng.integers(0, 359, shape),
    }
    if kind == "sodar":
        variables |= {"echo": rng.uniform(50, 90, shape), "sigma_w": rng.integers(5, 99, shape) / 100}
    time = NOON + (5 + 10 * np.arange(count)) * MINUTE
    return make_profiles(kind, time, height, variables, averaging_seconds=600, **attrs)


def _outcome(path, reader):
    """What the reader alone makes of a file, which is many times quicker than the whole workflow."""
    try:
        source = next(open_sources(path))
        return find_format(source, reader).read(source, {})
    except DataError:
        return None


def assert_cuts_give_the_whole_records(folder, records, reader, *, head=b"", closing=b""):
    """Cut at every byte near the ends of records, and between. A whole record may lack `closing`."""
    path, content = folder / "growing.txt", head + b"".join(records)
    starts = len(head) + np.cumsum([0, *map(len, records)])
    ends = starts[:-1] + [len(record.rstrip().removesuffix(closing).rstrip()) for record in records]
    path.write_bytes(content)
    whole = _outcome(path, reader)
    assert whole.sizes["time"] == len(records)
    near = [size for start in starts for size in range(start - 60, start + 25)]
    for size in sorted({*range(1, len(content), 11), *near} & {*range(1, len(content))}):
        path.write_bytes(content[:size])
        found, count = _outcome(path, reader), int((ends <= size).sum())
        assert (found.sizes["time"] if found else 0) == count, content[:size][-80:]
        if found:
            assert found.equals(whole.isel(time=slice(count))), content[:size][-80:]
            assert found.attrs["skipped"] == bool(content[starts[count] : size].strip()), content[:size][-80:]


def assert_damage_is_refused_or_counted(folder, content, *, trials=60, **table):
    """No damage may escape a text parser as anything but a count or an error that it raises itself."""
    rng, path = random.Random(4), folder / "damaged.txt"
    site = rsmh.Site(instrument=[{"files": "*", **table}])
    outcomes = set()
    for _ in range(trials):
        data = bytearray(content)
        for _ in range(rng.choice([1, 1, 3])):
            at, length = rng.randrange(len(data)), rng.choice([1, 1, 5, 60, 400])
            data[at : at + length] = rng.choice(
                [b"", rng.randbytes(length), b"\0" * length, b"9" * length, b"\n", b" -1e999 ", b" nan ",
                 2 * data[at : at + length]]
            ) or b" " * (len(data) <= length)  # fmt: skip
        path.write_bytes(data)
        try:
            datasets = read_file(path, site)
        except DataError as error:
            assert path.name in str(error)
            assert content.startswith((b"CDF", b"\x89HDF")) or "is damaged (" not in str(error), bytes(data)
            outcomes.add("refused")
            continue
        for dataset in datasets:
            assert dataset[signal_name(dataset)].dims == ("time", "height")
            assert (np.diff(dataset.time.values) > np.timedelta64(0, "s")).all()
            assert (np.diff(dataset.height.values) > 0).all()
            outcomes.add("counted" if dataset.attrs["skipped"] else "read")
    assert outcomes - {"read"}


def assert_skim_finds_the_span(folder, content):
    path = folder / "long.txt"
    path.write_bytes(content)
    (whole,), (ends,) = (read_file(path, rsmh.Site(), skim=skim) for skim in (False, True))
    assert ends.sizes["time"] < whole.sizes["time"], f"{len(content)} bytes were read whole"
    np.testing.assert_array_equal(ends.time[[0, -1]], whole.time[[0, -1]])
    assert whole.attrs.items() <= ends.attrs.items(), ends.attrs
