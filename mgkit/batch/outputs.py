"""What a notebook hands to the batch or the assessment that runs it."""

import ast
import math
import os
import re
from collections.abc import MutableMapping
from pathlib import Path
from typing import Any

import pandas as pd

from mgkit.base.errors import InputError
from mgkit.base.files import OUTPUT_VARIABLE
from mgkit.base.tables import from_parquet, save_table
from mgkit.base.workers import begin_stage
from mgkit.batch.writes import LOG_VARIABLE
from mgkit.data.documents import numeric, parse_value
from mgkit.doe.running import rows_of
from mgkit.economics.life_cycle import cost
from mgkit.economics.prices import missing_prices
from mgkit.economics.worth import Worth
from mgkit.engine.result import Result
from mgkit.search.decision.recommendation import Recommendation

TABLE, OPTIONS, DATA_QUALITY = "table.parquet", "options.parquet", "data_quality.parquet"
FINANCE, PLAN = "finance.xlsx", "plan.parquet"
COSTS = ("capital", "npc")


def record(result: Any = None, **values: Any) -> None:
    """Record a notebook's results, for the batch that runs it to gather.

    Later calls add columns. In a notebook that you run yourself, nothing is written.

    Parameters
    ----------
    result
        A result or a table with a row for each run; or a dict or a number, as one row. A `Result`
        is also kept whole, as ``result.zip`` and ``runs.csv``; in a batch it adds the columns
        ``capital`` and ``npc`` [$] if its site has prices. A recommendation is one row, and
        is kept as ``today.yaml``, ``design.yaml``, ``options.xlsx`` and ``finance.xlsx``. So is a
        design's worth, which is kept as the last of these.
    **values
        Single values by name, which fill a column each.
    """
    if result is None and not values:
        raise InputError("record needs a result, a table, or values by name.")
    is_choice = isinstance(result, Recommendation)
    table = None if result is None else _table_of(result)
    for name, value in values.items():
        if not pd.api.types.is_scalar(value):
            raise InputError(f"record: {name} is not a single value. Put it in a table.")
    if OUTPUT_VARIABLE not in os.environ:
        return
    folder = Path(os.environ[OUTPUT_VARIABLE])
    if isinstance(result, Result):
        result.save(folder / "result.zip")
        save_table(result.runs, folder / "runs.csv")
        if os.environ.get(LOG_VARIABLE):  # it is a case of a batch
            values = _costs_of(result) | values
    if isinstance(result, Worth):
        result.save(folder / FINANCE)
    if is_choice:
        begin_stage("Writing the files and the report.")
        result.worth.save(folder / FINANCE)
        result.today.save(folder / "today.yaml", embed=True)
        result.scenario().save(folder / "design.yaml", embed=True)
        digits = {name: 4 if "survived" in name or "soc" in name else 0 for name in result.options}
        save_table(result.options.round(digits), folder / "options.xlsx")
        save_table(result.options, folder / OPTIONS)
        save_table(result.plan, folder / PLAN)
        save_table(pd.DataFrame({"text": result.data_quality}, dtype=str), folder / DATA_QUALITY)
    parts = [from_parquet((folder / TABLE).read_bytes())] if (folder / TABLE).exists() else []
    if table is not None:
        parts.append(table.reset_index(drop=not any(table.index.names)))
    parts += [pd.DataFrame([values])] if values else []
    lengths = {len(each) for each in parts} - {1}
    if len(lengths) > 1:
        raise InputError(f"record: tables of {sorted(lengths)} rows cannot be joined.")
    rows = max(lengths, default=1)
    columns = {
        name: each[name].repeat(rows if len(each) == 1 else 1).array
        for each in parts
        for name in each
    }
    save_table(pd.DataFrame(columns), folder / TABLE)


def _costs_of(result: Result) -> dict[str, float]:
    if any(missing_prices(result.scenario)):
        return {}
    priced = cost(result.scenario, seed=result.seed)
    return {name: getattr(priced, name) for name in COSTS}


def _table_of(result: Any) -> pd.DataFrame:
    if isinstance(result, Worth):
        return rows_of(result.summary()["mean"].to_dict())
    return _row_of(result) if isinstance(result, Recommendation) else rows_of(result)


def _row_of(choice: Recommendation) -> pd.DataFrame:
    row = choice.options.loc[["recommended"]].reset_index(drop=True)
    row.insert(0, "survived_today", choice.options.at["today", "survived"])
    for key in ("kwh", "peak_kw"):
        row[f"review_at_{key}"] = (choice.review_at or {}).get(key, math.nan)
    row["data_quality"] = " ".join(choice.data_quality)
    return row


def parse_parameters(names: MutableMapping[str, Any]) -> None:
    """Turn each parameter that is the text of a list or a dict into one, in place.

    ``papermill -p`` passes all but numbers as text. Call this after the cell of parameters.

    Parameters
    ----------
    names
        The notebook's ``globals()``.
    """
    for name, value in list(names.items()):
        if (
            isinstance(value, str)
            and name[0] != "_"
            and re.fullmatch(r"\[.*]|{.*}", value.strip(), re.S)
        ):
            try:
                names[name] = ast.literal_eval(value.strip())
            except (ValueError, SyntaxError):  # YAML, such as {generators.diesel.count: 3}
                names[name] = numeric(parse_value(value, name))
