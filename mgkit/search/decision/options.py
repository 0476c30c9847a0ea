"""Find each option roughly, size it with care, and confirm it on fresh runs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from mgkit.analysis.economics.ledger import Ledger
from mgkit.base.estimates import Estimate, mean_of, verdict_of, with_ends
from mgkit.base.workers import Stages
from mgkit.doe.running import evaluated
from mgkit.scenario.queries import path_of
from mgkit.scenario.site import Scenario
from mgkit.search.decision.offer import KINDS, NOTHING, Offer, Purchase
from mgkit.search.decision.strategy import CONTENDER, Scored, Search
from mgkit.search.decision.trials import Trials
from mgkit.search.scoring import INDEPENDENT_SEED

_ROUGH_YEARS = 60
_SPARE_YEARS = 400  # a spare earns its price in rare failures, which few years do not show
_ATTEMPTS = 4


@dataclass(frozen=True)
class Option:
    """A purchase, with the fresh runs that confirm its survival and the years that price it."""

    purchase: Purchase
    fresh: Trials
    priced: Trials
    probability: float

    @property
    def site(self) -> Scenario:
        return self.fresh.offer.scenario(self.purchase)

    @property
    def survival(self) -> Estimate:
        return self.fresh.survival(self.purchase)

    @property
    def verdict(self) -> str:
        return verdict_of(self.survival.ci_low, self.survival.ci_high, at_least=self.probability)

    @property
    def ledgers(self) -> tuple[Ledger, Ledger]:
        """Its own ordinary years, and today's."""
        return self.priced.ledger(self.purchase), self.priced.ledger(None)

    @property
    def npv(self) -> float:
        return self.priced.npv(self.purchase)

    def row(self) -> dict[str, object]:
        """Return its line in the table of options."""
        bought, (new, old) = self.purchase, self.ledgers
        gains = self.priced.gains(bought)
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
            bought._asdict()
            | {"reserve_soc": bought.reserve_soc if bought.battery_kwh else math.nan}
            | {"capital": self.fresh.offer.capital(bought), "verdict": self.verdict}
            | with_ends(estimates)
            | {"life_cycle_cost": self.priced.life_cycle_cost(bought)}
        )


class Options:
    """The options that one offer holds for a requirement."""

    def __init__(
        self,
        offer: Offer,
        probability: float,
        years: int,
        seed: int,
        workers: int,
        tick: Callable[[], None],
    ) -> None:
        self.offer, self.probability = offer, probability
        # About 100 failures screen a design, and 1,000 decide it.
        few = round(min(max(100 / (1 - probability), 1000), 20_000))

        @cache
        def trials(outages: int, years: int, sample: int, is_rough: bool = False) -> Trials:
            own = seed + sample * INDEPENDENT_SEED
            return Trials(offer, outages, years, own, workers, tick, is_rough)

        self.rough, self.spares = (trials(few, x, 0, True) for x in (_ROUGH_YEARS, _SPARE_YEARS))
        self.sample = lambda number: trials(10 * few, years, number)

    def confirmed(self, bought: Purchase, attempt: int = 1) -> Option:
        return Option(bought, self.sample(attempt), self.sample(1), self.probability)

    @cached_property
    def bills(self) -> list[Scored]:
        return Search(self.rough, self.probability).for_the_bill()

    def for_the_bill(self) -> Option:
        """Return the purchase that saves the most cash, which may be none."""
        tried = [NOTHING, *(each.purchase for each in self.bills if each.value > 0)]
        best = max(tried, key=self.rough.cash_npv)
        return self.confirmed(best if self.sample(1).cash_npv(best) > 0 else NOTHING)

    def best(self, kinds: Sequence[str] = KINDS) -> Option:
        """Return the best purchase of some kinds that meets the requirement, or the nearest."""
        kinds = [each for each in kinds if each in self.offer.kinds]
        if found := self._meeting(kinds, self.probability):
            return found
        safest = Search(self.rough, self.probability).safest(kinds)
        # The last points of survival may cost any amount, so the nearest leaves them out.
        reach = min(self.sample(0).survival(safest).ci_low, self.probability)
        is_better = reach > self.sample(0).survival(NOTHING).ci_high
        if reach > 0.05 and (found := self._meeting(kinds, reach - 0.01)):
            return found
        return self.confirmed(safest if is_better else NOTHING)

    def _meeting(self, kinds: Sequence[str], probability: float) -> Option | None:
        found = [each for each in self._screened(kinds, probability) if each.value > -math.inf]
        options: list[Option] = []
        for value, bought in sorted(found, reverse=True):
            margin = CONTENDER * abs(self.rough.life_cycle_cost(bought))
            is_behind = any(self.rough.npv(x.purchase) > value + margin for x in options)
            if not is_behind and (option := self._sized(bought, kinds, probability)):
                options.append(option)
        return max(options, key=lambda each: each.npv, default=None)

    def _screened(self, kinds: Sequence[str], probability: float) -> list[Scored]:
        """Return the best purchases, with and without a battery, by rough trials."""
        search = Search(self.rough, probability)
        if "generator" in self.offer.kinds and "generator" not in kinds:
            return [search.without_generators()]
        if not {"solar", "battery"} & set(kinds):
            return [search.valued([search.with_generators(NOTHING)])]
        solar, *stored = (each.purchase for each in self.bills)
        plain = search.best_near([NOTHING, solar])
        if "battery" not in kinds:
            return [plain]
        # A battery may save on the bill, bridge the generators' start, or take their place.
        offer, own = self.offer, plain.purchase
        power = offer.nearest("battery_kw", 1.5 * offer.critical_kw)
        bridge = own._replace(battery_kw=power, battery_kwh=offer.nearest("battery_kwh", power))
        starts = [bridge._replace(reserve_soc=offer.sizes["reserve_soc"][-1])]
        for each in stored:
            starts.append(each._replace(generators=own.generators, generator_kw=own.generator_kw))
        alone = search.without_generators()
        starts += [alone.purchase] * (alone.value > -math.inf)
        return [plain, search.best_near(starts, bar=plain.value), alone]

    def _sized(self, bought: Purchase, kinds: Sequence[str], probability: float) -> Option | None:
        """Size a purchase's backup in the site's own steps, and raise it until fresh runs agree."""
        aim = probability
        for attempt in range(1, _ATTEMPTS + 1):
            search = Search(self.sample(0), aim)
            found = [search.with_generators(bought)] if "generator" in kinds else []
            if not bought.generators:
                found += [search.with_more_storage(bought)]
            allowed = [each for each in found if each is not None and self.offer.allows(each)]
            if not allowed:
                return None
            bought = min(allowed, key=self.offer.cost)
            if "generator" in kinds:
                bought = search.with_spares(bought, self.spares)
            option = self.confirmed(bought, attempt)
            if option.survival.ci_low >= probability:
                return option
            aim = math.nextafter(search.trials.survival(bought).ci_low, 1)
        return None


def compared(today: Scenario, search: Callable[..., Options], stages: Stages) -> dict[str, Option]:
    """Return the options by name. ``search`` takes a site, and changes to the offer."""
    options = search(today)
    kinds, burns = options.offer.kinds, any(each.count for each in today.generators)
    jobs: dict[str, Callable[[], Option]] = {}
    if "generator" in kinds:
        jobs["generator only"] = partial(options.best, ["generator"])
    if {"solar", "battery"} & set(kinds):
        paths = [path_of(each) for each in today.generators]
        paid = today.replace({f"{path}.existing": True for path in paths})
        retired = paid.replace({f"{path}.count": 0 for path in paths})
        clean = search(paid, base=retired) if burns else options
        jobs["no fuel"] = partial(clean.best, ["solar", "battery"])
        jobs["best for the bill"] = options.for_the_bill
    stages.begin("alternatives")
    order = [*reversed(jobs)]  # the slowest first
    done = evaluated(lambda name: jobs[name](), order, options.rough.workers, None, False)
    found = {name: done[order.index(name)] for name in jobs}
    stages.begin("best")
    # What the search passed over may still turn out best on the fresh runs.
    rivals = [options.confirmed(NOTHING), options.best()]
    rivals += [each for name, each in found.items() if name != "no fuel" or not burns]
    met = [each for each in rivals if each.verdict == "met"]
    reach = max(each.survival.mean for each in rivals) - 0.02
    best = max(met or [x for x in rivals if x.survival.mean >= reach], key=lambda each: each.npv)
    if not met and options.offer.budget < math.inf:
        freely = search(today, budget=None).best(["generator"] if "generator" in kinds else kinds)
        found |= {"over the budget": freely} if freely.verdict == "met" else {}
    return {"today": rivals[0], "recommended": best} | found
