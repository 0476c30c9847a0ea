"""Dotted paths into a scenario, such as ``generators.diesel.count``."""

from collections.abc import Mapping, Sequence
from typing import Any

from mgkit.base.errors import InputError, shown, suggest
from mgkit.scenario.litres import as_stored, factor_of, stored_name
from mgkit.scenario.part import Opened, Part

_OPTIONAL = ("utility", "gas")  # removing one also removes what was set in it
_TABLES = (
    "damage",
    "repair_h",
    "mttr_h",
    "shed_failure",
    "intensity",
    "vulnerability",
    "assets",
    "criticality",
)


def value_at(part: Part, path: str) -> Any:
    """Return the value at a path."""
    node: Any = part
    rest = _checked(path)
    while rest:
        key, rest = _step(node, rest, path)
        if isinstance(node, Mapping) and key not in node:
            raise InputError(f"{path}: there is no {key!r}. {suggest(key, node)}")
        if not isinstance(node, Part):
            node = node[key]
        elif (stored := stored_name(key, type(node).model_fields)) == key:
            node = getattr(node, stored)
        elif (node := getattr(node, stored)) is not None:
            node = float(f"{node / factor_of(stored):.12g}")
    return node


def changed(part: Part, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a part's fields with changes. What no path touches stays the same object."""
    if not isinstance(changes, Mapping):
        raise InputError(f"Found {shown(changes)}, but changes are a dict of path and value.")
    node: Any = Opened(part)
    for path in (each for each in map(_checked, changes) if "." not in each):
        node = _with(node, path, changes[path], path)
    # Entries are found before any is renamed or removed, so that no change shifts another.
    places, removed = _places(node, [path for path in changes if "." in path]), []
    for place, path in sorted(places.items(), key=lambda item: len(item[0])):
        (head, position, *rest), value = place, changes[path]
        if head in _OPTIONAL and head in changes and changes[head] in (None, False):
            continue
        if not isinstance(position, int):
            node = _with(node, path, value, path)
        elif rest or value is not None:
            node[head] = _with_position(list(node[head]), position, ".".join(rest), value, path)
        else:
            removed.append(place)
    for head, position in sorted(removed, reverse=True):
        node[head] = [each for i, each in enumerate(node[head]) if i != position]
    return node


def _places(node: Mapping[str, Any], paths: list[str]) -> dict[tuple[Any, ...], str]:
    """Return paths by their keys, with a position for each entry of a list that is there."""
    places: dict[tuple[Any, ...], str] = {}
    for path in paths:
        head, _, rest = path.partition(".")
        found = _below(node[head], rest) if isinstance(node.get(head), list | tuple) else None
        place = (
            (head, found[0], *filter(None, found[1].split(".")))
            if found
            else tuple(path.split("."))
        )
        if places.setdefault(place, path) != path:
            raise InputError(f"{places[place]} and {path} are the same field. Keep one.")
    return places


def _checked(path: Any) -> str:
    if not isinstance(path, str) or not path or path.endswith("."):
        raise InputError(f"{shown(path)} is not a path such as 'generators.diesel.count'.")
    return path


def _with(node: Any, rest: str, value: Any, path: str) -> Any:
    if isinstance(node, Part):
        node = Opened(node)
    elif node is None or node is True:
        node = {}
    elif not isinstance(node, Opened):
        node = dict(node) if isinstance(node, Mapping) else node
    if isinstance(node, list | tuple):
        return _with_entry(list(node), rest, value, path)
    key, rest = _step(node, rest, path)
    if isinstance(node, Opened):
        key, value = as_stored(key, value, type(node.part).model_fields)
    if rest:
        below = node.get(key)
        if below is None and isinstance(node, Opened):
            inherited = getattr(node.part, str(key))
            below = None if isinstance(inherited, Mapping) else inherited
        value = _with(below, rest, value, path)
    if value is None:
        node.pop(key, None)
    else:
        node[key] = value
    return node


def _with_entry(entries: list[Any], rest: str, value: Any, path: str) -> list[Any]:
    is_new = rest not in map(_name, entries) and not (rest.isdecimal() and int(rest) < len(entries))
    if is_new and isinstance(value, Mapping) and not _below(entries, rest):
        return [*entries, value if rest == str(len(entries)) else {"name": rest, **value}]
    position, rest = _step(entries, rest, path)
    assert isinstance(position, int)
    return _with_position(entries, position, rest, value, path)


def _with_position(
    entries: list[Any], position: int, rest: str, value: Any, path: str
) -> list[Any]:
    if rest:
        entries[position] = _with(entries[position], rest, value, path)
    elif value is None:
        del entries[position]
    elif isinstance(value, Mapping) and path.endswith(f".{_name(entries[position])}"):
        entries[position] = {"name": _name(entries[position]), **value}
    else:
        entries[position] = value
    return entries


def _name(entry: Any) -> str | None:
    if isinstance(entry, Opened):
        return entry.get("name", getattr(entry.part, "name", None))
    name = entry.get("name") if isinstance(entry, Mapping) else getattr(entry, "name", None)
    return None if name is None else str(name)


def _below(entries: Sequence[Any], rest: str) -> tuple[int, str] | None:
    """Return the entry that a path begins with, and what follows. Names may hold dots."""
    names = {name: i for i, name in reversed(list(enumerate(map(_name, entries)))) if name}
    matches = [name for name in names if rest == name or rest.startswith(f"{name}.")]
    if matches:
        name = max(matches, key=len)
        return names[name], rest[len(name) + 1 :]
    head, _, tail = rest.partition(".")
    return (int(head), tail) if head.isdecimal() and int(head) < len(entries) else None


def _step(node: Any, rest: str, path: str) -> tuple[str | int, str]:
    """Return the first key of what is left of a path, and the remainder."""
    head, _, tail = rest.partition(".")
    done = path[: len(path) - len(rest)].rstrip(".") or "a scenario"
    if isinstance(node, Part | Opened):
        fields = type(node.part if isinstance(node, Opened) else node).model_fields
        if stored_name(head, fields) not in fields:
            raise InputError(f"{path}: {done} has no field {head!r}. {suggest(head, fields)}")
        return head, tail
    if isinstance(node, list | tuple):
        if found := _below(node, rest):
            return found
        known = [_name(entry) or i for i, entry in enumerate(node)]
        raise InputError(f"{path}: {done} has no entry {head!r}. {suggest(head, known)}")
    if isinstance(node, Mapping):
        is_table = done.rpartition(".")[2] in _TABLES
        return (rest, "") if is_table else (head, tail)
    raise InputError(f"{path}: {done} is {shown(node)}, which has no {head!r}.")
