"""A workspace as files: `project.json`, and the data files that its scenarios name."""

import hashlib
import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import pydantic

from mgkit.base.errors import InputError, offering
from mgkit.base.files import check_format
from mgkit.data.documents import read_document
from mgkit.data.entries import entries, names_a_file
from mgkit.panels.uploads import plain_name, stored, unzipped, zipped
from mgkit.panels.workspace import State, Workspace
from mgkit.scenario.part import Form, plain
from mgkit.scenario.site import Scenario, from_document

FORMAT = 1
INDEX = "project.json"
_DOCUMENTS = (".yaml", ".yml", ".json")
_FILE_KEYS = ("file", "profile", "model", "bills", "weather", "tariff", "urdb", "solar_meter")


class _Project(pydantic.BaseModel):
    site: dict[str, Any]
    example: str | None
    description: str
    pins: list[tuple[str, dict[str, Any]]]
    settings: dict[str, Any]


def files_of(workspace: Workspace) -> dict[str, bytes | Path]:
    """Return a project's files by name. A data file's name changes with its content."""
    files: dict[str, bytes | Path] = {}

    def rename(path: Path) -> str:
        files[name := _name_of(path)] = path
        return name

    form, state = Form(rename=rename), workspace.state
    project = {
        "format": FORMAT,
        "site": plain(state.site, form),
        "example": state.example,
        "description": state.description,
        "pins": [(name, plain(site, form)) for name, site in workspace.pins],
        "settings": workspace.settings(),
    }
    return files | {INDEX: json.dumps(project).encode()}


def key_of(site: Scenario) -> str:
    """Return text that differs for any two sites, and between two versions of their files."""
    return hashlib.sha256(json.dumps(plain(site, Form(rename=_name_of))).encode()).hexdigest()


def _name_of(path: Path) -> str:
    return f"files/{_digest(path, path.stat().st_mtime_ns)}/{plain_name(path.name)}"


@lru_cache(maxsize=64)
def _digest(path: Path, changed_at: int) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def content_of(file: bytes | Path) -> bytes:
    return file if isinstance(file, bytes) else file.read_bytes()


def project_file(workspace: Workspace) -> tuple[str, bytes]:
    files = {name: content_of(file) for name, file in files_of(workspace).items()}
    return f"{plain_name(workspace.site.name).replace('/', ' ')}.mgkit.zip", zipped(files)


def open_folder(workspace: Workspace, folder: Path, scenario: str | None = None) -> None:
    """Open the project or the scenario among some files, which may be in ZIP files."""
    files = _files_in(folder)
    if any(name.lower().endswith(".zip") for name in files):
        content: dict[str, bytes] = {}
        for name, path in files.items():
            is_zip = name.lower().endswith(".zip")
            content |= unzipped(name, path.read_bytes()) if is_zip else {name: path.read_bytes()}
        files = _files_in(stored(content))
    for path in files.values():
        if path.name == INDEX:
            return _restore(workspace, path)
    name = scenario or _scenario_among(files)
    document = read_document(files[name])
    document.name = name
    if isinstance(document.content, Mapping):
        document.content = _located(document.content, files[name], files)
    workspace.open(State.of(from_document(document, files[name].parent)))


def _files_in(folder: Path) -> dict[str, Path]:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path for path in paths}


def _restore(workspace: Workspace, index: Path) -> None:
    try:
        content = json.loads(index.read_bytes())
        check_format(INDEX, content["format"], FORMAT)
        project = _Project.model_validate(content)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{INDEX}: this is no project of mgkit, or it is damaged.") from None
    site = Scenario.from_dict(project.site, folder=index.parent)
    pins = [(name, Scenario.from_dict(pin, folder=index.parent)) for name, pin in project.pins]
    example = project.example if project.example in entries("scenarios") else None
    workspace.restore(State(site, example, project.description), tuple(pins), project.settings)


def _scenario_among(files: Mapping[str, Path]) -> str:
    names = [name for name in files if name.lower().endswith(_DOCUMENTS)]
    if len(names) > 1:
        names = [name for name in names if "catalog/" not in name and is_scenario(files[name])]
    if not names and len(files) == 1:
        names = list(files)
    if not names:
        raise InputError("None of these files is a scenario or a project.")
    if len(names) > 1:
        text = f"There are {len(names)} scenarios among these files. Choose one with scenario=."
        raise offering(names, InputError(text))
    return names[0]


def is_scenario(path: Path) -> bool:
    try:
        content = read_document(path).content
    except InputError:
        return False
    return isinstance(content, Mapping) and bool({"loads", "kind"} & content.keys())


def _located(value: Any, home: Path, files: Mapping[str, Path], key: str = "") -> Any:
    """Point a scenario to the files that came with it, as an upload loses their folders."""
    if isinstance(value, Mapping):
        return {name: _located(each, home, files, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_located(each, home, files, key) for each in value]
    if key not in _FILE_KEYS or not isinstance(value, str) or not names_a_file(value):
        return value
    name = plain_name(value)
    if "\n" in value or Path(value).is_absolute() or home.parent / name in files.values():
        return value
    for path in files.values():
        if path.name == Path(name).name:
            return str(path)
    raise InputError(
        f"{home.name} names the file {value}. Upload it too: choose several files at once, or a "
        "ZIP file that holds them all."
    )
