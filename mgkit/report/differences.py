"""How one scenario differs from another, in a few words for each change."""

from collections.abc import Iterator
from typing import Any

from mgkit.base.display import duration
from mgkit.scenario.editing import editable, outage_days, parts_of
from mgkit.scenario.part import Form, plain
from mgkit.scenario.site import Scenario

_SAID_OTHERWISE = ("name", "description", "assumed", "horizon_h")


def differences(site: Scenario, other: Scenario) -> list[str]:
    """Return what a site has that another has not, beginning with the length of the outage."""
    found = []
    if outage_days(site) != outage_days(other):
        found.append(f"an outage of {duration(24 * outage_days(site))}")
    own, others = ({title: path for path, title in parts_of(x).items()} for x in (site, other))
    found += [f"with {_name(title)}" for title in own if title not in others]
    found += [f"without {_name(title)}" for title in others if title not in own]
    for title in (title for title in own if title in others):
        found += _of_a_part(_name(title), site, own[title], other, others[title])
    return list(dict.fromkeys(found))


def _name(title: str) -> str:
    return title.partition(": ")[2] or title.lower()


def _of_a_part(
    name: str, site: Scenario, path: str, other: Scenario, other_path: str
) -> Iterator[str]:
    for key, field in editable(site, path).items():
        if field.name in _SAID_OTHERWISE or "." in field.name or (not path and "." in key):
            continue
        value, theirs = site.get(key), other.get(other_path + key.removeprefix(path))
        if value is not theirs and plain(value, Form()) != plain(theirs, Form()):
            yield f"{name}, {_with_value(field.label_within, value)}"


def _with_value(label: str, value: Any) -> str:
    if isinstance(value, bool):
        return label if value else f"not {label}"
    if isinstance(value, int | float):
        return f"{label} {value:,.6g}"
    return f"{label} {value}" if isinstance(value, str) else f"another {label}"
