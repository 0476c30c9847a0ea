"""The factors of a study and their levels. What the user has not typed follows the site."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w
import traitlets

from mgkit.base.errors import InputError
from mgkit.doe.designs import usual_counts
from mgkit.doe.factors import levels_from
from mgkit.panels.form import discard
from mgkit.panels.message import Message
from mgkit.panels.panel import button, hint, labelled, row
from mgkit.panels.workspace import Workspace
from mgkit.scenario.editing import factors_of
from mgkit.scenario.fields import Field
from mgkit.scenario.queries import path_of
from mgkit.scenario.site import Scenario

_HAZARDS = ("hurricane", "wildfire", "earthquake")
_HELP = "Levels are a list such as 100, 200, 400, or a range such as 2 to 6."
Check = Callable[[Scenario, str], None]


def _suggestion(site: Scenario, path: str, field: Field) -> str:
    """Return levels around the site's own value."""
    value: Any = 0.0 if "damage" in field.name else site.get(path)
    if field.name == "kind":
        return ", ".join(list(dict.fromkeys(filter(None, [value, *_HAZARDS])))[:3])
    if field.choices:
        return ", ".join(each for each in field.choices if each != "set_points")
    if field.name == "count" and not path.startswith("loads"):
        part = site.get(path.removesuffix(".count"))
        counts = usual_counts(part)
        if part.existing is True:
            counts = [count - counts[0] + part.count for count in counts]
        return ", ".join(map(str, counts))
    if field.type is int and value is not None:
        return f"{max(value - 1, dict(field.bounds).get('ge', 0))} to {value + 1}"
    if value and value < math.inf:
        most = dict(field.bounds).get("le", math.inf)
        shares = (0.5, 1, 1.5) if 1.5 * value <= most else (0.5, 0.75, 1)
        return ", ".join(f"{share * value:.6g}" for share in shares)
    return "0, 0.5, 1" if dict(field.bounds).get("le") == 1 else ""


def _usual_factors(site: Scenario, lists: tuple[str, ...]) -> list[str]:
    """Return a factor for the first part in each of some lists."""
    paths = []
    for part in (getattr(site, name)[0] for name in lists if getattr(site, name)):
        if part in site.disturbances:
            paths.append("disturbances.0.kind" if part.kind in _HAZARDS else "horizon_h")
        elif part.list_name == "tanks" and part.count == 1 and not part.existing:
            unit = "l" if site.economics.units == "metric" else "gal"
            paths.append(f"{path_of(part)}.capacity_{unit}")
        else:
            paths.append(f"{path_of(part)}.count")
    return [] if paths == ["horizon_h"] else paths


def _renamed(before: Scenario, after: Scenario) -> dict[str, str]:
    """Return the new path of each part that has kept its place under another name."""
    old, new = list(before.components()), list(after.components())
    if [part.list_name for part in old] != [part.list_name for part in new]:
        return {}
    return {path_of(one): path_of(other) for one, other in zip(old, new, strict=True)}


class Levels(w.VBox):
    """A line for each factor. ``value`` has their typed levels by path; None for the usual ones."""

    value: Any = traitlets.Dict(traitlets.Unicode(), default_value=None, allow_none=True)

    def __init__(self, workspace: Workspace, lists: tuple[str, ...], check: Check) -> None:
        super().__init__()
        self.value = None
        self._workspace, self._lists, self._check = workspace, lists, check
        self._state, self._is_updating = workspace.state, False
        self.on_change: Callable[[], None] = lambda: None
        self.lines: dict[str, tuple[w.Text, Message, w.Widget]] = {}
        self._factor = labelled(w.Dropdown, "Vary").add_class("mg-short")
        self._box, self._message, self._help = w.VBox(), Message(), w.HTML()
        add = button("Add factor", self._add, self._message)
        self.children = [row(self._factor, add), self._message, self._box, self._help]
        self.observe(lambda _: self._show(), "value")
        workspace.follow(self._follow)

    def factors(self) -> dict[str, list[Any]]:
        """Return the levels of each factor. Wrong ones are explained beside their field."""
        factors, site = {}, self._workspace.site
        for path, (text, message, _) in self.lines.items():
            with message.guard():
                self._check(site, path)
                levels = levels_from(text.description, text.value)
                for level in levels:
                    site.replace({path: level})
                factors[path] = levels
        if not factors or len(factors) < len(self.lines):
            raise InputError("Correct the levels first." if self.lines else "Add a factor first.")
        return factors

    def _follow(self) -> None:
        before, self._state = self._state, self._workspace.state
        self._known = factors_of(self._state.site)
        options = tuple((title, path) for path, (title, _) in self._known.items())
        if options != self._factor.options:
            self._factor.options, self._factor.index = options, 0
        if self._state.opening is not before.opening:
            self.value = None
        elif self.value is not None:
            renamed, chosen = _renamed(before.site, self._state.site), {}
            for path, text in self.value.items():
                part, dot, field = path.rpartition(".")
                chosen[f"{renamed.get(part, part)}{dot}{field}"] = text
            self.value = chosen
        self._show()

    def _chosen(self) -> dict[str, str]:
        usual = dict.fromkeys(_usual_factors(self._workspace.site, self._lists), "")
        chosen = usual if self.value is None else self.value
        return {path: text for path, text in chosen.items() if path in self._known}

    def _show(self) -> None:
        chosen, old = self._chosen(), self.lines
        self.lines = {path: old.get(path) or self._line(path) for path in chosen}
        self._box.children = [box for _, _, box in self.lines.values()]
        for path in old.keys() - chosen.keys():
            discard(old[path][2])
        self._is_updating = True
        for path, text in chosen.items():
            suggested = _suggestion(self._workspace.site, path, self._known[path][1])
            self.lines[path][0].value = text or suggested
        self._is_updating = False
        none = "The site has no equipment to vary. Add some to it, or add another factor."
        self._help.value = hint(_HELP if chosen else none)
        self.on_change()

    def _line(self, path: str) -> tuple[w.Text, Message, w.Widget]:
        title = self._known[path][0]
        label = "Disturbance" if path.endswith(".kind") else title.partition(": ")[2] or title
        # The label would be read as mathematics between two dollar signs.
        text = labelled(w.Text, label.replace("$", "＄"), continuous_update=False, tooltip=title)
        text.observe(partial(self._typed, path), "value")
        message = Message()
        remove = button("Remove", partial(self._remove, path), self._message)
        return text, message, w.VBox([row(text, remove), message])

    def _typed(self, path: str, change: Any) -> None:
        if not self._is_updating:
            self.value = self._chosen() | {path: change.new.strip()}
            self._show()

    def _add(self) -> None:
        if (path := self._factor.value) in self.lines:
            raise InputError(f"{self._known[path][0]} is a factor already.")
        self.value = self._chosen() | {path: ""}

    def _remove(self, path: str) -> None:
        self.value = {other: text for other, text in self._chosen().items() if other != path}
