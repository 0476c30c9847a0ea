"""A fast path for time in which an island's batteries are alike, and so move as one.

Only their charge links an interval to the next. One short loop follows it without branches. Given
the charge, the intervals no longer depend on each other, and vector instructions do the rest. The
results are those of `dispatch` with the rules ``generator_first`` and ``battery_first``.
"""

from typing import NamedTuple

import numpy as np

from mgkit.base.compiled import compiled, fused, summing
from mgkit.engine.kernel.intervals import padded
from mgkit.engine.kernel.records import NONE, ROW, TINY, Rule, State

# Rows of State.course, by interval: the energy that the battery can give at the start; the energy
# that is lacking; and the generators' power and hours, first while they recharge it and then not.
CHARGE, LACKING, CHARGING_KW, CHARGING_H, SERVING_KW, SERVING_H = range(0, 6 * ROW, ROW)
_MOST_LEVELS = 32  # as every three take a pass over the intervals
FEW_LEVELS = 6  # up to here, this is also quicker than `fast_path.book` while batteries rest
_STEEP = 2.0**200  # makes any difference of energy outweigh a charge
MOST_HOURS = 1e5  # of load that a battery may hold; beyond that, its rounding would show
_MOST_C_RATE = 1e3  # an interval's parts are not resolved finely enough for a faster battery


class Battery(NamedTuple):
    """All of an island's units as one. Energy is counted at the terminals, above ``min_soc``."""

    kwh: float
    full_kwh: float
    give_kw: float
    take_kw: float
    efficiency: float  # of a round trip


@compiled
def suits(levels: np.ndarray, top: int, rule: int) -> bool:
    """Whether the rule is known here, and only the first generator's minimum load can bind."""
    is_simple = top <= _MOST_LEVELS and rule in (Rule.GENERATOR_FIRST, Rule.BATTERY_FIRST)
    for index in range(2, top + 1 if is_simple else 0):
        is_simple &= levels[index].floor_kw <= levels[index - 1].top_kw
    return is_simple


@compiled
def units_alike(banks: np.ndarray, step: int, least_kwh: float, most_kwh: float) -> int:
    """Return the number of units if they move as one and their size is within limits; else NONE."""
    first, b, units = banks[0], 0, 0
    while banks[b].count:
        bank, b = banks[b], b + 1
        if bank.stored_kwh != first.stored_kwh or bank.held_until > step:
            return NONE
        is_alike = (bank.min_kwh == first.min_kwh) & (bank.max_kwh == first.max_kwh)
        is_alike &= (bank.power_kw == first.power_kw) & (bank.charge_kw == first.charge_kw)
        is_alike &= bank.charge_efficiency == first.charge_efficiency
        if not (is_alike and bank.discharge_efficiency == first.discharge_efficiency):
            return NONE
        units += bank.count
    if not units:
        return 0
    full_kwh = (first.max_kwh - first.min_kwh) * first.discharge_efficiency
    is_usual = max(first.power_kw, first.charge_kw) < _MOST_C_RATE * full_kwh
    is_usual &= first.min_kwh <= first.stored_kwh <= first.max_kwh
    return units if is_usual and least_kwh <= units * full_kwh <= most_kwh else NONE


@compiled
def run(
    state: State, first: int, count: int, units: int, top: int, rule: int
) -> tuple[float, float, bool]:
    """Serve some intervals, and book them to the levels and banks. With 0 units, those rest.

    Return the energy spilled and that discharged, and whether any interval is short.
    """
    load, must_take, hours = state.load_kw[first:], state.must_take_kw[first:], state.hours[first:]
    levels, course, bank = state.levels, state.course, state.banks[0]
    capacity, floor = levels[top].top_kw, levels[min(top, 1)].floor_kw
    battery = Battery(0.0, 0.0, 0.0, 0.0, 1.0)
    if units:
        each = units * bank.discharge_efficiency
        battery = Battery(
            each * (bank.stored_kwh - bank.min_kwh),
            each * (bank.max_kwh - bank.min_kwh),
            units * bank.power_kw,
            units * bank.charge_kw,
            bank.charge_efficiency * bank.discharge_efficiency,
        )
    if not units:
        for j in range(count + 1):
            course[CHARGE + j] = 0.0
    elif rule == Rule.BATTERY_FIRST:
        _battery_first(course, load, must_take, hours, count, battery, floor)
    else:
        _generator_first(course, load, must_take, hours, count, battery, capacity)
    # Each call is compiled for its own value of the last argument.
    if rule == Rule.BATTERY_FIRST or not units:
        sums = _generate(course, load, must_take, hours, count, battery, floor, capacity, False)
        _book(levels, top, course, count, False)
    else:
        sums = _generate(course, load, must_take, hours, count, battery, floor, capacity, True)
        _book(levels, top, course, count, True)
    spilled, discharged, given, lacking = sums
    if units:
        _hand_back(state.banks, battery, course[CHARGE + count], given, units)
    return spilled, discharged, lacking > 0


@compiled
def _moved(battery: Battery, wanted_kw: float, hours: float) -> float:
    """Return the energy that a flow takes from the battery, within its power limits."""
    kwh = min(max(wanted_kw, -battery.take_kw), battery.give_kw) * hours
    return max(kwh, kwh * battery.efficiency)


@compiled
def _generator_first(
    course: np.ndarray,
    load: np.ndarray,
    must_take: np.ndarray,
    hours: np.ndarray,
    count: int,
    battery: Battery,
    capacity: float,
) -> None:
    """The battery takes what the generators can spare, and gives what they lack."""
    kwh = battery.kwh
    for j in range(count):
        course[CHARGE + j] = kwh
        kwh -= _moved(battery, load[j] - must_take[j] - capacity, hours[j])
        kwh = min(max(kwh, 0.0), battery.full_kwh)
    course[CHARGE + count] = kwh


@fused
def _battery_first(
    course: np.ndarray,
    load: np.ndarray,
    must_take: np.ndarray,
    hours: np.ndarray,
    count: int,
    battery: Battery,
    floor: float,
) -> None:
    """The battery covers an interval alone, or else what a generator's minimum load leaves."""
    for j in range(padded(count)):  # both outcomes first, in rows that are filled anew later
        net = load[j] - must_take[j]
        to_cover = net - TINY * (load[j] + battery.take_kw)
        needed = _STEEP * to_cover * hours[j]
        course[LACKING + j] = needed if to_cover <= battery.give_kw else np.inf
        course[CHARGING_KW + j] = _moved(battery, net, hours[j])
        course[SERVING_KW + j] = _moved(battery, net - floor, hours[j])
    kwh = battery.kwh
    for j in range(count):
        course[CHARGE + j] = kwh
        alone = min(max(kwh - course[CHARGING_KW + j], 0.0), battery.full_kwh)
        beside = min(kwh - course[SERVING_KW + j], battery.full_kwh)
        # This takes beside, which is never less, if the charge is too low. An if would mispredict.
        kwh = max(alone, min(beside, course[LACKING + j] - _STEEP * kwh))
    course[CHARGE + count] = kwh


@summing
def _generate(
    course: np.ndarray,
    load: np.ndarray,
    must_take: np.ndarray,
    hours: np.ndarray,
    count: int,
    battery: Battery,
    floor: float,
    capacity: float,
    recharges: bool,
) -> tuple[float, float, float, float]:
    """Fill in what the generators give. Return energy spilled, discharged, given and lacking."""
    spilled = discharged = given = lacking = 0.0
    drawn_per_stored = 1 / battery.efficiency
    for j in range(padded(count)):
        net, kwh, whole_h = load[j] - must_take[j], course[CHARGE + j], hours[j]
        fall, tiny = kwh - course[CHARGE + 1 + j], TINY * (load[j] + battery.take_kw)
        need = net if recharges else net - min(kwh / whole_h, battery.give_kw)
        fall, whole_h = fall if j < count else 0.0, whole_h if j < count else 0.0
        flow_kwh = min(fall, fall * drawn_per_stored)
        power = min(max(need, floor), capacity) if need > tiny else 0.0
        surplus = (power - net) * whole_h + flow_kwh
        if recharges:
            need = net + battery.take_kw
            charging_kw = min(max(need, floor), capacity) if need > tiny else 0.0
            rate = max(min(battery.take_kw, capacity - net), 1e-100)
            charging_h = min(max(-flow_kwh, 0.0) / rate, whole_h)
            surplus += (charging_kw - power) * charging_h
            course[CHARGING_KW + j], course[CHARGING_H + j] = charging_kw, charging_h
            whole_h -= charging_h
        short = -surplus if surplus < -0.5 * TINY * load[j] * whole_h else 0.0
        course[SERVING_KW + j], course[SERVING_H + j], course[LACKING + j] = power, whole_h, short
        spilled += surplus if surplus > tiny else 0.0
        discharged, given, lacking = discharged + flow_kwh, given + max(fall, 0.0), lacking + short
    return spilled, discharged, given, lacking


@summing
def _book(levels: np.ndarray, top: int, course: np.ndarray, count: int, recharges: bool) -> None:
    """Book the generators' hours and energy to the levels, three levels to a pass."""
    for index in range(1, top + 1, 3):
        low = levels[index - 1].top_kw * (1 + TINY)
        middle = levels[index].top_kw * (1 + TINY)
        high = levels[min(index + 1, top)].top_kw * (1 + TINY)
        low_h = low_kwh = middle_h = middle_kwh = high_h = high_kwh = 0.0
        for j in range(padded(count)):
            for row in range(CHARGING_KW if recharges else SERVING_KW, SERVING_H, 2 * ROW):
                power, hours = course[row + j], course[row + ROW + j]
                time = hours if power > low else 0.0
                low_h, low_kwh = low_h + time, low_kwh + time * power
                time = hours if power > middle else 0.0
                middle_h, middle_kwh = middle_h + time, middle_kwh + time * power
                time = hours if power > high else 0.0
                high_h, high_kwh = high_h + time, high_kwh + time * power
        _add_above(levels, index, top, low_h, low_kwh)
        _add_above(levels, index + 1, top, middle_h, middle_kwh)
        _add_above(levels, index + 2, top, high_h, high_kwh)
        if not high_h:
            break


@compiled
def _add_above(levels: np.ndarray, index: int, top: int, hours: float, energy: float) -> None:
    """Move what needs at least this level to it, from the one below."""
    level, below = levels[min(index, top)], levels[min(index, top) - 1]
    level.hours, level.energy_kwh = level.hours + hours, level.energy_kwh + energy
    if index > 1:
        below.hours, below.energy_kwh = below.hours - hours, below.energy_kwh - energy


@compiled
def _hand_back(banks: np.ndarray, battery: Battery, kwh: float, given: float, units: int) -> None:
    """Give each bank its share. What differs from full or empty only by rounding is exactly so."""
    first, b = banks[0], 0
    per_unit = first.used_per_given / units
    stored = first.stored_kwh if kwh == battery.kwh else first.min_kwh + kwh * per_unit
    if kwh <= 0.01 * TINY * battery.full_kwh:
        stored = first.min_kwh
    elif kwh >= (1 - 0.01 * TINY) * battery.full_kwh:
        stored = first.max_kwh
    while banks[b].count:
        banks[b].stored_kwh = stored
        banks[b].cycled_kwh += given * per_unit
        b += 1
