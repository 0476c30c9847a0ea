"""An xlsx workbook as a grid of cells."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

import pandas as pd

from mgkit.base.errors import InputError
from mgkit.base.files import BROKEN_ARCHIVE
from mgkit.data.meter.job import Job
from mgkit.data.meter.limits import MAX_SHEET_CELLS, check_grid, pick

# A formula's cell without a value, unless that value is text, which may be empty.
_UNSAVED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')


def workbook(content: bytes, job: Job) -> pd.DataFrame:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for part in (name for name in archive.namelist() if name.endswith((".xml", ".rels"))):
                with archive.open(part) as file:
                    if b"<!DOCTYPE" in file.read(100_000).replace(b"\0", b""):
                        raise job.error("declares XML entities, which no real workbook does.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            wanted = (
                book.sheetnames if job.sheet is None else [pick(book.sheetnames, "sheets", job)]
            )
            sheets = {
                each.title: _rows(each, job) for each in book.worksheets if each.title in wanted
            }
            unsaved = _add_unsaved_formulas(content, sheets)
    except InputError:
        raise
    except (*BROKEN_ARCHIVE, KeyError, ValueError, TypeError, IndexError, SyntaxError) as error:
        raise job.error(f"this is not an xlsx workbook, or it is damaged ({error}).") from None
    # Cover sheets and notes hold few numbers.
    sizes = {
        title: sum(cell[:1].isdigit() for row in rows for cell in row)
        for title, rows in sheets.items()
    }
    most = max(sizes.values(), default=0)
    if not most:
        job.facts |= {"formulas": min(unsaved.values())} if unsaved else {}
        raise job.error("holds no numbers.")
    title = pick(
        [title for title, size in sizes.items() if size > min(most / 5, 300)], "sheets", job
    )
    if len(book.sheetnames) > 1:
        job.notes.append(f"The sheet {title!r} was read.")
    job.facts["separator"] = "cells"
    job.facts["first_day"] = str(book.epoch.date())
    job.facts |= {"formulas": unsaved[title]} if title in unsaved else {}
    width = max(map(len, sheets[title]))
    return pd.DataFrame([row + [""] * (width - len(row)) for row in sheets[title]], dtype=str)


def _add_unsaved_formulas(content: bytes, sheets: dict[str, list[list[str]]]) -> dict[str, str]:
    """Put formulas that have no value into their cells, and return the first of each sheet."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        if not any(map(_UNSAVED.search, parts)):
            return {}
    book, first = openpyxl.load_workbook(io.BytesIO(content), read_only=True), dict[str, str]()
    for title, rows in sheets.items():
        book[title].reset_dimensions()
        for texts, cells in zip(rows, book[title].iter_rows(), strict=False):
            for i, cell in enumerate(cells):
                if cell.data_type == "f" and not texts[i]:
                    texts[i] = "=formula"
                    first.setdefault(title, cell.coordinate)
    return first


def _rows(sheet: Any, job: Job) -> list[list[str]]:
    sheet.reset_dimensions()  # many programs state a wrong size
    rows, width = [], 0
    for row in sheet.iter_rows(values_only=True):
        rows.append([_text(value, sheet.parent.epoch) for value in row])
        width = max(width, len(row))
        if len(rows) > 1_048_576:
            raise job.error("has more rows than a sheet can hold.")
        check_grid(len(rows), width, job, MAX_SHEET_CELLS)
    return rows


def _text(value: Any, epoch: datetime) -> str:
    if isinstance(value, time):
        value = datetime.combine(datetime(1899, 12, 31), value) - datetime(1899, 12, 31)
    if isinstance(value, datetime) and value.year <= max(epoch.year, 1900):  # how Excel holds 24:00
        value -= max(epoch, datetime(1899, 12, 31))
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, float):  # never three decimals, which text could mean as thousands
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value).removesuffix(".0"))
    return "" if value is None else str(value)
