"""Figures. Each function takes ``ax=None`` and returns what it drew on."""

from mgkit.plots.decision import drivers, options, outage_lengths, yearly_costs
from mgkit.plots.diagram import one_line
from mgkit.plots.effects import (
    half_normal,
    interactions,
    main_effects,
    pareto_chart,
    residuals,
    sobol_indices,
    tornado,
)
from mgkit.plots.everyday import peak_day, reserve_trade
from mgkit.plots.fit import backtest, diagnostics
from mgkit.plots.learned import learned_band, learned_year
from mgkit.plots.margins import correlation_sweep, margin_front
from mgkit.plots.mission import eedmi, hardening, survival_by_start
from mgkit.plots.money import cash_flows, cost_breakdown
from mgkit.plots.outcomes import disturbances, resilience_curve, survival
from mgkit.plots.planning import resilience_gap
from mgkit.plots.run import power_flow, run_overview, state_of_charge
from mgkit.plots.trade import trade_space
from mgkit.plots.years import lead_times, learned_years, outlook

__all__ = [
    "backtest",
    "cash_flows",
    "correlation_sweep",
    "cost_breakdown",
    "diagnostics",
    "disturbances",
    "drivers",
    "eedmi",
    "half_normal",
    "hardening",
    "interactions",
    "lead_times",
    "learned_band",
    "learned_year",
    "learned_years",
    "main_effects",
    "margin_front",
    "one_line",
    "options",
    "outage_lengths",
    "outlook",
    "pareto_chart",
    "peak_day",
    "power_flow",
    "reserve_trade",
    "residuals",
    "resilience_curve",
    "resilience_gap",
    "run_overview",
    "sobol_indices",
    "state_of_charge",
    "survival",
    "survival_by_start",
    "tornado",
    "trade_space",
    "yearly_costs",
]
