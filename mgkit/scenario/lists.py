"""The kinds of component, by the name of the list that holds them."""

import re

from mgkit.scenario import components as power
from mgkit.scenario import heat
from mgkit.scenario.utility import Utility
from mgkit.scenario.vehicles import Vehicle

LISTS: dict[str, type[power.Component]] = {
    each.list_name: each
    for each in (
        *(power.Load, power.Generator, power.Solar, power.Wind, power.Battery, power.Tank),
        *(power.Line, Utility, heat.HeatLoad, heat.Boiler, heat.Pipe, heat.Gas),
        *(heat.CoolingLoad, heat.Chiller, heat.HeatPump, heat.ThermalStore, Vehicle),
    )
}


def noun_of(list_name: str) -> str:
    """Return what one entry of a list is called, such as battery or heat load."""
    return re.sub(r"(?<=.)(?=[A-Z])", " ", LISTS[list_name].__name__).lower()
