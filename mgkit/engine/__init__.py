"""Scenario to arrays, the compiled kernel, and the result."""
