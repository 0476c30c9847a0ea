"""Compare scenarios with common random numbers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mgkit.analysis.adequacy.disturbances import disturbance_names, under_each
from mgkit.base.display import Showable
from mgkit.base.errors import InputError, expect
from mgkit.base.estimates import chance_of, mean_of
from mgkit.data.entries import entries
from mgkit.engine.result import Result
from mgkit.engine.simulation import simulate
from mgkit.engine.summary import UP_TO_ONE
from mgkit.scenario.queries import first_onset_h
from mgkit.scenario.site import Scenario, catalog_home

_ALIAS_PREFIXES = ("buetow_", "giachetti_")  # catalog entries that repeat others


@dataclass(frozen=True, repr=False)
class Comparison(Showable):
    """The outcome of `compare`.

    Attributes
    ----------
    first, second
        The result of each scenario.
    table
        A row for each metric: the means ``first`` and ``second``, and their ``difference`` (second
        less first) with its ``se``, ``ci_low`` and ``ci_high``.
    """

    _topic: ClassVar[str] = "adequacy.comparison_summary"

    first: Result
    second: Result
    table: pd.DataFrame


def compare(
    first: Scenario,
    second: Scenario,
    *,
    runs: int = 7500,
    seed: int = 1,
    workers: int | None = None,
    confidence: float = 0.95,
) -> Comparison:
    """Compare two scenarios run by run, with common random numbers.

    Components of the same name use the same random streams in both scenarios. The paired difference
    is therefore usually far more precise than one from two independent studies.

    Parameters
    ----------
    first, second
        The two sites.
    runs
        Number of Monte Carlo runs of each.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.
    confidence
        Confidence level of the intervals.

    Returns
    -------
    Comparison
        Both results, and the difference in each metric with its interval.

    Examples
    --------
    A 100 kW load for a day, with a generator of 60 kW or of 90 kW:

    >>> small = mg.Scenario(
    ...     horizon_h=24,
    ...     loads=[{"name": "clinic", "profile": 100}],
    ...     generators=[{"name": "diesel", "rated_kw": 60}],
    ... )
    >>> large = small.replace({"generators.diesel.rated_kw": 90})
    >>> table = mg.analysis.compare(small, large, runs=10).table
    >>> table.loc["unserved_kwh", ["first", "second", "difference"]].round().tolist()
    [960.0, 240.0, -720.0]
    """
    expect(first, Scenario)
    one, other = (simulate(each, runs=runs, seed=seed, workers=workers) for each in (first, second))
    rows = {}
    for metric in max(one.runs, other.runs, key=lambda table: table.shape[1]):  # one may have heat
        pairs = np.array([each.runs.get(metric, np.zeros(runs)) for each in (one, other)], float)
        pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
        is_same = np.isclose(pairs[0], pairs[1], rtol=1e-12, atol=1e-9)  # but for rounding
        change = mean_of(np.where(is_same, 0, pairs[1] - pairs[0]), confidence)
        if metric in UP_TO_ONE and change.se == 0 == change.mean:
            unseen = chance_of(0, runs, confidence).ci_high
            change = change._replace(ci_low=-unseen, ci_high=unseen)
        rows[metric] = (mean_of(pairs[0]).mean, mean_of(pairs[1]).mean, change.mean, *change[2:])
    columns = ["first", "second", "difference", "se", "ci_low", "ci_high"]
    found = pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("metric")
    return Comparison(one, other, found)


def by_disturbance(
    scenario: Scenario,
    *,
    disturbances: Any = None,
    runs: int = 7500,
    seed: int = 1,
    workers: int | None = None,
) -> dict[str, Result]:
    """Simulate a site under each of some disturbances in turn, in place of its own.

    Parameters
    ----------
    scenario
        The site.
    disturbances
        Dicts, or names from the scenario or else the catalog. Those in a nested list occur in the
        same run. One from the catalog takes the onset of the scenario's first. The default is the
        catalog's six generic ones and the user's own entries, except any that names a component
        that the site lacks.
    runs
        Number of Monte Carlo runs under each disturbance.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    dict
        A `Result` for each disturbance, by name.
    """
    expect(scenario, Scenario)
    if disturbances is None:
        sites = list(_under_catalog_disturbances(scenario))
    else:
        sites = under_each(scenario, disturbances)
    named = {disturbance_names(each): each for each in sites}
    if len(named) < len(sites):
        raise InputError("disturbances: each needs a name of its own.")
    return {
        name: simulate(each, runs=runs, seed=seed, workers=workers) for name, each in named.items()
    }


def _under_catalog_disturbances(site: Scenario) -> Iterator[Scenario]:
    at_h = first_onset_h(site)
    for name, entry in sorted(entries("disturbances", catalog_home(site)).items()):
        try:
            if not (entry.is_shipped and name.startswith(_ALIAS_PREFIXES)):
                yield from under_each(site, {"kind": name, "name": name, "at_h": at_h})
        except InputError as error:
            if not all("names no component" in each for each in error.problems.values()):
                raise
