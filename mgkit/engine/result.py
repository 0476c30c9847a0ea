"""`Result`: the metrics of every run, with the scenario and the seed that gave them."""

import json
import warnings
import zipfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

import mgkit
from mgkit.base.display import Showable
from mgkit.base.errors import InputError, InputWarning, one_of, whole
from mgkit.base.estimates import Estimate
from mgkit.base.files import (
    BROKEN_ARCHIVE,
    PathLike,
    as_path,
    check_format,
    check_size,
    existing,
    writing,
)
from mgkit.base.tables import from_parquet
from mgkit.base.workers import worker_count
from mgkit.engine.metrics import LOAD_METRICS
from mgkit.engine.plan import Plan, plan_for
from mgkit.engine.runs import replay, run_events
from mgkit.engine.summary import estimate
from mgkit.scenario.components import Battery
from mgkit.scenario.queries import all_of
from mgkit.scenario.site import Scenario

FORMAT = 1
_MAX_UNPACKED_MB = 8000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Showable):
    """What `mgkit.simulate` returns: a Monte Carlo sample of a scenario.

    Attributes
    ----------
    scenario, seed
        What was simulated.
    runs
        A row for each run, and a column for each metric.
    version
        Of the mgkit that made it.
    """

    _topic: ClassVar[str] = "runs.summary"

    scenario: Scenario
    seed: int
    runs: pd.DataFrame
    version: str
    _by_load: np.ndarray  # records, by run and load
    _load_names: list[str]

    @cached_property
    def loads(self) -> pd.DataFrame:
        """Each load's metrics, with a row for each run and load."""
        index = pd.MultiIndex.from_product(
            [self.runs.index.to_numpy(), self._load_names], names=["run", "load"]
        )
        return pd.DataFrame(self._by_load.ravel(), index)

    @cached_property
    def starts(self) -> pd.Series:
        """The date and time at which each run began."""
        times = self._plan.starts(0, len(self.runs))
        return pd.Series(times, self.runs.index, name="start")

    def estimate(self, metric: str, *, confidence: float = 0.95) -> Estimate:
        """Return the mean of one metric over the runs.

        Parameters
        ----------
        metric
            A column of ``runs``.
        confidence
            Level of the interval.

        Returns
        -------
        Estimate
            In the metric's unit.

        References
        ----------
        Clopper and Pearson (1934), for a chance. Fay and Feuer (1997), for losses and resilience.
        """
        return estimate(self.runs[one_of("metric", metric, self.runs)], confidence)

    def summary(self, *, confidence: float = 0.95) -> pd.DataFrame:
        """Return the estimate of every metric.

        Parameters
        ----------
        confidence
            Level of the intervals.

        Returns
        -------
        DataFrame
            A row for each metric: mean, std, se, ci_low and ci_high. ``first_shortfall_h`` is over
            the runs that had one. A loss that no run showed has no upper bound, so its ``ci_high``
            is infinite.
        """
        rows = [estimate(self.runs[metric], confidence) for metric in self.runs]
        return pd.DataFrame(rows, pd.Index(self.runs.columns, name="metric"))

    def timeline(
        self, run: int = 0, *, by_island: bool = False, heat: bool = False, cooling: bool = False
    ) -> pd.DataFrame:
        """Replay one run.

        Parameters
        ----------
        run
            Its number, from 0.
        by_island
            Give each island its own rows, under the name of its first bus.
        heat, cooling
            Show the loads, sources and stores of that carrier, in place of electric power.

        Returns
        -------
        DataFrame
            A row for each step, or for each sub-step where an event cuts one, by hours into the
            run. Power [kW] is the mean over the row, and ``battery_kw`` is positive when
            discharging. ``stored_kwh``, ``soc`` and ``tank_gal`` are those at the row's end.
        """
        run = whole("run", run, 0, len(self.runs) - 1)
        if heat and cooling:
            raise InputError("heat: cannot be shown together with cooling. Ask for one at a time.")
        carrier = "heat" if heat else "cooling" if cooling else "power"
        islands = replay(self._plan, run, carrier)
        if islands.empty:
            raise InputError(f"{carrier}: this site has none.")
        _check_replay(self, run, islands, f"{carrier}_" * (heat or cooling))
        start = self._plan.starts(run, 1)[0]
        if by_island:
            rows = islands.drop(columns="tank_gal", errors="ignore")
        else:
            how = dict.fromkeys(islands.columns.drop("island"), "sum")
            how |= dict.fromkeys(how.keys() & {"duration_h", "tank_gal"}, "last")
            rows = islands.groupby("time_h").agg(how)
        if not (by_island or heat or cooling):
            capacity = sum(
                each.count * each.capacity_kwh for each in all_of(self.scenario.in_year(1), Battery)
            )
            soc = rows["stored_kwh"] / capacity if capacity else np.nan
            rows.insert(rows.columns.get_loc("stored_kwh") + 1, "soc", soc)
        rows.insert(0, "time", start + pd.to_timedelta(rows.index, unit="h").round("ms"))
        return rows

    def save(self, path: PathLike) -> Path:
        """Write a ZIP file of JSON and Parquet, which holds the scenario and its data as well.

        Parameters
        ----------
        path
            Where to write it.

        Returns
        -------
        Path
            The file that was written.
        """
        about = {
            "format": FORMAT,
            "content": "mgkit result",
            "version": self.version,
            "seed": self.seed,
            "scenario": self.scenario.to_dict(embed=True),
        }
        with writing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            archive.writestr(
                "result.json", json.dumps(about, allow_nan=False), zipfile.ZIP_DEFLATED
            )
            archive.writestr("runs.parquet", self.runs.to_parquet())
            archive.writestr("loads.parquet", self.loads.to_parquet())
        return as_path(path)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read a result that `save` wrote.

        Parameters
        ----------
        path
            The ZIP file.

        Returns
        -------
        Result
        """
        try:
            with zipfile.ZipFile(existing(path)) as archive:
                size = sum(each.file_size for each in archive.infolist())
                check_size(str(path), size, _MAX_UNPACKED_MB)
                about = json.loads(archive.read("result.json"))
                check_format(str(path), about["format"], FORMAT)
                runs = from_parquet(archive.read("runs.parquet"))
                # Some versions of pyarrow describe the index of a single load wrongly.
                loads = from_parquet(archive.read("loads.parquet"), with_index=False)
            names = list(loads["load"].unique())
            return cls(
                scenario=Scenario.from_dict(about["scenario"]),
                seed=whole("seed", about["seed"]),
                runs=runs,
                version=str(about["version"]),
                _by_load=loads[list(LOAD_METRICS)].to_records(index=False).reshape(len(runs), -1),
                _load_names=names,
            )
        except InputError:
            raise
        except (*BROKEN_ARCHIVE, LookupError, TypeError, ValueError) as error:
            raise InputError(f"{path}: not a result that Result.save wrote ({error}).") from None

    @cached_property
    def _plan(self) -> Plan:
        return plan_for(self.scenario, self.seed)

    @cached_property
    def _events(self) -> pd.DataFrame:
        events = run_events(self._plan, len(self.runs), worker_count(None))
        if not np.array_equal(
            np.bincount(events["run"], None, len(self.runs)), self.runs["failures"]
        ):
            _warn_of_change(self, "These runs replay")
        return events


def plan_of(result: Result) -> Plan:
    """Return the plan that replays a result's runs."""
    return result._plan


def events_of(result: Result) -> pd.DataFrame:
    """Return the shortfall events of a result's runs, which are simulated again for this, once."""
    return result._events


def _warn_of_change(result: Result, what: str) -> None:
    warnings.warn(
        f"{what} differently in mgkit {mgkit.__version__} than in {result.version}, which stored "
        "the result. Simulate again to bring the two together.",
        InputWarning,
        stacklevel=4,
    )


def _check_replay(result: Result, run: int, rows: pd.DataFrame, of: str) -> None:
    replayed = rows["duration_h"] @ rows[["demand_kw", "unserved_kw"]]
    stored = result.runs.loc[run, [f"{of}demand_kwh", f"{of}unserved_kwh"]].to_numpy(float)
    if not np.allclose(replayed, stored, rtol=1e-6, atol=1e-6 * stored[0]):
        _warn_of_change(result, f"Run {run} replays")
