"""A tariff's marginal prices at a site's usual load: what one kWh or one kW more would cost."""

import calendar
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mgkit.data.tariffs.rates import BY_PERIOD, Rates, Usage, charges


class Prices(NamedTuple):
    """By month of the year, and then by energy period or by demand charge."""

    per_kwh: np.ndarray
    per_export_kwh: np.ndarray
    per_kw: np.ndarray  # the time-of-use charges, and last that on the month's own peak


def marginal_prices(
    rates: Rates, steps: np.ndarray, net_kw: np.ndarray, step_h: float, power_kw: float
) -> Prices:
    """Return them for a year's samples, over as much of a peak as a battery could shave.

    They are differences of bills, so they take in tiers, ratchets, minimums and net metering.
    """
    shape = (12, rates.energy_periods)
    kwh, export_kwh = np.zeros(shape), np.zeros(shape)
    peaks = np.zeros((12, rates.demand_periods))
    np.add.at(kwh, (steps["month"], steps["energy_period"]), net_kw.clip(0).mean(0) * step_h)
    np.add.at(
        export_kwh, (steps["month"], steps["energy_period"]), (-net_kw).clip(0).mean(0) * step_h
    )
    np.maximum.at(peaks, (steps["month"], steps["demand_period"]), net_kw.max(0))
    days = np.array([calendar.monthrange(2018, month)[1] for month in range(1, 13)])
    by_charge = (peaks[:, None] * rates.timed_periods).max(axis=-1)
    usual = Usage(np.arange(12), days, np.ones(12), kwh, export_kwh, peaks.max(axis=1), by_charge)
    apart = replace(rates, timed_periods=np.eye(len(rates.timed_periods), dtype=bool))

    def slopes(name: str, start: np.ndarray, change: np.ndarray) -> np.ndarray:
        """Return the change of the year's bill over that of a determinant, by month and period."""
        moved = start + np.eye(start.size + 1, start.size).reshape(-1, *start.shape) * change
        others = {
            key: np.broadcast_to(getattr(usual, key), (len(moved), *getattr(usual, key).shape))
            for key in ("peak_kw", *BY_PERIOD)
        }
        bills = np.sum(
            [*charges(apart, usual._replace(**others | {name: moved}), repeats=True).values()],
            axis=0,
        )
        added = (bills[:-1] - bills[-1]).sum(axis=1).reshape(start.shape)
        return (added / np.where(change, change, np.inf)).round(9)  # equal prices must stay equal

    def peak_prices(name: str) -> np.ndarray:
        """Return what it costs not to shave a peak while the others are shaved."""
        shaved = np.minimum(getattr(usual, name) / 2, power_kw)
        start = getattr(usual, name) - shaved
        prices = slopes(name, start, shaved)
        if rates.ratchet.any():  # a peak under its floor is free, but charging may lift it above
            prices = np.maximum(prices, slopes(name, start, shaved + power_kw))
        return prices

    more_kwh = np.ones(shape) * (1 + 0.002 * kwh.sum(axis=1, keepdims=True))
    return Prices(
        slopes("kwh", kwh, more_kwh),
        np.maximum(-slopes("export_kwh", export_kwh, more_kwh), 0),  # else a surplus is spilled
        np.column_stack([peak_prices("period_peak_kw"), peak_prices("peak_kw")]),
    )
