"""Search the designs on offer for the highest NPV.

A design has an everyday part, of supplies and storage, and a backup. A pattern search moves over
the sizes of the first. Each point is tried with the backup that is best so far, and with the
cheapest that holds there. Every design that meets the requirement goes into one pool, from which
all options are taken.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from mgkit.doe.running import evaluated
from mgkit.scenario.years import steady_rates, step_years
from mgkit.search.decision.offer import Offer
from mgkit.search.decision.protection import Layout, Protection, count_in
from mgkit.search.decision.purchase import (
    AS_IT_IS,
    ENERGY,
    FUEL,
    GENERATORS,
    POWER,
    RESERVE,
    STORAGE,
    SUPPLIES,
    Design,
    columns_of,
)
from mgkit.search.evaluator import Evaluator
from mgkit.search.technologies.technology import GAL_PER_KWH

Move = Mapping[str, int]  # steps along the sizes on offer, by column
_STORAGE_MOVES: list[Move] = [{POWER: 1, ENERGY: 1}, {ENERGY: 1}, {POWER: 1}]
_TOLERANCE = 0.002  # of the capital: a smaller gain is no reason to move
_FAR_BEHIND = 0.2  # of the capital: a design that lacks this much is not refined
_PENALTY_PER_T = 1e6  # above a cap on CO2; it leads the search towards the cap
_MOST_STAGES = 3


class Scored(NamedTuple):
    value: float
    design: Design


NONE_FOUND = Scored(-math.inf, AS_IT_IS)
Score = Callable[[Design, Scored], Scored]  # of a design, given the best so far


def best_of(candidates: Iterable[Scored]) -> Scored:
    return max(candidates, key=lambda scored: scored.value, default=NONE_FOUND)


def excess_co2_t(offer: Offer, sample: Evaluator, design: Design) -> float:
    """Return how far a design's worst year is above the cap."""
    if offer.limits.max_co2_t is None:
        return 0.0
    yearly = sample.ledger(offer.scenario(design)).by_year(lambda year: year.co2_kg)
    return max(float(yearly.max()) / 1000 - offer.limits.max_co2_t, 0.0)


class Climber:
    """A pattern search over the sizes of one offer, within its budget."""

    def __init__(self, offer: Offer, sample: Evaluator) -> None:
        self.offer, self.sample = offer, sample
        self.supplies = [
            column for kind in SUPPLIES if kind in offer.kinds for column in columns_of(kind)
        ]
        self.supply_moves: list[Move] = [{column: 1} for column in self.supplies]

    def best(self, score: Score, designs: Iterable[Design], so_far: Scored = NONE_FOUND) -> Scored:
        distinct = list(dict.fromkeys(designs))
        return best_of(
            evaluated(
                lambda design: score(design, so_far), distinct, self.sample.workers, None, False
            )
        )

    def climb(
        self,
        best: Scored,
        score: Score,
        moves: Sequence[Move],
        strides: Sequence[int] = (1,),
        least_gain: float | None = None,
        paid_by: Sequence[Move] = (),
    ) -> Scored:
        """Take each move up or down while that gains, in ever shorter strides."""
        for stride in strides if best.value > -math.inf else ():
            fruitless = turn = 0
            while fruitless < len(moves):
                near = self._neighbours(
                    best.design, moves[turn % len(moves)], stride, paid_by or moves
                )
                neighbour = self.best(score, (x for x in near if x != best.design), best)
                tolerance = (
                    _TOLERANCE * self.offer.capital(best.design)
                    if least_gain is None
                    else least_gain
                )
                if neighbour.value > best.value + tolerance:
                    best, fruitless = neighbour, 0
                else:
                    fruitless, turn = fruitless + 1, turn + 1
        return best

    def _neighbours(
        self, design: Design, move: Move, stride: int, moves: Sequence[Move]
    ) -> Iterator[Design]:
        """Yield a step each way. At a limit, steps down in another size pay for a step up."""
        offer = self.offer
        up, down = (
            offer.moved(design, {x: steps * move[x] for x in move}) for steps in (stride, -stride)
        )
        yield from (up, down)
        for other in (other for other in moves if not other.keys() & {*move, RESERVE}):
            if offer.capital(up) > offer.budget:
                yield self.within_budget(up, other)
            elif offer.limits.max_co2_t is not None:
                yield offer.moved(up, dict.fromkeys(other, -1))

    def within_budget(self, design: Design, move: Move) -> Design:
        """Return a design cut down along a move until the budget allows it, if it ever does."""
        while self.offer.capital(design) > self.offer.budget:
            if (smaller := self.offer.moved(design, dict.fromkeys(move, -1))) == design:
                break
            design = smaller
        return design

    def with_supplies(self, design: Design, stride: int) -> list[Design]:
        """Return a design with every so many sizes of each supply in turn."""
        sizes, here = self.offer.sizes, self.offer.here
        return [
            design,
            *(design.changed(here, {x: kw}) for x in self.supplies for kw in sizes[x][::-stride]),
        ]

    def with_storage(self, design: Design, kw: float, kwh: float, reserve: int) -> Design:
        """Return a design with about such a battery; ``reserve`` counts among those on offer."""
        offer = self.offer
        power = offer.nearest(POWER, kw)
        sizes = {
            POWER: power,
            ENERGY: offer.nearest(ENERGY, max(kwh, power)),
            RESERVE: offer.sizes[RESERVE][reserve],
        }
        return design.changed(offer.here, sizes)

    def for_the_bill(self) -> list[Scored]:
        """Return the designs that save the most cash: without storage, and with it."""
        offer = self.offer

        def score(design: Design, _: Scored) -> Scored:
            if not offer.allows(design):
                return NONE_FOUND
            return Scored(
                self.sample.npv(offer.scenario(design), offer.today, cash_only=True), design
            )

        supply = self.climb(
            self.best(score, self.with_supplies(AS_IT_IS, 3)), score, self.supply_moves
        )
        if offer.sizes[RESERVE][0] == 1:
            return [supply]
        high_kw, moves = offer.needs.high_kw, [*_STORAGE_MOVES, *self.supply_moves]
        starts = [
            self.with_storage(supply.design, kw, 3 * kw, 0) for kw in (high_kw / 12, high_kw / 2)
        ]
        starts = [
            self.within_budget(start, move)
            for start in starts
            for move in moves[:1] + self.supply_moves
        ]
        starts.append(self.within_budget(starts[0].without(*SUPPLIES), moves[0]))
        stored = self.best(score, starts[: None if offer.budget < math.inf else -1])
        for move in moves[:2]:  # first the size, and then the duration
            stored = self.climb(stored, score, [move], [2], paid_by=moves)
        if stored.value > supply.value - _FAR_BEHIND * offer.capital(
            stored.design.without(*SUPPLIES)
        ):
            together = [{column: 1 for move in moves for column in move}] * bool(self.supplies)
            stored = self.climb(stored, score, together + moves)
        return [supply, stored] if stored.value > -math.inf else [supply]


class Search(Climber):
    """Fills a ``pool`` with designs that meet a requirement, each with its layout and its value."""

    def __init__(self, offer: Offer, sample: Evaluator, probability: float) -> None:
        super().__init__(offer, sample)
        self.protection = Protection(offer, sample, probability, offer.cost)
        self.pool: dict[Design, tuple[float, Layout]] = {}

    def value(self, design: Design) -> float:
        npv = self.sample.npv(self.offer.scenario(design), self.offer.today)
        return npv - _PENALTY_PER_T * excess_co2_t(self.offer, self.sample, design)

    def pooled(self, design: Design | None, layout: Layout) -> Scored:
        if design is None or not (self.offer.allows(design) and self.protection.holds(design)):
            return NONE_FOUND
        self.pool[design] = self.value(design), layout
        return Scored(self.pool[design][0], design)

    def explore(self, bills: Sequence[Scored]) -> None:
        """Search from the best designs for the bill, and from a battery that is the backup."""
        kinds = self.offer.kinds
        self.pooled(AS_IT_IS, Layout(None))
        supply, *stored = (scored.design for scored in bills)
        if any(kind in GENERATORS for kind in kinds):
            layout, plain = self.best_layout(AS_IT_IS, kinds)
            ample = supply.with_backup_of(plain.design)
            starts = [ample, *(self.within_budget(ample, move) for move in self.supply_moves)]
            best = self._refined(layout, plain, starts)
            if STORAGE in kinds:
                self._with_batteries(layout, best, stored, kinds)
        if STORAGE in kinds or self.supplies:
            self._without_generators(supply, stored)

    def best_layout(self, everyday: Design, kinds: Sequence[str]) -> tuple[Layout, Scored]:
        """Try each fuel and each choice of buses, and then add stages while they gain."""
        found: dict[Layout, Scored] = {}

        def best_among(layouts: Iterable[Layout], hint: Design) -> Layout:
            for layout in layouts:
                found[layout] = self.pooled(
                    self.protection.protected(everyday, layout, hint), layout
                )
            return max(found, key=lambda layout: found[layout].value)

        fuels = [kind for kind in GENERATORS if kind in kinds]
        plain = [Layout(kind, buses) for kind in fuels for buses in placements(self.offer)]
        best = best_among(plain, AS_IT_IS)
        # If the budget allows none of them at once, any may still do in stages.
        stems = [best] if found[best].value > -math.inf else plain
        for stages in range(2, _MOST_STAGES + 1):
            later = [
                stem._replace(years=tuple(sorted({*stem.years, year})))
                for stem in stems
                for year in stage_years(self.offer)
                if year not in stem.years
            ]
            stems = [best := best_among(later, found[best].design)]
            if len(best.years) < stages:
                break
        return best, self.with_spares(found[best], best)

    def _score(self, layout: Layout) -> Score:
        def score(design: Design, so_far: Scored) -> Scored:
            """Try a design as it is, and with other backup if that could beat the best so far."""
            offer, bar, as_it_is = self.offer, math.inf, NONE_FOUND
            if not offer.allows(design.everyday):
                return NONE_FOUND
            if so_far.value > -math.inf:
                gain = self.value(design) - so_far.value
                if gain <= 0 and not _has_more(design.everyday, so_far.design.everyday):
                    return NONE_FOUND
                bar = offer.cost(design.backup) + gain
                if gain > 0 and (as_it_is := self.pooled(design, layout)).value > -math.inf:
                    bar -= gain
            if bar <= 0:
                return as_it_is
            cheaper = self.protection.protected(design.everyday, layout, design, bar)
            resized = self.pooled(cheaper, layout)
            if resized.value < max(so_far.value, as_it_is.value):
                # Where outages are dear, the least backup may lose only for want of a spare.
                resized = self.with_spares(resized, layout)
            return best_of([as_it_is, resized])

        return score

    def _refined(self, layout: Layout, plain: Scored, starts: Iterable[Design]) -> Scored:
        """Climb over the supplies, from the best of some starts."""
        score = self._score(layout)
        best = best_of([plain, self.best(score, starts, plain)])
        return self.with_spares(self.climb(best, score, self.supply_moves), layout)

    def _with_batteries(
        self, layout: Layout, plain: Scored, stored: Sequence[Design], kinds: Sequence[str]
    ) -> None:
        """A battery may cut the bill, let smaller sets do, or bridge their start."""
        critical_kw, moves = (
            self.offer.needs.total_kw,
            [{RESERVE: 1}, *_STORAGE_MOVES, *self.supply_moves],
        )
        bridge = self.with_storage(plain.design.everyday, 1.5 * critical_kw, 0, -1)
        if plain.value == -math.inf:
            layout, plain = self.best_layout(bridge, kinds)
        starts = [x.with_backup_of(plain.design) for x in (bridge, *stored)]
        starts += [
            self.within_budget(x, move) for x in starts for move in moves[1:2] + self.supply_moves
        ]
        score = self._score(layout)
        hopeful = [
            x
            for x in starts
            if plain.value == -math.inf or self.value(x) + self.offer.cost(x.backup) > plain.value
        ]
        best = best_of([self.best(score, hopeful), *(self.pooled(x, layout) for x in hopeful)])
        battery = best.design.without(*SUPPLIES, *GENERATORS)
        if best.value > plain.value - _FAR_BEHIND * self.offer.capital(battery):
            self.with_spares(self.climb(best, score, moves), layout)

    def _without_generators(self, supply: Design, stored: Sequence[Design]) -> None:
        offer, needs, layout = self.offer, self.offer.needs, Layout(None)

        def score(design: Design, _: Scored) -> Scored:
            return self.pooled(self.protection.protected(design, layout, design), layout)

        def as_it_is(design: Design, so_far: Scored) -> Scored:
            gains = offer.allows(design) and self.value(design) > so_far.value
            return self.pooled(design, layout) if gains else NONE_FOUND

        if STORAGE not in offer.kinds or self.pooled(supply, layout).value > -math.inf:
            self.climb(
                self.best(as_it_is, [supply, *self.with_supplies(AS_IT_IS, 1)]),
                as_it_is,
                self.supply_moves,
            )
        if STORAGE not in offer.kinds:
            return
        standby = [
            self.with_storage(supply, share * needs.total_kw, needs.critical_kwh, -1)
            for share in (2.5, 1.3)
        ]
        starts = self.with_supplies(standby[0], 4)
        if offer.budget < math.inf:
            starts += self.with_supplies(standby[1].without(*SUPPLIES), 2)
        best = self.climb(self.best(score, starts), score, [{POWER: 1}, *self.supply_moves], [2, 1])
        # A lower reserve saves more on the bill, and may need more capacity.
        best = best_of(
            [self.climb(best, score, [{RESERVE: 1}]), *(self.pooled(x, layout) for x in stored)]
        )
        if best.value > max(self.pool.values(), default=(0.0,), key=lambda x: x[0])[
            0
        ] - 0.1 * _FAR_BEHIND * offer.capital(best.design):
            best = self.climb(best, score, [{POWER: 1}, {RESERVE: 1}, *self.supply_moves])
            self.climb(best, as_it_is, [*_STORAGE_MOVES, {RESERVE: 1}, *self.supply_moves])

    def with_spares(self, best: Scored, layout: Layout) -> Scored:
        """Add to the sets and tanks for as long as the outages avoided pay for it."""
        offer = self.offer
        if best.value == -math.inf or layout.kind is None:
            return best
        # No spare can gain more than the cost of the energy that is still unserved, and some fuel.
        ledger = self.sample.ledger(offer.scenario(best.design))
        price = max(load.outage_cost_per_kwh or 0 for load in offer.today.loads)
        at_stake = (
            ledger.by_year(
                lambda year: price * year.metric("unserved_kwh") + 0.2 * year.cost("fuel")
            )
            @ ledger.discount
        )
        least = best.value + _TOLERANCE * offer.capital(best.design)
        larger = [
            x
            for x in self._spares(best.design, layout)
            if offer.allows(x) and offer.cost(x) - offer.cost(best.design) < at_stake
        ]
        spare = self.best(
            lambda x, _: self.pooled(x, layout) if self.value(x) > least else NONE_FOUND, larger
        )
        return self.with_spares(spare, layout) if spare.value > least else best

    def _spares(self, design: Design, layout: Layout) -> Iterator[Design]:
        assert layout.kind is not None
        offer, (count, rating, *fuel) = self.offer, columns_of(layout.kind)
        more_fuel: list[Move] = [{FUEL: 1}] if fuel else []
        for place in {offer.here, *design.backup}:
            ratings = offer.ratings(design, place, layout.kind)
            if count_in(design.at(place)):
                moves = [
                    *more_fuel,
                    {rating: 1},
                    {rating: 3},
                    *({rating: 1, **move} for move in more_fuel),
                ]
                moves += [{count: 1, rating: -steps} for steps in (0, 1, 3)] + [
                    {count: -1, rating: 4}
                ] * (design[place][count] > 1)
                larger = (offer.moved(design, move, place) for move in moves)
                yield from (x for x in larger if x[place][rating] in ratings)
                continue
            if fuel and not (tanks := offer.tanks(design, place))[0]:
                yield offer.moved(design, more_fuel[0], place)
            gallons = GAL_PER_KWH * offer.needs.critical_kwh - offer.fuel_held(place)
            tank = (
                {FUEL: max(offer.nearest(FUEL, gallons), design.at(place)[FUEL], tanks[0])}
                if fuel
                else {}
            )
            for share, sets in itertools.product((0.6, 1.5), offer.sizes[count][1:2]):
                kw = max(offer.nearest(rating, share * offer.needs.total_kw), ratings[0])
                yield design.changed(place, {count: sets, rating: kw} | tank)


def _has_more(design: Design, other: Design) -> bool:
    """Return whether any size of a design is larger than the other's."""
    return any(
        size > other.at(place)[column]
        for place, bought in design.items()
        for column, size in bought.items()
    )


def placements(offer: Offer) -> list[tuple[str, ...]]:
    """Return the buses of a shared plant, of one at each building, and of the two together.

    The last adds sets for the most critical loads. The shared plant is sized last.
    """
    main, buses = offer.needs.bus, offer.needs.critical_kw
    loads = [load for load in offer.today.loads if load.bus in buses and load.bus != main]
    first = min((load.priority for load in loads), default=0)
    critical = [load.bus for load in loads if load.priority == first]
    choices: tuple[list[str], ...] = ([], critical, [load.bus for load in loads])
    return list(dict.fromkeys((*dict.fromkeys(others), main) for others in choices))


def stage_years(offer: Offer) -> list[int]:
    """Return the years in which a later stage may begin: at each step, and as the load grows."""
    site, horizon = offer.today, offer.today.economics.years
    grows = (
        max(
            steady_rates(site.replace({"utility.outages": None}) if site.utility else site),
            default=0,
        )
        > 0
    )
    thirds = [1 + horizon // 3, 1 + 2 * horizon // 3] if grows else []
    return sorted({*step_years(site), *thirds} - {1})
