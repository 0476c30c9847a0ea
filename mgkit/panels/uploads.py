"""Where uploaded files are kept, so that a scenario can name them."""

import atexit
import io
import re
import tempfile
import zipfile
from collections.abc import Mapping
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from mgkit.base.errors import InputError
from mgkit.base.files import BROKEN_ARCHIVE, check_size
from mgkit.base.scratch import scratch_folder
from mgkit.data.sources import MAX_MB

Files = Mapping[str, bytes]  # by name, with / between folders
_MOST_FILES = 2000


@cache
def uploads_folder() -> Path:
    """Return a folder that lasts as long as this process."""
    stack = ExitStack()
    atexit.register(stack.close)
    return stack.enter_context(scratch_folder())


def stored(files: Files) -> Path:
    """Write files into a new folder, and return it."""
    folder = Path(tempfile.mkdtemp(prefix="", dir=uploads_folder()))
    for name, content in files.items():
        path = folder / plain_name(name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        except OSError as error:
            raise InputError(f"{name}: cannot be kept ({error.strerror}).") from None
    return folder


def plain_name(name: str) -> str:
    """Return a name that any file system takes, and that stays in its folder."""
    parts = (
        re.sub(r'[\0-\x1f<>:"|?*]', "_", x)[-80:].strip(". ") for x in re.split(r"[/\\]", name)
    )
    return "/".join(filter(None, parts)) or "file"


def unzipped(name: str, content: bytes) -> Files:
    """Return the files in a ZIP file."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [x for x in archive.infolist() if not x.is_dir()]
            members = [x for x in members if not x.filename.startswith("__MACOSX/")]
            check_size(name, sum(member.file_size for member in members), MAX_MB)
            if len(members) > _MOST_FILES:
                raise InputError(f"{name}: holds more than {_MOST_FILES:,} files.")
            return {member.filename: archive.read(member) for member in members}
    except BROKEN_ARCHIVE:
        raise InputError(f"{name}: this ZIP file is damaged or has a password.") from None


def zipped(files: Mapping[str, bytes | str]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()
