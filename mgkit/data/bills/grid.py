"""A file of bills, or pasted text, as rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from functools import partial

from mgkit.data.bills.dates import SPAN
from mgkit.data.bills.headings import split_headings
from mgkit.data.meter.cells import cells_of, unpacked
from mgkit.data.meter.job import Job
from mgkit.data.text import decode

Grid = list[list[str]]
MOST_ROWS = 2000  # a century of bills, with their titles
_THIN = "\xa0\u202f\u2009'’"  # these group thousands, and never part two numbers
_NUMBER = (
    rf"\(?-?(?:[$€£] ?)?-?\d[\d.,{_THIN}]*\)?(?:[ \xa0]?[kKM][wW][hH]?\b|[ \xa0]?[€£](?! ?\d))?"
)


def is_pasted(text: str) -> bool:
    """Return whether text is the bills themselves, and not the path of their file."""
    if "\n" in text or "\t" in text:
        return True
    is_a_path = re.search(r"\.[A-Za-z]\w*$|[/\\][A-Za-z]", text)
    return len(re.findall(r"\d[\s,;]+\S", text)) > 1 and not is_a_path


def grids_of(content: bytes, job: Job) -> dict[str | None, Callable[[Job], Grid]]:
    """Return a function that reads each sheet, or the only table."""
    content = unpacked(content, job)
    if not content.startswith((b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0", b"%PDF")):
        if job.sheet is not None:
            raise job.error("sheet applies only to a workbook or a ZIP file, and this is neither.")
        return {None: partial(_of_text, decode(content, job.name)[0])}
    titles = _sheets(content) if job.sheet is None else []
    return dict.fromkeys(titles or [job.sheet], partial(_of_workbook, content))


def _sheets(content: bytes) -> list[str | None]:
    import openpyxl

    try:
        return list(openpyxl.load_workbook(io.BytesIO(content), read_only=True).sheetnames)
    except Exception:  # reading it in earnest then says what is wrong with it
        return []


def _of_workbook(content: bytes, job: Job) -> Grid:
    return _tidied(cells_of(content, job).to_numpy().tolist(), job)


def _of_text(text: str, job: Job) -> Grid:
    lines = text.splitlines()
    if len(lines) > MOST_ROWS or len(text) > 1000 * MOST_ROWS:
        raise _too_long(job)
    filled = [line for line in lines if re.search(r"\d", line)]
    if not filled:
        raise job.error("holds no numbers.")
    if len(filled) == 1:
        return [[cell] for cell in _listed(filled[0])]
    job.facts["separator"] = separator = _separator(lines, filled)
    if separator == " ":
        return _tidied([_spaced(line) for line in lines], job)
    rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in lines]
    return _tidied(rows, job)


def _listed(line: str) -> list[str]:
    """Split one line of totals, in which commas may part them or group their thousands."""
    line = re.sub(r"(?i)\s*kwh", "", line).strip(" ,;[]\t")
    for separator in (r"\s*[;\t|]\s*", r", +", r" +"):
        if len(cells := re.split(separator, line)) > 1:
            return cells
    return line.split(",")


def _separator(lines: list[str], filled: list[str]) -> str:
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in filled]
    for mark in "\t;|":
        if sum(mark in line for line in unquoted) > len(filled) / 2:
            return mark
    commas, count = Counter(line.count(",") for line in unquoted).most_common(1)[0]
    has_header = any("," in line and not re.search(r"\d,|,\d", line) for line in lines)
    # Without a header, a comma between digits may be that of 82,984, and one after them of a date.
    parts_cells = [re.search(r"[^\d ],|,[^\d ]|,(?!\d{3}\b|\d\d?\b| \d{4}\b)", x) for x in unquoted]
    follows_a_date = [
        re.match(r"\d{4}-\d\d?(-\d\d)?,|[\d/.]+\d{4},|\S+ \d{4},", x) for x in unquoted
    ]
    is_csv = has_header or sum(map(any, zip(parts_cells, follows_a_date, strict=True))) >= count
    return "," if commas and is_csv else " "


def _spaced(line: str) -> list[str]:
    """Split a line whose columns are only spaced: its dates, then its numbers."""
    line = line.strip(' ,"')
    dates = SPAN.match(line)
    rest = line[dates.end() :] if dates else line
    numbers = [number.rstrip(",") for number in re.findall(_NUMBER, rest)]
    if dates:
        return [dates[0], *numbers]
    if total := re.match(r"(?i)(total|sum|average)\b\D*?(?=[$€£]?\d)", line):
        return [total[0], *numbers]
    if numbers and not re.search(r"[^\W\d_]", re.sub(_NUMBER, "", rest)):
        return numbers
    return split_headings(line)


def _tidied(rows: Grid, job: Job) -> Grid:
    if len(rows) > MOST_ROWS:
        raise _too_long(job)
    width = max(map(len, rows))
    return [
        [" ".join(re.split(r"[ \t\r\n]+", x)).strip() for x in row] + [""] * (width - len(row))
        for row in rows
    ]


def _too_long(job: Job) -> Exception:
    return job.error("is far too long for a sheet of bills. Is it the meter file?")
