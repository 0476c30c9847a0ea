"""The currency and the units of the site that is being described."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from mgkit.base.estimates import figure
from mgkit.scenario.litres import LITRES_PER_GAL
from mgkit.scenario.settings import Economics, sign_of

P = ParamSpec("P")
T = TypeVar("T")
_SQUARE_FEET_PER_M2 = 10.764
_HOLDERS = ("economics", "scenario", "today", "design", "worth", "site", "_scenarios", "table")
_ECONOMICS: ContextVar[Economics | None] = ContextVar("economics", default=None)


def _economics_in(subject: Any, depth: int = 3) -> Economics | None:
    """Return the economics of the site that a result is about, if it holds one."""
    if isinstance(subject, Economics):
        return subject
    if isinstance(subject, pd.DataFrame | pd.Series):
        return (
            Economics.model_validate({"currency": subject.attrs["currency"]})
            if "currency" in subject.attrs
            else None
        )
    if isinstance(subject, Mapping):
        inner = list(subject.values())[:1]
    elif isinstance(subject, list | tuple):
        inner = list(subject[:4])
    else:
        inner = [getattr(subject, name) for name in _HOLDERS if hasattr(subject, name)]
    found = (_economics_in(each, depth - 1) for each in inner if depth)
    return next(filter(None, found), None)


@contextmanager
def units_of(*subjects: Any) -> Iterator[None]:
    """Format in the currency and units of the first subject that is, or holds, a site."""
    token = _ECONOMICS.set(next(filter(None, map(_economics_in, subjects)), _ECONOMICS.get()))
    try:
        yield
    finally:
        _ECONOMICS.reset(token)


def in_its_units(function: Callable[P, T]) -> Callable[P, T]:
    """Let a function format in the units of its arguments."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        with units_of(*args, *kwargs.values()):
            return function(*args, **kwargs)

    return call


def sign() -> str:
    """Return what stands before an amount of money."""
    economics = _ECONOMICS.get()
    text = sign_of(economics.currency) if economics else "$"
    return f"{text}\N{NO-BREAK SPACE}" if text.isalpha() else text


def per_usd() -> float:
    return (economics.per_usd if (economics := _ECONOMICS.get()) else None) or 1.0


def local(label: str) -> str:
    """Return one of mgkit's own labels with the site's currency in place of ``$``."""
    return label.replace("$", sign().strip())


def is_metric() -> bool:
    return (economics := _ECONOMICS.get()) is not None and economics.units == "metric"


def fuel_unit() -> tuple[str, float]:
    """Return the unit of fuel, and how many of it make a gallon."""
    return ("L", LITRES_PER_GAL) if is_metric() else ("gal", 1.0)


def volume(gallons: float, digits: int = 3) -> str:
    unit, per_gal = fuel_unit()
    return f"{figure(gallons * per_gal, digits)} {unit}"


def area(square_metres: float) -> str:
    if is_metric():
        return f"{figure(square_metres, 1)} m²"
    return f"{figure(square_metres * _SQUARE_FEET_PER_M2, 1)} ft²"
