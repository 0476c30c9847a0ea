"""Go through the intervals of one island's span: by a fast path, or one by one."""

from typing import NamedTuple

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel import batteries, fast_path, lacking, one_battery, thermal
from mgkit.engine.kernel.causes import diagnose
from mgkit.engine.kernel.fast_path import SHORTEST
from mgkit.engine.kernel.intervals import part_of
from mgkit.engine.kernel.records import INSTANT_H, NONE, POWER, TINY, Rule, Site, Span, State
from mgkit.engine.kernel.rules import Balance, Order, order_of
from mgkit.engine.kernel.shedding import book_short, shed


class Island(NamedTuple):
    """What holds for an island throughout a span."""

    bus: int
    carrier: int
    generators: int  # units that are able to run
    held_until: int  # the step from which all its batteries may discharge
    has_load_off: bool  # a load has lost its feeder, or the controller has shed it
    must_run: bool  # a generator has to form the grid for PV or wind


class _Pace(NamedTuple):
    """How an island's span is gone through."""

    rule: int
    top: int  # the highest level
    capacity_kw: float  # of that
    beyond_h: float  # a rule plans this far past a span that was cut short within a step
    gives_heat: bool
    may_skip: bool  # by a fast path
    may_follow: bool  # by `one_battery`
    least_kwh: float  # of batteries, for that
    skip_end: int  # the interval at which the fast paths end


class _Skipped(NamedTuple):
    """What a fast path has served."""

    intervals: int
    retry_at: int
    spilled_kwh: float
    discharged_kwh: float
    is_short: bool


class _Level(NamedTuple):
    """The level that runs, and its use since it was last booked. It is right above ``below_kw``."""

    number: int
    below_kw: float
    floor_kw: float
    top_kw: float
    hours: float
    energy_kwh: float


@compiled
def balance(site: Site, state: State, island: Island, span: Span) -> tuple[bool, int, float]:
    """Go through the intervals; return whether one was short, the last level, and the time reached.

    Sums are kept in local variables and booked seldom, as this loop is where the time goes.
    """
    pace, level = _pace(site, state, island, span), _Level(0, -np.inf, 0.0, 0.0, 0.0, 0.0)
    is_resting, has_room = _at_first(state, pace, span)
    retry_at = island.held_until + 1 - span.first_step if island.held_until else 0
    j, used_h, is_short, spilled, discharged = 0, 0.0, False, 0.0, 0.0  # used_h: of interval j
    while j < span.intervals:
        if pace.may_skip and j >= retry_at and not used_h and pace.skip_end - j >= SHORTEST:
            done = _skip(site, state, island, pace, span, j, is_resting, has_room)
            retry_at, is_short = max(retry_at, done.retry_at), is_short or done.is_short
            spilled, discharged = spilled + done.spilled_kwh, discharged + done.discharged_kwh
            if done.intervals:
                j, is_resting = j + done.intervals, False
                continue
        hours, step, load = state.hours[j] - used_h, span.first_step + j, state.load_kw[j]
        planned_h = hours + pace.beyond_h * (j == span.intervals - 1)
        can = batteries.limits(state.banks, step, 1 / planned_h)
        net, is_lacking, cause = _net_load(
            site, state, island, span, j, pace.capacity_kw, can.give_kw
        )
        order = order_of(pace.rule, Balance(net, can.steady_kw, can.take_kw, pace.capacity_kw))
        level, power = _commit(state.levels, level, island, pace, order, load, can.take_kw)
        if pace.gives_heat:
            thermal.recover(site, state, min(level.number, island.generators), power, j)

        flow, until_h = min(max(net - power, -can.take_kw), can.give_kw), 0.0
        is_resting, has_room = order.batteries_rest, can.take_kw > 0
        if abs(flow) > TINY * load:
            share, lasts_h = _share_and_time(can, flow, hours)
            if lasts_h < hours:  # a battery fills or empties on the way
                hours, until_h = lasts_h, used_h + lasts_h
                if _must_cut(state, island, pace, j):
                    return is_short, level.number, part_of(site, span, j, used_h, until_h)[1]
            if flow < 0 and is_lacking:
                retry_at = batteries.hold_empty(site, state.banks, step) + 1 - span.first_step
            _move(state.banks, flow, share, hours)
            discharged, is_resting = discharged + flow * hours, False
        if is_lacking or island.has_load_off:
            book_short(site, state, island.bus, span, j, (used_h, until_h, hours), cause)
            is_short = True
        level = _used(level, power, hours)
        spilled += max(power - net + flow, 0.0) * hours
        j, used_h = j if until_h else j + 1, until_h

    _book(state.levels, level)
    state.energy[island.carrier].spilled_kwh += spilled
    state.energy[island.carrier].battery_kwh += discharged
    return is_short, level.number, span.end


@compiled
def _pace(site: Site, state: State, island: Island, span: Span) -> _Pace:
    settings, run, levels = site.settings[0], state.run[0], state.levels
    on_utility, is_power = state.buses[island.bus].on_utility, island.carrier == POWER
    top, gives_heat = island.generators + on_utility, settings.has_waste_heat and is_power
    # The utility and boilers follow the load, whatever the rule for an electric island is.
    rule = settings.dispatch if is_power and not on_utility else Rule.GENERATOR_FIRST.value
    planned_end = (span.first_step + span.intervals) * settings.step
    beyond_h = (min(planned_end, run.next_event, settings.horizon) - span.end) / 60
    may_skip = span.intervals > SHORTEST and not (island.has_load_off or gives_heat)
    is_special = (
        island.must_run or settings.has_whole_loads or run.needs_constant_rates or beyond_h > 0
    )
    may_follow = may_skip and not is_special and one_battery.suits(levels, top, rule)
    # Under battery_first, a generator's minimum load must not fill the batteries within a step.
    least_kwh = levels[min(top, 1)].floor_kw * settings.step / 60 * (rule == Rule.BATTERY_FIRST)
    # Starts depend on which units run in the last interval, which the fast paths do not find.
    skip_end = span.intervals - 1 if settings.has_starts else span.intervals
    return _Pace(
        rule,
        top,
        levels[top].top_kw,
        beyond_h,
        gives_heat,
        may_skip,
        may_follow,
        least_kwh,
        skip_end,
    )


@compiled
def _at_first(state: State, pace: _Pace, span: Span) -> tuple[bool, bool]:
    """Return whether the batteries rest and have room, so that a fast path can begin at once."""
    if not pace.may_skip:
        return False, False
    can, net = (
        batteries.limits(state.banks, span.first_step, 1.0),
        state.load_kw[0] - state.must_take_kw[0],
    )
    order = order_of(pace.rule, Balance(net, can.steady_kw, can.take_kw, pace.capacity_kw))
    return order.batteries_rest, can.take_kw > 0


@compiled
def _skip(
    site: Site,
    state: State,
    island: Island,
    pace: _Pace,
    span: Span,
    j: int,
    is_resting: bool,
    has_room: bool,
) -> _Skipped:
    """Serve as many intervals from ``j`` on as a fast path can."""
    count, units = 0, NONE
    if pace.may_follow:
        most_kwh = one_battery.MOST_HOURS * state.load_kw[j]
        units = one_battery.units_alike(state.banks, span.first_step + j, pace.least_kwh, most_kwh)
    if is_resting:
        low = fast_path.least_without_surplus(state.levels, pace.top) if has_room else -np.inf
        low = max(low, 1e-6) if island.must_run else low
        count = fast_path.count_within(
            state, j, pace.skip_end, low, pace.capacity_kw, units == NONE
        )
    if count >= SHORTEST:
        units = 0 if pace.may_follow and pace.top <= one_battery.FEW_LEVELS else NONE
    elif units == NONE:
        return _Skipped(0, j + (SHORTEST if is_resting else 1), 0.0, 0.0, False)
    else:
        count = pace.skip_end - j
    if units == NONE:
        return _Skipped(count, 0, fast_path.book(state, j, count, pace.top), 0.0, False)
    spilled, discharged, is_short = one_battery.run(state, j, count, units, pace.top, pace.rule)
    if is_short:
        is_short = lacking.book(
            site, state, island.bus, span, j, j + count, units, pace.capacity_kw
        )
    return _Skipped(count, 0, spilled, discharged, is_short)


@compiled
def _net_load(
    site: Site, state: State, island: Island, span: Span, j: int, capacity_kw: float, give_kw: float
) -> tuple[float, bool, int]:
    """Return the load that is served less the must-take supply, whether some is shed, and why."""
    load, must_take = state.load_kw[j], state.must_take_kw[j]
    supply = must_take + capacity_kw + give_kw
    is_lacking = load > supply * (1 + TINY)
    if not (is_lacking or island.has_load_off):
        return load - must_take, False, 0
    served = shed(site, state, island.bus, span, j, supply)
    cause = diagnose(site, state, island.bus, span, j, supply) if len(state.events) else 0
    return served - must_take, is_lacking, cause


@compiled
def _commit(
    levels: np.ndarray,
    level: _Level,
    island: Island,
    pace: _Pace,
    order: Order,
    load: float,
    take_kw: float,
) -> tuple[_Level, float]:
    """Return the lowest level that covers an order, and the power that it gives."""
    target = min(order.target_kw, pace.capacity_kw)
    least = max(order.committed_kw, min(TINY * load, pace.capacity_kw) if island.must_run else 0.0)
    needed = max(target - TINY * (load + take_kw), least)
    if not level.below_kw < needed <= level.top_kw:
        _book(levels, level)
        number = level.number
        while number < pace.top and needed > levels[number].top_kw:
            number += 1
        while number > 0 and needed <= levels[number - 1].top_kw:
            number -= 1
        below_kw = levels[number - 1].top_kw if number else -np.inf
        level = _Level(number, below_kw, levels[number].floor_kw, levels[number].top_kw, 0.0, 0.0)
    return level, min(max(target, level.floor_kw), level.top_kw)


@compiled
def _used(level: _Level, power: float, hours: float) -> _Level:
    number, below_kw, floor_kw, top_kw, used_h, energy_kwh = level
    return _Level(number, below_kw, floor_kw, top_kw, used_h + hours, energy_kwh + power * hours)


@compiled
def _book(levels: np.ndarray, level: _Level) -> None:
    levels[level.number].hours += level.hours
    levels[level.number].energy_kwh += level.energy_kwh


@compiled
def _share_and_time(can: batteries.Limits, flow: float, hours: float) -> tuple[float, float]:
    """Return a flow as a share of the batteries' limit, and how long they keep it up."""
    share = flow / can.give_kw if flow > 0 else -flow / can.take_kw
    at_limit_h = can.give_h if flow > 0 else can.take_h
    return share, at_limit_h / share if share * (hours - INSTANT_H) > at_limit_h else hours


@compiled
def _must_cut(state: State, island: Island, pace: _Pace, j: int) -> bool:
    """Return whether something else depends on the moment at which a battery fills or empties."""
    run, supply = state.run[0], state.must_take_kw[j] + pace.capacity_kw
    may_fall_short = island.has_load_off or state.load_kw[j] > supply * (1 + TINY)
    return run.needs_constant_rates or (run.is_logged and may_fall_short)


@compiled
def _move(banks: np.ndarray, flow: float, share: float, hours: float) -> None:
    if flow > 0:
        batteries.discharge(banks, share, hours)
    else:
        batteries.charge(banks, share, hours)
