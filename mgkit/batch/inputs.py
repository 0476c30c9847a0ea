"""The files that a case reads, and the fingerprint that says whether it must be redone."""

import hashlib
import json
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import chdir, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import mgkit
from mgkit.base.errors import InputError, about
from mgkit.batch.study import Case, Study, defaults_of
from mgkit.data.entries import recording, stamp_of
from mgkit.scenario.site import Scenario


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
    names += [f"{module}.py" for module in re.findall(r"(?m)^\s*(?:import|from) (\w+)", code)]
    found = {study.folder / name for name in names if os.path.isfile(study.folder / name)}  # noqa: PTH113
    for pattern in study.inputs:
        matches = (
            [study.folder / pattern]
            if Path(pattern).is_absolute()
            else list(study.folder.glob(pattern))
        )
        if not any(each.exists() for each in matches):
            raise InputError(f"inputs: {pattern!r} matches no file.")
        found.update(
            path for each in matches for path in (each, *each.rglob("*")) if path.is_file()
        )
    with chdir(study.folder), recording() as used, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the case's own report repeats them
        _build_scenarios(values, case)
    paths = {Path(os.path.abspath(each)) for each in found | used}  # noqa: PTH100  (links stay links)
    return sorted(each for each in paths if not each.is_relative_to(out))


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str) and "\0" not in value:
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(each)


def _build_scenarios(values: Mapping[str, Any], case: Case) -> None:
    for name, value in values.items():
        for text in _texts(value) if name != "scenario" else ():
            if text.endswith((".yaml", ".yml", ".json")) or name == "alternatives":
                with suppress(InputError):  # it may be any other file
                    Scenario.load(text)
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


def fingerprint(study: Study, case: Case, files: list[Path]) -> str:
    """Return a digest of all that a case's result depends on; not of outputs, times or places."""
    cells = [(cell.cell_type, cell.source, cell.metadata.tags) for cell in study.notebook.cells]
    contents = sorted((path.name, _digest(path, stamp_of(path))) for path in files)
    text = json.dumps(
        [mgkit.__version__, cells, case.parameters, contents], sort_keys=True, default=str
    )
    return hashlib.sha256(text.encode()).hexdigest()
