"""Other disturbances in place of a site's own, and what the runs then go through, in words."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

from mgkit.base.display import duration, listed
from mgkit.base.errors import InputError, InputWarning, as_list
from mgkit.scenario.disturbance import Disturbance, keys_of, look_up
from mgkit.scenario.site import Scenario

NEVER_FAILS = "The utility never fails."


def under_each(site: Scenario, disturbances: Any) -> list[Scenario]:
    """Return the site under each of some disturbances in turn, in place of its own.

    A name is that of one of the site's disturbances, threats or cases. Else it is from the catalog,
    and strikes when the site's first does. Those in a list within the list strike together.
    """
    known = {each.name: each for each in (*site.cases, *site.threats, *site.disturbances)}
    at_h = site._first_strike_h()

    def several(given: Any) -> list[Any]:
        return [given] if isinstance(given, Disturbance) else as_list(given)

    def strike(given: Any) -> Any:
        return known.get(given, {"kind": given, "at_h": at_h}) if isinstance(given, str) else given

    groups = [list(map(strike, several(each))) for each in several(disturbances)]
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
    hours = [
        look_up(each.repair_h, keys, look_up(each.mttr_h, keys, utility.mttr_h))
        for each in site.disturbances
        if look_up(each._damage([utility]), keys)
    ]
    if not hours:
        is_sound = utility.mttf_h == math.inf and utility.availability == 1
        return NEVER_FAILS if is_sound else "The utility fails only by chance."
    if max(hours) >= site.horizon_h:
        return "Once lost, the utility stays out."
    return f"The utility is back after about {duration(max(hours))}."


def conditions(sites: Sequence[Scenario]) -> str:
    """Say what the runs go through that one site has under some disturbances in turn."""
    names = [struck_by(each).replace("_", " ") for each in sites]
    through = f"through the {' or the '.join(names)}" if names[0] else "without a disturbance"
    fates = {utility_fate(each) for each in sites}
    fate = fates.pop() if len(fates) == 1 else ""
    return f"Runs last {duration(sites[0].horizon_h)}, {through}. {fate}".strip()
