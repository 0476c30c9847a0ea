"""Cooling, heat pumps and thermal stores."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from reference_thermal import Thermal

import mgkit as mg

from helpers import one_run, outage, site
from sites import seeds, thermal_site

SERVERS = {"cooling_loads": {"profile": 300}, "chillers": {"rated_kw": 400, "cop": 3}}
ICE = {"holds": "cooling", "capacity_kwh": 1200, "power_kw": 300}


def test_a_chiller_takes_its_output_over_its_cop():
    row = one_run(10, utility=True, **SERVERS)
    assert (row["utility_kwh"], row["cooling_demand_kwh"]) == approx((110 * 24, 300 * 24))
    assert row["cooling_unserved_kwh"] == 0


def test_a_store_carries_the_cooling_without_power_and_is_refilled_from_spare_capacity():
    cut = [outage("utility", 2, 6)]
    result = mg.simulate(
        site(0, utility=True, thermal_stores=ICE, disturbances=cut, **SERVERS), runs=1
    )
    row, rows = result.runs.iloc[0], result.timeline(cooling=True)
    assert (row["first_shortfall_h"], row["cooling_unserved_kwh"]) == approx((2 + 4, 2 * 300))
    assert row["unserved_kwh"] == approx(2 * 100)
    assert list(rows["stored_kwh"][7:21]) == approx([*range(0, 1201, 100), 1200])


def test_an_absorption_chiller_runs_on_waste_heat():
    row = one_run(
        generators={"rated_kw": 100, "heat_per_kwh": 1.2},
        cooling_loads={"profile": 300},
        chillers={"rated_kw": 400, "cop": 0.7, "driven_by": "heat"},
    )
    assert row["cooling_unserved_kwh"] == approx((300 - 84) * 24)
    assert row["survived"] and row["heat_unserved_kwh"] == 0


@pytest.mark.parametrize(("priority", "lost_kw"), [(1, 0), (3, 150)])
def test_a_chiller_has_the_priority_of_what_it_cools(priority, lost_kw):
    row = one_run(
        loads=[{"name": "offices", "profile": 100, "priority": 2}],
        generators={"rated_kw": 150},
        **SERVERS | {"cooling_loads": {"profile": 300, "priority": priority}},
    )
    assert (row["cooling_unserved_kwh"], row["unserved_kwh"]) == approx((lost_kw * 24, 50 * 24))


def test_a_damaged_chiller_costs_the_mission_and_the_owner_but_leaves_the_power_on():
    load = {"profile": 300, "mission_impact": 7, "outage_cost_per_kwh": 2}
    row = one_run(
        utility=True, disturbances=[outage("chi", 2, 5)], **SERVERS | {"cooling_loads": load}
    )
    assert (row["mission_impact"], row["outage_cost"]) == approx((7 * 5, 2 * 300 * 5))
    assert row["survived"]


def test_a_heat_pump_and_its_price_reach_the_cost():
    pump = {
        "name": "pump",
        "life_years": 1,
        "rated_kw": 90,
        "cop": 3,
        "capital_per_kw": 1000,
        "upkeep_per_year": 0,
    }
    cost = mg.cost(
        site(
            10,
            utility={"price_per_kwh": 0.1},
            heat_loads={"profile": 60},
            heat_pumps=pump,
            economics={"years": 1, "discount_rate": 0},
        )
    )
    assert cost.capital == 90_000
    assert cost.npc == approx(90_000 + (10 + 20) * 8760 * 0.1)


def test_a_function_that_needs_cooling_is_lost_with_it():
    functions = [
        {"name": name, "assets": {"load": 1}, "needs_cooling": name == "data"}
        for name in ("data", "light")
    ]
    threats = [outage("chi", 2, 5) | {"annual_probability": 0.1}]
    campus = site(utility=True, functions=functions, threats=threats, **SERVERS)
    assert list(mg.analysis.system_impact(campus, runs=2)["system_impact"]) == approx([5, 0])


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"chillers": SERVERS["chillers"]}, "No load can ever be served by 'chi'"),
        ({"heat_pumps": SERVERS["chillers"]}, "No load can ever be served by 'hea'"),
        ({"cooling_loads": {"profile": 5}, "thermal_stores": ICE}, "refill the store 'the'"),
    ],
)
def test_a_part_that_can_do_nothing_is_named(parts, words):
    with pytest.warns(mg.InputWarning, match=words):
        site(utility=True, **parts)


def test_the_answer_gives_the_chance_that_cooling_stays_on():
    result = mg.simulate(site(utility=True, disturbances=[outage("chi", 2, 5)], **SERVERS), runs=9)
    assert "The chance that the cooling stays on is" in str(mg.analysis.answer(result))


@settings(max_examples=max(200, settings().max_examples))
@given(seeds, st.sampled_from(["heat", "cooling"]))
def test_converters_and_stores_equal_the_plain_reference(seed, carrier):
    scenario = thermal_site(seed, carriers=[carrier])
    run, found = Thermal(scenario), mg.simulate(scenario, runs=1).runs.iloc[0]
    keys = ("unserved_kwh", "unserved_h", "demand_kwh", "generator_kwh", "utility_kwh")
    expected = {key: run.metrics()[key] for key in keys}
    expected[f"{carrier}_unserved_kwh"] = run.short_kwh
    assert found[list(expected)].to_dict() == approx(expected, 1e-6, 1e-5)


@given(seeds)
def test_each_carrier_balances_in_every_step(seed):
    scenario = thermal_site(seed, carriers=["heat", "cooling"], absorbs=True, chance=True)
    result = mg.simulate(scenario, runs=1, seed=seed)
    power = result.timeline()
    supplied = power[["generator_kw", "battery_kw", "utility_kw"]].sum(axis=1)
    np.testing.assert_allclose(supplied, power["served_kw"] + power["spilled_kw"], atol=1e-6)
    for store in scenario.thermal_stores:
        rows = result.timeline(**{store.holds: True})
        sources = ["boiler_kw", "waste_kw", "heat_pump_kw", "chiller_kw", "store_kw"]
        used = rows["served_kw"] + rows.get("spilled_kw", 0)
        np.testing.assert_allclose(rows.filter(sources).sum(axis=1), used, atol=1e-6)
        full = store.count * store.capacity_kwh
        left = full - (rows["store_kw"] * rows["duration_h"]).cumsum()
        np.testing.assert_allclose(rows["stored_kwh"], left, atol=1e-6)
        assert left.between(-1e-6, full + 1e-6).all()


@given(seeds)
def test_spans_that_are_served_at_once_equal_their_replay(seed):
    scenario = thermal_site(seed, carriers=["heat", "cooling"], absorbs=True, chance=True)
    result = mg.simulate(scenario, runs=1, seed=seed)
    power, cooling, row = result.timeline(), result.timeline(cooling=True), result.runs.iloc[0]
    for name in ("demand", "unserved", "generator", "utility"):
        assert power[f"{name}_kw"] @ power["duration_h"] == approx(row[f"{name}_kwh"], abs=1e-5)
    lost_kwh = cooling["unserved_kw"] @ cooling["duration_h"]
    assert lost_kwh == approx(row["cooling_unserved_kwh"], abs=1e-5)


def test_the_timeline_figure_shows_the_store():
    cut = [outage("utility", 2, 6)]
    scenario = site(0, utility=True, thermal_stores=ICE, disturbances=cut, **SERVERS)
    ax = mg.plots.power_flow(mg.simulate(scenario, runs=1), carrier="cooling")
    assert {"chiller", "store", "unserved"} <= set(ax.get_legend_handles_labels()[1])
