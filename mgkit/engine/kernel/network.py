"""Which buses the working lines join into islands, and what is on each island."""

from mgkit.base.compiled import compiled
from mgkit.engine.kernel.intervals import count_demand
from mgkit.engine.kernel.records import NONE, Kind, Site, State


@compiled
def _root(state: State, bus: int) -> int:
    while state.buses[bus].island != bus:
        state.buses[bus].island = state.buses[state.buses[bus].island].island
        bus = state.buses[bus].island
    return bus


@compiled
def _join(site: Site, state: State, is_trial: bool) -> None:
    """Join the buses, and mark those that the utility reaches.

    A trial closes every ``utility_only`` line. The pass after it keeps only those that were fed.
    """
    for b in range(len(state.buses)):
        state.buses[b].island = b
    for c in range(len(site.components)):
        spec = site.components[c]
        is_open = spec.utility_only and not (is_trial or state.buses[spec.bus].on_utility)
        if spec.kind == Kind.LINE and state.components[c].units_up and not is_open:
            one, other = _root(state, spec.bus), _root(state, spec.other_bus)
            state.buses[max(one, other)].island = min(one, other)
    fed = NONE
    for c in range(len(site.components)):
        if site.components[c].kind == Kind.UTILITY and state.components[c].units_up:
            fed = _root(state, site.components[c].bus)
    for b in range(len(state.buses)):
        bus = state.buses[b]
        bus.island = _root(state, b)
        bus.on_utility = bus.island == fed
        bus.first_load = bus.first_generator = bus.first_renewable = bus.first_battery = NONE


@compiled
def form_islands(site: Site, state: State) -> None:
    """Find the islands, and chain each one's components of a kind together in listed order."""
    for turn in range(0 if site.settings[0].has_utility_only else 1, 2):
        _join(site, state, turn == 0)
    for c in range(len(site.components) - 1, -1, -1):
        spec, own = site.components[c], state.components[c]
        island = state.buses[state.buses[spec.bus].island]
        if spec.kind == Kind.LOAD and spec.count:
            own.next_on_island, island.first_load = island.first_load, c
        elif spec.kind == Kind.GENERATOR:
            own.next_on_island, island.first_generator = island.first_generator, c
        elif spec.kind == Kind.RENEWABLE:
            own.next_on_island, island.first_renewable = island.first_renewable, c
        elif spec.kind == Kind.BATTERY:
            own.next_on_island, island.first_battery = island.first_battery, c


@compiled
def close_line(site: Site, state: State, c: int) -> None:
    """Join the islands at a repaired line's ends. If more changes, have all formed anew."""
    spec, run = site.components[c], state.run[0]
    ends = state.buses[spec.bus].island, state.buses[spec.other_bus].island
    low, high = min(ends[0], ends[1]), max(ends[0], ends[1])
    one, other = state.buses[low], state.buses[high]
    run.islands_changed |= site.settings[0].has_utility_only or one.on_utility != other.on_utility
    if run.islands_changed or low == high:
        return
    for b in range(high, len(state.buses)):
        state.buses[b].island = low if state.buses[b].island == high else state.buses[b].island
    one.first_load = _merged(state, one.first_load, other.first_load)
    one.first_generator = _merged(state, one.first_generator, other.first_generator)
    one.first_renewable = _merged(state, one.first_renewable, other.first_renewable)
    one.first_battery = _merged(state, one.first_battery, other.first_battery)


@compiled
def _merged(state: State, one: int, other: int) -> int:
    """Merge two chains of components in listed order, and return the first."""
    if one == NONE or other == NONE:
        return max(one, other)
    first = last = min(one, other)
    waiting = max(one, other)
    while waiting != NONE:
        own = state.components[last]
        if own.next_on_island == NONE or own.next_on_island > waiting:
            own.next_on_island, waiting = waiting, own.next_on_island
        last = own.next_on_island
    return first


@compiled
def size_loads(site: Site, state: State, now: float) -> None:
    """Set the factors on each load's profiles: for its connected units, and for those cut off."""
    for c in range(site.settings[0].loads):
        spec, own = site.components[c], state.components[c]
        up, critical = own.units_up, spec.critical_fraction
        in_full = up if state.buses[spec.electric_bus].on_utility else own.units_stuck
        if in_full != own.units_in_full:
            count_demand(site, state, c, now)
        own.units_in_full = in_full
        own.fed_scale = spec.scale * (in_full + (up - in_full) * critical)
        own.cut_scale = spec.scale * (spec.count - up) * critical
        own.fed_critical = spec.critical_scale * (up - in_full)
        own.cut_critical = spec.critical_scale * (spec.count - up)
