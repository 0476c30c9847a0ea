"""An island's batteries. They share a flow in proportion to what each could give or take.

The banks end at one with a count of 0. Given a length instead, the compiler would turn the loops
over them into vector code, which is slower for so few.
"""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.records import NONE, TINY, Site, State


@compiled
def gather(site: Site, state: State, island: int) -> None:
    """Fill the banks from the working units."""
    count = 0
    p = state.buses[island].batteries
    while p != NONE:
        part, first = site.parts[p], count
        for u in range(part.first_unit, part.first_unit + part.count):
            unit = state.units[u]
            if not unit.up:
                continue
            power_kw = part.power_kw * unit.online  # off line, it still charges
            last = state.banks[max(count - 1, 0)]
            if count == first or last.stored != unit.stored or last.power_kw != power_kw:
                bank = state.banks[count]
                bank.first_unit, bank.count, bank.stored = u, 0, unit.stored
                bank.lowest, bank.highest = part.lowest, part.highest
                bank.power_kw, bank.charge_kw = power_kw, part.charge_kw
                bank.charging, bank.discharging = part.charge_efficiency, part.discharge_efficiency
                bank.per_charged, bank.per_given = part.per_charged, part.per_given
                count += 1
            state.banks[count - 1].count += 1
            state.banks[count - 1].end_unit = u + 1
        p = state.parts[p].next
    state.banks[count].count = 0


@compiled
def scatter(state: State) -> None:
    """Hand the banks' charge back to their units."""
    b = 0
    while state.banks[b].count:
        bank, b = state.banks[b], b + 1
        for u in range(bank.first_unit, bank.end_unit):
            if state.units[u].up:
                state.units[u].stored = bank.stored


@compiled
def are_resting(banks: np.ndarray, when_full: bool) -> bool:
    """Return whether all banks are full, or else all empty."""
    b = 0
    while banks[b].count and banks[b].stored == (
        banks[b].highest if when_full else banks[b].lowest
    ):
        b += 1
    return not banks[b].count


@compiled
def limits(banks: np.ndarray, per_hour: float) -> tuple[float, float]:
    """Return the power that the banks could give, and could take, throughout a piece."""
    give = take = 0.0
    b = 0
    while banks[b].count:
        bank, b = banks[b], b + 1
        bank.give_kw = min(
            (bank.stored - bank.lowest) * (bank.discharging * per_hour), bank.power_kw
        )
        bank.take_kw = min(
            (bank.highest - bank.stored) * (per_hour * bank.per_charged), bank.charge_kw
        )
        give += bank.count * bank.give_kw
        take += bank.count * bank.take_kw
    return give, take


@compiled
def discharge(banks: np.ndarray, share: float, hours: float) -> None:
    b = 0
    while banks[b].count:
        bank, b = banks[b], b + 1
        stored = bank.stored - share * bank.give_kw * (hours * bank.per_given)
        bank.stored = stored if stored > bank.lowest + 0.01 * TINY * bank.highest else bank.lowest


@compiled
def charge(banks: np.ndarray, share: float, hours: float) -> None:
    b = 0
    while banks[b].count:
        bank, b = banks[b], b + 1
        stored = bank.stored + share * bank.take_kw * (hours * bank.charging)
        # Room that is only rounding would start a generator to fill it.
        bank.stored = stored if stored < (1 - 0.01 * TINY) * bank.highest else bank.highest
