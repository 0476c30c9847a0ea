"""Run the assessment notebook and write its report."""

from collections.abc import Mapping
from typing import Any

from mgkit.base.display import Shown
from mgkit.base.errors import InputError
from mgkit.base.files import PathLike
from mgkit.batch.reports import write_report


def assess(
    scenario: PathLike,
    *,
    out: PathLike = "report",
    load: PathLike | None = None,
    load_options: Mapping[str, Any] | None = None,
    changes: Mapping[str, Any] | None = None,
    runs: int = 7500,
    seed: int = 1,
    progress: bool = False,
) -> Shown:
    """Simulate a scenario with the assessment notebook, and write its report.

    Parameters
    ----------
    scenario
        A name from the catalog, or a file.
    out
        Folder for ``report.html``, ``assess.ipynb``, ``runs.csv`` and ``result.zip``. Nothing is
        written unless all of them can be.
    load, load_options
        A meter file in place of the scenario's load, and options as for `Scenario.with_load`.
    changes
        New values by dotted path, as for `Scenario.replace`.
    runs, seed
        Size and seed of the Monte Carlo sample.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Shown
        The answer that the report opens with.
    """
    if load is None and load_options:
        raise InputError(f"{', '.join(load_options)}: applies only together with a load file.")
    parameters = {
        "scenario": scenario,
        "load": load,
        "load_options": load_options or {},
        "changes": changes or {},
        "runs": runs,
        "seed": seed,
    }
    return write_report("01_assess.ipynb", parameters, out, progress)
