"""Results kept on disk, by their inputs and mgkit's own code. Losing them only costs time."""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mgkit
from mgkit.base.errors import InputError
from mgkit.base.files import writing

_MARK = b"mgkit cache, format 1\n"
_COMPUTED_MB = 50
_NAME = re.compile(r"[0-9a-f]{32}(\.job)?")


def cache_home() -> Path:
    """Return the folder of all caches."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(os.environ.get("MGKIT_CACHE") or Path(home, "mgkit"))


@cache
def _code() -> bytes:
    """Return a digest of the sources, which change between versions in a clone."""
    digest = hashlib.sha256()
    for path in sorted(Path(mgkit.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def key_for(*inputs: bytes | str) -> str:
    """Return the name of what this mgkit computes from some inputs."""
    digest = hashlib.sha256(_code())
    for each in (mgkit.__version__, *inputs):
        digest.update(hashlib.sha256(each.encode() if isinstance(each, str) else each).digest())
    return digest.hexdigest()[:32]


@dataclass(frozen=True)
class Cache:
    """A folder of at most ``limit_mb``, from which the entries that were used longest ago go."""

    folder: Path
    limit_mb: float

    def get(self, key: str) -> bytes | None:
        """Return an entry, or None if it is missing or damaged."""
        try:
            stored = (self.folder / key).read_bytes()
        except OSError:
            return None
        content = stored[len(_MARK) + 32 :]
        if not stored.startswith(_head(key, content)):
            return None
        with suppress(OSError):
            os.utime(self.folder / key)
        return content

    def put(self, key: str, content: bytes) -> bool:
        """Store an entry, and return whether that could be done."""
        stored = _head(key, content) + content
        if len(stored) > self.limit_mb * 1e6:
            return False
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)  # it holds users' data
            with writing(self.folder / key) as scratch:
                scratch.write_bytes(stored)
        except (InputError, OSError):
            return False
        with suppress(OSError):  # another process may be doing the same
            self.trim(spare=key)
        return True

    def trim(self, spare: str = "") -> None:
        """Remove the oldest entries until the rest fit. Other files are left alone."""
        found = [(x.stat(), x) for x in os.scandir(self.folder) if _NAME.fullmatch(x.name)]
        excess = sum(status.st_size for status, _ in found) - self.limit_mb * 1e6
        for status, entry in sorted(found, key=lambda each: each[0].st_mtime_ns):
            if excess > 0 and entry.name != spare:
                Path(entry).unlink(missing_ok=True)
                excess -= status.st_size


def _head(key: str, content: bytes) -> bytes:
    return _MARK + hashlib.sha256(key.encode() + content).digest()


def remembered(compute: Callable[[], bytes], *inputs: bytes | str) -> bytes:
    """Return what a function gives for some inputs, from the disk if it has been computed."""
    store, key = Cache(cache_home() / "computed", _COMPUTED_MB), key_for(*inputs)
    if (content := store.get(key)) is None:
        store.put(key, content := compute())
    return content
