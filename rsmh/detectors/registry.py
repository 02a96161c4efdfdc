"""The detector of each kind of instrument."""

from collections.abc import Callable

from rsmh.data.evidence import Evidence
from rsmh.detectors.lidar import detect_lidar
from rsmh.detectors.profiler import detect_profiler
from rsmh.detectors.sodar import detect_sodar

DETECTORS: dict[str, Callable[..., Evidence]] = {
    "sodar": detect_sodar,
    "profiler": detect_profiler,
    "lidar": detect_lidar,
}
