"""Try a month's peak targets on sample loads, for the search in `mgkit.engine.everyday.tuning`."""

from typing import NamedTuple

import numpy as np

from mgkit.base.compiled import compiled, entry_point, record
from mgkit.engine.kernel.everyday import bill_rule
from mgkit.engine.kernel.records import SLOTS

# Steps in a row at the same prices, which one vector loop can take. It has count values, from
# first in Scratch.back_kw and from place in Scratch.total.
STRETCH = record(ints="first count place energy_period demand_period")


class Month(NamedTuple):
    """Sample loads of one month of the year, its marginal prices, and the batteries as one."""

    steps: np.ndarray
    net_kw: np.ndarray  # by step and sample
    step_h: float
    per_kwh: np.ndarray  # by energy period, like the next; NaN for one that the month lacks
    per_export_kwh: np.ndarray
    per_kw: np.ndarray  # by demand charge
    covers: np.ndarray  # by demand charge and demand period: whose peaks the charge is on
    power_kw: float
    charge_kw: float
    window_kwh: float  # between the reserve and a full charge
    charge_efficiency: float
    discharge_efficiency: float


class Scratch(NamedTuple):
    """Working memory. The last axis is the sample, so that the loops over it become vector code."""

    kwh: np.ndarray
    cost: np.ndarray
    peaks: np.ndarray  # by demand period, and last the month's own; targets are in this order too
    stretches: np.ndarray  # from the month's end backwards
    back_kw: np.ndarray  # this and the next three: flat, and backwards in time
    kept: np.ndarray  # the charge through one stretch
    total: np.ndarray  # this and the next: by step of each type of day
    most: np.ndarray
    seen: np.ndarray  # steps in each slot
    usual_kw: np.ndarray  # the mean net load of each slot
    usual_period: np.ndarray  # and its demand period
    levels: np.ndarray  # by slot: a schedule's last five fields, with charges in kWh


@compiled
def _value(month: Month, kind: int, period: int) -> float:
    """Return what a stored kWh must be worth for one kind of level in a period; NaN for none."""
    price = (month.per_export_kwh if kind == 1 else month.per_kwh)[period]
    if kind == 1 and not price > 0:
        return np.nan
    return price * month.discharge_efficiency if kind == 2 else price / month.charge_efficiency


@compiled
def _worth_keeping(
    month: Month, work: Scratch, targets: np.ndarray, kind: int, value: float
) -> None:
    """Find how much stored energy is worth at least a value after each step that has this value.

    Going backwards, that is what later steps use at this value or to hold their target, less what
    they can charge for less. Ties keep the battery full for longer, which is safer.
    """
    into, out_of = month.charge_efficiency, month.discharge_efficiency
    stored, used, samples = month.step_h * into, month.step_h / out_of, len(work.kwh)
    power_kw, window_kwh = month.power_kw, month.window_kwh
    after, before = work.kept, work.kept[samples:]  # they overlap: a step begins where another ends
    for k in range(samples):
        after[k] = window_kwh
    for s in range(len(work.stretches)):
        own = work.stretches[s]
        period, net_kw = own.energy_period, work.back_kw[own.first :]
        price, cap_kw = month.per_kwh[period], min(targets[own.demand_period], targets[-1])
        low = -month.charge_kw * (min(price, month.per_export_kwh[period]) / into < value)
        high = low if price / into < value else power_kw * (price * out_of >= value)
        for i in range(own.count):
            flow = min(max(min(max(net_kw[i], low), high), net_kw[i] - cap_kw), power_kw)
            before[i] = min(max(after[i] + max(flow * used, flow * stored), 0.0), window_kwh)
        total, most = work.total[own.place :], work.most[own.place :]
        for i in range(own.count if _value(month, kind, period) == value else 0):
            total[i], most[i] = total[i] + after[i], max(most[i], after[i])
        for k in range(samples):
            after[k] = after[np.uint64(own.count + k)]


@compiled
def _set_levels(month: Month, work: Scratch, targets: np.ndarray, caution: float) -> None:
    """Set each slot's levels: at a caution of 0 the mean of its days, and at 1 the most."""
    slots = len(work.seen)
    per_slot = len(work.total) // slots
    for kind in range(3):
        for i in range(len(work.total)):
            work.total[i] = work.most[i] = 0.0
        for period in range(len(month.per_kwh)):
            value = _value(month, kind, period)
            is_new = value == value
            for earlier in range(period):
                is_new &= _value(month, kind, earlier) != value
            if is_new:
                _worth_keeping(month, work, targets, kind, value)
        for slot in range(slots):
            mean = most = 0.0
            for i in range((slots - 1 - slot) * per_slot, (slots - slot) * per_slot):
                mean, most = mean + work.total[np.uint64(i)], max(most, work.most[np.uint64(i)])
            mean /= len(work.kwh) * max(work.seen[slot], 1)
            work.levels[slot, kind] = mean + caution * (most - mean)
    for j in range(len(month.steps)):
        if not month.per_export_kwh[month.steps[j].energy_period] > 0:  # surplus is free to store
            work.levels[month.steps[j].slot % SLOTS, 1] = month.window_kwh


@compiled
def _excess(work: Scratch, targets: np.ndarray, slot: int) -> float:
    return work.usual_kw[slot] - min(targets[work.usual_period[slot]], targets[-1])


@compiled
def _set_rations(month: Month, work: Scratch, targets: np.ndarray, strength: float) -> None:
    """Keep charge for the rest of a day that has the usual shape, but is too high for the targets.

    Its peak is the hours in which such a day would use up the batteries. At a strength of 1, power
    given now is matched in each of those hours that is still to come.
    """
    for day in range(0, len(work.seen), 24):
        top = -np.inf
        for slot in range(day, day + 24):
            top = max(top, _excess(work, targets, slot))
        low, high = top - month.power_kw, top
        for _ in range(12):
            level, kwh = (low + high) / 2, 0.0
            for slot in range(day, day + 24):
                kwh += max(_excess(work, targets, slot) - level, 0.0) / month.discharge_efficiency
            low, high = (level, high) if kwh > month.window_kwh else (low, level)
        hours = total_kw = 0.0
        for slot in range(day + 23, day - 1, -1):
            excess = _excess(work, targets, slot)
            # Before the peak, a load above its target is more likely a spike than a high day.
            keep = (total_kw - hours * max(excess, low)) if hours else 0.0
            work.levels[slot, 3] = strength * keep / month.discharge_efficiency
            work.levels[slot, 4] = strength * (hours + (1 - month.step_h) / 2 * (excess > low))
            if excess > low:
                hours, total_kw = hours + 1, total_kw + excess


@entry_point
def try_targets(
    month: Month, work: Scratch, targets: np.ndarray, caution: float, rationing: float
) -> float:
    """Set the levels that go with some peak targets; return the month's mean cost under them."""
    _set_levels(month, work, targets, caution)
    _set_rations(month, work, targets, rationing)
    kwh, cost, whole = work.kwh, work.cost, work.peaks[-1]
    stored, used = month.step_h * month.charge_efficiency, month.step_h / month.discharge_efficiency
    drawn, given, cheapest = 1 / stored, 1 / used, np.inf
    for k in range(len(kwh)):
        kwh[k], cost[k] = month.window_kwh, 0.0
        for period in range(len(targets)):
            work.peaks[period, k] = 0.0
    for j in range(len(month.steps)):
        step, net_kw = month.steps[j], month.net_kw[j]
        levels, peaks = work.levels[step.slot % SLOTS], work.peaks[step.demand_period]
        charge_to, store_to, discharge_to = levels[0], levels[1], levels[2]
        keep, per_spare = levels[3], given / (1 + levels[4] / month.step_h)
        month_kw, period_kw = targets[-1], targets[step.demand_period]
        price, paid = month.per_kwh[step.energy_period], month.per_export_kwh[step.energy_period]
        cheapest = min(cheapest, price)
        for k in range(len(kwh)):
            now, cap_kw = kwh[k], min(max(month_kw, whole[k]), max(period_kw, peaks[k]))
            give_kw, charge_kw = (now - discharge_to) * given, (charge_to - now) * drawn
            ration_kw, store_kw = (now - keep) * per_spare, (store_to - now) * drawn
            flow = bill_rule(net_kw[k], cap_kw, ration_kw, give_kw, charge_kw, store_kw)
            flow = max(min(flow, month.power_kw, now * given), -month.charge_kw)
            kwh[k] = now - flow * (used if flow > 0 else stored)
            meter_kw = net_kw[k] - flow
            whole[k], peaks[k] = max(whole[k], meter_kw), max(peaks[k], meter_kw)
            cost[k] += meter_kw * (price if meter_kw > 0 else paid)
    # Charge that is missing at the end costs more than the peaks it would raise if it were bought
    # evenly over a month. Else each month would live on a charge that the next then lacks.
    total, refill = 0.0, cheapest
    for charge in range(len(month.per_kw)):
        refill += 2 * month.per_kw[charge] / (len(month.steps) * month.step_h)
    for k in range(len(kwh)):
        total += month.step_h * (cost[k] + (month.window_kwh - kwh[k]) * drawn * refill)
        for charge in range(len(month.per_kw)):
            peak_kw = 0.0
            for period in range(len(targets) - 1):
                peak_kw = max(peak_kw, work.peaks[period, k] * month.covers[charge, period])
            total += month.per_kw[charge] * peak_kw
    return total / len(kwh)
