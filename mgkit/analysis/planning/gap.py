"""Each function's energy availability and longest outage against its requirements, and the score
of a design: equations 4, 5, 7 and 8 of Jeffers et al. (2020)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mgkit.analysis.planning.function_outages import ThreatRuns, Threats, chosen_threats
from mgkit.base.display import Showable
from mgkit.base.errors import InputError, number
from mgkit.base.estimates import (
    Estimate,
    between,
    quantile_of,
    runs_to_show,
    verdict_of,
)
from mgkit.engine.summary import estimate
from mgkit.scenario.functions import Function
from mgkit.scenario.site import Scenario


@dataclass(frozen=True, repr=False)
class Gap(Showable):
    """The outcome of `resilience_gap`.

    Attributes
    ----------
    table
        A row for each function. ``availability`` and ``outage_min`` (the percentile of the longest
        outage), each with ``_low``, ``_high``, ``_required``, ``_gap`` and ``_verdict``; and
        ``longest_seen_min``.
    by_threat
        ``availability``, ``outage_min`` and ``longest_seen_min`` for each threat and function.
    performance
        The `resilience_performance`: 1 if every requirement is just met. Its interval is the score
        with every function at the bad and at the good end of its own 95 % interval.
    runs
        Number of Monte Carlo runs of each threat.
    percentile
        The quantile of the longest outage that ``outage_min`` reports, such as 0.99.
    is_closed
        Whether every estimate meets its requirement; the verdicts say how surely.
    """

    _topic: ClassVar[str] = "planning.gap_summary"

    table: pd.DataFrame
    by_threat: pd.DataFrame
    performance: Estimate
    runs: int
    percentile: float

    @property
    def is_closed(self) -> bool:
        """Whether every estimate meets its requirement; the verdicts say how surely."""
        return not self.table[["availability_gap", "outage_min_gap"]].any(axis=None)


def unmet_functions(gap: Gap) -> set[str]:
    """Return the functions with a gap, or still undecided after enough runs to confirm them."""
    found = set()
    for function, row in gap.table.iterrows():
        shares = {"outage_min": gap.percentile, "availability": row.availability_required}
        for name, share in shares.items():
            could_show = gap.runs >= 2 * runs_to_show(share)
            if row[f"{name}_gap"] or (could_show and row[f"{name}_verdict"] == "undecided"):
                found.add(str(function))
    return found


def resilience_performance(
    functions: Sequence[Function | Mapping[str, Any]],
    availability: Sequence[float],
    outage_min: Sequence[float],
) -> float:
    """Score a design's availability and longest outage, weighted by each function's criticality.

    A requirement that is missed scores 0. One that is met scores 1, plus its alpha times the margin
    by which it is met.

    Parameters
    ----------
    functions
        The critical functions, or dicts of their fields.
    availability
        Each function's energy availability, from 0 to 1.
    outage_min
        Each function's longest outage [min].

    Returns
    -------
    float
        The weighted mean score: 1 if every requirement is just met.

    References
    ----------
    Jeffers et al. (2020), "Integration of Resilience Goals into Energy Master Planning Framework
    for Communities", equations 7 and 8.
    """
    listed = [each if isinstance(each, Function) else Function(**each) for each in functions]
    if not len(listed) == len(availability) == len(outage_min):
        raise InputError("There must be one availability and one outage for each function.")
    availability = [number("availability", each, 0, 1) for each in availability]
    weights = [each.criticality for each in listed]
    if not any(weights):
        raise InputError("At least one function needs a criticality above 0.")
    scores = []
    for each, up, down in zip(listed, availability, outage_min, strict=True):
        spare_min = 0 if each.max_outage_min is None else each.max_outage_min - down
        score = _achievement(up - (each.availability or 0), each.alpha_availability)
        scores.append(score + _achievement(spare_min, each.alpha_per_min))
    return float(np.average(scores, weights=weights) / 2)


def _achievement(margin: float, alpha: float) -> float:
    return 1 + alpha * max(margin, 0) if margin > -1e-12 else 0.0


def resilience_gap(
    scenario: Scenario,
    *,
    threats: Threats = None,
    percentile: float = 0.99,
    runs: int = 2000,
    seed: int = 1,
    workers: int | None = None,
) -> Gap:
    """Simulate each threat, and compare each critical function with its requirements.

    Availability is the share of the time from a threat's onset to the horizon in which a function
    is up, averaged over the threats by their yearly probability.

    Parameters
    ----------
    scenario
        The site, with ``functions`` and ``threats``.
    threats
        Names of the threats to simulate; by default all.
    percentile
        The quantile of the longest outage, under the worst threat, that must meet the requirement;
        from 0.5 to 1. With 1 it is the longest seen, which grows with the number of runs.
    runs
        Number of Monte Carlo runs of each threat.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.

    Returns
    -------
    Gap
        Each function's availability and longest outage, their gaps and verdicts, and the score.

    References
    ----------
    Jeffers et al. (2020), "Integration of Resilience Goals into Energy Master Planning Framework
    for Communities", equations 4, 5, 7 and 8.

    Examples
    --------
    A storm cuts the power for two hours of ten, where one hour is allowed:

    >>> storm = {"name": "storm", "damage": {"utility": 1}, "repair_h": {"utility": 2}}
    >>> site = mg.Scenario(
    ...     horizon_h=10,
    ...     utility=True,
    ...     loads=[{"name": "clinic", "profile": 100}],
    ...     functions=[{"name": "care", "assets": {"clinic": 1}, "max_outage_min": 60}],
    ...     threats=[storm | {"annual_probability": 0.1}],
    ... )
    >>> table = mg.analysis.resilience_gap(site, runs=10).table
    >>> table[["availability", "outage_min", "outage_min_gap"]].loc["care"].round(6).tolist()
    [0.8, 120.0, 60.0]
    """
    chosen = chosen_threats(scenario, threats)
    simulated = {each.name: ThreatRuns.of(scenario, each, runs, seed, workers) for each in chosen}
    return gap_of(scenario, simulated, percentile)


def gap_of(site: Scenario, simulated: Mapping[str, ThreatRuns], percentile: float) -> Gap:
    number("percentile", percentile, 0.5, 1)
    chances = {each.name: each.annual_probability or 0.0 for each in site.threats}
    rows, details = {}, {}
    for function in site.functions:
        outages = (each.outages(function) for each in simulated.values())
        available, longest = zip(*outages, strict=True)
        # Threats use common random numbers, so the error comes from each run's weighted mean.
        lost = np.average(1 - np.array(available), 0, [chances[name] for name in simulated])
        up = estimate(pd.Series(1 - lost, name="availability"))
        tails = [quantile_of(each, percentile) for each in longest]
        for name, own, tail, seen in zip(simulated, available, tails, longest, strict=True):
            details[name, function.name] = own.mean(), tail.mean, seen.max()
        outage, _, _, low, high = np.max(tails, axis=0)
        rows[function.name] = (
            _gap_columns("availability", up.mean, up.ci_low, up.ci_high, function.availability)
            | _gap_columns("outage_min", outage, max(low, 0), high, function.max_outage_min)
            | {"longest_seen_min": np.max(longest)}
        )
    found = pd.DataFrame.from_dict(rows, "index").rename_axis("function")
    mean, low, high = (
        resilience_performance(
            site.functions, list(found[f"availability{up}"]), list(found[f"outage_min{down}"])
        )
        for up, down in (("", ""), ("_low", "_high"), ("_high", "_low"))
    )
    index = pd.MultiIndex.from_tuples(list(details), names=["threat", "function"])
    columns = ["availability", "outage_min", "longest_seen_min"]
    by_threat = pd.DataFrame(list(details.values()), index, columns).sort_index()
    return Gap(found, by_threat, between(mean, low, high), len(lost), percentile)


def _gap_columns(
    name: str, value: float, low: float, high: float, limit: float | None
) -> dict[str, Any]:
    row: dict[str, Any] = {"": value, "_low": low, "_high": high}
    row |= {"_required": math.nan, "_gap": 0.0, "_verdict": ""}
    if limit is not None:
        is_least = name == "availability"
        gap = round(max(limit - value if is_least else value - limit, 0.0), 12)
        verdict = verdict_of(low, high, **{"at_least" if is_least else "at_most": limit})
        row |= {"_required": limit, "_gap": gap, "_verdict": verdict}
    return {name + end: each for end, each in row.items()}
