"""One opener for plain and packed files."""

import bz2
import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import xarray as xr

from rsmh.data.encoding import decode, wide_encoding
from rsmh.errors import DataError
from rsmh.readers.netcdf_damage import check_hdf5, whole_records

MAX_BYTES = 2 * 1024**3  # unpacked; a day of the most talkative ceilometer is about a quarter of that
HEAD_BYTES = 64 * 1024
_CHUNK = 1024**2
_HDF5 = b"\x89HDF\r\n\x1a\n"


class Source:
    """The content of one file, or of one member of a zip file, read only as far as it is asked for."""

    def __init__(self, name: str, opener: Callable[[], IO[bytes]], *, path: Path | None = None) -> None:
        self.name = name
        """File name without folder and packing; a few formats keep their date only there."""
        self.path = path
        """Where the content lies unpacked on disk, if it does."""
        self.damage: dict[str, int] = {}
        """Records lost before the reader saw them, by reason."""
        self._opener = opener

    def _read(self, limit: int) -> bytes:
        """Up to `limit` bytes. Of a packed file that is cut off, what can be unpacked is kept."""
        content = io.BytesIO()
        try:
            with self._opener() as stream:
                read = getattr(stream, "read1", stream.read)
                while content.tell() < limit and (chunk := read(min(_CHUNK, limit - content.tell()))):
                    content.write(chunk)
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
            # Only a stream that ends early leaves bytes that can be trusted; a failed checksum does not.
            if not (isinstance(error, EOFError) and content.tell()):
                cause = getattr(error, "strerror", None) or error
                raise DataError(f"cannot be read ({cause}). Copy the file again.") from error
            self.damage["packed file is cut off"] = 1
        return content.getvalue()

    @cached_property
    def head(self) -> bytes:
        """The first bytes, enough to recognise a format."""
        return self._read(HEAD_BYTES)

    @cached_property
    def head_text(self) -> str:
        """`head` as text; empty for netCDF and HDF5."""
        return "" if self.is_netcdf else decode(self.head)

    @cached_property
    def data(self) -> bytes:
        """All bytes, unpacked."""
        data = self.path.read_bytes() if self.path else self._read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise _too_large()
        return data

    @cached_property
    def text(self) -> str:
        """All text, whatever its encoding, with newlines for line ends."""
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
    def netcdf(self) -> xr.Dataset:
        """The root group, with fill values masked, times not decoded and data loaded on demand."""
        return self.open_group(None)

    def open_group(self, group: str | None) -> xr.Dataset:
        """One group of a netCDF-4 or HDF5 file, opened like `netcdf`."""
        # From memory, so that no open handle or lock stands in the way of the instrument's software.
        options: dict[str, Any] = {"decode_times": False, "decode_timedelta": False}
        data = self.data
        try:
            if self.head.startswith(_HDF5):
                check_hdf5(data)
                options |= {"engine": "h5netcdf", "phony_dims": "access", "group": group}
                return xr.open_dataset(io.BytesIO(data), **options)
            data, lost = whole_records(data)
            self.damage |= {"cut off": lost} if lost else {}
            return xr.open_dataset(io.BytesIO(data), engine="scipy", **options)
        except Exception as error:  # the libraries raise all sorts on a damaged file
            raise DataError(f"netCDF file is cut off or damaged ({error}). Copy the file again.") from error


def open_sources(path: Path) -> Iterator[Source]:
    """The content of a file: itself, unpacked if gzip or bzip2, or each member if zip."""
    try:
        if not path.is_file():
            raise DataError("is not a file." if path.exists() else "does not exist.")
        with path.open("rb") as stream:
            magic = stream.read(4)
        size = path.stat().st_size
    except OSError as error:
        raise DataError(f"cannot be opened: {error.strerror}.") from error
    if not magic:
        raise DataError("is empty. Check the logger, or copy the file again.")
    if size > MAX_BYTES:
        raise _too_large()
    if magic == b"PK\x03\x04":
        yield from _members(path)
    elif magic.startswith(b"\x1f\x8b"):
        yield Source(path.name.removesuffix(".gz"), lambda: gzip.open(path))  # type: ignore[arg-type,return-value]  # noqa: SIM115
    elif magic.startswith(b"BZh") and magic[3:].isdigit():
        yield Source(path.name.removesuffix(".bz2"), lambda: bz2.open(path))  # noqa: SIM115
    else:
        yield Source(path.name, lambda: path.open("rb"), path=path)


def _members(path: Path) -> Iterator[Source]:
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise DataError(f"zip file is cut off or damaged ({error}). Copy the file again.") from error
    with archive:
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
        ]
        if sum(member.file_size for member in members) > MAX_BYTES:
            raise _too_large()
        if not members:
            raise DataError("zip file holds no files.")
        for member in members:
            yield Source(PurePosixPath(member.filename).name, partial(archive.open, member))


def _too_large() -> DataError:
    return DataError(f"is larger than the limit of {MAX_BYTES / 1024**3:g} GiB unpacked. Split it by day.")
