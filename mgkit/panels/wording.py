"""Messages name fields, options and flags as a file or a program does. This gives their labels."""

import re
from functools import cache
from html import escape, unescape
from typing import Any

from mgkit.panels.uploads import uploads_folder
from mgkit.scenario.disturbance import Disturbance
from mgkit.scenario.fields import fields_of
from mgkit.scenario.lists import LISTS
from mgkit.scenario.settings import Economics, Metrics
from mgkit.scenario.site import Scenario

_UNITS = ("W", "kW", "MW", "Wh", "kWh", "MWh", "J")
# How a file may be read: each option's label and its choices. The file itself gives those that are
# empty here, and an option with None is typed.
OPTIONS: dict[str, tuple[str, dict[Any, str] | None]] = {
    "scenario": ("Scenario", {}),
    "sheet": ("Sheet", {}),
    "column": ("Columns to add up", {}),
    "label": ("Rate", {}),
    "unit": ("Unit", {unit: unit for unit in _UNITS}),
    "day_first": ("01/02 is", {True: "1 February", False: "2 January"}),
    "decimal": ("Decimal mark", {".": "point", ",": "comma"}),
    "stamps": ("Times mark", {"start": "an interval's start", "end": "an interval's end"}),
    "cumulative": ("Values are", {False: "for each interval", True: "a register's readings"}),
    "tz": ("Time zone", None),
    "latitude": ("Latitude", None),
    "longitude": ("Longitude", None),
    "utc_offset_h": ("Hours ahead of UTC", None),
}
_PHRASES = {
    "day_first=True or False": "day_first=",
    "mg.read_tariff(..., label=...)": "label=",
    "(in the command, --weather or --location)": "under “The weather”",
    "--has solar=0": "0 as “Solar”",
    "--has solar=SIZE": "“Solar”",
    "--solar-meter": "“Solar meter”",
    "--bills": "“Bills”",
    "--wind-kw": "“Most wind”",
    "roof_kw": "“Most solar”",
    "wind_kw": "“Most wind”",
    "max_co2_t": "“Most CO2”",
    "Send the data itself: the meter file, or a scenario that was saved with embed=True.": (
        "Upload the file itself."
    ),
    " See mg.search.allow_expansion.": "",
}
_PARTS: dict[str, Any] = LISTS | {
    "disturbances": Disturbance,
    "economics": Economics,
    "metrics": Metrics,
}
_OPTION = re.compile(rf"\b(with |[Gg]ive )?({'|'.join(OPTIONS)})=(?:'([^']*)'|(True|False))?")
_SINGLE = ("utility", "gas", "economics", "metrics")
_PATH = re.compile(
    rf"\b(?:({'|'.join(_SINGLE)})|({'|'.join(x for x in _PARTS if x not in _SINGLE)})"
    r"\.([^.:,\n]{1,60}))\.([a-z_0-9]+)(?:\.[a-z_]+)*"
)
_FIELD = re.compile(r"(?<![\w./'-])[a-z]+(?:_[a-z0-9]+)+(?![\w'-]|\.\w)")


def on_screen(text: str) -> str:
    """Return a message with the labels that a panel shows, and without the server's folders."""
    text = re.sub(rf"{re.escape(str(uploads_folder()))}[/\\]\w+[/\\](files.\w+.)?", "", text)
    text = re.sub(r"(?m)^scenario: ", "", text)
    for phrase, words in _PHRASES.items():
        text = text.replace(phrase, words)
    text = _PATH.sub(_path, _OPTION.sub(_option, text))
    return _FIELD.sub(lambda found: _quoted(found[0]), text)


def page_on_screen(html: str) -> str:
    """Do the same to the text of some HTML."""
    return re.sub(r"(?<=>)[^<]+", lambda text: escape(on_screen(unescape(text[0]))), html)


def options_in(text: str) -> list[str]:
    """Return the options of reading that a message asks for."""
    return [found[2] for found in _OPTION.finditer(text)]


def _option(found: re.Match[str]) -> str:
    verb, (label, choices) = found[1] or "", OPTIONS[found[2]]
    value = found[3] if found[4] is None else found[4] == "True"
    if verb.strip().lower() == "give":
        verb = "Set " if verb[0] == "G" else "set "
    if value is None:
        return f"{'under ' if verb == 'with ' else verb}“{label}”"
    return f"{verb}“{label}” to “{(choices or {}).get(value, value)}”"


def _path(found: re.Match[str]) -> str:
    head, name, key = found[1] or found[2], found[3], found[4]
    labels = {field.name: field.label_within for field in fields_of(_PARTS[head])}
    if key not in labels:  # such as the name of a file
        return found[0]
    return f"“{name or head.capitalize()}, {_without_unit(labels[key])}”"


def _quoted(name: str) -> str:
    return f"“{_labels()[name]}”" if name in _labels() else name


@cache
def _labels() -> dict[str, str]:
    parts = (*_PARTS.values(), Scenario)
    labels = {field.name: _without_unit(field.label) for x in parts for field in fields_of(x)}
    return labels | {name: label for name, (label, _) in OPTIONS.items()}


def _without_unit(label: str) -> str:
    return label.partition(" [")[0]
