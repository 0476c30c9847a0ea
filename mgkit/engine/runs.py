"""Call the kernel: for many runs' metrics, or for one run step by step."""

import numpy as np
import pandas as pd

from mgkit.base.errors import InputError
from mgkit.base.workers import Progress, Task, in_chunks
from mgkit.engine.kernel import run_chunk
from mgkit.engine.plan import Plan
from mgkit.engine.records import LOAD_METRICS, SPELL, TIMELINE

MAX_RESULT_VALUES = 500_000_000  # 4 GB
MAX_WORK = 2e13  # hours of computing
_CHUNK_WORK = 1e7  # some hundredths of a second
_CHUNK_DRAWS = 100_000  # values, so that the kernel finds them in the cache
_OF_HEAT = [
    *("time", "duration_h", "demand_kw", "unserved_kw", "generator_kw", "waste_kw", "spilled_kw"),
    *("fuel_gal", "tank_gal", "island"),
]
_NO_LOG = np.zeros(0, TIMELINE)


class _Runner:
    """One thread's kernel memory and samplers."""

    def __init__(self, plan: Plan, most_runs: int) -> None:
        self.plan, self.state = plan, plan.new_state(most_runs)
        self.seed = plan.site.settings["seed"][0]
        self.draw = plan.profiles.drawer(self.seed)

    def run(self, first: int, metrics: np.ndarray, by_load: np.ndarray, log: np.ndarray) -> int:
        timing = self.plan.timing
        hours = timing.hours(self.seed, first, len(metrics))
        self.draw(first, hours, self.state.drawn)
        offsets = hours * timing.per_hour + timing.lead
        return run_chunk(self.plan.site, self.state, first, offsets, metrics, by_load, log)


def _tables(plan: Plan, runs: int) -> tuple[np.ndarray, np.ndarray]:
    return np.empty((runs, len(plan.metrics))), np.empty((runs, len(plan.loads), len(LOAD_METRICS)))


def run_many(
    plan: Plan,
    first_run: int,
    runs: int,
    workers: int,
    progress: Progress,
    spells: dict[int, np.ndarray] | None = None,
    luck: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the metrics by run, and the loads' metrics by run and load.

    ``spells`` is filled with each chunk's spells of shortfall, under its first run. ``luck``,
    by run and tilt, says where the plan's tilts apply and is filled with the outcome.
    """
    per_run = len(plan.metrics) + len(plan.loads) * len(LOAD_METRICS)
    most = min(MAX_RESULT_VALUES // per_run, int(MAX_WORK / plan.run_work))
    if runs > most:
        raise InputError(
            f"runs: found {runs:,}, but the limit for a site of this size and horizon is {most:,}."
        )
    metrics, by_load = _tables(plan, runs)
    draws = plan.profiles.drawn_rows * plan.timing.run_steps
    share = max(-(-runs // workers), int(_CHUNK_WORK / 50 / plan.run_work))
    chunk = max(
        min(int(_CHUNK_WORK / plan.run_work), _CHUNK_DRAWS // max(draws, 1), share, runs), 1
    )

    def make_task() -> Task:
        runner = _Runner(plan, chunk)
        if spells is not None:
            runner.state = runner.state._replace(spells=np.zeros(20_000, SPELL))

        def task(first: int, count: int) -> None:
            rows = slice(first, first + count)
            if luck is not None:
                runner.state = runner.state._replace(luck=luck[rows])
            before = runner.state.luck.copy()
            runner.run(first_run + first, metrics[rows], by_load[rows], _NO_LOG)
            if spells is not None:
                needed = runner.state.run[0]["spells"]
                if needed > len(runner.state.spells):
                    runner.state = runner.state._replace(spells=np.zeros(2 * needed, SPELL))
                    runner.state.luck[:] = before
                    runner.run(first_run + first, metrics[rows], by_load[rows], _NO_LOG)
                spells[first] = runner.state.spells[:needed].copy()
                spells[first]["run"] += first

        return task

    in_chunks(make_task, runs, chunk=chunk, workers=workers, progress=progress)
    return metrics, by_load


def run_spells(plan: Plan, runs: int, workers: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the metrics by run, and every spell in which a load went short."""
    spells: dict[int, np.ndarray] = {}
    metrics, _ = run_many(plan, 0, runs, workers, False, spells)
    return metrics, np.concatenate([spells[first] for first in sorted(spells)])


def run_by_part(plan: Plan, runs: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return by run: the metrics, each part's state at the end, and the contactors that failed."""
    runner, (metrics, by_load) = _Runner(plan, 1), _tables(plan, runs)
    parts, contactors = np.zeros((runs, len(plan.parts)), runner.state.parts.dtype), np.zeros(runs)
    for run in range(runs):
        runner.run(run, metrics[run : run + 1], by_load[run : run + 1], _NO_LOG)
        parts[run], contactors[run] = runner.state.parts, runner.state.run[0]["contactors"]
    return metrics, parts, contactors


def replay(plan: Plan, run: int, heat: bool = False) -> pd.DataFrame:
    """Return one run with a row for each piece of time and each island, of power or of heat."""
    runner, rows = _Runner(plan, 1), plan.timing.run_steps + 1000
    while True:
        log = np.zeros(rows, TIMELINE)
        rows = runner.run(run, *_tables(plan, 1), log)
        if rows <= len(log):
            break
    table = pd.DataFrame(log[:rows])
    is_heat = table["island"] >= plan.site.settings[0]["power_buses"]
    if is_heat.any():  # boilers burn last
        table["tank_gal"] = table.groupby("time")["tank_gal"].transform("last")
    table = table[is_heat == heat]
    if heat:
        table = table[_OF_HEAT].rename(columns={"generator_kw": "boiler_kw"})
    else:
        table = table.drop(columns="waste_kw")
    table["island"] = np.array(plan.buses)[table["island"]]
    table.insert(3, "served_kw", (table["demand_kw"] - table["unserved_kw"]).clip(lower=0))
    return table.set_index((table.pop("time") / 60).rename("time_h"))
