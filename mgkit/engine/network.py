"""Which buses working lines join into islands, and what is on each island."""

from mgkit.base.compiled import compiled
from mgkit.engine.records import (
    BATTERY,
    GENERATOR,
    LINE,
    LOAD,
    NONE,
    RENEWABLE,
    UTILITY,
    Site,
    State,
)


@compiled
def _root(state: State, bus: int) -> int:
    while state.buses[bus].island != bus:
        state.buses[bus].island = state.buses[state.buses[bus].island].island
        bus = state.buses[bus].island
    return bus


@compiled
def form_islands(site: Site, state: State) -> None:
    """Join the buses, and chain each island's parts of a kind together in listed order."""
    for b in range(len(state.buses)):
        bus = state.buses[b]
        bus.island, bus.on_utility = b, False
        bus.loads = bus.generators = bus.renewables = bus.batteries = NONE
    for p in range(len(site.parts)):
        if site.parts[p].kind == LINE and state.parts[p].up:
            one, other = _root(state, site.parts[p].bus), _root(state, site.parts[p].other_bus)
            state.buses[max(one, other)].island = min(one, other)
    for b in range(len(state.buses)):
        state.buses[b].island = _root(state, b)
    for p in range(len(site.parts) - 1, -1, -1):
        kind, now = site.parts[p].kind, state.parts[p]
        island = state.buses[state.buses[site.parts[p].bus].island]
        if kind == LOAD:
            now.next, island.loads = island.loads, p
        elif kind == GENERATOR:
            now.next, island.generators = island.generators, p
        elif kind == RENEWABLE:
            now.next, island.renewables = island.renewables, p
        elif kind == BATTERY:
            now.next, island.batteries = island.batteries, p
        elif kind == UTILITY and now.up:
            island.on_utility = True


@compiled
def size_loads(site: Site, state: State) -> None:
    """Set the factors on each load's profile: for its connected units, and for those cut off."""
    for p in range(site.settings[0].loads):
        part, now = site.parts[p], state.parts[p]
        on_utility = state.buses[state.buses[part.bus].island].on_utility
        in_full = now.up if on_utility else now.stuck
        now.live = now.connected = part.scale * (in_full + (now.up - in_full) * part.critical)
        now.dead = now.cut = part.scale * (part.count - now.up) * part.critical
