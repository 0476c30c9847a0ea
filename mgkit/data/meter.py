"""Read a meter file into a regular series of power."""

import io

import pandas as pd

from mgkit.base.errors import InputError, one_of, suggest
from mgkit.base.files import PathLike, read_bytes
from mgkit.data.calendar import zone_of
from mgkit.data.entries import find, names_a_file
from mgkit.data.series import regular, step_of
from mgkit.data.text import decode


def read_trace(
    source: PathLike, *, column: str | None = None, unit: str | None = None, tz: str | None = None
) -> pd.Series:
    """Read a CSV of ISO timestamps and values as power [kW] at the start of each interval."""
    if isinstance(source, str) and not names_a_file(source):
        entry = find("loads", source)
        source = entry.path.parent / entry.content()["file"]
    name = str(source)
    text, _ = decode(read_bytes(source, 1000), name)
    try:
        table = pd.read_csv(io.StringIO(text), index_col=0)
        table.index = pd.to_datetime(table.index.astype(str), format="ISO8601")
    except ValueError as error:
        raise InputError(f"{name}: holds no table of timestamps and values ({error}).") from None
    if column not in table and (column is not None or table.shape[1] != 1):
        raise InputError(f"{name}: name the column to read. {suggest(column, table.columns)}")
    trace = table[column or table.columns[0]]
    unit = unit or ("kWh" if "kwh" in str(trace.name).lower() else "kW")
    if tz is not None:
        local = trace.tz_localize if trace.index.tz is None else trace.tz_convert
        trace = local(zone_of(tz))
    trace = regular(trace, name)
    return trace * 60 / step_of(trace) if one_of("unit", unit, ("kW", "kWh")) == "kWh" else trace
