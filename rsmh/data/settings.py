"""Reading and checking the TOML files that users type."""

import json
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from rsmh.data.encoding import decode, is_legible
from rsmh.errors import UsageError, suggestion

_SAVE_AS_UTF8 = "Its letters are in a code page that rsmh cannot tell. Save the file as UTF-8."


class Settings(BaseModel):
    """Frozen settings that refuse an unknown key and raise rsmh's own error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, str_strip_whitespace=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise UsageError(" ".join(map(self._describe, error.errors()))) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        values = {str(key).strip().lower(): value for key, value in values.items()}
        for key, value in values.items():
            if key not in cls.model_fields:
                raise UsageError(f"unknown key '{key}'; {cls._remedy(key)}")
            annotation = cls.model_fields[key].annotation
            if isinstance(value, bool) and float in (annotation, *get_args(annotation)):
                raise UsageError(f"{key} must be a number, not {str(value).lower()}.")
        return values

    @classmethod
    def _remedy(cls, key: str) -> str:
        """What to do about an unknown key."""
        return suggestion(key, cls.model_fields)

    @classmethod
    def _describe(cls, error: Any) -> str:
        key = ".".join(str(part) for part in error["loc"])
        if error["type"] == "missing":
            return f"{key} is missing."
        message = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
        message = message.partition(", unable to")[0].removesuffix(".") + "."
        if (field := cls.model_fields.get(key)) and field.description:
            message += f" {field.description}"
        return f"{key} = {error['input']!r}: {message}" if key else message


def load_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file in UTF-8, UTF-16 or Windows-1252, with top-level keys in lower case."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise UsageError(f"{path}: cannot be opened: {error.strerror}.") from None
    try:
        values = tomllib.loads(decode(data).replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        if not is_legible(data, decode(data)):
            raise UsageError(f"{path}: {error}. {_SAVE_AS_UTF8}") from None
        raise UsageError(
            f"{path}: {error}. Write key = value, with a decimal point in numbers, straight quotes "
            "around text, and / in paths."
        ) from None
    if not is_legible(data, json.dumps(values, ensure_ascii=False, default=str)):  # comments may be in any
        raise UsageError(f"{path}: {_SAVE_AS_UTF8}")
    return {key.lower(): value for key, value in values.items()}


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` applied; tables merge key by key, and everything else is replaced."""
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if nested else value
    return merged
