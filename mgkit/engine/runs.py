"""Call the kernel: for many runs' metrics, or for one run step by step."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError
from mgkit.base.workers import Progress, Task, in_chunks
from mgkit.data.tariffs.rates import CHARGES
from mgkit.engine.kernel.loop import run_chunk
from mgkit.engine.kernel.records import COMPONENT_STATE, RUN, TIMELINE, Cause
from mgkit.engine.metrics import LOAD_METRICS, METRICS, record_of
from mgkit.engine.plan import Plan

MAX_RESULT_VALUES = 500_000_000  # 4 GB
MAX_WORK = 2e13  # hours of computing
_CHUNK_WORK = 1e7  # some hundredths of a second
_CHUNK_DRAWS = 100_000  # values, so that the kernel finds them in the cache
_THERMAL = {  # the columns of a timeline, by their names in the kernel
    "heat": {
        "generator_kw": "boiler_kw",
        "waste_kw": "waste_kw",
        "spilled_kw": "spilled_kw",
        "fuel_gal": "fuel_gal",
        "tank_gal": "tank_gal",
    },
    "cooling": {},
}
_CONVERTED = {"heat": "heat_pump_kw", "cooling": "chiller_kw"}
_NO_LOG = np.zeros(0, TIMELINE)
_EVERY_METRIC, _OF_LOAD = record_of(METRICS), record_of(LOAD_METRICS)


class _Runner:
    """One thread's kernel memory and samplers."""

    def __init__(self, plan: Plan, most_runs: int) -> None:
        self.plan, self.state = plan, plan.new_state(most_runs)
        self.draw = plan.profiles.drawer(plan.seed, plan.start_hours, plan.reuse)
        self.every_metric = np.zeros(most_runs, _EVERY_METRIC)
        # Each metric takes up eight bytes, and numpy copies those far faster than named fields.
        self.words = self.every_metric.view(np.int64).reshape(most_runs, len(METRICS))
        own = [list(METRICS).index(name) for name in plan.metrics]
        self.own = slice(len(own)) if own[-1] == len(own) - 1 else own
        self.charges: dict[str, np.ndarray] = {}  # of the latest runs, by month

    def run(self, first: int, metrics: np.ndarray, by_load: np.ndarray, log: np.ndarray) -> int:
        site, timing = self.plan.site, self.plan.timing
        hours = self.plan.hours(first, len(metrics))
        self.draw(first, self.state.drawn[: len(hours)])
        offsets = hours * timing.per_hour + timing.lead
        if billing := self.plan.billing if self.plan.is_billed else None:
            self.state.usage.fill(0)
        rows = run_chunk(site, self.state, first, offsets, self.every_metric, by_load, log)
        if billing:
            self.charges = billing.of_runs(self.state.usage[: len(hours)], hours)
            self.every_metric["bill"][: len(hours)] = np.sum([*self.charges.values()], axis=(0, 2))
        metrics.view(np.int64).reshape(len(metrics), -1)[:] = self.words[: len(metrics), self.own]
        return rows


def _tables(plan: Plan, runs: int) -> tuple[np.ndarray, np.ndarray]:
    return np.empty(runs, record_of(plan.metrics)), np.empty((runs, len(plan.loads)), _OF_LOAD)


def _chunk(plan: Plan, runs: int, workers: int) -> int:
    """Return how many runs a thread takes at a time."""
    draws = plan.profiles.drawn_rows * plan.timing.run_steps
    share = max(-(-runs // workers), int(_CHUNK_WORK / 50 / plan.run_work))
    return max(min(int(_CHUNK_WORK / plan.run_work), _CHUNK_DRAWS // max(draws, 1), share, runs), 1)


def run_many(
    plan: Plan,
    first_run: int,
    runs: int,
    workers: int,
    progress: Progress,
    shortfalls: dict[int, np.ndarray] | None = None,
    likelihoods: np.ndarray | None = None,
    table: str = "shortfalls",
) -> tuple[np.ndarray, np.ndarray]:
    """Return records of the metrics by run, and of the loads' metrics by run and load.

    ``shortfalls`` is filled with each chunk's shortfall events, under its first run: the loads',
    or the site's if ``table`` is ``events``.
    ``likelihoods``, by run and bias, says where the plan's biases apply, and gets the ratios.
    """
    per_run = len(plan.metrics) + len(plan.loads) * len(LOAD_METRICS)
    most = min(MAX_RESULT_VALUES // per_run, int(MAX_WORK / plan.run_work))
    if runs > most:
        raise InputError(
            f"runs: found {runs:,}, but the limit for a site of this size and horizon is {most:,}."
        )
    metrics, by_load = _tables(plan, runs)
    chunk = _chunk(plan, runs, workers)

    def make_task() -> Task:
        runner = _Runner(plan, chunk)

        def make_room(rows: int) -> None:
            room: Any = np.zeros(rows, getattr(runner.state, table).dtype)
            runner.state = runner.state._replace(**{table: room})

        make_room(0 if shortfalls is None else 20_000)

        def task(first: int, count: int) -> None:
            rows = slice(first, first + count)
            if likelihoods is not None:
                runner.state = runner.state._replace(likelihoods=likelihoods[rows])
            before = runner.state.likelihoods.copy()
            runner.run(first_run + first, metrics[rows], by_load[rows], _NO_LOG)
            if shortfalls is not None:
                needed = runner.state.run[0][table]
                if needed > len(getattr(runner.state, table)):
                    make_room(2 * needed)
                    runner.state.likelihoods[:] = before
                    runner.run(first_run + first, metrics[rows], by_load[rows], _NO_LOG)
                shortfalls[first] = getattr(runner.state, table)[:needed].copy()
                shortfalls[first]["run"] += first

        return task

    in_chunks(make_task, runs, chunk=chunk, workers=workers, progress=progress)
    return metrics, by_load


def run_shortfalls(
    plan: Plan, runs: int, workers: int, table: str = "shortfalls"
) -> tuple[np.ndarray, np.ndarray]:
    """Return the metrics by run, and every shortfall event of every load, or of the site."""
    found: dict[int, np.ndarray] = {}
    metrics, _ = run_many(plan, 0, runs, workers, False, found, table=table)
    return metrics, np.concatenate([found[first] for first in sorted(found)])


def run_events(plan: Plan, runs: int, workers: int) -> pd.DataFrame:
    """Return the site's shortfall events with their causes, by run and then by time."""
    _, events = run_shortfalls(plan, runs, workers, "events")
    names = {each.value: each.name.lower().replace("_", " ") for each in Cause}
    columns = {
        "run": events["run"],
        "start_h": events["begin"] / 60,
        "duration_h": (events["end"] - events["begin"]) / 60,
        "unserved_kwh": events["unserved_kwh"],
        "peak_kw": events["peak_kw"],
        "cause": pd.Series(events["cause"]).map(names).astype(str),
        "momentary": ~events["is_sustained"],
    }
    return pd.DataFrame(columns)


class Detailed(NamedTuple):
    """The first three are by run."""

    metrics: np.ndarray
    states: np.ndarray  # of each component, at the end
    contactors: np.ndarray  # that failed
    bills: np.ndarray  # the mean, by calendar month and charge


def run_by_component(plan: Plan, runs: int, workers: int = 1) -> Detailed:
    """Return what each component did, and the parts of the bill."""
    (metrics, by_load), chunk = _tables(plan, runs), _chunk(plan, runs, workers)
    ends, states = np.zeros(runs, RUN), np.zeros((runs, len(plan.components)), COMPONENT_STATE)
    bills = np.zeros((runs if plan.is_billed else 1, 12, len(CHARGES)))

    def make_task() -> Task:
        runner = _Runner(plan, chunk)

        def task(first: int, count: int) -> None:
            rows = slice(first, first + count)
            runner.state = runner.state._replace(
                final_runs=ends[rows], final_components=states[rows]
            )
            runner.run(first, metrics[rows], by_load[rows], _NO_LOG)
            if plan.billing and plan.is_billed:
                months = plan.billing.months_of(plan.hours(first, count))[:, :-1].astype(int) % 12
                charges = np.stack([*runner.charges.values()], axis=-1)
                np.add.at(bills[rows], (np.arange(count)[:, None], months), charges)

        return task

    in_chunks(make_task, runs, chunk=chunk, workers=workers, progress=False)
    return Detailed(metrics, states, ends["failed_contactors"], bills.mean(axis=0))


def replay_all(plan: Plan, runs: Iterable[int]) -> Iterator[np.ndarray]:
    """Yield each run's records: one for each interval and island, of power and of heat."""
    runner, room = _Runner(plan, 1), plan.timing.run_steps + 1000
    for run in runs:
        while (rows := runner.run(run, *_tables(plan, 1), log := np.zeros(room, TIMELINE))) > room:
            room = rows
        yield log[:rows]


def replay(plan: Plan, run: int, carrier: str = "power") -> pd.DataFrame:
    """Return one run with a row for each interval and each island of one carrier."""
    table = pd.DataFrame(next(replay_all(plan, [run])))
    carriers, names = (
        np.array(column)[table["island"]] for column in zip(*plan.buses, strict=True)
    )
    if (carriers != "power").any():  # boilers burn last
        table["tank_gal"] = table.groupby("time")["tank_gal"].transform("last")
    table = table.assign(island=names)[carriers == carrier]
    if carrier == "power":
        table = table.drop(columns=["waste_kw", "converter_kw"])
    else:
        columns = dict(_THERMAL[carrier])
        parts = plan.site.components
        is_stored = (parts["carrier"] > 0) & (parts["power_kw"] > 0)
        if carrier == "cooling" or len(plan.site.converters) or is_stored.any():
            columns |= {
                "converter_kw": _CONVERTED[carrier],
                "battery_kw": "store_kw",
                "stored_kwh": "stored_kwh",
            }
        table = table[
            ["time", "duration_h", "demand_kw", "unserved_kw", *columns, "island"]
        ].rename(columns=columns)
    table.insert(3, "served_kw", (table["demand_kw"] - table["unserved_kw"]).clip(lower=0))
    return table.set_index((table.pop("time") / 60).rename("time_h"))
