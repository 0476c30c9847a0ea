"""Read YAML and JSON documents so that what the user typed is what arrives.

YAML's own typing turns ``no`` into False and ``007`` into 7. Here a scalar becomes a number only
if it prints back the same; all else stays text, and the schema converts it where it needs one.
"""

import json
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from mgkit.base.errors import InputError, InputWarning, shown
from mgkit.base.files import PathLike, read_bytes
from mgkit.data.text import decode

MAX_MB = 200
MAX_DEPTH = 30
MAX_ALIASED_VALUES = 2_000_000

Place = tuple[str | int, ...]
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False, ".inf": math.inf}
_NUMBER = re.compile(r"-?\d{1,20}(\.\d+)?(e[-+]\d+)?")
_PLAIN_NUMBER = re.compile(r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?")


@dataclass
class Document:
    """The content of a file, and the line of each key and list entry."""

    name: str
    content: Any = None
    lines: dict[Place, int] = field(default_factory=dict)

    def where(self, place: Place) -> str:
        """Return the file's name with the line of the nearest enclosing entry."""
        while place and place not in self.lines:
            place = place[:-1]
        return f"{self.name}, line {self.lines[place]}" if place else self.name


def read_document(path: PathLike) -> Document:
    """Read a YAML or JSON file."""
    return parse_document(read_bytes(path, MAX_MB), str(path))


def parse_document(content: bytes, name: str) -> Document:
    """Parse the bytes of a YAML or JSON file."""
    text, encoding = decode(content, name)
    if encoding == "windows-1252":
        example = re.search(r"\S*[^\0-\x7f]\S*", text)
        warnings.warn(
            f"{name}: not UTF-8, so it was read as Windows-1252, which gives "
            f"{shown(example and example[0])}. If that looks wrong, save the file as UTF-8.",
            InputWarning,
            stacklevel=2,
        )
    if text.lstrip().startswith("{") or name.lower().endswith(".json"):
        try:
            return Document(name, _from_json(text, name))
        except json.JSONDecodeError as error:
            if name.lower().endswith(".json"):
                raise InputError(
                    f"{name}, line {error.lineno}: not valid JSON: {error.msg}."
                ) from None
    return _from_yaml(text, name)


def parse_value(text: str, name: str) -> Any:
    """Parse one value as it would be read in a file: ``3``, ``hurricane``, ``[1, 2]``."""
    if text.lstrip()[:1] in tuple("[{\"'"):
        return _from_yaml(text, name).content
    return _typed(text.strip())


def one_line(value: Any) -> str:
    """Return a value as `parse_value` reads it."""
    if not isinstance(value, list | dict):
        return str(value).lower() if isinstance(value, bool) else str(value)
    return yaml.safe_dump(
        value, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**9
    ).strip()


def to_yaml(content: Any) -> str:
    """Return YAML that `parse_document` reads back the same."""
    fastest = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    dumper = type("Dumper", (fastest,), {"ignore_aliases": lambda *_: True})
    return yaml.dump(
        content,
        Dumper=dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=99,
    )


def _from_json(text: str, name: str) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(f"{name}: the key {key!r} is given twice. Keep one.")
            found[key] = value
        return found

    def check_depth(value: Any, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise RecursionError
        for item in value.values() if isinstance(value, dict) else value:
            if isinstance(item, dict | list):
                check_depth(item, depth + 1)

    try:
        content = json.loads(text, object_pairs_hook=mapping, parse_int=_typed)
        check_depth([content], 0)
    except RecursionError:
        raise InputError(f"{name}: nested more than {MAX_DEPTH} levels deep.") from None
    return content


def _from_yaml(text: str, name: str) -> Document:
    text = text.replace("\xa0", " ")  # as pasted from a web page; YAML does not take it for a space
    builder = _Builder(Document(name), yaml.parse(text, Loader=_LOADER))
    try:
        return builder.build()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        typed = "".join(text.split("\n")[line : line + 1])
        hint = " Indent with spaces, not tabs." if "\t" in typed else ""
        raise InputError(
            f"{name}, line {line + 1}: not valid YAML: {error.problem}.{hint}"
        ) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{name}: not valid YAML: {' '.join(str(error).split())}") from None


def _typed(text: str) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    if _NUMBER.fullmatch(text):
        value = int(text) if text.lstrip("-").isdigit() else float(text)
        if repr(value) == text:
            return value
    return text


def _line(event: Any) -> int:
    return event.start_mark.line + 1


class _Builder:
    """Builds a document from the parser's events, counting what aliases would expand to."""

    def __init__(self, document: Document, events: Iterator[Any]) -> None:
        self.document, self.events = document, events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliased = 0

    def build(self) -> Document:
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                content = self.node(event, ())
                if content is not None and self.document.content is not None:
                    raise self.error(event, "a second document starts here. Keep one in a file")
                if content is not None:
                    self.document.content = content
        return self.document

    def error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self.document.name}, line {_line(event)}: {problem}.")

    def node(self, event: Any, place: Place) -> Any:
        if len(place) > MAX_DEPTH:
            raise self.error(event, f"nested more than {MAX_DEPTH} levels deep")
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self.error(event, f"the tag {event.tag} is not supported. Remove it")
        before = self.values
        self.values += 1
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else _typed(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.entry(item, (*place, i)) for i, item in enumerate(self.children())]
        else:
            value = self.mapping(place)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - before)
        return value

    def children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def entry(self, event: Any, place: Place) -> Any:
        if not isinstance(event, yaml.ScalarEvent):
            self.document.lines[place] = _line(event)
        return self.node(event, place)

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self.error(event, f"*{event.anchor} names no complete anchor above it")
        value, size = self.anchors[event.anchor]
        self.values += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            raise self.error(event, f"aliases expand to more than {MAX_ALIASED_VALUES:,} values")
        return value

    def mapping(self, place: Place) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for event in self.children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "a key must be plain text")
            key = event.value.strip()
            if key in found:
                first = self.document.lines[(*place, key)]
                raise self.error(event, f"the key {key!r} is already on line {first}. Keep one")
            self.document.lines[(*place, key)] = _line(event)
            found[key] = self.node(next(self.events), (*place, key))
            if key == "<<":
                merged = found[key] if isinstance(found[key], list) else [found[key]]
                if not all(isinstance(other, dict) for other in merged):
                    raise self.error(event, "<< must be followed by an alias of a mapping")
                found[key] = {k: v for other in reversed(merged) for k, v in other.items()}
        return {**found.pop("<<", {}), **found}


def numeric(value: Any) -> Any:
    """Return 0.50 and 1e3 as numbers, which the document kept as typed; 007 stays text."""
    if isinstance(value, dict):
        return {key: numeric(each) for key, each in value.items()}
    if isinstance(value, list):
        return [numeric(each) for each in value]
    return float(value) if isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value) else value
