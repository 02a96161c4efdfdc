"""Following the input folders, at a cost that hardly grows with the old files in them."""

# Plain strings and os.path throughout: a Path for each of a year's files would cost more than the scan.
# ruff: noqa: PTH100, PTH111, PTH112, PTH116, PTH118, PTH119, PTH120, PTH207, PTH208

import glob
import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rsmh.archive.catalog import Stamp, stamp_of
from rsmh.inputs.finding import is_setting
from rsmh.readers.containers.archives import COMPANION

_OLD_FILES_PER_SCAN = 3000


class _Listing(NamedTuple):
    names: list[str]
    files: dict[str, str]
    """The path of each name."""
    folders: list[str]


class Scanner:
    """Finds the same files as `find_files`, again and again.

    Every scan lists the folders, and so sees each new file. Of the known files it looks at those in use,
    and at the others in turn.
    """

    def __init__(self, paths: Sequence[str], exclude: os.PathLike[str]) -> None:
        self._paths, self._exclude = paths, exclude
        self._listings: dict[str, _Listing] = {}
        self._named: list[str] = []
        self._turn: list[str] = []
        self.stamps: dict[str, Stamp] = {}
        """The files that are there."""
        self.empty: list[str] = []
        """The paths given under which there is no file."""
        self._inhabited: set[str] = set()

    def scan(self, in_use: Iterable[str]) -> set[str]:
        """The files that came, changed or went since the last scan."""
        touched = self._list()
        if not self._turn:
            self._turn = list(self.stamps)
        for path in {*in_use, *self._turn[-_OLD_FILES_PER_SCAN:]} - touched:
            if path in self.stamps and (stamp := stamp_of(path)) != self.stamps[path]:
                self.stamps[path] = stamp
                touched.add(path)
        del self._turn[-_OLD_FILES_PER_SCAN:]
        return touched

    def is_away(self, path: str) -> bool:
        """Whether a file is gone with all its neighbours, as when a share is lost, rather than removed."""
        return path not in self.stamps and os.path.dirname(path) not in self._inhabited

    def _list(self) -> set[str]:
        listings: dict[str, _Listing] = {}
        named: list[str] = []
        self.empty = []
        for given in self._paths:
            exists, found = os.path.lexists(given), False
            for match in [given] if exists else sorted(glob.glob(os.path.expanduser(given), recursive=True)):
                if os.path.isdir(match):
                    found |= self._walk(os.path.abspath(match), listings, {_identity(self._exclude)})
                elif not is_setting(os.path.basename(match)) and (
                    exists or not COMPANION.search(os.path.basename(match))
                ):
                    named.append(os.path.abspath(match))
                    found = True
            if not found and not is_setting(os.path.basename(given)):
                self.empty.append(given)
        if listings == self._listings and named == self._named:
            return set()
        self._listings, self._named = listings, named
        self._inhabited = {f for f, listing in listings.items() if listing.files} | {
            *map(os.path.dirname, named)
        }
        files = set(named).union(*(listing.files.values() for listing in listings.values()))
        touched = files ^ self.stamps.keys()
        for path in touched:
            if self.stamps.pop(path, None) is None:
                self.stamps[path] = stamp_of(path)
        return touched

    def _walk(self, folder: str, listings: dict[str, _Listing], seen: set[object]) -> bool:
        """List a folder and those in it, and say whether they hold a file."""
        seen.add(_identity(folder))
        listing = self._listings.get(folder, _Listing([], {}, []))
        try:
            # A folder's own time of change cannot be trusted on a share, and names alone are cheap.
            if (names := os.listdir(folder)) != listing.names:
                listing = _sort_out(folder, names, listing)
        except OSError:
            return False
        listings[folder] = listing
        found = bool(listing.files)
        for inner in listing.folders:
            if _identity(inner) not in seen:
                found |= self._walk(inner, listings, seen)
        return found


def _sort_out(folder: str, names: list[str], before: _Listing) -> _Listing:
    files, folders = {}, []
    for name in names:
        if name in before.files:
            files[name] = before.files[name]
        elif os.path.isdir(path := os.path.join(folder, name)):
            if not name.startswith("."):
                folders.append(path)
        elif not COMPANION.search(name):
            files[name] = path
    return _Listing(names, files, sorted(folders))


def _identity(folder: str | os.PathLike[str]) -> object:
    try:
        status = os.stat(folder)
    except OSError:
        return folder
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(folder)
