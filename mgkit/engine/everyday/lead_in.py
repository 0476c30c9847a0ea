"""The state that everyday use has left batteries in when a run begins."""

import numpy as np

from mgkit.data.tariffs.rates import Rates
from mgkit.engine.everyday.billing import step_table
from mgkit.engine.everyday.samples import LEAD_IN_H, lead_in_time, net_samples, parallel_kw
from mgkit.engine.kernel.everyday import lead_in
from mgkit.engine.kernel.records import BANK, BY_PERIOD, MONTH
from mgkit.engine.reuse import Reuse
from mgkit.engine.timing import Timing
from mgkit.scenario.site import Scenario


def lead_in_table(
    site: Scenario,
    timing: Timing,
    rates: Rates | None,
    schedule: np.ndarray,
    rows: np.ndarray,
    reuse: Reuse,
) -> np.ndarray:
    """Return the month's peaks and each battery's charge, by sample and by start hour."""
    before, peaks = lead_in_time(timing), peak_count(rates)
    steps, net_kw = step_table(before, rates, reuse), net_samples(site, before, reuse)
    end = len(steps) - timing.per_hour + timing.lead + 1
    found = np.zeros((len(net_kw), timing.start_hours, peaks + len(rows)))
    full, own_kw = np.zeros(len(rows) + 1, BANK), parallel_kw(site)
    for name in set(BANK.names or ()) & set(rows.dtype.names or ()):
        full[name][:-1] = rows[name]
    full["stored_kwh"] = full["max_kwh"]
    for sample, table in zip(net_kw, found, strict=True):
        banks, seen = full.copy(), np.full(peaks, -1.0)
        lead_in(banks, schedule, steps[:end], sample[:end], own_kw, timing.per_hour, seen, table)
    found[..., MONTH] -= steps["bill_month"][LEAD_IN_H * timing.per_hour]  # as the runs count them
    return found


def peak_count(rates: Rates | None) -> int:
    return BY_PERIOD + (rates.demand_periods if rates else 1)
