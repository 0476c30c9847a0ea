import pytest
from hypothesis import given, settings
from pytest import approx

import mgkit as mg

import reference
from helpers import assert_mean, one_run, site
from sites import seeds, with_spares_and_vehicles

CAR = {"capacity_kwh": 60, "power_kw": 7, "min_soc": 0.5, "away_hours": [8, 18]}


def hit(at_h, **more):
    return {"name": f"at {at_h}", "at_h": at_h, "damage": {"gen": 1}} | more


def stocked(spares, **more):
    return {"rated_kw": 100, "spares": spares, "swap_h": 1, "order_h": 10} | more


@pytest.mark.parametrize(("spares", "down"), [(0, 0.2 / 1.2), (1, 0.02 / 1.22)])
def test_downtime_follows_erlangs_loss_formula(spares, down):
    unit = stocked(spares, mttf_h=1000, swap_h=0, order_h=200)
    runs = mg.simulate(site(50, 400_000, generators=unit), runs=100).runs
    assert_mean(runs["unserved_h"] / 400_000, down)


@pytest.mark.parametrize(("spares", "hours"), [(0, 11), (1, 1 + 8), (2, 1 + 1)])
def test_a_second_hit_waits_for_the_spare_that_the_first_ordered(spares, hours):
    row = one_run(generators=stocked(spares), disturbances=[hit(2), hit(5)])
    assert row["unserved_h"] == approx(hours)


def test_blocked_resupply_holds_up_an_order_but_not_the_shelf():
    blocked = [hit(2, blocks_resupply_h=15)]
    hours = [one_run(generators=stocked(n), disturbances=blocked)["unserved_h"] for n in (0, 1)]
    assert hours == approx([15 + 1, 1])


def test_spares_have_a_price_and_are_a_decision():
    prices = {
        "capital_per_kw": 500,
        "upkeep_per_year": 0,
        "life_years": 20,
        "capital_per_spare": 4000,
    }
    scenario = site(generators=stocked(2, **prices), disturbances=[hit(2)])
    assert mg.cost(scenario).capital == 50_000 + 2 * 4000
    assert mg.doe.usual_factors(scenario)["generators.gen.spares"] == [0, 1, 2]


@pytest.mark.parametrize(
    ("swap_h", "damage", "better"), [(0, "gen", "spare"), (1, "gen#1", "unit")]
)
def test_the_answer_says_whether_a_spare_beats_another_unit(swap_h, damage, better):
    storm = hit(2) | {"damage": {damage: 0.8}}
    scenario = site(generators=stocked(0, swap_h=swap_h), disturbances=[storm])
    assert f"The {better} does more." in str(mg.analysis.answer(mg.simulate(scenario, runs=200)))


@pytest.mark.parametrize(("load_kw", "lasts_h"), [(5, 5.7), (2, 14)])
def test_a_car_serves_down_to_what_it_keeps_or_until_it_leaves(load_kw, lasts_h):
    row = one_run(load_kw, start="2026-03-02 18:00", vehicles=CAR)
    assert row["first_shortfall_h"] == approx(lasts_h)


def test_a_fleet_buys_what_its_trips_use_on_the_days_that_it_leaves():
    vans = CAR | {"count": 10, "trip_kwh": 19, "away_days": "weekdays"}
    row = one_run(0, 168, start="2026-03-02", utility=True, vehicles=vans)
    assert row["utility_kwh"] == approx(5 * 10 * 19 / 0.95)


@pytest.mark.parametrize("everyday", ["standby", "self_consumption"])
def test_a_car_that_is_back_below_its_minimum_gains_nothing_for_free(everyday):
    rack = {"capacity_kwh": 1e-6, "power_kw": 1e-6, "everyday": everyday}
    row = one_run(
        0, 32, utility=True, batteries=rack, vehicles=CAR | {"trip_kwh": 57, "initial_soc": 1}
    )
    assert row["utility_kwh"] == approx(57 / 0.95)


def test_a_fleet_that_may_not_discharge_gives_nothing():
    row = one_run(5, 6, vehicles=CAR | {"power_kw": 0, "charge_kw": 7})
    assert row["unserved_kwh"] == approx(30)


@settings(max_examples=max(200, settings().max_examples))
@given(seeds)
def test_spares_and_vehicles_equal_the_plain_reference(seed):
    scenario = with_spares_and_vehicles(seed, chance=False)
    expected = reference.Run(scenario).metrics()
    found = mg.simulate(scenario, runs=1).runs.iloc[0]
    assert found[list(expected)].to_dict() == approx(expected, 1e-7, 1e-6, nan_ok=True)
