"""Buses, tanks, crews, priorities and random failures."""

import math
from itertools import pairwise

import gen_adequacy
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from pytest import approx

import mgkit as mg
from mgkit.scenario.part import given_fields
from mgkit.scenario.queries import buses_of

from helpers import LOSSLESS, assert_mean, one_run, outage, site
from sites import random_site, seeds, sites

DIESEL = {"rated_kw": 100, "fuel_gal_per_kwh": 0.1, "tank": "tan"}


def loads(*rows):
    return [{"name": name, "profile": kw} | more for name, kw, more in rows]


def by_load(metric, **fields):
    return mg.simulate(site(**fields), runs=1).loads.loc[0, metric].to_dict()


@pytest.mark.parametrize(
    ("ring", "cut", "dark_h"), [(False, ["ab"], 5), (True, ["ab"], 0), (True, ["ab", "ca"], 3)]
)
def test_islands_form_and_rejoin(ring, cut, dark_h):
    lines = [{"name": ends, "between": list(ends)} for ends in ("ab", "bc", "ca")[: 2 + ring]]
    strikes = [outage(name, 1 + 2 * i, 5) for i, name in enumerate(cut)]
    on_buses = loads(*((bus, 10, {"bus": bus}) for bus in "abc"))
    found = by_load(
        "unserved_h", loads=on_buses, lines=lines, utility={"bus": "a"}, disturbances=strikes
    )
    assert found == {"a": 0, "b": dark_h, "c": dark_h}


def test_parallel_circuits_hold_while_one_is_left():
    fields = {"lines": {"between": ["main", "far"], "count": 2}, "utility": {"bus": "far"}}
    assert (
        one_run(disturbances=[outage("lin#1", 1, 9), outage("lin#2", 8, 9)], **fields)["unserved_h"]
        == 2
    )


def test_off_the_utility_only_the_critical_part_is_asked_for():
    fields = {
        "loads": loads(("a", 100, {"critical_fraction": 0.4})),
        "generators": {"rated_kw": 50},
        "utility": True,
    }
    row = one_run(disturbances=[outage("utility", 2, 10)], **fields)
    assert tuple(row[["survived", "utility_kwh", "generator_kwh"]]) == (True, 1400, 400)
    stuck = one_run(disturbances=[outage("utility", 2, 10) | {"shed_failure": {"a": 1}}], **fields)
    assert stuck["unserved_kwh"] == approx(500)


def test_a_utility_outage_of_random_length():
    strike = {"damage": {"utility": 0.5}, "mttr_h": {"utility": 6}}
    scenario = site(
        1, 500, utility={"repair": "exponential"}, maintenance="none", crews=0, disturbances=strike
    )
    assert_mean(mg.simulate(scenario, runs=20_000).runs["unserved_h"], 3)


def test_a_whole_load_that_does_not_fit_is_dropped_and_the_next_is_tried():
    three = loads(
        ("c", 40, {"priority": 3}), ("b", 50, {"priority": 2, "shed": "whole"}), ("a", 70, {})
    )
    assert by_load(
        "unserved_kwh", horizon_h=1, loads=three, generators={"rated_kw": 100}
    ) == approx({"a": 0, "b": 50, "c": 10})


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"mission_impact": 8}, 8 * 3 * 0.25),
        ({"mission_impact": 8, "shed": "whole"}, 8 * 3),
        ({"mission_impact": 8, "grace_h": 0.5}, 8 * 2 * 0.25),
        ({"mission_impact": list(range(24))}, (1 + 2 + 5) * 0.25),
    ],
)
def test_mission_impact(fields, expected):
    load = loads(("a", [50, 100, 100, 50, 50, 100], fields))
    assert one_run(horizon_h=6, loads=load, generators={"rated_kw": 75})[
        "mission_impact"
    ] == approx(expected)


def test_a_tank_runs_dry_and_is_filled():
    row = one_run(80, 30, generators=DIESEL, tanks={"capacity_gal": 84, "resupply_every_h": 20})
    assert (row["first_shortfall_h"], row["unserved_kwh"], row["fuel_gal"]) == approx(
        (10.5, 760, 164)
    )


def test_a_delivery_can_be_blocked_or_missed():
    tank = {"capacity_gal": 100, "resupply_every_h": 10}
    blocked = one_run(
        100, 40, generators=DIESEL, tanks=tank, disturbances={"at_h": 5, "blocks_resupply_h": 15}
    )
    assert (blocked["first_shortfall_h"], blocked["unserved_h"]) == approx((10, 10))
    missed = site(100, 40, generators=DIESEL, tanks=tank | {"resupply_probability": 0.8})
    assert_mean(mg.simulate(missed, runs=10_000).runs["survived"], 0.8**3)


def test_a_tank_shared_by_two_islands_feeds_both_to_the_end():
    pair = [
        DIESEL | {"name": f"g{bus}", "bus": bus, "rated_kw": 1000, "min_load": 0} for bus in "ab"
    ]
    both = loads(*((bus, 10, {"bus": bus}) for bus in "ab"))
    assert by_load("unserved_h", loads=both, generators=pair, tanks={"capacity_gal": 20}) == {
        "a": 14,
        "b": 14,
    }


@pytest.mark.parametrize(
    ("crews", "order", "expected"),
    [
        (None, None, [4, 2, 3]),
        (1, None, [4, 6, 9]),
        (1, ["c", "b"], [9, 5, 3]),
        (2, ["c"], [4, 5, 3]),
        (0, None, [24] * 3),
    ],
)
def test_crews_work_in_the_stated_order(crews, order, expected):
    strike = {"damage": {"loads": 1}, "repair_h": {"a": 4, "b": 2, "c": 3}}
    fields = {
        "loads": loads(*((name, 1, {}) for name in "abc")),
        "utility": True,
        "disturbances": strike,
    }
    assert (
        list(by_load("unserved_h", crews=crews, repair_order=order, **fields).values()) == expected
    )


def test_one_crew_gives_the_machine_repair_queue():
    # Two units that each fail at rate 1/20 and one crew at rate 1/5: states weigh 1, 1/2 and 1/8.
    diesel = {"count": 2, "rated_kw": 100, "mttf_h": 20, "mttr_h": 5, "repair": "exponential"}
    runs = mg.simulate(site(100, 50_000, generators=diesel, crews=1), runs=100).runs
    assert_mean(runs["unserved_h"] / 50_000, 1 / 13)


@pytest.mark.parametrize("common_cause", [0, 0.4, 1])
def test_common_cause_joins_failures_but_keeps_each_units_chance(common_cause):
    strike = {"damage": {"gen": 0.3}, "common_cause": common_cause}
    scenario = site(
        300, 1, generators={"count": 3, "rated_kw": 100, "mttr_h": math.inf}, disturbances=strike
    )
    lost = mg.simulate(scenario, runs=20_000).runs["unserved_kwh"] / 100
    assert_mean(lost, 0.9)
    assert_mean(lost == 3, common_cause * 0.3 + (1 - common_cause) * 0.027)


def reopt(mttf):
    return {"mttf_h": -1 / math.log(1 - 1 / mttf), "mttr_h": math.inf}


@pytest.mark.parametrize(("hours", "expected"), [(1, 0.96), (2, 0.4096), (3, 0.262144)])
def test_reopts_two_generators(hours, expected):
    scenario = site([1, 2, 2, 1], hours, generators={"count": 2, "rated_kw": 1} | reopt(5))
    assert_mean(mg.simulate(scenario, runs=100_000).runs["survived"], expected, errors=3)


def test_reopts_generator_with_a_battery_and_its_defaults():
    diesel = {"rated_kw": 100, "availability": 0.98, "start_failure": 0.1} | reopt(100)
    backed = site(generators=diesel, batteries={"capacity_kwh": 400, "power_kw": 100} | LOSSLESS)
    assert_mean(mg.simulate(backed, runs=100_000).runs["survived"], 0.721394, errors=3)
    alone = site(100, 336, generators={"kind": "diesel_100kw"})
    assert_mean(mg.simulate(alone, runs=100_000).runs["survived"], 0.726, errors=3)


def test_ieee_rts_79():
    system = gen_adequacy.ieee_rts()
    units = [
        {
            "name": f"unit {i}",
            "count": each.unit_count,
            "rated_kw": 1000 * each.unit_capacity,
            "availability": each.unit_availability,
            "mttf_h": 1 / each.unit_fail_rate,
            "mttr_h": 1 / each.unit_repair_rate,
            "repair": "exponential",
        }
        for i, each in enumerate(system.gen_list)
    ]
    lost = mg.analysis.loss_of_load(
        mg.simulate(site(1000 * system.load_profile, 8736, generators=units), runs=10_000)
    )
    assert (abs(lost["mean"][:2] - [9.3942, 1_176_000]) < 3 * lost["se"][:2]).all()
    assert (lost["se"] < 0.03 * lost["mean"]).all()


@given(seeds)
@pytest.mark.slow
def test_fuel_is_conserved(seed):
    fields = random_site(seed)
    fields["tanks"] = [{"name": "tank0", "count": 2, "capacity_gal": 20, "mttf_h": 30, "mttr_h": 2}]
    fields["generators"] = [each | {"tank": "tank0"} for each in fields["generators"]]
    fields["disturbances"] = [{"name": "island", "damage": {"utility": 1}}]
    for kind in fields.keys() & {"solar", "wind"}:  # else a generator idles to form their grid
        fields[kind] = [
            each | {"grid_forming": True, "utility_only": False} for each in fields[kind]
        ]
    result = mg.simulate(mg.Scenario.from_dict(fields), runs=1, seed=seed)
    rows, islands = result.timeline(), result.timeline(by_island=True)
    np.testing.assert_allclose(rows["tank_gal"], 40 - rows["fuel_gal"].cumsum(), atol=1e-8)
    assert (
        islands["fuel_gal"] >= 0.0713 * islands["generator_kw"] * islands["duration_h"] - 1e-9
    ).all()
    assert (islands.loc[islands["generator_kw"] == 0, "fuel_gal"] == 0).all()


@given(seeds)
def test_no_power_crosses_a_broken_line(seed):
    """With every line down, each load fares as it does with the other buses taken away."""
    fields = random_site(seed) | {"crews": None, "repair_order": None}
    for each in fields["generators"]:  # one beside the utility would be running from the start
        each["with_utility"] = False
    fields["generators"] = [each | {"tank": None} for each in fields["generators"]]
    fields["disturbances"] = [
        {"name": "cut", "damage": {"lines": 1}, "repair_h": {"lines": math.inf}}
    ]
    bus = fields["loads"][0]["bus"]
    lists = ("loads", "generators", "solar", "wind", "batteries")
    alone = fields | {key: [each for each in fields[key] if each["bus"] == bus] for key in lists}
    alone |= {"lines": [], "utility": fields["utility"] if bus == "bus0" else None}
    # Events elsewhere cut the steps, over which a battery's last energy is spread: avoid both.
    for each in (fields, alone):
        each["batteries"] = [rack | {"capacity_kwh": 1e6} for rack in each["batteries"]]
    whole, part = (
        mg.simulate(mg.Scenario.from_dict(each), runs=3, seed=seed).loads
        for each in (fields, alone)
    )
    pd.testing.assert_frame_equal(whole.loc[part.index], part, atol=1e-6)


@given(sites(), seeds)
def test_lines_that_never_fail_make_one_bus(scenario, seed):
    lists = ("loads", "generators", "solar", "wind", "batteries")
    buses = buses_of(scenario)
    strikes = [
        given_fields(each)
        | {
            "damage": {k: p for k, p in each.damage.items() if "-" not in k and k != "lines"},
            "repair_h": None,
        }
        for each in scenario.disturbances
    ]
    chain = [{"name": f"{a}-{b}", "between": [a, b]} for a, b in pairwise(buses)]
    joined = scenario.replace({"lines": chain, "disturbances": strikes})
    moves = {f"{key}.{each.name}.bus": "main" for key in lists for each in getattr(joined, key)}
    one = joined.replace(
        moves | {"lines": []} | ({"utility.bus": "main"} if joined.utility else {})
    )
    pd.testing.assert_frame_equal(
        *(mg.simulate(each, runs=5, seed=seed).runs for each in (joined, one))
    )


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"lines": {"between": ["main", "mian"]}}, "nothing is on bus 'mian'"),
        ({"lines": {"between": ["main", "main"]}}, "two buses"),
        ({"generators": DIESEL}, "no tank is named 'tan'"),
        ({"generators": {"rated_kw": 1, "start_failure": 1.2}}, "at most 1"),
        ({"cases": [{"name": "x", "annual_probability": 2}]}, "at most 1"),
        ({"cases": [{"name": "x"}]}, "annual_probability: is needed"),
        ({"repair_order": ["load"]}, "limited number of crews"),
        ({"utility": True, "disturbances": {"shed_failure": {"utility": 1}}}, "only to loads"),
    ],
)
def test_bad_sites(fields, message):
    with pytest.raises(mg.InputError, match=message):
        site(**fields)


def test_a_load_that_no_source_can_reach_is_a_warning():
    with pytest.warns(mg.InputWarning, match="No source can ever reach the load 'load'"):
        stranded = site(generators={"rated_kw": 100, "bus": "yard"})
    assert "No source can ever reach" in str(mg.analysis.answer(mg.simulate(stranded, runs=1)))
