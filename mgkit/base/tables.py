"""Tables as files, written so that a spreadsheet shows their text as text."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from mgkit.base.errors import InputError, shown
from mgkit.base.files import PathLike, as_path, writing

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CONTROL = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f]")


def save_table(table: pd.DataFrame, path: PathLike) -> Path:
    """Write a table as CSV, xlsx or Parquet.

    No text becomes a spreadsheet formula: xlsx marks it as text, and CSV, which cannot, puts an
    apostrophe before text that begins with =, +, - or @. A CSV file with any character beyond ASCII
    begins with a byte-order mark, which Excel needs.

    Parameters
    ----------
    table
        A DataFrame or Series. Its index is written too, unless it is unnamed integers.
    path
        The file; its extension, ``.csv``, ``.xlsx`` or ``.parquet``, chooses the format.

    Returns
    -------
    Path
        The file that was written.
    """
    path = as_path(path)
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise InputError(f"Found {shown(table)} where a table belongs, such as result.runs.")
    table = pd.DataFrame(table)
    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis([": ".join(map(str, each)) for each in table.columns], axis=1)
    has_index = any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)
    table = table.reset_index() if has_index else table
    with writing(path) as scratch:
        match path.suffix.lower():
            case ".csv":
                scratch.write_text(as_csv(table), encoding="utf-8", newline="")
            case ".parquet":
                uniform(table).to_parquet(scratch, index=False)
            case ".xlsx":
                _to_workbook(table, scratch)
            case _:
                raise InputError(f"{path}: the name must end in .csv, .xlsx or .parquet.")
    return path


def for_arrow(content: bytes) -> Any:
    """Return bytes as a file in Arrow's own memory.

    Arrow's threads may hold the last reference, and abort if they free Python's memory at exit.
    """
    import pyarrow as pa

    copy = pa.allocate_buffer(len(content))
    pa.FixedSizeBufferWriter(copy).write(content)
    return pa.BufferReader(copy)


def from_parquet(content: bytes, *, with_index: bool = True) -> pd.DataFrame:
    return pd.read_parquet(for_arrow(content), to_pandas_kwargs={"ignore_metadata": not with_index})


def uniform(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table whose mixed columns are text, as Parquet needs."""
    table = table.rename(columns=str).infer_objects()
    mixed = [name for name in table if table[name].dtype == object]
    return table.assign(**{name: table[name].map(str, na_action="ignore") for name in mixed})


def as_csv(table: pd.DataFrame) -> str:
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    safe = table.copy()
    for name in texts:
        safe[name] = table[name].astype(object).map(_formula_escaped)
    text = safe.rename(columns=_formula_escaped).to_csv(index=False, lineterminator="\n")
    return text if text.isascii() else f"\ufeff{text}"  # else Excel does not take it for UTF-8


def _formula_escaped(cell: Any) -> Any:
    is_formula = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def _printable(cell: Any) -> Any:
    return _CONTROL.sub(" ", cell) if isinstance(cell, str) else cell


def _for_a_sheet(column: pd.Series) -> pd.Series:
    """Return a column without time zones and control characters, which xlsx cannot hold."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.map(str, na_action="ignore")
    return column if pd.api.types.is_numeric_dtype(column) else column.map(_printable)


def _to_workbook(table: pd.DataFrame, path: Path) -> None:
    if len(table) >= 2**20:
        raise InputError(f"A sheet holds about a million rows, not {len(table):,}. Use Parquet.")
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        table.apply(_for_a_sheet).rename(columns=_printable).to_excel(book, index=False)
        sheet = book.sheets["Sheet1"]
        for column in sheet.iter_cols(max_row=min(len(table) + 1, 50)):
            width = max(len(str(cell.value)) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = min(max(width + 2, 10), 40)
        for row in sheet.iter_rows():
            for cell in row:
                if cell.data_type in ("f", "e"):  # a formula, or an error such as #N/A
                    cell.data_type = "s"
