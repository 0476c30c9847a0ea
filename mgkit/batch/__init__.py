"""Run notebooks without a browser: one assessment, or a batch of cases."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mgkit.batch.assessment import assess
from mgkit.batch.recommendation import recommend

if TYPE_CHECKING:
    from mgkit.batch.folder import Batch, load
    from mgkit.batch.outputs import record
    from mgkit.batch.running import run
    from mgkit.batch.starter import init

__all__ = ["Batch", "assess", "init", "load", "recommend", "record", "run"]

# A report's notebook runs in another process, so this one need not wait for the engine's imports.
_HOMES = {
    "Batch": "folder",
    "load": "folder",
    "record": "outputs",
    "run": "running",
    "init": "starter",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"mgkit.batch.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'mgkit.batch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
