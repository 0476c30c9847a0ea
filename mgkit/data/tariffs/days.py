"""Where a time falls in a tariff's schedules: its month, its type of day and its hour."""

from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from mgkit.data.tariffs.rates import SATURDAY, SUNDAY, WEEKDAY, Rates

US_FEDERAL = "us_federal"


def places_of(clock: pd.DatetimeIndex, rates: Rates | None) -> tuple[np.ndarray, ...]:
    """Return the indices of times on the wall clock. Saturdays differ only if their prices do."""
    weekday = np.asarray(clock.day_of_week)
    day = np.where(weekday < 5, WEEKDAY, SUNDAY)
    if rates is not None and rates.has_saturdays:
        day[weekday == 5] = SATURDAY
    if rates is not None and rates.holidays:
        years = range(clock.min().year, clock.max().year + 1)
        holidays = [each for year in years for each in _holidays_in(rates.holidays, year)]
        day[
            np.isin(clock.to_numpy().astype("datetime64[D]"), np.array(holidays, "datetime64[D]"))
        ] = SUNDAY
    return np.asarray(clock.month - 1, int), day, np.asarray(clock.hour, int)


@lru_cache(maxsize=256)
def _holidays_in(holidays: str | tuple[str, ...], year: int) -> tuple[date, ...]:
    """A year that a list does not mention gets the dates of the nearest year that it does."""
    if holidays == US_FEDERAL:
        from pandas.tseries.holiday import USFederalHolidayCalendar

        return tuple(USFederalHolidayCalendar().holidays(f"{year}-01-01", f"{year}-12-31").date)
    dates = pd.DatetimeIndex(holidays)
    nearest = min(dates.year, key=lambda each: abs(each - year))
    return tuple((dates[dates.year == nearest] + pd.DateOffset(years=year - nearest)).date)
