"""Find each option roughly, size it with care, and confirm it on fresh runs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mgkit.base.estimates import Estimate, mean_of, verdict_of, with_ends
from mgkit.base.workers import Stages
from mgkit.doe.running import evaluated
from mgkit.economics.ledger import Ledger, gains_of
from mgkit.scenario.queries import path_of
from mgkit.scenario.site import Scenario
from mgkit.search.decision.offer import Offer
from mgkit.search.decision.purchase import KINDS, NOTHING, Purchase
from mgkit.search.decision.strategy import (
    CONTENDER,
    COUNT,
    ENERGY,
    GENERATOR,
    POWER,
    RATING,
    RESERVE,
    STORAGE,
    Scored,
    Search,
)
from mgkit.search.evaluator import Evaluator, confirm

_ROUGH_YEARS = 60
_SPARE_YEARS = 400  # a spare earns its price in rare failures, which few years do not show
_ATTEMPTS = 4


class Samples(NamedTuple):
    """The evaluators of one recommendation."""

    rough: Evaluator  # screens purchases
    spares: Evaluator  # judges whether a spare pays
    sizing: Evaluator
    fresh: list[Evaluator]  # one for each attempt to confirm; the first also prices every option

    @classmethod
    def of(
        cls, probability: float, years: int, seed: int, workers: int, on_work: Callable[[], None]
    ) -> "Samples":
        # About 100 failures screen a design, and 1,000 decide it.
        few = round(min(max(100 / (1 - probability), 1000), 20_000))
        rough = Evaluator(few, seed, workers, _ROUGH_YEARS, is_hourly=True, on_work=on_work)
        sizing = replace(rough, runs=10 * few, years=years, is_hourly=False)
        fresh = [sizing.fresh(attempt) for attempt in range(1, _ATTEMPTS + 1)]
        return cls(rough, replace(rough, years=_SPARE_YEARS), sizing, fresh)


@dataclass(frozen=True)
class Option:
    """A purchase, with the fresh runs that confirm its survival and the years that price it."""

    purchase: Purchase
    offer: Offer
    fresh: Evaluator
    priced: Evaluator
    probability: float

    @property
    def site(self) -> Scenario:
        return self.offer.scenario(self.purchase)

    @property
    def survival(self) -> Estimate:
        return self.fresh.survival(self.site, self.offer.hours)

    @property
    def verdict(self) -> str:
        return verdict_of(self.survival.ci_low, self.survival.ci_high, at_least=self.probability)

    @property
    def ledgers(self) -> tuple[Ledger, Ledger]:
        """Its own ordinary years, and today's."""
        return self.priced.ledger(self.site), self.priced.ledger(self.offer.today)

    @property
    def npv(self) -> float:
        return self.priced.npv(self.site, self.offer.today)

    def row(self) -> dict[str, object]:
        """Return its line in the table of options."""
        bought, (new, old) = self.purchase, self.ledgers
        gains = gains_of(new, old)
        total = np.sum([*gains.values()], axis=0)
        saved = {row: old.yearly(row) - new.yearly(row) for row in ("bill", "fuel", "outage cost")}
        estimates = {
            "survived": self.survival,
            "npv": mean_of(total),
            "cash_npv": mean_of(total - gains["outage cost"]),
            "bill_saving": mean_of(saved["bill"]),
            "fuel_saving": mean_of(saved["fuel"]),
            "outage_saving": mean_of(saved["outage cost"]),
        }
        return (
            dict(bought)
            | {RESERVE: bought[RESERVE] if bought[ENERGY] else math.nan}
            | {"capital": self.offer.capital(bought), "verdict": self.verdict}
            | with_ends(estimates)
            | {"life_cycle_cost": self.priced.life_cycle_cost(self.site), "co2_t": new.co2_t()}
        )


class Options:
    """The options that one offer holds for a requirement."""

    def __init__(self, offer: Offer, probability: float, samples: Samples) -> None:
        self.offer, self.probability, self.samples = offer, probability, samples
        self.rough = Search(offer, samples.rough, probability)

    def option(self, bought: Purchase, fresh: Evaluator | None = None) -> Option:
        first = self.samples.fresh[0]
        return Option(bought, self.offer, fresh or first, first, self.probability)

    @cached_property
    def bills(self) -> list[Scored]:
        return self.rough.for_the_bill()

    def for_the_bill(self) -> Option:
        """Return the purchase that saves the most cash, which may be none."""
        paying = [NOTHING, *(scored.purchase for scored in self.bills if scored.value > 0)]
        best = self.option(max(paying, key=partial(self.rough.npv, cash_only=True)))
        pays = best.priced.npv(best.site, self.offer.today, cash_only=True) > 0
        return best if pays else self.option(NOTHING)

    def best(self, kinds: Sequence[str] = KINDS) -> Option:
        """Return the best purchase of some kinds that meets the requirement, or the nearest."""
        kinds = [kind for kind in kinds if kind in self.offer.kinds]
        if option := self._meeting(kinds, self.probability):
            return option
        safest = self.rough.safest(kinds)
        sizing = Search(self.offer, self.samples.sizing, self.probability)
        # The last points of survival may cost any amount, so the nearest leaves them out.
        reach = min(sizing.survival(safest).ci_low, self.probability)
        is_better = reach > sizing.survival(NOTHING).ci_high
        if reach > 0.05 and (option := self._meeting(kinds, reach - 0.01)):
            return option
        return self.option(safest if is_better else NOTHING)

    def _meeting(self, kinds: Sequence[str], probability: float) -> Option | None:
        screened = [
            scored for scored in self._screened(kinds, probability) if scored.value > -math.inf
        ]
        options: list[Option] = []
        for value, bought in sorted(screened, key=lambda scored: -scored.value):
            bar = value + CONTENDER * self.rough.scale(bought)
            is_behind = any(self.rough.npv(option.purchase) > bar for option in options)
            if not is_behind and (option := self._confirmed(bought, kinds, probability)):
                options.append(option)
        return max(options, key=lambda option: option.npv, default=None)

    def _screened(self, kinds: Sequence[str], probability: float) -> list[Scored]:
        """Return the best purchases, with and without storage, by rough trials."""
        offer, search = self.offer, Search(self.offer, self.samples.rough, probability)
        if GENERATOR in offer.kinds and GENERATOR not in kinds:
            return [search.without_generators()]
        if set(kinds) <= {GENERATOR}:
            return [search.most_valuable([search.with_generators(NOTHING)])]
        supply, *stored = (scored.purchase for scored in self.bills)
        plain = search.best_near([NOTHING, supply])
        if STORAGE not in kinds:
            return [plain]
        # Storage may bridge the generators' start, save on the bill, or take their place.
        power = offer.nearest(POWER, 1.5 * offer.needs.critical_kw)
        bridge = {
            POWER: power,
            ENERGY: offer.nearest(ENERGY, power),
            RESERVE: offer.sizes[RESERVE][-1],
        }
        plant = {column: plain.purchase[column] for column in (COUNT, RATING)}
        starts = [plain.purchase | bridge, *(bought | plant for bought in stored)]
        alone = search.without_generators()
        if alone.value > -math.inf:
            starts.append(alone.purchase)
        return [plain, search.best_near(starts, bar=plain.value), alone]

    def _confirmed(
        self, bought: Purchase, kinds: Sequence[str], probability: float
    ) -> Option | None:
        """Size a purchase's backup in the site's own steps, and raise it until fresh runs agree."""

        def is_met(bought: Purchase, fresh: Evaluator) -> bool:
            return self.option(bought, fresh).survival.ci_low >= probability

        def safer(bought: Purchase, _: Evaluator) -> Purchase | None:
            reached = self.option(bought, self.samples.sizing).survival.ci_low
            return self._sized(bought, kinds, math.nextafter(reached, 1))

        last = confirm(self._sized(bought, kinds, probability), self.samples.fresh, is_met, safer)
        return self.option(last.design, last.sample) if last and last.is_met else None

    def _sized(self, bought: Purchase, kinds: Sequence[str], probability: float) -> Purchase | None:
        search = Search(self.offer, self.samples.sizing, probability)
        ways = [search.with_generators(bought)] if GENERATOR in kinds else []
        if not bought[COUNT]:
            ways.append(search.with_more_storage(bought))
        allowed = [way for way in ways if way is not None and self.offer.allows(way)]
        if not allowed:
            return None
        cheapest = min(allowed, key=self.offer.cost)
        return search.with_spares(cheapest, self.samples.spares) if GENERATOR in kinds else cheapest


def compared(today: Scenario, search: Callable[..., Options], stages: Stages) -> dict[str, Option]:
    """Return the options by name. ``search`` takes a site, and changes to the offer."""
    options = search(today)
    kinds, burns_fuel = options.offer.kinds, any(unit.count for unit in today.generators)
    jobs: dict[str, Callable[[], Option]] = {}
    if GENERATOR in kinds:
        jobs["generator only"] = partial(options.best, [GENERATOR])
    if fuel_free := [kind for kind in kinds if kind != GENERATOR]:
        paths = [path_of(unit) for unit in today.generators]
        paid = today.replace({f"{path}.existing": True for path in paths})
        retired = paid.replace({f"{path}.count": 0 for path in paths})
        clean = search(paid, base=retired) if burns_fuel else options
        jobs["no fuel"] = partial(clean.best, fuel_free)
        jobs["best for the bill"] = options.for_the_bill
    stages.begin("alternatives")
    order = [*reversed(jobs)]  # the slowest first
    done = evaluated(lambda name: jobs[name](), order, options.samples.rough.workers, None, False)
    others = {name: done[order.index(name)] for name in jobs}
    stages.begin("best")
    # What the search passed over may still turn out best on the fresh runs.
    rivals = [options.option(NOTHING), options.best()]
    rivals += [option for name, option in others.items() if name != "no fuel" or not burns_fuel]
    met = [option for option in rivals if option.verdict == "met"]
    reach = max(option.survival.mean for option in rivals) - 0.02
    nearest = [option for option in rivals if option.survival.mean >= reach]
    best = max(met or nearest, key=lambda option: option.npv)
    if not met and options.offer.budget < math.inf:
        freely = search(today, budget=None).best([GENERATOR] if GENERATOR in kinds else kinds)
        if freely.verdict == "met":
            others["over the budget"] = freely
    return {"today": rivals[0], "recommended": best} | others
