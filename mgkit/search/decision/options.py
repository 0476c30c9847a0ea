"""Take the options from the pool of screened designs, size them with care, and confirm them."""

import bisect
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mgkit.base.estimates import Estimate, mean_of, verdict_of, with_ends
from mgkit.base.workers import Stages
from mgkit.doe.running import evaluated
from mgkit.economics.ledger import Ledger, gains_of
from mgkit.economics.rare_outages import rare_classes
from mgkit.scenario.queries import outages_of, path_of
from mgkit.scenario.site import Scenario
from mgkit.scenario.years import hard_years
from mgkit.search.decision.nearest import safest
from mgkit.search.decision.offer import Offer
from mgkit.search.decision.protection import Layout, Protection
from mgkit.search.decision.purchase import (
    AS_IT_IS,
    DIESEL,
    ENERGY,
    FUEL,
    GENERATORS,
    NONE_OF,
    POWER,
    RESERVE,
    Design,
    columns_of,
)
from mgkit.search.decision.strategy import Climber, Scored, Search, excess_co2_t
from mgkit.search.evaluator import Evaluator, confirm
from mgkit.search.technologies.generator import STANDBY_MEAN_LOAD
from mgkit.search.technologies.technology import GAL_PER_KWH, HEADROOM

SEARCHING = "Searching the designs."
CONFIRMING = "Confirming the best on fresh runs, and pricing them."
_ROUGH_YEARS, _OUTAGES_A_YEAR = 16, 40
_ATTEMPTS = 4
_CONTENDER = 0.01  # of the capital: screening cannot rank closer designs
_MOST_FINALISTS = 3


class Samples(NamedTuple):
    """The evaluators of one recommendation."""

    rough: Evaluator  # screens designs
    sizing: Evaluator
    fresh: list[Evaluator]  # one for each attempt to confirm; the first also prices every option

    @classmethod
    def of(
        cls,
        offer: Offer,
        probability: float,
        years: int,
        seed: int,
        workers: int,
        on_work: Callable[[], None],
    ) -> "Samples":
        # About 100 failures screen a design, and 1,000 decide it.
        few = round(min(max(100 / (1 - probability), 1000), 20_000))
        # Where outages are rare, they get runs of their own, and a tenth of the years will do.
        are_rare = offer.is_on_grid and len(rare_classes(offer.today)) == len(
            outages_of(offer.today)
        )
        rough = Evaluator(
            few,
            seed,
            workers,
            _ROUGH_YEARS * (1 if are_rare else 4),
            2 * _OUTAGES_A_YEAR,
            is_hourly=True,
            is_rough=offer.limits.max_co2_t is None,
            tunes_quickly=True,
            on_work=on_work,
        )
        years = max(math.ceil(years / 10), min(years, 10)) if are_rare else years
        sizing = replace(
            rough,
            runs=10 * few,
            years=years,
            outages_a_year=_OUTAGES_A_YEAR,
            is_hourly=False,
            is_rough=False,
            tunes_quickly=False,
        )
        return cls(rough, sizing, [sizing.fresh(attempt) for attempt in range(1, _ATTEMPTS + 1)])


@dataclass(frozen=True)
class Option:
    """A design, with the fresh runs that confirm its survival and the years that price it."""

    design: Design
    offer: Offer
    fresh: Evaluator
    priced: Evaluator
    probability: float

    @property
    def site(self) -> Scenario:
        return self.offer.scenario(self.design)

    @cached_property
    def hardest_year(self) -> int:
        years = hard_years(self.site)
        return min(years, key=lambda year: self.survival_in(year).mean) if years[1:] else years[0]

    def survival_in(self, year: int) -> Estimate:
        return self.fresh.survival(self.site.in_year(year), self.offer.hours)

    @property
    def survival(self) -> Estimate:
        return self.survival_in(self.hardest_year)

    @property
    def exceeds_co2(self) -> bool:
        return excess_co2_t(self.offer, self.priced, self.design) > 0

    @property
    def verdict(self) -> str:
        verdict = verdict_of(self.survival.ci_low, self.survival.ci_high, at_least=self.probability)
        return "not met" if self.exceeds_co2 else verdict

    @property
    def burns_fuel(self) -> bool:
        return any(unit.count for unit in self.site.generators)

    @property
    def capital(self) -> float:
        return self.offer.capital(self.design)

    @property
    def ledgers(self) -> tuple[Ledger, Ledger]:
        """Its own ordinary years, and today's."""
        return self.priced.ledger(self.site), self.priced.ledger(self.offer.today)

    @property
    def npv(self) -> float:
        return self.priced.npv(self.site, self.offer.today)

    @property
    def cash_npv(self) -> float:
        return self.priced.npv(self.site, self.offer.today, cash_only=True)

    def row(self) -> dict[str, object]:
        """Return its line in the table of options."""
        new, old = self.ledgers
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
        later = float((new.owned("capital") - old.owned("capital"))[1:].sum())
        return (
            self._first_sizes()
            | {"capital": self.capital, "verdict": self.verdict}
            | with_ends(estimates)
            | {"life_cycle_cost": self.priced.life_cycle_cost(self.site)}
            | {"co2_t": new.co2_t(), "later_capital": later}
        )

    def _first_sizes(self) -> dict[str, object]:
        """Return the first stage over all buses: sums, and the largest rating of a set."""
        first = [bought for place, bought in self.design.items() if place.year == 1]
        ratings = [columns_of(kind)[1] for kind in GENERATORS]
        sizes: dict[str, object] = {
            column: (max if column in ratings else sum)([0, *(bought[column] for bought in first)])
            for column in NONE_OF
        }
        here = self.design.at(self.offer.here)
        return sizes | {RESERVE: here[RESERVE] if here[ENERGY] else math.nan}


class Options:
    """The options that one offer holds for a requirement."""

    def __init__(self, offer: Offer, probability: float, samples: Samples) -> None:
        self.offer, self.probability, self.samples = offer, probability, samples
        self._searches: dict[float, Search] = {}

    def option(self, design: Design, fresh: Evaluator | None = None) -> Option:
        first = self.samples.fresh[0]
        return Option(design, self.offer, fresh or first, first, self.probability)

    @cached_property
    def bills(self) -> list[Scored]:
        return Climber(self.offer, self.samples.rough).for_the_bill()

    def for_the_bill(self) -> Option:
        return self.option(max(self.bills, key=lambda scored: scored.value).design)

    def search(self, probability: float) -> Search:
        if probability not in self._searches:
            search = Search(self.offer, self.samples.rough, probability)
            search.explore(self.bills)
            self._searches.setdefault(probability, search)
        return self._searches[probability]

    def best(self, kinds: Sequence[str]) -> Option:
        """Return the best design of some kinds that meets the requirement, or else the nearest."""
        kinds = [kind for kind in kinds if kind in self.offer.kinds]
        if option := self._meeting(kinds, self.probability):
            return option
        nearest = safest(self.offer, self.samples.rough, kinds)
        sizing = Protection(self.offer, self.samples.sizing, 0, self.offer.cost)
        reach = min(sizing.chance(nearest), self.probability)
        if reach < sizing.chance(AS_IT_IS) + 0.01:
            nearest = AS_IT_IS
        # The last point of survival may cost any amount, so the nearest leaves it out.
        return (reach > 0.05 and self._meeting(kinds, reach - 0.01)) or self.option(nearest)

    def least_capital(self) -> Option | None:
        """Return the design that meets the requirement for the least money now."""
        pool, offer = self.search(self.probability).pool, self.offer
        for design in sorted(pool, key=lambda design: (offer.capital(design), -pool[design][0]))[
            :_MOST_FINALISTS
        ]:
            sizing = Protection(offer, self.samples.sizing, self.probability, offer.cost)
            if (
                option := self._confirmed(design, pool[design][1], sizing)
            ) and not option.exceeds_co2:
                return option
        return None

    def one_generator(self) -> Option:
        """Return the usual purchase: one set with room above the peak, and fuel for the outage."""
        offer, needs, (count, rating, _) = self.offer, self.offer.needs, columns_of(DIESEL)
        needed = max(
            HEADROOM * needs.total_kw, needs.critical_kwh / needs.hours / STANDBY_MEAN_LOAD
        )
        kw = max(offer.at_least(rating, needed), offer.ratings(AS_IT_IS, offer.here, DIESEL)[0])
        gallons = HEADROOM * GAL_PER_KWH * needs.hours * needs.total_kw - offer.fuel_held(
            offer.here
        )
        tank = max(offer.at_least(FUEL, gallons), offer.tanks(AS_IT_IS, offer.here)[0])
        return self.option(AS_IT_IS.changed(offer.here, {count: 1, rating: kw, FUEL: tank}))

    def _meeting(self, kinds: Sequence[str], probability: float) -> Option | None:
        """Confirm the best of the pool, and those that screening cannot tell from it."""
        pool, offer = self.search(probability).pool, self.offer
        sizing = Protection(offer, self.samples.sizing, probability, offer.cost)
        allowed = [design for design in pool if set(design.kinds()) <= set(kinds)]
        options: list[Option] = []
        tried: set[Design] = set()
        to_beat = -math.inf
        for design in sorted(allowed, key=lambda design: (-pool[design][0], repr(design))):
            (value, layout), is_new = (
                pool[design],
                all(design.kinds() != x.design.kinds() for x in options),
            )
            if len(tried) == 2 * _MOST_FINALISTS or value < to_beat - _CONTENDER * offer.capital(
                design
            ):
                break
            if design.everyday in tried or not (is_new or value > to_beat):
                continue
            tried.add(design.everyday)
            if option := self._confirmed(design, layout, sizing):
                options.append(option)
                to_beat = max(
                    to_beat,
                    self.search(probability).value(option.design) - 1e12 * option.exceeds_co2,
                )
        return max(options, key=lambda option: (not option.exceeds_co2, option.npv), default=None)

    def _confirmed(self, screened: Design, layout: Layout, sizing: Protection) -> Option | None:
        """Size a design's backup in the site's own steps, and raise it until fresh runs agree."""

        def is_met(design: Design, fresh: Evaluator) -> bool:
            return self.option(design, fresh).survival.ci_low >= sizing.probability

        def safer(design: Design, _: Evaluator) -> Design | None:
            higher = replace(sizing, probability=math.nextafter(sizing.chance(design), 1))
            return self._sized(design, layout, higher)

        last = confirm(self._sized(screened, layout, sizing), self.samples.fresh, is_met, safer)
        return self.option(last.design, last.sample) if last and last.is_met else None

    def _sized(self, design: Design, layout: Layout, sizing: Protection) -> Design | None:
        offer, holds = self.offer, sizing.holds(design)
        if layout.kind is None and not holds:  # short peaks may need more power as well as energy
            larger = (
                offer.moved(design, {POWER: steps})
                for steps in (0, 1, 2, 4)
                if design.at(offer.here)[ENERGY]
            )
            return next(filter(None, (sizing.protected(x, layout, x) for x in larger)), None)
        if layout.kind is None:
            return design
        cheaper = sizing.protected(
            design.everyday, layout, design, offer.cost(design.backup) if holds else math.inf
        )
        search = Search(offer, self.samples.rough, 0)
        ways = [design] if holds else []
        if cheaper is not None:
            spared = search.with_spares(Scored(search.value(cheaper), cheaper), layout).design
            ways.append(spared if not holds and sizing.holds(spared) else cheaper)
        best = max(ways, key=search.value, default=None)
        return None if best is None else _postponed(best, sizing)


def _postponed(design: Design, sizing: Protection) -> Design:
    """Return a design with each later stage as late as those before it allow."""
    for year, following in itertools.pairwise(
        [*design.years[1:], sizing.offer.today.economics.years + 1]
    ):
        earlier = Design({place: design[place] for place in design if place.year < year})
        later = range(year, following - 1)
        due = year + bisect.bisect_left(
            later, True, key=lambda x: not sizing.holds(earlier, (x, x))
        )
        moved = Design(
            {
                place._replace(year=due) if place.year == year else place: design[place]
                for place in design
            }
        )
        design = moved if due > year and sizing.holds(moved) else design
    return design


def compared(
    offer: Offer, probability: float, samples: Samples, stages: Stages
) -> dict[str, Option]:
    """Return the options by name. Each is the best of its kind among all that were confirmed."""
    options = Options(offer, probability, samples)
    fuels = [kind for kind in offer.kinds if kind in GENERATORS]
    clean = [kind for kind in offer.kinds if kind not in GENERATORS]
    stages.begin(SEARCHING)
    options.search(probability)
    stages.begin(CONFIRMING)
    jobs: dict[str, Callable[[], Option | None]] = {
        "today": lambda: options.option(AS_IT_IS),
        "recommended": lambda: options.best(offer.kinds),
        "generator only": lambda: options.best(fuels) if fuels else None,
        "no fuel": lambda: _without_fuel(options, clean).best(clean) if clean else None,
        "best for the bill": lambda: options.for_the_bill() if clean else None,
        "least capital": options.least_capital,
        "one generator": lambda: (
            options.one_generator() if DIESEL in fuels and offer.is_on_grid else None
        ),
    }

    def assessed(name: str) -> Option | None:
        if option := jobs[name]():
            option.row()  # its runs are kept, and are made here on threads
        return option

    order = sorted(jobs, key=lambda name: name not in ("recommended", "no fuel"))  # slow ones first
    done = dict(
        zip(order, evaluated(assessed, order, samples.rough.workers, None, False), strict=True)
    )
    found = {name: option for name in jobs if (option := done[name])}
    rivals = [
        option for option in found.values() if option.offer is offer and offer.allows(option.design)
    ]
    if (plan := found["recommended"].design).everyday and plan.backup:
        rivals.append(replace(found["recommended"], design=plan.backup))
    kinds: dict[str, Callable[[Option], bool]] = {
        "recommended": lambda option: True,
        "generator only": lambda option: not option.design.everyday,
        "no fuel": lambda option: not option.burns_fuel,
    }
    for name in kinds.keys() & found.keys():
        found[name] = _best_of([found[name], *filter(kinds[name], rivals)])
    if clean:
        found["best for the bill"] = max(rivals, key=lambda option: option.cash_npv)
    if met := [option for option in rivals if option.verdict == "met"]:
        found["least capital"] = min(met, key=lambda option: (option.capital, -option.npv))
    elif offer.budget < math.inf:
        freely = Options(
            offer.changed(limits=offer.limits._replace(budget=None)), probability, samples
        )
        if cheapest := freely.least_capital():
            found["over the budget"] = cheapest
    return found


def _best_of(options: Sequence[Option]) -> Option:
    """Return the most valuable of those that meet the requirement, or else of the nearest."""
    within = [option for option in options if not option.exceeds_co2] or options
    reach = max(option.survival.mean for option in within) - 0.012
    met = [option for option in within if option.verdict == "met"]
    nearest = [option for option in within if option.survival.mean >= reach]
    return max(
        met or nearest,
        key=lambda option: (not option.exceeds_co2 or -option.ledgers[0].co2_t(), option.npv),
    )


def _without_fuel(options: Options, kinds: list[str]) -> Options:
    """Return the options of a site whose generators, if it has any, are retired."""
    offer = options.offer
    if not any(unit.count for unit in offer.today.generators):
        return options
    retired = offer.today.replace({f"{path_of(unit)}.count": 0 for unit in offer.today.generators})
    prices = {path: x for path, x in offer.prices.items() if path.partition(".")[0] in kinds}
    sizes = {
        x: offer.given_sizes[x]
        for kind in kinds
        for x in columns_of(kind)
        if x in offer.given_sizes
    }
    clean = offer.changed(base=retired, kinds=kinds, prices=prices, sizes=sizes)
    without = Options(clean, options.probability, options.samples)
    without.bills = options.bills if offer.is_on_grid else [Scored(0, AS_IT_IS)]
    return without
