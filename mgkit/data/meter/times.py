"""Step 3: find each row's time, however the file spreads it over columns."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mgkit.data.meter.clock import add_declared_zone
from mgkit.data.meter.days import PER_DAY, from_days, hour_columns, period_starts
from mgkit.data.meter.job import Job
from mgkit.data.meter.numbers import parse_numbers
from mgkit.data.meter.stamps import UNDATED_YEAR, Stamps, as_clock, days_of, parse_stamps
from mgkit.data.meter.table import Table, sample, words

_END = r"\b(end|ending|ends|he|until|to|stop|fin|bis|ende|tot|hasta|fine)\b|^end|ending$"
_ALL_END = r"(?i)(interval|hour)[ -]ending|end of (the |each )?(interval|hour)"
_START = r"\b(start|starting|begin|beginning|from|hb|d.but|von|van)\b"
_PERIOD = (
    r"^(settlement |trading |delivery )?(hour|hr|he|hb|heure|hora|ora|stunde|uur|period|interval|"
    r"time)( "
    r"(ending|beginning|end|start|of day|number|no))?$"
)
_TIME = r"time|date|stamp|epoch|unix|start|zeit|datum|^(ts|t|index|)$"
_PARTS = {"year": "year|yr|yyyy", "month": "month|mo|mon", "day": "day|dy", "minute": "minute|min"}


@dataclass
class Times:
    """The stamps, the columns that they came from, and whether the file says they are ends."""

    stamps: Stamps
    columns: set[int]
    is_end: bool | None = None


def find_times(table: Table, job: Job) -> tuple[Table, Times]:
    """Return the table with one reading to a row, and each row's time."""
    dates = _date_columns(table)
    if dates and (blocks := hour_columns(table, dates[0])):
        table, seconds, is_end = from_days(table, dates[0], blocks, job)
        times = Times(_plain_stamps(seconds), set(), is_end)
    elif dates:
        times = _from_dates(table, dates, job)
    else:
        times = _from_parts(table, job) or _from_counts(table, job) or _from_position(table, job)
    for column in table.named(r"^(duration|interval length|dauer|dur.e|pas)\b", "number")[:1]:
        name, length = (
            words(table.names[column]),
            parse_numbers(table.body[column], job, quiet=True),
        )
        in_seconds = re.search(r"\b(s|secs?|seconds)\b", name) or (length > 60).any()
        in_hours = re.search(r"\b(h|hours?)\b", name)
        times.stamps.length_min = length * (1 / 60 if in_seconds else 60 if in_hours else 1)
    if times.is_end is None and re.search(_ALL_END, " ".join(table.above.to_numpy().ravel())):
        times.is_end = True
    _end_days_at_midnight(times)
    # Where the clock goes back, a range may begin on the old clock: 02:00 to 01:15.
    seconds, length = times.stamps.seconds, times.stamps.length_min
    late = np.flatnonzero((length > 23 * 60) & (length <= 23.5 * 60))
    late = late[seconds[late] % 3600 == 0]
    seconds[late], length[late] = seconds[late] - 3600, length[late] - 23 * 60
    add_declared_zone(table, times.stamps, times.columns, job)
    return table, times


def _end_days_at_midnight(times: Times) -> None:
    """Some files run a date from 00:15 to 00:00, where that last stamp means 24:00."""
    seconds = times.stamps.seconds
    at = np.flatnonzero(seconds % 86400 == 0)
    if not len(at) or times.is_end is False:
        return
    is_newest_first = (
        np.median(np.nan_to_num(np.diff(seconds[:1000]))) < 0 if len(seconds) > 1 else False
    )
    earlier = np.clip(at + (1 if is_newest_first else -1), 0, len(seconds) - 1)
    late = seconds[earlier] - seconds[at]
    if ((late >= 23 * 3600) & (late < 86400)).mean() > 0.8:
        seconds[at] += 86400
        times.is_end = True


def _is_end(name: str) -> bool | None:
    return (
        False if re.search(_START, words(name)) else True if re.search(_END, words(name)) else None
    )


def _date_columns(table: Table) -> list[int]:
    """Return the date columns, the likeliest first: one that varies, and a start before an end."""
    variety = {column: len(set(sample(table.body[column]))) for column in table.of_kind("date")}
    varying = [column for column, count in variety.items() if count > max(variety.values()) / 2]
    return sorted(varying, key=lambda column: _is_end(table.names[column]) is True)


def _filled_down(cells: pd.Series, where: pd.Series) -> pd.Series:
    """Some files give the date only in the first row of each day."""
    return cells.where((cells != "") | ~where).ffill().fillna("")


def _joined(table: Table, date: int, clock: int | None) -> pd.Series:
    cells = table.body[date]
    if clock is None:
        return cells
    days = _filled_down(cells, table.body[clock] != "").str.replace(
        r"[ T]\d?\d:\d\d.*", "", regex=True
    )
    return (days + " " + _clocks(table.body[clock])).where(table.body[clock] != "", "")


def _clocks(cells: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    return pd.Series(pd.array(list(map(as_clock, distinct)), dtype=str).take(codes), cells.index)


def _from_dates(table: Table, dates: list[int], job: Job) -> Times:
    clocks = [c for c in table.of_kind("clock") if len(set(sample(table.body[c]))) > 1]
    clocks = [c for c in clocks if not re.search("duration|offset", words(table.names[c]))]
    clocks.sort(key=lambda column: _is_end(table.names[column]) is True)
    clock = clocks[0] if clocks else None
    stamps = parse_stamps(_joined(table, dates[0], clock), job)
    used = {dates[0]} | set(clocks[:1])
    is_end = _is_end(table.names[dates[0] if clock is None else clock])
    periods = table.named(_PERIOD, "number")
    if periods and not np.nansum(stamps.seconds % 86400):
        stamps = parse_stamps(_filled_down(table.body[dates[0]], table.body[periods[0]] != ""), job)
        return _with_periods(table, stamps.seconds, periods[0], used, job)
    ends = [c for c in (*dates[1:], *clocks[1:]) if _is_end(table.names[c]) or not table.names[c]]
    if ends and is_end is not True:
        end_clock = next((column for column in ends if column in clocks), None)
        if end_clock is not None or clock is None:
            end_date = next((column for column in ends if column in dates), dates[0])
            after = parse_stamps(_joined(table, end_date, end_clock), replace(job))
            stamps.length_min = np.ceil((after.seconds - stamps.seconds) % 86400 / 60)
    if not np.isnan(stamps.length_min).all():
        is_end = False
    return Times(stamps, used, True if is_end is None and stamps.has_24 else is_end)


def _plain_stamps(seconds: np.ndarray, offset_min: float = np.nan) -> Stamps:
    return Stamps(seconds, np.full(len(seconds), offset_min), np.full(len(seconds), np.nan))


def _with_periods(
    table: Table, midnights: np.ndarray, column: int, used: set[int], job: Job
) -> Times:
    """Add a column that counts the hours or the intervals of each day, or writes them as 1345."""
    # The hour that comes twice may be marked, as 2X or 2*.
    numbers = parse_numbers(table.body[column].str.rstrip("Xx* "), job, quiet=True)
    parts = [
        c
        for c in table.named(_PERIOD, "number")
        if c != column and "interval" in words(table.names[c])
    ]
    minutes = table.named(f"^({_PARTS['minute']})$", "number")
    if np.isnan(numbers + midnights).all():
        raise job.error("no row has both a date and an hour that can be read.")
    is_end, most = _is_end(table.names[column]), np.nanmax(numbers)
    if minutes:
        past = 3600 * numbers + 60 * parse_numbers(table.body[minutes[0]], job, quiet=True)
        past -= 3600 * (
            np.nanmin(numbers) == 1 and np.nan_to_num(past).max() > 86400
        )  # hours 1 to 24
    elif parts and most <= 24:  # hours, and numbered intervals within each
        within = parse_numbers(table.body[parts[0]], job, quiet=True)
        past = 3600 * (
            numbers - np.nanmin(numbers) + (within - 1) / np.nan_to_num(within, nan=1).max()
        )
        is_end, used = False, {*used, parts[0]}
    elif 2300 <= most <= 2400:
        past = 3600 * (numbers // 100) + 60 * (numbers % 100)
    elif (numbers % 1 > 0).any():
        past = np.round(numbers * (1440 if most <= 1 else 60)) * 60
    else:
        past, is_end = period_starts(midnights, numbers, job), False
    stamps = _plain_stamps(midnights + past)
    return Times(
        stamps, {*used, column, *minutes}, True if np.nan_to_num(past).max() == 86400 else is_end
    )


def _from_parts(table: Table, job: Job) -> Times | None:
    """Return the time from columns of year, month, day and hour."""
    found = {part: table.named(f"^({names})$", "number") for part, names in _PARTS.items()}
    hours = table.named(_PERIOD, "number")
    if not (found["month"] and found["day"] and hours):
        return None
    parts = {k: parse_numbers(table.body[c[0]], job, quiet=True) for k, c in found.items() if c}
    if "year" not in parts:
        year = 2024 if ((parts["month"] == 2) & (parts["day"] == 29)).any() else UNDATED_YEAR
        parts["year"] = np.full(len(table.body), year)
        job.notes.append(f"The file names no year, so it is dated {year}.")
    midnights = 86400 * days_of(parts["year"], parts["month"], parts["day"])
    return _with_periods(table, midnights, hours[0], {c[0] for c in found.values() if c}, job)


def _from_counts(table: Table, job: Job) -> Times | None:
    """Return the time from Unix seconds or milliseconds, or from a spreadsheet's day numbers."""
    for column in table.named(_TIME, "number") if len(table.of_kind("number")) > 1 else ():
        numbers = parse_numbers(table.body[column], job, quiet=True)
        low, high = np.quantile(np.nan_to_num(numbers), [0.2, 0.8])
        is_end = _is_end(table.names[column])
        for scale in (1, 1e3, 1e6, 1e9):
            if 5e8 * scale < low <= high < 4e9 * scale:
                return Times(_plain_stamps(np.round(numbers / scale), 0), {column}, is_end)
        if 30_000 < low <= high < 70_000:
            first = pd.Timestamp(job.facts.get("first_day", "1899-12-30")).timestamp()
            midnights = first + np.round(numbers * 1440) * 60
            for clock in table.of_kind("clock")[:1]:
                day = parse_stamps("1970-01-01 " + _clocks(table.body[clock]), job)
                day.seconds += midnights // 86400 * 86400
                return Times(day, {column, clock}, day.has_24 or _is_end(table.names[clock]))
            periods = [each for each in table.named(_PERIOD, "number") if each != column]
            if periods and not (numbers % 1 > 0).any():
                return _with_periods(table, midnights, periods[0], {column}, job)
            return Times(_plain_stamps(midnights), {column}, is_end)
    return None


def _from_position(table: Table, job: Job) -> Times:
    """Return the time of a bare year of values, which begins on 1 January."""
    columns = table.of_kind("number")
    if not columns:
        raise job.error("holds no column of numbers.")
    rows = table.body[columns]
    has_number = np.isfinite(parse_numbers(rows[columns[-1]], job, quiet=True))
    is_total = table.body[0].str.contains(r"(?i)total|sum|average", regex=True).to_numpy()
    count = int(np.flatnonzero(has_number & ~is_total).max(initial=-1)) + 1
    for days, year in ((365, UNDATED_YEAR), (366, 2024)):
        if count % days == 0 and count // days in PER_DAY:
            step = PER_DAY[count // days]
            seconds = pd.Timestamp(year, 1, 1).timestamp() + 60.0 * step * np.arange(len(rows))
            seconds[count:] = np.nan
            job.notes.append(
                f"The file has no times: its {count:,} values were taken as a year from Monday 1 "
                f"January {year}."
            )
            steps = {
                c: np.diff(parse_numbers(rows[c][:count], job, quiet=True)) for c in columns[:-1]
            }
            counters = {
                c
                for c, each in steps.items()
                if each[0] > 0 and np.allclose(each, each[0], rtol=0.05)
            }
            return Times(_plain_stamps(seconds), counters, False)
    example = next((cell for cell in sample(table.body[0], 3)), "")
    raise job.error(
        f"no column holds dates and times (the first holds {example[:40]!r}), and its {count:,} "
        "values are not a bare year of 8,760 or 35,040. Add timestamps such as 2024-03-01 06:15."
        + (" If these are monthly bills, give them as bills." if 12 <= count <= 60 else "")
    )
