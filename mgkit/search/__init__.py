"""What to build: trade spaces, rightsizing and design search."""

from mgkit.search.designs import Designs
from mgkit.search.optimization import optimize
from mgkit.search.sizing import cheapest, rightsize
from mgkit.search.trade import trade_space

__all__ = ["Designs", "cheapest", "optimize", "rightsize", "trade_space"]
