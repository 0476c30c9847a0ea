"""Fit load and supply processes to traces, and draw years from them."""

from mgkit.learning.backtesting import backtest
from mgkit.learning.proxies import monthly_bills

__all__ = ["backtest", "monthly_bills"]
