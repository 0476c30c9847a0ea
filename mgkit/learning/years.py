"""A model over many years: each drawn year in a few figures, and a backtest by lead time."""

from typing import Any

import numpy as np
import pandas as pd

from mgkit.base.draws import key_of, seed_key
from mgkit.base.errors import InputError, expect, whole
from mgkit.base.workers import Task, in_chunks, worker_count
from mgkit.data.series import regular, step_of
from mgkit.learning.fit import fit_model
from mgkit.learning.model import Model, course_of, position_of, sampler_for, steps_of

STATISTICS = ("kwh", "peak_kw", "worst_72h_kwh")
_CHUNK_VALUES = 4_000_000  # drawn at a time by each thread


def statistics_of(kw: np.ndarray, step_min: int) -> np.ndarray:
    """Return the `STATISTICS` of power whose last axis is a year, on a new last axis."""
    window, energy = 72 * 60 // step_min, np.cumsum(kw, axis=-1) * step_min / 60
    worst = (energy[..., window:] - energy[..., :-window]).max(axis=-1)
    return np.stack([energy[..., -1], kw.max(axis=-1), worst], axis=-1)


def drawn_years(
    model: Model,
    *,
    years: int = 20,
    runs: int = 1000,
    start: Any = None,
    series: str | None = None,
    seed: int = 1,
    workers: int | None = None,
) -> pd.DataFrame:
    """Draw many years from a model, and keep a few figures of each.

    The draws are summarized as they are made, so that they take little memory.

    Parameters
    ----------
    model
        A learned or parametric model.
    years
        Number of years of 365 days.
    runs
        Number of sample paths.
    start
        A date and time; by default 1 January after the trace.
    series
        Name of the series; needed if the model has several.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    DataFrame
        A row for each ``run`` and ``year``, from 1: its energy ``kwh``, its ``peak_kw``, and the
        most energy in 72 hours, ``worst_72h_kwh``.

    Examples
    --------
    >>> model = mg.Model.from_parameters(100, noise_kw=0)
    >>> mg.learning.drawn_years(model, years=2, runs=1)["kwh"].round().tolist()
    [876000.0, 876000.0]
    """
    position = position_of(expect(model, Model), series)
    years, runs = whole("years", years, 1, 89), whole("runs", runs, 1, 1_000_000)
    if start is None and model.trace is not None:
        start = f"{model.trace.index[-1].year + 1}-01-01"
    index = steps_of(model, start, 8760 * years)
    course, key = course_of(model, index.tz_localize(None)), seed_key(seed)
    figures = np.empty((runs, years, len(STATISTICS)))
    chunk = max(_CHUNK_VALUES // course.size, 1)

    def make_task() -> Task:
        sampler, out = sampler_for(model, course, key_of("model")), np.empty((chunk, *course.shape))

        def task(first: int, count: int) -> None:
            sampler.fill(key, first, np.zeros(count, np.int64), out[:count])
            by_year = out[:count, position].reshape(count, years, -1)
            figures[first : first + count] = statistics_of(by_year, model.step_min)

        return task

    in_chunks(make_task, runs, chunk=chunk, workers=worker_count(workers), progress=None)
    rows = pd.MultiIndex.from_product([range(runs), range(1, years + 1)], names=["run", "year"])
    return pd.DataFrame(figures.reshape(-1, len(STATISTICS)), rows, list(STATISTICS))


def backtest_years(
    trace: pd.Series, *, days: int = 14, runs: int = 200, seed: int = 1
) -> pd.DataFrame:
    """Learn from a few days and the bills of each year of a long trace, and judge the later years.

    Parameters
    ----------
    trace
        Power [kW] over two calendar years or more. A year with gaps of over 5 % is left out.
    days
        Length of the part that is learned from [d]. It begins at a random day of its year.
    runs
        Number of sample paths.
    seed
        Seed of the random streams.

    Returns
    -------
    DataFrame
        A row for each year ``learned``, each ``lead`` in years, and each ``statistic`` of
        `drawn_years`: its ``true`` value, the 90 % interval ``low`` to ``high``, its ``median``,
        and whether it ``held``.
    """
    trace, days = regular(trace), whole("days", days, 3, 300)
    step, random = step_of(trace), np.random.default_rng(whole("seed", seed))
    steps = 8760 * 60 // step
    whole_years = {
        year: kw.interpolate(limit_direction="both")
        for year, kw in trace.groupby(trace.index.year)
        if kw.count() >= 0.95 * steps
    }
    if len(whole_years) < 2:
        raise InputError(f"trace: holds {len(whole_years)} whole calendar years, but 2 are needed.")
    rows = {}
    for learned, kw in list(whole_years.items())[:-1]:
        first = random.integers(len(kw) * step // 1440 - days) * 1440 // step
        bills = kw.groupby(kw.index.month).sum() * step / 60
        model = fit_model(
            kw.iloc[first : first + days * 1440 // step],
            monthly_kwh=bills.to_numpy(),
            kind="load",
            is_lenient=True,
        )
        drawn = drawn_years(
            model,
            years=max(whole_years) - learned,
            runs=runs,
            start=f"{learned + 1}-01-01",
            seed=seed,
        )
        for year in (year for year in whole_years if year > learned):
            # These plotting positions give the stated coverage at any number of runs.
            ends = drawn.xs(year - learned, level="year").apply(
                np.quantile, q=[0.05, 0.5, 0.95], method="weibull"
            )
            true = statistics_of(np.resize(whole_years[year].to_numpy(), steps), step)
            for name, value in zip(STATISTICS, true, strict=True):
                rows[learned, year - learned, name] = value, *ends[name]
    index = pd.MultiIndex.from_tuples(rows, names=["learned", "lead", "statistic"])
    table = pd.DataFrame(list(rows.values()), index, ["true", "low", "median", "high"])
    return table.assign(held=table["true"].between(table["low"], table["high"]))
