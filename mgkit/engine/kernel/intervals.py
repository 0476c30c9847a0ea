"""Time and profiles within an event-free span."""

import math

import numpy as np

from mgkit.base.compiled import compiled, summing, viewing
from mgkit.engine.kernel.records import LANES, Site, Span, State


@compiled
def snapped(time: float) -> float:
    """Return a time without the rounding that would cut a sliver off a step."""
    nearest = np.floor(time + 0.5)
    return nearest if abs(time - nearest) < 1e-7 else time


@compiled
def bounds(site: Site, span: Span, interval: int) -> tuple[float, float]:
    """Return when an interval begins and ends."""
    step = site.settings[0].step
    begin = (span.first_step + interval) * step
    return max(begin, span.begin), min(begin + step, span.end)


@compiled
def part_of(site: Site, span: Span, j: int, from_h: float, until_h: float) -> tuple[float, float]:
    """Return the times at some hours into interval ``j``. An ``until_h`` of 0 means its end."""
    begin, end = bounds(site, span, j)
    return (
        snapped(begin + 60 * from_h) if from_h else begin,
        snapped(begin + 60 * until_h) if until_h else end,
    )


@viewing
def profile_of(site: Site, state: State, c: int, span: Span) -> np.ndarray:
    """Return a component's profile from the first interval of the span on."""
    spec, run = site.components[c], state.run[0]
    if spec.is_drawn:
        return state.drawn[run.position, spec.profile_row, span.first_step :]
    return site.profiles[spec.profile_row, run.offset + span.first_step :]


@viewing
def critical_profile_of(site: Site, state: State, c: int, span: Span) -> np.ndarray:
    """Return a load's critical profile from the first interval of the span on."""
    spec, run = site.components[c], state.run[0]
    if spec.is_critical_drawn:
        return state.drawn[run.position, spec.critical_row, span.first_step :]
    return site.profiles[spec.critical_row, run.offset + span.first_step :]


@compiled
def value_at(site: Site, state: State, row: int, is_drawn: bool, step: int) -> float:
    """Return a profile's value in one step of the run. Unsigned indices are quicker."""
    run = state.run[0]
    if is_drawn:
        return state.drawn[np.uint64(run.position), np.uint64(row), np.uint64(step)]
    return site.profiles[np.uint64(row), np.uint64(run.offset + step)]


@compiled
def demand_of(site: Site, state: State, c: int, span: Span, j: int) -> tuple[float, float]:
    """Return a load's demand in interval ``j``: of the units with a feeder, and of the others."""
    spec, own, step = site.components[c], state.components[c], span.first_step + j
    full = value_at(site, state, spec.profile_row, spec.is_drawn, step)
    fed, cut = own.fed_scale * full, own.cut_scale * full
    if spec.critical_scale:
        critical = value_at(site, state, spec.critical_row, spec.is_critical_drawn, step)
        return fed + own.fed_critical * critical, cut + own.cut_critical * critical
    return fed, cut


@compiled
def padded(count: int) -> int:
    """Return a length that leaves a vector loop no remainder, which costs more than the loop."""
    return (count + LANES - 1) & -LANES


@summing
def add_profile(
    total: np.ndarray, is_first: bool, scale: float, profile: np.ndarray, count: int
) -> None:
    """Add a scaled profile to the total, which the first replaces."""
    keep = 0.0 if is_first else 1.0
    for j in range(padded(count)):
        total[j] = keep * total[j] + scale * (profile[j] if j < count else 0.0)


@summing
def add_two_loads(site: Site, state: State, one: int, other: int, span: Span) -> None:
    """Add two loads to the island's in one pass. Spans are short where loads are many."""
    total, count = state.load_kw, span.intervals
    a, b = state.components[one].fed_scale, state.components[other].fed_scale
    first, second = profile_of(site, state, one, span), profile_of(site, state, other, span)
    if count <= 4:  # a loop of fixed length is unrolled, and needs no padding to 16
        for j in range(4):
            total[j] += a * first[j] + b * second[j] if j < count else 0.0
        return
    for j in range(padded(count)):
        total[j] += a * first[j] + b * second[j] if j < count else 0.0


@summing
def energy_of(power: np.ndarray, hours: np.ndarray, count: int) -> float:
    """Return the energy of a total that `add_profile` has filled."""
    energy = 0.0
    for j in range(padded(count)):
        energy += power[j] * hours[j]
    return energy


@compiled
def add_load(
    site: Site,
    state: State,
    c: int,
    span: Span,
    total: np.ndarray,
    is_first: bool,
    scales: tuple[float, float],
) -> None:
    """Add a load's profile and its critical profile to the total, each with a factor."""
    add_profile(total, is_first, scales[0], profile_of(site, state, c, span), span.intervals)
    if scales[1] > 0:
        profile = critical_profile_of(site, state, c, span)
        add_profile(total, False, scales[1], profile, span.intervals)


@summing
def _energy_over(profile: np.ndarray, span: Span, step: float) -> float:
    total = 0.0
    for j in range(span.intervals):
        total += profile[j]
    before = span.begin - span.first_step * step
    after = (span.first_step + span.intervals) * step - span.end
    return (total * step - profile[0] * before - profile[span.intervals - 1] * after) / 60


@compiled
def span_of(site: Site, begin: float, end: float) -> Span:
    step = site.settings[0].step
    first = int(begin / step)
    return Span(begin, end, first, max(math.ceil(end / step) - first, 1))


@compiled
def count_demand(site: Site, state: State, c: int, now: float) -> None:
    """Bring a load's demand up to now. Events elsewhere do not change it, so this is seldom due."""
    own, step = state.components[c], site.settings[0].step
    if now > own.counted_until:
        span, own.counted_until = span_of(site, own.counted_until, now), now
        energy = _energy_over(profile_of(site, state, c, span), span, step)
        state.load_sums[c].demand_kwh += (own.fed_scale + own.cut_scale) * energy
        if own.fed_critical + own.cut_critical > 0:
            energy = _energy_over(critical_profile_of(site, state, c, span), span, step)
            state.load_sums[c].demand_kwh += (own.fed_critical + own.cut_critical) * energy


@compiled
def is_locked_out(site: Site, state: State, c: int, island: int) -> bool:
    """Return whether a renewable's inverters find no grid that they may follow."""
    spec, bus = site.components[c], state.buses[island]
    if spec.utility_only:
        return not bus.on_utility
    return not (spec.forms_grid or bus.is_formed)


@compiled
def output_scale(site: Site, state: State, c: int, island: int) -> float:
    """Return the factor on a renewable's profile: for its units on line, in the present sun."""
    spec = site.components[c]
    if is_locked_out(site, state, c, island):
        return 0.0
    sun = 1.0 if spec.is_wind else state.run[0].sun_factor
    return spec.scale * state.components[c].units_online * sun
