"""A profile's bills: where they came from, and their twelve months."""

import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator, ValidationInfo

from mgkit.data.bills import as_bills, bills_of
from mgkit.data.bills.grid import is_pasted
from mgkit.data.entries import stamp_of
from mgkit.scenario.part import Form, located, plain


class Bills:
    """A table as `mgkit.read_bills` returns it, and its file or its text if it has one."""

    def __init__(self, table: pd.DataFrame, source: Path | str | None = None) -> None:
        self.table, self.source = table, source

    def __repr__(self) -> str:
        return f"Bills({str(self.source) if isinstance(self.source, Path) else 'a table'!r})"

    @property
    def reading(self) -> dict[str, Any]:
        """How the file or the text was read; empty if there was none."""
        return self.table.attrs.get("reading", {})

    @classmethod
    def read(cls, value: Any, info: ValidationInfo) -> "Bills":
        if isinstance(value, Bills):
            return value
        if isinstance(value, pd.DataFrame) or (
            isinstance(value, Mapping) and "content" not in value
        ):
            return cls(as_bills(value))
        if isinstance(value, list | tuple):
            return cls(as_bills({"kwh": value}))
        if isinstance(value, str) and is_pasted(value):
            return cls(bills_of(value), value)
        if not isinstance(value, str | os.PathLike):
            return cls(bills_of(value))
        path = located(value, info)
        return _from_file(path, stamp_of(path))

    def plain(self, form: Form) -> Any:
        if self.source is not None and not form.embed:
            return plain(self.source, form)
        return plain(self.table.to_dict("list"), form)


GivenBills = Annotated[Bills, BeforeValidator(Bills.read, str | list | dict)]


@lru_cache(maxsize=16)
def _from_file(path: Path, stamp: object) -> Bills:
    return Bills(bills_of(path), path)
