"""The parts that a `mgkit.Scenario` is made of. Each is frozen, and checked when it is built."""

from mgkit.scenario.components import (
    Battery,
    Component,
    Generator,
    Line,
    Load,
    Solar,
    Tank,
    Wind,
)
from mgkit.scenario.disturbance import Disturbance
from mgkit.scenario.fragility import Fragility
from mgkit.scenario.functions import Function
from mgkit.scenario.heat import (
    Boiler,
    Chiller,
    CoolingLoad,
    Gas,
    HeatLoad,
    HeatPump,
    Pipe,
    ThermalStore,
)
from mgkit.scenario.profile import Profile
from mgkit.scenario.settings import Economics, Loan, Metrics, SetPoints
from mgkit.scenario.tariff import Period, Tariff
from mgkit.scenario.utility import Outage, Utility
from mgkit.scenario.vehicles import Vehicle

__all__ = [
    "Battery",
    "Boiler",
    "Chiller",
    "Component",
    "CoolingLoad",
    "Disturbance",
    "Economics",
    "Fragility",
    "Function",
    "Gas",
    "Generator",
    "HeatLoad",
    "HeatPump",
    "Line",
    "Load",
    "Loan",
    "Metrics",
    "Outage",
    "Period",
    "Pipe",
    "Profile",
    "SetPoints",
    "Solar",
    "Tank",
    "Tariff",
    "ThermalStore",
    "Utility",
    "Vehicle",
    "Wind",
]
