"""Build one scenario for each disturbance to be compared, or for an outage of the utility."""

import math
import warnings
from typing import Any

from mgkit.base.display import listed
from mgkit.base.errors import InputError, InputWarning, as_list
from mgkit.scenario.disturbance import Disturbance, damage_of, keys_of, look_up
from mgkit.scenario.layout import YEAR_ROUND
from mgkit.scenario.queries import first_onset_h, outages_of, utility_of
from mgkit.scenario.site import Scenario


def groups_of(disturbances: Any) -> list[list[Any]]:
    """Return one disturbance or several as the groups that occur in the same run."""

    def several(given: Any) -> list[Any]:
        return [given] if isinstance(given, Disturbance) else as_list(given)

    return [several(each) for each in several(disturbances)]


def under_each(site: Scenario, disturbances: Any) -> list[Scenario]:
    """Return the site under each of some disturbances in turn, in place of its own.

    A name is looked up among the site's disturbances, threats and cases, and then in the catalog.
    One from the catalog takes the onset of the site's first disturbance. Those in a nested list
    occur in the same run.
    """
    known = {each.name: each for each in (*site.cases, *site.threats, *site.disturbances)}
    at_h = first_onset_h(site)

    def resolve(given: Any) -> Any:
        return known.get(given, {"kind": given, "at_h": at_h}) if isinstance(given, str) else given

    groups = [list(map(resolve, group)) for group in groups_of(disturbances)]
    if not groups or not all(groups):
        raise InputError("disturbances: is empty. Leave it out to use the scenario's own.")
    sites = [site.replace({"disturbances": each}) for each in groups]
    for each in sites:
        if utility_never_fails(each) and not utility_never_fails(site):
            warnings.warn(
                f"Under the {disturbance_names(each)} alone the utility never fails, as it takes "
                "the place of the site's own disturbances. To apply several in the same run, put "
                "them in a list within the list.",
                InputWarning,
                stacklevel=2,
            )
    return sites


def islanded(site: Scenario, horizon_h: float | None = None) -> Scenario:
    """Return a site that loses its utility at hour 0 for good, over another horizon if given."""
    horizon_h = site.horizon_h if horizon_h is None else horizon_h
    kept: list[Any] = [each for each in site.disturbances if each.at_h < horizon_h]
    if utility := utility_of(site):
        name = utility.name
        kept.append({"name": "island mode", "damage": {name: 1}, "repair_h": {name: math.inf}})
    changes = {"horizon_h": horizon_h, "disturbances": kept, "cases": None, "threats": None}
    return site.replace(changes | {"metrics.invulnerability": None})


def disturbance_names(site: Scenario) -> str:
    """Return the names of a site's disturbances."""
    return listed([each.name for each in site.disturbances] or [""])


def utility_never_fails(site: Scenario) -> bool:
    """Return whether a site has a utility that no disturbance, failure or outage takes away."""
    if (utility := utility_of(site)) is None or utility_losses(site) or outages_of(site):
        return False
    return utility.mttf_h == math.inf and utility.availability == 1


def utility_losses(site: Scenario) -> list[Disturbance]:
    """Return the disturbances that can damage a site's utility."""
    if (utility := utility_of(site)) is None:
        return []
    keys = keys_of(utility, 0)
    return [event for event in site.disturbances if look_up(damage_of(event, [utility]), keys)]


def in_outage(site: Scenario, hours: float) -> Scenario:
    """Return a site that loses its utility, and meets its first disturbance, at a random hour."""
    changes: dict[str, Any] = {} if site.start in YEAR_ROUND else {"start": "random"}
    if onset := first_onset_h(site):
        for i, each in enumerate(site.disturbances):
            changes[f"disturbances.{i}.at_h"] = each.at_h - onset
    return islanded(site.replace(changes) if changes else site, hours)
