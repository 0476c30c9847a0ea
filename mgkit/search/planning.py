"""Everyday value against resilience: step 6 of Jeffers et al. (2020)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from mgkit.analysis.planning.function_outages import Threats, chosen_threats
from mgkit.analysis.planning.gap import resilience_gap
from mgkit.base.display import told
from mgkit.base.errors import InputError, expect, number
from mgkit.base.estimates import mean_of
from mgkit.base.workers import Progress
from mgkit.doe.factors import Factors
from mgkit.economics.life_cycle import cost
from mgkit.scenario.site import Scenario
from mgkit.search.designs import Designs
from mgkit.search.optimization import optimize
from mgkit.search.trade import trade_space

_GOALS = ("blue_sky_value", "resilience_performance")
_MUST_MATCH: dict[str, Callable[[Scenario], Any]] = {
    "economics": lambda site: site.economics,
    "horizon_h": lambda site: site.horizon_h,
    "threats' chances or times": lambda site: [
        (each.name, each.annual_probability, each.at_h) for each in site.threats
    ],
    "functions' requirements": lambda site: [
        (each.name, each.criticality, each.availability, each.max_outage_min)
        for each in site.functions
    ],
}


@dataclass(frozen=True)
class _PlanMetrics:
    """Computes a design's metrics against the baseline, as the ``measure`` of a search."""

    baseline: Scenario
    threats: tuple[str, ...]
    percentile: float
    needs_co2: bool

    def __call__(self, site: Scenario, runs: int, seed: int) -> dict[str, Any]:
        for what, of in _MUST_MATCH.items():
            if of(site) != of(self.baseline):
                raise InputError(
                    f"A design differs from the baseline in its {what}, so the two cannot be "
                    "compared."
                )
        before, after = (cost(each, seed=seed).runs for each in (self.baseline, site))
        gap = resilience_gap(
            site, threats=self.threats, percentile=self.percentile, runs=runs, seed=seed, workers=1
        )
        co2_share = mean_of(after["co2_kg"] / before["co2_kg"])
        if self.needs_co2 and not math.isfinite(co2_share.mean):
            raise InputError(
                "co2_cap: needs the utility's co2_kg_per_kwh, and a baseline that emits."
            )
        unmet = gap.table[["availability_gap", "outage_min_gap"]].to_numpy() > 0
        return {
            "blue_sky_value": mean_of(before["npc"] - after["npc"]),
            "resilience_performance": gap.performance,
            "added_capital": float(after["capital"].iloc[0] - before["capital"].iloc[0]),
            "co2_share": co2_share,
            "requirements_missed": float(unmet.sum()),
        }


def master_plan(
    baseline: Scenario,
    designs: Any = None,
    *,
    variables: Factors | None = None,
    scenario: Scenario | None = None,
    threats: Threats = None,
    percentile: float = 0.99,
    co2_cap: float | None = None,
    evaluations: int | None = None,
    runs: int = 2000,
    seed: int = 1,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Progress = None,
) -> Designs:
    """Trade designs' blue-sky value against their resilience performance, and recommend one.

    Blue-sky value is the NPV of a design in ordinary years: the baseline's net present cost less
    the design's. The recommendation has the most value among the designs that meet every
    requirement; if none does, it is the most resilient.

    Parameters
    ----------
    baseline
        The site to compare with, such as that of `base_case`.
    designs
        The designs to compare, as for `trade_space`. Give these or ``variables``.
    variables
        The variables for `optimize` to search.
    scenario
        The site that designs and variables change; by default the baseline.
    threats, percentile
        As for `mgkit.analysis.resilience_gap`.
    co2_cap
        The most that a design may emit, as a share of the baseline's CO2.
    evaluations
        With ``variables``, the most designs to evaluate; 120 by default.
    runs
        Number of Monte Carlo runs of each threat for each design.
    seed
        Seed of the random streams.
    workers
        Number of threads; by default one for each core.
    scheduler
        A Dask client or address, to use in place of this machine's ``workers``.
    progress
        Whether to show a progress bar, or a callback; as for `mgkit.doe.run`.

    Returns
    -------
    Designs
        With ``blue_sky_value`` [$], ``resilience_performance``, ``added_capital`` [$],
        ``co2_share`` and ``requirements_missed``. Its ``scenario()`` is the recommendation.

    References
    ----------
    Jeffers et al. (2020), "Integration of Resilience Goals into Energy Master Planning Framework
    for Communities", step 6.
    """
    expect(baseline, Scenario)
    if (designs is None) == (variables is None):
        raise InputError("Give either designs to compare or variables to search.")
    if variables is None and evaluations is not None:
        raise InputError("evaluations: applies only with variables.")
    names = tuple(each.name for each in chosen_threats(baseline, threats))
    options: dict[str, Any] = {
        "minimize": (),
        "maximize": _GOALS,
        "at_most": None if co2_cap is None else {"co2_share": number("co2_cap", co2_cap, 0, 2)},
        "measure": _PlanMetrics(baseline, names, percentile, co2_cap is not None),
    }
    options |= {"runs": runs, "seed": seed, "workers": workers}
    options |= {"scheduler": scheduler, "progress": progress}
    site = baseline if scenario is None else scenario
    if variables is None:
        found = trade_space(site, designs, **options)
    else:
        evaluations = 120 if evaluations is None else evaluations
        found = optimize(site, variables, evaluations=evaluations, population=20, **options)
    return found if found.nearest is not None else _recommended(found, co2_cap)


def _recommended(found: Designs, co2_cap: float | None) -> Designs:
    front = found.front
    # Exceeding one requirement can outscore missing another, so the best design that meets them
    # all may be off the front.
    rows = found.table.sort_values(list(_GOALS), ascending=False, kind="stable")
    is_within: Any = True
    if co2_cap is not None:
        is_met = rows["verdict"] == "met"
        is_within = is_met if is_met.any() else rows["co2_share"] <= co2_cap
    enough = rows[(rows["requirements_missed"] == 0) & rows.get("confirmed", True) & is_within]
    choice = enough.index[0] if len(enough) else front["resilience_performance"].idxmax()
    text = told("designs.of_master_plan", rows.loc[choice], meets_all=len(enough) > 0)
    return replace(found, message=f"{text} {found.message}", _choice=choice)
