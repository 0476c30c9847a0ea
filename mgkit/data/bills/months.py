"""From bills, each with its days, to the twelve months of the latest year."""

import calendar

import numpy as np
import pandas as pd

from mgkit.base.display import counted, listed
from mgkit.data.bills.columns import Bills
from mgkit.data.bills.dates import resolved
from mgkit.data.meter.job import Job

_DAY, _MONTH, _YEAR = pd.Timedelta(days=1), pd.DateOffset(months=1), pd.DateOffset(years=1)
_MOST_MISSING_DAYS = 10  # twelve bills need not make a whole year
_LONGEST_DAYS = 100  # a quarter


def by_month(bills: Bills, job: Job) -> pd.DataFrame:
    """Return each calendar month's energy, peak and amount."""
    periods = _with_periods(bills, job).dropna(subset="kwh")
    if periods.empty:
        raise job.error("its column of energy is empty.")
    periods = _without_repeats(periods.sort_values("start", kind="stable"), job)
    days = _latest_year(_by_day(periods, job), job)
    if next(iter(bills.dates.values()))[0].year:
        job.facts["span"] = f" to {days.index.max():%Y-%m-%d}"
    by_month = days.groupby(days.index.month)
    lengths = by_month["length"].last()
    months = pd.DataFrame({"kwh": by_month["kwh"].mean() * lengths})
    for key, noun in (("peak_kw", "peaks"), ("cost", "amounts")):
        if key not in days:
            continue
        if days[key].hasnans:
            blank = days.index[days[key].isna()][0]
            job.warnings.append(f"The {noun} were left out, as {blank:%B} has none.")
        elif key == "cost":
            months[key] = by_month[key].mean() * lengths
        else:  # that of the bill which covers most of the month
            months[key] = by_month[key].agg(lambda peaks: peaks.mode().max())
    return months.round(6)


def _with_periods(bills: Bills, job: Job) -> pd.DataFrame:
    """Return the bills with the ``start`` of each, and the day after its last as its ``end``."""
    roles, written = list(bills.dates), list(bills.dates.values())
    is_monthly = written[-1][0].day is None
    if not all(date.year for date in written[-1]) and len(written[-1]) > 12:
        raise job.error(
            f"has {len(written[-1])} bills and no years, so it is open which are the latest. Add "
            "the year to each month."
        )
    if len(written) == 2:
        pairs = zip(*written, strict=True)
        written[0] = [start._replace(year=start.year or end.year) for start, end in pairs]
    dates = resolved(written, job)
    if len(dates) == 2:
        start, end = _between(dates[0], dates[1], is_monthly)
    elif is_monthly or _are_months(dates[0], roles[0], job):
        start = dates[0].to_period("M").to_timestamp()
        end = start + _MONTH
    else:
        start, end = _from_one_date(dates[0], roles[0], bills.values, job)
    return bills.values.assign(start=start, end=end)


def _between(
    first: pd.DatetimeIndex, last: pd.DatetimeIndex, is_monthly: bool
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    start = first.where(first <= last, first - _YEAR)  # December to January, under one year
    if last.isin(start[start != last]).mean() > 0.5:  # each begins where the one before ends
        return start, last
    return start, last + (_MONTH if is_monthly else _DAY)


def _are_months(dates: pd.DatetimeIndex, role: str, job: Job) -> bool:
    """Whether dates stand for calendar months, as a spreadsheet's do."""
    if role == "month" or (dates.is_month_end.all() and role != "start"):
        return True
    if role == "date" and dates.is_month_start.all():
        job.warnings.append(
            "Each date is the first of a month, and was taken as the month in which the energy was "
            "used. Head the column Month to confirm that, or Reading date if each bill ends then."
        )
    return role not in ("end", "due") and bool(dates.is_month_start.all())


def _from_one_date(
    dates: pd.DatetimeIndex, role: str, values: pd.DataFrame, job: Job
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Return periods that run from one bill's date to the next one's."""
    distinct = dates.unique().sort_values()
    gaps = distinct.diff().days[1:].to_numpy()
    usual = np.median(gaps) if len(gaps) else 30
    length = pd.Timedelta(days=round(usual))  # of the one bill whose other end is not known
    if distinct.day.nunique() == 1:
        length = pd.DateOffset(months=max(round(usual / 30.4), 1))
    if role == "due":
        job.warnings.append("The dates are those of payment, but were taken as ends of periods.")
    if "days" in values and not values["days"].hasnans:
        days = pd.to_timedelta(values["days"].clip(0, 1000).round().to_numpy(), unit="D")
        return (dates, dates + days) if role == "start" else (dates - days, dates)
    for i in np.flatnonzero((gaps > 1.6 * usual) & (distinct[1:] > distinct[-1] - _YEAR)):
        raise job.error(
            f"{gaps[i]:g} days pass from {distinct[i]:%Y-%m-%d} to {distinct[i + 1]:%Y-%m-%d}, and "
            f"about {usual:g} between other bills. Add the bill that is missing. If one bill "
            "covers them all, add a column of days."
        )
    place = distinct.searchsorted(dates)
    if role == "start":
        return dates, distinct.insert(len(distinct), distinct[-1] + length)[place + 1]
    job.notes.append("Each date was taken as the end of its bill, and the start of the next.")
    return distinct.insert(0, distinct[0] - length)[place], dates


def _without_repeats(periods: pd.DataFrame, job: Job) -> pd.DataFrame:
    distinct = periods.drop_duplicates()
    if len(distinct) < len(periods):
        job.notes.append(f"Dropped {counted(len(periods) - len(distinct), 'repeated row')}.")
    start, end = distinct["start"].to_numpy(), distinct["end"].to_numpy()
    for i in np.flatnonzero(end[:-1] - start[1:] > np.timedelta64(3, "D")):
        raise job.error(
            f"covers days in {distinct['start'].iloc[i + 1]:%B} that row {distinct.index[i]} "
            "covers too. Correct the date. If the bills are of several meters, keep one's.",
            distinct.index[i + 1],
        )
    return distinct


def _by_day(periods: pd.DataFrame, job: Job) -> pd.DataFrame:
    """Return each day's share of its bill's energy and amount, and that bill's peak."""
    lengths = (periods["end"] - periods["start"]).dt.days
    for row, length in lengths[~lengths.between(1, _LONGEST_DAYS)].items():
        raise job.error(f"covers {counted(length, 'day')}, which shows no season. Check it.", row)
    if lengths.median() < 20:
        raise job.error(
            f"its rows cover about {counted(lengths.median(), 'day')} each, but a bill covers a "
            "month or more. Is it the meter file?"
        )
    if not (periods["start"].dt.is_month_start & periods["end"].dt.is_month_start).all():
        job.notes.append("Each bill was shared among the calendar months by its days.")
    shared = {key: periods[key] / lengths for key in ("kwh", "cost") if key in periods}
    days = periods.assign(**shared).reset_index(drop=True)
    days = days.loc[days.index.repeat(lengths)]
    dates = days["start"] + days.groupby(level=0).cumcount() * _DAY
    days = days.drop(columns=["start", "end"]).set_axis(pd.DatetimeIndex(dates))
    # Where two bills claim a day, each has put a share of its own there.
    return days.groupby(level=0).agg(
        {key: "sum" if key in shared else "max" for key in days}, skipna=False
    )


def _latest_year(days: pd.DataFrame, job: Job) -> pd.DataFrame:
    """Return the latest year's days, each with its month's length; gaps take the year before."""
    end = days.index.max() + _DAY
    year = pd.date_range(end - _YEAR, end - _DAY)
    missing = year.difference(days.index)
    older = (missing - _YEAR).unique().intersection(days.index)
    if len(missing) - len(older) > _MOST_MISSING_DAYS:
        counts = missing.month.value_counts(sort=False)
        names = listed(calendar.month_name[x] for x in counts.index[counts >= min(5, counts.max())])
        raise job.error(
            f"has no bill for {counted(len(missing), 'day')} in {names}, but a year is needed."
        )
    if len(older) > _MOST_MISSING_DAYS:
        job.warnings.append(
            f"No bill covers {counted(len(missing), 'day')} from {missing[0]:%Y-%m-%d}, so those "
            "of the year before were used."
        )
    if days.index.min() < year[0] - 20 * _DAY:
        job.notes.append(f"Bills before {year[0]:%Y-%m-%d} were left out.")
    kept = days.loc[year.intersection(days.index).union(older)]
    return kept.assign(length=year.month.value_counts()[kept.index.month].to_numpy())
