"""Who goes without when an island is short, and what that does to each load's mission."""

import numpy as np

from mgkit.base.compiled import compiled
from mgkit.engine.pieces import bounds, profile_of
from mgkit.engine.records import NONE, TINY, Site, State, Stretch


@compiled
def _whole_units(site: Site, state: State, p: int, power: float, supply: float) -> float:
    """Return the demand of as many of a load's units as fit."""
    part, own = site.parts[p], state.parts[p]
    served = 0.0
    for count, each in ((own.stuck, power), (own.up - own.stuck, power * part.critical)):
        if each > 0:
            served += each * min(float(count), np.floor((supply * (1 + TINY) - served) / each))
    return served


@compiled
def shed(
    site: Site, state: State, island: int, stretch: Stretch, piece: int, supply: float
) -> float:
    """Serve an island's loads by priority for one piece, and return the power served."""
    begin, end = bounds(site, stretch, piece)
    served = 0.0
    p = state.buses[island].loads
    while p != NONE:
        part, own = site.parts[p], state.parts[p]
        shape = profile_of(site, state, p, stretch)[piece]
        given = asked = own.live * shape
        if served + asked > supply * (1 + TINY):
            given = max(supply - served, 0.0)
            if part.whole:
                given = _whole_units(site, state, p, part.scale * shape, given)
        served += given
        short = asked - given + own.dead * shape
        if short > 0:
            state.short_kw[piece] += short
            own.unserved_kwh += short * state.hours[piece]
            own.unserved += end - begin
            if own.spell_end != begin:
                own.spell_start, own.spell = begin, state.run[0].spells
                state.run[0].spells += 1
            own.spell_end = end
            if own.spell < len(state.spells):
                spell = state.spells[own.spell]
                spell.begin, spell.end = own.spell_start, end
                spell.run, spell.load = state.run[0].position, p
            own.longest = max(own.longest, end - own.spell_start)
            if part.impact > 0:
                counted = max(end - max(begin, own.spell_start + part.grace), 0.0) / 60
                step = state.run[0].offset + stretch.first_step + piece
                rate = part.impact * site.profiles[part.impact_row, step]
                own.mission_impact += rate * counted * (short / (asked + own.dead * shape))
        p = own.next
    return served
