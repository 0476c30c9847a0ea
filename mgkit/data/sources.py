"""The bytes of a file, whether it comes as a path, an upload or an open file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mgkit.base.errors import InputError, shown
from mgkit.base.files import check_size, read_bytes

MAX_MB = 1000


def content_of(source: Any) -> tuple[bytes, str]:
    """Return a source's bytes, and what a message calls it."""
    if isinstance(source, str | os.PathLike):
        content, name = read_bytes(source, MAX_MB), str(source)
    else:
        is_upload = isinstance(source, Mapping) and "content" in source  # from ipywidgets
        label = source.get("name") if is_upload else getattr(source, "name", None)
        name = Path(label).name if isinstance(label, str) and label else "the upload"
        given = source["content"] if is_upload else source
        if hasattr(given, "read"):
            if getattr(given, "seekable", bool)():
                given.seek(0)  # so that a second try with other options reads the same
            given = given.read(MAX_MB * 10**6 + 1)
            given = given.encode() if isinstance(given, str) else given
        if not isinstance(given, bytes | bytearray | memoryview):
            raise InputError(f"Found {shown(source)} where a path, an open file or bytes belong.")
        check_size(name, len(given), MAX_MB)
        content = bytes(given)
    if not content[:10_000].strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe") and len(content) <= 10_000:
        raise InputError(f"{name}: the file is empty.")
    return content, name
