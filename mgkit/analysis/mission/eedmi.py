"""Expected electrical disruption mission impact (EEDMI), after Peterson et al. (2021)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mgkit.base.display import Showable
from mgkit.base.errors import InputError, by_name, expect, whole
from mgkit.base.estimates import Estimate, mean_of, with_ends
from mgkit.base.workers import worker_count
from mgkit.engine.plan import plan_for
from mgkit.engine.runs import run_many
from mgkit.engine.simulation import simulate
from mgkit.engine.summary import estimate
from mgkit.scenario.components import Component, Load
from mgkit.scenario.disturbance import Disturbance, sparing
from mgkit.scenario.queries import all_of, path_of
from mgkit.scenario.site import Scenario

Cases = Iterable[Mapping[str, Any] | Disturbance] | None


@dataclass(frozen=True, repr=False)
class MissionImpact(Showable):
    """The outcome of `eedmi`.

    Attributes
    ----------
    total
        The EEDMI, with its 95 % interval.
    table
        A row for each case: annual_probability; mean, std, se, ci_low and ci_high of its mission
        impact; its contribution to the total, and its share of it.
    runs
        Mission impact, with a row for each run and a column for each case.
    baseline
        The mission impact without any failure case. It is simulated when first asked for.
    """

    _topic: ClassVar[str] = "planning.impact_summary"

    total: Estimate
    table: pd.DataFrame
    runs: pd.DataFrame
    _site: Scenario
    _seed: int
    _workers: int | None

    @cached_property
    def baseline(self) -> Estimate:
        """The mission impact without any failure case, which every case's impact includes."""
        result = simulate(self._site, runs=len(self.runs), seed=self._seed, workers=self._workers)
        return result.estimate("mission_impact")


def expected_impact(annual_probability: Any, mean_impact: Any) -> pd.DataFrame:
    """Weight known mission impacts by their yearly probabilities, with no simulation.

    Parameters
    ----------
    annual_probability, mean_impact
        A value for each failure case: lists, or dicts or Series with the same keys in order.

    Returns
    -------
    DataFrame
        A row for each case: its ``contribution`` to the EEDMI, which is their sum, and its
        ``share``.

    References
    ----------
    Peterson, Van Bossuyt, Giachetti and Oriti (2021), "Analyzing Mission Impact of Military
    Installations Microgrid for Resilience", Systems 9, 69, equation 2.
    """
    probability, impact = (pd.Series(x, dtype=float) for x in (annual_probability, mean_impact))
    if not probability.index.equals(impact.index):
        raise InputError("annual_probability and mean_impact must be for the same cases.")
    if not (probability.between(0, 1).all() and (impact >= 0).all()):
        raise InputError(
            "Each annual_probability must lie between 0 and 1, and each impact be 0 or more."
        )
    contribution = probability * impact
    share = contribution / (contribution.sum() or 1)
    return pd.DataFrame({"contribution": contribution, "share": share})


def _with_cases(site: Scenario, cases: Cases) -> Scenario:
    """Return the site with each disturbance that has a yearly probability moved to ``cases``."""
    own = [each for each in site.disturbances if each.annual_probability is not None]
    always = [each for each in site.disturbances if each.annual_probability is None]
    cases = [*own, *site.cases] if cases is None else list(cases)
    site = site.replace({"disturbances": always, "cases": cases})
    if not site.cases:
        raise InputError(
            "There are no failure cases. List them under cases, each with an annual_probability, "
            "or pass those that failure_cases makes."
        )
    if not any(np.any(each.mission_impact) for each in all_of(site, Load)):
        raise InputError("No load has a mission_impact, so every case would cost nothing.")
    return site


def eedmi(
    scenario: Scenario,
    *,
    cases: Cases = None,
    runs: int = 1000,
    seed: int = 1,
    workers: int | None = None,
) -> MissionImpact:
    """Estimate the expected electrical disruption mission impact (EEDMI).

    Each failure case is simulated by itself, and its mean mission impact is weighted by its yearly
    probability. Disturbances without an ``annual_probability``, such as the loss of the utility,
    occur in every case. Those with one count as cases, beside the scenario's ``cases``.

    Parameters
    ----------
    scenario
        The site. At least one load needs a ``mission_impact``.
    cases
        Disturbances with an ``annual_probability``, in place of the scenario's own.
    runs
        Number of Monte Carlo runs of each case.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    MissionImpact
        The EEDMI, in the unit of the loads' impact a year, and each case's part in it.

    References
    ----------
    Peterson, Van Bossuyt, Giachetti and Oriti (2021), "Analyzing Mission Impact of Military
    Installations Microgrid for Resilience", Systems 9, 69, equations 1 and 2.

    Examples
    --------
    A six-hour outage in one year out of ten, at an impact of 50 an hour:

    >>> site = mg.Scenario(
    ...     loads=[{"name": "radar", "profile": 100, "mission_impact": 50}],
    ...     generators=[{"name": "diesel", "rated_kw": 150}],
    ... )
    >>> fire = {"name": "fire", "damage": {"diesel": 1}, "repair_h": {"diesel": 6}}
    >>> found = mg.analysis.eedmi(site, cases=[fire | {"annual_probability": 0.1}], runs=10)
    >>> round(found.total.mean, 6)
    30.0
    """
    expect(scenario, Scenario)
    site = _with_cases(scenario, cases)
    runs, threads, impacts = whole("runs", runs, 1), worker_count(workers), {}
    numbers = pd.RangeIndex(runs, name="run")
    for case in site.cases:
        under_case = site.replace({"disturbances": [*site.disturbances, case], "cases": None})
        metrics, _ = run_many(plan_for(under_case, seed), 0, runs, threads, None)
        impacts[case.name] = pd.Series(metrics["mission_impact"], numbers, name="mission_impact")
    index = pd.Index(list(impacts), name="case")
    found = pd.DataFrame([estimate(each) for each in impacts.values()], index)
    found.insert(0, "annual_probability", [case.annual_probability for case in site.cases])
    found = found.join(expected_impact(found["annual_probability"], found["mean"]))
    by_run = pd.DataFrame(impacts, columns=index)
    total = estimate(_eedmi_by_run(by_run, found))
    return MissionImpact(total, found, by_run, site, seed, workers)


def _eedmi_by_run(runs: pd.DataFrame, cases: pd.DataFrame) -> pd.Series:
    """Return each run's EEDMI, whose variance allows for the cases' common random numbers."""
    return (runs @ cases["annual_probability"]).rename("mission_impact")


def _paired_changes(
    base: MissionImpact, others: Mapping[str, MissionImpact], sign: int, name: str
) -> pd.DataFrame:
    rows, before = {}, _eedmi_by_run(base.runs, base.table)
    for label, each in others.items():
        change = mean_of(sign * (_eedmi_by_run(each.runs, each.table) - before))
        rows[label] = with_ends({"eedmi": each.total, name: change})
    return pd.DataFrame.from_dict(rows, "index")


def compare_eedmi(
    designs: Mapping[str, Scenario],
    *,
    cases: Cases = None,
    runs: int = 1000,
    seed: int = 1,
    workers: int | None = None,
) -> pd.DataFrame:
    """Compare the EEDMI of several designs, with common random numbers.

    Parameters
    ----------
    designs
        The sites, by name. The first is the reference.
    cases
        Disturbances with an ``annual_probability``, in place of the scenario's own.
    runs
        Number of Monte Carlo runs of each case.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    DataFrame
        A row for each design: its ``eedmi`` and the paired ``change`` from the first, each with a
        95 % interval ``_low`` to ``_high``.
    """
    if not by_name("designs", designs, Scenario):
        raise InputError("designs: is empty, but it must be a dict of name and scenario.")
    cases = None if cases is None else list(cases)
    found = {
        name: eedmi(site, cases=cases, runs=runs, seed=seed, workers=workers)
        for name, site in designs.items()
    }
    return _paired_changes(next(iter(found.values())), found, 1, "change").rename_axis("design")


def hardening(
    scenario: Scenario,
    *,
    cases: Cases = None,
    runs: int = 1000,
    seed: int = 1,
    workers: int | None = None,
) -> pd.DataFrame:
    """Rank components by how much the EEDMI would fall if they could not fail or be damaged.

    That is the most that hardening one can gain. A load stands for its feeder. The utility and gas
    are left out, as they are not the site's to harden.

    Parameters
    ----------
    scenario
        The site.
    cases
        Disturbances with an ``annual_probability``, in place of the scenario's own.
    runs
        Number of Monte Carlo runs of each case.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    DataFrame
        A row for each component, the largest saving first: the ``eedmi`` with it hardened and the
        paired ``saving``, each with a 95 % interval ``_low`` to ``_high``; and the saving's
        ``share`` of the site's EEDMI.
    """
    expect(scenario, Scenario)
    site = _with_cases(scenario, cases)
    own = (each for each in site.components() if each not in (site.utility, site.gas))
    eedmi_of = partial(eedmi, runs=runs, seed=seed, workers=workers)
    found = {each.name: eedmi_of(_hardened(site, each)) for each in own}
    base = eedmi_of(site)
    ranked = _paired_changes(base, found, -1, "saving")
    ranked["share"] = ranked["saving"] / (base.total.mean or 1)
    return ranked.sort_values("saving", ascending=False, kind="stable").rename_axis("component")


def _hardened(site: Scenario, component: Component) -> Scenario:
    own = path_of(component)
    changes: dict[str, Any] = {f"{own}.mttf_h": np.inf, f"{own}.availability": 1}
    if component.list_name == "generators":
        changes[f"{own}.start_failure"] = 0
    for where in ("disturbances", "cases"):
        changes[where] = [sparing(each, component) for each in getattr(site, where)]
    return site.replace(changes)


def site_of(impact: MissionImpact) -> Scenario:
    """Return the site to which the failure cases were added."""
    return impact._site
