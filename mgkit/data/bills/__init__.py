"""Read bills as people keep them: a grid of cells, its columns, each bill's days, twelve months."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError, offering, shown, suggest, warn
from mgkit.base.estimates import figure
from mgkit.data.bills.columns import bills_in
from mgkit.data.bills.grid import grids_of, is_pasted
from mgkit.data.bills.months import by_month
from mgkit.data.meter.job import Job
from mgkit.data.sources import content_of

COLUMNS = ("kwh", "peak_kw", "cost")
_MONTHS = pd.RangeIndex(1, 13, name="month")


def read_bills(
    source: Any, *, decimal: str | None = None, sheet: str | None = None
) -> pd.DataFrame:
    """Read a year of electricity bills as twelve calendar months.

    Columns are known by their headings: a month, a period or a reading date; kWh; the peak; the
    amount. Rows may be in any order, and may stand among titles and totals. Of more than a year,
    the latest is taken. A period that is no calendar month is shared among the months by its days.

    Parameters
    ----------
    source
        A CSV or xlsx file as a path, an open file, bytes or an ipywidgets upload. Or pasted text,
        which may be twelve numbers alone, January first.
    decimal
        ``"."`` or ``","``, where the numbers leave it open.
    sheet
        The sheet of a workbook, where several hold bills.

    Returns
    -------
    DataFrame
        A row for each month, 1 to 12: ``kwh``, and ``peak_kw`` and ``cost`` if the bills have them.
        `mgkit.data.how_read` tells what was done.

    Warns
    -----
    InputWarning
        For each assumption that could change the answer, and for a total that the rows do not
        add up to.

    Examples
    --------
    >>> rows = [f"2025-{month:02}; {30_000 + 500 * month:,} kWh; $4,200" for month in range(1, 13)]
    >>> bills = mg.read_bills("\\n".join(["Month; Usage; Amount", *rows]))
    >>> bills.loc[7].to_dict()
    {'kwh': 33500.0, 'cost': 4200.0}
    """
    bills = bills_of(source, decimal=decimal, sheet=sheet)
    for warning in bills.attrs["reading"]["warnings"]:
        warn(f"{bills.attrs['reading']['file']}: {warning}")
    return bills


def bills_of(source: Any, *, decimal: str | None = None, sheet: str | None = None) -> pd.DataFrame:
    """Do what `read_bills` does, but leave the warnings in ``attrs``."""
    if isinstance(source, str) and is_pasted(source):
        content, name = source.encode(errors="replace"), "the bills"
    else:
        content, name = content_of(source)
    found, errors = {}, []
    for title, read_grid in grids_of(content, Job(name, sheet=sheet)).items():
        job = Job(name, decimal=decimal, sheet=title)
        try:
            found[title] = _recorded(by_month(bills_in(read_grid(job), job), job), job)
        except InputError as error:
            errors.append((job.facts.get("bills", 0), error))
    if not found:  # the sheet that came nearest to being read is the one that was meant
        raise max(errors, key=lambda pair: pair[0])[1]
    if len(found) > 1:
        several = InputError(
            f"{name}: the sheets {', '.join(map(repr, found))} all hold bills. Keep one, put their "
            "rows on one sheet, or name one with sheet=."
        )
        raise offering(map(str, found), several)
    return next(iter(found.values()))


def _recorded(months: pd.DataFrame, job: Job) -> pd.DataFrame:
    bills = months[[key for key in COLUMNS if key in months]].set_axis(_MONTHS)
    file, facts = PurePath(job.name).name, [f"{figure(bills['kwh'].sum(), 4)} kWh"]
    if "peak_kw" in bills:
        facts.append(f"a peak of {figure(bills['peak_kw'].max())} kW")
    if "cost" in bills:
        facts.append(f"amounts of {figure(bills['cost'].sum(), 4)} in all")
    bills.attrs["reading"] = {
        "file": file,
        "summary": f"{file}: read twelve months{job.facts.get('span', '')}: {', '.join(facts)}.",
        "notes": list(dict.fromkeys(job.notes)),
        "warnings": list(dict.fromkeys(job.warnings)),
    }
    return bills


def as_bills(table: Mapping[str, Any] | pd.DataFrame) -> pd.DataFrame:
    """Check a table that is in the form that `read_bills` returns, or its columns as lists."""
    for key in set(table) - set(COLUMNS):
        raise InputError(f"{shown(key)} is no column of a table of bills. {suggest(key, COLUMNS)}")
    if isinstance(table, pd.DataFrame):
        if sorted(map(str, table.index)) != sorted(map(str, _MONTHS)):
            raise InputError("its index must be the months 1 to 12, as from mg.read_bills.")
        table = table.loc[sorted(table.index, key=int)]
    try:
        columns = {key: np.array(table[key], dtype=float) for key in COLUMNS if key in table}
    except (TypeError, ValueError):
        columns = {}
    is_whole = all(x.shape == (12,) and np.isfinite(x).all() for x in columns.values())
    if "kwh" not in columns or not is_whole:
        raise InputError("needs kwh, and each column needs twelve numbers, January first.")
    bills = pd.DataFrame(columns, _MONTHS)
    bills.attrs = dict(getattr(table, "attrs", {}))
    return bills
