"""Which components the lines and pipes join, while all of them work."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from mgkit.scenario.components import Link, Load, OnBus
from mgkit.scenario.heat import Converter, ThermalStore, carrier_of, output_of
from mgkit.scenario.layout import SiteFields
from mgkit.scenario.queries import all_of, thermal_loads

B = TypeVar("B", bound=OnBus)


def loose_ends(site: SiteFields) -> Iterator[str]:
    """Yield a sentence for each part that can never serve or be served, as on a misspelt bus."""
    for carrier in ("power", "heat", "cooling") if has_thermal_parts(site) else ("power",):
        parts = [part for part in all_of(site, OnBus) if carrier_of(part) == carrier]
        loads: list[OnBus] = [part for part in parts if isinstance(part, Load | Converter)]
        stores: list[OnBus] = [part for part in parts if isinstance(part, ThermalStore)]
        sources = [part for part in parts if not isinstance(part, Load | Converter | ThermalStore)]
        sources += [part for part in all_of(site, Converter) if output_of(part) == carrier]
        waste = [unit for unit in site.generators if unit.heat_per_kwh and carrier == "heat"]
        links = links_of(site, carrier)
        for load in _apart(loads, [*sources, *waste, *stores], links):
            yield f"No source can ever reach the load {load.name!r} on bus {load.bus!r}."
        for source in _apart(sources + stores, loads, links):
            yield f"No load can ever be served by {source.name!r} on bus {source.bus!r}."
        for store in _apart(stores, [*sources, *waste], links):
            yield f"Nothing can ever refill the store {store.name!r} on bus {store.bus!r}."


def has_thermal_parts(site: SiteFields) -> bool:
    return bool(
        thermal_loads(site)
        or site.boilers
        or site.chillers
        or site.heat_pumps
        or site.thermal_stores
    )


def links_of(site: SiteFields, carrier: str) -> list[Link]:
    return [link for link in (*site.lines, *site.pipes) if carrier_of(link) == carrier]


def served_by(site: SiteFields, converter: Converter) -> list[Load]:
    """Return the loads that a converter's output can reach."""
    reached = _reached([converter], links_of(site, output_of(converter)))
    return [
        x for x in thermal_loads(site) if carrier_of(x) == output_of(converter) and x.bus in reached
    ]


def electric_shares(site: SiteFields) -> list[tuple[Load, float]]:
    """Return each thermal load whose first converter takes power, with the power per kW."""
    first: dict[Load, Converter] = {}
    for converter in (each for each in (*site.chillers, *site.heat_pumps) if each.count):
        first = dict.fromkeys(served_by(site, converter), converter) | first
    return [(load, 1 / x.cop) for load, x in first.items() if carrier_of(x) == "power"]


def on_utility(site: SiteFields, some: Sequence[B]) -> list[B]:
    """Return those of some components that the lines join to the utility."""
    reached = _reached([site.utility] if site.utility else [], (x for x in site.lines if x.count))
    return [each for each in some if each.bus in reached]


def joined_to(site: SiteFields, part: OnBus, some: Sequence[B]) -> list[B]:
    """Return those of some components that the lines join to a part, off the utility."""
    reached = _reached(
        [part], (line for line in site.lines if line.count and not line.utility_only)
    )
    return [each for each in some if each.bus in reached]


def _apart(some: Sequence[OnBus], others: Iterable[OnBus], links: Iterable[Link]) -> list[OnBus]:
    reached = _reached(others, links) if some else set()
    return [each for each in some if each.bus not in reached]


def _reached(origins: Iterable[OnBus], links: Iterable[Link]) -> set[str]:
    reached, left = {each.bus for each in origins}, [set(each.between) for each in links]
    while joined := [ends for ends in left if ends & reached]:
        reached.update(*joined)
        left = [ends for ends in left if not ends <= reached]
    return reached


def electric_loads(site: SiteFields) -> list[Load]:
    """Return the loads, with the power that chillers and heat pumps take for the thermal ones."""
    shares = electric_shares(site)
    return [*site.loads, *(x.model_copy(update={"count": x.count * share}) for x, share in shares)]
