"""Temporary folders. They may hold users' data, so those of a killed process are cleared later."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

_PREFIX, _LOCK, _FILES = "mgkit-", "in-use", "files"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield an empty folder that is removed afterwards."""
    with (
        tempfile.TemporaryDirectory(prefix=_PREFIX, ignore_cleanup_errors=True) as home,
        FileLock(Path(home, _LOCK)),  # the system frees it if the process dies
    ):
        folder = Path(home, _FILES).resolve()
        folder.mkdir()
        yield folder


def clear_abandoned() -> None:
    """Remove the scratch folders that no running process holds."""
    for home in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):  # it is in use, or another user's
            if not home.is_symlink() and (home / _FILES).is_dir() and (home / _LOCK).is_file():
                with FileLock(home / _LOCK, timeout=0):
                    shutil.rmtree(home / _FILES)
                shutil.rmtree(home)
