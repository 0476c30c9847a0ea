"""Turn the prices that someone copies from a bill into rates."""

import calendar
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mgkit.base.errors import InputError
from mgkit.data.tariffs.rates import SCHEDULE, Rates, Tiers


class Window(NamedTuple):
    """A time-of-use period as it was typed. It may overlap others."""

    covers: np.ndarray  # bool of shape SCHEDULE
    energy_per_kwh: float | None
    demand_per_kw_month: float | None


def typed_rates(
    windows: Sequence[Window],
    *,
    energy_per_kwh: float | None,
    demand_per_kw_month: float,
    fixed_per_month: float,
    export_per_kwh: float,
) -> Rates:
    """Return the rates of the base prices with these periods."""
    energy_period, prices = _energy_periods(windows, energy_per_kwh)
    timed = [each for each in windows if each.demand_per_kw_month]
    timed = timed or [Window(np.ones(SCHEDULE, dtype=bool), None, 0.0)]
    # Hours that the same charges cover are one demand period, so that no two periods overlap.
    covers = np.array([each.covers.ravel() for each in timed])
    timed_periods, demand_period = np.unique(covers, axis=1, return_inverse=True)
    return Rates(
        energy_period=energy_period,
        demand_period=demand_period.reshape(SCHEDULE).astype(np.int64),
        energy=Tiers.flat(prices),
        sell=Tiers.flat([export_per_kwh] * len(prices)),
        flat_demand=Tiers.flat([demand_per_kw_month] * 12),
        timed_demand=Tiers.flat([each.demand_per_kw_month or 0.0 for each in timed]),
        timed_periods=timed_periods,
        fixed_per_month=fixed_per_month,
    )


def _energy_periods(
    windows: Sequence[Window], base: float | None
) -> tuple[np.ndarray, list[float]]:
    """Return each hour's energy period, and each period's price. Period 0 has the base price."""
    period, prices = np.zeros(SCHEDULE, dtype=np.int64), [base or 0.0]
    for i, (covers, price, _) in enumerate(windows):
        if price is None:
            continue
        clashes = covers & (period > 0) & (np.array(prices)[period] != price)
        if clashes.any():
            other = next(
                j
                for j, each in enumerate(windows)
                if each.energy_per_kwh is not None and (each.covers & clashes).any()
            )
            raise InputError(
                f"periods.{other} and periods.{i} give different prices of energy "
                f"{_first_hour(clashes & windows[other].covers)}. An hour has one price: "
                "shorten or split one of them."
            )
        period[covers] = len(prices)
        prices.append(price)
    if base is None and period.any() and not period.all():
        raise InputError(
            f"energy_per_kwh is needed, as no period prices energy {_first_hour(period == 0)}."
        )
    return period, prices


def _first_hour(hours: np.ndarray) -> str:
    month, day, hour = np.argwhere(hours)[0]
    return (
        f"at {hour}:00 on {('weekdays', 'Sundays', 'Saturdays')[day]} in "
        f"{calendar.month_name[month + 1]}"
    )
