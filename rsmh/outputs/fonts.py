"""Names in any script: the installed fonts that have their letters."""

import warnings
from collections.abc import Iterator
from functools import cache

from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.font_manager import findfont, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_BOX = "□"


def fit_fonts(artist: Artist) -> None:
    """Add to each text the fonts that its letters need. One that no font has becomes a box, and is said."""
    lacking: dict[str, None] = {}
    for text in _texts(artist):
        if (words := text.get_text()).isascii():
            continue
        own = _letters(findfont(text.get_fontproperties()))
        found = {
            letter: _family_with(letter) for letter in words if ord(letter) not in own and letter != "\n"
        }
        if found:
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *filter(None, found.values())])))
            text.set_text("".join(letter if found.get(letter, True) else _BOX for letter in words))
            lacking |= dict.fromkeys(letter for letter, family in found.items() if not family)
    if lacking:
        warnings.warn(
            f"no font has the letters {''.join(lacking)}, so pictures show boxes for them. Install one that "
            "has, such as Noto Sans, and delete matplotlib's cached list of fonts; or choose another name.",
            stacklevel=2,
        )


def _texts(artist: Artist) -> Iterator[Text]:
    if isinstance(artist, Text):
        yield artist
    elif isinstance(artist, Axis):  # asking it for its children would make all its ticks
        yield from (artist.label, *(tick.label1 for tick in artist.majorTicks))
    else:
        for child in artist.get_children():
            if child.get_visible():
                yield from _texts(child)


@cache
def _letters(file: str) -> frozenset[int]:
    return frozenset(FT2Font(file).get_charmap())


@cache
def _family_with(letter: str) -> str:
    """The name of an installed font that has the letter, a sans-serif one if possible; or nothing."""
    for font in sorted(fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        if font.style != "normal" or font.name.startswith(
            ("Last Resort", ".LastResort")
        ):  # it has only boxes
            continue
        try:
            if FT2Font(font.fname).get_char_index(ord(letter)):
                return font.name
        except (OSError, RuntimeError):  # removed since matplotlib listed it, or damaged
            continue
    return ""
