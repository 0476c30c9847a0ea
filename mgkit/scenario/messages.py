"""Turn pydantic's errors into messages that name the line, the field, the value and the cure."""

from collections.abc import Mapping
from typing import Any

import pydantic

from mgkit.base.errors import InputError, shown
from mgkit.data.documents import Document

_MOST = 8
_NEEDS = {
    "float": "a number (with a point for decimals, and no unit)",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list",
    "dict": "keys and values",
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def explain(error: pydantic.ValidationError, document: Document) -> InputError:
    """Return one error with a line for each problem; ``problems`` has them by dotted path."""
    problems: dict[str, str] = {}
    lines = []
    for each in error.errors(include_url=False):
        cause = each.get("ctx", {}).get("error")
        place = tuple(key for key in each["loc"] if key != "[key]") + getattr(cause, "place", ())
        path = _dotted(place, document.content)
        if path not in problems:
            problems[path] = _problem(each) if cause is None else str(cause)
            lines.append(": ".join(filter(None, (document.where(place), path, problems[path]))))
    if len(lines) > _MOST:
        lines[_MOST:] = [f"... and {len(lines) - _MOST} more."]
    explained = InputError("\n".join(lines))
    explained.problems = problems
    return explained


def _dotted(place: tuple[Any, ...], content: Any) -> str:
    """Return a place as a dotted path, with names in place of positions."""
    words = []
    for key in place:
        word = str(key)
        if isinstance(content, list | tuple) and isinstance(key, int) and key < len(content):
            content = content[key]
            is_mapping = isinstance(content, Mapping)
            name = content.get("name") if is_mapping else getattr(content, "name", None)
            word = str(name) if isinstance(name, str | int) and 0 < len(str(name)) < 200 else word
        elif isinstance(content, Mapping):
            # A shorthand such as "profile: 40" has no keys of its own to point to.
            content = content.get(key, {})
        elif not isinstance(content, pydantic.BaseModel) and key in (
            "kind",
            "constant",
            "values",
            "file",
        ):
            break
        words.append(word)
    return ".".join(words)


def _problem(error: Any) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "missing":
        return "is needed, but missing."
    found = f"found {shown(error['input'])}"
    for key, words in _BOUNDS.items():
        if key in context:
            is_nan = error["input"] != error["input"]
            return f"{found}, but it must be " + (
                "a number." if is_nan else f"{words} {context[key]:,.13g}."
            )
    if kind == "literal_error":
        return f"{found}, but it must be {context['expected']}."
    if kind.endswith(("_parsing", "_type", "_float")) and kind.split("_")[0] in _NEEDS:
        return f"{found}, but it must be {_NEEDS[kind.split('_')[0]]}."
    return f"{found}. {error['msg'].replace('Tuple', 'The list').replace('String', 'The text')}."
