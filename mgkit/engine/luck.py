"""Draws of bad luck. For rare events they can be tilted; each run then keeps the odds of its
draws, so that it can be weighted back."""

import math

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.base.draws import uniform
from mgkit.engine.records import Site, State

_MOST_TILTED = 0.95  # so that being spared stays possible


@compiled
def befalls(site: Site, state: State, p: int, draw: float, chance: float) -> bool:
    """Return whether something with a given chance happens; ``p`` is a part, or another tilt."""
    if not len(state.luck) or not 0 < chance < 1:
        return draw < chance
    odds = chance / (1 - chance) * site.tilts[p].odds
    tilted = max(min(odds / (1 + odds), _MOST_TILTED), chance)
    luck = state.luck[state.run[0].position, p]
    happens = draw < (tilted if luck.is_tilted else chance)
    luck.trials += 1
    luck.hits += happens
    luck.expected_hits += tilted
    luck.log_ratio += math.log(tilted / chance if happens else (1 - tilted) / (1 - chance))
    return happens


@compiled
def lifetime(site: Site, state: State, p: int, key: np.uint64) -> float:
    """Return how long a unit works until it fails by itself."""
    part = site.parts[p]
    if part.mttf == np.inf:
        return np.inf
    is_tilted = len(state.luck) > 0 and state.luck[state.run[0].position, p].is_tilted
    return -part.mttf / (site.tilts[p].rate if is_tilted else 1.0) * math.log(uniform(key))


@compiled
def count_service(site: Site, state: State, u: int, now: float, has_failed: bool) -> None:
    """Weigh a unit's time in service, which ends now."""
    unit = state.units[u]
    part = site.parts[unit.part]
    if len(state.luck) and part.mttf < np.inf:
        _weigh(site, state, unit.part, (now - unit.since) / part.mttf, has_failed)
        unit.since = now


@compiled
def _weigh(site: Site, state: State, tilt: int, lives: float, has_ended: bool) -> None:
    """Count an exponential time, in units of its mean, which may have been cut short."""
    luck, rate = state.luck[state.run[0].position, tilt], site.tilts[tilt].rate
    luck.failures += has_ended
    luck.expected_failures += rate * lives
    luck.log_ratio += has_ended * math.log(rate) - (rate - 1) * lives


@compiled
def tail(site: Site, state: State, tilt: int, draw: float) -> float:
    """Return a uniform draw of which less is worse. A rate below 1 pulls it towards 0."""
    if not len(state.luck):
        return draw
    is_tilted = state.luck[state.run[0].position, tilt].is_tilted
    depth = -math.log(draw) / (site.tilts[tilt].rate if is_tilted else 1.0)
    _weigh(site, state, tilt, depth, True)
    return math.exp(-min(depth, 600.0))
