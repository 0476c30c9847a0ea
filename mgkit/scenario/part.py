"""What every part of a scenario shares: strict fields, catalog defaults, and a plain form."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, ClassVar, NoReturn, Self

import numpy as np
import pydantic
from pydantic import BeforeValidator, ConfigDict, PrivateAttr, ValidationInfo, model_validator
from pydantic._internal._model_construction import ModelMetaclass

from mgkit.base.errors import InputError, shown, suggest
from mgkit.base.files import as_path, existing, may_read
from mgkit.data.entries import find
from mgkit.scenario.json_schema import for_editors
from mgkit.scenario.litres import as_stored, in_litres

LARGEST = 1e12  # for any rating or amount: far above real sites, far below overflow
KIND_FIELDS = "kind_fields"  # where a file keeps what a kind stood for when it was saved


def field(
    default: Any, description: str, unit: str = "", *, common: bool = False, **bounds: Any
) -> Any:
    """Declare a field once: validation, the reference page and the panels all read this."""
    extra: dict[str, Any] = {"unit": unit, "common": common}
    return pydantic.Field(default, description=description, json_schema_extra=extra, **bounds)


def _number(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError(f"found {value}, but it must be a number.")
    if isinstance(value, str) and value.strip().lower() == ".inf":
        return math.inf
    return value.item() if isinstance(value, np.generic) else value


def _text(value: Any) -> Any:
    if isinstance(value, bool | int | float):
        return str(value).lower()
    return value.strip() if isinstance(value, str) else value


def _word(value: Any) -> Any:
    return "_".join(value.lower().replace("-", " ").split()) if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Chance = Annotated[Number, pydantic.Field(ge=0, le=1)]
Amount = Annotated[Number, pydantic.Field(ge=0, le=LARGEST)]
Text = Annotated[str, BeforeValidator(_text)]
Name = Annotated[str, pydantic.Field(min_length=1, max_length=200), BeforeValidator(_text)]
Word = BeforeValidator(_word)


class Frozen(dict):
    """A dict that cannot change, as nothing in a scenario can."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A scenario cannot be changed in place; use scenario.replace({...}).")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict]]:
        return Frozen, (dict(self),)


class _Merged(dict):
    """Given fields with the catalog's already filled in."""


class Opened(dict):
    """The given fields of a part, free to change."""

    def __init__(self, part: "Part") -> None:
        super().__init__(part._given)
        self.part = part


class At(ValueError):
    """An error about a place below the part that raises it."""

    def __init__(self, place: tuple[str | int, ...], message: str) -> None:
        super().__init__(message)
        self.place = place


@dataclass(frozen=True)
class Form:
    """How to write a scenario's files: relative to ``folder``, under other names, or inside it."""

    folder: Path | None = None
    embed: bool = False
    rename: Callable[[Path], str] | None = None


def folder_of(info: ValidationInfo) -> Path:
    """Return the folder that the paths being read are relative to."""
    return (info.context or {}).get("folder") or Path()


def located(path: Any, info: ValidationInfo) -> Path:
    """Return the absolute path of a file that a scenario names."""
    path = as_path(path)
    given = folder_of(info) / path
    if not (may_read(given) and os.path.isfile(given)):  # noqa: PTH113  (saved on Windows?)
        path = Path(str(path).replace("\\", "/"))
    return existing(folder_of(info) / path).resolve()


class _PartType(ModelMetaclass):
    def __dir__(cls) -> list[str]:
        """Keep pydantic's own machinery out of ``help`` and of tab completion."""
        names = (name for each in cls.__mro__ if isinstance(each, _PartType) for name in vars(each))
        own = set(names) - set(dir(pydantic.BaseModel)) - {"catalog"}
        return sorted(name for name in own if not name.startswith("_"))


class Part(pydantic.BaseModel, metaclass=_PartType):
    """A frozen set of fields. With a ``kind``, the catalog fills in those that are not given."""

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)
    catalog: ClassVar[str] = ""  # the kind of catalog entry that ``kind`` names
    _shorthands: ClassVar[tuple[str, ...]] = ()  # the JSON types that `_expand` takes
    _given: dict[str, Any] = PrivateAttr()
    _of_kind: dict[str, Any] = PrivateAttr()  # the fields that came from its kind
    _from_own_catalog: bool = PrivateAttr(False)

    @classmethod
    def _expand(cls, value: Any, info: ValidationInfo) -> Any:
        """Return the fields that a shorthand stands for."""
        return value

    @classmethod
    def _inherited(cls, content: dict[str, Any], path: Path) -> dict[str, Any]:
        """Return the fields that a part takes from a catalog entry."""
        return content

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: Any) -> dict[str, Any]:
        """Describe what a file may hold, which is more than the fields once they are read."""
        found = handler(core)
        schema = handler.resolve_ref_schema(found)
        schema["type"] = ["object", *cls._shorthands]
        schema["properties"] = {k: for_editors(v) for k, v in schema["properties"].items()}
        for name in (name for name in cls.model_fields if in_litres(name) != name):
            schema["properties"][in_litres(name)] = {"description": f"`{name}`, in litres."}
        if "kind" in cls.model_fields:
            schema["properties"][KIND_FIELDS] = {"description": "What `kind` stood for when saved."}
            if needed := schema.pop("required", None):
                schema["anyOf"] = [{"required": ["kind"]}, {"required": needed}]
                if (metric := list(map(in_litres, needed))) != needed:
                    schema["anyOf"].append({"required": metric})
        return found

    def _complete(self) -> None:
        """Check the fields against each other, and read the files they name."""

    @model_validator(mode="wrap")
    @classmethod
    def _build(cls, value: Any, handler: Any, info: ValidationInfo) -> Self:
        if isinstance(value, cls):
            return value
        if isinstance(value, _Merged):  # pydantic wraps a part that can hold its own kind twice
            return handler(value)
        before = value.part if isinstance(value, Opened) else None
        value = cls._expand(value, info)
        if not isinstance(value, Mapping):
            raise ValueError(f"found {shown(value)}, but keys and values belong here.")
        given = cls._known({key: each for key, each in value.items() if key != KIND_FIELDS})
        inherited, own = cls._handed_down(given.get("kind"), value.get(KIND_FIELDS), before, info)
        merged = _overlay(inherited, given)
        part = handler(_Merged(merged))
        part._from_own_catalog = own
        part._of_kind = inherited | {key: getattr(part, key) for key in inherited.keys() - given}
        part._given = {
            key: getattr(part, key) if merged[key] is given[key] else dict(given[key])
            for key in given
        }
        part._complete()
        return part

    @classmethod
    def _known(cls, value: Mapping[Any, Any]) -> dict[str, Any]:
        fields, known = cls.model_fields, {}
        for key, given in value.items():
            name, each = (key, given) if key in fields else as_stored(key, given, fields)
            if name not in fields:
                raise At((str(key),), f"unknown key. {suggest(key, fields)}")
            if name in known and each is not None:
                raise At((str(key),), f"{name} is given in gallons and in litres. Keep one.")
            # An empty value means the default, as in a list whose entries are commented out.
            if each is not None:
                known[name] = each
        return known

    @classmethod
    def _handed_down(
        cls, kind: Any, stored: Any, before: "Part | None", info: ValidationInfo
    ) -> tuple[dict[str, Any], bool]:
        """Return a kind's fields as `_from_catalog` does. Once found, they stay with the part."""
        if stored is not None:
            if not isinstance(stored, Mapping) or "kind" not in stored:
                raise At((KIND_FIELDS,), "must hold the kind that it is of, and its fields.")
            if kind is not None and _text(stored["kind"]) == _text(kind):
                return cls._known({**stored, "kind": None}), True
        if before is not None and isinstance(kind, str) and kind == getattr(before, "kind", None):
            return before._of_kind, before._from_own_catalog
        return cls._from_catalog(kind, folder_of(info), 0)

    @classmethod
    def _from_catalog(cls, kind: Any, folder: Path, depth: int) -> tuple[dict[str, Any], bool]:
        """Return an entry's fields, and whether they come from a file of the user's own."""
        if kind is None:
            return {}, False
        try:
            entry = find(cls.catalog, kind, folder)
            if depth > 10:
                raise InputError(f"{entry.path}: its kind leads back to itself.")
            content = entry.content()
            content.pop("description", None)
            content = cls._known(cls._inherited(content, entry.path))
        except At as error:
            raise At(("kind",), f"{entry.path}: {error.place[0]}: {error}") from None
        except InputError as error:
            raise At(("kind",), str(error)) from None
        older, _ = cls._from_catalog(content.pop("kind", None), entry.path.parent, depth + 1)
        named = {"name": entry.name} if "name" in cls.model_fields else {}
        return _overlay(older, named | content), not entry.is_shipped

    def _plain(self, form: Form) -> Any:
        """Return what to write to a file. Only the shipped catalog is sure to be there later."""
        order = sorted(type(self).model_fields, key=lambda key: key not in ("name", "kind"))

        def written(values: dict[str, Any]) -> dict[str, Any]:
            return {key: plain(values[key], form) for key in order if key in values}

        is_kept = "kind" in self._given and (form.embed or self._from_own_catalog)
        kept = (
            {KIND_FIELDS: written(self._of_kind | {"kind": self._given["kind"]})} if is_kept else {}
        )
        return written(self._given) | kept

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Part) or type(other) is not type(self):
            return NotImplemented
        return all(
            mine is theirs or plain(mine, Form()) == plain(theirs, Form())
            if not isinstance(mine, Part | tuple)
            else mine == theirs
            for (_, mine), (_, theirs) in zip(self, other, strict=True)
        )

    def __hash__(self) -> int:
        return hash((type(self), getattr(self, "name", None)))

    def __repr_args__(self) -> Any:
        return [(key, value) for key, value in self if key in self.model_fields_set]


def given_fields(part: Part) -> dict[str, Any]:
    """Return the fields that the user gave, without defaults and those from a ``kind``."""
    return part._given


def is_from_shipped_catalog(part: Part) -> bool:
    return "kind" in part._given and not part._from_own_catalog


def _overlay(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    """Return one set of fields over another; tables such as ``damage`` merge key by key."""
    tables = {
        key: {**below[key], **value}
        for key, value in above.items()
        if not key.endswith("profile")
        and isinstance(value, Mapping)
        and isinstance(below.get(key), Mapping)
    }
    return below | above | tables


def plain(value: Any, form: Form) -> Any:
    """Return a field's value as text, numbers, lists and dicts."""
    if isinstance(value, Part):
        return value._plain(form)
    if isinstance(value, Mapping):
        return {key: plain(each, form) for key, each in value.items()}
    if isinstance(value, np.ndarray):
        return [None if each != each else each for each in value.tolist()]
    if isinstance(value, tuple | list):
        return [plain(each, form) for each in value]
    if isinstance(value, Path) and form.rename is not None:
        return form.rename(value)
    if isinstance(value, Path):
        try:
            return (
                Path(os.path.relpath(value, form.folder)).as_posix() if form.folder else str(value)
            )
        except ValueError:  # on another drive
            return str(value)
    if isinstance(value, date):
        return str(value)
    if isinstance(value, float):
        return ".inf" if value == math.inf else int(value) if value.is_integer() else float(value)
    if hasattr(value, "plain"):
        return value.plain(form)
    return value.to_dict() if hasattr(value, "to_dict") else value


def from_kind(part: Part, key: str) -> Any:
    """Return what a part's ``kind`` gives for a field, even if that was overridden; or None."""
    return part._of_kind.get(key)


def is_from_kind(part: Part, key: str) -> bool:
    return key in part._of_kind and key not in part._given
