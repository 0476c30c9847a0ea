"""What to build: a recommendation, trade spaces, rightsizing and design search."""

from mgkit.search.backup import BaseCase, base_case
from mgkit.search.decision.recommendation import Recommendation, recommend
from mgkit.search.decision.today import site_from
from mgkit.search.designs import Designs
from mgkit.search.expansion import allow_expansion
from mgkit.search.optimization import optimize
from mgkit.search.planning import master_plan
from mgkit.search.sizing import cheapest, rightsize
from mgkit.search.trade import trade_space

__all__ = [
    "BaseCase",
    "Designs",
    "Recommendation",
    "allow_expansion",
    "base_case",
    "cheapest",
    "master_plan",
    "optimize",
    "recommend",
    "rightsize",
    "site_from",
    "trade_space",
]
