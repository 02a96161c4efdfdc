"""`rsmh sample`: one simulated day, written as the instruments would have written it."""

import hashlib
from pathlib import Path

import pandas as pd

from rsmh.data.site import SITE_FILE
from rsmh.data.soundings import ascents
from rsmh.errors import UsageError
from rsmh.outputs.atomic import write_atomically
from rsmh.testing import Sampling, simulate
from rsmh.testing.writers import consensus, fluxes, metek, vaisala, wyoming

README = "README.txt"
_CHECKSUMS = b"\nChecksums (SHA-256, shortened), by which `rsmh sample` knows its own files:\n"

_ABOUT = """\
SIMULATED DATA. Nothing here was measured.

`rsmh sample` wrote these files from rsmh's own simulator: a summer day with afternoon cumulus,
15 July 2024 at 48.5 N, 9 E. The ceilometer has a gap in its record. Try:

    rsmh run THIS_FOLDER -o out
    rsmh audit THIS_FOLDER --reference THIS_FOLDER/truth.csv --routine all -o audit

sodar/      Metek .sdr, means of 10 min. Its inversion flag marks the echo's uppermost maximum,
            which stands in for a vendor's routine; it is not Metek's.
profiler/   LAP-3000 consensus at 1290 MHz, means of 10 min
lidar/      Vaisala CL31 messages, means of 2 min
sonde/      three radiosondes, as the University of Wyoming serves them
surface.csv heat flux, friction velocity and temperature, means of 30 min
site.toml   the position, and the profiler's model
truth.csv   the simulator's mixing height in m above ground, which `rsmh run` does not read.
            Its regime is "unclear" around the evening collapse. The instruments' columns say what
            each can be expected to report; "any" means that this is arguable.
"""

_SITE = """\
# A simulated site.
name = "{site.name}"
latitude = {site.latitude}
longitude = {site.longitude}
altitude = {site.altitude}
utc_offset = 0

# A consensus file does not state the radar's frequency.
[[instrument]]
files = "*.cns"
model = "lap3000_1290"
"""


def sample_files() -> dict[str, bytes]:
    """The content of each file, by its path in the folder."""
    day = simulate(
        "cumulus",
        seed=1,
        date="2024-07-15",
        artefacts=["low_first_gates"],
        sodar=Sampling(top=600),
        profiler=Sampling(step=600, top=3000),
        lidar=Sampling(step=120, bottom=20, top=4000),
        releases=(5.25, 11.25, 22.75),
    )
    lidar = day.lidar.drop_sel(time=day.lidar.time.sel(time=slice("2024-07-15T02:20", "2024-07-15T03:00")))
    truth = day.truth.drop(columns="artefacts").astype({"height_m": "Int64", "residual_top_m": "Int64"})
    truth.loc[truth.time.between("2024-07-15T02:20", "2024-07-15T03:00"), "lidar"] = "no_data"
    files = {
        "sodar/20240715.sdr": metek.encode(day.sodar),
        "profiler/w24197.cns": consensus.encode(day.profiler),
        "lidar/20240715.dat": vaisala.encode(lidar, gate_length=20, gates=200),
        **{
            f"sonde/{pd.Timestamp(ascent.time):%Y%m%d_%H%M}.csv": wyoming.encode(ascent)
            for ascent in ascents(day.soundings)
        },
        "surface.csv": fluxes.encode(day.surface),
        SITE_FILE: _SITE.format(site=day.site).encode(),
        "truth.csv": truth.to_csv(
            index=False, date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n"
        ).encode(),
    }
    listed = files | {README: _ABOUT.encode()}
    checksums = "".join(f"{_checksum(content)}  {name}\n" for name, content in listed.items())
    return files | {README: listed[README] + _CHECKSUMS + checksums.encode()}


def write_sample(folder: Path) -> dict[str, bytes]:
    """Write the sample and return its files. If anything that is not its own is in the way, write nothing."""
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder}: is a file. Name a folder for the sample.")
    files, own = sample_files(), _own_files(folder)
    foreign = [
        name
        for name, content in files.items()
        if name not in own and _in_the_way(folder / name) and _content(folder / name) != content
    ]
    if foreign:
        raise UsageError(
            f"{folder}: {', '.join(foreign)} would be overwritten, and `rsmh sample` did not write "
            f"{'it' if len(foreign) == 1 else 'them'} as found. Nothing was written; name an empty folder."
        )
    for name, content in files.items():
        write_atomically(folder / name, content)
    return files


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _in_the_way(file: Path) -> bool:
    return file.is_symlink() or file.exists() or file.parent.is_file()


def _content(file: Path) -> bytes | None:
    try:
        return file.read_bytes() if file.is_file() else None
    except OSError:
        return None


def _own_files(folder: Path) -> set[str]:
    """The files that an earlier sample, perhaps of another release, lists and nobody has changed since."""
    about, _, listing = (_content(folder / README) or b"").partition(_CHECKSUMS)
    lines = [line.partition("  ")[::2] for line in listing.decode(errors="replace").splitlines()]
    own = {
        name
        for checksum, name in lines
        if checksum == _checksum(about if name == README else _content(folder / name) or b"")
    }
    return own if lines and lines[-1][1] == README else own - {README}
