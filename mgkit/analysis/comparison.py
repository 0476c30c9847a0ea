"""Scenarios side by side on the same draws."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mgkit.base.display import Showable, Shown, heading, table
from mgkit.base.errors import InputError
from mgkit.base.estimates import Estimate, chance_of, figure, mean_of
from mgkit.data.entries import entries
from mgkit.engine.result import Result
from mgkit.engine.simulation import simulate
from mgkit.engine.summary import SHARES, worded
from mgkit.scenario.site import Scenario

_BY_SOURCE = ("buetow_", "giachetti_")  # the same disturbances again, under their sources' names


@dataclass(frozen=True, repr=False)
class Comparison(Showable):
    """The outcome of `compare`.

    Attributes
    ----------
    table
        A row a metric: both means, and the difference (second less first) with its interval.
    """

    first: Result
    second: Result
    table: pd.DataFrame

    def _shown(self) -> Shown:
        rows = [
            (
                metric,
                figure(first, 4),
                figure(second, 4),
                Estimate(difference, 0, se, low, high).text(),
                "higher" if low > 0 else "lower" if high < 0 else "no clear change",
            )
            for metric, first, second, difference, se, low, high in self.table.dropna().itertuples()
        ]
        names = f"{self.second.scenario.name} (second) against {self.first.scenario.name} (first)"
        return heading(f"{names}: {len(self.first.runs):,} paired runs") + table(
            ["metric", "first", "second", "difference (interval)", "the second is"], rows
        )


def compare(
    first: Scenario,
    second: Scenario,
    *,
    runs: int = 7500,
    seed: int = 1,
    workers: int | None = None,
    confidence: float = 0.95,
) -> Comparison:
    """Compare two scenarios run by run.

    Components of the same name meet the same storms in both, so the difference is known far
    better than from two separate studies.
    """
    one, other = (simulate(each, runs=runs, seed=seed, workers=workers) for each in (first, second))
    rows = {}
    for metric in one.runs:
        pairs = np.array([one.runs[metric], other.runs[metric]], dtype=float)
        pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
        change = mean_of(pairs[1] - pairs[0], confidence)
        if metric in (*SHARES, "survived") and change.se == 0 == change.mean:
            unseen = chance_of(0, runs, confidence).ci_high
            change = change._replace(ci_low=-unseen, ci_high=unseen)
        rows[metric] = (mean_of(pairs[0]).mean, mean_of(pairs[1]).mean, change.mean, *change[2:])
    columns = ["first", "second", "difference", "se", "ci_low", "ci_high"]
    found = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("metric")
    return Comparison(one, other, found)


def side_by_side(
    scenarios: Mapping[str, Scenario],
    *,
    metrics: Iterable[str] = ("survived", "resilience", "unserved_kwh"),
    runs: int = 7500,
    seed: int = 1,
    workers: int | None = None,
) -> Shown:
    """Show some metrics of several scenarios with their intervals, all on the same draws."""
    metrics, rows = list(metrics), []
    for name, site in scenarios.items():
        result = simulate(site, runs=runs, seed=seed, workers=workers)
        rows.append([name, *(worded(metric, result.estimate(metric)) for metric in metrics)])
    return table(["", *metrics], rows)


def by_disturbance(
    scenario: Scenario,
    *,
    kinds: Iterable[str] | None = None,
    runs: int = 7500,
    seed: int = 1,
    workers: int | None = None,
) -> dict[str, Result]:
    """Simulate a site under each disturbance of the catalog in turn, in place of its own.

    Each strikes when the scenario's first one does. By default the kinds are the six plain ones
    and the user's own; of those, one that names components which this site lacks is left out.
    """
    if isinstance(kinds, str):
        raise InputError(f"kinds: found {kinds!r}, but it must be a list of names.")
    at_h = min((each.at_h for each in scenario.disturbances), default=0)
    known = {
        name: entry
        for name, entry in sorted(entries("disturbances").items())
        if not (entry.is_shipped and name.startswith(_BY_SOURCE))
    }
    results = {}
    for kind in known if kinds is None else kinds:
        try:
            struck = scenario.replace({"disturbances": [{"kind": kind, "at_h": at_h}]})
        except InputError as error:
            if kinds is None and all("names no component" in p for p in error.problems.values()):
                continue
            raise
        results[kind] = simulate(struck, runs=runs, seed=seed, workers=workers)
    return results
