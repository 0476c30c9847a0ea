"""Run a design, on a scenario or on a plain function."""

import inspect
import numbers
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.cluster import connected, on_cluster
from mgkit.base.errors import InputError, about, check_call, shown, whole
from mgkit.base.tables import uniform
from mgkit.base.workers import Bar, Progress, in_chunks, worker_count
from mgkit.doe.factors import Labelled, is_simple, label_for, value_of
from mgkit.doe.terms import FULL_FACTORIAL, PAIRED, is_full_factorial
from mgkit.engine.metrics import METRICS, as_table
from mgkit.engine.plan import plan_for
from mgkit.engine.runs import MAX_RESULT_VALUES, run_many
from mgkit.scenario.site import Scenario

_CELLS_PER_SEED = 10**7


def run(
    subject: Scenario | Callable[..., Any],
    design: pd.DataFrame,
    *,
    runs: int | None = None,
    seed: int = 1,
    paired: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress = None,
) -> pd.DataFrame:
    """Run each cell of a design, on a scenario or on a plain function.

    Parameters
    ----------
    subject
        A scenario, whose dotted paths the factors are; a factor of another name has a dict of
        changes as each level. Or a function of the factors by name, which is also given ``seed``
        and ``runs`` if it takes them, and returns a number, a dict, a table or a result.
    design
        A row for each cell and a column for each factor, as `full_factorial` gives.
    runs
        Number of runs of each cell: by default 100 for a scenario, and one call of a function.
    seed
        Seed of the random streams.
    paired
        Whether all cells use common random numbers, which shows small effects with fewer runs. The
        table then has a column ``paired``, by which `anova` knows to analyse it by run. By default
        cell i has the seed ``seed * 10**7 + i``.
    workers
        Number of threads; by default one for each core for a scenario, and one for a function.
    scheduler
        A Dask client or address, in place of this machine's ``workers``. The result is the same.
    progress
        Whether to show a progress bar, or a function of the cells done and their total. If that
        raises an exception, the work stops.

    Returns
    -------
    DataFrame
        A row for each run: ``cell``, ``run``, the factors, and the columns of `Result.runs` or what
        the function returns (``value`` for a number).

    Examples
    --------
    A 100 kW load for a day, with a generator of three sizes:

    >>> site = mg.Scenario(
    ...     horizon_h=24,
    ...     loads=[{"name": "clinic", "profile": 100}],
    ...     generators=[{"name": "diesel", "rated_kw": 100}],
    ... )
    >>> design = mg.doe.full_factorial({"generators.diesel.rated_kw": [50, 75, 100]})
    >>> mg.doe.run(site, design, runs=2)["unserved_kwh"].round().tolist()
    [1200.0, 1200.0, 600.0, 600.0, 0.0, 0.0]
    """
    cells, seed = cells_of(design), whole("seed", seed)
    seeds = [seed if paired else seed * _CELLS_PER_SEED + i for i in range(len(cells))]
    if isinstance(subject, Scenario):
        most = MAX_RESULT_VALUES // (len(cells) * (len(METRICS) + design.shape[1]))
        runs = whole("runs", 100 if runs is None else runs, 1, most)
        jobs = list(zip(scenarios_of(subject, cells), seeds, strict=True))
        arrays = evaluated(partial(_simulated, runs), jobs, workers, scheduler, progress)
        table = _labelled(design, as_table(*arrays), np.full(len(cells), runs), paired)
        if subject.economics.currency != "USD":
            table.attrs["currency"] = subject.economics.currency  # for the labels of its charts
        return table
    if not callable(subject):
        raise InputError(f"Found {shown(subject)} where a Scenario or a function belongs.")
    call = partial(_called, subject, None if runs is None else whole("runs", runs, 1))
    if workers is None and scheduler is None:
        workers = 1  # a user's function may not be safe on threads
    tables = evaluated(call, list(zip(cells, seeds, strict=True)), workers, scheduler, progress)
    return _labelled(design, pd.concat(tables), np.array([len(each) for each in tables]), paired)


def _labelled(
    design: pd.DataFrame, results: pd.DataFrame, counts: np.ndarray, paired: bool
) -> pd.DataFrame:
    """Put cell, run and factors before the results; a result named like a factor is renamed."""
    cell = np.repeat(np.arange(len(design)), counts)
    run = np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell]
    factors = labels_of(design).iloc[cell].reset_index(drop=True)
    numbers = pd.DataFrame({"cell": cell, "run": run}).drop(columns=design.columns, errors="ignore")
    results = results.reset_index(drop=True).drop(columns=["cell", "run"], errors="ignore")
    for name in results.columns.intersection(design.columns):
        if (own := results.pop(name)).tolist() != factors[name].tolist():
            results[f"{name} (result)"] = own
    table = pd.concat([numbers, factors, results], axis=1)
    if paired and PAIRED not in table:
        table[PAIRED] = True
    table.attrs[FULL_FACTORIAL] = is_full_factorial(labels_of(design))
    return table


def cells_of(design: pd.DataFrame) -> list[dict[str, Any]]:
    """Return each cell's factors with the values that their levels stand for."""
    if not isinstance(design, pd.DataFrame) or design.empty or design.columns.has_duplicates:
        raise InputError(
            f"design: found {shown(design)}, but it must be a table with a column for each factor."
        )
    columns = [map(value_of, design[name].tolist()) for name in design]
    return [dict(zip(design.columns, row, strict=True)) for row in zip(*columns, strict=True)]


def labels_of(design: pd.DataFrame) -> pd.DataFrame:
    """Return a design with plain numbers and text only."""

    def label(level: Any, seen: dict[str, int]) -> Any:
        if isinstance(level, Labelled):
            return str(level)
        if is_simple(level):
            return level
        return label_for(level, seen.setdefault(repr(level), len(seen)))

    def column(levels: pd.Series) -> Any:
        seen: dict[str, int] = {}
        return [label(each, seen) for each in levels] if levels.dtype == object else levels.array

    return uniform(pd.DataFrame({name: column(design[name]) for name in design}))


def scenarios_of(site: Scenario, cells: Sequence[Mapping[str, Any]]) -> list[Scenario]:
    """Build every cell's scenario, so that a bad one is found before anything runs."""
    scenarios = []
    for number, cell in enumerate(cells):
        changes: dict[str, Any] = {}
        for name, value in cell.items():
            is_change_set = (
                isinstance(value, Mapping) and "." not in name and name not in Scenario.model_fields
            )
            own = value if is_change_set else {name: value}
            if twice := changes.keys() & own:
                raise InputError(
                    f"cell {number} of the design: two factors set {min(twice)}. Keep one."
                )
            changes |= own
        with about(f"cell {number} of the design"):
            scenarios.append(site.replace(changes))
    return scenarios


def evaluated(
    function: Callable[[Any], Any],
    jobs: Sequence[Any],
    workers: int | None,
    scheduler: Any,
    progress: Progress,
) -> list[Any]:
    """Return a function's value for each job, from this machine's threads or from a cluster."""
    results: list[Any] = [None] * len(jobs)
    if scheduler is None:

        def task(first: int, _: int) -> None:
            results[first] = function(jobs[first])

        count, threads = len(jobs), worker_count(workers)
        in_chunks(lambda: task, count, chunk=1, workers=threads, progress=progress, unit="cells")
        return results
    if workers is not None:
        raise InputError("workers: applies only without a scheduler.")
    with connected(scheduler) as client, Bar(len(jobs), progress, "cells") as bar:
        # Scenarios share their traces and weather, which a group of them then sends only once.
        size = -(-len(jobs) // (8 * max(sum(client.nthreads().values()), 1)))
        groups = [jobs[first : first + size] for first in range(0, len(jobs), size)]
        for group, done in on_cluster(client, partial(_each, function), groups):
            results[group * size : group * size + len(done)] = done
            bar.done += len(done)
            bar.show()
    return results


def _each(function: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
    return [function(job) for job in jobs]


def _simulated(runs: int, job: tuple[Scenario, int]) -> np.ndarray:
    return run_many(plan_for(*job), 0, runs, 1, False)[0]


def _called(
    function: Callable[..., Any], runs: int | None, job: tuple[dict[str, Any], int]
) -> pd.DataFrame:
    cell, seed = job
    takes = {name for name in inspect.signature(function).parameters if name not in cell}
    if "runs" in takes and runs is not None:
        calls: list[dict[str, int]] = [{"runs": runs, "seed": seed}]
    else:
        calls = [{"seed": seed if runs is None else seed * runs + i} for i in range(runs or 1)]
    arguments = [cell | {key: each[key] for key in each.keys() & takes} for each in calls]
    check_call("The factors", function, **arguments[0])
    found = [function(**each) for each in arguments]
    return pd.concat(map(rows_of, found), ignore_index=True)


def rows_of(found: Any) -> pd.DataFrame:
    """Return a number, a dict, a table or a result as a table."""
    if not isinstance(found, pd.DataFrame | pd.Series):
        found = getattr(found, "runs", found)
    if isinstance(found, pd.DataFrame):
        return found
    if isinstance(found, numbers.Real | np.bool_):
        return pd.DataFrame({"value": [found]})
    if isinstance(found, Mapping | pd.Series):
        return pd.DataFrame([dict(found)])
    raise InputError(f"Found {shown(found)}, but a number, a dict, a table or a result is needed.")
