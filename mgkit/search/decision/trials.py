"""Try purchases on the same outages and the same ordinary years (common random numbers)."""

import bisect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields

from mgkit.analysis.economics.ledger import Ledger, ledger_of, ordinary_year
from mgkit.base.estimates import Estimate, chance_of, mean_of
from mgkit.engine.plan import plan_for
from mgkit.engine.runs import run_many, run_shortfalls
from mgkit.engine.timing import timing_of
from mgkit.scenario.queries import utility_of
from mgkit.scenario.site import Scenario
from mgkit.search.decision.offer import Offer, Purchase
from mgkit.search.decision.today import in_outage

_ISLAND_YEARS = 40
_KEPT = ["survived", "first_shortfall_h", "fuel_gal"]


def hourly(site: Scenario) -> Scenario:
    """Return a site in steps of an hour, where that is coarser and its start allows it."""
    timing = timing_of(site)
    return site.replace({"step_min": 60}) if timing.per_hour > 1 and not timing.lead else site


def successes_needed(runs: int, probability: float) -> int:
    """Return the fewest successes that put the 95 % interval above a probability."""
    return bisect.bisect_left(
        range(runs), probability, key=lambda count: chance_of(count, runs).ci_low
    )


class Trials:
    """Simulates each purchase once. ``is_rough`` takes hourly steps, to screen many."""

    def __init__(
        self,
        offer: Offer,
        outages: int,
        years: int,
        seed: int,
        workers: int,
        tick: Callable[[], None],
        is_rough: bool,
    ) -> None:
        self.offer, self.runs, self.years, self.seed = offer, outages, years, seed
        self.workers, self.tick, self.is_rough = workers, tick, is_rough
        self._known: dict[tuple[str, Purchase | None], Any] = {}

    def outages(self, bought: Purchase) -> np.ndarray:
        """Return, for each outage: whether it is survived, for how long, and the fuel burned."""

        def simulated(site: Scenario) -> np.ndarray:
            plan = plan_for(in_outage(site, self.offer.hours), self.seed)
            runs = run_many(plan, 0, self.runs, self.workers, False)[0]
            return repack_fields(runs[_KEPT])

        return self._once("outages", bought, simulated)

    def survival(self, bought: Purchase) -> Estimate:
        found = chance_of(int(self.outages(bought)["survived"].sum()), self.runs)
        return min(found, self.all_year(bought) or found, key=lambda each: each.mean)

    def all_year(self, bought: Purchase) -> Estimate | None:
        """Return the chance of survival from an hour of an island's ordinary years, if it differs.

        An outage begins with the batteries full. An island's are as the days before left them.
        """
        site = self.offer.scenario(bought)
        if utility_of(site) or not any(each.count for each in site.batteries):
            return None
        return self._once("all year", bought, self._windows)

    def ledger(self, bought: Purchase | None) -> Ledger:
        """Return the ordinary years of the site with a purchase; None stands for today."""
        return self._once(
            "ledger", bought, lambda site: ledger_of(site, self.years, self.seed, self.workers)
        )

    def gains(self, bought: Purchase) -> dict[str, np.ndarray]:
        """Return the present value of what a purchase gains over today, by item and by run."""
        old, new = (self.ledger(each).present() for each in (None, bought))
        return {item: old[item] - new[item] for item in old}

    def npv(self, bought: Purchase) -> float:
        return float(sum(gain.mean() for gain in self.gains(bought).values()))

    def cash_npv(self, bought: Purchase) -> float:
        return self.npv(bought) - float(self.gains(bought)["outage cost"].mean())

    def life_cycle_cost(self, bought: Purchase) -> float:
        return float(sum(cost.mean() for cost in self.ledger(bought).present().values()))

    def _once(self, what: str, bought: Purchase | None, make: Callable[[Scenario], Any]) -> Any:
        if bought is None and self.offer.base is self.offer.today:
            bought = Purchase()
        if (what, bought) not in self._known:
            self.tick()
            site = self.offer.today if bought is None else self.offer.scenario(bought)
            self._known[what, bought] = make(hourly(site) if self.is_rough else site)
        return self._known[what, bought]

    def _windows(self, site: Scenario) -> Estimate:
        """Return the share of a year's hours after which no shortfall comes for a while."""
        year = ordinary_year(site).replace({"metrics.momentary_min": site.metrics.momentary_min})
        years = _ISLAND_YEARS * (1 if self.is_rough else 10)
        events = run_shortfalls(plan_for(year, self.seed), years, self.workers, "events")[1]
        events = events[events["is_sustained"]]
        is_next = np.diff(events["run"], prepend=-1) == 0
        before = np.where(is_next, np.roll(events["end"], 1), -math.inf)
        spoilt = events["end"] - np.maximum(events["begin"] - 60 * self.offer.hours, before)
        shares = 1 - np.bincount(events["run"], spoilt, years) / (60 * 8760)
        return mean_of(shares.clip(0), low=0, high=1)
