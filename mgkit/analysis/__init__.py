"""Questions put to scenarios and results."""

from mgkit.analysis.acceptance import check
from mgkit.analysis.caveats import assumptions
from mgkit.analysis.comparison import by_disturbance, compare
from mgkit.analysis.curves import example_runs, resilience_curve, survival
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
from mgkit.analysis.stretches import reliability
from mgkit.analysis.verdict import answer

__all__ = [
    "answer",
    "assumptions",
    "by_disturbance",
    "check",
    "compare",
    "disturbance_window",
    "example_runs",
    "expected_failures",
    "invulnerability",
    "margin_reliability",
    "margin_study",
    "recoverability",
    "reliability",
    "resilience",
    "resilience_curve",
    "smallest_margin",
    "survival",
]
