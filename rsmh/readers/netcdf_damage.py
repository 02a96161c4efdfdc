"""Damage in netCDF files that the libraries do not cope with."""

import io
import struct
from bisect import bisect_left

_HEAP = b"GCOL\x01\x00\x00\x00"
_HEAP_HEADER = 16  # bytes, of a heap and of each object in it


def check_hdf5(data: bytes) -> None:
    """Raise if the file would hang the HDF5 library, or fail halfway through being opened as netCDF."""
    import h5py

    _check_heaps(data)
    # A failure at this point inside h5netcdf leaves an object behind whose destructor prints a traceback.
    with h5py.File(io.BytesIO(data)) as file:
        file.attrs.get("_nc3_strict")


def _check_heaps(data: bytes) -> None:
    """Refuse an HDF5 file with a broken global heap, in which the HDF5 library would loop for ever.

    Unlike the rest of the file's structure, these heaps have no checksum.
    """
    if len(data) < 16 or data[14 if data[8] < 2 else 10] != 8:  # the width of a length
        return
    end = 0
    while 0 <= (start := data.find(_HEAP, end)) <= len(data) - _HEAP_HEADER:
        position = start + _HEAP_HEADER
        end = max(position, min(start + struct.unpack_from("<Q", data, start + 8)[0], len(data)))
        while position + _HEAP_HEADER <= end:
            index, size = struct.unpack_from("<H6xQ", data, position)
            # Object 0 is the free space, whose size includes its header.
            step = _HEAP_HEADER + -(-size // 8) * 8 if index else size
            if not 0 < step <= end - position:
                raise ValueError("broken heap")
            position += step


def whole_records(data: bytes) -> tuple[bytes, int]:
    """A netCDF-3 file that was cut off, mended to its whole records, and the number of records lost."""
    from scipy.io import netcdf_file

    def with_records(count: int) -> bytes:
        return data[:4] + count.to_bytes(4, "big") + data[8:]

    def fails(count: int) -> bool:
        try:
            netcdf_file(io.BytesIO(with_records(count))).close()
        except Exception:  # scipy raises all sorts
            return True
        return False

    stated = min(int.from_bytes(data[4:8], "big"), len(data))
    if not fails(stated):
        return data, 0
    whole = bisect_left(range(1, stated + 1), True, key=fails)
    return (with_records(whole), stated - whole) if whole else (data, 0)
