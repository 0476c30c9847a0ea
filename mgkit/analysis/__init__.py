"""Questions put to scenarios and results."""

from mgkit.analysis.acceptance import check
from mgkit.analysis.cases import failure_cases, minimum_set
from mgkit.analysis.caveats import assumptions
from mgkit.analysis.comparison import by_disturbance, compare, side_by_side
from mgkit.analysis.curves import example_runs, resilience_curve, survival
from mgkit.analysis.endurance import autonomy, by_load, fuel_needed, loss_of_load, survival_by_start
from mgkit.analysis.gap import resilience_gap, resilience_performance
from mgkit.analysis.margins import (
    expected_failures,
    margin_reliability,
    margin_study,
    smallest_margin,
)
from mgkit.analysis.measured import (
    disturbance_window,
    invulnerability,
    recoverability,
    resilience,
)
from mgkit.analysis.mission import compare_eedmi, eedmi, expected_impact, hardening
from mgkit.analysis.rare import rare_shortfall
from mgkit.analysis.service import extrapolation, failure_free_period
from mgkit.analysis.stretches import reliability
from mgkit.analysis.threats import rank_threats, vulnerability
from mgkit.analysis.verdict import answer

__all__ = [
    "answer",
    "assumptions",
    "autonomy",
    "by_disturbance",
    "by_load",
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
    "rank_threats",
    "rare_shortfall",
    "recoverability",
    "reliability",
    "resilience",
    "resilience_curve",
    "resilience_gap",
    "resilience_performance",
    "side_by_side",
    "smallest_margin",
    "survival",
    "survival_by_start",
    "vulnerability",
]
