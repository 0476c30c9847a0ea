"""Time and profiles within a stretch."""

import numpy as np

from mgkit.base.compiled import compiled, summing, viewing
from mgkit.engine.records import LANES, Site, State, Stretch


@compiled
def snapped(time: float) -> float:
    """Return a time without the rounding that would cut a sliver off a step."""
    nearest = np.floor(time + 0.5)
    return nearest if abs(time - nearest) < 1e-7 else time


@compiled
def bounds(site: Site, stretch: Stretch, piece: int) -> tuple[float, float]:
    """Return when a piece begins and ends."""
    step = site.settings[0].step
    begin = (stretch.first_step + piece) * step
    return max(begin, stretch.begin), min(begin + step, stretch.end)


@viewing
def profile_of(site: Site, state: State, index: int, stretch: Stretch) -> np.ndarray:
    """Return a part's profile from the first piece of the stretch on."""
    part, run = site.parts[index], state.run[0]
    if part.drawn:
        return state.drawn[run.position, part.row, stretch.first_step :]
    return site.profiles[part.row, run.offset + stretch.first_step :]


@compiled
def padded(count: int) -> int:
    """Return a length that leaves a vector loop no remainder, which costs more than the loop."""
    return (count + LANES - 1) & -LANES


@summing
def add_profile(
    total: np.ndarray, keep: float, scale: float, profile: np.ndarray, hours: np.ndarray, count: int
) -> float:
    """Add a scaled profile to ``keep`` times the total, and return the profile's own energy."""
    energy = 0.0
    for j in range(padded(count)):
        value = profile[j] if j < count else 0.0
        total[j] = keep * total[j] + scale * value
        energy += value * hours[j]
    return energy
