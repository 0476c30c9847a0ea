"""Simulate rare outages given that one occurs, to weight their cost by their rate.

A thousand ordinary years hold a few long outages, which then carry most of the loss. A thousand
runs that each begin with an outage take a fraction of the time, and are far more precise.
"""

import math
from typing import Any

from scipy import special

from mgkit.scenario.layout import REPAIR_FACTORS
from mgkit.scenario.queries import outages_of, path_of, utility_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.utility import Outage

_TAIL = 1e-3  # share of a class's outage hours that may lie beyond the horizon of its runs
_RARE = 0.2  # most of a year that those runs may stand for, for each class


def horizon_h(outage: Outage) -> float:
    """Return a time within which nearly all of a class's outage hours fall."""
    if outage.duration == "fixed":
        return math.ceil(outage.mean_h)
    if outage.duration == "exponential":
        return math.ceil(-outage.mean_h * math.log(_TAIL))
    variation = 1.0 if outage.sd_h is None else outage.sd_h / outage.mean_h
    sigma = math.sqrt(math.log1p(variation**2))
    # Weighted by their length, lognormal durations are lognormal with this median.
    return math.ceil(outage.mean_h * math.exp(sigma**2 / 2 - sigma * special.ndtri(3 * _TAIL)))


def share_of_year(outage: Outage) -> float:
    """Return how much of a year the runs of a class stand for."""
    return outage.per_year * horizon_h(outage) / 8760


def rare_classes(year: Scenario) -> list[Outage]:
    """Return the classes that are too rare to overlap, unless the utility fails otherwise too."""
    utility = utility_of(year)
    if utility is None or utility.mttf_h < math.inf or utility.count > 1:
        return []
    rare = [outage for outage in outages_of(year) if share_of_year(outage) < _RARE]
    return rare if sum(map(share_of_year, rare)) < 0.5 else []


def without(year: Scenario, classes: list[Outage]) -> Scenario:
    return year.replace({"utility.outages": [x for x in outages_of(year) if x not in classes]})


def given(year: Scenario, outage: Outage) -> Scenario:
    """Return an ordinary year's site as it goes through one outage of a class."""
    assert year.utility is not None
    changes: dict[str, Any] = {
        "horizon_h": horizon_h(outage),
        "start": "random",
        "start_months": outage.months or None,
        "disturbances": [{"name": outage.name, "damage": {year.utility.name: 1}}],
        "utility.outages": None,
        "utility.mttr_h": outage.mean_h,
        "utility.repair": outage.duration,
        "utility.repair_sd_h": None,
    }
    if outage.duration == "lognormal":
        changes["utility.repair_sd_h"] = outage.mean_h if outage.sd_h is None else outage.sd_h
    for part in year.components():
        if part.mttf_h < math.inf and getattr(part, "failure_clock", "calendar") == "calendar":
            # It may have broken down before the outage began.
            repair_h = part.mttr_h * REPAIR_FACTORS[year.maintenance]
            if part.spares is not None:  # with a stock, it seldom has to wait for an order
                repair_h = part.swap_h + (0 if part.spares else part.order_h or 0)
            is_up = part.mttf_h / (part.mttf_h + repair_h)
            changes[f"{path_of(part)}.availability"] = part.availability * is_up
    return year.replace(changes)
