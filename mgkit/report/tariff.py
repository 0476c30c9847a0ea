"""A tariff's charges as a table, to check against a bill."""

import calendar
from collections.abc import Iterator

import numpy as np

from mgkit.base.display import Shown, bullets, capital_first, heading, paragraph, table
from mgkit.data.tariffs.rates import SATURDAY, SCHEDULE, SUNDAY, WEEKDAY, Rates, Tiers
from mgkit.report.units import local
from mgkit.scenario.tariff import Tariff, rates_of

Row = tuple[str, str, str]  # charge, price, when
_ALWAYS = "always"


def summary(tariff: Tariff) -> Shown:
    return heading(tariff.name) + paragraph(tariff.description) + charges_table(rates_of(tariff))


def charges_table(rates: Rates) -> Shown:
    """Return a row for each charge, and a list of those that are left out."""
    rows = [*_by_period(rates), *_by_month(rates)]
    left_out = paragraph("Not billed:") + bullets(map(capital_first, rates.not_billed))
    return table(("charge", "price", "when"), rows) + (left_out if rates.not_billed else Shown())


def _by_period(rates: Rates) -> Iterator[Row]:
    energy = [rates.energy_period == period for period in range(rates.energy_periods)]
    months = [np.indices(SCHEDULE)[0] == month for month in range(12)]
    timed = [periods[rates.demand_period] for periods in rates.timed_periods]
    for charge, tiers, unit, hours in (
        ("energy", rates.energy, "kWh", energy),
        ("demand", rates.flat_demand, "kW", months),
        ("time-of-use demand", rates.timed_demand, "kW", timed),
        ("export", rates.sell, "kWh", energy),
    ):
        rows: dict[tuple[str, int], np.ndarray] = {}
        for period, covers in enumerate(hours):
            if covers.any() and tiers.price[period].any():
                # Periods of one price share a row, unless each has a peak of its own.
                key = _prices(tiers, period, unit), period if hours is timed else 0
                rows[key] = covers | rows.get(key, False)
        yield from ((charge, price, _when(covers)) for (price, _), covers in rows.items())


def _by_month(rates: Rates) -> Iterator[Row]:
    if rates.is_net_metered:
        yield (
            "export",
            "net metering",
            f"against imports of the same period, until {calendar.month_name[rates.true_up_month]}",
        )
    if rates.is_netted_hourly:
        yield "export", "net billing", "against imports of the same hour"
    if rates.holidays:
        days = "US federal" if isinstance(rates.holidays, str) else ", ".join(rates.holidays)
        yield "holidays", "as on Sundays", days
    for share in np.unique(rates.ratchet[rates.ratchet > 0]):
        peaks = _months(rates.ratchet == share) or "any month"
        price = (
            f"{100 * share:g} % of {'a' if rates.on_peak is None else 'an on-peak'} peak in {peaks}"
        )
        yield "ratchet", price, f"for the next {rates.ratchet_months} months"
    for charge, amount, unit in (
        ("fixed", rates.fixed_per_month, "month"),
        ("fixed", rates.fixed_per_day, "day"),
        ("minimum", rates.minimum_per_month, "month"),
        ("minimum", rates.minimum_per_day, "day"),
    ):
        if amount:
            yield charge, local(f"{amount:,.2f} $/{unit}"), _ALWAYS


def _prices(tiers: Tiers, period: int, unit: str) -> str:
    limits = {unit: tiers.above, "kWh a day": tiers.above_per_day, "kWh/kW": tiers.above_per_kw}
    words = []
    for tier, price in enumerate(tiers.price[period]):
        above = [
            f" above {x[period, tier]:,.10g} {y}" for y, x in limits.items() if x[period, tier]
        ]
        if end := tiers.within_per_kw[period, tier]:
            above.append(f" within {end:,.10g} kWh/kW")
        words.append(f"{price:.6g} {local('$')}/{unit}{''.join(above)}")
    return ", ".join(dict.fromkeys(words))  # a period with fewer tiers repeats its last


def _when(covers: np.ndarray) -> str:
    """Return hours in words, such as "Jun-Sep weekdays 16-21 h"."""
    seasons = []
    for pattern in np.unique(covers[covers.any(axis=(1, 2))], axis=0):
        days = {
            "weekdays": pattern[WEEKDAY],
            "Saturdays": pattern[SATURDAY],
            "Sundays": pattern[SUNDAY],
        }
        if (pattern == pattern[WEEKDAY]).all():
            days = {"": pattern[WEEKDAY]}
        elif (pattern[SATURDAY] == pattern[SUNDAY]).all():
            days = {"weekdays": pattern[WEEKDAY], "weekends": pattern[SUNDAY]}
        times = [f"{day} {_hours(hours)}".strip() for day, hours in days.items() if hours.any()]
        months = _months((covers == pattern).all(axis=(1, 2)))
        seasons.append(f"{months} {' and '.join(times)}".strip())
    return "; ".join(seasons) or _ALWAYS


def _months(chosen: np.ndarray) -> str:
    names = calendar.month_abbr[1:]
    spans = (names[a] if b == a + 1 else f"{names[a]}-{names[b - 1]}" for a, b in _spans(chosen))
    return ", ".join(spans)


def _hours(chosen: np.ndarray) -> str:
    return ", ".join(f"{start}-{end} h" for start, end in _spans(chosen))


def _spans(chosen: np.ndarray) -> list[list[int]]:
    """Return the start and the end of each run of True, joined round the ends; none if all are."""
    spans = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2).tolist()
    if chosen[0] and chosen[-1]:
        spans[-1][1] = spans[0][1]
        del spans[0]
    return spans
