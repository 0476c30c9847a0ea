"""Metrics and dotted paths in words, for charts, tables and findings."""

import re
from collections.abc import Iterable

from mgkit.engine.metrics import METRICS
from mgkit.report.numbers import unit_of
from mgkit.report.units import local
from mgkit.scenario.disturbance import Disturbance
from mgkit.scenario.fields import fields_of
from mgkit.scenario.lists import LISTS, noun_of
from mgkit.scenario.litres import in_litres
from mgkit.scenario.part import Part
from mgkit.scenario.profile import Profile
from mgkit.scenario.settings import Economics, Metrics, SetPoints

_METRICS = {
    "lcoed": "LCOED [$/kWh]",
    "npc": "net present cost [$]",
    "capital": "capital [$]",
    "capital_and_repairs": "capital and a year's repairs [$]",
    "added_capital": "added capital [$]",
    "blue_sky_value": "blue-sky value [$]",
    "co2_kg": "CO2 [kg/year]",
    "co2_share": "share of the CO2",
    "eedmi": "EEDMI",
    "failure_free_h": "failure-free period [h]",
} | {name: each.label for name, each in METRICS.items() if each.label}
_GROUPS: dict[str, type[Part]] = {
    "economics": Economics,
    "metrics": Metrics,
    "set_points": SetPoints,
}
_ENTRIES: dict[str, tuple[str, type[Part]]] = {
    name: (noun_of(name), part) for name, part in LISTS.items()
} | {"disturbances": ("disturbance", Disturbance)}


def metric_label(name: str) -> str:
    """Return a metric in words, with its unit."""
    name = str(name)
    words = f"{name.rpartition('_')[0]} [{unit}]" if (unit := unit_of(name)) else name
    return local(_METRICS[name]) if name in _METRICS else words.replace("_", " ")


def path_labels(names: Iterable[str]) -> dict[str, str]:
    """Return a label for each dotted path; other names and ambiguous labels stay as given."""
    found = {name: (isinstance(name, str) and _in_words(name)) or str(name) for name in names}
    words = list(found.values())
    return {name: own if words.count(own) == 1 else str(name) for name, own in found.items()}


def _in_words(path: str) -> str:
    head, _, rest = path.partition(".")
    if path == "horizon_h":
        return "length of a run [h]"
    if head in _GROUPS:
        return _field(_GROUPS[head], rest)
    if head not in _ENTRIES:
        return ""
    noun, part = _ENTRIES[head]
    if head in ("utility", "gas"):
        return (field := _field(part, rest)) and f"{noun} {field}"
    for dot in re.finditer(r"\.", rest):  # names may hold dots
        if field := _field(part, rest[dot.end() :]):
            who = rest[: dot.start()]
            if who.isdecimal():
                who = f"{noun} {int(who) + 1}" if int(who) else noun
            return who if (who, field) == ("disturbance", "kind") else f"{who} {field}"
    return ""


def _field(part: type[Part], path: str) -> str:
    name, _, rest = path.partition(".")
    if name == "profile" and rest:
        return _field(Profile, rest)
    for field in fields_of(part):
        if name in (field.name, in_litres(field.name)):
            own = field.for_site(local("$"), is_metric=name != field.name)
            label = name if name in ("count", "profile") else own.label_within
            return f"{label} ({rest})" if rest else label
    return ""
