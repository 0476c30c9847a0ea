"""A scenario in words, as notebooks and reports show it."""

import calendar
import math
from collections.abc import Iterator

from mgkit.base.display import Shown, bullets, counted, duration, heading, listed, paragraph, table
from mgkit.base.estimates import figure
from mgkit.report.units import volume
from mgkit.scenario import components as parts
from mgkit.scenario.disturbance import Disturbance, damage_of, keys_of
from mgkit.scenario.heat import Boiler, Converter, ThermalStore, carrier_of
from mgkit.scenario.lists import LISTS
from mgkit.scenario.part import is_from_shipped_catalog
from mgkit.scenario.profile import Profile, growth_of, mean_kw_of, reading_of
from mgkit.scenario.queries import (
    all_of,
    everyday_batteries,
    load_profiles,
    outages_of,
    reserve_of,
    tariff_of,
    utility_of,
)
from mgkit.scenario.site import Scenario
from mgkit.scenario.vehicles import Vehicle
from mgkit.scenario.years import retires

_DISPATCH = {
    "generator_first": "Generators serve before batteries, which are kept in reserve.",
    "battery_first": "Batteries serve before generators.",
    "set_points": "A controller switches sources and loads as excess capacity crosses set points.",
}
_INVENTORY = {
    "generators": ("", "rated_kw", "kW"),
    "tanks": ("fuel", "capacity_gal", "gal"),
    "solar": ("PV", "rated_kw", "kW"),
    "wind": ("wind", "rated_kw", "kW"),
    "batteries": ("batteries", "capacity_kwh", "kWh"),
}


def summary(site: Scenario) -> Shown:
    """Return the settings, the components and the disturbances."""
    months = listed([calendar.month_name[each] for each in site.start_months] or ["the year"])
    if site.start == "random":
        start = f"at a random hour of {months}"
    elif site.start == "peak":
        start = f"at the hour of {months} that is followed by the most critical energy"
    else:
        is_hours = isinstance(site.start, float)
        start = f"{site.start:g} hours into the profiles" if is_hours else f"on {site.start}"
    settings = f"Each run lasts {duration(site.horizon_h)} and starts {start}. "
    rule = _DISPATCH[site.dispatch]
    settings += (
        f"Off the utility, {rule[0].lower()}{rule[1:]}" if everyday_batteries(site) else rule
    )
    if utility_of(site) is None:
        settings += " It has no utility, so it is an island throughout."
    if minutes := site.metrics.momentary_min:
        settings += f" Interruptions under {duration(minutes / 60)} do not count as failures."
    if site.maintenance != "full":
        settings += f" Maintenance: {site.maintenance}."
    if site.crews is not None:
        settings += f" Repairs are made by {counted(site.crews, 'crew')}."
    if site.cases:
        settings += (
            f" It lists {counted(len(site.cases), 'failure case')} for the expected mission impact."
        )
    if site.functions or site.threats:
        settings += f" It has {counted(len(site.functions), 'critical function')} and "
        settings += f"{counted(len(site.threats), 'threat')}."
    header = ["list", "name", "units", "each unit", "bus", "mean repair"]
    rows = [
        [
            each.list_name,
            each.name,
            str(each.count),
            "; ".join(filter(None, [size_of(each), *_over_the_years(each)])),
            getattr(each, "bus", ""),
            "none" if each.mttr_h == math.inf else duration(each.mttr_h),
        ]
        for each in site.components()
    ]
    if len({row[4] for row in rows} - {""}) == 1:
        header, *rows = ([*row[:4], row[5]] for row in (header, *rows))
    return (
        heading(site.name)
        + paragraph(f"{site.description} {settings}".strip())
        + table(header, rows)
        + bullets(_utility(site))
        + bullets(_disturbance(site, each) for each in site.disturbances)
        + bullets(_readings(site))
    )


def _over_the_years(part: parts.Component) -> Iterator[str]:
    if (profile := getattr(part, "profile", None)) and (growth := growth_of(profile)):
        yield f"grows {100 * growth:g} % a year"
    if fade := getattr(part, "fade_per_year", 0):
        yield f"fades {100 * fade:g} % a year"
    if part.from_year > 1:
        yield f"from year {part.from_year}"
    if part.until_year is not None:
        yield f"until year {part.until_year}"
    if retires(part):
        yield f"{counted(part.life_years or 0, 'year')} of life left"


def _utility(site: Scenario) -> Iterator[str]:
    if tariff := tariff_of(site):
        yield f"The utility's tariff: {tariff.name}."
    for each in outages_of(site):
        months = listed([calendar.month_name[month] for month in each.months] or ["any month"])
        yield (
            f"Random outages ({each.name}): {each.per_year:g} a year, of {duration(each.mean_h)} "
            f"on average, in {months}."
        )


def _readings(site: Scenario) -> Iterator[str]:
    """Say how the user's own meter files were read, so that a misreading shows."""
    for profile in (
        *load_profiles(site),
        *(each.profile for each in all_of(site, parts.Renewable)),
    ):
        if profile and (reading := reading_of(profile)) and not is_from_shipped_catalog(profile):
            yield " ".join([reading["summary"], *reading["notes"]])


def introduction(site: Scenario) -> str:
    """Say whose site and weather a scenario is.

    A description may be out of date or someone else's, so what is really there stands beside it.
    """
    text = f"{site.description} {inventory(site.in_year(1))}" if site.description else ""
    if utility_of(site) is None:
        text += " The site is an island, with no utility."
    if site.weather and any(x.count and not x.profile for x in all_of(site, parts.Renewable)):
        text += f" The weather is {site.weather.origin()}."
    return text.strip()


def inventory(site: Scenario) -> str:
    loads = f"{site.loads[0].name} ({size_of(site.loads[0])})"
    loads = counted(len(site.loads), "load") if site.loads[1:] else f"the load {loads}"
    equipment = ["the utility"] if utility_of(site) else []
    for name, (noun, key, unit) in _INVENTORY.items():
        own = [each for each in getattr(site, name) if each.count]
        if total := sum(each.count * getattr(each, key) for each in own):
            units = sum(each.count for each in own)
            noun = noun or counted(units, "generator")
            size = volume(total, 4) if unit == "gal" else f"{figure(total, 4)} {unit}"
            equipment.append(f"{noun} ({size}{' in all' if units > 1 else ''})")
    return f"Simulated: {loads}, with {listed(equipment or ['no equipment'])}."


def size_of(component: parts.Component) -> str:
    """Return the size of one unit in words."""
    match component:
        case parts.Load():
            text = _profile(component.profile)
            if component.critical_profile is not None:
                return f"{text}; critical: {_profile(component.critical_profile)}"
            share = component.critical_fraction
            return text if share == 1 else f"{text}; {100 * share:g} % critical"
        case parts.Generator() | parts.Renewable() | Boiler():
            return f"{figure(component.rated_kw, 4)} kW"
        case Converter():
            return (
                f"{figure(component.rated_kw, 4)} kW from {carrier_of(component)}, COP "
                f"{component.cop:g}"
            )
        case ThermalStore():
            return (
                f"{figure(component.capacity_kwh, 4)} kWh of {component.holds}, "
                f"{figure(component.power_kw, 4)} kW"
            )
        case parts.Battery():
            text = f"{figure(component.capacity_kwh, 4)} kWh, {figure(component.power_kw, 4)} kW"
            if isinstance(component, Vehicle) and component.away_hours:
                leave, back = component.away_hours
                return (
                    f"{text}; away from {leave}:00 to {back}:00 on "
                    f"{component.away_days.replace('all', 'all days')}"
                )
            if component.everyday == "standby":
                return text
            use = "lowers the bill" if component.everyday == "bill" else "stores surplus"
            return f"{text}; {use} above {100 * reserve_of(component):g} %"
        case parts.Tank():
            return volume(component.capacity_gal, 4)
        case parts.Link():
            return " to ".join(component.between)
    return ""


def _profile(profile: Profile) -> str:
    mean = f"{figure(mean_kw_of(profile))} kW"
    if profile.constant is not None:
        return mean
    source = profile.kind or (profile.file.name if profile.file else None)
    how = "learned" if profile.learned else "replayed"
    return f"{mean} on average, {how}" + (f" from {source}" if source else "")


def _disturbance(site: Scenario, disturbance: Disturbance) -> str:
    present = {key for each in site.components() if each.count for key in keys_of(each, 0)[1:]}
    chances = [
        f"{key} {figure(100 * chance)} %"
        for key, chance in damage_of(disturbance, site.components()).items()
        if chance and (key in present or key not in LISTS)
    ]
    effect = f"Chance of damage to each unit: {listed(chances)}." if chances else "Damages nothing."
    if disturbance.sun_factor < 1:
        lasts = (
            "from then on"
            if disturbance.sun_h == math.inf
            else f"for {duration(disturbance.sun_h)}"
        )
        effect += f" PV gives {100 * disturbance.sun_factor:g} % of its usual output {lasts}."
    if disturbance.annual_probability is not None:
        effect += f" Its chance in a year is {figure(100 * disturbance.annual_probability)} %."
    return f"At hour {disturbance.at_h:g}: {disturbance.name}. {effect}"
