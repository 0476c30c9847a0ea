"""The files that a case reads, and the fingerprint that says whether it must be redone."""

import hashlib
import json
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import chdir, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import mgkit
from mgkit.base.errors import InputError, about
from mgkit.base.files import replaced_input
from mgkit.batch.folder import is_gathered
from mgkit.batch.notebook import defaults_of
from mgkit.batch.study import Case, Study
from mgkit.data.entries import KINDS, entries, find, normal_name, recording, stamp_of
from mgkit.scenario.site import Scenario

_IMPORT = r"(?m)^\s*(?:from +([\w.]+) +)?import +(\([^)]*\)|[^#;\n]+)"


def files_of(study: Study, case: Case, out: Path) -> list[Path]:
    """Return the files that parameters, code, the scenario and ``inputs`` name.

    The scenario is built on the way, so that a mistake in it stops the batch before it starts.
    """
    code = "\n".join(
        c.source
        for c in study.notebook.cells
        if c.cell_type == "code" and "parameters" not in c.metadata.tags
    )
    values = defaults_of(study.notebook) | case.parameters
    names = [*_texts(values), *re.findall(r"""["']([^"'\n]{1,300})["']""", code)]
    found = {study.folder / name for name in names if os.path.isfile(study.folder / name)}  # noqa: PTH113
    _add_modules(code, study.folder, study.folder, found)
    for pattern in study.inputs:
        is_absolute = Path(pattern).is_absolute()
        matches = [Path(pattern)] if is_absolute else list(study.folder.glob(pattern))
        if not any(each.exists() for each in matches):
            raise InputError(f"inputs: {pattern!r} matches no file.")
        found.update(
            path for each in matches for path in (each, *each.rglob("*")) if path.is_file()
        )
    with chdir(study.folder), recording() as used, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the case's own report repeats them
        _open_named(names)
        _build_scenario(values, case)
    named = {study.folder / name for name in _texts(case.parameters)} & found
    for path in named | used:
        if is_gathered(study.folder / path, out):
            raise replaced_input(path)
    paths = {Path(os.path.abspath(each)) for each in found | used}  # noqa: PTH100  (links stay links)
    return sorted(path for path in paths if not is_gathered(path, out))


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str) and "\0" not in value:
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(each)


def _add_modules(code: str, package: Path, root: Path, found: set[Path]) -> None:
    """Add the user's own modules that some code imports, directly or indirectly."""
    for start, listed in re.findall(_IMPORT, code):
        dots = len(start) - len(start.lstrip("."))
        base = package / ("../" * (dots - 1)) if dots else root
        for name in re.findall(r"([\w.]+)(?:\s+as\s+\w+)?", listed) or [""]:
            parts = [*filter(None, f"{start}.{name}".split("."))]
            stems = [base.joinpath(*parts[:depth]) for depth in range(1, len(parts) + 1)]
            for path in (x for stem in stems for x in (Path(f"{stem}.py"), stem / "__init__.py")):
                if (path := Path(os.path.abspath(path))) not in found and path.is_file():  # noqa: PTH100
                    found.add(path)
                    _add_modules(path.read_text("utf-8", "replace"), path.parent, root, found)


def _open_named(names: Iterable[str]) -> None:
    """Open what may be a scenario or the user's own catalog entry, to record the files it reads."""
    own = {
        kind: {k for k, entry in entries(kind).items() if not entry.is_shipped} for kind in KINDS
    }
    for name in set(names):
        with suppress(InputError):  # it may be any other file
            if name.endswith((".yaml", ".yml", ".json")) or normal_name(name) in own["scenarios"]:
                Scenario.load(name)
        for kind in (each for each in KINDS if normal_name(name) in own[each]):
            with suppress(InputError):
                entry = find(kind, name)
                stamp_of(entry.path)
                stamp_of(entry.path.parent / str(entry.content().get("file")))


def _build_scenario(values: Mapping[str, Any], case: Case) -> None:
    if not isinstance(values.get("scenario"), str):
        return
    try:
        site = Scenario.load(values["scenario"])
    except InputError as error:
        if "changes" not in values:  # the word may mean something else in a user's notebook
            return
        raise InputError(f"case {case.name}: {error}") from None
    with about(f"case {case.name}"):
        if values.get("load"):
            site = site.with_load(values["load"], **values.get("load_options") or {})
        site.replace(values.get("changes") or {})


@lru_cache(maxsize=1024)
def _digest(path: Path, stamp: object) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_of(path: Path) -> str:
    return _digest(path, stamp_of(path))


def digests_of(study: Study, files: list[Path]) -> dict[str, str]:
    """Return a digest of each file's content, by its place."""
    return {place_of(path, study.folder): digest_of(path) for path in files}


def place_of(path: Path, folder: Path) -> str:
    """Return a path from the study's folder on if it lies there, so that the folder may move."""
    folder = Path(os.path.abspath(folder))  # noqa: PTH100
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def fingerprint(study: Study, case: Case, digests: dict[str, str], written: list[str]) -> str:
    """Return a digest of all that a case's result depends on: not of files that it writes."""
    cells = [(cell.cell_type, cell.source, cell.metadata.tags) for cell in study.notebook.cells]
    contents = sorted(each for each in digests.items() if each[0] not in written)
    parts = [mgkit.__version__, cells, case.parameters, contents]
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()
