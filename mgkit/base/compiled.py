"""Decorators that compile the inner loops with numba."""

import hashlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler

from mgkit.base.workers import announce

F = TypeVar("F", bound=Callable[..., Any])
_CONFIG: Any = numba.config
_LARGEST = "run_chunk"  # the other entry points compile in seconds

# Compiled code never allocates: callers pass in its memory. That lets it run without numba's
# reference counting, which would otherwise cost more than the arithmetic.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


class _AsWritten(Compiler):
    """Leaves a helper to be optimized once, in its entry point, and not at each level of calls."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        library = self.state.library = self.state.targetctx.codegen().create_library("helper")
        library._optimize_final_module = lambda: None  # noqa: SLF001


_HELPER = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_HELPER["pipeline_class"] = _AsWritten


def compiled(function: F) -> F:
    """Compile a helper that is inlined into other compiled code."""
    return cast(F, numba.njit(forceinline=True, **_HELPER)(function))


def viewing(function: F) -> F:
    """Compile a helper that returns an array view, inlined since reference counting is off."""
    return cast(F, numba.njit(inline="always", **_HELPER)(function))


def fused(function: F) -> F:
    """Compile a helper that may multiply and add in one instruction."""
    return cast(F, numba.njit(forceinline=True, fastmath={"contract"}, **_HELPER)(function))


def summing(function: F) -> F:
    """Compile a helper whose sums may be reordered, so that they use vector instructions."""
    allowed = {"reassoc", "nsz", "contract"}
    return cast(F, numba.njit(forceinline=True, fastmath=allowed, **_HELPER)(function))


class _Cache(FunctionCache):
    """numba's cache, but one that is damaged, full or read-only costs a compile and a warning."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            # numba would first load all that it can compile, which code that never allocates can
            # do without, and which takes longer than a simulation.
            found = self._load_overload(*arguments)
        except Exception:  # a damaged pickle can raise anything
            found = self._forget()
        if found is None and self._py_func.__name__ == _LARGEST:
            announce("Compiling the engine. This takes a minute, and only the first time.")
        return found

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
            if self._load_overload(signature, compiled.target_context) is None:
                raise LookupError("what was saved is not found again")
        except Exception as error:
            self._forget()  # the index may now name a file with other code in it
            _warn_of_cache(error)

    def _forget(self) -> Any:
        with suppress(OSError):
            self.flush()


def _warn_of_cache(error: Exception) -> None:
    warnings.warn(
        f"The compiled engine cannot be kept on disk and read back ({error}), so each start will "
        "compile it again, for about a minute. Set NUMBA_CACHE_DIR to a folder with room that can "
        f"be written to. If that does not help, numba {numba.__version__} is the cause: install "
        "the version in requirements.txt.",
        stacklevel=2,
    )


def entry_point(function: F) -> F:
    """Compile a function for Python to call, and keep the machine code on disk.

    numba's cache watches only the function's own file, but the name of the cache file follows
    ``__qualname__``. So that name gets a digest of all that the machine code depends on: the
    sources in the function's folder, this file and draws.py, and whether bounds are checked.
    """
    if _CONFIG.DISABLE_JIT:  # like compiled code, ignore overflow and division by zero
        return np.errstate(over="ignore", divide="ignore", invalid="ignore")(function)
    digest = hashlib.sha256(str(_CONFIG.BOUNDSCHECK).encode())
    folder, base = Path(function.__code__.co_filename).parent, Path(__file__).parent
    beside = [] if folder == base else sorted(folder.glob("*.py"))
    for source in (Path(__file__), base / "draws.py", *beside):
        digest.update(source.read_bytes())
    function.__qualname__ += f"_{digest.hexdigest()[:12]}"
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._compilation_chain_init_hook = lambda: None  # noqa: SLF001  (searches for plugins)
    try:
        dispatcher._cache = _Cache(function)  # noqa: SLF001  (as cache=True does)
    except (RuntimeError, OSError):
        _warn_of_cache(OSError("no folder can be written to"))
    return cast(F, dispatcher)


def record(
    *, floats: str = "", ints: str = "", flags: str = "", keys: str = "", codes: str = ""
) -> np.dtype:
    """Return a structured dtype for compiled code; each argument lists the fields of one type."""
    groups = ((floats, "f8"), (keys, "u8"), (ints, "i8"), (codes, "u2"), (flags, "?"))
    fields = [(name, code) for names, code in groups for name in names.split()]
    # np.record gives plain Python the access by attribute that numba has anyway.
    return np.dtype((np.record, np.dtype(fields, align=True)))
