"""What a site pays over its planning horizon, from its prices and simulated ordinary years."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mgkit.economics.discounting import discount_factors
from mgkit.economics.financing import tax_credit, write_offs
from mgkit.economics.horizon import Years, years_of
from mgkit.economics.prices import assets_of, ownership_costs
from mgkit.economics.year import Key, Sample, Year
from mgkit.scenario.site import Scenario

YEARLY = {  # a row of a year's costs, and the items of a ledger that it sums
    "bill": ("purchases",),
    "outage cost": (),
    "fuel": ("fuel",),
    "upkeep": ("upkeep", "repairs"),
    "co2": ("co2",),
}
ONCE = ("capital", "replacement", "residual")
CREDIT, WRITE_OFFS = "tax credit", "write-offs"  # of owning, too; the second is no payment


@dataclass(frozen=True)
class Ledger:
    """Costs of owning, by year of the horizon; and costs of running, by simulated year and run."""

    site: Scenario
    owning: dict[Key, np.ndarray]
    years: Years
    lives: dict[str, float]  # years, of the batteries that wear out by cycles first
    outages_a_run: int  # of each rare class; 0 if they came at random

    @property
    def first(self) -> Year:
        return self.years.simulated[0]

    @property
    def runs(self) -> int:
        return len(self.first.metrics)

    @property
    def discount(self) -> np.ndarray:
        return discount_factors(self.site.economics.discount_rate, self.site.economics.years)

    def prices(self, item: str) -> np.ndarray:
        """Return what a running cost at today's prices is multiplied by in each year."""
        growth = self.site.economics.price_growth if item in ("fuel", "purchases") else 0.0
        return (1 + growth) ** np.arange(self.site.economics.years + 1.0)

    def summed(self, figure: Callable[[Year], Any], factors: np.ndarray) -> np.ndarray:
        """Return, by run, the sum over the years of a figure times each year's factor."""
        return (
            factors @ self.years.weights @ np.array([figure(year) for year in self.years.simulated])
        )

    def by_year(self, figure: Callable[[Year], Any]) -> np.ndarray:
        """Return the mean of a figure in each year; nothing is run in year 0."""
        return self.years.weights @ [np.mean(figure(year)) for year in self.years.simulated]

    def owned(self, item: str) -> np.ndarray:
        """Return one cost of owning in each year, over all components."""
        flows = (flow for (_, own), flow in self.owning.items() if own == item)
        return sum(flows, np.zeros(len(self.discount)))

    def yearly(self, row: str) -> np.ndarray:
        """Return a row of the first year's costs for each run, at today's prices."""
        return _running(row, self.first) + self.owned(row)[1]

    def flow(self, row: str) -> np.ndarray:
        """Return the mean of a row of costs in each year."""
        return self._prices_of(row) * self.by_year(partial(_running, row)) + self.owned(row)

    def present(self, discount: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """Return by run the present cost after tax, of ``equipment`` and of each yearly row."""
        discount = self.discount if discount is None else discount
        rate = self.site.economics.tax_rate
        equipment = sum(map(self.owned, (*ONCE, CREDIT))) - rate * self.owned(WRITE_OFFS)
        costs = {"equipment": np.full(self.runs, equipment @ discount)}
        for row in YEARLY:
            running = self.summed(partial(_running, row), self._prices_of(row) * discount)
            costs[row] = (1 - rate) * (running + self.owned(row) @ discount)
        return costs

    def co2_t(self) -> float:
        """Return the emissions of a year [t], on average over the horizon."""
        return float(self.by_year(lambda year: year.co2_kg)[1:].mean() / 1000)

    def _prices_of(self, row: str) -> np.ndarray:
        return self.prices(next(iter(YEARLY[row]), ""))


def _running(row: str, year: Year) -> np.ndarray:
    return year.metric("outage_cost") if row == "outage cost" else year.cost(*YEARLY[row])


def gains_of(new: Ledger, old: Ledger, discount: np.ndarray | None = None) -> dict[str, np.ndarray]:
    """Return the present value of what one site gains over another, by item and by run."""
    before, after = old.present(discount), new.present(discount)
    return {item: before[item] - after[item] for item in before}


def ledger_of(site: Scenario, sample: Sample, *, is_rough: bool = False) -> Ledger:
    """Simulate ordinary years of a site over its planning horizon, and price them."""
    owning = _owning(site, {})
    paid = (flow for (_, item), flow in owning.items() if item != WRITE_OFFS)
    a_year = sum(flow.sum() for flow in paid) / site.economics.years
    years, lives = years_of(site, sample, a_year, is_rough=is_rough), {}
    for battery in (battery for battery in site.batteries if battery.life_cycles):
        cycled = years.weights @ [year.cycled_kwh[battery.name] for year in years.simulated]
        if cycled.max() > 0:
            lifetime_kwh = (battery.life_cycles or 0) * battery.count * battery.capacity_kwh
            if (life := lifetime_kwh / cycled[cycled > 0].mean()) < (
                battery.life_years or math.inf
            ):
                lives[battery.name] = float(life)
    return Ledger(site, _owning(site, lives) if lives else owning, years, lives, sample.outages)


def cost_of_owning(site: Scenario) -> float:
    """Return the present cost after tax of capital, replacements and O&M, without simulating."""
    economics = site.economics
    discount = discount_factors(economics.discount_rate, economics.years)
    weights = {"upkeep": 1 - economics.tax_rate, WRITE_OFFS: -economics.tax_rate}
    owning = _owning(site, {}).items()
    return float(sum(weights.get(item, 1) * flow @ discount for (_, item), flow in owning))


def _owning(site: Scenario, lives: Mapping[str, float]) -> dict[Key, np.ndarray]:
    flows: dict[Key, np.ndarray] = {}
    for asset in assets_of(site):
        costs = ownership_costs(asset, site.economics.years, lives.get(asset.name, math.inf))
        costs[WRITE_OFFS] = write_offs(asset, costs, site.economics)
        if asset.tax_credit_share:
            costs[CREDIT] = -tax_credit(asset, site.economics)
        for item, flow in costs.items():
            flows[asset.name, item] = flows.get((asset.name, item), 0) + flow
    return flows
