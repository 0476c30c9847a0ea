"""Step 2: find the table among titles and notes, its header, and what each column holds."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from mgkit.data.meter.job import Job
from mgkit.data.meter.numbers import is_missing, looks_like_number
from mgkit.data.meter.stamps import is_clock, is_date
from mgkit.data.meter.units import unit_in

Kind = Literal["date", "clock", "number", "text", "empty"]
_MOST_TITLE_ROWS = 2000


@dataclass
class Table:
    """The rows from the first reading on; ``above`` are those before it, the header among them."""

    body: pd.DataFrame
    names: dict[int, str]
    kinds: dict[int, Kind]
    above: pd.DataFrame

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [column for column, kind in self.kinds.items() if kind in kinds]

    def named(self, pattern: str, *kinds: Kind) -> list[int]:
        return [c for c in self.of_kind(*kinds) if re.search(pattern, words(self.names[c]))]


def words(label: str) -> str:
    """Return a label in lower case with spaces between its words, however they were joined."""
    label = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", label)
    return " ".join(re.sub(r"[\W_]+", " ", label).lower().split())


def kind_of(cell: str) -> Kind:
    cell = cell.strip()[:200]
    if is_missing(cell):
        return "empty"
    if is_date(cell):
        return "date"
    return "clock" if is_clock(cell) else "number" if looks_like_number(cell) else "text"


def sample(cells: pd.Series, size: int = 200) -> list[str]:
    """Return some of a column's cells that are not empty, from all over it."""
    filled = np.flatnonzero((cells != "").to_numpy())
    if len(filled) > size:  # uneven, so as not to fall in step with alternating rows
        filled = filled[(np.arange(size) * 0.618034 % 1 * len(filled)).astype(int)]
    return [cells.array[i] for i in np.sort(filled).tolist()]  # iloc would copy the whole column


def _kinds(cells: pd.DataFrame) -> dict[int, Kind]:
    kinds: dict[int, Kind] = {}
    for column in cells:
        counts = Counter(map(kind_of, sample(cells[column], 200 if cells.shape[1] < 50 else 30)))
        counts.pop("empty", None)
        text = counts.pop("text", 0)
        kind, count = counts.most_common(1)[0] if counts else ("empty", 0)
        kinds[column] = "text" if text > count else kind
    return kinds


def find_table(cells: pd.DataFrame, job: Job) -> Table:
    """Split the cells into the readings and what stands above them."""
    kinds = _kinds(cells)
    if "date" not in kinds.values() and "clock" in kinds.values() and len(cells) < 1500:
        for number, row in zip(cells.index[:100], cells[:100].to_numpy(), strict=True):
            if sum(kind_of(cell) == "date" for cell in row) >= 2:  # a day to a column
                turned = cells.loc[number:].T
                titles = cells.loc[: number - 1]
                table = find_table(turned.set_axis(range(turned.shape[1]), axis=1), job)
                table.above = pd.concat([titles, table.above]).fillna("")
                return table
    first = _first_reading(cells, kinds, job)
    body, above = cells.iloc[first:], cells.iloc[:first]
    return Table(body, _header(above, kinds), _kinds(body) if first else kinds, above)


def _first_reading(cells: pd.DataFrame, kinds: dict[int, Kind], job: Job) -> int:
    filled = {
        c: (cells[c] != "").sum() for c, kind in kinds.items() if kind not in ("text", "empty")
    }
    typed = [column for column, count in filled.items() if count > max(filled.values()) / 3]
    timed = [column for column in typed if kinds[column] != "number"]
    for position, row in enumerate(cells.iloc[:_MOST_TITLE_ROWS].itertuples(index=False)):
        found = {column: kind_of(row[column]) for column in typed}
        if timed:  # the value may be missing, but the time may not, and no title stands before it
            is_titled = any(kind == "text" for c, kind in found.items() if c < timed[0])
            is_titled = is_titled or any(row[c].rstrip().endswith(":") for c in range(timed[0]))
            if all(found[column] == kinds[column] for column in timed) and not is_titled:
                return position
        elif found and all(kind == "number" for kind in found.values()):
            return position
    raise job.error("holds no rows of readings. It needs a column of times and one of numbers.")


def _header(above: pd.DataFrame, kinds: dict[int, Kind]) -> dict[int, str]:
    """Return each column's name, from the last row above with words, and its row of units."""
    numbers = [column for column, kind in kinds.items() if kind == "number"]
    rows = [[" ".join(cell.split()) for cell in row] for row in above.to_numpy()[::-1].tolist()]
    rows = [row for row in rows if any(re.search(r"\w", row[column]) for column in numbers)]
    # A row of totals may stand between the header and the readings.
    is_wide = len(numbers) >= 23
    rows = [
        row for row in rows if is_wide or any(kind_of(row[c]) in ("text", "clock") for c in numbers)
    ]
    if not rows:
        return dict.fromkeys(kinds, "")
    names = rows[0]
    is_units = all(len(names[c]) < 9 for c in kinds) and any(unit_in(names[c]) for c in numbers)
    is_units = (
        is_units
        and re.fullmatch(r"(?i)|\W*(unit|utc|local|ts|-|yy|hh|dd|mm).*", names[0]) is not None
    )
    upper = rows[1] if len(rows) > 1 and not is_wide else []
    if is_units and sum(map(bool, upper)) >= sum(map(bool, names)) and not upper[0].endswith(":"):
        names = [f"{one} {other}".strip() for one, other in zip(upper, names, strict=True)]
    return dict(zip(kinds, names, strict=True))
