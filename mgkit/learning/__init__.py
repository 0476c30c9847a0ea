"""Fit load and supply processes to traces, and draw years from them."""

from mgkit.learning.fit import learn
from mgkit.learning.model import Model

__all__ = ["Model", "learn"]
