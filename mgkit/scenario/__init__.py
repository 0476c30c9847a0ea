"""The frozen, validated description of a site and its disturbances, and its file format."""

from mgkit.scenario.site import Scenario

__all__ = ["Scenario"]
