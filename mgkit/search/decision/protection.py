"""Size the backup that lets a design meet its requirement in every year.

Survival rises with each size. So for each number of sets, bisection finds the least rating, and
then the least tank. Stages are sized in turn, and so are the buses of one stage.
"""

import bisect
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mgkit.base.estimates import Estimate
from mgkit.scenario.years import hard_years
from mgkit.search.decision.offer import Offer
from mgkit.search.decision.purchase import (
    DIESEL,
    ENERGY,
    FUEL,
    GENERATORS,
    POWER,
    Design,
    Purchase,
    columns_of,
)
from mgkit.search.evaluator import Evaluator
from mgkit.search.technologies.generator import STANDBY_MEAN_LOAD
from mgkit.search.technologies.technology import Place

_ENDLESS_GAL = 1e9
_AMPLE_SETS = 4
_WORTH_A_GLANCE, _CLEAR = 10_000, 3.5  # runs; standard errors
Span = tuple[int, int]  # the first and the last year of a stage


class Layout(NamedTuple):
    """A way to protect a site: with which generators, on which buses, and from which years.

    Without a ``kind`` of generator, the battery is made larger.
    """

    kind: str | None
    buses: tuple[str, ...] = ()
    years: tuple[int, ...] = (1,)


def smallest_that_works(
    sizes: Sequence[float], guess: float, attempt: Callable[[float], Design | None]
) -> Design | None:
    """Return what the smallest size that works gives. Larger sizes are taken to work too.

    It goes outwards from a guess in doubling strides until it has passed that size, then bisects.
    """
    fails, works, result = -1, len(sizes), None
    place, stride = min(int(np.searchsorted(sizes, guess)), len(sizes) - 1), 1
    while works - fails > 1:
        if (outcome := attempt(sizes[place])) is None:
            fails, place = place, place + stride
        else:
            works, result, place = place, outcome, place - stride
        stride *= 2
        is_bracketed = fails >= 0 and works < len(sizes)
        place = (fails + works) // 2 if is_bracketed else min(max(place, fails + 1), works - 1)
    return result


@dataclass(frozen=True)
class Protection:
    """Sizes backup on one sample, for one probability. It keeps the ``price`` low."""

    offer: Offer
    sample: Evaluator
    probability: float
    price: Callable[[Design], float]

    def by_year(self, design: Design, span: Span | None = None) -> Iterator[tuple[int, Estimate]]:
        """Yield the chance of lasting in each year that may be the hardest."""
        site = self.offer.scenario(design)
        for year in hard_years(site, *span or ()):
            yield year, self.sample.survival(site.in_year(year), self.offer.hours)

    def chance(self, design: Design, span: Span | None = None) -> float:
        return min(self._shown(chance) for _, chance in self.by_year(design, span))

    def _shown(self, chance: Estimate) -> float:
        """A screening takes its estimates as they are; the final sizing leaves room for chance."""
        return chance.mean if self.sample.is_hourly else chance.ci_low

    def holds(self, design: Design, span: Span | None = None, target: float | None = None) -> bool:
        """Return whether a design lasts often enough, and new standby sets are not overloaded."""
        target = self.probability if target is None else target
        if not self.sample.is_hourly and self.sample.runs >= _WORTH_A_GLANCE and target > 0:
            glance = replace(self, sample=self.sample.glance)
            chances = [chance for _, chance in glance.by_year(design, span)]
            error = _CLEAR * math.sqrt(target * (1 - target) / glance.sample.runs)
            if min(chance.mean for chance in chances) < target - error:
                return False
            if min(chance.mean for chance in chances) > target + error:
                return glance.holds(design, span, 0)
        return all(
            self._shown(chance) >= target and self.keeps_its_rating(design, year)
            for year, chance in self.by_year(design, span)
        )

    def keeps_its_rating(self, design: Design, year: int) -> bool:
        offer = self.offer
        buses = {
            place.bus for place, bought in design.items() if place.year <= year and count_in(bought)
        }
        if not buses or not offer.is_on_grid:
            return True
        loads = self.sample.outages(offer.scenario(design).in_year(year), offer.hours).mean_loads
        most = STANDBY_MEAN_LOAD * max(24 / offer.hours, 1)  # the limit is on the mean of a day
        return all(loads[bus][1] <= most for bus in buses & loads.keys())

    def protected(
        self, everyday: Design, layout: Layout, hint: Design, bar: float = math.inf
    ) -> Design | None:
        """Return a design with the cheapest backup that holds and costs less than ``bar``."""
        if layout.kind is None:
            return self._with_storage(everyday)
        design: Design | None = everyday
        ends = [*layout.years[1:], self.offer.today.economics.years + 1]
        for first, following in zip(layout.years, ends, strict=True):
            span = first, following - 1
            if design is not None and not self.holds(design, span):
                design = self._with_stage(design, layout, span, hint, bar)
        return design if design is not None and self.offer.allows(design) else None

    def _with_storage(self, design: Design) -> Design | None:
        offer, bought = self.offer, design.at(self.offer.here)
        if not bought[ENERGY]:
            return design if self.holds(design) else None
        sizes = [
            kwh for kwh in offer.sizes[ENERGY] if offer.is_any_duration or kwh >= bought[POWER]
        ]
        sizes = sizes[: self._affordable(design, offer.here, ENERGY, sizes, math.inf)]
        return self._least(design, offer.here, ENERGY, sizes, bought[ENERGY], self.holds)

    def _with_stage(
        self, design: Design, layout: Layout, span: Span, hint: Design, bar: float
    ) -> Design | None:
        """Size each bus while those after it have ample sets. Each gets a share of the risk."""
        assert layout.kind is not None
        places = [Place(span[0], bus) for bus in layout.buses]
        ample = {place: self._ample(layout.kind, place) for place in places[1:]}
        safest = 1.0
        if ample:
            first = {places[0]: self._ample(layout.kind, places[0])}
            safest = self.chance(design.with_sizes(first | ample), span)
        for i, place in enumerate(places, 1):
            if safest < self.probability:
                return None
            ample.pop(place, None)
            target = self.probability + (safest - self.probability) * (1 - i / len(places))

            sized = self._with_plant(
                design, layout.kind, place, hint, bar, _Test(self, span, target, ample)
            )
            if sized is None:
                return None
            design = sized
        return design

    def _ample(self, kind: str, place: Place) -> dict[str, float]:
        count, rating, *fuel = columns_of(kind)
        needs = self.offer.needs
        kw = needs.total_kw if place.bus == needs.bus else needs.critical_kw[place.bus]
        each = self.offer.at_least(rating, 1.5 * kw)
        sets = self.offer.at_least(count, _AMPLE_SETS * max(kw / each, 1))
        return {count: sets, rating: each} | dict.fromkeys(fuel, _ENDLESS_GAL)

    def _with_plant(
        self, design: Design, kind: str, place: Place, hint: Design, bar: float, holds: "_Test"
    ) -> Design | None:
        """Return a design with the cheapest sets and tank at one place."""
        count, cheapest = columns_of(kind)[0], None
        usual = hint.at(place)[count] or 2
        # The likeliest number comes early, as its price rules out most of the others.
        for sets in sorted(self.offer.sizes[count], key=lambda n: (n > 0, n != usual, n)):
            plant: Design | None = design.changed(place, {count: sets})
            if plant and sets:
                ratings = self._ratings(plant, kind, place, bar)
                if not ratings and sets > usual:
                    break
                plant = self._with_rating(plant, kind, place, ratings, hint, holds)
            plant = plant if plant is None else self._with_fuel(plant, kind, place, holds)
            if plant is not None and self.offer.allows(plant) and self.price(plant.backup) < bar:
                cheapest, bar = plant, self.price(plant.backup)
            is_hopeless = (
                sets == usual
                and cheapest is None
                and not holds(design.with_sizes({place: self._ample(kind, place)}))
            )
            if plant == design or is_hopeless:
                break
        return cheapest

    def _ratings(self, plant: Design, kind: str, place: Place, bar: float) -> list[float]:
        """Return the ratings that the budget and a bar allow, beside the smallest tank."""
        ratings = self.offer.ratings(plant, place, kind)
        if kind == DIESEL:
            plant = plant.changed(place, {FUEL: self.offer.tanks(plant, place)[0]})
        return ratings[: self._affordable(plant, place, columns_of(kind)[1], ratings, bar)]

    def _with_rating(
        self,
        plant: Design,
        kind: str,
        place: Place,
        ratings: list[float],
        hint: Design,
        holds: "_Test",
    ) -> Design | None:
        """Return a plant with the least rating that suffices if fuel does not run out."""
        count, rating, *fuel = columns_of(kind)
        like, sets = hint.at(place), plant[place][count]
        # Beside a cheap rival the largest comes first: if that fails, all do.
        guess = like[rating] if like[count] == sets else math.inf
        guess = guess if like[count] or sets != 2 else self.offer.needs.critical_kw[place.bus]
        endless = plant.changed(place, dict.fromkeys(fuel, _ENDLESS_GAL))
        sized = self._least(endless, place, rating, ratings, guess, holds)
        return sized and sized.changed(place, dict.fromkeys(fuel, 0))

    def _with_fuel(self, design: Design, kind: str, place: Place, holds: "_Test") -> Design | None:
        """Return a design with the smallest tank that suffices."""
        offer, has_sets = self.offer, count_in(design.at(place))
        sizes = offer.tanks(design, place) if kind == DIESEL else [0]
        if not has_sets and (sizes[0] or place.year > 1):  # there is no tank to enlarge
            sizes = [0]
        if not sizes[0] and holds(design):
            return design
        if sizes == [0] or not holds(endless := design.changed(place, {FUEL: _ENDLESS_GAL})):
            return None
        guess = holds.fuel_needed(endless, place.bus) - offer.fuel_held(place)
        return self._least(design, place, FUEL, [size for size in sizes if size], guess, holds)

    def _least(
        self,
        design: Design,
        place: Place,
        column: str,
        sizes: Sequence[float],
        guess: float,
        holds: Callable[[Design], bool],
    ) -> Design | None:
        def attempt(size: float) -> Design | None:
            return tried if holds(tried := design.changed(place, {column: size})) else None

        return smallest_that_works(sizes, guess, attempt)

    def _affordable(
        self, design: Design, place: Place, column: str, sizes: Sequence[float], bar: float
    ) -> int:
        """Return how many sizes keep a design within the budget, and its backup under a bar."""

        def is_too_dear(size: float) -> bool:
            tried = design.changed(place, {column: size})
            return self.price(tried.backup) >= bar or self.offer.capital(tried) > self.offer.budget

        has_limit = min(bar, self.offer.budget) < math.inf
        return bisect.bisect_left(sizes, True, key=is_too_dear) if has_limit else len(sizes)


@dataclass(frozen=True)
class _Test:
    """What one bus must reach in one stage, with ample sets on the buses that are not yet sized."""

    protection: Protection
    span: Span
    target: float
    ample: dict[Place, dict[str, float]]

    def __call__(self, design: Design) -> bool:
        return self.protection.holds(design.with_sizes(self.ample), self.span, self.target)

    def fuel_needed(self, design: Design, bus: str) -> float:
        """Return what a bus's sets burn in the outages that have to be got through."""
        offer = self.protection.offer
        site = offer.scenario(design.with_sizes(self.ample))
        sample = self.protection.sample
        sample = sample if sample.is_hourly else sample.glance
        runs = sample.outages(site.in_year(hard_years(site, *self.span)[0]), offer.hours)
        burned = runs.diesel_gal.get(bus, np.zeros(1))
        survived = runs.survived[: len(burned)]
        share = min(self.target / runs.survived.mean(), 1)
        return float(np.quantile(burned[survived], share)) if survived.any() else 0.0


def count_in(bought: Purchase) -> int:
    """Return the number of sets in a purchase."""
    return sum(bought[columns_of(kind)[0]] for kind in GENERATORS)
