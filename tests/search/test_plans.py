"""Plans over the years, on a campus, and within limits."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mgkit as mg

SUN = [0] * 7 + [0.2, 0.4, 0.6, 0.7, 0.75, 0.75, 0.7, 0.6, 0.4, 0.2] + [0] * 7
TWENTY = {"years": 20, "discount_rate": 0.05}
OLD = {"name": "old", "kind": "diesel_installed", "existing": True, "tank": "fuel"}


def clinic(profile=100, **fields):
    load = {"name": "clinic", "profile": profile}
    return mg.Scenario(
        **{"loads": [load], "utility": {"price_per_kwh": 0.1}, "economics": TWENTY} | fields
    )


def quickly(site, **options):
    return mg.search.recommend(
        site, **{"runs": 20, "without": "battery", "probability": 0.9} | options
    )


def words(shown):
    return " ".join(str(shown).split())


def test_a_set_is_bought_when_the_old_one_retires():
    site = clinic(
        generators=[OLD | {"rated_kw": 150, "until_year": 7}],
        tanks=[{"name": "fuel", "capacity_gal": 1000}],
    )
    choice = quickly(site, budget=0)
    assert choice.plan[["year", "kind", "count", "size"]].to_numpy().tolist() == [
        [8, "generator", 1, 150]
    ]
    assert "Now: nothing. In year 8, when old has retired: one 150 kW" in words(choice)
    assert choice.worth.cash_flows.at[7, "capital"] == approx(-choice.plan.at[0, "capital"])
    assert choice.meets and choice.outlook.first_year_below(0.9) is None


def test_the_promise_holds_in_every_year_of_a_growing_site():
    loads = [{"name": "clinic", "profile": {"constant": 100, "growth": 0.05}}]
    choice = quickly(
        clinic(loads=[*loads, {"name": "chargers", "profile": 30, "from_year": 4}]), budget=200_000
    )
    ahead = mg.analysis.outlook(choice.scenario(), days=3, runs=3000, seed=9)
    assert (ahead.table["survived_high"] >= 0.9).all() and choice.plan["year"].max() > 1
    for year in range(1, 21):
        ratings = [
            unit.rated_kw for unit in choice.scenario().in_year(year).generators if unit.count
        ]
        assert max(ratings) <= 2 * min(ratings)


def test_the_lines_damage_decides_where_the_sets_go():
    loads = [
        {"name": bus, "bus": bus, "profile": kw} for bus, kw in {"hq": 200, "radar": 40}.items()
    ]
    line = {"name": "tie", "between": ["hq", "radar"], "existing": True}
    base = clinic(loads=loads, lines=[line], utility={"bus": "hq", "price_per_kwh": 0.1})
    stormy = base.replace({"disturbances": [{"name": "storm", "damage": {"tie": 0.3}}]})
    shared, apart = quickly(base), quickly(stormy)
    assert set(shared.plan["bus"]) == {"hq"} and set(apart.plan["bus"]) == {"hq", "radar"}
    assert shared.meets and apart.meets


def test_gas_is_on_offer_with_a_chance_that_it_fails():
    site, cheap = clinic(gas={"price_per_kwh": 0.04}), {"gas_generator.capital_per_kw": 100}
    choice = quickly(site, prices=cheap, probability=0.95)
    assert set(choice.plan["kind"]) == {"gas_generator"} and "gas fails too in 2 %" in words(choice)
    assert choice.survival.ci_low < 0.98
    assert "gas_generator" not in set(quickly(site, prices=cheap, probability=0.99).plan["kind"])
    assert not quickly(site, without="generator", days=0.1).scenario().generators


def test_wind_needs_room_on_the_grid_and_a_cap_on_co2_holds():
    site = clinic(weather="ouessant", utility={"price_per_kwh": 0.05, "co2_kg_per_kwh": 0.5})
    assert "wind, as no room for it was given" in words(quickly(site))
    capped = quickly(site, wind_kw=225, max_co2_t=250)  # of 438 t today
    assert capped.meets and 0 < capped.options.at["recommended", "wind_kw"] <= 225
    assert mg.cost(capped.scenario()).co2_kg <= 250_000 and "250 t of CO2" in words(capped)
    assert not quickly(site, wind_kw=95, roof_kw=10, max_co2_t=1).meets


def test_an_island_gets_sets_for_continuous_duty():
    choice = quickly(clinic(utility=None), days=1)
    (unit,), kwh = choice.scenario().generators, 876_000
    assert (unit.life_years, unit.mttf_h) == (10, 920)
    assert choice.worth.yearly.at["upkeep", "design"] == approx(0.02 * kwh + 200, rel=0.03)


@pytest.mark.slow
@settings(max_examples=3)
@given(
    st.integers(40, 300), st.floats(0.1, 0.4), st.lists(st.floats(0.1, 1.2), min_size=2, max_size=2)
)
def test_a_looser_limit_is_never_worse_and_each_option_is_the_best_of_its_kind(kw, price, shares):
    site = clinic(kw, utility={"price_per_kwh": price, "outages": "us_average"})
    site, prices = site.replace({"loads.0.outage_cost_per_kwh": 17}), {"solar.profile": SUN}
    free = quickly(site, prices=prices)
    capital = free.options.at["recommended", "capital"]
    choices = [*(quickly(site, prices=prices, budget=x * capital) for x in sorted(shares)), free]
    for tight, loose in itertools.pairwise(choices):
        if tight.meets:
            assert loose.meets and loose.worth.npv >= tight.worth.npv - 0.002 * capital
        elif not loose.meets:
            assert loose.survival.mean >= tight.survival.mean - 0.015
    options = free.options
    met = options.query("verdict == 'met'")
    assert met["npv"].max() == options.at["recommended", "npv"]
    assert met["capital"].min() == options.at["least capital", "capital"]
    assert options["cash_npv"].max() == options.at["best for the bill", "cash_npv"]
