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
def _join(site: Site, state: State, is_final: bool) -> None:
    """Join the buses. A line that needs the utility counts in a first pass, which finds where the
    utility reaches, and then only there."""
    for b in range(len(state.buses)):
        state.buses[b].island, state.buses[b].on_utility = b, False
    for p in range(len(site.parts)):
        part = site.parts[p]
        is_open = is_final and part.utility_only and not state.buses[part.bus].was_fed
        if part.kind == LINE and state.parts[p].up and not is_open:
            one, other = _root(state, part.bus), _root(state, part.other_bus)
            state.buses[max(one, other)].island = min(one, other)
    for p in range(len(site.parts)):
        if site.parts[p].kind == UTILITY and state.parts[p].up:
            state.buses[_root(state, site.parts[p].bus)].on_utility = True
    for b in range(len(state.buses)):
        bus = state.buses[b]
        bus.island = _root(state, b)
        bus.was_fed = state.buses[bus.island].on_utility
        bus.loads = bus.generators = bus.renewables = bus.batteries = NONE


@compiled
def form_islands(site: Site, state: State) -> None:
    """Find the islands, and chain each one's parts of a kind together in listed order."""
    for turn in range(0 if site.settings[0].has_utility_only else 1, 2):
        _join(site, state, turn == 1)
    for p in range(len(site.parts) - 1, -1, -1):
        kind, now = site.parts[p].kind, state.parts[p]
        island = state.buses[state.buses[site.parts[p].bus].island]
        if kind == LOAD and site.parts[p].count:
            now.next, island.loads = island.loads, p
        elif kind == GENERATOR:
            now.next, island.generators = island.generators, p
        elif kind == RENEWABLE:
            now.next, island.renewables = island.renewables, p
        elif kind == BATTERY:
            now.next, island.batteries = island.batteries, p


@compiled
def size_loads(site: Site, state: State) -> None:
    """Set the factors on each load's profile: for its connected units, and for those cut off."""
    for p in range(site.settings[0].all_loads):
        part, now = site.parts[p], state.parts[p]
        on_utility = state.buses[part.other_bus].was_fed  # for a heat load, its electric bus
        in_full = now.up if on_utility else now.stuck
        now.live = now.connected = part.scale * (in_full + (now.up - in_full) * part.critical)
        now.dead = now.cut = part.scale * (part.count - now.up) * part.critical
