"""Read files within size limits, write them atomically, and find the shipped ones."""

import json
import lzma
import os
import re
import secrets
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

from mgkit.base.errors import InputError, shown, suggest

PathLike = str | os.PathLike[str]
# What zipfile and gzip raise on damage. RuntimeError covers an unknown method and encryption.
BROKEN_ARCHIVE = (BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError)
OUTPUT_VARIABLE = "MGKIT_OUTPUT"  # the folder for what a notebook records
PROTECTED_VARIABLE = "MGKIT_PROTECTED"  # the files that a command will write, and so must not read
_ALLOWED: ContextVar[tuple[list[Path], bool] | None] = ContextVar("confinement", default=None)


@cache
def shipped(folder: str) -> Path:
    """Return ``datasets`` or ``notebooks``: inside an installed package, beside it in a clone."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder


def as_path(path: Any) -> Path:
    """Return a path argument as a `Path`, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or len(str(path)) > 4000:
        raise InputError(f"Found {shown(path)} where the path of a file belongs.")
    return Path(os.path.expanduser(path))  # noqa: PTH111  (the method raises on an unknown user)


@contextmanager
def confined(folders: Iterable[Path], *, online: bool = False) -> Iterator[None]:
    """Within the block, read only in these folders, and call no host; for a visitor's input."""
    token = _ALLOWED.set(([folder.resolve() for folder in folders], online))
    try:
        yield
    finally:
        _ALLOWED.reset(token)


def may_read(path: Path) -> bool:
    allowed = _ALLOWED.get()
    # A network path is judged by its text, since to resolve it would call its host on Windows.
    return allowed is None or (
        not re.match(r"[\\/]{2}", str(path)) and any(map(path.resolve().is_relative_to, allowed[0]))
    )


def may_go_online() -> bool:
    return (allowed := _ALLOWED.get()) is None or allowed[1]


def existing(path: PathLike) -> Path:
    """Return the path of a file that exists, or say what is there instead."""
    path = as_path(path)
    if not may_read(path):
        raise InputError(
            f"{path.name}: mgkit reads no files on its server. Send the data itself: the meter "
            "file, or a scenario that was saved with embed=True."
        )
    try:
        if path.is_file():
            _check_is_no_output(path)
            return path
        if path.exists():
            raise InputError(f"{path}: this is not a file. Name the file itself.")
        beside = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None
    hint = suggest(path.name, beside)
    raise InputError(f"{path}: no such file. {hint if hint.startswith('Did') else ''}".strip())


def _check_is_no_output(path: Path) -> None:
    for output in map(Path, json.loads(os.environ.get(PROTECTED_VARIABLE, "[]"))):
        if output.exists() and output.samefile(path):
            raise replaced_input(path)


def replaced_input(path: Path) -> InputError:
    return InputError(f"{path}: is an input, which the output would replace. Choose another --out.")


def read_bytes(path: PathLike, limit_mb: int) -> bytes:
    """Return the content of a file of at most ``limit_mb`` megabytes."""
    path = existing(path)
    check_size(str(path), path.stat().st_size, limit_mb)
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from None


def check_size(name: str, size: int, limit_mb: int) -> None:
    """Refuse content above a limit."""
    if size > limit_mb * 1e6:
        raise InputError(f"{name}: holds {size / 1e6:,.0f} MB, and the limit is {limit_mb:,} MB.")


@contextmanager
def writing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces ``path`` once the block has ended without an error."""
    path = as_path(path)
    scratch = path.parent / f".{secrets.token_hex(6)}{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            move(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from None


def move(origin: Path, target: Path) -> None:
    """Rename, with patience: on Windows a virus scanner or an indexer holds new files a moment."""
    for wait_s in (0.02, 0.1, 0.4):
        with suppress(PermissionError):
            origin.replace(target)
            return
        time.sleep(wait_s)
    origin.replace(target)


def unwritable(path: Path, error: OSError) -> InputError:
    hint = " If it is open in another program, close it." * isinstance(error, PermissionError)
    return InputError(f"{path}: cannot be written ({error.strerror or error}).{hint}")


def write_text(path: PathLike, text: str) -> Path:
    """Write UTF-8 text atomically."""
    with writing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
    return as_path(path)


def check_format(name: str, found: object, newest: int) -> None:
    """Refuse a stored format that this version does not know."""
    if not re.fullmatch(r"[1-9]\d{0,5}(\.0)?", str(found)):
        raise InputError(f"{name}: format is {shown(found)}, but it must be {newest}.")
    if float(str(found)) > newest:
        raise InputError(
            f"{name}: written in format {found}, but this mgkit reads up to format {newest}. "
            "Upgrade mgkit to open it."
        )
