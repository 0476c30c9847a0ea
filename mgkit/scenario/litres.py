"""Litres in place of gallons: each field with ``gal`` in its name may be given with ``l``."""

import numbers
import re
from collections.abc import Container
from typing import Any

LITRES_PER_GAL = 3.785411784


def in_litres(name: str) -> str:
    """Return the name under which a field is given in litres, such as ``capacity_l``."""
    return re.sub(r"(?<=_)gal(?=_|$)", "l", name)


def stored_name(name: Any, fields: Container[str]) -> Any:
    """Return the field that a name in litres stands for; any other name as it is."""
    stored = re.sub(r"(?<=_)l(?=_|$)", "gal", name) if isinstance(name, str) else name
    return stored if stored in fields else name


def factor_of(name: str) -> float:
    """Return what a value in litres is multiplied by to give that of a field in gallons."""
    return LITRES_PER_GAL if name.endswith("per_gal") else 1 / LITRES_PER_GAL


def as_stored(name: Any, value: Any, fields: Container[str]) -> tuple[Any, Any]:
    """Return a field's name and value in gallons. What is no number is left to be refused."""
    stored = stored_name(name, fields)
    if stored == name:
        return name, value
    if (
        isinstance(value, str)
        and re.fullmatch(r"\s*[\d.]*\d([eE][-+]?\d+)?\s*", value)
        and value.count(".") < 2
    ):
        value = float(value)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return stored, value * factor_of(stored) if is_number else value
