"""Microgrid resilience analysis: will the power stay on?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mgkit.base.errors import InputError, InputWarning

if TYPE_CHECKING:  # for editors, which do not run __getattr__
    from mgkit import analysis, batch, data, doe, learning, panels, plots, scenario, search
    from mgkit.analysis.economics.bill import bill
    from mgkit.analysis.economics.life_cycle import cost
    from mgkit.base.display import Shown
    from mgkit.base.estimates import Estimate
    from mgkit.base.tables import save_table
    from mgkit.data.bills import read_bills
    from mgkit.data.entries import catalog
    from mgkit.data.meter import read_trace
    from mgkit.data.weather import read_weather
    from mgkit.engine.result import Result
    from mgkit.engine.simulation import simulate
    from mgkit.learning.fit import learn
    from mgkit.learning.model import Model
    from mgkit.scenario.site import Scenario
    from mgkit.scenario.tariff import read_tariff

__version__ = "0.2.0"

__all__ = [
    "Estimate",
    "InputError",
    "InputWarning",
    "Model",
    "Result",
    "Scenario",
    "Shown",
    "analysis",
    "batch",
    "bill",
    "catalog",
    "cost",
    "data",
    "doe",
    "learn",
    "learning",
    "panels",
    "plots",
    "read_bills",
    "read_tariff",
    "read_trace",
    "read_weather",
    "save_table",
    "scenario",
    "search",
    "simulate",
]

# pandas, numba and statsmodels take seconds to import, so each part loads on first use.
_HOMES = {
    "Estimate": "base.estimates",
    "Model": "learning.model",
    "Result": "engine.result",
    "Scenario": "scenario.site",
    "Shown": "base.display",
    "bill": "analysis.economics.bill",
    "catalog": "data.entries",
    "cost": "analysis.economics.life_cycle",
    "learn": "learning.fit",
    "read_bills": "data.bills",
    "read_tariff": "scenario.tariff",
    "read_trace": "data.meter",
    "read_weather": "data.weather",
    "save_table": "base.tables",
    "simulate": "engine.simulation",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"mgkit.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"mgkit.{name}")
    raise AttributeError(f"module 'mgkit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
