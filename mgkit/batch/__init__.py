"""Run notebooks without a browser, and turn them into reports."""

from mgkit.batch.assessment import assess
from mgkit.batch.outputs import keep

__all__ = ["assess", "keep"]
