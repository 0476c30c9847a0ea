"""What moves a recommendation: full factorial experiments on its measures and its assumptions."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mgkit.analysis.adequacy.disturbances import in_outage
from mgkit.doe.designs import full_factorial
from mgkit.doe.running import run
from mgkit.economics.discounting import discount_factors
from mgkit.economics.ledger import Ledger, gains_of, ledger_of
from mgkit.engine.simulation import simulate
from mgkit.scenario.profile import mean_kw_of
from mgkit.scenario.queries import (
    burners,
    everyday_batteries,
    outages_of,
    path_of,
    prices_outages,
    utility_of,
)
from mgkit.scenario.site import Scenario
from mgkit.search.decision.options import Option
from mgkit.search.decision.purchase import NOTHING, OFFERED, Purchase
from mgkit.search.evaluator import hourly

_YEARS, _OUTAGES = 200, 4000
_RESPONSES = ["npv", "survived"]


class Factor(NamedTuple):
    label: str
    low: float
    high: float
    levels: str
    guess: str = ""  # its word in a scenario's `assumed`
    centre: float = 1.0  # the level at which it stands, on average, while another's effect is taken


class Drivers(NamedTuple):
    table: pd.DataFrame  # main effects, the largest on NPV first
    adds: dict[str, float]  # the NPV that each measure adds to the others
    if_grown: float  # the chance of survival with a tenth more load


_SIMULATED = {
    "load": Factor("size of the load", 0.9, 1.1, "10 % less to 10 % more"),
    "critical": Factor("critical share", 0.8, 1.2, "a fifth less to a fifth more", "critical"),
    "failures": Factor("generator failures", 0.5, 2, "half to twice as many"),
}
# These scale one item of the present cost, so they need no runs of their own.
_PRICED = {
    "tariff": Factor("price of electricity", 0.75, 1.25, "25 % less to 25 % more", "tariff"),
    "equipment": Factor("price of equipment", 0.75, 1.25, "25 % less to 25 % more"),
    "fuel": Factor("price of fuel", 0.75, 1.5, "25 % less to 50 % more"),
    "outages": Factor("number of outages", 0.5, 2, "half to twice as many", "outages"),
    "outage_cost": Factor("cost of an outage", 0.5, 2, "half to twice as much", "outage_cost"),
    "rate": Factor("discount rate", -0.02, 0.02, "2 points less to 2 more", "economics", 0),
}


def drivers_of(choice: Option, tick: Callable[[], None]) -> Drivers:
    """Run one experiment on the measures, and one on the assumptions."""
    offer, seed, workers = choice.offer, choice.priced.seed, choice.priced.workers

    @cache
    def site_of(bought: Purchase, *levels: float) -> Scenario:
        return _varied(offer.scenario(bought), *levels) if levels else offer.scenario(bought)

    @cache
    def ledger(bought: Purchase, *levels: float) -> Ledger:
        tick()
        # What a measure saves may hang on peaks within the hour; how that changes does so less.
        site = site_of(bought, *levels)
        return ledger_of(
            hourly(site) if levels else site, _YEARS, seed, workers, choice.priced.reuse
        )

    # Long outages are rare, so few years miss their cost. The report's many years correct that.
    few = _gains(ledger(choice.purchase), ledger(NOTHING), 0)["outage cost"]
    many = float(gains_of(*choice.ledgers)["outage cost"].mean())
    to_all_years = min(max(many / few, 0.5), 2) if few > 0 else 1.0  # few may be nearly 0

    @cache
    def outcome(bought: Purchase, rate: float, *levels: float) -> tuple[dict[str, float], float]:
        gains = _gains(ledger(bought, *levels), ledger(NOTHING, *levels), rate)
        gains["outage cost"] *= to_all_years
        return gains, chance(bought, *levels)

    @cache
    def chance(bought: Purchase, *levels: float) -> float:
        # Peaks within the hour decide whether generators suffice, but a battery is slow to tune.
        site = site_of(bought, *levels)
        outage = in_outage(
            hourly(site) if levels and everyday_batteries(site) else site, offer.hours
        )
        found = simulate(outage, runs=_OUTAGES, seed=seed, workers=workers, progress=False)
        return float(found.runs["survived"].mean())

    def with_measures(**has: int) -> dict[str, float]:
        each, survived = outcome(choice.purchase.without(*(x for x in has if not has[x])), 0)
        return {"npv": sum(each.values()), "survived": survived}

    def with_assumptions(**level: float) -> dict[str, float]:
        levels = (level.get(key, 1) for key in _SIMULATED)
        each, survived = outcome(choice.purchase, level["rate"], *levels)
        scale = {"bill": level.get("tariff", 1), "fuel": level.get("fuel", 1)}
        scale["equipment"] = level["equipment"]
        scale["outage cost"] = level.get("outages", 1) * level.get("outage_cost", 1)
        return {"npv": sum(scale.get(x, 1) * each[x] for x in each), "survived": survived}

    kinds = choice.purchase.kinds()
    bought = {
        x: Factor(OFFERED[x].noun.removesuffix(" panels"), 0, 1, "without to with", centre=0.5)
        for x in kinds
    }
    rows = [
        *_effects("measure", with_measures, bought, offer.today),
        *_effects("assumption", with_assumptions, _assumptions_of(choice.site), offer.today),
    ]
    table = pd.DataFrame(rows).set_index("factor")
    table = table.sort_values(_RESPONSES, key=abs, ascending=False, kind="stable")
    adds = {x: with_measures()["npv"] - with_measures(**{x: 0})["npv"] for x in bought}
    return Drivers(table, adds, chance(choice.purchase, _SIMULATED["load"].high, 1, 1))


def _assumptions_of(site: Scenario) -> dict[str, Factor]:
    applies = {
        "tariff": utility_of(site),
        "critical": utility_of(site),
        "failures": site.generators,
        "fuel": burners(site),
        "outages": outages_of(site) and prices_outages(site),
        "outage_cost": prices_outages(site),
    }
    return {key: x for key, x in (_SIMULATED | _PRICED).items() if applies.get(key, True)}


def _effects(
    kind: str, response: Callable[..., Any], factors: Mapping[str, Factor], today: Scenario
) -> Iterator[dict[str, Any]]:
    if not factors:
        return
    design = full_factorial({key: [each.low, each.high] for key, each in factors.items()})
    cells = run(response, design, progress=False)
    # A plain mean over "half to twice" would put each other factor a quarter too high.
    weights = np.prod([1 / (cells[key] - x.centre).abs() for key, x in factors.items()], axis=0)
    for key, each in factors.items():
        low, high = (
            np.average(cells[_RESPONSES], axis=0, weights=weights * (cells[key] == x))
            for x in (each.low, each.high)
        )
        effects = dict(zip(_RESPONSES, (high - low).round(6), strict=True))
        about = {"factor": each.label, "kind": kind, "levels": each.levels}
        yield about | {"assumed": each.guess in today.assumed} | effects


def _gains(new: Ledger, old: Ledger, rate_change: float) -> dict[str, float]:
    rate = new.site.economics.discount_rate + rate_change
    discount = discount_factors(rate, new.site.economics.years)
    return {item: float(gain.mean()) for item, gain in gains_of(new, old, discount).items()}


def _varied(site: Scenario, load: float, critical: float, failures: float) -> Scenario:
    changes: dict[str, Any] = {}
    for each in site.loads:
        path = path_of(each)
        changes[f"{path}.profile.scale"] = load * each.profile.scale
        if each.critical_profile is None:
            changes[f"{path}.critical_fraction"] = min(critical * each.critical_fraction, 1)
        else:
            share = mean_kw_of(each.critical_profile) / (mean_kw_of(each.profile) or 1)
            factor = load * min(critical, 1 / (share or 1))
            changes[f"{path}.critical_profile.scale"] = factor * each.critical_profile.scale
    for unit in site.generators:
        changes[f"{path_of(unit)}.mttf_h"] = unit.mttf_h / failures
        changes[f"{path_of(unit)}.start_failure"] = min(unit.start_failure * failures, 1)
    return site.replace(changes)
