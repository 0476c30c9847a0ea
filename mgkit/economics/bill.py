"""The monthly utility bills of a power trace."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.display import counted, duration, listed
from mgkit.base.errors import InputWarning
from mgkit.data.calendar import is_utc, on_its_clock, zone_of
from mgkit.data.meter import read_trace
from mgkit.data.series import regular, step_of
from mgkit.data.tariffs.rates import Rates, charges
from mgkit.data.tariffs.usage import usage_of
from mgkit.scenario.tariff import rates_of, read_tariff


def bill(trace: Any, tariff: Any) -> pd.DataFrame:
    """Work out what a utility charges for a trace, by calendar month.

    Time-of-use periods follow the wall clock of the trace. A month that is covered only in part
    pays that share of its fixed, minimum and demand charges, and has that share of its energy
    tiers.

    Parameters
    ----------
    trace
        Mean power drawn from the grid [kW], negative for exports: a Series on interval starts, or
        a meter file as `read_trace` takes it.
    tariff
        Anything that `read_tariff` takes.

    Returns
    -------
    DataFrame
        A row for each month with data. ``energy``, ``demand``, ``fixed`` and ``export`` sum to
        ``total`` [$]; ``export`` is a credit, so it is negative. ``kwh`` is the energy imported,
        and ``peak_kw`` the highest import over a demand window.

    Warns
    -----
    InputWarning
        For charges that are left out, gaps, months covered in part, a step longer than the
        tariff's demand window, and a trace in UTC under time-of-use prices.

    Examples
    --------
    >>> import pandas as pd
    >>> june = pd.Series(100.0, pd.date_range("2027-06-01", "2027-06-30 23:45", freq="15min"))
    >>> bills = mg.bill(june, {"energy_per_kwh": 0.12, "demand_per_kw_month": 18})
    >>> bills.loc["2027-06", ["energy", "demand", "total"]].round(2).tolist()
    [8640.0, 1800.0, 10440.0]
    """
    rates = rates_of(read_tariff(tariff))
    is_data = isinstance(trace, pd.Series | pd.DataFrame | np.ndarray)
    trace = trace if is_data else read_trace(trace)
    reading, trace = getattr(trace, "attrs", {}).get("reading", {}), regular(trace)
    if "clock_changes" in reading and trace.index.tz is None:
        zone = zone_of(reading["clock_changes"])
        trace = on_its_clock(trace, zone, reading["ahead_of_standard_min"])
    months, usage = usage_of(trace, rates)
    bills = pd.DataFrame(charges(rates, usage), index=months)
    bills = bills.assign(total=bills.sum(axis=1), kwh=usage.kwh.sum(axis=1), peak_kw=usage.peak_kw)
    for warning in (*_coverage(trace, pd.Series(usage.share, months)), *_timing(trace, rates)):
        warnings.warn(warning, InputWarning, stacklevel=2)
    return bills[usage.share > 0]


def _coverage(trace: pd.Series, share: pd.Series) -> Iterator[str]:
    if trace.hasnans:
        empty = [str(month) for month in share.index[share == 0]]
        yield (
            f"The trace has gaps of {duration(trace.isna().sum() * step_of(trace) / 60)} in all, "
            f"the first at {trace.isna().idxmax()}. They count as time that it does not cover: "
            "their energy is not billed, and a peak may be missed."
        ) + (f" There is no row for {_some(empty)}." if empty else "")
    partial = share[(share > 0) & (share < 1)]
    if len(partial):
        months = [f"{month} ({min(100 * each, 99.9):.3g} %)" for month, each in partial.items()]
        yield (
            f"The trace covers only part of {_some(months)}. Such a month has its fixed, minimum "
            "and demand charges and its energy tiers in proportion to the share covered."
        )


def _timing(trace: pd.Series, rates: Rates) -> Iterator[str]:
    step_min, window_min = step_of(trace), rates.demand_window_min
    if rates.has_demand and step_min > window_min:
        yield (
            f"The trace's step of {step_min:,} min is coarser than the tariff's demand window of "
            f"{window_min:g} min. Peaks are taken from the trace as it is, which understates "
            "demand charges."
        )
    elif rates.has_demand and window_min % step_min:
        yield (
            f"The trace's step of {step_min:,} min does not divide the tariff's demand window of "
            f"{window_min:g} min, so peaks are means over windows of uneven length."
        )
    schedules = (rates.energy_period, rates.demand_period)
    has_time_of_use = any((each != each[:, :1, :1]).any() for each in schedules)
    if has_time_of_use and trace.index.tz is not None and is_utc(trace.index.tz):
        yield (
            "The trace is in UTC, so the tariff's hours are taken as UTC too. If they are local "
            "time, convert the trace first, such as with trace.tz_convert('America/New_York')."
        )


def _some(months: list[str]) -> str:
    return listed(months if len(months) <= 6 else [*months[:4], counted(len(months) - 4, "other")])
