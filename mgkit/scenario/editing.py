"""A scenario as an editor sees it: its parts, their fields, and what can be added."""

import itertools
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from mgkit.base.errors import InputError, number
from mgkit.data.entries import entries
from mgkit.scenario.disturbance import BY_COMPONENT
from mgkit.scenario.fields import Field, fields_of
from mgkit.scenario.lists import LISTS, noun_of
from mgkit.scenario.part import Opened, Part
from mgkit.scenario.queries import burners, buses_of, first_onset_h, path_of, utility_of
from mgkit.scenario.settings import Metrics, sign_of
from mgkit.scenario.site import Scenario

_EVENTS = {"disturbances": "Disturbance", "cases": "Failure case", "threats": "Threat"}
_GROUPS = {
    "economics": "Economics",
    "metrics": "Definitions of metrics",
    "set_points": "Set points",
}
_NOUNS = {name: noun_of(name).capitalize() for name in LISTS}
_BARE: dict[str, dict[str, Any]] = {
    "loads": {"profile": 100},
    "heat_loads": {"profile": 100},
    "cooling_loads": {"profile": 100},
    "lines": {},
    "pipes": {},
    "utility": {},
    "gas": {},
}
_BOUGHT = ("generators", "tanks", "solar", "wind", "batteries")
_IN_VIEW = ("existing", "tariff", "price_per_kwh")
_OUT_OF_VIEW = ("kind", "description", "life_years", "depreciation", "damage")
_CHANCE = Field(
    "", "Chance that each unit is damaged.", "", 0, False, True, float, (), (("ge", 0), ("le", 1))
)


def parts_of(site: Scenario) -> dict[str, str]:
    """Return the path of each part that can be edited, and what to call it."""
    found = {"": "Site"}
    for name, noun in (_NOUNS | _EVENTS | {"functions": "Function"}).items():
        value = getattr(site, name)
        if isinstance(value, tuple):
            # A name that is a number would be taken before a position, so it goes by that name.
            by_name = any(each.name.isdecimal() for each in value)
            for i, each in enumerate(value):
                found[f"{name}.{each.name if by_name else i}"] = f"{noun}: {each.name}"
        elif value is not None:
            found[name] = noun
    return found | {k: v for k, v in _GROUPS.items() if k != "set_points" or site.dispatch == k}


def editable(site: Scenario, path: str) -> dict[str, Field]:
    """Return a part's fields by path, with a chance of damage for each list that the site has."""
    if not path:
        hidden = {"format", "kind", "functions", *LISTS, *_EVENTS, *_GROUPS}
        own = {each.name: each for each in fields_of(Scenario) if each.name not in hidden}
        return own | {f"metrics.{x.name}": x for x in fields_of(Metrics) if x.is_common}
    part: Any = type(site.get(path))
    sign, is_metric = sign_of(site.economics.currency), site.economics.units == "metric"
    fields = (each.for_site(sign, is_metric=is_metric) for each in fields_of(part))
    found = {f"{path}.{each.name}": each for each in fields}
    if path.partition(".")[0] in _EVENTS:
        for name in dict.fromkeys(each.list_name for each in site.components()):
            found[f"{path}.damage.{name}"] = replace(_CHANCE, name=f"damage.{name}")
    return found


def kinds_for(list_name: str) -> list[str]:
    """Return the catalog's entries that can stand in a list."""
    if list_name in _EVENTS:
        return sorted(entries("disturbances"))
    found = entries("components").items()
    return sorted(name for name, entry in found if entry.content().get("list") == list_name)


def additions() -> dict[str, tuple[str, str | None]]:
    """Return what can be added, each with its list and its kind."""
    found: dict[str, tuple[str, str | None]] = {}
    for name, noun in (_NOUNS | {"disturbances": "Disturbance"}).items():
        found |= {noun: (name, None)} if name in _BARE else {}
        found |= {f"{noun}: {kind}": (name, kind) for kind in kinds_for(name)}
    return found


def addition(site: Scenario, list_name: str, kind: str | None) -> dict[str, Any]:
    """Return the change that adds something where it is most likely wanted."""
    fields = dict(_BARE.get(list_name, {})) | ({"kind": kind} if kind else {})
    present, buses = getattr(site, list_name), buses_of(site)
    if list_name == "disturbances":
        fields["at_h"] = first_onset_h(site)
    else:
        taken = {each.name for each in site.components()} | set(LISTS)
        names = (f"{_NOUNS[list_name].lower()} {i}" for i in itertools.count(1))
        if isinstance(present, tuple):
            fields["name"] = next(name for name in names if name not in taken)
        if "bus" in LISTS[list_name].model_fields and site.loads[0].bus != "main":
            fields["bus"] = site.loads[0].bus
    if list_name in ("lines", "pipes"):
        if len(buses) < 2:
            raise InputError("There is only one bus. First give a component another, under bus.")
        joined = [set(each.between) for each in present]
        pairs = list(itertools.combinations(buses, 2))
        fields["between"] = next((pair for pair in pairs if set(pair) not in joined), pairs[0])
    if list_name in ("generators", "boilers") and site.tanks and _burns_diesel(list_name, kind):
        in_use = (each.tank for each in burners(site) if each.tank)
        fields["tank"] = next(in_use, site.tanks[0].name)  # else its fuel would never run out
    if list_name == "tanks":  # it would do nothing until a generator names it
        idle = (each for each in burners(site) if each.fuel == "diesel" and each.tank is None)
        fed = {f"{path_of(each)}.tank": fields["name"] for each in idle}
        return {list_name: [*present, fields]} | fed
    if isinstance(present, tuple):
        return {list_name: [*present, fields]}
    if present is not None:
        raise InputError(f"The site has its {list_name} already.")
    return {list_name: fields or True}


def _burns_diesel(list_name: str, kind: str | None) -> bool:
    unit: Any = LISTS[list_name].model_validate({"kind": kind})
    return unit.fuel == "diesel"


def outage_days(site: Scenario) -> float:
    """Return how long runs go on after the first disturbance."""
    return (site.horizon_h - first_onset_h(site)) / 24


def is_calm(site: Scenario) -> bool:
    """Return whether a site is on the utility, and no disturbance is set that could cut it off."""
    return utility_of(site) is not None and not site.disturbances


def outage_of(site: Scenario, days: float) -> dict[str, Any]:
    """Return the changes that make an outage last some days. A site that has none gets one."""
    end_h = first_onset_h(site) + 24 * number("Outage length", days, 1e-3)
    needs_one = is_calm(site) and not site.threats
    return {"horizon_h": end_h} | ({"disturbances": ["municipal_outage"]} if needs_one else {})


def in_view(site: Scenario, path: str, field: Field) -> bool:
    """Return whether an editor shows a field unasked: a common one, or one that has been set.

    Prices of equipment are left out, as they do not decide whether the power stays on.
    """
    if field.name in _IN_VIEW:
        return field.name != "existing" or path.partition(".")[0] in _BOUGHT
    if (
        field.is_common
        or sign_of(site.economics.currency) in field.unit
        or field.name in _OUT_OF_VIEW
    ):
        return field.is_common
    try:
        return site.get(path) != field.default
    except InputError:  # a chance of damage that is not given
        return False


def following(site: Scenario, path: str, name: str | None) -> dict[str, Any]:
    """Return the changes that update references to a part that is renamed, or removed (None)."""
    if path.partition(".")[0] not in LISTS:
        return {}
    old = site.get(path).name

    def moved(keys: Iterable[str]) -> dict[str, str]:
        own = {key for key in keys if re.fullmatch(rf"{re.escape(old)}(#\d+)?", key)}
        return {key: key for key in keys if key not in own} | (
            {} if name is None else {key: name + key[len(old) :] for key in own}
        )

    def rekeyed(part: Part) -> Opened:
        fields = Opened(part)
        for key in fields.keys() & {*BY_COMPONENT, "intensity", "vulnerability", "assets"}:
            if key != "intensity" or old not in buses_of(site):
                fields[key] = {new: fields[key][was] for was, new in moved(fields[key]).items()}
        return fields

    changes: dict[str, Any] = {
        where: list(map(rekeyed, getattr(site, where)))
        for where in (*_EVENTS, "functions")
        if getattr(site, where)
    }
    if old in site.repair_order:
        changes["repair_order"] = [
            name if x == old else x for x in site.repair_order if name or x != old
        ]
    fed = (each for each in burners(site) if each.tank == old)
    return changes | {f"{path_of(each)}.tank": name for each in fed}


_LEADING = (  # the factors that most often decide whether the power stays on
    *(
        "generators.count",
        "generators.rated_kw",
        "tanks.capacity_gal",
        "tanks.capacity_l",
        "batteries.capacity_kwh",
    ),
    *("solar.rated_kw", "loads.critical_fraction", "disturbances.kind", "batteries.reserve_soc"),
)


def factors_of(site: Scenario) -> dict[str, tuple[str, Field]]:
    """Return the fields that a study can vary, by path with names, each with what to call it."""
    found = {}
    for part, title in parts_of(site).items():
        head = part.partition(".")[0]
        named = path_of(site.get(part)) if head in LISTS else part
        for path, field in editable(site, part).items():
            is_kind = field.name == "kind" and head == "disturbances"
            is_simple = field.type in (int, float) or field.choices or is_kind
            if is_simple and head not in ("cases", "threats", "functions"):
                found[named + path[len(part) :]] = (
                    f"{title}, {field.label_within}",
                    field,
                )

    def rank(path: str) -> tuple[int, bool]:
        key = f"{path.partition('.')[0]}.{path.rpartition('.')[2]}"
        return _LEADING.index(key) if key in _LEADING else len(_LEADING), not found[path][
            1
        ].is_common

    return {path: found[path] for path in sorted(found, key=rank)}
