"""From the paths on a command line to input files, their site and their datasets."""

import contextlib
import glob
import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import xarray as xr

from rsmh.data.edits import Edit
from rsmh.data.site import SITE_FILE, Site, locate, override
from rsmh.errors import DataError, RsmhError, UsageError
from rsmh.outputs.atomic import write_atomically
from rsmh.readers.containers.archives import COMPANION
from rsmh.readers.edits import EDITS_FILE, read_edits
from rsmh.readers.source import packed_site
from rsmh.retrieval.reading import read_file, wants_place
from rsmh.retrieval.site_checks import check_steps

STATE_FOLDER = ".rsmh"
_EDIT_PLACES = "edits.json"


def is_setting(name: str) -> bool:
    """Whether a file of this name is no data even if it is named, as by a shell's `*`."""
    return name.lower().endswith(".toml") or name.lower() == EDITS_FILE


@dataclass
class Inputs:
    """The datasets of the files that could be read, and a message for each problem."""

    datasets: list[xr.Dataset] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """Files that were refused or damaged."""
    warnings: list[str] = field(default_factory=list)


def find_files(paths: Iterable[str | os.PathLike[str]], *, exclude: Path | None = None) -> list[Path]:
    """The files behind files, folders and globs, each once. A folder's are sorted by name.

    Folders are searched to any depth, leaving out `exclude` (the output folder) and what is plainly no data.
    """
    files: dict[str, Path] = {}
    for given in (os.fspath(path) for path in paths):
        named = os.path.lexists(given)
        matches = [given] if named else sorted(glob.glob(os.path.expanduser(given), recursive=True))  # noqa: PTH111, PTH207
        if not matches:
            raise UsageError(f"{given}: no such file or folder.")
        for match in map(Path, matches):
            if match.is_dir():
                found = list(_walk(match, exclude))
            elif is_setting(match.name) or (not named and COMPANION.search(match.name)):
                found = []
            else:
                found = [match]
            for file in found:
                files.setdefault(os.path.abspath(file), file)  # noqa: PTH100 - lexical, so no disk access
    return list(files.values())


def no_data_files(paths: Sequence[str]) -> DataError:
    """The error for paths in which `find_files` found nothing."""
    remedy = "Give the folder of the instruments' raw files."
    if any(Path(path).is_dir() and any(Path(path).glob("mh_*.nc")) for path in paths):
        remedy = f"It holds results, which `rsmh export` reads. {remedy}"
    return DataError(f"{', '.join(paths)}: holds no data files. {remedy}")


def _walk(folder: Path, exclude: Path | None) -> Iterator[Path]:
    seen = {exclude.resolve()} if exclude else set()
    for root, folders, names in os.walk(folder, followlinks=True):
        seen.add(Path(root).resolve())
        folders[:] = sorted(
            f for f in folders if not f.startswith(".") and Path(root, f).resolve() not in seen
        )
        yield from (Path(root, name) for name in sorted(names) if not COMPANION.search(name))


def beside(paths: Sequence[str | os.PathLike[str]], name: str) -> list[Path]:
    """Where a file of settings with this name may lie: in each input folder, and beside each input file."""
    folders = (path if path.is_dir() else path.parent for path in map(Path, paths))
    stem, _, ending = name.partition(".")
    # The file may come from a system that ignores case.
    cases = [f"{a}.{b}" for a in (stem, stem.capitalize(), stem.upper()) for b in (ending, ending.upper())]
    return [
        next(filter(os.path.isfile, (folder / case for case in cases)), folder / name)
        for folder in dict.fromkeys(folders)
    ]


def _edit_places(paths: Sequence[str | os.PathLike[str]], site_file: Path | None) -> list[Path]:
    places = beside([site_file.expanduser(), *paths] if site_file else paths, EDITS_FILE)
    return list({file.resolve(): file for file in places}.values())


def edit_files(paths: Sequence[str | os.PathLike[str]], site_file: Path | None) -> list[Path]:
    """The files of edits that are there: beside the named site file, and where one would be looked for."""
    return list(filter(os.path.isfile, _edit_places(paths, site_file)))


def find_edits(paths: Sequence[str | os.PathLike[str]], site_file: Path | None) -> tuple[Edit, ...]:
    """The edits in the archives among the paths, and then those in all of `edit_files`."""
    files = [*_with_packed_edits(paths), *edit_files(paths, site_file)]
    return tuple(edit for file in files for edit in read_edits(file))


def _with_packed_edits(paths: Sequence[str | os.PathLike[str]]) -> list[Path]:
    return [path for path in map(Path, paths) if path.is_file() and packed_site(path, EDITS_FILE)]


def note_edit_places(output: Path, paths: Sequence[str], site_file: Path | None) -> None:
    """Remember in an output folder where its edits are looked for."""
    places = [file.absolute() for file in (*_with_packed_edits(paths), *_edit_places(paths, site_file))]
    if places != edit_places(output):
        with contextlib.suppress(RsmhError):
            write_atomically(output / STATE_FOLDER / _EDIT_PLACES, json.dumps(list(map(str, places))))


def edit_places(output: Path) -> list[Path]:
    """Where the last run or watcher of an output folder looked for edits, found or not; empty if unknown."""
    try:
        return list(map(Path, json.loads((output / STATE_FOLDER / _EDIT_PLACES).read_bytes())))
    except (OSError, ValueError, TypeError):
        return []


def find_site(
    paths: Sequence[str | os.PathLike[str]], site_file: Path | None, **options: float | None
) -> Site:
    """The named site file, or the one in an input folder or archive, overridden by the options given."""
    if site_file is None:
        packed = {
            path: content for path in map(Path, paths) if path.is_file() and (content := packed_site(path))
        }
        loose = beside([path for path in paths if Path(path) not in packed], SITE_FILE)
        found = {file.resolve(): file for file in loose if file.is_file()}
        sites = [*map(_site_from, found.values()), *(_packed_site(*pair) for pair in packed.items())]
        if any(site != sites[0] for site in sites):
            names = ", ".join(map(str, [*found.values(), *packed]))
            raise UsageError(f"the inputs have different site files ({names}). Choose one with --site.")
        site = sites[0] if sites else Site()
    else:
        site = _site_from(site_file)
    return override(site, **options)


def _packed_site(archive: Path, content: bytes) -> Site:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, SITE_FILE)).write_bytes(content)
        try:
            return _site_from(file)
        except UsageError as error:
            raise UsageError(str(error).replace(folder, str(archive))) from None


def _site_from(file: Path) -> Site:
    site = Site.from_file(file)
    try:
        check_steps(site)
    except UsageError as error:
        raise UsageError(f"{file}: {error}") from None
    return site


def damage_of(dataset: xr.Dataset) -> str | None:
    """A message about the records that were skipped when this dataset was read, if any were."""
    count = int(dataset.attrs.get("skipped", 0))
    if not count:
        return None
    records = "1 record" if count == 1 else f"{count} records"
    return f"{dataset.attrs.get('source_file')}: skipped {records}: {dataset.attrs.get('skipped_reasons')}"


def warnings_of(dataset: xr.Dataset) -> list[str]:
    """The reader's remarks on this dataset, each with the file's name."""
    return [
        f"{dataset.attrs.get('source_file')}: {line}"
        for line in dataset.attrs.get("warnings", "").splitlines()
    ]


def _read_or_refusal(file: Path, site: Site) -> list[xr.Dataset] | str:
    try:
        return read_file(file, site)
    except DataError as error:
        return str(error)


def read_files(files: Iterable[Path], site: Site) -> Inputs:
    """Read all files into memory. A bad file costs only its own data."""
    inputs, found = Inputs(), {file: _read_or_refusal(file, site) for file in files}
    read = {file: datasets for file, datasets in found.items() if not isinstance(datasets, str)}
    for file, datasets in read.items():
        if any(wants_place(dataset, site) for dataset in datasets):
            placed = locate(site, (d.attrs for own in read.values() for d in own if not wants_place(d, site)))
            found[file] = datasets if placed == site else _read_or_refusal(file, placed)
    for outcome in found.values():
        if isinstance(outcome, str):
            inputs.problems.append(outcome)
            continue
        datasets = outcome
        inputs.datasets += datasets
        inputs.problems += filter(None, map(damage_of, datasets))
        inputs.warnings += [line for dataset in datasets for line in warnings_of(dataset)]
    return inputs
