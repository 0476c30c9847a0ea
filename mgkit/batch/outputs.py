"""Where a notebook's files go: to the run that executes it, or else to ``report/``."""

import os
from pathlib import Path

from mgkit.base.files import writing
from mgkit.engine.result import Result

OUTPUT_VARIABLE = "MGKIT_OUTPUT"


def keep(result: Result) -> Path:
    """Write ``runs.csv`` and ``result.zip`` to the notebook's output folder, and return that."""
    folder = Path(os.environ.get(OUTPUT_VARIABLE, "report"))
    with writing(folder / "runs.csv") as scratch:
        result.runs.to_csv(scratch)
    result.save(folder / "result.zip")
    return folder
