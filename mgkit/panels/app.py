"""All the panels, joined."""

import os
from html import escape
from pathlib import Path
from typing import Any

import ipywidgets as w

from mgkit.base.errors import warn
from mgkit.base.files import PathLike
from mgkit.batch.serving import APP_VARIABLE
from mgkit.panels import project
from mgkit.panels.browser import Download, Storage
from mgkit.panels.file_input import FileInput
from mgkit.panels.message import Message
from mgkit.panels.panel import button, pause, row, show
from mgkit.panels.recommend import RecommendPanel
from mgkit.panels.scenario import ScenarioPanel, workspace_of
from mgkit.panels.study import StudyPanel
from mgkit.panels.trace import TracePanel
from mgkit.panels.trade import TradeSpacePanel, on_opening
from mgkit.panels.uploads import Files, stored
from mgkit.scenario.site import Scenario


class App(w.VBox):
    """All the panels as tabs around one site.

    Under ``mgkit app``, the browser keeps the site, the settings and the pins.

    Parameters
    ----------
    scenario
        A scenario, a name from the catalog, or a file. With the default, the app opens on the
        tab that asks for meter data; with any other, on that scenario.

    Attributes
    ----------
    value
        The `Scenario` as it now stands.
    recommend, scenario, trace, study, trade_space
        The `RecommendPanel`, `ScenarioPanel`, `TracePanel`, `StudyPanel` and `TradeSpacePanel`.
    """

    def __init__(self, scenario: Scenario | PathLike = "island_base") -> None:
        self.scenario = ScenarioPanel(scenario)
        self.trace = TracePanel(scenario_panel=self.scenario)
        self.study, self.trade_space = StudyPanel(self.scenario), TradeSpacePanel(self.scenario)
        self.recommend = RecommendPanel(scenario_panel=self.scenario)
        self._workspace = workspace_of(self.scenario)
        self._first, self._message = self._workspace.state, Message()
        self._pages = {
            "What to buy": self.recommend,
            "Scenario": self.scenario,
            "Meter data": self.trace,
            "What matters most": self.study,
            "Compare designs": self.trade_space,
        }
        is_default = isinstance(scenario, str) and scenario == "island_base"
        # It is never shown: the tabs are buttons, as the keyboard cannot reach those of ipywidgets.
        self._tab = w.Select(options=self._pages.keys(), index=0 if is_default else 1)
        self._tabs = {name: w.Button(description=name) for name in self._pages}
        for tab in self._tabs.values():
            tab.on_click(lambda clicked: setattr(self._tab, "value", clicked.description))
        on_opening(self.trade_space, self._tabs["Scenario"].click)
        self._tab.observe(lambda _: self._turn(), "value")
        self._workspace.keep("tab", self._tab)
        self._turn()
        self._title = w.HTML()
        self._workspace.follow(self._show_title)
        pages = w.VBox([self._bar(), *self._pages.values()]).add_class("mg-workspace")
        super().__init__([*self._storage(), pages])
        self.add_class("mg-panel")

    @property
    def value(self) -> Scenario:
        return self.scenario.value

    def _bar(self) -> w.Widget:
        self._opener = FileInput("a project", self._open, ["scenario"], multiple=True)
        self._opener.upload.label = "Open project"
        save = Download(
            "Save project", lambda: project.project_file(self._workspace), self._message
        )
        afresh = button("Start afresh", self._start_afresh, self._message)
        self._opener.line.children = (
            row(*self._tabs.values()),
            self._title.add_class("mg-title"),
            save,
            *self._opener.line.children,
            afresh,
        )
        return w.VBox([self._opener, self._message]).add_class("mg-bar")

    def _turn(self) -> None:
        self._message.say("")
        for name, panel in self._pages.items():
            show(panel, name == self._tab.value)
            self._tabs[name].button_style = "primary" if name == self._tab.value else ""
            if panel in (self.scenario, self.trace):  # which work after each change, unasked
                pause(panel, name != self._tab.value)

    def _show_title(self) -> None:
        state = self._workspace.state
        self._title.value = f"<b>{escape(state.site.name)}</b>" + ", an example" * bool(
            state.example
        )

    def _open(self, folder: Path, options: dict[str, Any]) -> None:
        project.open_folder(self._workspace, folder, **options)
        self._opener.show("")

    def _start_afresh(self) -> None:
        self._workspace.restore(self._first, (), {})
        warn("The settings and the pins are reset. Undo brings back the site.")

    def _storage(self) -> list[w.Widget]:
        """Return what keeps the work in the browser. In a notebook, the code says what is shown."""
        if APP_VARIABLE not in os.environ:
            return []
        kept: dict[str, bytes | Path] = {}

        def save() -> None:
            files = project.files_of(self._workspace)
            changed = {x: project.content_of(files[x]) for x in files if kept.get(x) != files[x]}
            storage.keep(list(files), changed)
            kept.clear()
            kept.update(files)

        def restore(files: Files) -> None:
            self._workspace.on_any_change = lambda: None  # a part of it must not replace the whole
            try:
                project.open_folder(self._workspace, stored(files))
            finally:
                self._workspace.on_any_change = save
            warn("Your work from last time is back.")

        # A scenario file that was edited since is another site, and not the one that was kept.
        key = self._first.example or project.key_of(self._first.site)
        storage = Storage(key, restore, self._message)
        self._workspace.on_any_change = save
        return [storage]
