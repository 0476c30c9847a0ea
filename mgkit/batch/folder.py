"""A batch's folder: a subfolder for each finished case, and the table and index over them."""

import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

import mgkit
from mgkit.base.display import Showable, Shown, counted, heading, paragraph, table
from mgkit.base.errors import InputError
from mgkit.base.files import (
    PathLike,
    as_path,
    check_format,
    move,
    read_bytes,
    unwritable,
    write_text,
)
from mgkit.base.tables import from_parquet, uniform
from mgkit.batch.outputs import TABLE
from mgkit.doe.terms import FULL_FACTORIAL, PAIRED

FORMAT = 1
_GATHERED = ("index.html", "results.csv", "results.parquet", "cases")


@dataclass(frozen=True, repr=False, eq=False)
class Batch(Showable):
    """The results of a batch of notebook runs.

    Attributes
    ----------
    name
        The study's name.
    folder
        Where the batch is stored.
    table
        What the finished cases recorded, a row a run, beside ``case`` and each case's own values.
    cases
        A row a case: status (done, failed, timed out or not run), error, seconds and folder.
    ok
        Whether every case is done.
    """

    name: str
    folder: Path
    table: pd.DataFrame
    cases: pd.DataFrame

    @property
    def ok(self) -> bool:
        """Whether every case is done."""
        return bool((self.cases["status"] == "done").all())

    def _shown(self) -> Shown:
        bad = self.cases[self.cases["error"] != ""]
        errors = [(name, " ".join(error.split())[:200]) for name, error in bad["error"].items()]
        listing = table(["case", "error"], errors) if errors else Shown()
        return heading(self.name) + paragraph(status_counts(self)) + listing


def is_gathered(path: Path, out: Path) -> bool:
    """Return whether a file is one that a batch in a folder writes."""
    own = (out.resolve() / name for name in (*_GATHERED, "batch.json", ".lock"))
    return any(map(path.resolve().is_relative_to, own))


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Lock a batch's folder. The operating system frees the lock if the process dies."""
    if not (out / "batch.json").exists():
        for name in (name for name in _GATHERED if (out / name).exists()):
            raise InputError(
                f"{out}: holds {name}, which a batch would overwrite. Choose another folder."
            )
    else:
        read_plan(out)
    try:
        out.mkdir(parents=True, exist_ok=True)
        lock = FileLock(out / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{out}: another batch is writing to it. Wait, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}).") from None
    with lock:
        for leftover in out.glob("cases/.*"):
            shutil.rmtree(leftover, ignore_errors=True)
        yield


def write_plan(out: Path, name: str, cases: list[dict[str, Any]], experiment: Any) -> None:
    """Record which cases belong to the batch: name, folder, labels and fingerprint of each."""
    about = {"format": FORMAT, "content": "mgkit batch", "version": mgkit.__version__, "name": name}
    write_text(
        out / "batch.json", json.dumps(about | {"cases": cases, "experiment": experiment}, indent=1)
    )


def store(folder: Path, files: dict[str, bytes], about: dict[str, Any]) -> None:
    """Write a case's folder atomically, by renaming a finished temporary one."""
    scratch = folder.with_name(f".{secrets.token_hex(6)}")
    files = files | {"case.json": json.dumps(about, indent=1, default=str).encode()}
    try:
        scratch.mkdir(parents=True)
        for name, content in files.items():
            with (scratch / name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        old = scratch.with_suffix(".old")
        if folder.exists():
            move(folder, old)  # Windows refuses while a file in it is open
        try:
            move(scratch, folder)
        except OSError:
            if old.exists():
                move(old, folder)
            raise
        shutil.rmtree(old, ignore_errors=True)
    except OSError as error:
        shutil.rmtree(scratch, ignore_errors=True)
        raise unwritable(folder, error) from None


def written_by(folder: Path) -> list[str]:
    """Return the files beside the study that a case wrote when it last ran."""
    try:
        return list(map(str, json.loads((folder / "case.json").read_bytes())["written"]))
    except (OSError, ValueError, KeyError, TypeError):
        return []


def state_of(folder: Path, fingerprint: str) -> dict[str, Any]:
    """Return a case's status, error and seconds; one that is stale or incomplete has not run."""
    try:
        about = json.loads((folder / "case.json").read_bytes())
        is_current = about["fingerprint"] == fingerprint
        if is_current and all((folder / name).is_file() for name in about["files"]):
            return {key: about[key] for key in ("status", "error", "seconds")}
    except (OSError, ValueError, KeyError):
        pass
    return {"status": "not run", "error": "", "seconds": 0.0}


def read_plan(out: Path) -> dict[str, Any]:
    try:
        about = json.loads(read_bytes(out / "batch.json", 200))
        check_format(str(out), about["format"], FORMAT)
        return {
            "name": about["name"],
            "cases": about["cases"],
            "experiment": about.get("experiment"),
        }
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(f"{out}: its batch.json is not one that mgkit wrote.") from None


def load(folder: PathLike) -> Batch:
    """Read a batch from its folder, even an unfinished one.

    Parameters
    ----------
    folder
        The ``out`` folder of `run`.

    Returns
    -------
    Batch
        The status of every case, and what the finished ones recorded.
    """
    out = as_path(folder)
    about, states, tables = read_plan(out), {}, []
    for case in about["cases"]:
        own = out / "cases" / Path(case["folder"]).name
        states[case["name"]] = state_of(own, case["fingerprint"]) | {"folder": f"cases/{own.name}"}
        if states[case["name"]]["status"] == "done":
            recorded = pd.DataFrame(index=[0])
            if (own / TABLE).exists():
                recorded = from_parquet((own / TABLE).read_bytes())
            labels = pd.DataFrame({"case": case["name"]} | case["labels"], recorded.index)
            twice = {name: f"{name} (recorded)" for name in labels}
            tables.append(pd.concat([labels, recorded.rename(columns=twice)], axis=1))
    rows = uniform(pd.concat(tables, ignore_index=True)) if tables else pd.DataFrame({"case": []})
    if experiment := about["experiment"]:
        rows.attrs[FULL_FACTORIAL] = experiment["is_full_factorial"] and len(tables) == len(states)
        if experiment["is_paired"] and "run" in rows and len({*map(len, tables)}) == 1:
            rows[PAIRED] = True
    cases = pd.DataFrame.from_dict(states, "index").rename_axis("case")
    return Batch(about["name"], out, rows, cases)


def status_counts(batch: Batch) -> str:
    counts = [f"{n} {status}" for status, n in batch.cases["status"].value_counts().items()]
    return f"{counted(len(batch.cases), 'case')}: {', '.join(counts)}."
