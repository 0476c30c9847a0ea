"""Other disturbances in place of a site's own, and what the runs then go through, in words."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from mgkit.base.display import duration, listed
from mgkit.base.errors import InputError, InputWarning, as_list
from mgkit.scenario.disturbance import Disturbance, keys_of, look_up
from mgkit.scenario.site import Scenario

NEVER_FAILS = "The utility never fails."


def groups_of(disturbances: Any) -> list[list[Any]]:
    """Return one disturbance or several as the groups that strike together."""

    def several(given: Any) -> list[Any]:
        return [given] if isinstance(given, Disturbance) else as_list(given)

    return [several(each) for each in several(disturbances)]


def under_each(site: Scenario, disturbances: Any) -> list[Scenario]:
    """Return the site under each of some disturbances in turn, in place of its own.

    A name is that of one of the site's disturbances, threats or cases. Else it is from the catalog,
    and strikes when the site's first does. Those in a list within the list strike together.
    """
    known = {each.name: each for each in (*site.cases, *site.threats, *site.disturbances)}
    at_h = site._first_strike_h()

    def strike(given: Any) -> Any:
        return known.get(given, {"kind": given, "at_h": at_h}) if isinstance(given, str) else given

    groups = [list(map(strike, group)) for group in groups_of(disturbances)]
    if not groups or not all(groups):
        raise InputError("disturbances: is empty. Leave it out to use the scenario's own.")
    sites = [site.replace({"disturbances": each}) for each in groups]
    for each in sites:
        if utility_fate(each) == NEVER_FAILS != utility_fate(site):
            warnings.warn(
                f"Under the {struck_by(each)} alone the utility never fails, as it takes the place "
                "of the site's own disturbances. Those in a list within the list strike together.",
                InputWarning,
                stacklevel=2,
            )
    return sites


def struck_by(site: Scenario) -> str:
    """Return the names of a site's disturbances."""
    return listed([each.name for each in site.disturbances] or [""])


def utility_fate(site: Scenario) -> str:
    """Return a sentence on the utility in a site's runs; none if it has no utility."""
    if (utility := site.utility) is None:
        return ""
    keys = keys_of(utility, 0)
    strikes = [each for each in site.disturbances if look_up(each._damage([utility]), keys)]
    if not strikes:
        is_sound = utility.mttf_h == math.inf and utility.availability == 1
        return NEVER_FAILS if is_sound else "The utility fails only by chance."
    hours = set()
    for each in strikes:
        repair_h = look_up({**each.repair_h, **each.mttr_h}, keys, utility.mttr_h)
        is_fixed = repair_h == look_up(each.repair_h, keys, math.nan)
        hours.add(math.inf if is_fixed and each.at_h + repair_h >= site.horizon_h else repair_h)
    if hours == {math.inf}:
        return "Once lost, the utility stays out."
    if len(hours) > 1:
        return "The utility may come back."
    return f"The utility's repair takes about {duration(hours.pop())}."


def shared_fate(sites: Iterable[Scenario]) -> str:
    """Return the sentence on the utility, if it holds for all of some sites."""
    fates = set(map(utility_fate, sites))
    return fates.pop() if len(fates) == 1 else ""


def conditions(sites: Sequence[Scenario]) -> str:
    """Say what the runs go through that one site has under some disturbances in turn."""
    names = [struck_by(each).replace("_", " ") for each in sites]
    through = f"through the {' or the '.join(names)}" if names[0] else "without a disturbance"
    return f"Runs last {duration(sites[0].horizon_h)}, {through}. {shared_fate(sites)}".strip()
