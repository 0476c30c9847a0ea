"""Microgrid resilience analysis: will the power stay on?"""

from importlib import import_module
from typing import Any

from mgkit.base.errors import InputError, InputWarning

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "InputWarning",
    "Model",
    "Result",
    "Scenario",
    "analysis",
    "batch",
    "catalog",
    "cost",
    "data",
    "doe",
    "learn",
    "learning",
    "panels",
    "plots",
    "read_trace",
    "read_weather",
    "save_table",
    "search",
    "simulate",
]

# pandas, numba and statsmodels take seconds to import, so each part loads on first use.
_HOMES = {
    "Model": "learning",
    "Result": "engine",
    "Scenario": "scenario",
    "catalog": "data",
    "cost": "analysis.cost",
    "learn": "learning",
    "read_trace": "data",
    "read_weather": "data",
    "save_table": "base.tables",
    "simulate": "engine",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"mgkit.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"mgkit.{name}")
    raise AttributeError(f"module 'mgkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
