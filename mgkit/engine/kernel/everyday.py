"""Batteries while the utility is there: the rules under "Everyday use" in docs/model.md.

They are causal: a step's flow follows from that step's net load, the charge, the month's peaks so
far, and a schedule that was fixed beforehand.
"""

from typing import Any

import numpy as np

from mgkit.base.compiled import compiled, entry_point
from mgkit.engine.kernel import batteries
from mgkit.engine.kernel.records import (
    BY_PERIOD,
    IN_WINDOW,
    MONTH,
    POWER,
    WHOLE,
    Site,
    Span,
    State,
    Use,
)


@compiled
def bill_rule(
    net_kw: float,
    cap_kw: float,
    ration_kw: float,
    give_kw: float,
    charge_kw: float,
    store_kw: float,
) -> float:
    """Return the power to give, or to take if negative, before the battery's own limits.

    The last three would bring the charge to the schedule's three levels within the step.
    """
    given = max(min(give_kw, net_kw), 0.0)  # it exports nothing itself
    taken = max(charge_kw, min(store_kw, -net_kw), 0.0)
    return max(given - taken, min(net_kw - cap_kw, max(ration_kw, 0.0)))


@compiled
def _move(bank: Any, kw: float, hours: float) -> float:
    """Let each unit of a bank give a power, or take it; return that of all."""
    used = kw * hours * (bank.used_per_given if kw > 0 else bank.charge_efficiency)
    lowest = min(bank.min_kwh, bank.stored_kwh)  # a vehicle may be back with less than its minimum
    bank.stored_kwh = min(max(bank.stored_kwh - used, lowest), bank.max_kwh)
    bank.cycled_kwh += max(used, 0.0)
    return bank.count * kw


@compiled
def _share(banks: np.ndarray, use: int, kw: float, give: float, take: float, hours: float) -> float:
    """Share a power among the banks of one use, in proportion to what each can give or take."""
    b = 0
    while kw and banks[b].count:
        bank, b = banks[b], b + 1
        if bank.use == use:
            _move(bank, kw * (bank.give_kw / give if kw > 0 else bank.take_kw / take), hours)
    return kw


@compiled
def _flow(
    banks: np.ndarray, levels: Any, net_kw: float, cap_kw: float, per_hour: float, hours: float
) -> float:
    """Move the banks for some hours of a step with ``1 / per_hour`` left; return their power.

    Those of one use act as one battery. Those that lower the bill act last, on what is left.
    """
    b, flow, give, take, own_give, own_take = 0, 0.0, 0.0, 0.0, 0.0, 0.0
    spare = to_give = to_charge = to_store = 0.0
    while banks[b].count:
        bank, b = banks[b], b + 1
        above, window = bank.stored_kwh - bank.reserve_kwh, bank.max_kwh - bank.reserve_kwh
        given, drawn = bank.discharge_efficiency * per_hour, bank.drawn_per_stored * per_hour
        bank.give_kw = min(bank.everyday_kw, max(above, 0.0) * given)
        bank.take_kw = min(bank.charge_kw, (window - above) * drawn)
        if bank.use == Use.BILL:
            give, take = give + bank.count * bank.give_kw, take + bank.count * bank.take_kw
            spare += bank.count * given * (above - levels.keep * window)
            to_give += bank.count * given * (above - levels.discharge_to * window)
            to_charge += bank.count * drawn * (levels.charge_to * window - above)
            to_store += bank.count * drawn * (levels.store_to * window - above)
        elif bank.use == Use.SELF_CONSUMPTION:  # it buys only what brings it back to its reserve
            bought = min(max(-above, 0.0) * drawn, bank.take_kw)
            flow, bank.take_kw = flow + _move(bank, -bought, hours), bank.take_kw - bought
            own_give += bank.count * bank.give_kw
            own_take += bank.count * bank.take_kw
        else:
            flow += _move(bank, -bank.take_kw, hours)
    own = min(net_kw, own_give) if net_kw > 0 else max(min(net_kw - flow, 0.0), -own_take)
    flow += _share(banks, Use.SELF_CONSUMPTION.value, own, own_give, own_take, hours)
    ration = spare / (1 + levels.ration_h * per_hour)
    wanted = bill_rule(net_kw - flow, cap_kw, ration, to_give, to_charge, to_store)
    return flow + _share(banks, Use.BILL.value, min(max(wanted, -take), give), give, take, hours)


@compiled
def _step(
    banks: np.ndarray,
    schedule: np.ndarray,
    peaks: np.ndarray,
    step: Any,
    net_kw: float,
    own_kw: float,
    per_hour: float,
    hours: float,
    share_of_step: float,
) -> tuple[float, float]:
    """Return the batteries' power and the meter's. Generators give up to ``own_kw`` beside them."""
    if peaks[MONTH] != step.bill_month:
        for k in range(len(peaks)):
            peaks[k] = 0.0
        peaks[MONTH] = step.bill_month
    levels, period = schedule[step.slot], BY_PERIOD + step.demand_period
    # A peak that has been set is paid for anyway, so no charge is spent to stay below it.
    cap_kw = min(max(levels.month_kw, peaks[WHOLE]), max(levels.period_kw, peaks[period]))
    before = peaks[IN_WINDOW] if step.earlier else 0.0
    if step.earlier:  # what the demand window has left unused so far may be drawn now
        cap_kw = max(cap_kw * (step.earlier + 1) - before, 0.0)
    flow = _flow(banks, levels, _beyond(net_kw, own_kw), cap_kw, per_hour, hours)
    meter_kw = _beyond(net_kw - flow, own_kw)
    demand_kw = meter_kw
    if step.window > 1:
        peaks[IN_WINDOW] = before + max(meter_kw, 0.0) * share_of_step
        demand_kw = peaks[IN_WINDOW] / step.window
    peaks[WHOLE], peaks[period] = max(peaks[WHOLE], demand_kw), max(peaks[period], demand_kw)
    return flow, meter_kw


@compiled
def _beyond(net_kw: float, own_kw: float) -> float:
    return net_kw - min(max(net_kw, 0.0), own_kw)


@compiled
def operate(site: Site, state: State, span: Span, own_kw: float) -> None:
    """Run the banks of the utility's island through a span, and note the power at the meter.

    Their power joins that of PV and wind, and the rest of the dispatch sees no battery.
    """
    settings, run, energy = site.settings[0], state.run[0], state.energy[POWER]
    # Rates hold until the step's end, as the controller cannot know of an event before it.
    per_hour = 60 / ((span.first_step + 1) * settings.step - span.begin)
    per_step, discharged, exported = 60 / settings.step, 0.0, 0.0
    for j in range(span.intervals):
        step, hours = site.steps[run.offset + span.first_step + j], state.hours[j]
        net_kw = state.load_kw[j] - state.must_take_kw[j]
        flow, meter_kw = _step(
            state.banks,
            site.schedule,
            state.peaks,
            step,
            net_kw,
            own_kw,
            per_hour,
            hours,
            hours * per_step,
        )
        state.must_take_kw[j] += flow
        state.meter_kw[j], per_hour = meter_kw, per_step
        discharged += flow * hours
        exported -= min(meter_kw, 0.0) * hours * step.sells
    energy.battery_kwh += discharged
    energy.exported_kwh += exported
    energy.spilled_kwh -= exported
    run.has_reading = len(state.usage) > 0
    batteries.scatter(state)
    state.banks[0].count = 0


@compiled
def begin(site: Site, state: State, number: int) -> None:
    """Give a run the charge and the month's peaks that everyday use has left at its start."""
    run, peaks = state.run[0], state.peaks
    run.window = run.hour = peaks[MONTH] = -1
    if not len(site.lead_in):
        return
    found = site.lead_in[number % len(site.lead_in), int(run.offset * site.settings[0].step) // 60]
    for k in range(len(peaks)):
        peaks[k] = found[k]
    for u in range(len(state.units)):
        column = site.components[state.units[u].component].lead_in_column
        if column:
            state.units[u].stored_kwh = found[column]


@entry_point
def lead_in(
    banks: np.ndarray,
    schedule: np.ndarray,
    steps: np.ndarray,
    net_kw: np.ndarray,
    own_kw: float,
    per_hour: int,
    peaks: np.ndarray,
    found: np.ndarray,
) -> None:
    """Run banks through ordinary days, and note the peaks and charges before the last few hours.

    ``found`` has a row for each of those hours; the last begins at the last step.
    """
    first = len(steps) - 1 - (len(found) - 1) * per_hour
    row = 0
    for j in range(len(steps)):
        if j == first + row * per_hour:
            for k in range(found.shape[1]):
                found[row, k] = peaks[k] if k < len(peaks) else banks[k - len(peaks)].stored_kwh
            row += 1
        _step(banks, schedule, peaks, steps[j], net_kw[j], own_kw, per_hour, 1 / per_hour, 1.0)
