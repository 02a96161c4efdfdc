import numpy as np
import pytest

from rsmh.data.intervals import interval_centres
from rsmh.data.profiles import make_profiles
from rsmh.data.result import blank_rows, make_result

STEP = np.timedelta64(600, "s")


def _true_height(time):
    hour = (time - time.astype("datetime64[D]")) / np.timedelta64(1, "h")
    return 150 + 1100 * np.clip(np.sin(np.pi * (hour - 6) / 13), 0, None)


def _rows(time, kind):
    rows, height = blank_rows(time.size), _true_height(time)
    rows["regime"][:] = np.where(height > 151, "convective", "stable")
    if kind == "model":
        rows["status"][:], rows["flags"][:], rows["model_height_m"] = "undetermined", "model", 1.2 * height
        return rows
    low, high = {"sodar": (30.0, 500.0), "profiler": (200.0, 3000.0)}.get(kind, (30.0, 3000.0))
    above, below = height > high, height < low
    rows["status"][:] = np.select([above, below], ["above_range", "below_range"], "within_range")
    rows["height_m"] = np.where(above | below, np.nan, height)
    rows["lower_m"] = np.where(above, high, 0.9 * rows["height_m"])
    rows["upper_m"] = np.where(below, low, 1.1 * rows["height_m"])
    rows["confidence"] = np.where(above | below, 0.031, 0.977)
    rows["range_min_m"][:], rows["range_max_m"][:] = low, high
    rows["method"][~(above | below)] = "sodar+lidar" if kind == "combined" else "layer_top"
    rows["flags"][100:103] = "rain+cloud"
    if kind == "lidar":
        rows["residual_top_m"][:30] = 1300
    return rows


@pytest.fixture(scope="session")
def result_of():
    """Build a simulated day's result: 150 m at night, growing to 1250 m at 12:30."""

    def build(
        day="2024-06-01", sources=("sodar", "lidar", "model", "combined"), sondes=("11:07:30",), **attrs
    ):
        start = np.datetime64(day, "s")
        time = interval_centres(start, start + np.timedelta64(86399, "s"), STEP)
        kinds = sources if isinstance(sources, dict) else {kind: kind for kind in sources}
        releases = np.array([f"{day}T{clock}" for clock in sondes], dtype="datetime64[ns]")
        own = {"latitude": 52.0, "longitude": 4.9, "settings": "{}", "inputs": "a.sdr\nb.dat"}
        rows = {name: (kind, _rows(time, kind)) for name, kind in kinds.items()}
        return make_result(time, STEP, rows, releases, _rows(releases, "sonde"), own | attrs)

    return build


@pytest.fixture(scope="session")
def profiles_of():
    """Build simulated profiles that belong to `result_of`."""

    def build(kind="lidar", day="2024-06-01", seconds=300, **attrs):
        time = np.datetime64(day, "s") + np.arange(seconds // 2, 86400, seconds).astype("timedelta64[s]")
        height = np.arange(30.0, 510, 10) if kind == "sodar" else np.arange(30.0, 3000, 30)
        mixed = height < _true_height(time)[:, None]
        level = 10 * mixed + np.random.default_rng(1).normal(0, 1, mixed.shape)
        variables = {
            "sodar": {"echo": level},
            "profiler": {"snr": level - 20 * np.log10(height / 1000)},
            "lidar": {"backscatter": 10 ** (level / 10), "cloud_base": np.where(mixed[:, 38], 1300, np.nan)},
        }
        return make_profiles(kind, time, height, variables[kind], **attrs)

    return build
