"""Fit load and supply processes to traces, and draw years from them."""

from mgkit.learning.backtesting import backtest
from mgkit.learning.fit import learn
from mgkit.learning.model import Model
from mgkit.learning.proxies import monthly_bills

__all__ = ["Model", "backtest", "learn", "monthly_bills"]
