"""Scenario to arrays, the compiled kernel, and the result."""

from mgkit.engine.result import Result
from mgkit.engine.simulation import simulate

__all__ = ["Result", "simulate"]
