"""A tariff as arrays, and what it charges for each month's billing determinants."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

SCHEDULE = (12, 3, 24)  # month, type of day, hour
WEEKDAY, SUNDAY, SATURDAY = range(3)  # a holiday counts as a Sunday
CHARGES = ("energy", "demand", "fixed", "export")
USUAL_WINDOW_MIN = 15.0


class Tier(NamedTuple):
    """A price, and the amount above which it applies: one of the three, by the limit's unit."""

    price: float
    above: float = 0.0
    above_per_day: float = 0.0
    above_per_kw: float = 0.0
    within_per_kw: float = 0.0  # the end of the kWh/kW block that it is nested in, if any


@dataclass(frozen=True, eq=False)
class Tiers:
    """The fields of `Tier` as arrays of (period, tier)."""

    price: np.ndarray
    above: np.ndarray
    above_per_day: np.ndarray
    above_per_kw: np.ndarray
    within_per_kw: np.ndarray

    @classmethod
    def of(cls, periods: Sequence[Sequence[Tier]]) -> "Tiers":
        most = max(map(len, periods))
        padded = [[*tiers, *[tiers[-1]] * (most - len(tiers))] for tiers in periods]
        return cls(*np.array(padded, dtype=float).transpose(2, 0, 1))

    @classmethod
    def flat(cls, prices: Sequence[float]) -> "Tiers":
        """Return one price a period, for any amount."""
        return cls.of([[Tier(price)] for price in prices])


@dataclass(frozen=True, eq=False)
class Rates:
    """A tariff as arrays. A URDB record and the typed form are both turned into this."""

    energy_period: np.ndarray  # int64 of shape SCHEDULE
    demand_period: np.ndarray  # the same; all 0 without time-of-use demand
    energy: Tiers  # $/kWh, by energy period
    sell: Tiers  # $/kWh exported, by energy period
    flat_demand: Tiers  # $/kW of the month's peak, by month
    timed_demand: Tiers  # $/kW, by time-of-use demand charge
    # bool (charge, demand period): whose peaks a charge is on. Charges that overlap share a period.
    timed_periods: np.ndarray
    fixed_per_month: float = 0.0
    fixed_per_day: float = 0.0
    minimum_per_month: float = 0.0
    minimum_per_day: float = 0.0
    # By month, the share of its peak that the next `ratchet_months` months pay for at least.
    ratchet: np.ndarray = field(default_factory=lambda: np.zeros(12))
    ratchet_months: int = 11
    # By month, the time-of-use charge that the ratchet acts on; None if it acts on flat demand.
    on_peak: np.ndarray | None = None
    is_net_metered: bool = False
    true_up_month: int = 12  # after it, a surplus under net metering is lost
    is_netted_hourly: bool = False
    holidays: str | tuple[str, ...] = ()
    demand_window_min: float = USUAL_WINDOW_MIN
    not_billed: tuple[str, ...] = ()  # the charges that are left out, in words

    @property
    def energy_periods(self) -> int:
        return len(self.energy.price)

    @property
    def demand_periods(self) -> int:
        return self.timed_periods.shape[1]

    @property
    def has_demand(self) -> bool:
        return bool(self.flat_demand.price.any() or self.timed_demand.price.any())

    @property
    def pays_exports(self) -> bool:
        return self.is_net_metered or bool(self.sell.price.any())

    @property
    def links_months(self) -> bool:
        """Whether a month's bill depends on earlier months."""
        return self.is_net_metered or bool(self.ratchet.any())

    @cached_property
    def has_saturdays(self) -> bool:
        """Whether they have other periods than Sundays."""
        schedules = self.energy_period, self.demand_period
        return any((each[:, SATURDAY] != each[:, SUNDAY]).any() for each in schedules)

    @cached_property
    def carried_to(self) -> np.ndarray:
        """By month, a matrix from the period of a surplus to the period that it may be used in.

        That is its own or, once its season has ended, the one that took over most of its hours.
        """
        count = self.energy_periods
        matrices = np.tile(np.eye(count), (12, 1, 1))
        for month in range(12):
            before, now = self.energy_period[month - 1], self.energy_period[month]
            for period in np.setdiff1d(before, now):
                matrices[month, period] = np.eye(count)[np.bincount(now[before == period]).argmax()]
        return matrices


class Usage(NamedTuple):
    """Billing determinants: any leading axes, then M consecutive months.

    ``month``, ``days`` and ``share`` may lack the leading axes.
    """

    month: np.ndarray  # int (..., M), 0 to 11
    days: np.ndarray  # (..., M), of that calendar month
    share: np.ndarray  # (..., M), of the month that is covered
    kwh: np.ndarray  # (..., M, energy periods), imported
    export_kwh: np.ndarray  # (..., M, energy periods), exported, at least 0
    peak_kw: np.ndarray  # (..., M), the month's highest import
    period_peak_kw: np.ndarray  # (..., M, demand periods)


BY_PERIOD = ("kwh", "export_kwh", "period_peak_kw")  # of `Usage`


def charges(rates: Rates, usage: Usage, *, repeats: bool = False) -> dict[str, np.ndarray]:
    """Return each of the `CHARGES` [$], of shape (..., M). A credit for exports is negative.

    If the year ``repeats``, the first twelve months also came before the first.
    """
    if repeats and rates.links_months:
        longer = charges(rates, _with_year_before(usage))
        return {name: charge[..., 12:] for name, charge in longer.items()}
    if rates.on_peak is None:  # billing demand also sizes the blocks of kWh/kW
        usage = usage._replace(peak_kw=_ratcheted(rates, usage.peak_kw, usage))
    is_covered = usage.share > 0
    energy = _energy_charge(rates.energy, usage.kwh, usage) * is_covered
    demand = _demand_charge(rates, usage) * usage.share
    if rates.is_net_metered:
        net_charge = _energy_charge(rates.energy, _net_kwh(rates, usage), usage)
        credit = np.maximum(energy - net_charge, 0)
    else:
        credit = _energy_charge(rates.sell, usage.export_kwh, usage)
    export = 0.0 - credit * is_covered  # a plain minus sign would give -0.0
    fixed = (rates.fixed_per_month + rates.fixed_per_day * usage.days) * usage.share
    fixed = fixed + np.zeros_like(energy)
    if rates.minimum_per_month or rates.minimum_per_day:
        minimum = (rates.minimum_per_month + rates.minimum_per_day * usage.days) * usage.share
        fixed = np.maximum(fixed, minimum - energy - demand - export)
    return dict(zip(CHARGES, (energy, demand, fixed, export), strict=True))


def _with_year_before(usage: Usage) -> Usage:
    months = np.r_[:12, : usage.month.shape[-1]]
    return Usage(
        **{
            name: values.take(months, axis=-2 if name in BY_PERIOD else -1)
            for name, values in usage._asdict().items()
        }
    )


def _net_kwh(rates: Rates, usage: Usage) -> np.ndarray:
    """Return the imports that are left after exports of the same period, and their carry-over."""
    net = usage.kwh - usage.export_kwh
    surplus = np.zeros_like(net[..., 0, :])
    for i in range(net.shape[-2]):
        month = usage.month[..., i]
        net[..., i, :] -= np.einsum("...i,...ij->...j", surplus, rates.carried_to[month])
        surplus = np.maximum(-net[..., i, :], 0) * (month + 1 != rates.true_up_month)[..., None]
    return np.maximum(net, 0)


def _energy_charge(tiers: Tiers, kwh: np.ndarray, usage: Usage) -> np.ndarray:
    """The month's whole energy climbs each period's tiers, and the period pays its share."""
    if tiers.price.shape[1] == 1:
        return (kwh * tiers.price[:, 0]).sum(axis=-1)
    days, share, peak_kw = (x[..., None, None] for x in (usage.days, usage.share, usage.peak_kw))
    above = share * (tiers.above + tiers.above_per_day * days + tiers.above_per_kw * peak_kw)
    if tiers.within_per_kw.any():
        block_end = share * tiers.within_per_kw * peak_kw
        above = np.where(tiers.within_per_kw > 0, np.minimum(above, block_end), above)
    above = np.maximum.accumulate(above, axis=-1)  # limits in different units can cross
    total = kwh.sum(axis=-1, keepdims=True)
    weights = kwh / np.where(total > 0, total, 1)
    return (weights * _tiered(total, tiers.price, above)).sum(axis=-1)


def _demand_charge(rates: Rates, usage: Usage) -> np.ndarray:
    """Return the flat and the time-of-use demand charges of whole months."""
    flat, timed = rates.flat_demand, rates.timed_demand
    charge = _tiered(usage.peak_kw, flat.price[usage.month], flat.above[usage.month])
    if timed.price.any():
        peak_kw = (usage.period_peak_kw[..., None, :] * rates.timed_periods).max(axis=-1)
        if rates.on_peak is not None:
            is_on_peak = rates.on_peak[usage.month][..., None] == np.arange(peak_kw.shape[-1])
            billed_kw = _ratcheted(rates, (peak_kw * is_on_peak).sum(axis=-1), usage)
            peak_kw = np.where(is_on_peak, billed_kw[..., None], peak_kw)
        charge = charge + _tiered(peak_kw, timed.price, timed.above).sum(axis=-1)
    return charge


def _ratcheted(rates: Rates, peak_kw: np.ndarray, usage: Usage) -> np.ndarray:
    """Return each month's billing demand: its own peak, or a share of an earlier one."""
    if not rates.ratchet.any():
        return peak_kw
    floor_kw = peak_kw * rates.ratchet[usage.month] * (usage.share > 0)
    billed_kw = peak_kw.astype(float)
    for lag in range(1, min(rates.ratchet_months + 1, billed_kw.shape[-1])):
        billed_kw[..., lag:] = np.maximum(billed_kw[..., lag:], floor_kw[..., :-lag])
    return billed_kw


def _tiered(amount: np.ndarray, price: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Return the cost of an amount; ``price`` and ``above`` have one more axis, of tiers."""
    within = np.maximum(amount[..., None] - above, 0)
    within[..., :-1] -= within[..., 1:]
    return (within * price).sum(axis=-1)
