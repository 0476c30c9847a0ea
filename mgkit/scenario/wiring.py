"""Which components the lines and pipes join, while all of them work."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from mgkit.scenario.components import Link, OnBus
from mgkit.scenario.layout import SiteFields

B = TypeVar("B", bound=OnBus)


def loose_ends(site: SiteFields) -> Iterator[str]:
    """Yield a sentence for each such component. Most come from a misspelt bus."""
    sources: list[OnBus] = [*site.generators, *site.solar, *site.wind, *site.batteries]
    sources += [site.utility] if site.utility else []
    heaters = [*site.boilers, *(each for each in site.generators if each.heat_per_kwh)]
    for each in (
        *_apart(site.loads, sources, site.lines),
        *_apart(site.heat_loads, heaters, site.pipes),
    ):
        yield f"No source can ever reach the load {each.name!r} on bus {each.bus!r}."
    for each in (
        *_apart(sources, site.loads, site.lines),
        *_apart(site.boilers, site.heat_loads, site.pipes),
    ):
        yield f"No load can ever be served by {each.name!r} on bus {each.bus!r}."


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
