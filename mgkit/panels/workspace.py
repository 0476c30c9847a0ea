"""What panels share: one site with its history, the pinned designs, and their settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from time import monotonic
from typing import Any

from traitlets import HasTraits, TraitError

from mgkit.base.errors import InputError, warn
from mgkit.base.files import PathLike
from mgkit.data.entries import find
from mgkit.engine.plan import plan_for
from mgkit.scenario.site import Scenario

Pin = tuple[str, Scenario]  # the name may be empty
_DRAG_S = 1.0  # changes to one field within this time are undone together
_MOST_UNDONE = 200


@dataclass(frozen=True)
class State:
    """A site, and where it came from."""

    site: Scenario
    example: str | None = None  # its name in the catalog, until the user makes it their own
    description: str = ""  # the one that it was opened with, which an edit outdates
    opening: object = field(default_factory=object)  # the same through all edits of one site

    @classmethod
    def of(cls, scenario: Scenario | PathLike) -> "State":
        if isinstance(scenario, Scenario):
            return cls(scenario, None, scenario.description)
        site, entry = Scenario.load(scenario), find("scenarios", scenario)
        return cls(site, entry.name if entry.is_shipped else None, site.description)


class Workspace:
    """The one state of all panels that were given the same scenario panel."""

    def __init__(self, scenario: Scenario | PathLike) -> None:
        self.state = State.of(scenario)
        plan_for(self.site, 1)
        self.pins: tuple[Pin, ...] = ()
        self.on_any_change: Callable[[], None] = lambda: None
        self._history: list[State] = []
        self._last_edit = "", 0.0
        self._followers: list[Callable[[], None]] = []
        self._controls: dict[str, tuple[Any, Any]] = {}  # each with its first value

    @property
    def site(self) -> Scenario:
        return self.state.site

    def follow(self, act: Callable[[], None]) -> None:
        """Call a function now, and whenever the site or the pins change."""
        self._followers.append(act)
        act()

    def open(self, state: State) -> None:
        """Take another site."""
        plan_for(state.site, 1)  # what the engine would refuse is a bad entry too
        self._history = [*self._history[1 - _MOST_UNDONE :], self.state]
        self._last_edit = "", 0.0
        self._become(state)

    def change(self, site: Scenario, *, path: str = "", is_still_example: bool = False) -> None:
        """Take an edit of the site; ``path`` is the field that was edited."""
        if site.description and site.description == self.state.description and site != self.site:
            site = site.replace({"description": None})
            warn("The site's description was taken out, as it may no longer be true.")
        earlier, (last_path, then) = self._history, self._last_edit
        example = self.state.example if is_still_example else None
        self.open(replace(self.state, site=site, example=example))
        if path and path == last_path and monotonic() - then < _DRAG_S:
            self._history = earlier
        self._last_edit = path, monotonic()

    def undo(self) -> None:
        if not self._history:
            raise InputError("There is nothing to undo.")
        self._last_edit = "", 0.0
        self._become(self._history.pop())

    def pin(self, pins: tuple[Pin, ...]) -> None:
        self.pins = pins
        self._become(self.state)

    def _become(self, state: State) -> None:
        self.state = state
        for act in self._followers:
            act()
        self.on_any_change()

    def keep(self, name: str, control: HasTraits) -> None:
        """Make the ``value`` of a control one of the settings that a project holds."""
        self._controls[name] = control, control.value  # type: ignore[attr-defined]
        control.observe(lambda _: self.on_any_change(), "value")

    def settings(self) -> dict[str, Any]:
        return {name: control.value for name, (control, _) in self._controls.items()}

    def restore(self, state: State, pins: tuple[Pin, ...], settings: Mapping[str, Any]) -> None:
        """Take a site, pins and settings. A setting that is left out returns to its first value."""
        self.open(state)
        self.pin(pins)
        for name, (control, first) in self._controls.items():
            try:
                control.value = settings.get(name, first)
            except TraitError:
                control.value = first
                warn(f"The setting {name} could not be restored, and has its default.")
