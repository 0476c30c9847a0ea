"""ipywidgets panels. Each has a ``value`` for the next cell."""

from mgkit.panels.app import App
from mgkit.panels.recommend import RecommendPanel
from mgkit.panels.scenario import ScenarioPanel
from mgkit.panels.study import StudyPanel
from mgkit.panels.trace import TracePanel
from mgkit.panels.trade import TradeSpacePanel

__all__ = ["App", "RecommendPanel", "ScenarioPanel", "StudyPanel", "TracePanel", "TradeSpacePanel"]
