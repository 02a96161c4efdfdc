"""Reading content that a test made, and damaging it."""

import io

import numpy as np

from rsmh.readers.registry import find_format
from rsmh.readers.source import Source


def read(content, *, name="XX2024061600_1.dat", reader=None, **options):
    """Straight through the reader, so that no exception of its own is turned into a message."""
    data = content.encode() if isinstance(content, str) else content
    source = Source(name, lambda: io.BytesIO(data))
    format = find_format(source, reader)
    return format.read(source, options).assign_attrs(source_format=format.name)


def cuts(data, count):
    """Every byte of the last rows, and others at random."""
    places = {
        *range(len(data) - count // 2, len(data)),
        *np.random.default_rng(1).integers(1, len(data), count // 2),
    }
    return [data[:place] for place in sorted(places)]


def corruptions(data, count, seed=2):
    """Copies with bytes overwritten, dropped, repeated or put in."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        copy = bytearray(data)
        for _ in range(random.integers(1, 4)):
            start = int(random.integers(len(copy)))
            end = start + int(random.choice([1, 1, 3, 40]))
            typed = bytes(random.choice(list(b'0099-.,; \t\n"eE#'), end - start).tolist())
            copy[start:end] = [
                typed,
                typed,
                b"",
                random.bytes(end - start),
                copy[start:end] * 2,
                bytes(end - start),
            ][random.integers(6)]
        yield bytes(copy)
