"""Balance one island over one event-free span."""

from typing import Any, NamedTuple

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel import (
    batteries,
    everyday,
    fast_path,
    generators,
    heat,
    lacking,
    one_battery,
)
from mgkit.engine.kernel.causes import diagnose
from mgkit.engine.kernel.intervals import (
    add_load,
    add_profile,
    add_two_loads,
    output_scale,
    part_of,
    profile_of,
)
from mgkit.engine.kernel.records import HEAT, INSTANT_H, NONE, POWER, TINY, Rule, Site, Span, State
from mgkit.engine.kernel.rules import Balance, order_of
from mgkit.engine.kernel.shedding import book_short, shed


class _Island(NamedTuple):
    """What holds for an island throughout a span."""

    bus: int
    medium: int
    generators: int  # units that are able to run
    held_until: int  # the step from which all its batteries may discharge
    has_load_off: bool  # a load has lost its feeder, or the controller has shed it
    must_run: bool  # a generator has to form the grid for PV or wind


@compiled
def serve(site: Site, state: State, island: int, medium: int, span: Span) -> tuple[bool, float]:
    """Dispatch an island. Return whether anything went unserved, and until when that holds.

    A time before the span's end means that a battery filled or ran empty then, and that the span
    has to be taken back and cut there.
    """
    bus = state.buses[island]
    has_battery, held_until = batteries.gather(site, state, island)
    able = _fill_levels(site, state, island, span)
    bus.is_formed = bus.on_utility or has_battery or able > 0
    has_load_off = _sum_loads(site, state, island, medium, span)
    has_followers = _sum_renewables(site, state, island, span)
    if site.settings[0].has_waste_heat and medium == HEAT:
        heat.collect(state, island, span)
    if site.settings[0].has_meter and bus.on_utility:
        everyday.operate(site, state, span, state.levels[able].top_kw)
    if state.run[0].is_logged:
        give = batteries.limits(state.banks, span.first_step, 1 / state.hours[0]).steady_kw
        top_kw = state.levels[able + bus.on_utility].top_kw
        state.run[0].supply_kw = state.must_take_kw[0] + top_kw + give
    must_run = has_followers and able > 0 and not (bus.on_utility or has_battery)
    now = _Island(island, medium, able, held_until, has_load_off, must_run)
    is_short, last_level, until = _balance(site, state, now, span)
    batteries.scatter(state)
    if bus.on_utility:
        _book_utility(state, able)
    generators.burn_fuel(site, state, medium, able, last_level)
    return is_short, until


@compiled
def _is_on_one_profile(load: Any) -> bool:
    """Whether all of a load is connected, and follows one profile."""
    return not (load.is_shed or load.fed_critical + load.cut_scale + load.cut_critical > 0)


@compiled
def _sum_loads(site: Site, state: State, island: int, medium: int, span: Span) -> bool:
    """Fill in the island's load, and add its demand to the site's. Return whether they differ."""
    c, has_load_off, is_first = state.buses[island].first_load, False, True
    while c != NONE:
        own, other = state.components[c], state.components[c].next_on_island
        may_pair = not is_first and other != NONE and _is_on_one_profile(own)
        if may_pair and _is_on_one_profile(state.components[other]):
            add_two_loads(site, state, c, other, span)
            c = state.components[other].next_on_island
            continue
        asked = (0.0, 0.0) if own.is_shed else (own.fed_scale, own.fed_critical)
        add_load(site, state, c, span, state.load_kw, is_first, asked)
        has_load_off |= own.is_shed or own.cut_scale + own.cut_critical > 0
        c, is_first = other, False
    if is_first:  # there was none
        add_profile(state.load_kw, True, 0.0, state.hours, span.intervals)
    if medium == POWER:
        add_profile(state.demand_kw, island == 0, 1.0, state.load_kw, span.intervals)
        c = state.buses[island].first_load if has_load_off else NONE
        while c != NONE:
            own = state.components[c]
            off = own.cut_scale + own.is_shed * own.fed_scale
            off_critical = own.cut_critical + own.is_shed * own.fed_critical
            add_load(site, state, c, span, state.demand_kw, False, (off, off_critical))
            c = own.next_on_island
    return has_load_off


@compiled
def _sum_renewables(site: Site, state: State, island: int, span: Span) -> bool:
    """Fill in the island's PV and wind; return whether some of it cannot form the grid."""
    c, has_followers, is_first = state.buses[island].first_renewable, False, True
    while c != NONE:
        scale, profile = output_scale(site, state, c, island), profile_of(site, state, c, span)
        add_profile(state.must_take_kw, is_first, scale, profile, span.intervals)
        has_followers |= scale > 0 and not site.components[c].forms_grid
        c, is_first = state.components[c].next_on_island, False
    if is_first:  # there was none
        for j in range(span.intervals):
            state.must_take_kw[j] = 0.0
    return has_followers


@compiled
def _fill_levels(site: Site, state: State, island: int, span: Span) -> int:
    """Fill the commitment levels, and return how many generators are able to run.

    The utility is one more level above them, without limits or fuel.
    """
    levels, on_utility, able = state.levels, state.buses[island].on_utility, 0
    if not on_utility or site.settings[0].has_parallel:
        able = generators.line_up(site, state, island, span.begin)
    if on_utility:
        utility = levels[able + 1]
        utility.floor_kw, utility.top_kw = levels[able].top_kw, np.inf
        utility.hours = utility.energy_kwh = 0.0
    return able


@compiled
def _book_utility(state: State, able: int) -> None:
    """Split the utility's level into what was bought and what generators gave beside it."""
    own, utility = state.levels[able], state.levels[able + 1]
    beside = own.top_kw * utility.hours
    state.energy[POWER].utility_kwh += utility.energy_kwh - beside
    own.hours += utility.hours
    own.energy_kwh += beside


@compiled
def _level_for(levels: np.ndarray, level: int, top: int, power: float) -> int:
    """Return the lowest level that covers a power, searching from the present one."""
    while level < top and power > levels[level].top_kw:
        level += 1
    while level > 0 and power <= levels[level - 1].top_kw:
        level -= 1
    return level


@compiled
def _balance(site: Site, state: State, island: _Island, span: Span) -> tuple[bool, int, float]:
    """Go through the intervals; return whether one was short, the last level, and the time reached.

    Sums are kept in local variables and booked seldom, as this loop is where the time goes.
    """
    settings, run, levels, banks = site.settings[0], state.run[0], state.levels, state.banks
    on_utility, is_heat = state.buses[island.bus].on_utility, island.medium == HEAT
    top = island.generators + on_utility  # the highest level
    capacity, gives_heat = levels[top].top_kw, settings.has_waste_heat and not is_heat
    # The utility and boilers follow the load, whatever the rule for an electric island is.
    rule = Rule.GENERATOR_FIRST.value if on_utility or is_heat else settings.dispatch
    # A rule plans until the step's end or the next event, also in a span that was cut short of it.
    planned_end = (span.first_step + span.intervals) * settings.step
    beyond_h = (min(planned_end, run.next_event, settings.horizon) - span.end) / 60

    may_skip = span.intervals > fast_path.SHORTEST and not (island.has_load_off or gives_heat)
    is_special = (
        island.must_run or settings.has_whole_loads or run.needs_constant_rates or beyond_h > 0
    )
    may_follow = may_skip and not is_special and one_battery.suits(levels, top, rule)
    # Under battery_first, a generator's minimum load must not fill the batteries within a step.
    least_kwh = levels[min(top, 1)].floor_kw * settings.step / 60 * (rule == Rule.BATTERY_FIRST)
    # Starts depend on which able run in the last interval, which the fast path does not find.
    skip_end = span.intervals - 1 if settings.has_starts else span.intervals
    retry_at = island.held_until + 1 - span.first_step if island.held_until else 0
    is_resting = is_short = has_room = False
    if may_skip:  # so that it can begin with the first interval
        can = batteries.limits(banks, span.first_step, 1.0)
        first = Balance(
            state.load_kw[0] - state.must_take_kw[0], can.steady_kw, can.take_kw, capacity
        )
        is_resting, has_room = order_of(rule, first).batteries_rest, can.take_kw > 0

    # The present level gives from floor_kw to top_kw, and is the right one above below_kw.
    j, level, floor_kw, below_kw, top_kw = 0, 0, 0.0, -np.inf, 0.0
    used_h = level_hours = level_energy = spilled = discharged = 0.0  # used_h: of interval j
    while j < span.intervals:
        if may_skip and j >= retry_at and not used_h and skip_end - j >= fast_path.SHORTEST:
            step, count, units = span.first_step + j, 0, NONE
            if may_follow:
                most_kwh = one_battery.MOST_HOURS * state.load_kw[j]
                units = one_battery.units_alike(banks, step, least_kwh, most_kwh)
            if is_resting:
                low = fast_path.least_without_surplus(levels, top) if has_room else -np.inf
                low = max(low, 1e-6) if island.must_run else low
                count = fast_path.count_within(state, j, skip_end, low, capacity, units == NONE)
            if count >= fast_path.SHORTEST:
                units = 0 if may_follow and top <= one_battery.FEW_LEVELS else NONE
            elif units == NONE:
                count, retry_at = 0, j + (fast_path.SHORTEST if is_resting else 1)
            else:
                count = skip_end - j
            if units != NONE:
                found = one_battery.run(state, j, count, units, top, rule)
                spilled, discharged = spilled + found[0], discharged + found[1]
                if found[2]:
                    end = j + count
                    is_short |= lacking.book(site, state, island.bus, span, j, end, units, capacity)
            elif count:
                spilled += fast_path.book(state, j, count, top)
            if count:
                j, is_resting = j + count, False
                continue
        hours, step = state.hours[j] - used_h, span.first_step + j
        load, must_take = state.load_kw[j], state.must_take_kw[j]
        can = batteries.limits(banks, step, 1 / (hours + beyond_h * (j == span.intervals - 1)))
        net, supply, cause = load - must_take, must_take + capacity + can.give_kw, 0
        is_lacking, has_room = load > supply * (1 + TINY), can.take_kw > 0
        if is_lacking or island.has_load_off:
            net = shed(site, state, island.bus, span, j, supply) - must_take
            cause = diagnose(site, state, island.bus, span, j, supply) if len(state.events) else 0

        order = order_of(rule, Balance(net, can.steady_kw, can.take_kw, capacity))
        target, is_resting = min(order.target_kw, capacity), order.batteries_rest
        committed = max(order.committed_kw, min(TINY * load, capacity) if island.must_run else 0.0)
        to_commit = max(target - TINY * (load + can.take_kw), committed)
        if not below_kw < to_commit <= top_kw:
            levels[level].hours += level_hours
            levels[level].energy_kwh += level_energy
            level_hours = level_energy = 0.0
            level = _level_for(levels, level, top, to_commit)
            floor_kw, top_kw = levels[level].floor_kw, levels[level].top_kw
            below_kw = levels[level - 1].top_kw if level else -np.inf
        power = min(max(target, floor_kw), top_kw)
        if gives_heat:
            heat.recover(site, state, min(level, island.generators), power, j)

        flow, until_h = min(max(net - power, -can.take_kw), can.give_kw), 0.0
        if abs(flow) > TINY * load:
            share = flow / can.give_kw if flow > 0 else -flow / can.take_kw
            at_limit_h = can.give_h if flow > 0 else can.take_h
            if share * (hours - INSTANT_H) > at_limit_h:  # a battery fills or empties on the way
                hours = at_limit_h / share
                until_h = used_h + hours
                may_fall_short = island.has_load_off or load > (must_take + capacity) * (1 + TINY)
                if run.needs_constant_rates or (run.is_logged and may_fall_short):
                    return is_short, level, part_of(site, span, j, used_h, until_h)[1]
            if flow > 0:
                batteries.discharge(banks, share, hours)
            else:
                if is_lacking:
                    retry_at = batteries.hold_empty(site, banks, step) + 1 - span.first_step
                batteries.charge(banks, share, hours)
            discharged += flow * hours
            is_resting = False
        if is_lacking or island.has_load_off:
            book_short(site, state, island.bus, span, j, (used_h, until_h, hours), cause)
            is_short = True
        level_hours += hours
        level_energy += power * hours
        spilled += max(power - net + flow, 0.0) * hours
        j, used_h = j if until_h else j + 1, until_h

    levels[level].hours += level_hours
    levels[level].energy_kwh += level_energy
    state.energy[island.medium].spilled_kwh += spilled
    state.energy[island.medium].battery_kwh += discharged
    return is_short, level, span.end
