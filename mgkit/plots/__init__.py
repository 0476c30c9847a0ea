"""Figures. Each function takes ``ax=None`` and returns what it drew on."""

from mgkit.plots.learned import learned_band, learned_year
from mgkit.plots.outcomes import disturbances, resilience_curve, survival
from mgkit.plots.run import power_flow, run_overview, state_of_charge

__all__ = [
    "disturbances",
    "learned_band",
    "learned_year",
    "power_flow",
    "resilience_curve",
    "run_overview",
    "state_of_charge",
    "survival",
]
