"""The errors rsmh raises. Their text is written for the user: the cause, then the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class RsmhError(Exception):
    """Base of every error that rsmh raises on purpose."""


class DataError(RsmhError):
    """A file or a dataset cannot be used."""


class UsageError(RsmhError):
    """An option or a setting is wrong or missing."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, or all of them."""
    names = sorted(choices)
    close = get_close_matches(word.lower(), names, n=1) or [n for n in names if n.startswith(word.lower())]
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(names)}."
