"""Search the purchases on offer: for the highest NPV, with or without a chance of survival to meet.

Supply and storage decide the bill, and a pattern search moves over their sizes. At each point,
bisection finds the cheapest generators and tank, or the least storage, that meet the requirement.
"""

import bisect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from mgkit.base.estimates import Estimate
from mgkit.doe.running import evaluated
from mgkit.search.decision.offer import Offer
from mgkit.search.decision.purchase import NOTHING, Purchase, columns_of, kinds_with
from mgkit.search.evaluator import Evaluator, successes_needed
from mgkit.search.technologies.technology import GAL_PER_KWH, Role, Sizes

Move = Mapping[str, int]  # steps along the sizes on offer, by column
(GENERATOR, *_), (STORAGE, *_) = kinds_with(Role.GENERATOR), kinds_with(Role.STORAGE)
COUNT, RATING, FUEL = columns_of(GENERATOR)
POWER, ENERGY, RESERVE = columns_of(STORAGE)
SUPPLIES = [column for kind in kinds_with(Role.SUPPLY) for column in columns_of(kind)]
_MORE_SUPPLY: list[Move] = [{column: 1} for column in SUPPLIES]
_MORE_STORAGE: list[Move] = [{POWER: 1, ENERGY: 1}, {ENERGY: 1}, {POWER: 1}]
_ENDLESS_GAL = 1e9
CONTENDER = 0.01  # of the life-cycle cost: hourly trials cannot rank closer designs
_TOLERANCE = 5e-4  # of the life-cycle cost: a smaller gain is no reason to move


class Scored(NamedTuple):
    value: float
    purchase: Purchase


Score = Callable[[Purchase], Scored]


def _best(candidates: Iterable[Scored]) -> Scored:
    return max(candidates, key=lambda scored: scored.value, default=Scored(-math.inf, NOTHING))


def smallest_that_works(
    sizes: Sequence[float], guess: float, attempt: Callable[[float], Purchase | None]
) -> Purchase | None:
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


class Search:
    """Searches on one sample, for one probability of survival."""

    def __init__(self, offer: Offer, sample: Evaluator, probability: float) -> None:
        self.offer, self.needs, self.sample, self.probability = (
            offer,
            offer.needs,
            sample,
            probability,
        )
        # An hourly search takes its estimates as they are; the final one leaves room for chance.
        if sample.is_hourly:
            self.needed = math.ceil(probability * sample.runs)
        else:
            self.needed = successes_needed(sample.runs, probability)

    def npv(self, bought: Purchase, *, cash_only: bool = False) -> float:
        return self.sample.npv(self.offer.scenario(bought), self.offer.today, cash_only=cash_only)

    def survival(self, bought: Purchase) -> Estimate:
        return self.sample.survival(self.offer.scenario(bought), self.offer.hours)

    def scale(self, bought: Purchase) -> float:
        """Return the life-cycle cost, against which gains count as large or small."""
        return abs(self.sample.life_cycle_cost(self.offer.scenario(bought)))

    def meets(self, bought: Purchase) -> bool:
        survived = self._outages(bought)["survived"].sum()
        return survived >= self.needed and self._lasts_all_year(bought)

    def most_valuable(self, purchases: Iterable[Purchase | None]) -> Scored:
        allowed = (bought for bought in purchases if bought and self.offer.allows(bought))
        return _best(Scored(self.npv(bought), bought) for bought in allowed)

    def for_the_bill(self) -> list[Scored]:
        """Return the purchases that save the most cash: without storage, and with it."""
        offer = self.offer

        def score(bought: Purchase) -> Scored:
            is_allowed = offer.allows(bought)
            return Scored(self.npv(bought, cash_only=True) if is_allowed else -math.inf, bought)

        supply = self._climb(
            self._best_of(score, self._supplies(NOTHING, 3)), score, _MORE_SUPPLY, [1]
        )
        lowest_reserve = offer.sizes[RESERVE][0]
        if lowest_reserve == 1:
            return [supply]
        power = offer.nearest(POWER, self.needs.high_kw / 6)
        storage = {POWER: power, ENERGY: offer.nearest(ENERGY, 3 * power), RESERVE: lowest_reserve}
        starts = [supply.purchase | storage]
        if not offer.allows(starts[0]):
            smallest = {column: offer.sizes[column][0] for column in storage}
            starts = [Purchase(storage), Purchase(smallest)]
        moves = [*_MORE_STORAGE, *_MORE_SUPPLY]
        stored = self._climb(self._best_of(score, starts), score, moves, [3])
        if stored.value > supply.value - CONTENDER * self.scale(supply.purchase):
            stored = self._climb(stored, score, moves, [1])
        return [supply, stored]

    def without_generators(self) -> Scored:
        """Return the best purchase of supply and storage alone that meets the requirement."""
        offer, critical_kw = self.offer, self.needs.critical_kw

        def score(bought: Purchase) -> Scored:
            return self.most_valuable([self.with_storage(bought)])

        if STORAGE not in offer.kinds:
            return self.most_valuable(
                bought for bought in self._supplies(NOTHING, 1) if self.meets(bought)
            )
        standby = Purchase(
            {
                POWER: offer.nearest(POWER, 2.5 * critical_kw),
                ENERGY: offer.nearest(ENERGY, self.needs.critical_kwh),
                RESERVE: offer.sizes[RESERVE][-1],
            }
        )
        starts = [*self._supplies(standby, -3), standby]
        if offer.budget < math.inf:
            starts += [start | {POWER: offer.nearest(POWER, 1.3 * critical_kw)} for start in starts]
        best = self._climb(self._best_of(score, starts), score, [{POWER: 1}, *_MORE_SUPPLY], [2, 1])
        return best if best.value == -math.inf else self._with_lower_reserve(best)

    def _with_lower_reserve(self, best: Scored) -> Scored:
        """A lower reserve saves more on the bill, and cannot do with less capacity."""
        while (lower := self.offer.moved(best.purchase, {RESERVE: -1})) != best.purchase:
            sizes = [kwh for kwh in self.offer.sizes[ENERGY] if kwh >= lower[ENERGY]][:2]
            scored = self.most_valuable([self._least(lower, ENERGY, sizes)])
            if scored.value <= best.value + _TOLERANCE * self.scale(best.purchase):
                break
            best = scored
        return best

    def best_near(self, starts: Sequence[Purchase], bar: float = -math.inf) -> Scored:
        """Return the best purchase that meets the requirement, found from the best of some starts.

        It gives up if that start would stay below ``bar`` even if its generators were free.
        """

        def score(bought: Purchase) -> Scored:
            backed_up = self.with_generators(bought)
            needs_storage = (
                bought[ENERGY] and not bought[COUNT] and not (backed_up and backed_up[COUNT])
            )
            return self.most_valuable(
                [backed_up, self.with_storage(bought) if needs_storage else None]
            )

        start = self._best_of(score, starts)
        bought = start.purchase
        if start.value + self.offer.cost(bought) - self.offer.cost(bought.without(GENERATOR)) < bar:
            return start
        if not bought[ENERGY]:
            return self._climb(start, score, _MORE_SUPPLY, [2, 1])
        return self._climb(start, score, [{RESERVE: 1}, *_MORE_STORAGE, *_MORE_SUPPLY], [1])

    def with_generators(self, hint: Purchase) -> Purchase | None:
        """Return a purchase's supply and storage with the cheapest generators that suffice."""
        offer, cheapest = self.offer, None
        likely = hint[COUNT] or min(offer.usual_units, offer.sizes[COUNT][-1])
        # None first, and then the likeliest number, whose cost rules out most of the others.
        for count in sorted(
            offer.sizes[COUNT], key=lambda count: (count > 0, count != likely, count)
        ):
            if cheapest and count > offer.usual_units:
                continue
            plant = hint.without(GENERATOR) | {COUNT: count}
            ratings: Sequence[float] = offer.sizes[RATING] if count else [0]
            guess = hint[RATING] if count == hint[COUNT] else self.needs.critical_kw / 2
            if cheapest:  # only what is cheaper matters, and if the largest of those fails, all do
                ratings, guess = self._cheaper(plant, ratings, cheapest), math.inf
            bought = smallest_that_works(ratings, guess, partial(self._with_fuel, plant))
            is_cheaper = bought and (not cheapest or offer.cost(bought) < offer.cost(cheapest))
            if bought and is_cheaper and offer.allows(bought):
                cheapest = bought
        return cheapest

    def _with_fuel(self, plant: Purchase, rating: float) -> Purchase | None:
        """Return a purchase with the smallest tank that suffices, from the fuel that it burns."""
        offer, bought = self.offer, plant | {RATING: rating}
        if not bought[COUNT] and not (offer.tank and GENERATOR in offer.kinds):
            return bought if self.meets(bought) else None
        runs = self._outages(bought | {FUEL: _ENDLESS_GAL})
        burned = np.sort(runs["fuel_gal"][runs["survived"]])
        if len(burned) < self.needed:
            return None
        sizes, missing = offer.sizes[FUEL], burned[self.needed - 1] - offer.fuel_held()
        has_battery = bool(offer.scenario(bought).batteries) and not self.sample.is_hourly
        if offer.tank or has_battery or missing > sizes[-1]:
            # Deliveries, other tanks or a battery may let less do.
            return self._least(bought | {FUEL: missing}, FUEL, sizes)
        bought |= {FUEL: next(gallons for gallons in sizes if gallons >= missing)}
        return bought if self._lasts_all_year(bought) else None

    def with_storage(self, hint: Purchase) -> Purchase | None:
        """Return a purchase with the least capacity of storage that suffices."""
        least_kwh = 0 if self.offer.is_any_duration else hint[POWER]
        return self._least(
            hint, ENERGY, [kwh for kwh in self.offer.sizes[ENERGY] if kwh >= least_kwh]
        )

    def with_more_storage(self, bought: Purchase) -> Purchase | None:
        """Return a purchase, with the cheapest increase of its storage that it needs, if any."""
        if self.meets(bought):
            return bought
        cheapest = None
        for step in (0, 1, 2, 4) if bought[ENERGY] else ():
            larger = self.with_storage(self.offer.moved(bought, {POWER: step}))
            if cheapest and larger and self.offer.cost(larger) >= self.offer.cost(cheapest):
                break
            cheapest = larger or cheapest
        return cheapest

    def with_spares(self, bought: Purchase, judge: Evaluator) -> Purchase:
        """Add to the generators and the tank for as long as the outages avoided pay for it."""
        offer = self.offer

        def cost_of(bought: Purchase) -> float:
            return judge.life_cycle_cost(offer.scenario(bought))

        # No spare can gain more than the cost of all the energy that is still unserved.
        ledger = judge.ledger(offer.scenario(bought))
        price = max(load.outage_cost_per_kwh or 0 for load in offer.today.loads)
        at_stake = (
            price * ledger.by_year(lambda year: year.metric("unserved_kwh")) @ ledger.discount
        )
        least_gain = _TOLERANCE * abs(cost_of(bought))
        worth_trying = [
            larger
            for larger in self._spares_for(bought)
            if offer.cost(larger) - offer.cost(bought) + least_gain < at_stake
        ]
        for larger in sorted(worth_trying, key=cost_of):
            if cost_of(larger) < cost_of(bought) - least_gain and self.meets(larger):
                return self.with_spares(larger, judge)
        return bought

    def _spares_for(self, bought: Purchase) -> list[Purchase]:
        offer = self.offer
        moves: list[Move] = [{FUEL: 1}] if bought[COUNT] or offer.tank else []
        if bought[COUNT]:
            moves += [{RATING: 1}, {RATING: 1, FUEL: 1}]
            moves += [{COUNT: 1, RATING: -steps} for steps in (0, 1, 3)]
        larger = [offer.moved(bought, move) for move in moves]
        if not bought[COUNT] and len(offer.sizes[COUNT]) > 1:
            gallons = GAL_PER_KWH * self.needs.critical_kwh - offer.fuel_held()
            first = offer.moved(bought, {COUNT: 1}) | {FUEL: offer.nearest(FUEL, gallons)}
            for share in (0.6, 1.2):
                larger.append(
                    first | {RATING: offer.nearest(RATING, share * self.needs.critical_kw)}
                )
        most = max(offer.usual_units, bought[COUNT])
        return [spare for spare in larger if spare[COUNT] <= most and offer.allows(spare)]

    def safest(self, kinds: Sequence[str]) -> Purchase:
        """Return the purchase of some kinds, within the limits, that is likeliest to survive."""
        offer = self.offer

        def score(bought: Purchase) -> Scored:
            if not offer.allows(bought):
                return Scored(-math.inf, bought)
            # The time that it lasts shows the way where no run survives.
            lasted = np.nan_to_num(self._outages(bought)["first_shortfall_h"], nan=offer.hours)
            return Scored(self.survival(bought).mean + lasted.mean() / offer.hours / 10, bought)

        start = self._best_of(score, self._generous(kinds))
        supplies = [column for kind in kinds for column in columns_of(kind) if column in SUPPLIES]
        moves: list[Move] = [{column: 1} for column in supplies]
        if start.purchase[COUNT]:
            moves += [{RATING: 1}, {FUEL: 1}, {RATING: 1, FUEL: -2}]
        if start.purchase[ENERGY]:
            moves += [{ENERGY: 1}, {POWER: 1}, {ENERGY: 1, POWER: -2}]
            moves += [{ENERGY: -1, column: 4} for column in supplies]
        return self._climb(start, score, moves, [3, 1], tolerance=0.002).purchase

    def _generous(self, kinds: Sequence[str]) -> list[Purchase]:
        """Return purchases with plenty of each kind of backup, cut down to the budget."""
        offer, critical_kw = self.offer, self.needs.critical_kw

        def affordable(sizes: Sizes, *columns: str) -> Purchase:
            smaller = (
                offer.moved(Purchase(sizes), dict.fromkeys(columns, -steps)) for steps in range(60)
            )
            return next(filter(offer.allows, smaller), NOTHING)

        purchases = [NOTHING]
        if GENERATOR in kinds:
            fuel = {FUEL: offer.nearest(FUEL, 3 * GAL_PER_KWH * self.needs.critical_kwh)}
            plant = fuel | {RATING: offer.nearest(RATING, 2 * critical_kw)}
            for count in offer.sizes[COUNT][1:]:
                purchases.append(affordable(plant | {COUNT: count}, RATING, FUEL))
            if offer.tank:
                purchases.append(affordable(fuel, FUEL))
        if STORAGE in kinds:
            storage = {column: offer.sizes[column][-1] for column in (ENERGY, RESERVE)}
            storage[POWER] = offer.nearest(POWER, 2 * critical_kw)
            purchases += [affordable(storage, ENERGY), affordable(storage, POWER, ENERGY)]
        return purchases

    def _outages(self, bought: Purchase) -> np.ndarray:
        return self.sample.outages(self.offer.scenario(bought), self.offer.hours)

    def _supplies(self, bought: Purchase, stride: int) -> list[Purchase]:
        """Return a purchase with every so many sizes of each supply in turn."""
        sizes = self.offer.sizes
        return [bought | {column: kw} for column in SUPPLIES for kw in sizes[column][::stride]]

    def _least(self, hint: Purchase, column: str, sizes: Sequence[float]) -> Purchase | None:
        def attempt(size: float) -> Purchase | None:
            return bought if self.meets(bought := hint | {column: size}) else None

        return smallest_that_works(sizes, hint[column], attempt)

    def _lasts_all_year(self, bought: Purchase) -> bool:
        chance = self.sample.year_round(self.offer.scenario(bought), self.offer.hours)
        if chance is None:
            return True
        return (chance.mean if self.sample.is_hourly else chance.ci_low) >= self.probability

    def _cheaper(
        self, plant: Purchase, ratings: Sequence[float], rival: Purchase
    ) -> Sequence[float]:
        """Return the ratings at which a plant, without a tank, costs less than its rival."""

        def is_dearer(kw: float) -> bool:
            return self.offer.cost(plant | {RATING: kw}) >= self.offer.cost(rival)

        return ratings[: bisect.bisect_left(ratings, True, key=is_dearer)]

    def _best_of(self, score: Score, purchases: Iterable[Purchase]) -> Scored:
        distinct = list(dict.fromkeys(purchases))
        return _best(evaluated(score, distinct, self.sample.workers, None, False))

    def _climb(
        self,
        best: Scored,
        score: Score,
        moves: Sequence[Move],
        strides: Sequence[int],
        tolerance: float | None = None,
    ) -> Scored:
        """A pattern search: take each move up or down while that gains, in ever shorter strides."""
        if best.value == -math.inf:
            return best
        if tolerance is None:
            tolerance = _TOLERANCE * self.scale(best.purchase)
        for stride in strides:
            fruitless = turn = 0
            while fruitless < len(moves):
                move, here = moves[turn % len(moves)], best.purchase
                up, down = (
                    self.offer.moved(here, {column: steps * move[column] for column in move})
                    for steps in (stride, -stride)
                )
                neighbour = self._best_of(
                    score, (bought for bought in (up, down) if bought != here)
                )
                if neighbour.value > best.value + tolerance:
                    best, fruitless = neighbour, 0
                else:
                    fruitless, turn = fruitless + 1, turn + 1
        return best
