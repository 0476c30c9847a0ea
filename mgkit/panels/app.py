"""All the panels, joined."""

import ipywidgets as w

from mgkit.base.files import PathLike
from mgkit.panels.panel import hint
from mgkit.panels.recommend import RecommendPanel
from mgkit.panels.scenario import ScenarioPanel
from mgkit.panels.study import StudyPanel
from mgkit.panels.trace import TracePanel
from mgkit.panels.trade import TradeSpacePanel, on_opening
from mgkit.scenario.site import Scenario


class App(w.VBox):
    """All the panels as tabs around one scenario.

    Parameters
    ----------
    scenario
        A scenario, a name from the catalog, or a file. With the default, the app opens on the
        recommendation for a building; with any other, on that scenario.

    Attributes
    ----------
    value
        The `Scenario` as it now stands in the scenario panel.
    recommend, scenario, trace, study, trade_space
        The `RecommendPanel`, `ScenarioPanel`, `TracePanel`, `StudyPanel` and `TradeSpacePanel`.
    """

    def __init__(self, scenario: Scenario | PathLike = "island_base") -> None:
        self.scenario = ScenarioPanel(scenario)
        self.trace = TracePanel(scenario_panel=self.scenario)
        self.study, self.trade_space = StudyPanel(self.scenario), TradeSpacePanel(self.scenario)
        self.recommend = RecommendPanel(scenario_panel=self.scenario)
        self._pages = {
            "What to buy": self.recommend,
            "Scenario": self.scenario,
            "Meter data": self.trace,
            "What matters most": self.study,
            "What to build": self.trade_space,
        }
        # Buttons, as the keyboard cannot reach ipywidgets' tabs.
        self._tabs = {name: w.Button(description=name) for name in self._pages}
        for button in self._tabs.values():
            button.on_click(lambda clicked: self._turn_to(clicked.description))
        title = w.HTML('<b style="font-size:18px;margin-right:1em">mgkit</b>')
        keep = w.HTML(hint("To keep your work, download the scenario."), layout={"margin": "0 1em"})
        bar = w.HBox([title, *self._tabs.values(), keep]).add_class("mg-panel").add_class("mg-row")
        bar.layout.border_bottom, bar.layout.margin = "1px solid #ccc", "0 0 6px 0"
        super().__init__([bar, *self._pages.values()])
        on_opening(self.trade_space, lambda: self._turn_to("Scenario"))
        is_default = isinstance(scenario, str) and scenario == "island_base"
        self._turn_to("What to buy" if is_default else "Scenario")

    @property
    def value(self) -> Scenario:
        return self.scenario.value

    def _turn_to(self, chosen: str) -> None:
        for name, panel in self._pages.items():
            panel.layout.display = None if name == chosen else "none"
            self._tabs[name].button_style = "primary" if name == chosen else ""
