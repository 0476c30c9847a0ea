"""How mgkit compiles its inner loops."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Compiled code never allocates: callers pass in its memory. That lets it run without numba's
# reference counting, which would otherwise cost more than the arithmetic.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_HELPER: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def compiled(function: F) -> F:
    """Compile a helper for other compiled code, which takes it in line."""
    return cast(F, numba.njit(forceinline=True, **_HELPER)(function))


def viewing(function: F) -> F:
    """Compile a helper that returns a view: without reference counts it must be pasted in."""
    return cast(F, numba.njit(inline="always", **_HELPER)(function))


def summing(function: F) -> F:
    """Compile a helper whose sums may be reordered, so that they use vector instructions."""
    return cast(
        F,
        numba.njit(forceinline=True, fastmath={"reassoc", "nsz", "contract"}, **_HELPER)(function),
    )


def entry_point(function: F) -> F:
    """Compile a function for Python to call, and keep the machine code on disk.

    numba's cache watches only the function's own file, but the name of the cache file follows
    ``__qualname__``. A digest of the neighbouring sources there makes a changed helper count.
    """
    digest = hashlib.sha256()
    for folder in (Path(__file__).parent, Path(function.__code__.co_filename).parent):
        for source in sorted(folder.glob("*.py")):
            text = source.read_bytes()
            if b"mgkit.base.compiled" in text or b"np.dtype" in text or source.stem == "compiled":
                digest.update(text)
    function.__qualname__ += f"_{digest.hexdigest()[:12]}"
    return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
