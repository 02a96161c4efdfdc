"""An audit as one HTML file that needs nothing else, and runs no script."""

import base64
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import jinja2

from rsmh.audit.pictures import Pictures


def render(report: Mapping[str, Any], pictures: Sequence[Pictures]) -> str:
    """The page for the content of audit.json, with the pictures of each of its audits."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "figure": _figure,
        "embedded": _embedded,
        "words": lambda name: name.replace("_", " "),
    }
    template = environment.from_string(files("rsmh.audit").joinpath("audit.html.jinja").read_text("utf-8"))
    return template.render(report=report, pictures=pictures)


def _figure(value: float | None, name: str) -> str:
    if value is None:
        return "–"
    if name == "correlation":
        return f"{value:z.2f}".replace("-", "−")
    scaled = value if name.endswith("_m") else 100 * value
    return f"{scaled:{'+' if name == 'bias_m' else ''}z.0f}".replace("-", "−")


def _embedded(png: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(png).decode()
