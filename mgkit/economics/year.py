"""One ordinary year of a site, simulated many times and priced at today's prices."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mgkit.base.draws import key_of
from mgkit.economics import rare_outages
from mgkit.economics.prices import fuel_price, price_of
from mgkit.engine.plan import Plan, plan_for
from mgkit.engine.reuse import NO_REUSE, Reuse
from mgkit.engine.runs import Detailed, run_by_component
from mgkit.scenario.layout import YEAR_ROUND
from mgkit.scenario.queries import burners, outages_of, path_of, utility_of
from mgkit.scenario.site import Scenario

SLOW_REPAIR_H = 336.0  # stands for "no repair" between random outages: longer than nearly any
GRID_CO2_KG_PER_KWH = 0.35  # about the US average, for a utility that states none
_LOSSES = ("outage_cost", "unserved_kwh", "shed_kwh", "fuel_gal")
_IN_OUTAGES = ("repairs", "fuel_burned", "generated_kwh")
_USE = [*_IN_OUTAGES, "cycled_kwh"]
Key = tuple[str, str]  # a component and an item


class Sample(NamedTuple):
    """How ordinary years are simulated."""

    runs: int
    seed: int
    workers: int = 1
    reuse: Reuse = NO_REUSE
    # Runs of each rare class of outage for each year, weighted by its rate. With 0, outages come
    # at random.
    outages: int = 0
    tunes_quickly: bool = False

    def plan(self, site: Scenario, stream: int = 0) -> Plan:
        return plan_for(site, self.seed + stream, self.reuse, tunes_quickly=self.tunes_quickly)


class Year(NamedTuple):
    """Each figure is by run."""

    running: dict[Key, np.ndarray]
    co2_kg: np.ndarray
    metrics: np.ndarray
    cycled_kwh: dict[str, float]  # the mean, by battery
    bills: np.ndarray  # the mean, by calendar month and charge; 0 without a tariff

    def metric(self, name: str) -> np.ndarray:
        is_there = name in (self.metrics.dtype.names or ())
        return self.metrics[name] if is_there else np.zeros(len(self.metrics))

    def cost(self, *items: str) -> np.ndarray:
        paid = (paid for (_, item), paid in self.running.items() if item in items)
        return sum(paid, np.zeros(len(self.metrics)))

    def mean_total(self) -> float:
        return float(sum(self.running.values(), self.metric("outage_cost")).mean())


def year_of(site: Scenario, sample: Sample) -> Year:
    """Simulate the first year of a site."""
    site = site.in_year(1)
    (metrics, _, contactors, bills), use = _simulated(ordinary_year(site), sample)
    cycled = {
        battery.name: float(use[battery.name]["cycled_kwh"].mean()) for battery in site.batteries
    }
    return Year(*_operating_costs(site, use, metrics, contactors), metrics, cycled, bills)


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
        if (each.mttr_h == math.inf and each.spares is None) or (
            site.crews == 0 and each not in (site.utility, site.gas)
        ):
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


def _simulated(site: Scenario, sample: Sample) -> tuple[Detailed, dict[str, np.ndarray]]:
    """Return the runs of a year, and each component's use in them."""
    runs, workers, outages = sample.runs, sample.workers, sample.outages
    rare = rare_outages.rare_classes(site) if outages else []
    plan = sample.plan(rare_outages.without(site, rare) if rare else site)
    ordinary = run_by_component(plan, runs, workers)
    year, use = ordinary.metrics, ordinary.states[_USE].astype([(name, float) for name in _USE])
    losses = [name for name in _LOSSES if name in plan.metrics]
    rest_of_year = 1 - sum(map(rare_outages.share_of_year, rare))
    totals = [*((year, name) for name in losses), *((use, name) for name in _IN_OUTAGES)]
    for table, name in totals:
        table[name] *= rest_of_year
    for outage in rare:
        stream = int(key_of("given", outage.name)) >> 24
        given = sample.plan(rare_outages.given(site, outage), stream)
        metrics, states, *_ = run_by_component(
            replace(given, is_billed=False), runs * outages, workers
        )
        for table, name in totals:
            values = (metrics if table is year else states)[name]
            table[name] += outage.per_year * values.reshape(runs, outages, *values.shape[1:]).mean(
                axis=1
            )
    return ordinary, dict(zip(plan.components, use.T, strict=True))


def _operating_costs(
    site: Scenario, use: dict[str, np.ndarray], year: np.ndarray, contactors: np.ndarray
) -> tuple[dict[tuple[str, str], np.ndarray], np.ndarray]:
    """Return a year's running costs by component and item, and its CO2; each by run."""
    economics, paid, co2_kg = site.economics, {}, {}
    for each in site.components():
        paid[each.name, "repairs"] = price_of(site, each, "repair_cost") * use[each.name]["repairs"]
    for burner in burners(site):
        price, co2 = fuel_price(site), economics.co2_kg_per_gal
        if burner.fuel == "gas" and site.gas is not None:
            price, co2 = site.gas.price_per_kwh or 0.0, site.gas.co2_kg_per_kwh
        paid[burner.name, "fuel"] = price * use[burner.name]["fuel_burned"]
        co2_kg[burner.name] = co2 * use[burner.name]["fuel_burned"]
    for unit in (unit for unit in site.generators if unit.upkeep_per_kwh):
        paid[unit.name, "upkeep"] = (
            price_of(site, unit, "upkeep_per_kwh") * use[unit.name]["generated_kwh"]
        )
    if utility := utility_of(site):
        at_one_price = (utility.price_per_kwh or 0.0) * year["utility_kwh"]
        paid[utility.name, "purchases"] = year["bill"] if utility.tariff else at_one_price
        rate = GRID_CO2_KG_PER_KWH if utility.co2_kg_per_kwh is None else utility.co2_kg_per_kwh
        co2_kg[utility.name] = rate * year["utility_kwh"]
    if contactors.any():
        paid["contactors", "repairs"] = (site.set_points.contactor_cost or 0.0) * contactors
    if economics.co2_per_tonne:
        paid |= {(name, "co2"): economics.co2_per_tonne * kg / 1000 for name, kg in co2_kg.items()}
    return paid, sum(co2_kg.values(), np.zeros(len(year)))
