"""Find the bills in a grid of cells, and the columns of their dates, energy, peaks and amounts."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mgkit.base.display import listed
from mgkit.data.bills.dates import Written, dates_in
from mgkit.data.bills.grid import Grid
from mgkit.data.bills.headings import CURRENCY, EXPORT, TOTAL, VALUES, time_role, value_role
from mgkit.data.meter.job import Job
from mgkit.data.meter.numbers import digits_of, is_missing, mark_votes, parse_numbers
from mgkit.data.meter.table import words
from mgkit.data.meter.units import ENERGY_KWH, POWER_KW, unit_in

_SUMMARY = rf"{TOTAL}|\b(average|avg|mean|m(ax|in)(imum)?|subtotal|year)\b"
_NOUNS = {"kwh": "energy", "peak_kw": "the peak", "cost": "the amount"}


@dataclass
class Bills:
    """A row for each bill, by its row in the file; and its dates, by the role of their column."""

    values: pd.DataFrame
    dates: dict[str, list[Written]]


def bills_in(grid: Grid, job: Job) -> Bills:
    """Return the bills that a grid holds."""
    cells = pd.DataFrame(_upright(grid), dtype=str)
    cells.index += 1
    cells = cells[(cells != "").any(axis=1)]
    dated = _dates_by_column(cells)
    if not dated:
        return _undated(cells, job)
    rows = pd.Index(sorted(set().union(*dated.values())))
    rows = rows[cells.loc[rows].drop(columns=list(dated)).map(_is_number).any(axis=1).argmax() :]
    job.facts["bills"] = len(rows)
    headings = _headings(cells, rows[0])
    others = [column for column in cells if column not in dated]
    columns = _number_columns(cells.loc[rows, others], headings, job)
    dates = _by_role(dated, columns, headings, rows, job)
    if by_year := _years_side_by_side(columns, dates):
        return by_year
    values = pd.DataFrame({role: _chosen(role, columns, job) for role in (*VALUES, "days")}, rows)
    _check_other_rows(cells.drop(rows).loc[rows[0] :], rows[-1], columns, values, job)
    return Bills(values.dropna(axis=1, how="all"), dates)


@dataclass
class _Column:
    """A column of numbers. Its ``values`` are in kWh, kW or money."""

    position: int
    heading: str
    role: str | None
    values: pd.Series
    factor: float = 1.0


def _number_text(cell: str) -> str:
    """Return a cell without its currency, or a mark that says the reading was estimated."""
    text = re.sub(rf"(?i)(?<![a-z])(us|ca?|au?|nz)(?=\$)|{CURRENCY}", "", cell)
    text = re.sub(r"(?i)(?<=[\dhw]) ?(\*+|\(?(est\w*\.?|actual|[ea])\)?)$", "", text.strip())
    return re.sub(r"(?i)(.*\d) ?cr$", r"-\1", text).strip()


def _is_number(cell: str) -> bool:
    return bool(digits_of(_number_text(cell)))


def _upright(grid: Grid) -> Grid:
    """Turn a table that has a bill to a column."""
    for i, row in enumerate(grid):
        if sum(bool(dates_in(cell)) and not _is_number(cell) for cell in row) >= 6:
            return [list(column) for column in zip(*grid[i:], strict=True)]
    return grid


def _dates_by_column(cells: pd.DataFrame) -> dict[int, dict[int, list[Written]]]:
    """Return the dates in each column that is one of dates, by row."""
    found = {}
    for column in cells:
        texts = cells[column]
        is_months = any(value_role(cell) == "month" for cell in texts)
        dates = {}
        for row, cell in texts.items():
            if is_months and re.fullmatch(r"0?[1-9]|1[0-2]", cell):
                dates[row] = [Written(None, int(cell))]
            elif named := dates_in(cell):
                dates[row] = named
        numbers = [cell for cell in texts if _is_number(cell)]
        # 202401 is a month, but only among others of its kind.
        is_mostly = len(dates) > 0.9 * len(numbers) and len(dates) > 1
        if is_mostly and len({str(each) for each in dates.values()}) > 1:
            found[column] = dates
    most = max(map(len, found.values()), default=0)
    return {column: dates for column, dates in found.items() if len(dates) > most / 2}


def _headings(cells: pd.DataFrame, first: int) -> dict[int, str]:
    """Return each column's heading, with the unit if that has a row of its own."""
    above = [row for _, row in cells.loc[: first - 1].iterrows() if (row != "").sum() > 1]
    above = [row for row in above if not re.fullmatch(TOTAL, words(next(filter(None, row))))]
    above = [row for row in above if re.search(rf"\w|{CURRENCY}", "".join(row))]  # not a rule
    if not above or not any(map(_is_a_heading, above[-1])):
        return dict.fromkeys(cells, "")
    names = above[-1]
    units = [cell for cell in names if cell]
    is_units = all(re.fullmatch(rf"(?i)\W*([km]wh?|{CURRENCY}|days|\W)\W*", x) for x in units)
    if is_units and len(above) > 1 and (above[-2] != "").sum() >= len(units):
        names = (above[-2] + " " + names).str.strip()
    return dict(names.items())


def _is_a_heading(cell: str) -> bool:
    return bool(value_role(cell) or re.search(r"(?i)month|date|period|^20\d\d$", cell))


def _number_columns(cells: pd.DataFrame, headings: dict[int, str], job: Job) -> list[_Column]:
    texts = cells.map(_number_text)
    numeric = [column for column in cells if cells[column].map(_is_number).sum() > 1]
    if len(numeric) == 2 and job.facts.get("separator") == " ":
        numeric = _joined_thousands(texts, numeric, headings, job)
    roles = {column: _role_of(headings[column], cells[column]) for column in numeric}
    unknown = [c for c in numeric if not roles[c] and not words(headings[c])]
    if "kwh" not in roles.values() and len(unknown) == 1:
        roles[unknown[0]] = "kwh"
    elif "kwh" not in roles.values():
        years = [c for c in numeric if re.fullmatch(r"20\d\d", headings[c])]
        roles |= dict.fromkeys(years, "kwh")
    if "kwh" not in roles.values():
        raise job.error(_why_no_energy(roles, headings))
    used = [column for column in numeric if roles[column]]
    job.decimal = job.decimal or _decimal_mark(texts[used], roles, job)
    columns = []
    for column in used:
        unit = next(filter(None, map(unit_in, (headings[column], *cells[column]))), None)
        factor = (ENERGY_KWH | POWER_KW).get(unit or "", 1.0) if roles[column] != "cost" else 1.0
        values = _numbers(texts[column], cells[column], job) * factor
        columns.append(_Column(column, headings[column], roles[column], values, factor))
    if left := [repr(headings[c] or f"column {c + 1}") for c in numeric if not roles[c]]:
        job.notes.append(f"Left out: {listed(left)}.")
    return columns


def _joined_thousands(
    texts: pd.DataFrame, pair: list[int], headings: dict[int, str], job: Job
) -> list[int]:
    """Join two spaced columns that are one of numbers such as 82 984, and return those left."""
    left, right = (texts[column] for column in pair)
    is_grouped = left.str.fullmatch(r"\d{1,3}") & right.str.fullmatch(r"(\d{3}([.,]\d+)?( ?kWh)?)?")
    if headings[pair[1]] or not is_grouped.all():
        return pair
    job.warnings.append(f"{left.iloc[0]} {right.iloc[0]} was read as one number.")
    texts[pair[0]] = left + right
    return pair[:1]


def _role_of(heading: str, cells: pd.Series) -> str | None:
    """Return what a column holds; the units in its cells count before its heading."""
    text = " ".join(cells)
    if heading and value_role(heading) is None and value_role(f"{heading} kWh") is None:
        return None  # such as a price or an average
    if re.search(CURRENCY, text.lower()):
        return "cost"
    if unit := next(filter(None, map(unit_in, cells)), None):
        return "peak_kw" if unit in POWER_KW else "kwh"
    if not heading and cells.str.fullmatch(r"20\d\d|").all() and cells.nunique() < len(cells) / 3:
        return "year"
    return value_role(heading)


def _why_no_energy(roles: dict[int, str | None], headings: dict[int, str]) -> str:
    if "register" in roles.values():
        return (
            "has readings of the meter's register, but not the energy of each bill, which may be a "
            "multiple of their difference. Add a column headed kWh."
        )
    if not any(headings[column] for column in roles):
        return (
            f"has {len(roles)} columns of numbers and no headings, so it is open which is the "
            "energy. Add a first row such as: month, kWh, peak kW, amount."
        )
    names = listed(repr(headings[column]) for column in roles)
    return f"has no column of energy among {names}. Head that column kWh."


def _decimal_mark(texts: pd.DataFrame, roles: dict[int, str | None], job: Job) -> str:
    """Return the decimal mark that any column shows; else that which the energy suggests."""
    votes, _ = mark_votes([digits_of(cell) for cell in texts.to_numpy().ravel()])
    if any(votes.values()) or job.facts.get("separator") == "cells":
        return max(votes, key=lambda mark: votes[mark])
    energy = [digits_of(x) for column in texts if roles[column] == "kwh" for x in texts[column]]
    dotted = [digits for digits in mark_votes(energy)[1] if "." in digits]
    if dotted and job.facts.get("separator") == ";":
        job.warnings.append(f"{dotted[0]} was read as {dotted[0].replace('.', '')}.")
        return ","
    if dotted:
        raise job.error(
            f"{dotted[0]} could be thousands or decimals. Write the totals without the point, or "
            "give decimal=."
        )
    return "."


def _numbers(texts: pd.Series, cells: pd.Series, job: Job) -> pd.Series:
    values = pd.Series(parse_numbers(texts, job, quiet=True), texts.index)
    for row in values.index[values.isna() & ~texts.map(is_missing)]:
        raise job.error(f"{cells[row][:40]!r} is not a number like the others.", row)
    return values


def _chosen(role: str, columns: list[_Column], job: Job) -> pd.Series | float:
    """Return the values of one role: from its only column, its total, or the sum of its parts."""
    own = [column for column in columns if column.role == role]
    exports = [column for column in own if re.search(EXPORT, words(column.heading))]
    if role == "kwh" and exports and len(exports) < len(own):
        job.warnings.append(
            f"{exports[0].heading!r} was left out. If the site makes power of its own, the bills "
            "show less than it uses."
        )
    own = [column for column in own if column not in exports] or own
    if role == "peak_kw":  # a billed demand may be raised by a ratchet
        own = [column for column in own if "bill" not in words(column.heading)] or own
    if len(own) < 2:
        return own[0].values if own else np.nan
    table = pd.concat([column.values for column in own], axis=1)
    if role != "kwh" and role != "cost":
        return table.max(axis=1)
    totals = [x for x in own if np.allclose(2 * x.values, table.sum(axis=1), 0.005, equal_nan=True)]
    totals = totals if len(totals) == 1 else [x for x in own if _is_headed_total(x.heading)]
    names = listed(repr(column.heading) for column in own)
    if len(totals) == 1:
        job.notes.append(f"Of {names}, {totals[0].heading!r} was read.")
        return totals[0].values
    parts = (
        r"peak|shoulder|\b(day|night|ht|nt|hp|hc|tier|block|energy|demand|fixed|supply|delivery)\b"
    )
    if not totals and all(re.search(parts, words(column.heading)) for column in own):
        job.notes.append(f"These were added up: {names}.")
        return table.sum(axis=1, min_count=1)
    problem = f"{names} could each be {_NOUNS[role]}. Keep one, or head one Total."
    if role == "kwh":
        raise job.error(problem)
    job.warnings.append(f"The amounts were left out: {problem}")
    return np.nan


def _is_headed_total(heading: str) -> bool:
    return bool(re.search(rf"{TOTAL}|amount due|bill amount|^amount$", words(heading)))


def _by_role(
    dated: dict[int, dict[int, list[Written]]],
    columns: list[_Column],
    headings: dict[int, str],
    rows: pd.Index,
    job: Job,
) -> dict[str, list[Written]]:
    """Return the bills' dates as their ``start`` and ``end``, or as the one role that they have."""
    found: dict[str, list[Written]] = {}
    whole = {column: dates for column, dates in dated.items() if all(x in dates for x in rows)}
    if not whole:
        row = next(x for x in rows if x not in next(iter(dated.values())))
        raise job.error("has no date that can be read. Write it like those of other rows.", row)
    for column, dates in whole.items():
        role, named = time_role(headings[column]), [dates[row] for row in rows]
        if all(len(each) == 2 for each in named):
            return {"start": [each[0] for each in named], "end": [each[1] for each in named]}
        if any(len(each) == 2 for each in named):
            raise job.error("has periods in some rows and single dates in others. Use one form.")
        role = "month" if named[0][0].day is None and role not in ("start", "end") else role
        if role == "date" and "date" in found:  # two columns without headings
            found["start"], role = found.pop("date"), "end"
        found.setdefault(role, [each[0] for each in named])
    for years in (column.values for column in columns if column.role == "year"):
        for role, written in found.items():
            pairs = zip(written, years.ffill().bfill(), strict=True)
            found[role] = [date._replace(year=date.year or int(year)) for date, year in pairs]
    if found.keys() >= {"start", "end"}:
        return {role: found[role] for role in ("start", "end")}
    order = ["end", "start", "month", "period", "date", "due"]
    if "month" in found and not re.search(r"(?i)read", " ".join(headings[i] for i in whole)):
        order.insert(0, "month")  # the date of an invoice says less than the month that it is for
    return next({role: found[role]} for role in order if role in found)


def _years_side_by_side(columns: list[_Column], dates: dict[str, list[Written]]) -> Bills | None:
    """Return the bills of a table with a row for each month, and columns for each year."""
    years = [re.search(r"\b20\d\d\b", words(column.heading)) for column in columns]
    months = dates.get("month", [])
    if not months or months[0].year or not all(years):
        return None
    by_year: dict[int, dict[str | None, pd.Series]] = {}
    for column, year in zip(columns, filter(None, years), strict=True):
        by_year.setdefault(int(year[0]), {})[column.role] = column.values
    values = pd.concat(map(pd.DataFrame, by_year.values()))
    return Bills(values, {"month": [x._replace(year=year) for year in by_year for x in months]})


def _check_other_rows(
    cells: pd.DataFrame, last: int, columns: list[_Column], values: pd.DataFrame, job: Job
) -> None:
    """Refuse a bill without a date, and check the bills against a row with their total."""
    energy = next(column for column in columns if column.role == "kwh")
    totals = []
    for row, own in cells[cells[energy.position].map(_is_number)].iterrows():
        label = words(" ".join(cell for cell in own if not _is_number(cell)))
        if re.search(TOTAL, label) or (not label and row > last):
            totals.append(_number_text(own[energy.position]))
        elif not re.search(_SUMMARY, label) and (row < last or len(label.split()) < 3):
            text = " ".join(filter(None, own))[:60]
            raise job.error(f"{text!r} has no month or date that can be read.", row)
    if len(totals) == 1 and cells.index[-1] > last and values["kwh"].count() <= 13:
        stated = parse_numbers(pd.Series(totals), replace(job), quiet=True)[0] * energy.factor
        if abs(stated - energy.values.sum()) > 0.005 * abs(stated):
            job.warnings.append(
                f"The rows add up to {energy.values.sum():,.0f} kWh, but their total says "
                f"{stated:,.0f}. Is one mistyped or missing?"
            )


def _undated(cells: pd.DataFrame, job: Job) -> Bills:
    """Return twelve bills without dates, January first."""
    is_bill = cells.map(_is_number).any(axis=1)
    is_bill &= ~cells.map(lambda cell: bool(re.search(_SUMMARY, words(cell)))).any(axis=1)
    rows = cells.index[is_bill]
    if len(rows) != 12:
        raise job.error(
            f"has no months or dates, and {len(rows)} totals where 12 are needed, January first."
        )
    headings = _headings(cells, rows[0])
    if cells.shape[1] == 1 and len(titles := cells.loc[: rows[0] - 1, 0]):
        headings[0] = titles.iloc[-1] if value_role(titles.iloc[-1]) else ""
    bills = cells.loc[rows[0] : rows[-1]]
    months = [Written(None, month) for month in range(1, 13)]
    if sorted(bills[0].str.lstrip("0")) == sorted(map(str, range(1, 13))) and cells.shape[1] > 1:
        months, bills = [Written(None, int(cell)) for cell in bills[0]], bills.drop(columns=0)
    else:
        job.notes.append("No months are named, so the first total was taken as January's.")
    columns = _number_columns(bills, headings, job)
    values = pd.DataFrame({role: _chosen(role, columns, job) for role in VALUES}, bills.index)
    return Bills(values.loc[rows].dropna(axis=1, how="all"), {"month": months})
