"""One opener for plain files, packed files, archives and spreadsheets."""

import io
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache, partial
from itertools import repeat
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

import xarray as xr

from rsmh.data.encoding import decode, wide_encoding
from rsmh.errors import DataError
from rsmh.readers.containers import archives, spreadsheet
from rsmh.readers.containers.archives import Budget, Opener, TooLarge, read_stream
from rsmh.readers.containers.classic import open_classic
from rsmh.readers.containers.file import File

HEAD_BYTES = 64 * 1024
MAX_TEXT_BYTES = 512 * 1024**2  # as text and then as cells, a table takes many times its size
MAX_LINES = 10_000_000
_DEEPEST = 6  # packings within each other, as in a .tar.gz of .tar.gz files of gzipped logs
_HDF5 = b"\x89HDF\r\n\x1a\n"


class Source:
    """The content of one file, or of one member of an archive, read only as far as it is asked for."""

    def __init__(
        self,
        name: str,
        opener: Opener,
        *,
        path: Path | None = None,
        member: str = "",
        budget: Budget | None = None,
    ) -> None:
        self.name = name
        """File name without folder and packing; a few formats keep their date only there."""
        self.path = path
        """Where the content lies unpacked on disk, if it does."""
        self.member = member
        """Its path within the archive that it came from, if any."""
        self.damage: dict[str, int] = {}
        """Records lost before the reader saw them, by reason."""
        self.following: Callable[[], Source | None] = lambda: None
        """The next file in its folder or archive, in which a logger may have gone on."""
        self.preceding: Callable[[], Source | None] = lambda: None
        """Likewise the file before it."""
        self._opener = opener
        self._budget = budget

    def _read(self, limit: int) -> bytes:
        content, cut = read_stream(self._opener, limit)
        if cut:
            self.damage[archives.CUT_OFF] = 1
        return content

    @cached_property
    def head(self) -> bytes:
        """The first bytes, enough to recognise a format."""
        return self._read(HEAD_BYTES)

    @cached_property
    def head_text(self) -> str:
        """`head` as text; empty for netCDF and HDF5."""
        return "" if self.is_netcdf else decode(self.head)

    def mentions(self, *words: str) -> bool:
        """Whether `head_text` has one of these lower-case words, in any case; far quicker than a pattern."""
        return any(word in self._lower_head for word in words)

    @cached_property
    def _lower_head(self) -> str:
        return self.head_text.lower()

    @cached_property
    def data(self) -> bytes:
        """All bytes, unpacked."""
        if self.path:
            return self.path.read_bytes()
        if self._budget is None:
            return self._read(archives.MAX_BYTES)
        data = self._read(self._budget.left + 1)
        self._budget.spend(len(data))
        return data

    @cached_property
    def text(self) -> str:
        """All text, whatever its encoding, with newlines for line ends."""
        size = self.path.stat().st_size if self.path else len(self.data)
        if size > MAX_TEXT_BYTES:
            raise TooLarge(f"is larger than the limit of {MAX_TEXT_BYTES >> 20} MiB for text. Split it.")
        if size > MAX_LINES and max(map(self.data.count, (b"\n", b"\r"))) > MAX_LINES:
            raise TooLarge(f"has more lines than the limit of {MAX_LINES:,}. Split it.")
        return decode(self.data)

    @property
    def ascii(self) -> bytes:
        """All bytes of a text format, with UTF-16 and UTF-32 narrowed; for readers too hurried for `text`."""
        name = wide_encoding(self.head)
        return self.data.decode(name, errors="replace").encode() if name else self.data

    def tail(self, size: int = HEAD_BYTES) -> bytes:
        """The last bytes; cheap unless the file is packed."""
        if self.path is None or "data" in self.__dict__:
            return self.data[-size:]
        with self.path.open("rb") as stream:
            stream.seek(max(stream.seek(0, io.SEEK_END) - size, 0))
            return stream.read(size)

    @property
    def is_netcdf(self) -> bool:
        """Whether this is netCDF of any version, or other HDF5."""
        return self.head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", _HDF5))

    @cached_property
    def netcdf(self) -> File:
        """The root group, with fill values masked, times not decoded and everything read on demand."""
        return self._own_netcdf()

    def _own_netcdf(self) -> File:
        data = self.data
        try:
            if data.startswith(_HDF5):
                from rsmh.readers.containers.hdf5 import open_hdf5  # h5py is slow to import

                return open_hdf5(data)
            file, lost = open_classic(data)
        except Exception as error:  # HDF5 raises all sorts on a damaged file
            raise DataError(f"netCDF file is cut off or damaged ({error}). Copy the file again.") from error
        self.damage |= {"cut off": lost} if lost else {}
        return file

    def open_group(self, group: str | None) -> File:
        """One group of a netCDF-4 or HDF5 file, opened like `netcdf`."""
        return self.netcdf.group(group)


class XarraySource(Source):
    """A source as readers in other packages get it: its netCDF content is a real xarray dataset."""

    def __init__(self, source: Source) -> None:
        vars(self).update(vars(source))
        vars(self).pop("netcdf", None)

    @cached_property
    def netcdf(self) -> Any:
        return self.open_group(None)

    def open_group(self, group: str | None) -> Any:
        own = self._own_netcdf()  # refuses what would hang the library
        if not self.data.startswith(_HDF5):
            return own.to_xarray()
        options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "phony_dims": "access"}
        return xr.open_dataset(io.BytesIO(self.data), engine="h5netcdf", group=group, **options)


def open_sources(path: Path) -> Iterator[Source]:
    """The content of a file: itself, unpacked if need be, or what a search of an archive's folder would find.

    A member that is lost raises `DataError` when it is read, so that it costs only itself.
    """
    held = None
    for source in _contents(*_on_disk(path), archives.is_data):
        source.preceding = repeat(held).__next__ if held else partial(_neighbour, path, later=False)
        if held:
            held.following = repeat(source).__next__
            yield held
            held.preceding = lambda: None  # or the whole archive would stay in memory
        held = source
    if held is None:
        raise DataError("is an archive that holds no data files.")
    held.following = partial(_neighbour, path, later=True)
    yield held


def _neighbour(path: Path, *, later: bool) -> Source | None:
    try:
        names = _listing(path.parent, path.parent.stat().st_mtime_ns)
        after = range(bisect_right(names, path.name), len(names))
        before = range(bisect_left(names, path.name))
        others = (names[index] for index in (after if later else reversed(before)))
        name = next((n for n in others if n.endswith(path.suffix) or path.suffix[1:].isdigit()), None)
        return next(open_sources(path.with_name(name))) if name else None
    except (OSError, DataError):
        return None


@lru_cache(maxsize=4)
def _listing(folder: Path, changed: int) -> list[str]:
    return sorted(file.name for file in folder.iterdir())


def packed_site(path: Path, name: str = "site.toml") -> bytes | None:
    """The file of this name at the top of an archive, or in a folder there; None for any other file."""

    def wanted(member: str) -> bool:
        return PurePosixPath(member).name.lower() == name and member.count("/") < 2

    try:
        found = [source for source in _contents(*_on_disk(path), wanted) if wanted(source.member)]
        return min(found, key=lambda source: len(source.member)).data if found else None
    except DataError:
        return None


def _on_disk(path: Path) -> tuple[Source, Budget]:
    try:
        if not path.is_file():
            raise DataError("is not a file." if path.exists() else "does not exist.")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise DataError(f"cannot be opened: {error.strerror}.") from error
    if not size:
        raise DataError("is empty. Check the logger, or copy the file again.")
    budget = Budget(size)
    budget.check(size)
    return Source(path.name, lambda: path.open("rb"), path=path), budget


def _contents(
    source: Source, budget: Budget, wanted: Callable[[str], bool], depth: int = 0
) -> Iterator[Source]:
    """The source itself, or whatever is wrapped in it."""
    try:
        head = source.head if depth < _DEEPEST else b""
        if packing := archives.packing_of(head):
            opener = cast(Opener, partial(_unpacked, source._opener, packing[0]))
            name = source.name.removesuffix(packing[1])
            inner = Source(name, opener, member=source.member, budget=budget)
            yield from _contents(inner, budget, wanted, depth + 1)
        elif archives.is_zip(head) or archives.is_tar(head):
            for inner in _members(source, budget, wanted):
                yield from _contents(inner, budget, wanted, depth + 1)
        else:
            yield source
    except DataError as error:
        if isinstance(error, TooLarge):
            raise
        yield _holding(source.name, source.member, error)


def _members(archive: Source, budget: Budget, wanted: Callable[[str], bool]) -> Iterator[Source]:
    folder = f"{archive.member}/" if archive.member else ""
    # A zip file is read from its end, which in a packed stream means unpacking it again and again.
    in_memory = archives.is_zip(archive.head) and not archive.path
    with io.BytesIO(archive.data) if in_memory else archive._opener() as stream:
        if archives.is_zip(archive.head) and spreadsheet.is_workbook(stream):
            tables = list(spreadsheet.sheets(stream, budget))
            for sheet, text in tables:
                yield _holding(archive.name, folder + sheet if len(tables) > 1 else archive.member, text)
            return
        for member, content in archives.members(stream, archive.head, budget, wanted):
            yield _holding(PurePosixPath(member).name, folder + member, content)


def _holding(name: str, member: str, content: bytes | DataError) -> Source:
    def opener() -> IO[bytes]:
        if isinstance(content, DataError):
            raise content
        return io.BytesIO(content)

    return Source(name, opener, member=member)


@contextmanager
def _unpacked(opener: Opener, unpack: Callable[..., Any]) -> Iterator[IO[bytes]]:
    with opener() as packed, unpack(packed) as stream:
        yield stream
