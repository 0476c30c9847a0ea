"""Describe the conditions of a scenario's runs: its disturbances, horizon and utility outage."""

import math
from collections.abc import Iterable, Sequence

from mgkit.analysis.adequacy.disturbances import (
    disturbance_names,
    utility_losses,
    utility_never_fails,
)
from mgkit.base.display import duration
from mgkit.scenario.disturbance import keys_of, look_up
from mgkit.scenario.queries import utility_of
from mgkit.scenario.site import Scenario

NEVER_FAILS = "The utility never fails."
_STAYS_OUT = "Once lost, the utility stays out."


def utility_outlook(site: Scenario) -> str:
    """Say whether the utility fails in a site's runs, and for how long; nothing without one."""
    if (utility := utility_of(site)) is None:
        return ""
    keys, losses = keys_of(utility, 0), utility_losses(site)
    if not losses:
        return NEVER_FAILS if utility_never_fails(site) else "The utility fails only by chance."
    hours = set()
    for each in losses:
        repair_h = look_up({**each.repair_h, **each.mttr_h}, keys, utility.mttr_h)
        is_fixed = repair_h == look_up(each.repair_h, keys, math.nan)
        hours.add(math.inf if is_fixed and each.at_h + repair_h >= site.horizon_h else repair_h)
    if hours == {math.inf}:
        return _STAYS_OUT
    if len(hours) > 1:
        return "The utility may come back."
    return f"The utility's repair takes about {duration(hours.pop())}."


def shared_outlook(sites: Iterable[Scenario]) -> str:
    """Return the sentence on the utility, if it holds for all of some sites."""
    outlooks = set(map(utility_outlook, sites))
    return outlooks.pop() if len(outlooks) == 1 else ""


def conditions(sites: Sequence[Scenario]) -> str:
    """Say how long the runs last and under which disturbances; the sites differ only in those."""
    names = [disturbance_names(each).replace("_", " ") for each in sites]
    through = f"through the {' or the '.join(names)}" if names[0] else "without a disturbance"
    return f"Runs last {duration(sites[0].horizon_h)}, {through}. {shared_outlook(sites)}".strip()
