"""Fit stochastic processes of load and supply to traces, and sample years from them."""

from mgkit.learning.backtesting import Backtest, backtest
from mgkit.learning.diagnostics import Diagnostics
from mgkit.learning.proxies import monthly_bills
from mgkit.learning.years import backtest_years, drawn_years

__all__ = ["Backtest", "Diagnostics", "backtest", "backtest_years", "drawn_years", "monthly_bills"]
