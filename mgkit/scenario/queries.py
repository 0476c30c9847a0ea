"""What the other layers ask of a scenario.

These are functions because every public method of a scenario is promised to users for good.
"""

from collections.abc import Iterator
from typing import TypeVar

from mgkit.base.errors import InputError
from mgkit.data.plausibility import NET_METER
from mgkit.data.renewables import solar_output, wind_output
from mgkit.scenario import components as parts
from mgkit.scenario.heat import Boiler, Gas, carrier_of
from mgkit.scenario.layout import SiteFields
from mgkit.scenario.power import Power
from mgkit.scenario.profile import Profile, findings_in, power_in
from mgkit.scenario.tariff import Tariff
from mgkit.scenario.utility import Outage, Utility

C = TypeVar("C", bound=parts.Component)


def all_of(site: SiteFields, kind: type[C]) -> Iterator[C]:
    """Yield the components of a class, such as `Load` for electric and heat loads together."""
    return (each for each in site.components() if isinstance(each, kind))


def burners(site: SiteFields) -> tuple[parts.Generator | Boiler, ...]:
    """Return all that burns fuel."""
    return *site.generators, *site.boilers


def buses_of(site: SiteFields) -> list[str]:
    ends = (bus for link in all_of(site, parts.Link) for bus in link.between)
    return list(dict.fromkeys([*(each.bus for each in all_of(site, parts.OnBus)), *ends]))


def has_heat(site: SiteFields) -> bool:
    """Return whether a site has anything to do with heat or gas."""
    recovers = any(each.heat_per_kwh for each in site.generators)
    takes = any(carrier_of(part) == "heat" for part in site.components())
    return bool(takes or site.heat_pumps or site.gas or recovers)


def has_cooling(site: SiteFields) -> bool:
    return bool(site.cooling_loads or site.chillers)


def thermal_loads(site: SiteFields) -> tuple[parts.Load, ...]:
    return *site.heat_loads, *site.cooling_loads


def utility_of(site: SiteFields) -> Utility | None:
    """Return a site's utility; None for an island, also one whose utility has no units."""
    return site.utility if site.utility and site.utility.count else None


def tariff_of(site: SiteFields) -> Tariff | None:
    return utility.tariff if (utility := utility_of(site)) else None


def outages_of(site: SiteFields) -> tuple[Outage, ...]:
    """Return the classes of random outage that do occur."""
    return tuple(x for x in utility.outages if x.per_year) if (utility := utility_of(site)) else ()


def everyday_batteries(site: SiteFields) -> list[parts.Battery]:
    """Return the batteries that work every day, and do not just stand by."""
    return [each for each in site.batteries if each.everyday != "standby"]


def counts_cycles(site: SiteFields) -> bool:
    return any(each.everyday != "standby" or each.life_cycles for each in site.batteries)


def prices_outages(site: SiteFields) -> bool:
    return any(each.outage_cost_per_kwh is not None for each in all_of(site, parts.Load))


def counts_shed(site: SiteFields) -> bool:
    """Return whether the load that is shed on purpose, off the utility, has a part in a cost."""
    return utility_of(site) is not None and (prices_outages(site) or bool(outages_of(site)))


def reserve_of(battery: parts.Battery) -> float:
    """Return the state of charge that everyday use leaves."""
    return battery.min_soc if battery.reserve_soc is None else battery.reserve_soc


def runs_at_start(site: SiteFields, generator: parts.Generator) -> bool:
    if generator.running_at_start is None:
        return generator.with_utility and utility_of(site) is not None
    return generator.running_at_start


def load_profiles(site: SiteFields) -> list[Profile]:
    """Return the profiles of all loads, and after them their critical profiles."""
    loads = list(all_of(site, parts.Load))
    return [each.profile for each in loads] + [
        x.critical_profile for x in loads if x.critical_profile
    ]


def first_onset_h(site: SiteFields) -> float:
    """Return when the first disturbance begins; 0 without one."""
    return min((each.at_h for each in site.disturbances), default=0.0)


def path_of(component: parts.Component) -> str:
    """Return a component's dotted path."""
    is_single = isinstance(component, Utility | Gas)
    return component.list_name if is_single else f"{component.list_name}.{component.name}"


def initial_stock(each: parts.Battery | parts.Tank) -> float:
    """Return the kWh in one battery unit, or the gallons in one tank, when a run begins."""
    if isinstance(each, parts.Tank):
        return each.capacity_gal if each.initial_gal is None else each.initial_gal
    return each.capacity_kwh * (each.max_soc if each.initial_soc is None else each.initial_soc)


def power_of(site: SiteFields, component: parts.Load | parts.Renewable) -> tuple[Power, float]:
    """Return a component's power over time, and the factor on it for one unit."""
    rating = component.rated_kw if isinstance(component, parts.Renewable) else 1.0
    if component.profile is not None:
        return power_in(component.profile), rating * component.profile.factor
    assert isinstance(component, parts.Renewable)
    if site.weather is None:
        raise InputError("give it a profile, or give the scenario weather.")
    compute = solar_output if isinstance(component, parts.Solar) else wind_output
    options = {key: getattr(component, key) for key in component.weather_fields}
    return site.weather.output(compute, options), rating


def can_form_grid(plant: parts.Renewable) -> bool:
    """Return whether a PV array or a wind turbine can run an island alone."""
    return plant.grid_forming and not plant.utility_only


def hides_its_load(site: SiteFields) -> bool:
    """Return whether a meter is net of generation that is not known, so the load is not either."""
    loads = [load for load in site.loads if load.count]
    profiles = [
        profile for load in loads for profile in (load.profile, load.critical_profile) if profile
    ]
    return any(
        finding.topic in NET_METER for profile in profiles for finding in findings_in(profile)
    )
