"""Bytes to text, however the file was saved."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGN = "[\u0192\u02c6\u02dc\u2020-\u2022\u2030\xa2-\xa9\xac\xaf\xb1\xb6\xb8\xb9\xbc-\xbe\xd7\xf7]"
_GARBLED = re.compile(
    rf"\ufffd|[^\x00-\x7f\xa0]{{4}}|(?<![A-Za-z])[\xc0-\xff]{{2,}}(?![A-Za-z\xc0-\xff])"
    r"|[\u2018-\u201e][!-~][\u2018-\u201e][!-~]"
    rf"|{_SIGN}[^\W\d]|[^\W\d]{_SIGN}|[^\W\d][\xb2\xb3\xbf][^\W\d]"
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


def is_legible(data: bytes, text: str) -> bool:
    """Whether `text`, which was decoded from `data`, can be what was written.

    Another code page taken for Windows-1252 gives words of accented letters alone, or signs within words.
    """
    if wide_encoding(data) or data.decode(errors="replace").encode() == data:
        return True
    return not _GARBLED.search(text)
