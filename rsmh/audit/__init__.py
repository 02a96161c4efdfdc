"""How well a routine's mixing heights hold up: references, figures, named failures and a verdict."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rsmh.audit.statistics import compare

__all__ = ["compare"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'rsmh.audit' has no attribute {name!r}")
    from rsmh.audit import statistics

    return getattr(statistics, name)


def __dir__() -> list[str]:
    return list(__all__)
