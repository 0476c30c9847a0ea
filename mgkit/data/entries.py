"""The catalog: named scenarios, loads, weather, components, disturbances, tariffs and more.

An entry is a file in a folder named for its kind. Users' folders come before the shipped one.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cached_property, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from mgkit.base.errors import InputError, one_of, shown, suggest
from mgkit.base.files import as_path, existing, may_read, shipped
from mgkit.data.documents import read_document

KINDS = (
    "scenarios",
    "loads",
    "weather",
    "components",
    "disturbances",
    "turbines",
    "tariffs",
    "outages",
)
_DOCUMENTS = (".yaml", ".yml", ".json")
_DATA = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".xml", ".epw", ".tm2")
_USED: ContextVar[set[Path] | None] = ContextVar("files used", default=None)
_HOME: ContextVar[Path | None] = ContextVar("folder of the scenario being read", default=None)


@dataclass(frozen=True)
class Entry:
    """A file of the catalog, or a file named in its place."""

    path: Path

    @cached_property
    def name(self) -> str:
        return normal_name(self.path.stem)

    @cached_property
    def is_shipped(self) -> bool:
        return self.path.parent.parent == shipped("datasets")

    @property
    def is_document(self) -> bool:
        return self.path.suffix.lower() in _DOCUMENTS

    def content(self) -> dict[str, Any]:
        """Return the entry's fields. A bare data file reads as an entry that points to it."""
        if not self.is_document:
            return {"file": self.path.name}
        return dict(_content(self.path, stamp_of(self.path)))


def catalog(kind: str | None = None) -> pd.DataFrame:
    """List the entries of the catalog, both shipped and your own.

    Parameters
    ----------
    kind
        ``scenarios``, ``loads``, ``weather``, ``components``, ``disturbances``, ``turbines``,
        ``tariffs`` or ``outages``; all of them by default.

    Returns
    -------
    DataFrame
        A row an entry: ``kind``, ``name``, ``description`` and ``origin``, which is ``"mgkit"`` or
        the path of your file.

    Examples
    --------
    >>> "greensboro" in mg.catalog("weather")["name"].tolist()
    True
    """
    kinds = KINDS if kind is None else [one_of("kind", kind, KINDS)]
    rows = [
        (each, name, _description(entry), "mgkit" if entry.is_shipped else str(entry.path))
        for each in kinds
        for name, entry in sorted(entries(each).items())
    ]
    return pd.DataFrame(rows, columns=["kind", "name", "description", "origin"])


def normal_name(name: str) -> str:
    """Return a catalog name without regard to case, spaces and hyphens."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def _listed() -> list[Path]:
    return [Path(each) for each in os.environ.get("MGKIT_CATALOG", "").split(os.pathsep) if each]


def own_folders() -> list[Path]:
    """Return the folders of the user's own catalog."""
    return [Path.cwd() / "catalog", *_listed()]


def catalog_folders() -> list[Path]:
    """Return every folder that the catalog's files can be in."""
    return [shipped("datasets"), *own_folders(), pvlib_data()]


def pvlib_data() -> Path:
    """Return the folder of pvlib's typical years, without the time that importing it takes."""
    pvlib = find_spec("pvlib")
    assert pvlib and pvlib.origin
    return Path(pvlib.origin).parent / "data"


def entries(kind: str, base: Path | None = None) -> dict[str, Entry]:
    """Return a kind's entries by name; ``base`` is the folder of the file that asks."""
    own = [folder / "catalog" for folder in (Path.cwd(), base, _HOME.get()) if folder]
    found = dict(_shipped_entries(kind))
    for root in [*reversed(_listed()), *own]:
        found |= _entries_in(root / kind)
    return found


def find(kind: str, name: Any, base: Path | None = None) -> Entry:
    """Return the entry that a name from the catalog, or the path of a file, stands for."""
    if isinstance(name, bool | int | float):
        name = str(name).lower()
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"Found {shown(name)} where a name from the catalog or a file belongs.")
    path = (base or Path()) / as_path(name)
    if names_a_file(name):
        return Entry(existing(path).resolve())
    known = entries(kind, base)
    if normal_name(str(name)) in known:
        return known[normal_name(str(name))]
    if may_read(path) and os.path.isfile(path):  # noqa: PTH113  (the method raises on long names)
        return Entry(existing(path).resolve())
    raise InputError(
        f"{shown(str(name))} is neither a file nor among the catalog's {kind}. "
        + suggest(normal_name(str(name)), sorted(known))
    )


def names_a_file(name: str | os.PathLike[str]) -> bool:
    """Return whether text looks like a path, as opposed to a name from the catalog."""
    if not isinstance(name, str):
        return True
    return Path(name).suffix.lower() in _DOCUMENTS + _DATA or "/" in name or "\\" in name


@contextmanager
def beside(folder: Path | None) -> Iterator[None]:
    """Within the block, look first in the catalog that a folder holds."""
    token = _HOME.set(folder)
    try:
        yield
    finally:
        _HOME.reset(token)


@contextmanager
def recording() -> Iterator[set[Path]]:
    """Collect the user's files that are read within the block, from a cache or not."""
    used: set[Path] = set()
    token = _USED.set(used)
    try:
        yield used
    finally:
        _USED.reset(token)


def stamp_of(path: Path) -> tuple[int, ...]:
    """Return a file's change times and size, for use in a cache key."""
    status = existing(path).stat()
    if (used := _USED.get()) is not None and not path.is_relative_to(shipped("datasets")):
        used.add(path)
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


@lru_cache
def _shipped_entries(kind: str) -> dict[str, Entry]:
    found = _entries_in(shipped("datasets") / kind)
    return {name: entry for name, entry in found.items() if entry.is_document}


def _entries_in(folder: Path) -> dict[str, Entry]:
    if not folder.is_dir():
        return {}
    endings = _DOCUMENTS + (_DATA if folder.name in ("loads", "weather") else ())
    files = [p for p in folder.iterdir() if p.suffix.lower() in endings and p.name[0] != "."]
    # A document comes last, so that it describes a data file of the same name.
    found = sorted((Entry(path.absolute()) for path in files), key=lambda each: each.is_document)
    return {entry.name: entry for entry in found}


@lru_cache(maxsize=256)
def _content(path: Path, stamp: tuple[int, ...]) -> dict[str, Any]:
    content = read_document(path).content
    if not isinstance(content, dict):
        raise InputError(f"{path}: found {shown(content)}, but it must hold keys and values.")
    return content


def _description(entry: Entry) -> str:
    try:
        return " ".join(str(entry.content().get("description", "")).split())
    except InputError as error:
        return f"Cannot be read: {error}"
