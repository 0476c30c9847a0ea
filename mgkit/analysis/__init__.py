"""Analyses of scenarios and results: adequacy, mission impact, planning, cost and reports."""

from importlib import import_module
from typing import Any

from mgkit.analysis.adequacy.autonomy import Autonomy, autonomy, fuel_needed
from mgkit.analysis.adequacy.causes import causes, shortfall_events
from mgkit.analysis.adequacy.comparison import Comparison, by_disturbance, compare
from mgkit.analysis.adequacy.failure_free import extrapolation, failure_free_period
from mgkit.analysis.adequacy.loss_of_load import by_load, loss_of_load
from mgkit.analysis.adequacy.margins import (
    expected_failures,
    margin_reliability,
    margin_study,
    smallest_margin,
)
from mgkit.analysis.adequacy.measured import (
    disturbance_window,
    invulnerability,
    recoverability,
    resilience,
)
from mgkit.analysis.adequacy.rare_events import RareShortfall, rare_shortfall
from mgkit.analysis.adequacy.reliability import Reliability, reliability
from mgkit.analysis.adequacy.requirements import Check, check
from mgkit.analysis.adequacy.survival import (
    example_runs,
    resilience_curve,
    survival,
    survival_by_start,
)
from mgkit.analysis.by_year import Outlook, outlook
from mgkit.analysis.mission.eedmi import (
    MissionImpact,
    compare_eedmi,
    eedmi,
    expected_impact,
    hardening,
)
from mgkit.analysis.mission.failure_cases import failure_cases, minimum_set
from mgkit.analysis.planning.gap import Gap, resilience_gap, resilience_performance
from mgkit.analysis.planning.threats import rank_threats, system_impact, vulnerability
from mgkit.analysis.reserve import ReserveTrade, reserve_trade
from mgkit.economics.life_cycle import Cost
from mgkit.economics.worth import AsMeasured, Worth, worth

__all__ = [
    "AsMeasured",
    "Autonomy",
    "Check",
    "Comparison",
    "Cost",
    "Gap",
    "MissionImpact",
    "Outlook",
    "RareShortfall",
    "Reliability",
    "ReserveTrade",
    "Worth",
    "answer",
    "assumptions",
    "autonomy",
    "by_disturbance",
    "by_load",
    "causes",
    "check",
    "compare",
    "compare_eedmi",
    "disturbance_window",
    "eedmi",
    "example_runs",
    "expected_failures",
    "expected_impact",
    "extrapolation",
    "failure_cases",
    "failure_free_period",
    "fuel_needed",
    "hardening",
    "invulnerability",
    "loss_of_load",
    "margin_reliability",
    "margin_study",
    "minimum_set",
    "outlook",
    "rank_threats",
    "rare_shortfall",
    "recoverability",
    "reliability",
    "reserve_trade",
    "resilience",
    "resilience_curve",
    "resilience_gap",
    "resilience_performance",
    "shortfall_events",
    "side_by_side",
    "smallest_margin",
    "survival",
    "survival_by_start",
    "system_impact",
    "vulnerability",
    "worth",
]

# These give sentences or a table to display, so they live in the report layer.
_IN_WORDS = {"answer": "answer", "assumptions": "caveats.of_site", "side_by_side": "adequacy"}


def __getattr__(name: str) -> Any:
    if name not in _IN_WORDS:
        raise AttributeError(f"module 'mgkit.analysis' has no attribute {name!r}")
    return getattr(import_module(f"mgkit.report.{_IN_WORDS[name]}"), name)


def __dir__() -> list[str]:
    return __all__
