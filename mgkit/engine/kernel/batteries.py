"""An island's batteries. They share a flow in proportion to the power that each can give or take.

The banks end at one with a count of 0. Given a length instead, the compiler would turn the loops
over them into vector code, which is slower for so few.
"""

from typing import NamedTuple

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.kernel.records import INSTANT_H, NONE, TINY, Site, State

_FASTEST = 1e6  # no battery fills or empties more often in an hour, so that time always advances


class Limits(NamedTuple):
    """What an island's batteries can do together."""

    give_kw: float
    take_kw: float
    steady_kw: float  # what they could give until the interval ends
    give_h: float  # until the first of them is empty, at give_kw
    take_h: float  # until the first of them is full, at take_kw


@compiled
def gather(site: Site, state: State, island: int) -> tuple[bool, int]:
    """Fill the banks from the working units.

    Return whether one of them can form the grid, and the step from which all may discharge.
    """
    count, forms_grid, held_until = 0, False, 0
    c = state.buses[island].first_battery
    while c != NONE:
        spec, first = site.components[c], count
        present = 0 if state.components[c].is_away else spec.count
        for u in range(spec.first_unit, spec.first_unit + present):
            unit, last = state.units[u], state.banks[max(count - 1, 0)]
            if not unit.is_up:
                continue
            power_kw = spec.power_kw * unit.is_online  # off line, it still charges
            is_alike = last.stored_kwh == unit.stored_kwh and last.held_until == unit.held_until
            if count == first or not is_alike or last.power_kw != power_kw:
                bank = state.banks[count]
                bank.first_unit, bank.count, bank.stored_kwh = u, 0, unit.stored_kwh
                bank.min_kwh, bank.max_kwh = spec.min_kwh, spec.max_kwh
                bank.power_kw, bank.charge_kw = power_kw, spec.charge_kw
                bank.charge_efficiency = spec.charge_efficiency
                bank.discharge_efficiency = spec.discharge_efficiency
                bank.drawn_per_stored = spec.drawn_per_stored
                bank.used_per_given = spec.used_per_given
                bank.h_per_given, bank.h_per_taken = spec.h_per_given, spec.h_per_taken
                bank.reserve_kwh, bank.use, bank.cycled_kwh = spec.reserve_kwh, spec.use, 0.0
                bank.everyday_kw = spec.everyday_kw
                bank.held_until, held_until = unit.held_until, max(held_until, unit.held_until)
                count, forms_grid = count + 1, forms_grid or spec.forms_grid
            state.banks[count - 1].count += 1
            state.banks[count - 1].end_unit = u + 1
        c = state.components[c].next_on_island
    state.banks[count].count = 0
    return forms_grid, held_until


@compiled
def scatter(state: State) -> None:
    """Hand the banks' charge back to their units."""
    b = 0
    while state.banks[b].count:
        bank, b = state.banks[b], b + 1
        own = state.components[state.units[bank.first_unit].component]
        own.cycled_kwh += bank.count * bank.cycled_kwh
        for u in range(bank.first_unit, bank.end_unit):
            unit = state.units[u]
            if unit.is_up:
                unit.stored_kwh, unit.held_until = bank.stored_kwh, bank.held_until


@compiled
def limits(banks: np.ndarray, step: int, per_hour: float) -> Limits:
    """Return what the banks can do in a step, of which ``1 / per_hour`` hours are left."""
    b, give, take, steady, give_h, take_h = 0, 0.0, 0.0, 0.0, np.inf, np.inf
    while banks[b].count:
        bank, b = banks[b], b + 1
        bank.give_kw = bank.take_kw = 0.0
        if bank.stored_kwh > bank.min_kwh and bank.power_kw > 0 and step >= bank.held_until:
            usable = (bank.stored_kwh - bank.min_kwh) * bank.discharge_efficiency
            bank.give_kw = min(bank.power_kw, usable * _FASTEST)
            give += bank.count * bank.give_kw
            steady += bank.count * min(bank.give_kw, usable * per_hour)
            give_h = min(give_h, max(usable * bank.h_per_given, 1 / _FASTEST))
        if bank.stored_kwh < bank.max_kwh and bank.charge_kw > 0:
            room = (bank.max_kwh - bank.stored_kwh) * bank.drawn_per_stored
            bank.take_kw = min(bank.charge_kw, room * _FASTEST)
            take += bank.count * bank.take_kw
            take_h = min(take_h, max(room * bank.h_per_taken, 1 / _FASTEST))
    return Limits(give, take, steady, give_h, take_h)


@compiled
def discharge(banks: np.ndarray, share: float, hours: float) -> None:
    """Let each bank give a share of its limit. What is left only by rounding counts as empty."""
    b = 0
    while banks[b].count:
        bank, b = banks[b], b + 1
        rate = share * bank.give_kw * bank.used_per_given
        stored = bank.stored_kwh - rate * hours
        is_empty = stored <= bank.min_kwh + rate * INSTANT_H + 0.01 * TINY * bank.max_kwh
        # A vehicle may be back with less than its minimum.
        bank.stored_kwh = min(bank.min_kwh, bank.stored_kwh) if is_empty else stored
        bank.cycled_kwh += rate * hours


@compiled
def charge(banks: np.ndarray, share: float, hours: float) -> None:
    """Let each bank take a share of its limit. Room that is only rounding counts as full."""
    b = 0
    while banks[b].count:
        bank, b = banks[b], b + 1
        rate = share * bank.take_kw * bank.charge_efficiency
        stored = bank.stored_kwh + rate * hours
        is_full = stored >= (1 - 0.01 * TINY) * bank.max_kwh - rate * INSTANT_H
        bank.stored_kwh = bank.max_kwh if is_full else stored


@compiled
def hold_empty(site: Site, banks: np.ndarray, step: int) -> int:
    """Keep the empty banks from discharging before the next full hour, and return its step.

    They are charging because a whole load was dropped, which would else come back at once, empty
    them again, and so on without end.
    """
    per_hour = round(60 / site.settings[0].step)
    b, until = 0, (step // per_hour + 1) * per_hour
    while banks[b].count:
        bank, b = banks[b], b + 1
        if bank.give_kw < bank.power_kw:
            bank.held_until = until
    return until


@compiled
def give_alike(banks: np.ndarray, each_kw: float) -> None:
    """Note what each unit gives, as `limits` would."""
    b = 0
    while banks[b].count:
        banks[b].give_kw, b = each_kw, b + 1
