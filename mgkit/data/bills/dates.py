"""The month, the day or the period that a cell of a bill names."""

import re
import unicodedata
from typing import NamedTuple

import pandas as pd

from mgkit.data.meter.job import Job

_NAMES = (  # English, French, German, Spanish, Italian, Dutch and Portuguese
    "january janvier januar janner enero gennaio januari janeiro",
    "february fevrier februar febrero febbraio februari fevereiro",
    "march mars marz maerz mrz marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
_WORD = r"[^\W\d_]{3,10}\.?"
_YEAR = r"(?:19|20)\d\d"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_FORMS = [  # a and b are a day and a month, in either order
    re.compile(form, re.I)
    for form in (
        rf"(?P<year>{_YEAR})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"(?P<year>{_YEAR})(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)",
        rf"(?P<year>{_YEAR})(?:[-/.]|-?M)?(?P<month>\d\d?)",
        rf"(?P<a>\d\d?)[-/.] ?(?P<b>\d\d?)[-/.] ?(?P<year>{_YEAR}|\d\d)",
        r"(?P<a>\d\d?)\.(?P<b>\d\d?)\.",
        rf"(?P<month>\d\d?)[-/.](?P<year>{_YEAR})",
        r"(?P<month>\d\d?)[-/](?P<year>[1-4]\d)",
        rf"{_DAY}[- /]?(?P<month>{_WORD})[- /,]*(?P<year>{_YEAR}|\d\d)",
        rf"(?P<month>{_WORD})[- ]{_DAY}[-, ]+(?P<year>{_YEAR})",
        rf"(?P<year>{_YEAR})[- /](?P<month>{_WORD})(?:[- /](?P<day>\d\d?))?",
        rf"(?P<month>{_WORD})(?:[- /,]*(?P<year>{_YEAR})|(?:[-/ ]| ?['’])(?P<short>\d\d))?",
        rf"(?P<short>\d\d)-(?P<month>{_WORD})",  # how a spreadsheet may show Jan-24
    )
]
_IN_A_PERIOD = [  # a period's start may leave out the year
    re.compile(form, re.I)
    for form in (
        rf"(?P<month>{_WORD}) {_DAY}",
        rf"{_DAY} ?(?P<month>{_WORD})",
        r"(?P<a>\d\d?)[/.](?P<b>\d\d?)",
    )
]
_TO = r"\s*(?:[-–—~]|\b(?:to|thru|through|until|bis|au|tot|al?)\b)\s*"
_ONE = (
    rf"(?:\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|{_YEAR}-\d\d|\d\d?/{_YEAR}|"
    rf"(?:\d\d?[- ])?(?:{'|'.join(sorted({x[:3] for x in ' '.join(_NAMES).split()}))})[^\W\d_]*\.?"
    rf"(?: \d\d?(?=,| [-–t]),?)?(?:[- ]{_YEAR}(?=[ \t:]+\S)|-\d\d)?)"
)
SPAN = re.compile(rf"{_ONE}(?:(?:{_TO}| +){_ONE})?(?!\w)", re.I)  # at the start of a line


class Written(NamedTuple):
    """A date as it is written. Where it ``may_swap``, its day and its month may be either way."""

    year: int | None
    month: int
    day: int | None = None
    may_swap: bool = False

    def on(self, day_first: bool) -> pd.Timestamp | None:
        """Return the date, or the first of the month; None if there is no such day."""
        month, day = self.month, self.day or 1
        if self.may_swap and day_first:
            month, day = day, month
        try:
            return pd.Timestamp(self.year or 2018, month, day)
        except ValueError:
            return None


def month_named(word: str) -> int | None:
    plain = unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode().lower()
    stem = plain.rstrip(".")
    months = [i for i, x in enumerate(_NAMES, 1) if any(y.startswith(stem) for y in x.split())]
    return months[0] if len(months) == 1 and len(stem) >= 3 else None


def _written(text: str, forms: list[re.Pattern[str]]) -> Written | None:
    for found in filter(None, (form.fullmatch(text.strip()) for form in forms)):
        parts = found.groupdict()
        digits = parts.get("year") or parts.get("short")
        year = None if digits is None else int(digits) + (2000 if len(digits) == 2 else 0)
        if "a" in parts:
            first, second = int(parts["a"]), int(parts["b"])
            if "." in text:  # nobody writes the month first with points
                return Written(year, second, first)
            return Written(year, first, second, may_swap=True)
        month = int(parts["month"]) if parts["month"].isdigit() else month_named(parts["month"])
        if month and month <= 12:
            return Written(year, month, int(parts["day"]) if parts.get("day") else None)
    return None


def dates_in(cell: str) -> list[Written]:
    """Return the one date or month that a cell names, or the two of a period; else nothing."""
    text = unicodedata.normalize("NFKC", cell[:100]).strip(" '=\":*")
    text = re.sub(r"[ T]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M|Z|[-+]\d\d:?\d\d)?", "", text)
    if one := _written(text, _FORMS):
        return [one]
    for gap in (*re.finditer(_TO, text), *re.finditer(" ", text)):
        start = _written(text[: gap.start()], _IN_A_PERIOD + _FORMS)
        end = _written(text[gap.end() :], _FORMS)
        if start and end and end.year and (start.day is None) == (end.day is None):
            return [start, end]
    return []


def resolved(columns: list[list[Written]], job: Job) -> list[pd.DatetimeIndex]:
    """Return columns of dates, with days and months in the order that puts bills a month apart."""
    readings = []
    for day_first in (False, True):
        dates = [[written.on(day_first) for written in column] for column in columns]
        if all(map(all, dates)):
            readings.append([pd.DatetimeIndex(column) for column in dates])
    if not readings:
        raise job.error("one of its dates does not exist, whether the day or the month is first.")

    def unevenness(reading: list[pd.DatetimeIndex]) -> float:
        gaps = reading[-1].unique().sort_values().diff().days[1:].to_numpy()
        return float(abs(gaps - 30.4).sum())

    return min(readings, key=unevenness)
