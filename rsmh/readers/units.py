"""The readers' way to the conversion of units."""

from rsmh.data.units import is_unit, to_si

__all__ = ["is_unit", "to_si"]
