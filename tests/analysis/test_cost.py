import microgrids
import numpy as np
import pytest
from pytest import approx

import mgkit as mg
from mgkit.scenario.queries import path_of
from mgkit.scenario.settings import Economics

from helpers import PRICES, ar_trace, assert_mean, site

DIESEL = {"rated_kw": 200, "capital_per_kw": 500, "upkeep_per_kw_year": 10, "life_years": 4}
FREE = {"capital_per_unit": 0, "upkeep_per_year": 0}


def test_a_case_worked_by_hand():
    economics = {"years": 6, "discount_rate": 0.1, "fuel_per_gal": 3}
    cost = mg.cost(site(generators=DIESEL, economics=economics))
    yearly = 2000 + 3 * 0.076 * 876_000
    flows = [100_000, yearly, yearly, yearly, yearly + 100_000, yearly, yearly - 50_000]
    npc = sum(flow / 1.1**year for year, flow in enumerate(flows))
    assert list(cost.cash_flows.sum(axis=1)) == approx(flows)
    assert cost.npc == approx(npc) == cost.by_component["total"].sum()
    assert cost.lcoed == approx(npc / sum(876_000 / 1.1**year for year in range(1, 7)))
    assert (cost.capital, cost.co2_kg) == approx((100_000, 10.19 * 0.076 * 876_000))


@pytest.mark.parametrize(
    ("life", "bought"), [(10, 1), (5, 2), (2.5, 4), (0.5, 20), (40, 0.25), (3, 10 / 3)]
)
def test_without_discounting_capital_is_used_up_evenly(life, bought):
    economics = {"discount_rate": 0, "fuel_per_gal": 0}
    cost = mg.cost(site(generators=DIESEL | {"life_years": life}, economics=economics))
    assert cost.npc == approx(100_000 * bought + 20_000)
    assert cost.lcoed == approx(cost.npc / 8_760_000)


@pytest.mark.parametrize("seed", range(4))
def test_lcoed_equals_the_lcoe_of_microgrids(seed):
    rng = np.random.default_rng(seed)
    load, sun, rate = rng.uniform(50, 300, 8760), rng.random(8760) ** 3, 0.03 * seed
    grid = microgrids.Microgrid(
        microgrids.Project(25, rate),
        load,
        microgrids.DispatchableGenerator(250, 0.01, 0.07, 2.6, 400, 0, 1),
        microgrids.Battery(500, 350, 10, 7, 1e9, 0.5, 0.5, 0.05, 0.2, 1),
        {"sun": microgrids.Photovoltaic(300, sun, 1200, 20, 30, derating_factor=1)},
    )
    operation = microgrids.sim_operation(grid)
    grid.generator.lifetime_hours = 10 * operation.gen_hours  # it counts a life in running hours
    theirs = microgrids.sim_economics(grid, operation)
    diesel = {"rated_kw": 250, "min_load": 0, "idle_gal_per_kw_h": 0.01, "fuel_gal_per_kwh": 0.07}
    rack = {"capacity_kwh": 500, "power_kw": 250, "discharge_efficiency": 1 / 1.05}
    ours = mg.cost(
        site(
            load,
            dispatch="battery_first",
            economics={"years": 25, "discount_rate": rate},
            generators=diesel | {"capital_per_kw": 400, "upkeep_per_year": 0, "life_years": 10},
            batteries=rack | {"capital_per_kwh": 350, "upkeep_per_year": 5000, "life_years": 7},
            solar={
                "rated_kw": 300,
                "profile": sun,
                "capital_per_kw": 1200,
                "upkeep_per_kw_year": 20,
                "life_years": 30,
            },
        )
    )
    assert operation.shed_energy > 0
    assert (ours.lcoed, ours.npc) == approx((theirs.lcoe, theirs.npc), rel=1e-9)


def test_the_year_does_not_depend_on_the_outage_study_or_the_trace():
    trace = ar_trace(days=14, noise=0)
    plain = mg.cost(site(150, generators=DIESEL | {"min_load": 0}))
    outage = site(
        trace,
        horizon_h=5,
        generators=DIESEL | {"min_load": 0, "tank": "tan", "mttf_h": 100, "mttr_h": np.inf},
        tanks={"capacity_gal": 10} | FREE,
        disturbances=["hurricane"],
    )
    assert mg.cost(outage).npc == approx(plain.npc)


def test_purchases_co2_and_maintenance():
    utility = {"price_per_kwh": 0.2, "co2_kg_per_kwh": 0.5}
    economics = {"years": 1, "discount_rate": 0, "co2_per_tonne": 100}
    costs = [
        mg.cost(site(generators=DIESEL, utility=utility, economics=economics, maintenance=level))
        for level in ("full", "medium", "none")
    ]
    assert [each.by_component.at["gen", "upkeep"] for each in costs] == [2000, 1000, 0]
    assert list(costs[0].by_component.loc["utility", ["purchases", "co2"]]) == approx(
        [175_200, 43_800]
    )
    assert np.isnan(mg.cost(site(utility={"price_per_kwh": 0.2})).co2_kg)


def test_repairs_are_counted():
    failing = DIESEL | {"count": 3, "mttf_h": 990, "mttr_h": 10, "repair_cost": 700}
    runs = mg.cost(site(generators=failing), runs=300).runs
    assert_mean(runs["capital_and_repairs"] - 300_000, 700 * 3 * 8.76)


@pytest.mark.parametrize("key", ["capital_per_kw", "upkeep_per_kw_year", "life_years"])
def test_a_missing_price_is_an_error(key):
    with pytest.raises(mg.InputError, match=f"cost needs generators.gen.{key}"):
        mg.cost(site(generators=DIESEL | {key: None}))


def test_the_utility_and_tanks_need_prices_too():
    with pytest.raises(mg.InputError, match=r"tanks.tan.capital_per_gal.*utility.price_per_kwh"):
        mg.cost(site(utility=True, tanks={"capacity_gal": 9}))


def test_no_price_is_accepted_and_ignored():
    every = {
        "capital_per_unit": 9,
        "upkeep_per_year": 1,
        "life_years": 8,
        "mttf_h": 900,
        "mttr_h": 9,
        "depreciation": "straight_line",
        "spares": 1,
        "order_h": 9,
    }
    power = every | {"rated_kw": 40}
    base = site(
        loads=[{"name": "load", "profile": 100} | every],
        generators=power,
        solar=power | {"profile": 0.1},
        wind=power | {"profile": 0.1, "bus": "far"},
        batteries=every | {"capacity_kwh": 9, "power_kw": 9},
        tanks=every | {"capacity_gal": 9},
        lines=every | {"between": ["main", "far"]},
        utility=every | {"price_per_kwh": 1, "co2_kg_per_kwh": 1},
        heat_loads=every | {"profile": 9},
        boilers=power | {"bus": "far"},
        pipes=every | {"between": ["main", "far"]},
        gas=every | {"price_per_kwh": 1},
        economics={"co2_per_tonne": 9, "tax_rate": 0.2},
    )
    paths = [
        f"{path_of(each)}.{key}"
        for each in base.components()
        for key in PRICES
        if hasattr(each, key)
    ]
    for path in paths:
        value = 0.3 if path.endswith("_share") else "macrs_5" if "depreciation" in path else 3
        assert mg.cost(base.replace({path: value})).npc != mg.cost(base).npc, path
    for key in Economics.model_fields.keys() - {"loan", "currency", "per_usd", "units"}:
        level = base.replace({"maintenance": "none" if "none" in key else "medium"})
        changed = level.replace({f"economics.{key}": 3 if key == "years" else 0.15})
        assert mg.cost(changed).npc != mg.cost(level).npc, key
