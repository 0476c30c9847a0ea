"""Set-point control: sources and loads go on and off line as excess capacity crosses limits.

The controller sees the load, sun and wind of the step before, so a sudden rise can outrun it.
"""

from mgkit.base.compiled import compiled
from mgkit.engine.events import close_contactor
from mgkit.engine.pieces import profile_of
from mgkit.engine.records import (
    BATTERY,
    NONE,
    RENEWABLE,
    TINY,
    Site,
    State,
    Stretch,
)


@compiled
def _seen(site: Site, state: State, p: int, now: Stretch) -> float:
    before = Stretch(now.begin, now.end, max(now.first_step - 1, 0), 1)
    return profile_of(site, state, p, before)[0]


@compiled
def _capacity(site: Site, state: State, u: int, now: Stretch) -> float:
    unit = state.units[u]
    part = site.parts[unit.part]
    if part.kind == RENEWABLE:
        return part.scale * _seen(site, state, unit.part, now)
    if part.kind == BATTERY:
        energy = (unit.stored - part.lowest) * part.discharge_efficiency
        return min(part.power_kw, energy * 60 / site.settings[0].step)
    has_fuel = part.tank == NONE or state.parts[part.tank].live > 0
    has_fuel &= part.gas == NONE or state.parts[part.gas].up > 0
    return part.max_kw if has_fuel and unit.ready <= now.begin else 0.0


@compiled
def _is_below(capacity: float, load: float, excess: float) -> bool:
    return load > capacity * (1 - excess) + TINY * (load + 1)


@compiled
def _is_above(capacity: float, load: float, excess: float) -> bool:
    return load < capacity * (1 - excess) - TINY * (load + 1)


@compiled
def _line_up(site: Site, state: State, island: int, now: Stretch) -> tuple[int, float]:
    """Queue the island's working sources by priority; return their number and capacity on line."""
    count, capacity = 0, 0.0
    for i in range(site.settings[0].sources):
        part = site.parts[site.parts[i].by_priority]
        if state.buses[part.bus].island == island:
            for u in range(part.first_unit, part.first_unit + part.count):
                if state.units[u].up:
                    state.units[u].capacity = _capacity(site, state, u, now)
                    capacity += state.units[u].capacity * state.units[u].online
                    state.queue[count] = u
                    count += 1
    return count, capacity


@compiled
def _switch_loads(
    site: Site, state: State, island: int, now: Stretch, capacity: float, load: float
) -> float:
    """Shed from the least important load up, but never the first; then restore from the top."""
    settings, bus = site.settings[0], state.buses[island]
    for p in range(settings.loads - 1, bus.loads, -1):
        own = state.parts[p]
        is_here = state.buses[site.parts[p].bus].island == island
        if is_here and not own.is_shed and _is_below(capacity, load, settings.load_off):
            own.is_shed, load = True, load - own.connected * _seen(site, state, p, now)
    p = bus.loads
    while p != NONE:
        part, own = site.parts[p], state.parts[p]
        if own.is_shed:
            more = load + own.connected * _seen(site, state, p, now)
            fits = _is_above(capacity, load, settings.load_on)
            if p != bus.loads and (not fits or _is_below(capacity, more, settings.load_off)):
                break
            own.is_shed, load = False, more
            for u in range(part.first_unit, part.first_unit + part.count):
                close_contactor(site, state, u, now.begin)
        p = own.next
    return load


@compiled
def _control(site: Site, state: State, island: int, now: Stretch) -> None:
    settings, bus = site.settings[0], state.buses[island]
    count, capacity = _line_up(site, state, island, now)
    load = asked = 0.0
    p = bus.loads
    while p != NONE:
        own = state.parts[p]
        power = own.connected * _seen(site, state, p, now)
        own.is_shed &= not bus.on_utility
        load, asked, p = load + power * (not own.is_shed), asked + power, own.next

    # Sources answer to the load that was shed too, or nothing would make room for its return.
    for i in range(count):
        unit = state.units[state.queue[i]]
        if bus.on_utility:
            part = site.parts[unit.part]
            unit.online = part.kind == RENEWABLE or part.with_utility
        elif not unit.online and _is_below(capacity, asked, settings.source_on):
            close_contactor(site, state, state.queue[i], now.begin)
            unit.online = unit.up
            capacity += unit.capacity * unit.up
    if bus.on_utility or bus.loads == NONE:
        return
    if _switch_loads(site, state, island, now, capacity, load) < asked * (1 - TINY):
        return
    for i in range(count - 1, -1, -1):
        unit = state.units[state.queue[i]]
        if unit.online:
            is_needed = _is_below(capacity - unit.capacity, asked, settings.source_on)
            if is_needed or not _is_above(capacity, asked, settings.source_off):
                break
            unit.online, capacity = False, capacity - unit.capacity


@compiled
def act(site: Site, state: State, now: Stretch) -> None:
    """Let every island's controller act. A contactor that fails makes an event due at once."""
    settings = site.settings[0]
    for bus in range(settings.power_buses):
        if state.buses[bus].island == bus:
            _control(site, state, bus, now)
    for i in range(settings.sources):
        p = site.parts[i].by_priority
        part, own = site.parts[p], state.parts[p]
        own.online = 0
        for u in range(part.first_unit, part.first_unit + part.count):
            own.online += state.units[u].online
    for p in range(settings.loads):
        own = state.parts[p]
        own.live = 0.0 if own.is_shed else own.connected
        own.dead = own.cut + own.connected - own.live
