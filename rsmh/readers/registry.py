"""All known formats, and finding the one that a file is in."""

from functools import cache
from importlib import import_module
from importlib.metadata import entry_points

from rsmh.errors import DataError, UsageError, suggestion
from rsmh.readers.format import Format, from_another_package
from rsmh.readers.source import Source

ENTRY_POINT = "rsmh.readers"
_FAMILIES = (
    "standard",
    "nwp",
    "sodar",
    "temperature",
    "profiler",
    "doppler",
    "lidar",
    "sonde",
    "surface",
    "mapped",
)


@cache
def formats() -> dict[str, Format]:
    """The formats by name: rsmh's own, then those that installed packages add."""
    found = [format for family in _FAMILIES for format in import_module(f"rsmh.readers.{family}").FORMATS]
    found += [from_another_package(point.load()) for point in entry_points(group=ENTRY_POINT)]
    return {format.name: format for format in found}


def find_format(source: Source, name: str | None = None) -> Format:
    """The named format, or else the first that recognises the content."""
    if name is not None:
        if name not in formats():
            raise UsageError(f"unknown reader '{name}'; {suggestion(name, formats())}")
        return formats()[name]
    for format in formats().values():
        if format.recognise(source):
            return format
    if not source.head.strip():
        raise DataError("is empty. Check the logger, or copy the file again.")
    if source.head.startswith((b"7z\xbc\xaf", b"Rar!")):
        raise DataError(
            "is an archive that rsmh does not open (only gzip, bzip2, xz, zip and tar). Unpack it."
        )
    office = ("[Content_Types].xml", "mimetype", "content.xml")
    if source.head.startswith(b"\xd0\xcf\x11\xe0") or source.name in office:
        raise DataError(
            "is a spreadsheet in a format that rsmh does not read, or another office document. "
            "Save the table as .xlsx or CSV."
        )
    what = "netCDF or HDF5 file in no layout" if source.is_netcdf else "not in a format"
    raise DataError(
        f"{what} that rsmh knows. See docs/formats.md; an instrument file can map any netCDF, HDF5 or CSV."
    )
