"""The error and the warning for bad input, and the argument checks that raise them."""

import difflib
import inspect
import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any, TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """Bad input. The message says where it is, what was found and what is allowed.

    Attributes
    ----------
    problems
        For a scenario, the message for each invalid field, by its dotted path.
    choices
        Where a file leaves it open which sheet, column or rate to read: those that it has.
    """

    __module__ = "mgkit"
    problems: Mapping[str, str] = MappingProxyType({})
    choices: tuple[str, ...] = ()


def offering(choices: Iterable[str], error: InputError) -> InputError:
    """Return an error with the choices that would settle it."""
    error.choices = tuple(choices)
    return error


class InputWarning(UserWarning):
    """Input that can be used, but makes the results less reliable."""

    __module__ = "mgkit"


def warn(message: str) -> None:
    """Give an `InputWarning` at the line that called the public function which calls this."""
    warnings.warn(message, InputWarning, stacklevel=3)


def shown(value: Any) -> str:
    """Return a value as a message quotes it: on one line, and short."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."


def suggest(found: object, known: Iterable[object]) -> str:
    """Return a sentence that offers the nearest known name, or else lists the names."""
    names = [str(name) for name in known]
    if not names:
        return "There are none to choose from."
    folded = {name.casefold(): name for name in names}
    word = str(found).casefold()[:100]
    near = difflib.get_close_matches(word, folded, n=1, cutoff=0.65)
    near = near or [name for name in folded if len(word) > 2 and name.startswith(word)]
    if near:
        return f"Did you mean {folded[near[0]]!r}?"
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else '.'}"


def one_of(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return an argument that must be one of a few words."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name}: {shown(value)} is not known. {suggest(value, choices)}")
    return value


def whole(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Return an argument that must be a whole number within bounds."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name}: found {shown(value)}, but it must be a whole number.")
    _within(name, int(value), low, high)
    return int(value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return an argument that must be a finite number within bounds."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name}: found {shown(value)}, but it must be a finite number.")
    _within(name, float(value), low, high)
    return float(value)


def inner_chance(name: str, value: Any) -> float:
    """Return an argument that must be a probability strictly between 0 and 1."""
    if not 0 < number(name, value) < 1:
        raise InputError(f"{name}: found {value}, but it must lie between 0 and 1.")
    return float(value)


def _within(name: str, value: float, low: float, high: float) -> None:
    if value < low:
        raise InputError(f"{name}: found {value:,}, but it must be at least {low:,.12g}.")
    if value > high:
        raise InputError(f"{name}: found {value:,}, but it must be at most {high:,}.")


def expect(value: Any, kind: type[T]) -> T:
    """Return an argument that must be of a class, such as a scenario and not its name."""
    if not isinstance(value, kind):
        hint = "; see Scenario.load" * (kind.__name__ == "Scenario")
        raise InputError(f"Found {shown(value)} where a {kind.__name__} belongs{hint}.")
    return value


@contextmanager
def about(which: str) -> Iterator[None]:
    """Prefix the block's input errors with the scenario or case that they concern."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{which}: {str(error).removeprefix('scenario: ')}") from None


def as_list(given: Any) -> list[Any]:
    """Return an argument that may be nothing, one thing or several as a list."""
    is_one = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    return [] if given is None else [given] if is_one else list(given)


def by_name(name: str, given: Any, kind: type[T]) -> dict[Any, T]:
    """Return an argument that must be a dict whose values are of a class."""
    if not isinstance(given, Mapping) or not all(isinstance(x, kind) for x in given.values()):
        raise InputError(
            f"{name}: found {shown(given)}, but it must be a dict of name and {kind.__name__}."
        )
    return dict(given)


def check_call(name: str, function: Callable[..., Any], /, *given: Any, **named: Any) -> None:
    """Raise an error if a user's function does not accept these arguments."""
    try:
        for bind in ("bind_partial", "bind"):  # report an extra argument before a missing one
            getattr(inspect.signature(function), bind)(*given, **named)
    except TypeError as error:
        raise InputError(f"{name} do not fit the function: {error}.") from None
