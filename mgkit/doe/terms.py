"""A tidy table as cells, and the columns of a linear model over them.

Runs of one cell share their row of the model, so 64,800 runs fit as 648 weighted means. Columns are
built directly, so a factor's name is never parsed as a formula.
"""

import functools
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError, suggest

Term = tuple[str, ...]
PAIRED = "paired"  # the column of a table whose cells have common random numbers
FULL_FACTORIAL = "is_full_factorial"  # in the attrs of a table of runs
MANY_LEVELS = 12  # a numeric factor with more is taken as continuous


@dataclass(frozen=True)
class Factor:
    name: str
    levels: pd.Index
    is_continuous: bool

    @property
    def coding(self) -> np.ndarray:
        """A row for each level: sum coding, or the range as -1 to 1."""
        if self.is_continuous:
            values = self.levels.to_numpy(float)[:, None]
            return (2 * values - values.min() - values.max()) / np.ptp(values)
        return np.vstack([np.full(len(self.levels) - 1, -1.0), np.eye(len(self.levels) - 1)])


@dataclass(frozen=True)
class Cells:
    """The distinct rows of the factors, or the cells of a simulated design, with the response
    centred on ``offset``.
    """

    factors: dict[str, Factor]
    codes: dict[str, np.ndarray]
    count: np.ndarray
    mean: np.ndarray
    within: np.ndarray  # sum of squares about the cell's mean
    offset: float
    of_row: np.ndarray  # the cell of each observation
    values: np.ndarray
    is_simulated: bool = False  # the table is one of `run` or of a batch, with several runs a cell
    is_crossed: bool = False  # every combination of levels occurs, and equally often
    runs: np.ndarray | None = None  # the run of each observation, if the cells are paired by run

    @property
    def is_complete(self) -> bool:
        """Whether every combination of levels occurs."""
        return len(set(zip(*self.codes.values(), strict=True))) == self.combinations

    @property
    def combinations(self) -> int:
        return math.prod(len(factor.levels) for factor in self.factors.values())

    def by_run(self) -> np.ndarray:
        """Return a paired response with a row for each run and a column for each cell."""
        assert self.runs is not None
        values = np.empty((self.runs.max() + 1, len(self.mean)))
        values[self.runs, self.of_row] = self.values
        return values

    def columns(self, term: Term, codes: Mapping[str, np.ndarray] | None = None) -> np.ndarray:
        """Return a term's columns: the products of its factors' codings."""
        codes = self.codes if codes is None else codes
        blocks = [self.factors[name].coding[codes[name]] for name in term]
        return functools.reduce(
            lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), -1), blocks
        )


def column_of(table: pd.DataFrame, name: Any, role: str) -> pd.Series:
    if not isinstance(name, Hashable) or name not in table.columns:
        raise InputError(
            f"{role}: the table has no column {name!r}. {suggest(name, table.columns)}"
        )
    if table[name].ndim > 1:
        raise InputError(f"{role}: the table has several columns named {name!r}.")
    if table[name].isna().any():
        raise InputError(
            f"{name}: {table[name].isna().sum():,} of {len(table):,} values are missing. Drop "
            "those rows."
        )
    return table[name]


def cells_in(
    table: pd.DataFrame,
    response: str,
    names: Sequence[str],
    continuous: Sequence[str],
    *,
    as_means: bool,
) -> Cells:
    """Group a table's rows; ``as_means`` makes each cell count as one observation."""
    values = column_of(table, response, "response")
    if not pd.api.types.is_numeric_dtype(values) or not np.isfinite(values.to_numpy(float)).all():
        raise InputError(f"{response}: the response must be finite numbers.")
    if values.nunique() < 2:
        raise InputError(f"{response}: is the same in every row, so there is nothing to explain.")
    factors, codes = {}, {}
    for name in names:
        own = column_of(table, name, "factors")
        is_number = pd.api.types.is_numeric_dtype(own)
        is_ordered = is_number or isinstance(own.dtype, pd.CategoricalDtype)
        codes[name], levels = pd.factorize(own, sort=is_ordered)
        if len(levels) < 2:
            raise InputError(
                f"{name}: has only the level {levels[0]!r}, but a factor needs at least 2."
            )
        if name in continuous and not is_number:
            raise InputError(f"{name}: is not numeric, so it cannot be continuous.")
        factors[name] = Factor(name, pd.Index(list(levels), name=name), name in continuous)
    of_row = np.zeros(len(table), np.int64)
    for name, code in codes.items():
        of_row = pd.factorize(of_row * len(factors[name].levels) + code)[0]
    sizes, combinations = np.bincount(of_row), math.prod(len(x.levels) for x in factors.values())
    is_crossed = len(sizes) == combinations and np.ptp(sizes) == 0
    simulated = None if as_means else _simulated_cells(table, of_row)
    if simulated is not None:
        # Where factors of the design are left out, only a full factorial keeps them balanced.
        is_crossed &= simulated.max() == of_row.max() or table.attrs.get(FULL_FACTORIAL, False)
        of_row = simulated
    first = np.unique(of_row, return_index=True)[1]
    # Subtracting a value of the data is exact, and saves the digits of a large constant part.
    offset = float(np.sort(values.to_numpy(float))[len(values) // 2])
    centred = values.to_numpy(float) - offset
    count = np.bincount(of_row).astype(float)
    mean = np.bincount(of_row, centred) / count
    within = np.bincount(of_row, (centred - mean[of_row]) ** 2)
    codes = {name: code[first] for name, code in codes.items()}
    if as_means:
        count, of_row = np.ones(len(mean)), np.arange(len(mean))
        return Cells(factors, codes, count, mean, 0 * within, offset, of_row, mean)
    is_simulated = simulated is not None
    runs = _paired_runs(table, of_row) if is_simulated else None
    return Cells(
        factors, codes, count, mean, within, offset, of_row, centred, is_simulated, is_crossed, runs
    )


def _simulated_cells(table: pd.DataFrame, of_row: np.ndarray) -> np.ndarray | None:
    """Return each row's cell of the design, if the table says which and each has several runs."""
    column = next((name for name in ("cell", "case") if name in table), None)
    if column is None or "run" not in table:
        return None
    designed = pd.factorize(table[column], use_na_sentinel=False)[0]
    cells = pd.factorize(of_row * (designed.max() + 1) + designed)[0]
    return cells if np.bincount(cells).min() > 1 else None


def _paired_runs(table: pd.DataFrame, of_row: np.ndarray) -> np.ndarray | None:
    if PAIRED not in table or not table[PAIRED].eq(True).all():
        return None
    runs, names = pd.factorize(table["run"])
    pairs = of_row * len(names) + runs
    if len(np.unique(pairs)) == len(pairs) == len(names) * (of_row.max() + 1):
        return runs
    raise InputError(
        "The table is paired, but its cells do not all have the same runs, once each. Keep or drop "
        f"each run in all cells, or drop the column {PAIRED!r} to take them as independent."
    )


def is_full_factorial(design: pd.DataFrame) -> bool:
    """Return whether a table of labels holds every combination of its levels equally often."""
    sizes = design.value_counts(dropna=False)
    return len(sizes) == math.prod(design.nunique(dropna=False).tolist()) and sizes.nunique() == 1
