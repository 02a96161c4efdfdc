"""Packed files and archives, and the limits on what they may unpack to."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath
from typing import IO, Any

from rsmh.errors import DataError

Opener = Callable[[], IO[bytes]]

# What lies beside data in a folder without being data: settings, notes, pictures and rsmh's own results.
COMPANION = re.compile(
    r"^\.|^readme|^truth\.csv$|^edits\.csv$|^thumbs\.db$|^desktop\.ini$|~$|^~\$"
    r"|^mh_\d{8}\.|^rsmh_report\.csv$|^(index|days|audit)\.html$"
    r"|^(notes?|logbook|licen[cs]e|copying|changelog|citation|manifest|(md5|sha\d+|check)sums?)(\.txt)?$"
    r"|\.(docx?|odt|rtf|pptx?|md5|sha\d+|toml|md|rst|pdf|png|jpe?g|gif|svg|json|prom|py|ipynb|sh|tmp|part|lock)$",
    re.IGNORECASE,
)
MAX_BYTES = 2 * 1024**3  # unpacked; a day of the most talkative ceilometer is about a quarter of that
MAX_MEMBERS = 100_000
CUT_OFF = "packed file is cut off"
_ANY_FILE = 32 * 1024**2  # bytes to which a file of any size may unpack
_RATIO = 100  # or so many times its own size; measurements reach 3 to 20
_CHUNK = 1024**2
_FAILURES = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_FAILURES += (tarfile.TarError,)  # type: ignore[assignment]
_PACKINGS: list[tuple[bytes, Callable[..., Any], str]] = [
    (rb"\x1f\x8b", gzip.open, ".gz"),
    (rb"BZh\d", bz2.open, ".bz2"),
    (rb"\xfd7zXZ\x00", lzma.open, ".xz"),
]


class TooLarge(DataError):
    """A limit is reached, and nothing more of this file is read."""


class Budget:
    """The bytes that one file on disk may unpack to, over all its members."""

    def __init__(self, size: int) -> None:
        self.limit = self.left = min(max(_ANY_FILE, _RATIO * size), MAX_BYTES)
        self._members = 0

    def check(self, size: int) -> None:
        """Raise unless so many bytes are left."""
        if size > self.left:
            packed = f", which is for a packed file of this size ({_RATIO} times its own). Unpack it."
            remedy = ". Split it by day." if self.limit == MAX_BYTES else packed
            raise TooLarge(f"is larger than the limit of {self.limit / 1024**2:.0f} MiB unpacked{remedy}")

    def spend(self, size: int) -> None:
        """Account for one more member."""
        self.check(size)
        self.left -= size
        self._members += 1
        if self._members > MAX_MEMBERS:
            raise TooLarge(f"holds more files than the limit of {MAX_MEMBERS:,}. Unpack it.")


def read_stream(opener: Opener, limit: int) -> tuple[bytes, bool]:
    """Up to `limit` bytes, and whether the stream was cut off. What comes before a cut is kept."""
    content = io.BytesIO()
    try:
        with opener() as stream:
            read = getattr(stream, "read1", stream.read)
            while content.tell() < limit and (chunk := read(min(_CHUNK, limit - content.tell()))):
                content.write(chunk)
    except _FAILURES as error:
        # Only a stream that ends early leaves bytes that can be trusted; a failed checksum does not.
        if not (isinstance(error, EOFError) and content.tell()):
            cause = getattr(error, "strerror", None) or error
            raise DataError(f"cannot be read ({cause}). Copy the file again.") from error
        return content.getvalue(), True
    return content.getvalue(), False


def packing_of(head: bytes) -> tuple[Callable[..., Any], str] | None:
    """How to open a file of gzip, bzip2 or xz, and the ending that it has given the name."""
    return next(((opener, ending) for magic, opener, ending in _PACKINGS if re.match(magic, head)), None)


def is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_tar(head: bytes) -> bool:
    return head[257:263] in (b"ustar\0", b"ustar ")


def is_data(member: str) -> bool:
    """Whether a search of the unpacked folder would take this member."""
    *folders, name = PurePosixPath(member).parts or (".",)
    hidden = any(folder.startswith(".") and folder != ".." for folder in folders)
    return not (hidden or COMPANION.search(name))


def members(
    stream: IO[bytes], head: bytes, budget: Budget, wanted: Callable[[str], bool] = is_data
) -> Iterator[tuple[str, bytes | DataError]]:
    """The path of each file in a zip or tar archive, with its content or the reason why that is lost."""
    kind = "zip" if is_zip(head) else "tar"
    try:
        for name, size, opener in (_zip_members if kind == "zip" else _tar_members)(stream):
            path = PurePosixPath(name.replace("\\", "/").lstrip("/")).as_posix()
            if not wanted(path):
                continue
            budget.spend(size)
            try:
                content, cut = read_stream(opener, size + 1)
                yield path, DataError("is cut off. Copy the file again.") if cut else content
            except DataError as error:
                yield path, error
    except _FAILURES as error:
        raise DataError(f"{kind} file is cut off or damaged ({error}). Copy the file again.") from error


def _zip_members(stream: IO[bytes]) -> Iterator[tuple[str, int, Opener]]:
    with zipfile.ZipFile(stream) as archive:
        for member in sorted(archive.infolist(), key=lambda member: member.filename):
            if not member.is_dir():
                yield member.filename, member.file_size, lambda: archive.open(member)  # noqa: B023 - used at once


def _tar_members(stream: IO[bytes]) -> Iterator[tuple[str, int, Opener]]:
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        for member in archive:
            if member.isfile():
                yield member.name, member.size, lambda: archive.extractfile(member)  # type: ignore[misc,return-value]  # noqa: B023
