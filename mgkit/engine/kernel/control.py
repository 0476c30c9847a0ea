"""Set-point control: sources and loads go on and off line as excess capacity crosses limits.

The controller sees the load, PV and wind of the step before, so a sudden rise can outrun it.
"""

from mgkit.base.compiled import compiled
from mgkit.engine.kernel.intervals import demand_of, profile_of
from mgkit.engine.kernel.records import NONE, TINY, Kind, Site, Span, State
from mgkit.engine.kernel.units import close_contactor


@compiled
def _step_before(now: Span) -> Span:
    return Span(now.begin, now.end, max(now.first_step - 1, 0), 1)


@compiled
def _load_seen(site: Site, state: State, c: int, now: Span) -> float:
    return demand_of(site, state, c, _step_before(now), 0)[0]


@compiled
def _capacity(site: Site, state: State, u: int, now: Span, has_battery: bool) -> float:
    """PV and wind that cannot form the grid count only beside a battery, which always can."""
    unit = state.units[u]
    spec = site.components[unit.component]
    if spec.kind == Kind.RENEWABLE:
        power = spec.scale * profile_of(site, state, unit.component, _step_before(now))[0]
        power *= 1.0 if spec.is_wind else state.run[0].sun_factor
        return power if spec.forms_grid or (has_battery and not spec.utility_only) else 0.0
    if spec.kind == Kind.BATTERY:
        energy = (unit.stored_kwh - spec.min_kwh) * spec.discharge_efficiency
        kw = min(spec.power_kw, max(energy, 0.0) * 60 / site.settings[0].step)
        return 0.0 if state.components[unit.component].is_away else kw
    is_able = state.components[unit.component].has_fuel and unit.ready_at <= now.begin
    return spec.max_kw if is_able else 0.0


@compiled
def _is_below(capacity: float, load: float, excess: float) -> bool:
    return load > capacity * (1 - excess) + TINY * (load + 1)


@compiled
def _is_above(capacity: float, load: float, excess: float) -> bool:
    return load < capacity * (1 - excess) - TINY * (load + 1)


@compiled
def _line_up(site: Site, state: State, island: int, now: Span) -> tuple[int, float]:
    """Queue the island's working sources by priority; return their number and capacity on line."""
    count, capacity, has_battery, c = 0, 0.0, False, state.buses[island].first_battery
    while c != NONE:
        own = state.components[c]
        has_battery |= site.components[c].forms_grid and own.units_up > 0 and not own.is_away
        c = state.components[c].next_on_island
    for i in range(len(site.sources)):
        spec = site.components[site.sources[i]]
        if state.buses[spec.bus].island == island:
            for u in range(spec.first_unit, spec.first_unit + spec.count):
                if state.units[u].is_up:
                    state.units[u].capacity_kw = _capacity(site, state, u, now, has_battery)
                    capacity += state.units[u].capacity_kw * state.units[u].is_online
                    state.queue[count] = u
                    count += 1
    return count, capacity


@compiled
def _switch_loads(
    site: Site, state: State, island: int, now: Span, capacity: float, load: float
) -> float:
    """Shed from the least important load up, but never the first; then restore from the top."""
    settings, bus = site.settings[0], state.buses[island]
    for c in range(settings.electric_loads - 1, bus.first_load, -1):
        own = state.components[c]
        is_here = state.buses[site.components[c].bus].island == island
        if is_here and not own.is_shed and _is_below(capacity, load, settings.load_off):
            own.is_shed, load = True, load - _load_seen(site, state, c, now)
    c = bus.first_load
    while c != NONE:
        spec, own = site.components[c], state.components[c]
        if own.is_shed:
            more = load + _load_seen(site, state, c, now)
            fits = _is_above(capacity, load, settings.load_on)
            if c != bus.first_load and (not fits or _is_below(capacity, more, settings.load_off)):
                break
            own.is_shed, load = False, more
            for u in range(spec.first_unit, spec.first_unit + spec.count):
                close_contactor(site, state, u, now.begin)
        c = own.next_on_island
    return load


@compiled
def _control(site: Site, state: State, island: int, now: Span) -> None:
    settings, bus = site.settings[0], state.buses[island]
    count, capacity = _line_up(site, state, island, now)
    load = asked = 0.0
    c = bus.first_load
    while c != NONE:
        own = state.components[c]
        power = _load_seen(site, state, c, now)
        own.is_shed &= not bus.on_utility
        load, asked, c = load + power * (not own.is_shed), asked + power, own.next_on_island

    # Sources answer to the load that was shed too, or nothing would make room for its return.
    for i in range(count):
        unit = state.units[state.queue[i]]
        if bus.on_utility:
            spec = site.components[unit.component]
            unit.is_online = spec.kind == Kind.RENEWABLE or spec.with_utility
        elif not unit.is_online and _is_below(capacity, asked, settings.source_on):
            close_contactor(site, state, state.queue[i], now.begin)
            unit.is_online = unit.is_up
            capacity += unit.capacity_kw * unit.is_up
    if bus.on_utility or bus.first_load == NONE:
        return
    if _switch_loads(site, state, island, now, capacity, load) < asked * (1 - TINY):
        return
    for i in range(count - 1, -1, -1):
        unit = state.units[state.queue[i]]
        if unit.is_online:
            is_needed = _is_below(capacity - unit.capacity_kw, asked, settings.source_on)
            if is_needed or not _is_above(capacity, asked, settings.source_off):
                break
            unit.is_online, capacity = False, capacity - unit.capacity_kw


@compiled
def act(site: Site, state: State, now: Span) -> None:
    """Let every island's controller act. A contactor that fails makes an event due at once."""
    settings = site.settings[0]
    for bus in range(settings.power_buses):
        if state.buses[bus].island == bus:
            _control(site, state, bus, now)
    for i in range(len(site.sources)):
        spec, own = site.components[site.sources[i]], state.components[site.sources[i]]
        own.units_online = 0
        for u in range(spec.first_unit, spec.first_unit + spec.count):
            own.units_online += state.units[u].is_online
