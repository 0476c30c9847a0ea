"""Read a meter file, in one pipeline: cells, table, time, values and unit, regular series."""

import os
import warnings
from typing import Any

import pandas as pd

from mgkit.base.display import Shown, bullets, paragraph
from mgkit.base.errors import InputError, InputWarning
from mgkit.data.entries import find, names_a_file
from mgkit.data.meter import quality
from mgkit.data.meter.cells import cells_of
from mgkit.data.meter.choice import choose
from mgkit.data.meter.job import Job
from mgkit.data.meter.power import as_power
from mgkit.data.meter.sums import summed
from mgkit.data.meter.table import find_table
from mgkit.data.meter.times import find_times
from mgkit.data.sources import content_of

READING = ("column", "unit", "tz", "day_first", "decimal", "stamps", "cumulative", "sheet")


def read_trace(
    source: Any,
    *,
    column: str | list[str] | None = None,
    unit: str | None = None,
    tz: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    stamps: str | None = None,
    cumulative: bool | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """Read a meter export as power [kW], on a regular index of interval starts.

    CSV, TSV, xlsx, Parquet, Green Button XML and NEM12 are recognised by their content, also
    inside a ZIP or gzip file. Give an option only where the file leaves it open; an error or a
    warning then names it. `mgkit.data.how_read` tells what was done.

    Parameters
    ----------
    source
        A path, an open file, bytes, an ipywidgets upload, or a load from the catalog.
    column
        The column or channel to read. A list, or names joined by `` + ``, adds several up, such
        as three phases. ``"import"`` adds up all imports, and ``"net"`` subtracts the exports.
    unit
        W, kW, MW or GW for mean power; Wh, kWh, MWh, GWh, J, kJ, MJ or GJ for energy.
    tz
        The zone that the file's clock times are in, or to show its UTC times in.
    day_first
        Whether 01/02/2024 is 1 February.
    decimal
        ``"."`` or ``","``.
    stamps
        Whether a timestamp marks the ``"start"`` or the ``"end"`` of its interval.
    cumulative
        Whether the values are cumulative readings of an energy register.
    sheet
        The sheet of a workbook, or the file within a ZIP file.

    Returns
    -------
    Series
        Mean power [kW] over each interval. Gaps of up to an hour are interpolated.

    Warns
    -----
    InputWarning
        For each assumption that could change the answer, and for gaps of over an hour, which
        are left as NaN.

    Examples
    --------
    >>> trace = mg.read_trace("ouessant_2016")
    >>> len(trace), round(trace.mean()), round(trace.max())
    (8760, 773, 1707)
    """
    trace = trace_of(
        source,
        column=column,
        unit=unit,
        tz=tz,
        day_first=day_first,
        decimal=decimal,
        stamps=stamps,
        cumulative=cumulative,
        sheet=sheet,
    )
    for warning in trace.attrs["reading"]["warnings"]:
        warnings.warn(f"{trace.attrs['reading']['file']}: {warning}", InputWarning, stacklevel=2)
    return trace


def trace_of(source: Any, **options: Any) -> pd.Series:
    """Do what `read_trace` does, but leave the warnings in ``attrs``."""
    source, listed = located_trace(source)
    options = listed | {key: value for key, value in options.items() if value is not None}
    content, name = content_of(source)
    job = Job(name, **options)
    cells = cells_of(content, job)
    del content
    table, times = find_times(find_table(cells, job), job)
    added, taken = (
        [as_power(each, table, times, job) for each in side] for side in choose(table, times, job)
    )
    trace = summed(added, taken, job)
    quality.warn_of_odd_values(trace, job)
    trace.attrs["reading"] = job.record(trace)
    return trace


def located_trace(source: Any) -> tuple[Any, dict[str, Any]]:
    """Return the file and the options that a load of the catalog stands for; else the source."""
    if not isinstance(source, str) or names_a_file(source) or os.path.exists(source):  # noqa: PTH110
        return source, {}
    entry = find("loads", source)
    listed = entry.content()
    if "file" not in listed:
        raise InputError(f"{source}: this load of the catalog has no meter file.")
    return entry.path.parent / listed["file"], {
        key: listed[key] for key in READING if key in listed
    }


def how_read(trace: pd.Series) -> Shown:
    """Report what `read_trace` did: the column, the unit, the step, gaps filled, rows dropped.

    Parameters
    ----------
    trace
        From `read_trace`; or a table from `mgkit.read_bills`.

    Returns
    -------
    Shown
        A summary, then the data quality warnings and notes. The same facts are in
        ``trace.attrs["reading"]``.
    """
    if "reading" not in getattr(trace, "attrs", {}):
        raise InputError("This series did not come from read_trace, so there is nothing to tell.")
    reading = trace.attrs["reading"]
    return paragraph(reading["summary"]) + bullets([*reading["warnings"], *reading["notes"]])
