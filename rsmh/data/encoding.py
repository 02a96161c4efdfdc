"""Bytes to text, however the file was saved."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def wide_encoding(data: bytes) -> str | None:
    """The name of the encoding if the text is UTF-16 or UTF-32, with or without a byte-order mark."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:200]
    for name, text, zeros in (("utf-16-le", start[::2], start[1::2]), ("utf-16-be", start[1::2], start[::2])):
        if len(zeros) >= 4 and zeros.count(0) > 0.9 * len(zeros) and 0 not in text:
            return name
    return None


def decode(data: bytes) -> str:
    """The text, without byte-order mark and with every kind of line end as a newline.

    What is not UTF-8 is taken as Windows-1252. Numbers and keywords are ASCII, so a wrong guess can
    spoil only a name or a unit sign.
    """
    if name := wide_encoding(data):
        text = data.decode(name, errors="replace")
    else:
        try:
            # Incremental, so that a character cut off at the end does not condemn the rest.
            text = codecs.getincrementaldecoder("utf-8")().decode(data)
        except UnicodeDecodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
