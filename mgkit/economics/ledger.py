"""What a site pays over its planning horizon, from its prices and simulated ordinary years."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mgkit.base.draws import key_of
from mgkit.economics import rare_outages
from mgkit.economics.discounting import discount_factors
from mgkit.economics.prices import Asset, assets_of
from mgkit.engine.plan import plan_for
from mgkit.engine.reuse import NO_REUSE, Reuse
from mgkit.engine.runs import run_by_component
from mgkit.scenario.layout import YEAR_ROUND
from mgkit.scenario.queries import burners, outages_of, path_of, utility_of
from mgkit.scenario.site import Scenario

Key = tuple[str, str]  # a component and an item
SLOW_REPAIR_H = 336.0  # stands for "no repair" between random outages: longer than nearly any
YEARLY = {  # a row of a year's costs, and the items of a ledger that it sums
    "bill": ("purchases",),
    "outage cost": (),
    "fuel": ("fuel",),
    "upkeep": ("upkeep", "repairs"),
    "co2": ("co2",),
}
_LOSSES = ("outage_cost", "unserved_kwh", "shed_kwh", "fuel_gal")
_IN_OUTAGES = ("repairs", "fuel_burned")
_USE = [*_IN_OUTAGES, "cycled_kwh"]
ONCE = ("capital", "replacement", "residual")


@dataclass(frozen=True)
class Ledger:
    """Costs of owning, by year of the horizon; and costs of running, by simulated year."""

    site: Scenario
    owning: dict[Key, np.ndarray]
    running: dict[Key, np.ndarray]  # at today's prices
    co2_kg: np.ndarray
    year: np.ndarray  # the metrics
    lives: dict[str, float]  # years, of the batteries that wear out by cycles first

    @property
    def discount(self) -> np.ndarray:
        return discount_factors(self.site.economics.discount_rate, self.site.economics.years)

    def factors(self, item: str) -> np.ndarray:
        """Return what a running cost is multiplied by in each year; nothing is run in year 0."""
        years = np.arange(self.site.economics.years + 1.0)
        growth = self.site.economics.price_growth if item in ("fuel", "purchases") else 0.0
        return (1 + growth) ** years * (years > 0)

    def row_factors(self, row: str) -> np.ndarray:
        return self.factors(next(iter(YEARLY[row]), ""))

    def owned(self, item: str) -> np.ndarray:
        """Return one cost of owning in each year, over all components."""
        flows = (flow for (_, own), flow in self.owning.items() if own == item)
        return sum(flows, np.zeros(len(self.discount)))

    def metric(self, name: str) -> np.ndarray:
        is_there = name in (self.year.dtype.names or ())
        return self.year[name] if is_there else np.zeros(len(self.year))

    def yearly(self, row: str) -> np.ndarray:
        """Return a row of a year's costs for each run."""
        if row == "outage cost":
            return self.metric("outage_cost")
        paid = (paid for (_, item), paid in self.running.items() if item in YEARLY[row])
        return sum(paid, np.full(len(self.year), self.owned(row)[1]))

    def present(self, discount: np.ndarray | None = None) -> dict[str, np.ndarray]:
        """Return the present cost of ``equipment`` and of each row of a year's costs, by run."""
        discount = self.discount if discount is None else discount
        equipment = np.full(len(self.year), sum(map(self.owned, ONCE)) @ discount)
        rows = {row: self.row_factors(row) @ discount * self.yearly(row) for row in YEARLY}
        return {"equipment": equipment} | rows


def gains_of(new: Ledger, old: Ledger, discount: np.ndarray | None = None) -> dict[str, np.ndarray]:
    """Return the present value of what one site gains over another, by item and by run."""
    before, after = old.present(discount), new.present(discount)
    return {item: before[item] - after[item] for item in before}


def ordinary_year(site: Scenario) -> Scenario:
    """Return a site over a year without disturbances.

    "No repair" and a tank's size describe an outage, not a year. Without random outages, such
    equipment does not fail and fuel is unlimited. With them, they hold within each outage.
    """
    changes: dict[str, Any] = dict.fromkeys(["disturbances", "cases", "threats", "metrics"])
    changes |= {"horizon_h": 8760, "start": 0 if site.start in YEAR_ROUND else site.start}
    changes["start_months"] = None
    has_outages = bool(outages_of(site))
    if has_outages and site.crews == 0:
        changes |= {"crews": None, "repair_order": None}
    always_drawn = {x.tank for x in burners(site) if getattr(x, "with_utility", True)}
    for each in site.components():
        fields: dict[str, Any] = {}
        if (tank := getattr(each, "tank", None)) and (tank in always_drawn or not has_outages):
            fields["tank"] = None
        if each.mttr_h == math.inf or (site.crews == 0 and each not in (site.utility, site.gas)):
            if has_outages and each is not site.utility:
                fields |= {"mttr_h": SLOW_REPAIR_H, "repair": "fixed", "repair_sd_h": None}
            else:
                fields |= {"mttf_h": math.inf, "availability": 1, "start_failure": 0}
        changes |= {
            f"{path_of(each)}.{key}": value
            for key, value in fields.items()
            if getattr(each, key, value) != value
        }
    return site.replace(changes)


def ledger_of(
    site: Scenario,
    runs: int,
    seed: int,
    workers: int = 1,
    reuse: Reuse = NO_REUSE,
    outages: int = 0,
) -> Ledger:
    """Simulate ordinary years of a site, and price them.

    With ``outages``, each year gets so many runs of each rare class of outage, weighted by its
    rate, in place of those that would come at random.
    """
    year, use, contactors = _simulated(ordinary_year(site), runs, seed, workers, reuse, outages)
    lives: dict[str, float] = {}
    for each in site.batteries:
        if each.life_cycles and (kwh := float(use[each.name]["cycled_kwh"].mean())):
            years = each.life_cycles * each.count * each.capacity_kwh / kwh
            lives |= {each.name: years} if years < (each.life_years or math.inf) else {}
    owning = {
        (each.name, item): flow
        for each in assets_of(site)
        for item, flow in _ownership_costs(
            each, lives.get(each.name, each.life_years), site.economics.years
        )
    }
    return Ledger(site, owning, *_operating_costs(site, use, year, contactors), year, lives)


def _simulated(
    site: Scenario, runs: int, seed: int, workers: int, reuse: Reuse, outages: int
) -> tuple[np.ndarray, dict[str, np.ndarray], np.ndarray]:
    """Return by year: the metrics, each component's use, and the contactors that failed."""
    rare = rare_outages.rare_classes(site) if outages else []
    plan = plan_for(rare_outages.without(site, rare) if rare else site, seed, reuse)
    year, states, contactors = run_by_component(plan, runs, workers)
    use = states[_USE].astype([(name, float) for name in _USE])
    losses = [name for name in _LOSSES if name in plan.metrics]
    rest_of_year = 1 - sum(map(rare_outages.share_of_year, rare))
    totals = [*((year, name) for name in losses), *((use, name) for name in _IN_OUTAGES)]
    for table, name in totals:
        table[name] *= rest_of_year
    for outage in rare:
        own_seed = seed + (int(key_of("given", outage.name)) >> 24)
        metrics, states, _ = run_by_component(
            plan_for(rare_outages.given(site, outage), own_seed, reuse), runs * outages, workers
        )
        for table, name in totals:
            values = (metrics if table is year else states)[name]
            table[name] += outage.per_year * values.reshape(runs, outages, *values.shape[1:]).mean(
                axis=1
            )
    return year, dict(zip(plan.components, use.T, strict=True)), contactors


def cost_of_owning(site: Scenario) -> float:
    """Return the present cost of capital, replacements and O&M, which takes no simulation."""
    years, rate = site.economics.years, site.economics.discount_rate
    flows = (
        flow
        for each in assets_of(site)
        for _, flow in _ownership_costs(each, each.life_years, years)
    )
    return float(sum(flows, np.zeros(years + 1)) @ discount_factors(rate, years))


def _ownership_costs(bought: Asset, life: float, years: int) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the yearly cash flows of capital, replacement, O&M and residual value."""
    year = np.arange(years + 1)
    replaced = np.floor(np.minimum(year / life, years / life - 1e-9).clip(0) + 1e-12)
    yield "capital", bought.capital * (year == 0)
    yield "replacement", bought.replacement * np.diff(replaced, prepend=0)
    yield "upkeep", bought.upkeep * (year > 0)
    last_paid = bought.replacement * (1 if replaced[-1] else 1 - bought.incentive_share)
    yield "residual", -last_paid * (replaced[-1] + 1 - years / life) * (year == years)


def _operating_costs(
    site: Scenario, use: dict[str, np.ndarray], year: np.ndarray, contactors: np.ndarray
) -> tuple[dict[tuple[str, str], np.ndarray], np.ndarray]:
    """Return a year's running costs by component and item, and its CO2; each by run."""
    economics, paid, co2_kg = site.economics, {}, {}
    for each in site.components():
        paid[each.name, "repairs"] = each.repair_cost * use[each.name]["repairs"]
    for burner in burners(site):
        price, co2 = economics.fuel_per_gal, economics.co2_kg_per_gal
        if burner.fuel == "gas" and site.gas is not None:
            price, co2 = site.gas.price_per_kwh or 0.0, site.gas.co2_kg_per_kwh
        paid[burner.name, "fuel"] = price * use[burner.name]["fuel_burned"]
        co2_kg[burner.name] = co2 * use[burner.name]["fuel_burned"]
    if utility := utility_of(site):
        at_one_price = (utility.price_per_kwh or 0.0) * year["utility_kwh"]
        paid[utility.name, "purchases"] = year["bill"] if utility.tariff else at_one_price
        rate = math.nan if utility.co2_kg_per_kwh is None else utility.co2_kg_per_kwh
        co2_kg[utility.name] = rate * year["utility_kwh"]
    if contactors.any():
        paid["contactors", "repairs"] = (site.set_points.contactor_cost or 0.0) * contactors
    if economics.co2_per_tonne:
        paid |= {(name, "co2"): economics.co2_per_tonne * kg / 1000 for name, kg in co2_kg.items()}
    return paid, sum(co2_kg.values(), np.zeros(len(year)))
