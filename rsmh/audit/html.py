"""An audit as one HTML file that needs nothing else, and runs no script."""

import base64
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2

from rsmh.audit.pictures import Pictures
from rsmh.audit.report import against_soundings

# A sentence about an option, a command or a setting of rsmh, which means nothing to a report's recipient.
_HINT = re.compile(r"(?<![\w-])--[a-z]|`rsmh |site\.toml|reader.option|utc_offset")


def without_hints(text: str) -> str:
    """The text without its advice on how to run rsmh. The first sentence is the finding, and stays."""
    first, *others = re.split(r"(?<=[.?])\s+(?=[A-Z`-])", text)
    return " ".join([first, *(sentence for sentence in others if not _HINT.search(sentence))])


def render(report: Mapping[str, Any], pictures: Sequence[Pictures]) -> str:
    """The page for the content of audit.json, with the pictures of each of its audits."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "figure": _figure,
        "embedded": _embedded,
        "without_hints": without_hints,
        "words": lambda name: name.replace("_", " "),
    }
    template = environment.from_string(files("rsmh.audit").joinpath("audit.html.jinja").read_text("utf-8"))
    return template.render(report=report, pictures=pictures, soundings=against_soundings(report))


def _figure(value: float | None, name: str) -> str:
    if value is None:
        return "–"
    if name in ("correlation", "skill"):
        return f"{value:z.2f}".replace("-", "−")
    scaled = value if name.endswith("_m") else 100 * value
    return f"{scaled:{'+' if name == 'bias_m' else ''}z.0f}".replace("-", "−")


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
