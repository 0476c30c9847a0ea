"""The kinds of component, by the name of the list that holds them."""

from mgkit.scenario import components as power
from mgkit.scenario import heat

LISTS: dict[str, type[power.Component]] = {
    each.list_name: each
    for each in (
        *(power.Load, power.Generator, power.Solar, power.Wind, power.Battery, power.Tank),
        *(power.Line, power.Utility, heat.HeatLoad, heat.Boiler, heat.Pipe, heat.Gas),
    )
}
