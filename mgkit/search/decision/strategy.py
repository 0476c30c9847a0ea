"""Search the purchases on offer: for the highest NPV, with or without a chance of survival to meet.

PV and the battery decide the bill, and a pattern search moves over their sizes. For each point,
bisection finds the cheapest generators and tank, or the least storage, that meet the requirement.
"""

import bisect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mgkit.doe.running import evaluated
from mgkit.search.decision.offer import GAL_PER_KWH, NOTHING, Purchase
from mgkit.search.decision.trials import Trials, successes_needed

Move = Mapping[str, int]
_SOLAR: Move = {"solar_kw": 1}
_POWER: Move = {"battery_kw": 1}
_ENERGY: Move = {"battery_kwh": 1}
_BATTERY: Move = {"battery_kw": 1, "battery_kwh": 1}
_RESERVE: Move = {"reserve_soc": 1}
_ENDLESS_GAL = 1e9
CONTENDER = 0.01  # of the life-cycle cost: rough trials cannot rank closer designs
_TOLERANCE = 5e-4  # of the life-cycle cost: a smaller gain is no reason to move


class Scored(NamedTuple):
    value: float
    purchase: Purchase


def _best(found: Iterable[Scored]) -> Scored:
    return max(found, key=lambda each: each.value, default=Scored(-math.inf, NOTHING))


def _smallest(
    sizes: Sequence[float], guess: float, attempt: Callable[[float], Purchase | None]
) -> Purchase | None:
    """Return what the smallest size that works gives, searching outwards from a guess."""
    low, high, found = -1, len(sizes), None  # low fails, and high works
    place, stride = min(int(np.searchsorted(sizes, guess)), len(sizes) - 1), 1
    while high - low > 1:
        if (result := attempt(sizes[place])) is None:
            low, place = place, place + stride
        else:
            high, found, place = place, result, place - stride
        stride *= 2 if high == len(sizes) or low < 0 else 0
        place = min(max(place, low + 1), high - 1) if stride else (low + high) // 2
    return found


class Search:
    """Searches with one set of trials, for one probability of survival."""

    def __init__(self, trials: Trials, probability: float) -> None:
        self.trials, self.offer, self.probability = trials, trials.offer, probability
        # A rough search takes its estimates as they are; the final one leaves room for chance.
        self.needed = (
            math.ceil(probability * trials.runs)
            if trials.is_rough
            else successes_needed(trials.runs, probability)
        )

    def meets(self, bought: Purchase) -> bool:
        survived = self.trials.outages(bought)["survived"].sum()
        return survived >= self.needed and self._lasts_all_year(bought)

    def for_the_bill(self) -> list[Scored]:
        """Return the purchases that save the most cash: without a battery, and with one."""
        offer = self.offer

        def score(bought: Purchase) -> Scored:
            return Scored(
                self.trials.cash_npv(bought) if offer.allows(bought) else -math.inf, bought
            )

        arrays = [Purchase(solar_kw=x) for x in offer.sizes["solar_kw"]]
        solar = self._climb(_best(self._each(score, arrays[::3])), score, [_SOLAR], [1])
        reserve = offer.sizes["reserve_soc"][0]
        if reserve == 1:
            return [solar]
        power = offer.nearest("battery_kw", offer.high_kw / 6)
        energy = offer.nearest("battery_kwh", 3 * power)
        first = Purchase(battery_kw=power, battery_kwh=energy, reserve_soc=reserve)
        starts = [first._replace(solar_kw=solar.purchase.solar_kw)]
        if not offer.allows(starts[0]):
            starts = [first, offer.moved(first, dict.fromkeys(_BATTERY, -100))]
        start = _best(self._each(score, starts))
        moves = [_BATTERY, _ENERGY, _POWER, _SOLAR]
        found = self._climb(start, score, moves, [3])
        if found.value > solar.value - CONTENDER * self._scale(solar.purchase):
            found = self._climb(found, score, moves, [1])
        return [solar, found]

    def without_generators(self) -> Scored:
        """Return the best purchase of PV and storage alone that meets the requirement."""
        offer = self.offer

        def score(bought: Purchase) -> Scored:
            return self.valued([self.with_storage(bought)])

        if "battery" not in offer.kinds:
            arrays = (Purchase(solar_kw=x) for x in offer.sizes["solar_kw"])
            return self.valued(each for each in arrays if self.meets(each))
        first = Purchase(
            battery_kw=offer.nearest("battery_kw", 2.5 * offer.critical_kw),
            battery_kwh=offer.nearest("battery_kwh", offer.critical_kwh),
            reserve_soc=offer.sizes["reserve_soc"][-1],
        )
        starts = [first._replace(solar_kw=x) for x in offer.sizes["solar_kw"][::-3]] + [first]
        if offer.budget < math.inf:
            power = offer.nearest("battery_kw", 1.3 * offer.critical_kw)
            starts += [each._replace(battery_kw=power) for each in starts]
        found = self._climb(_best(self._each(score, starts)), score, [_POWER, _SOLAR], [2, 1])
        if found.value == -math.inf:
            return found
        # A lower reserve saves more on the bill, and cannot do with less capacity.
        while (own := offer.moved(found.purchase, {"reserve_soc": -1})) != found.purchase:
            sizes = [x for x in offer.sizes["battery_kwh"] if x >= own.battery_kwh][:2]
            lower = self.valued([self._least(own, "battery_kwh", sizes)])
            if lower.value <= found.value + _TOLERANCE * self._scale(found.purchase):
                break
            found = lower
        return found

    def best_near(self, starts: Sequence[Purchase], bar: float = -math.inf) -> Scored:
        """Return the best purchase that meets the requirement, found from the best of some starts.

        It gives up if that start would stay below ``bar`` even if its generators were free.
        """

        def score(bought: Purchase) -> Scored:
            found = [self.with_generators(bought)]
            if bought.battery_kwh and not bought.generators:
                is_stored = found[0] is None or not found[0].generators
                found += [self.with_storage(bought)] * is_stored
            return self.valued(found)

        start = _best(self._each(score, starts))
        own = start.purchase
        if start.value + self.offer.cost(own) - self.offer.cost(own.without("generator")) < bar:
            return start
        if not own.battery_kwh:
            return self._climb(start, score, [_SOLAR], [2, 1])
        return self._climb(start, score, [_RESERVE, _BATTERY, _ENERGY, _POWER, _SOLAR], [1])

    def with_generators(self, hint: Purchase) -> Purchase | None:
        """Return a purchase's PV and battery with the cheapest generators and tank that suffice."""
        offer, found = self.offer, None
        bare = hint.without("generator")
        usual = hint.generators or min(offer.usual_units, offer.sizes["generators"][-1])
        for count in sorted(offer.sizes["generators"], key=lambda x: (x > 0, x != usual, x)):
            if found and count > offer.usual_units:
                continue
            ratings: Sequence[float] = offer.sizes["generator_kw"] if count else [0]
            guess = hint.generator_kw if count == hint.generators else offer.critical_kw / 2
            if found:  # only what is cheaper matters, and if the largest of those fails, all do
                ratings, guess = self._cheaper(bare, count, ratings, found), math.inf

            def attempt(kw: float, count: int = count) -> Purchase | None:
                return self.with_fuel(bare._replace(generators=count, generator_kw=kw))

            own = _smallest(ratings, guess, attempt)
            if own and offer.allows(own) and (not found or offer.cost(own) < offer.cost(found)):
                found = own
        return found

    def with_fuel(self, bought: Purchase) -> Purchase | None:
        """Return a purchase with the smallest tank that suffices, from the fuel that it burns."""
        offer = self.offer
        if not bought.generators and not (offer.tank and "generator" in offer.kinds):
            return bought if self.meets(bought) else None
        runs = self.trials.outages(bought._replace(tank_gal=_ENDLESS_GAL))
        burned = np.sort(runs["fuel_gal"][runs["survived"]])
        if len(burned) < self.needed:
            return None
        sizes, missing = offer.sizes["tank_gal"], burned[self.needed - 1] - offer.fuel_held()
        has_battery = bool(offer.scenario(bought).batteries) and not self.trials.is_rough
        if offer.tank or has_battery or missing > sizes[-1]:
            # Deliveries, other tanks or a battery may let less do.
            return self._least(bought._replace(tank_gal=missing), "tank_gal", sizes)
        found = bought._replace(tank_gal=next(x for x in sizes if x >= missing))
        return found if self._lasts_all_year(found) else None

    def with_storage(self, hint: Purchase) -> Purchase | None:
        """Return a purchase with the least battery capacity that suffices."""
        offer = self.offer
        sizes = [
            x for x in offer.sizes["battery_kwh"] if offer.is_any_duration or x >= hint.battery_kw
        ]
        return self._least(hint, "battery_kwh", sizes)

    def with_more_storage(self, bought: Purchase) -> Purchase | None:
        """Return a purchase, with the cheapest increase of its battery that it needs, if any."""
        if self.meets(bought):
            return bought
        found = None
        for step in (0, 1, 2, 4) if bought.battery_kwh else ():
            own = self.with_storage(self.offer.moved(bought, {"battery_kw": step}))
            if found and own and self.offer.cost(own) >= self.offer.cost(found):
                break
            found = own or found
        return found

    def with_spares(self, bought: Purchase, judge: Trials) -> Purchase:
        """Add to the generators and the tank for as long as the outages avoided pay for it."""
        offer = self.offer
        if "generator" not in offer.kinds:
            return bought
        moves: list[Move] = [{"tank_gal": 1}] * bool(bought.generators or offer.tank)
        if bought.generators:
            moves += [{"generator_kw": 1}, {"generator_kw": 1, "tank_gal": 1}]
            moves += [{"generators": 1, "generator_kw": -x} for x in (0, 1, 3)]
        tried = [offer.moved(bought, each) for each in moves]
        if not bought.generators and len(offer.sizes["generators"]) > 1:
            gallons = GAL_PER_KWH * offer.critical_kwh - offer.fuel_held()
            first = offer.moved(bought, {"generators": 1})
            first = first._replace(tank_gal=offer.nearest("tank_gal", gallons))
            ratings = (offer.nearest("generator_kw", x * offer.critical_kw) for x in (0.6, 1.2))
            tried += [first._replace(generator_kw=kw) for kw in ratings]
        most = max(offer.usual_units, bought.generators)
        tried = [each for each in tried if each.generators <= most and offer.allows(each)]
        # No spare can gain more than the cost of all the energy that is still unserved.
        ledger, price = (
            judge.ledger(bought),
            max(x.outage_cost_per_kwh or 0 for x in offer.today.loads),
        )
        at_stake = price * ledger.year["unserved_kwh"].mean() * ledger.discount[1:].sum()
        cost = judge.life_cycle_cost(bought)
        least_gain = _TOLERANCE * abs(cost)
        tried = [x for x in tried if offer.cost(x) - offer.cost(bought) + least_gain < at_stake]
        for each in sorted(tried, key=judge.life_cycle_cost):
            if judge.life_cycle_cost(each) < cost - least_gain and self.meets(each):
                return self.with_spares(each, judge)
        return bought

    def safest(self, kinds: Sequence[str]) -> Purchase:
        """Return the purchase of some kinds, within the limits, that is likeliest to survive."""
        offer = self.offer

        def score(bought: Purchase) -> Scored:
            if not offer.allows(bought):
                return Scored(-math.inf, bought)
            # The time that it lasts shows the way where no run survives.
            lasted = np.nan_to_num(
                self.trials.outages(bought)["first_shortfall_h"], nan=offer.hours
            )
            return Scored(
                self.trials.survival(bought).mean + lasted.mean() / offer.hours / 10, bought
            )

        def largest(first: Purchase, move: Move) -> Purchase:
            smaller = (offer.moved(first, dict.fromkeys(move, -x)) for x in range(60))
            return next(filter(offer.allows, smaller), NOTHING)

        starts, moves = [NOTHING], [_SOLAR] * ("solar" in kinds)
        if "generator" in kinds:
            rating = offer.nearest("generator_kw", 2 * offer.critical_kw)
            gallons = offer.nearest("tank_gal", 3 * GAL_PER_KWH * offer.critical_kwh)
            both: Move = {"generator_kw": 1, "tank_gal": 1}
            counts = offer.sizes["generators"][1:]
            starts += [largest(Purchase(count, rating, gallons), both) for count in counts]
            starts += [largest(Purchase(tank_gal=gallons), {"tank_gal": 1})] * bool(offer.tank)
        if "battery" in kinds:
            power = offer.nearest("battery_kw", 2 * offer.critical_kw)
            full = Purchase(0, 0, 0, 0, power, *(offer.sizes[x][-1] for x in Purchase._fields[-2:]))
            starts += [largest(full, _ENERGY), largest(full, _BATTERY)]
        start = _best(self._each(score, starts))
        if start.purchase.generators:
            moves += [{"generator_kw": 1}, {"tank_gal": 1}, {"generator_kw": 1, "tank_gal": -2}]
        if start.purchase.battery_kwh:
            moves += [_ENERGY, _POWER, {"battery_kwh": 1, "battery_kw": -2}]
            moves += [{"battery_kwh": -1, "solar_kw": 4}] * ("solar" in kinds)
        return self._climb(start, score, moves, [3, 1], tolerance=0.002).purchase

    def _least(self, hint: Purchase, field: str, sizes: Sequence[float]) -> Purchase | None:
        def attempt(size: Any) -> Purchase | None:
            return own if self.meets(own := hint._replace(**{field: size})) else None

        return _smallest(sizes, getattr(hint, field), attempt)

    def _lasts_all_year(self, bought: Purchase) -> bool:
        found = self.trials.all_year(bought)
        end = "mean" if self.trials.is_rough else "ci_low"
        return found is None or getattr(found, end) >= self.probability

    def _cheaper(
        self, bare: Purchase, count: int, ratings: Sequence[float], found: Purchase
    ) -> Sequence[float]:
        """Return the ratings at which a number of generators, without a tank, cost less."""
        bar = self.offer.cost(found)

        def is_dearer(kw: float) -> bool:
            return self.offer.cost(bare._replace(generators=count, generator_kw=kw)) >= bar

        return ratings[: bisect.bisect_left(ratings, True, key=is_dearer)]

    def valued(self, found: Iterable[Purchase | None]) -> Scored:
        allowed = (each for each in found if each is not None and self.offer.allows(each))
        return _best(Scored(self.trials.npv(each), each) for each in allowed)

    def _scale(self, bought: Purchase) -> float:
        return abs(self.trials.life_cycle_cost(bought))

    def _each(self, score: Callable[[Purchase], Scored], some: Iterable[Purchase]) -> list[Scored]:
        return evaluated(score, list(dict.fromkeys(some)), self.trials.workers, None, False)

    def _climb(
        self,
        best: Scored,
        score: Callable[[Purchase], Scored],
        moves: Sequence[Move],
        strides: Sequence[int],
        tolerance: float | None = None,
    ) -> Scored:
        """Take each move up or down while that gains, with ever shorter strides."""
        if best.value == -math.inf:
            return best
        if tolerance is None:
            tolerance = _TOLERANCE * self._scale(best.purchase)
        for stride in strides:
            idle = turn = 0
            while idle < len(moves):
                move, own = moves[turn % len(moves)], best.purchase
                pair = (
                    self.offer.moved(own, {key: sign * stride * move[key] for key in move})
                    for sign in (1, -1)
                )
                found = _best(self._each(score, (each for each in pair if each != own)))
                if found.value > best.value + tolerance:
                    best, idle = found, 0
                else:
                    idle, turn = idle + 1, turn + 1
        return best
