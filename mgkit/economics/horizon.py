"""Choose which years of a planning horizon to simulate, and interpolate the others.

Between two steps, such as a purchase or a retirement, a site changes smoothly. Such a span gets its
first and last year, and its middle one if it changes much. If a cost bends within it, as when the
load outgrows a generator, it is split.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from mgkit.economics.discounting import discount_factors
from mgkit.economics.year import Sample, Year, year_of
from mgkit.engine.reuse import NO_REUSE, Reuse
from mgkit.scenario.site import Scenario
from mgkit.scenario.years import spans_of, steady_rates

_LITTLE = 0.12  # change over a span, as a log, that a straight line follows
_BEND = 0.012  # of a span's costs: a larger gap between a line and a parabola splits it


class Years(NamedTuple):
    """The years that were simulated, and their weights in each year of the horizon from 0 on."""

    simulated: list[Year]
    weights: np.ndarray
    numbers: list[int]  # of those simulated


def years_of(
    site: Scenario, sample: Sample, owning_a_year: float, *, is_rough: bool = False
) -> Years:
    """Simulate enough years. If it ``is_rough``, one typical year stands for each span.

    An error is judged against a year's whole cost, which includes ``owning_a_year``.
    """
    last, rates = site.economics.years, steady_rates(site)
    spans = spans_of(site)
    if sample.reuse is NO_REUSE and (rates or spans[1:]):
        sample = sample._replace(reuse=Reuse())
    simulated = cache(lambda year: year_of(site.in_year(year), sample))
    discount = discount_factors(site.economics.discount_rate, last)

    def total_in(year: int) -> float:
        return simulated(year).mean_total() + owning_a_year

    weights = np.zeros((last + 1, last + 1))
    for first, end in spans:
        span = np.arange(first, end + 1)
        if not rates:
            weights[span, first] = 1
        elif is_rough:
            weights[span, _middle(span, discount)] = 1
        else:
            _interpolate(first, end, rates, total_in, discount, weights)
    used = np.flatnonzero(weights.any(axis=0))
    return Years([simulated(int(year)) for year in used], weights[:, used], used.tolist())


def _middle(span: np.ndarray, discount: np.ndarray) -> int:
    return round(np.average(span, weights=discount[span]))


def _interpolate(
    first: int,
    last: int,
    rates: list[float],
    total_in: Callable[[int], float],
    discount: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Fill the weights of a span of years. Costs are nearly linear in what changes fastest."""
    span, fastest = np.arange(first, last + 1), max(rates, key=abs)
    weights[span] = 0
    if len(span) <= 2:
        weights[span, span] = 1
        return
    sizes = (1 + fastest) ** (span - first)
    change = abs(math.log(sizes[-1]))

    def through(*years: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights of a polynomial through some years, and the costs that it gives."""
        own = _lagrange(sizes, sizes[np.subtract(years, first)])
        return own, own @ [total_in(year) for year in years]

    line, on_line = through(first, last)
    if change < _LITTLE and np.ptp(on_line) <= 1.5 * change * np.abs(on_line).max():
        weights[span[:, None], [first, last]] = line
        return
    middle = min(max(_middle(span, discount), first + 1), last - 1)
    parabola, on_parabola = through(first, middle, last)
    if np.abs(on_parabola - on_line).sum() <= _BEND * np.abs(on_parabola).sum():
        weights[span[:, None], [first, middle, last]] = parabola
        return
    _interpolate(first, middle, rates, total_in, discount, weights)
    _interpolate(middle, last, rates, total_in, discount, weights)


def _lagrange(places: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Return each node's weight, by place, in the polynomial through the nodes."""
    others = [np.delete(nodes, i) for i in range(len(nodes))]
    columns = [
        np.prod((places[:, None] - rest) / (node - rest), axis=1)
        for node, rest in zip(nodes, others, strict=True)
    ]
    return np.transpose(columns)
