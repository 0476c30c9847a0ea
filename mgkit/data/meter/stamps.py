"""Parse dates and times in any format.

A stamp is split at its first colon. Both halves repeat often, so each distinct one is parsed once.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mgkit.data.meter.job import Job
from mgkit.data.meter.numbers import as_arrow

UNDATED_YEAR = 2018
_MONTHS = (  # beginnings in English, French, German, Spanish, Italian, Dutch and Portuguese
    "jan|ene|gen", "feb|fev", "mar|maa|mrt|mrz", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic",
)  # fmt: skip
_WORD = r"[^\W\d_]{3,10}"
_DATES = [
    re.compile(rf"\W{{0,3}}(?:[^\W\d_]{{2,10}}\.?,? +)??{form}", re.I)
    for form in (
        r"(?P<y>\d{4})[-/.年] ?(?P<m>\d\d?)[-/.月] ?(?P<d>\d\d?)[日.]?",
        r"(?P<a>\d\d?)[-/.] ?(?P<b>\d\d?)[-/.] ?(?P<y>\d{4}|\d\d)(?!\d)\.?",
        rf"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?[- /]?(?P<m>{_WORD})\.?[- /,]*(?P<y>\d{{4}}|\d\d)(?!\d)",
        rf"(?P<m>{_WORD})\.?[- ](?P<d>\d\d?)(?:st|nd|rd|th)?[-, ]+(?P<y>\d{{4}})",
        rf"(?P<y>\d{{4}})[- /](?P<m>{_WORD})[- /](?P<d>\d\d?)",
        r"(?P<y>19[89]\d|20[0-6]\d)(?P<m>0[1-9]|1[0-2])(?P<d>[0-2]\d|3[01])(?=\d{4}|\D|$)",
        r"(?P<m>\d\d)/(?P<d>\d\d)(?=  \d)",  # EnergyPlus writes no year
    )
]
_HALF = r"\s*(?:([ap])\.? ?m\b\.?)?"
_HOUR = re.compile(
    rf"[T\s,_-]*(?:at )?(?:(\d\d?)(?:[h.]?(\d\d)(?:\.?(\d\d))?|h)?{_HALF}(Z)?)?\W*", re.I
)
_TAIL = re.compile(
    rf"(\d\d?)(?::(\d\d)([.,]\d+)?)?{_HALF}\s*(?:uhr|h\b)?"
    r"(?:\s*(?:-|–|to|bis|à|/|~)\s*(?:\S*\d\S*[-/.]\S+[ T])?(?P<end>\d\d?:\d\d)(?::\d\d)?"
    rf"{_HALF})?\s*(?P<zone>.*)",
    re.I,
)
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([-+])(\d\d?)(?::?(\d\d))?(?::00)?(?:\[.*\])?")
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"akst": -9, "akdt": -8, "hst": -10, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_CLOCK = re.compile(
    rf"\d\d?(?:[:h]\d\d(?::\d\d(?:\.\d+)?)?{_HALF}|\s*[ap]\.? "
    rf"?m\.?)(?:\s*(?:-|–|to)\s*\d.{{0,12}}|\s*\w{{1,4}}|\s*[-+]\d{{2,4}})?",
    re.I,
)
_SLICE = 100_000
_NO_HEAD = (0,) * 4 + (np.nan,) * 2


@dataclass
class Stamps:
    """Seconds from 1970 on the file's clock, and what else the text said; NaN where it did not."""

    seconds: np.ndarray
    offset_min: np.ndarray
    length_min: np.ndarray
    has_24: bool = False


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(as_clock(cell)))


def as_clock(cell: str) -> str:
    """Return a time of day without brackets, and a range of whole hours such as 06-07 in full."""
    cell = cell.strip("'[]() ")
    hours = re.fullmatch(r"(\d\d?)h? ?[-–] ?(\d\d?)h?", cell)
    is_an_hour = hours and int(hours[1]) < 24 and (int(hours[2]) - int(hours[1])) % 24 == 1
    return f"{hours[1]}:00 - {hours[2]}:00" if hours and is_an_hour else cell


def is_date(cell: str) -> bool:
    return _head(cell.partition(":")[0])[2] > 0


def offset_of(zone: str) -> float:
    """Return the minutes from UTC that "EDT" or "+05:30" stands for; NaN for anything else."""
    zone = zone.strip().lower()
    if signed := _OFFSET.fullmatch(zone):
        return int(f"{signed[1]}1") * (60 * int(signed[2]) + int(signed[3] or 0))
    return 60 * _ZONES.get(zone, np.nan)


def _month(name: str) -> int:
    if name.isdigit():
        return int(name)
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return next((i + 1 for i, forms in enumerate(_MONTHS) if re.match(forms, plain)), 0)


def _in_day(hour: float, half: str | None) -> float:
    return hour if half is None else hour % 12 + 12 * (half.lower() == "p")


def _head(text: str) -> tuple[float, ...]:
    """Return month and day (or the two that may be either), year, whether open, seconds, offset."""
    for form in _DATES:
        if (date := form.match(text[:100])) and (time := _HOUR.fullmatch(text, date.end())):
            parts = date.groupdict()
            is_open = "a" in parts
            first, second = (parts["a"], parts["b"]) if is_open else (parts["m"], parts["d"])
            if not _month(first):
                continue
            hour = _in_day(int(time[1] or 0), time[4])
            seconds = 3600 * hour + 60 * int(time[2] or 0) + int(time[3] or 0)
            year = int(parts.get("y") or UNDATED_YEAR) or 2000
            return _month(first), int(second), year, is_open, seconds, 0 if time[5] else np.nan
    return _NO_HEAD


def _tail(text: str) -> tuple[float, ...]:
    """Return seconds past the hour, the half of the day, UTC offset, and the end's minute."""
    if not text:
        return 0, np.nan, np.nan, np.nan
    text = re.sub(r"\s*\(\w+\)(?= -)", "", text)  # the zone of a range's start
    text = re.sub(r"(\d[-+]\d\d:?\d\d|\dZ) +[A-Za-z][\w/+-]*\s*$", r"\1", text)  # and its city
    text = text.rstrip("[") if "[" in text[:-1] else text.rstrip("[] ")  # but keep +01:00[CET]
    found = _TAIL.fullmatch(text.strip(" \"'\xa0")[:100])
    if found is None or int(found[1]) > 59:
        return (np.nan,) * 4
    seconds = 60 * int(found[1]) + int(found[2] or 0) + float((found[3] or "0").replace(",", "."))
    half = np.nan if found[4] is None else float(found[4].lower() == "p")
    zone, end = found["zone"].strip("()* ").lower(), found["end"]
    # "-05:00" after seconds is an offset; after minutes it may be the end of the interval.
    dashed = re.search(r"\d(-\d\d:\d\d)(\[.*)?$", text.strip())
    if dashed and found[2] is not None:
        zone, end = dashed[1], None
    offset = offset_of(zone)
    if np.isnan(offset) and not re.fullmatch(r"[a-z]{0,5}", zone):
        seconds = np.nan
    if end is None:
        return seconds, half, offset, np.nan
    return seconds, half, offset, 60 * _in_day(int(end[:-3]), found[6]) + int(end[-2:])


def _halves(texts: pa.Array) -> tuple[pa.DictionaryArray, ...]:
    """Return what stands before and after the first colon, each as codes for its distinct texts.

    This goes slice by slice, as the copies on the way would take several times the file's size.
    """
    colon, nothing = (pa.scalar(each, pa.large_string()) for each in (":", ""))
    parts: tuple[list[pa.Array], ...] = [], []
    for first in range(0, max(len(texts), 1), _SLICE):
        some = texts[first : first + _SLICE]
        ended = pc.binary_join_element_wise(some, colon, nothing)
        halves = pc.split_pattern(
            pc.if_else(pc.match_substring(some, ":"), some, ended), ":", max_splits=1
        )
        for side, found in enumerate(parts):
            found.append(pc.dictionary_encode(pc.list_element(halves, side)))
    return tuple(pa.chunked_array(each).unify_dictionaries().combine_chunks() for each in parts)


def _each(
    coded: pa.DictionaryArray, parse: Callable[[str], tuple[float, ...]]
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    distinct = coded.dictionary.to_pylist()
    return np.array(list(map(parse, distinct)), dtype=float).T, coded.indices.to_numpy(), distinct


def parse_stamps(texts: pd.Series, job: Job) -> Stamps:
    """Return the stamps of a column of dates with or without times."""
    before, after = _halves(as_arrow(texts))
    parsed, head, heads = _each(before, _head)
    in_day, head_offset = parsed[4:]
    (past, half, offset, end), tail, _ = _each(after, _tail)
    seconds = in_day[head]
    if not np.isnan(half).all():
        seconds = np.where(np.isnan(half[tail]), seconds, seconds % 43200 + 43200 * half[tail])
    seconds = np.round(seconds + past[tail])
    seconds[seconds > 86400] = np.nan
    offset_min = offset[tail] if np.isnan(head_offset).all() else head_offset[head]
    length = end[tail]
    if not np.isnan(end).all():
        length = (length - seconds // 60) % 1440
        if np.median(np.nan_to_num(length)) > 60 and len(np.unique(end[~np.isnan(end)])) <= 2:
            offset_min, length = -end[tail], np.full(len(tail), np.nan)  # "00:15-05:00"
    return Stamps(
        86400 * _days(parsed[:4], heads, job)[head] + seconds,
        offset_min,
        length,
        bool((seconds == 86400).any()),
    )


def days_of(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Return days from 1970, or NaN for a date that does not exist."""
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    sound = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(sound, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    first, after = (
        each.astype("datetime64[D]").astype(float)
        for each in (months, months + np.timedelta64(1, "M"))
    )
    return np.where(sound & (day <= after - first), first + day - 1, np.nan)


def _days(dates: np.ndarray, texts: list[str], job: Job) -> np.ndarray:
    """Decide the order of day and month: first by valid dates, then by consecutive days."""
    (first, second, year), is_open = dates[:3], dates[3] == 1
    month_first = days_of(year, first, second)
    if not is_open.any():
        return month_first
    readings = {
        "month first": month_first,
        "day first": np.where(is_open, days_of(year, second, first), month_first),
    }
    example = texts[int(is_open.argmax())].split()[0]
    if job.day_first is not None:
        readings.pop("month first" if job.day_first else "day first")
    elif (year[is_open] < 100).all():
        readings["year first"] = np.where(is_open, days_of(first, second, year), month_first)
    lost = {name: np.isnan(days[is_open]) for name, days in readings.items()}
    fewest = min(each.mean() for each in lost.values())
    if fewest > 0.05:
        bad = np.array(texts)[is_open][min(lost.values(), key=np.sum)][0].split()[0]
        cure = (
            "Check day_first."
            if job.day_first is not None
            else "A spreadsheet may have swapped some days and months; export it again."
        )
        raise job.error(f"{bad!r} is no date when read like the other dates. {cure}")
    readings = {name: days for name, days in readings.items() if lost[name].mean() <= fewest + 0.01}
    steps = {name: np.diff(np.unique(days[~np.isnan(days)])) for name, days in readings.items()}
    gaps = {name: float(np.log(each).sum()) for name, each in steps.items()}
    best = [name for name in readings if gaps[name] < min(gaps.values()) + 1]
    if len(best) > 1:
        best = [name for name in best if name != "year first"]
    if "." in example and "day first" in best:  # nobody writes the month first with dots
        best = ["day first"]
    if len(best) > 1 and not np.array_equal(readings[best[0]], readings[best[1]], equal_nan=True):
        raise job.error(
            f"{example!r} can be read day first or month first. Say which with day_first=True or "
            "False."
        )
    job.notes.append(f"Dates such as {example} were read {best[0]}.")
    return readings[best[0]]
