"""Factors and their levels: numbers and text as they are, anything else under a label."""

import numbers
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError, number, shown

Factors = Mapping[str, Any]
MAX_CELLS = 1_000_000


class Labelled(str):
    """A level that is a whole profile, disturbance or set of changes. It shows as its label."""

    value: Any

    @classmethod
    def of(cls, label: object, value: Any) -> "Labelled":
        level = cls(label)
        level.value = value
        return level


def value_of(level: Any) -> Any:
    """Return what a level stands for."""
    if isinstance(level, Labelled):
        return level.value
    return level.item() if isinstance(level, np.generic) else level


def is_simple(level: Any) -> bool:
    return isinstance(level, str | numbers.Real | np.bool_)


def label_for(level: Any, position: int) -> str:
    if level is None or isinstance(level, PurePath):
        return "none" if level is None else level.name
    if isinstance(level, Mapping):
        name = level.get("name") or level.get("kind") or level.get("file")
    else:
        name = getattr(level, "name", None)
    return f"level {position + 1}" if name is None else str(name)


def levels_of(name: str, given: Any) -> list[Any]:
    """Return a factor's levels, from a list of them or from a dict of label and level."""
    if isinstance(given, Mapping):
        levels = [Labelled.of(label, value) for label, value in given.items()]
    elif isinstance(given, Iterable) and not isinstance(given, str):
        levels = list(given)
        labels = [None if is_simple(each) else label_for(each, i) for i, each in enumerate(levels)]
        for i, label in enumerate(labels):
            if label is not None:
                unique = label if labels.count(label) == 1 else f"{label} {i + 1}"
                levels[i] = Labelled.of(unique, levels[i])
    else:
        levels = [given]
    if len(levels) < 2:
        raise InputError(
            f"{name}: has {len(levels)} level{'s' * (not levels)}, but a factor needs at least 2."
        )
    if len(set(levels)) < len(levels):
        raise InputError(f"{name}: a level is given twice in {shown(levels)}.")
    return levels


def levels_from(name: str, text: str) -> list[Any]:
    """Return the levels that someone typed: a list, or a range such as ``2 to 6``.

    A range of whole numbers has each of them if they are few, and any other range five levels.
    """
    if re.search(r"\d,\d{3}\b", text):
        raise InputError(
            f"{name}: commas separate the levels, so write 1500 and not 1,500, and put a space "
            "after each comma."
        )
    if ends := re.fullmatch(r"\s*(\S+) to (\S+)\s*", text):
        typed = map(_typed, ends.groups())
        span = Span.of(name, tuple(number(name, x) if isinstance(x, str) else x for x in typed))
        if span.is_whole and span.high - span.low <= 12:
            return list(range(int(span.low), int(span.high) + 1))
        levels = np.linspace(span.low, span.high, 5).round(0 if span.is_whole else 10)
        return levels.astype(int if span.is_whole else float).tolist()
    return levels_of(name, [_typed(word) for word in re.split(r"[,;]", text) if word.strip()])


def _typed(word: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(word)
    return word.strip()


def checked(factors: Factors) -> dict[str, Any]:
    is_named = isinstance(factors, Mapping) and all(isinstance(name, str) for name in factors)
    if not is_named or not factors:
        raise InputError(
            f"factors: found {shown(factors)}, but it must be a dict of name and levels."
        )
    return dict(factors)


def column(levels: list[Any], positions: np.ndarray) -> pd.Series:
    """Return the levels at some positions, in a column that keeps labelled ones whole."""
    is_plain = len({isinstance(each, str) for each in levels}) == 1
    is_plain = is_plain and not any(isinstance(each, Labelled) for each in levels)
    values = pd.Series(levels, dtype=None if is_plain else object)
    return values.iloc[positions].reset_index(drop=True)


def as_design(columns: dict[str, pd.Series]) -> pd.DataFrame:
    return pd.DataFrame(columns).rename_axis("cell")


@dataclass(frozen=True)
class Span:
    """A range of numbers, whole if both ends are; or a list of levels."""

    low: float = 0
    high: float = 0
    is_whole: bool = False
    levels: list[Any] | None = None

    @classmethod
    def of(cls, name: str, given: Any) -> "Span":
        """A tuple of two numbers is a range, and anything else lists levels."""
        is_range = isinstance(given, tuple) and len(given) == 2
        if not (is_range and all(isinstance(end, numbers.Real) for end in given)):
            return cls(levels=levels_of(name, given))
        low, high = (number(name, end) for end in given)
        if low >= high:
            raise InputError(f"{name}: the range {given} must run from low to high.")
        return cls(low, high, all(isinstance(end, numbers.Integral) for end in given))

    def at(self, shares: np.ndarray) -> pd.Series:
        """Map uniform samples on [0, 1) to values; each whole number or level is equally likely."""
        if self.levels is None and not self.is_whole:
            return pd.Series(self.low + shares * (self.high - self.low))
        count = len(self.levels) if self.levels else int(self.high - self.low) + 1
        positions = np.minimum((shares * count).astype(int), count - 1)
        if self.levels:
            return column(self.levels, positions)
        return pd.Series(int(self.low) + positions)
