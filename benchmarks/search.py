"""The recommendation against trying every design, on random sites with and without a budget.

python benchmarks/search.py [SITES]
"""

import itertools
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import mgkit as mg
from mgkit.search.decision.offer import Offer
from mgkit.search.decision.protection import Protection
from mgkit.search.decision.purchase import AS_IT_IS, Design
from mgkit.search.decision.recommendation import facts_of
from mgkit.search.evaluator import Evaluator
from mgkit.search.technologies.generator import RATINGS_KW

from common import Row

CLEARLY = 0.004  # above the probability; whether a closer design meets it depends on the seed
SHAPES = ("small_office", "medium_office", "large_office", "warehouse")


def random_case(seed: int) -> tuple[mg.Scenario, dict]:
    """Return a site, and the other arguments of `recommend` with a small grid of sizes."""
    random = np.random.default_rng(seed)
    mean_kw, critical = float(random.choice([60, 150, 400])), float(random.choice([0.3, 0.6, 1]))
    evening = {"days": "weekdays", "hours": [15, 20], "energy_per_kwh": random.uniform(0.15, 0.5)}
    tariff = {"energy_per_kwh": random.uniform(0.08, 0.25), "periods": [evening]}
    tariff["demand_per_kw_month"] = random.uniform(0, 45)
    profile = {"kind": str(random.choice(SHAPES)), "mean_kw": mean_kw, "learn": True}
    load = {"name": "site", "profile": profile, "critical_fraction": critical}
    site = mg.Scenario(
        weather=str(random.choice(["miami", "greensboro"])),
        loads=[load | {"outage_cost_per_kwh": float(random.choice([2, 17, 100]))}],
        utility={"tariff": tariff, "outages": "us_average"},
        economics={"years": 20, "discount_rate": random.uniform(0.03, 0.08)},
    )
    days, kw = float(random.choice([0.25, 1, 3])), mean_kw * critical
    ratings = {min(RATINGS_KW, key=lambda x: abs(x - share * kw)) for share in (0.7, 1, 1.4, 2, 3)}
    sizes = {
        "generators": [1, 2, 3],
        "generator_kw": sorted(ratings),
        "tank_gal": [round(2 * days * kw * share) for share in (1, 1.5, 2.5)],
        "solar_kw": [mean_kw * share for share in (0.5, 1, 2)],
        "battery_kw": [mean_kw * share for share in (0.3, 1)],
        "battery_kwh": [mean_kw * hours for hours in (1, 3)],
        "reserve_soc": [0.2, 0.8],
    }
    return site, {"days": days, "sizes": sizes, "probability": float(random.choice([0.9, 0.95]))}


def every_design(offer: Offer, sample: Evaluator, probability: float) -> float:
    """Return the highest NPV. A design is skipped only if it could not win with no outage left."""

    def grid(*columns: str) -> list[Design]:
        rows = itertools.product(*([x for x in offer.sizes[column] if x] for column in columns))
        return [
            AS_IT_IS,
            *(AS_IT_IS.changed(offer.here, dict(zip(columns, row, strict=True))) for row in rows),
        ]

    backups, bounds = grid("generators", "generator_kw", "tank_gal"), {}
    flawless = offer.today.replace(
        {"generators.ideal": {"rated_kw": 1e6, "min_load": 0, "existing": True}}
    )
    losses = sample.npv(flawless, offer.today) - sample.npv(flawless, offer.today, cash_only=True)
    for rack, kw in itertools.product(
        grid("battery_kw", "battery_kwh", "reserve_soc"), offer.sizes["solar_kw"]
    ):
        everyday = rack.changed(offer.here, {"solar_kw": kw})
        cash = sample.npv(offer.scenario(everyday), offer.today, cash_only=True)
        bounds |= {everyday.with_backup_of(x): cash + losses - offer.cost(x) for x in backups}
    best, protection = -np.inf, Protection(offer, sample, probability + CLEARLY, offer.cost)
    for design in sorted(filter(offer.allows, bounds), key=lambda design: -bounds[design]):
        if bounds[design] > best and protection.holds(design):
            best = max(best, sample.npv(offer.scenario(design), offer.today))
    return best


def shortfalls(seed: int) -> list[float]:
    """Return the NPV that is missed over the purchase's capital: freely, and within a budget."""
    warnings.simplefilter("ignore", mg.InputWarning)
    site, asked = random_case(seed)
    sample, missed, budget = (
        Evaluator(20_000, 7, years=30, outages_a_year=100, is_rough=True),
        [],
        None,
    )
    for _ in range(2):
        choice = mg.search.recommend(
            site, **asked, budget=budget, runs=300, workers=1, progress=False
        )
        offer, capital = facts_of(choice).offer, choice.options["capital"]
        ours = sample.npv(choice.scenario(), offer.today) if choice.meets else -np.inf
        best = every_design(offer, sample, asked["probability"])
        missed.append(0.0 if ours >= best else (best - ours) / max(capital["recommended"], 1))
        print(seed, budget, round(capital["recommended"]), round(missed[-1], 4), file=sys.stderr)
        budget = round((1.05 * capital.get("least capital", 0) + capital["recommended"]) / 2.02)
    return missed


def measure(sites: int = 30) -> Iterator[Row]:
    with ProcessPoolExecutor() as pool:
        missed = 100 * np.array(list(pool.map(shortfalls, range(sites))))
    for column, label in zip(missed.T, ("no budget", "a budget"), strict=True):
        yield Row(
            f"`recommend` with {label}: sites within 1 % of capital, of {sites}",
            (column <= 1).sum(),
            sites,
        )
        yield Row("the worst, % of its capital", column.max(), at_most=1)


if __name__ == "__main__":
    print(*measure(*map(int, sys.argv[1:])), sep="\n")
