"""Equipment that is already paid for, and what a search may add to it."""

import warnings
from collections.abc import Iterable
from typing import Any

from mgkit.base.display import told
from mgkit.base.errors import InputError, InputWarning, expect
from mgkit.data.entries import find
from mgkit.economics.prices import ANY_CAPITAL, ANY_UPKEEP, SIZES, is_free
from mgkit.scenario.components import Component
from mgkit.scenario.queries import path_of
from mgkit.scenario.site import Scenario
from mgkit.search.technologies import TECHNOLOGIES
from mgkit.search.technologies.technology import Role

_EXPANDABLE = {kind.list_name for kind in TECHNOLOGIES.values() if kind.role != Role.HEAT}


def allow_expansion(scenario: Scenario) -> Scenario:
    """Let a search buy more of the equipment that a site already has.

    Parameters
    ----------
    scenario
        A site whose sources or tanks are ``existing: true``, or have a price of 0.

    Returns
    -------
    Scenario
        The same site. Its present units stay free of capital, and any more that a higher ``count``
        adds have a price: their own if they have one, and else the catalog's installed price.

    Examples
    --------
    >>> site = mg.Scenario(
    ...     loads=[{"name": "library", "profile": 80}],
    ...     generators=[{"name": "old", "rated_kw": 100, "existing": True}],
    ... )
    >>> site = mg.search.allow_expansion(site)
    >>> mg.cost(site).capital, mg.cost(site.replace({"generators.old.count": 2})).capital
    (0.0, 65000.0)
    """
    changes: dict[str, Any] = {}
    for each in expect(scenario, Scenario).components():
        if each.list_name in _EXPANDABLE and (each.existing is True or is_free(each)):
            prices = find("components", _entry_for(each)).content()
            fields = {"existing": each.count}
            for keys in (ANY_CAPITAL, ANY_UPKEEP, ("life_years",)):
                if not any(getattr(each, key, None) for key in keys):
                    fields |= {key: prices[key] for key in keys if key in prices}
            changes |= {f"{path_of(each)}.{key}": value for key, value in fields.items()}
    return scenario.replace(changes)


def _entry_for(part: Component) -> str:
    """Return the catalog's entry with the installed price of such a part."""
    if getattr(part, "fuel", None) == "gas":
        return TECHNOLOGIES["gas_generator"].entry
    return next(kind.entry for kind in TECHNOLOGIES.values() if kind.list_name == part.list_name)


def check_purchases(site: Scenario, paths: Iterable[str]) -> list[str]:
    """Refuse to resize what exists. Warn of the components that would be free, and return them."""
    free: list[str] = []
    for path in paths:
        owner, _, field = path.rpartition(".")
        try:
            each = site.get(owner) if field in ("count", *SIZES) else None
        except InputError:  # a component that the design itself adds
            continue
        if not isinstance(each, Component) or each.list_name not in _EXPANDABLE:
            continue
        if each.existing is True or (each.existing and field != "count"):
            raise InputError(
                f"{path}: {each.name} exists already, so a search cannot change it. To buy more "
                "units like it, vary its count in mg.search.allow_expansion(site)."
            )
        if is_free(each) and each.name not in free:
            free.append(each.name)
    if free:
        note = told("designs.free_units", free)
        warnings.warn(f"{note} See mg.search.allow_expansion.", InputWarning, stacklevel=3)
    return free
