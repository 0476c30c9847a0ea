"""The outlook: a site's load and its chance of lasting, in every year of its planning horizon."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from mgkit.analysis.adequacy.disturbances import in_outage
from mgkit.base.display import Showable
from mgkit.base.errors import expect, inner_chance, number, whole
from mgkit.base.estimates import Estimate, chance_of, mean_of, with_ends
from mgkit.base.workers import worker_count
from mgkit.economics.year import Sample, ordinary_year
from mgkit.engine.everyday.samples import typical_year
from mgkit.engine.plan import plan_for
from mgkit.engine.reuse import NO_REUSE, Reuse
from mgkit.engine.runs import run_many, run_shortfalls
from mgkit.scenario.queries import load_profiles, utility_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.years import CAUSES, changes_in, drifts


@dataclass(frozen=True, repr=False, eq=False)
class Outlook(Showable):
    """What `outlook` returns.

    Attributes
    ----------
    scenario, days, probability
        What was asked.
    table
        A row for each year from 1: the expected ``demand_kwh`` and the median ``peak_kw`` of the
        loads; the chance ``survived`` as planned, with its interval ``_low`` to ``_high``; and
        ``survived_unrevised``, with all the drift that the years may bring to a learned load.
    """

    _topic: ClassVar[str] = "outlook.summary"

    scenario: Scenario
    days: float | None
    probability: float
    table: pd.DataFrame
    _sample: Sample

    def first_year_below(self, probability: float | None = None) -> int | None:
        """Return the first year in which the chance, as planned, is below a target.

        Parameters
        ----------
        probability
            The target; by default the outlook's own.

        Returns
        -------
        int or None
            None if it never is.
        """
        target = (
            self.probability if probability is None else number("probability", probability, 0, 1)
        )
        years = self.table.index[self.table["survived"] < target]
        return int(years[0]) if len(years) else None

    def reason(self, year: int) -> str | None:
        """Return which change has lowered the chance most by a year, by simulating without each.

        Parameters
        ----------
        year
            A year of the horizon.

        Returns
        -------
        str or None
            ``growth``, ``fade``, ``retirement`` or ``new load``; None if none of them has.
        """
        site, planned = self.scenario, self.scenario.in_year(year)
        others = {cause: site.replace(changes_in(site, year, without=cause)) for cause in CAUSES}
        chances = {
            cause: chance_of_lasting(other, self.days, self._sample).mean
            for cause, other in others.items()
            if other != planned
        }
        cause = max(chances, key=chances.__getitem__, default=None)
        return cause if cause and chances[cause] > self.table.at[year, "survived"] else None


def outlook(
    scenario: Scenario,
    *,
    days: float | None = None,
    probability: float = 0.95,
    runs: int = 4000,
    seed: int = 1,
    workers: int | None = None,
) -> Outlook:
    """Find the load, and the chance that the power stays on, in each year of the planning horizon.

    *As planned*, a year has the stated growth, fade, additions and retirements, and a learned load
    has one year's drift, as for an owner who looks at the bills each year. *If never revised*, it
    has drifted in every year so far. All years share their random numbers.

    Parameters
    ----------
    scenario
        The site. Its ``economics.years`` are the horizon.
    days
        Length of an outage [d] that begins at a random hour, with the site's own disturbances. By
        default the site keeps its own horizon and disturbances.
    probability
        The target that the chance is shown against.
    runs
        Number of Monte Carlo runs of each year.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    Outlook

    Examples
    --------
    A load of 100 kW that grows 3 % a year outgrows a generator of 120 kW:

    >>> site = mg.Scenario(
    ...     loads=[{"name": "clinic", "profile": {"constant": 100, "growth": 0.03}}],
    ...     generators=[{"name": "diesel", "rated_kw": 120}],
    ... )
    >>> ahead = mg.analysis.outlook(site, days=3, runs=100)
    >>> ahead.first_year_below(0.95), ahead.reason(8)
    (8, 'growth')
    """
    site = expect(scenario, Scenario)
    days = None if days is None else number("days", days, 0.01, 366)
    probability = inner_chance("probability", probability)
    sample = Sample(whole("runs", runs, 2), whole("seed", seed), worker_count(workers), Reuse())
    return outlook_on(site, days, probability, sample, range(1, site.economics.years + 1))


def outlook_on(
    site: Scenario,
    days: float | None,
    probability: float,
    sample: Sample,
    years: Iterable[int],
    unrevised_runs: int = 0,
) -> Outlook:
    """Simulate some years, the first and the last among them, and interpolate the others."""
    rows: dict[int, dict[str, float]] = {}
    fewer = sample._replace(runs=unrevised_runs or sample.runs)
    for year in years:
        planned, before = site.in_year(year), max(rows, default=0)
        if before and planned == site.in_year(before):
            rows[year] = dict(rows[before])
        else:
            load = dict(
                zip(("demand_kwh", "peak_kw"), typical_year(planned, sample.reuse), strict=True)
            )
            rows[year] = load | with_ends({"survived": chance_of_lasting(planned, days, sample)})
        rows[year]["survived_unrevised"] = rows[year]["survived"]
        if year > 1 and any(map(drifts, load_profiles(site))):
            unrevised = site.replace(changes_in(site, year, is_revised=False))
            rows[year]["survived_unrevised"] = chance_of_lasting(unrevised, days, fewer).mean
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(range(1, site.economics.years + 1))
    return Outlook(
        site,
        days,
        probability,
        table.interpolate().rename_axis("year"),
        sample._replace(reuse=NO_REUSE),
    )


def chance_of_lasting(site: Scenario, days: float | None, sample: Sample) -> Estimate:
    """Return the chance of no shortfall in an outage; without ``days``, in the site's own runs."""
    tested = site if days is None else in_outage(site, 24 * days)
    runs, _ = run_many(
        replace(plan_for(tested, sample.seed, sample.reuse), is_billed=False),
        0,
        sample.runs,
        sample.workers,
        False,
    )
    chance = chance_of(int(runs["survived"].sum()), sample.runs)
    if days is None or not lives_on_batteries(site):
        return chance
    year_round = safe_hours(site, 24 * days, sample._replace(runs=max(sample.runs // 100, 2)))
    return year_round if year_round.mean < chance.mean else chance


def lives_on_batteries(site: Scenario) -> bool:
    """Return whether batteries may be low when trouble begins, as no utility keeps them full."""
    return not utility_of(site) and any(battery.count for battery in site.in_year(1).batteries)


def safe_hours(site: Scenario, hours: float, sample: Sample) -> Estimate:
    """Return the share of a year's hours after which no shortfall comes for so many hours."""
    year = ordinary_year(site).replace({"metrics.momentary_min": site.metrics.momentary_min})
    years, plan = sample.runs, plan_for(year, sample.seed, sample.reuse)
    events = run_shortfalls(plan, years, sample.workers, "events")[1]
    events = events[events["is_sustained"]]
    is_in_same_year = np.diff(events["run"], prepend=-1) == 0
    previous_end = np.where(is_in_same_year, np.roll(events["end"], 1), -math.inf)
    unsafe_min = events["end"] - np.maximum(events["begin"] - 60 * hours, previous_end)
    shares = 1 - np.bincount(events["run"], unsafe_min, years) / (60 * 8760)
    return mean_of(shares.clip(0), low=0, high=1)
