"""Which threats to design for: equations 2 and 3 of Jeffers et al. (2020)."""

import numpy as np
import pandas as pd

from mgkit.analysis.planning.function_outages import (
    ThreatRuns,
    Threats,
    chosen_threats,
    required_loads,
)
from mgkit.base.errors import number, whole
from mgkit.base.estimates import ENDS, chance_of, mean_of, with_ends
from mgkit.scenario.disturbance import Disturbance
from mgkit.scenario.functions import Function
from mgkit.scenario.site import Scenario


def vulnerability(
    scenario: Scenario, *, runs: int = 2000, seed: int = 1, workers: int | None = None
) -> pd.DataFrame:
    """Return each critical function's vulnerability to each threat.

    It is 1 less the sum, over the function's assets, of their share times their probability of
    holding up; but at least 0. An asset's own vulnerability is taken from the threat's
    ``vulnerability`` if given there. Otherwise it is the simulated probability of an outage longer
    than the function allows.

    Parameters
    ----------
    scenario
        The site, with ``functions`` and ``threats``.
    runs
        Number of Monte Carlo runs of each threat.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    DataFrame
        ``vulnerability`` by threat and function, from 0 to 1. ``_low`` and ``_high`` put every
        asset at that end of its own 95 % interval.

    References
    ----------
    Jeffers et al. (2020), "Integration of Resilience Goals into Energy Master Planning Framework
    for Communities", equation 3.
    """
    rows = {}
    for threat in chosen_threats(scenario, None):
        simulated = ThreatRuns.of(scenario, threat, runs, seed, workers)
        for function in scenario.functions:
            failing = [_of_asset(simulated, threat, function, asset) for asset in function.assets]
            left = list(function.assets.values()) @ (1 - np.array(failing))
            rows[threat.name, function.name] = np.maximum(1 - left, 0)
    index = pd.MultiIndex.from_tuples(list(rows), names=["threat", "function"])
    return pd.DataFrame(list(rows.values()), index, [f"vulnerability{end}" for end in ENDS])


def _of_asset(runs: ThreatRuns, threat: Disturbance, function: Function, asset: str) -> list[float]:
    """Return the chance that an asset fails a function, and the ends of its interval."""
    loads = required_loads(runs.site, function, asset)
    if asset in threat.vulnerability or not loads:
        return [threat.vulnerability.get(asset, 0.0)] * len(ENDS)
    run, begin, end = runs.load_outages(loads)
    hit = np.unique(run[end - begin > (function.max_outage_min or 0) + 1e-6])
    found = chance_of(len(hit), runs.runs)
    return [found.mean, found.ci_low, found.ci_high]


def rank_threats(
    scenario: Scenario,
    *,
    cutoff: float = 0.0,
    top: int | None = None,
    runs: int = 2000,
    seed: int = 1,
    workers: int | None = None,
) -> pd.DataFrame:
    """Rank threats by risk: yearly probability times the sum of vulnerability times criticality.

    Parameters
    ----------
    scenario
        The site, with ``functions`` and ``threats``.
    cutoff
        The least risk at which a threat is selected.
    top
        The most threats to select.
    runs
        Number of Monte Carlo runs of each threat.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    DataFrame
        A row for each threat, the highest risk first: ``annual_probability``, ``consequence``,
        ``risk`` and ``selected``. ``risk_low`` and ``risk_high`` follow from the interval of
        `vulnerability`.

    References
    ----------
    Jeffers et al. (2020), "Integration of Resilience Goals into Energy Master Planning Framework
    for Communities", equation 2.
    """
    cutoff, top = number("cutoff", cutoff, 0), None if top is None else whole("top", top, 1)
    exposed = vulnerability(scenario, runs=runs, seed=seed, workers=workers)
    weights = [criticality_of(x, threat) for threat in scenario.threats for x in scenario.functions]
    consequence = exposed.mul(weights, axis=0).groupby("threat", sort=False).sum()
    chances = pd.Series({each.name: each.annual_probability for each in scenario.threats})
    table = pd.DataFrame(
        {"annual_probability": chances, "consequence": consequence["vulnerability"]}
        | {f"risk{end}": chances * consequence[f"vulnerability{end}"] for end in ENDS},
        consequence.index,
    )
    table = table.sort_values("risk", ascending=False, kind="stable")
    table["selected"] = (table["risk"] >= cutoff) & (np.arange(len(table)) < (top or len(table)))
    return table


def criticality_of(function: Function, threat: Disturbance) -> float:
    return threat.criticality.get(function.name, function.criticality)


def system_impact(
    scenario: Scenario,
    *,
    threats: Threats = None,
    runs: int = 2000,
    seed: int = 1,
    workers: int | None = None,
) -> pd.DataFrame:
    """Find how much of each function a threat takes away, and for how long.

    System impact is the integral over time of the share of a function that is lost. Assets beyond
    what the function needs make up for those that are out.

    Parameters
    ----------
    scenario
        The site, with ``functions`` and ``threats``.
    threats
        Names of some of its threats; by default all.
    runs
        Number of Monte Carlo runs of each threat.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    DataFrame
        By threat and function: the mean ``system_impact`` [function-hours], with its interval
        ``_low`` to ``_high``; the ``criticality`` under that threat; their product, ``weighted``;
        and that times the threat's probability, ``per_year``. The last two add up over the rows.

    References
    ----------
    Jeffers et al. (2020), "Integration of Resilience Goals into Energy Master Planning Framework
    for Communities", equation 1.

    Examples
    --------
    >>> table = mg.analysis.system_impact(mg.Scenario.load("campus"), runs=200)
    >>> table["per_year"].groupby("threat").sum().idxmax()
    'ice storm'
    """
    rows = {}
    for threat in chosen_threats(scenario, threats):
        simulated = ThreatRuns.of(scenario, threat, runs, seed, workers)
        for function in scenario.functions:
            lost = mean_of(simulated.lost_hours(function), low=0)
            weight = criticality_of(function, threat)
            rows[threat.name, function.name] = with_ends({"system_impact": lost}) | {
                "criticality": weight,
                "weighted": weight * lost.mean,
                "per_year": weight * lost.mean * (threat.annual_probability or 0),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["threat", "function"])
