"""Tables with a day to a row, and days whose periods are numbered."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from mgkit.data.calendar import standard_offset, zone_of
from mgkit.data.meter.job import Job
from mgkit.data.meter.stamps import as_clock, is_clock, parse_stamps
from mgkit.data.meter.table import Kind, Table, sample
from mgkit.data.meter.units import unit_in
from mgkit.data.series import STEPS_MIN

PER_DAY = {1440 // step: step for step in STEPS_MIN}
_TIME = r"(?i)\d\d?[:h]\d\d(:\d\d)?( ?[ap]\.?m\b\.?)?"
_TIMES = rf"{_TIME}(\s*(-|–|to)\s*{_TIME[4:]})?"


def period_starts(midnights: np.ndarray, numbers: np.ndarray, job: Job) -> np.ndarray:
    """Return clock seconds for periods counted from 0 or 1, in days of 23, 24 or 25 hours."""
    first = np.nanmin(numbers)
    last = pd.Series(numbers - first + 1).groupby(midnights).transform("max").to_numpy()
    usual = int(np.nanmedian(last))
    if usual not in PER_DAY or first not in (0, 1):
        raise job.error(
            f"a day's periods run from {first:g} to {usual + first - 1:g}, which does not fill 24 "
            "hours evenly."
        )
    seconds = (numbers - first) * PER_DAY[usual] * 60
    dates = pd.to_datetime(midnights, unit="s")
    is_long = last == usual * 25 / 24
    is_short = (last == usual * 23 / 24) & (dates.day_of_week == 6) & dates.month.isin([3, 9, 10])
    again = np.where(dates.month == 11, 2, 3) * 3600  # when the clock goes back
    # Britain, Ireland and Portugal change an hour earlier by their clocks.
    early = 3600 * (job.tz is not None and not standard_offset(zone_of(job.tz), 2020))
    back, ahead = is_long & (seconds >= again - early), is_short & (seconds >= 7200 - early)
    return seconds - 3600 * back + 3600 * ahead


def _clock_in(label: str) -> str | None:
    """Return the time of day in a column's header, which may name the quantity too."""
    if is_clock(label) and not unit_in(label):
        return as_clock(label)
    return found[0] if (found := re.search(_TIMES, label)) else None


def _stem(label: str) -> str:
    """Return a header without its time or number."""
    return re.sub(rf"{_TIMES}|\d+( ?[ap]m\b)?", "", label).strip(" _-:#")


def hour_columns(table: Table, date: int) -> list[list[int]]:
    """Return each quantity's columns if the table has a day to a row, and else nothing."""
    filled = table.of_kind("number", "empty")
    if len(filled) < 24 or any(
        ":" in re.sub(r"[ T]0?0:00\S*", "", c) for c in sample(table.body[date])
    ):
        return []
    if not any(table.names.values()):
        numbers = table.of_kind("number")
        return [numbers] if len(numbers) in PER_DAY else []
    clocks = [column for column in filled if _clock_in(table.names[column])]
    counted = [
        c for c in filled if re.fullmatch(r"\D{0,24}\d{1,4}(\D{0,16}|\s*-\s*\d+)", table.names[c])
    ]
    hours = next((found for found in (clocks, counted) if len(found) >= 24), [])
    # Another quantity, such as reactive energy, has other words or repeats the same headers.
    blocks: dict[tuple[str, int], list[int]] = {}
    seen = Counter[str]()
    for column in hours:
        seen[name := table.names[column]] += 1
        blocks.setdefault((_stem(name), seen[name]), []).append(column)
    whole = [each for each in blocks.values() if len(each) >= 23]
    if len(whole) < 2:
        return [hours] if hours else []
    whole = [each for each in whole if len(each) == len(whole[0])]
    return [each for each in whole if "number" in map(table.kinds.get, each)] or whole


def _name_of(table: Table, block: list[int], is_alone: bool) -> str:
    label = table.names[block[0]]
    if is_alone and not re.search(r"(?i)va|gas|export|react", label):
        return unit_in(label) or "value"
    above = [] if _stem(label) else table.above[block[0]].tolist()[-2:-1]
    return " ".join([*above, _stem(label)]).strip() or "value"


def from_days(
    table: Table, date: int, blocks: list[list[int]], job: Job
) -> tuple[Table, np.ndarray, bool]:
    """Return the table with one reading to a row, each row's clock time, and if that is an end."""
    hours, value = blocks[0], max(table.kinds) + 1
    labels = [table.names[column] for column in hours]
    others = [
        c for c in table.of_kind("text", "number") if table.kinds[c] == "text" or c < hours[0]
    ]
    others = [column for column in others if not any(column in each for each in blocks)]
    body = table.body[others].loc[table.body.index.repeat(len(hours))]
    names = {column: table.names[column] for column in others}
    kinds: dict[int, Kind] = dict.fromkeys(others, "text")
    for column, block in enumerate(blocks, value):
        body[column] = pd.array(table.body[block].to_numpy().ravel(), dtype=str)
        names[column], kinds[column] = _name_of(table, block, len(blocks) == 1), "number"
    long, is_blank = Table(body, names, kinds, table.above), (body[value] == "").to_numpy()
    midnights = np.repeat(parse_stamps(table.body[date], job).seconds, len(hours))
    if all(clocks := list(map(_clock_in, labels))):
        day = parse_stamps(pd.Series([f"1970-01-01 {each}" for each in clocks], dtype=str), job)
        past = np.where(
            (day.seconds == 0) & (np.arange(len(hours)) == len(hours) - 1), 86400, day.seconds
        )
        return long, midnights + np.tile(past, len(table.body)), bool(past.max() == 86400)
    counts = np.array([int(re.findall(r"\d+", label or "0")[0]) for label in labels])
    if len(hours) == 25 and set(counts) == set(range(1, 25)):  # one hour has a second column
        seconds = midnights + np.tile(3600.0 * (counts - 1), len(table.body))
        return long, np.where(is_blank, np.nan, seconds), False
    numbers = np.tile(np.arange(len(hours), dtype=float), len(table.body))
    if len(hours) not in PER_DAY:  # spare columns for the day when the clock goes back
        numbers[is_blank & (numbers >= len(hours) * 23 / 25)] = np.nan
    return long, midnights + period_starts(midnights, numbers, job), False
