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
    """Return whether something with a given chance happens to a part."""
    if not len(state.luck) or not 0 < chance < 1:
        return draw < chance
    odds = chance / (1 - chance) * site.parts[p].odds_tilt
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
    return -part.mttf / (part.rate_tilt if is_tilted else 1.0) * math.log(uniform(key))


@compiled
def count_service(site: Site, state: State, u: int, now: float, has_failed: bool) -> None:
    """Weigh a unit's time in service, which ends now."""
    unit = state.units[u]
    part = site.parts[unit.part]
    if len(state.luck) and part.mttf < np.inf:
        luck, lives = state.luck[state.run[0].position, unit.part], (now - unit.since) / part.mttf
        luck.failures += has_failed
        luck.expected_failures += part.rate_tilt * lives
        luck.log_ratio += has_failed * math.log(part.rate_tilt) - (part.rate_tilt - 1) * lives
        unit.since = now
