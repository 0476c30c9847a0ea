import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import mgkit as mg

from helpers import LOSSLESS, assert_mean, outage, site
from sites import random_site, seeds

UNITS = {"count": 4, "rated_kw": 100, "min_load": 0, "idle_gal_per_kw_h": 0.01}


def controlled(load=100, hours=6, points=None, **fields):
    fields = {"generators": UNITS, "dispatch": "set_points", "set_points": points} | fields
    return site(load, hours, **fields)


def steps(scenario):
    return mg.simulate(scenario, runs=1).timeline()


def test_sources_follow_the_load_a_step_late_and_with_hysteresis():
    rows = steps(controlled([50, 90, 250, 250, 210, 130, 130, 40, 40], 9))
    assert list(rows["supply_kw"]) == [100, 100, 200, 400, 400, 400, 200, 200, 100]
    assert list(rows["unserved_kw"]) == [0, 0, 50, 0, 0, 0, 0, 0, 0]
    assert list(rows["fuel_gal"]) == approx(
        list(rows["supply_kw"] / 100 + 0.076 * rows["served_kw"])
    )


def test_loads_are_shed_by_priority_and_come_back():
    loads = [
        {"name": "first", "profile": [30, 65, 65, 55, 55, 30, 30]},
        {"name": "second", "profile": 30, "priority": 2},
    ]
    points = {"load_off": 0.1, "load_on": 0.5}
    rows = steps(controlled(hours=7, points=points, loads=loads, generators={"rated_kw": 100}))
    assert list(rows["unserved_kw"]) == [0, 0, 30, 30, 30, 30, 0]


def test_sources_come_on_line_by_priority():
    sources = {
        "solar": {"rated_kw": 100, "profile": 1},
        "batteries": {"capacity_kwh": 1000, "power_kw": 100} | LOSSLESS,
    }
    base = controlled(50, **sources)
    columns = ["solar_kw", "generator_kw", "battery_kw"]
    assert list(steps(base)[columns].iloc[0]) == [100, 0, 0]
    late = {"solar.0.priority": 9}
    assert list(steps(base.replace(late))[columns].iloc[0]) == [0, 50, 0]
    assert list(steps(base.replace(late | {"generators.0.priority": 5}))[columns].iloc[0]) == [
        0,
        0,
        50,
    ]


def test_a_lost_unit_is_replaced_after_the_start_delay():
    lost = controlled(
        50, generators=UNITS | {"start_delay_h": 0.25}, disturbances=[outage("gen#1", 2.5, 9)]
    )
    assert mg.simulate(lost, runs=1).runs.at[0, "unserved_h"] == approx(
        0.5
    )  # at the start, and then


@pytest.mark.parametrize(("spares", "back_h"), [(1, 4), (0, 12)])
def test_a_failed_contactor_waits_for_a_spare_or_an_order(spares, back_h):
    points = {"contactor_failure": 0.3, "spare_contactors": spares, "order_h": 10}
    scenario = controlled([50] + [150] * 20, 20, points, generators=UNITS | {"count": 2})
    recovered = mg.simulate(scenario, runs=4000).runs["recovery_h"]
    assert_mean(recovered == 2, 0.7)
    assert_mean(recovered == back_h, 0.3 * 0.7)


def test_contactors_are_paid_for():
    points = {"contactor_failure": 0.01, "spare_contactors": 5, "contactor_cost": 100}
    points |= {"swap_h": 0.01, "order_h": 0.01}
    free = UNITS | {"count": 2, "capital_per_kw": 0, "upkeep_per_year": 0}
    scenario = controlled([20, 150], points=points, generators=free)
    runs = mg.cost(scenario, runs=200).runs
    assert_mean(runs["capital_and_repairs"], 500 + 100 * 4379 * 0.01 / 0.99)
    with pytest.raises(mg.InputError, match="contactor_cost"):
        mg.cost(scenario.replace({"set_points.contactor_cost": None}))


@given(seeds)
@pytest.mark.filterwarnings("ignore::mgkit.InputWarning")
def test_power_balances_under_any_set_points(seed):
    names = ("load_off", "source_on", "load_on", "source_off", "contactor_failure")
    points = dict(zip(names, np.random.default_rng(seed).random(5) ** 2, strict=True))
    result = mg.simulate(
        mg.Scenario(**random_site(seed) | {"dispatch": "set_points", "set_points": points}), runs=2
    )
    rows = result.timeline(1, by_island=True)
    sources = rows[["solar_kw", "wind_kw", "generator_kw", "battery_kw", "utility_kw"]].sum(axis=1)
    assert list(sources - rows["spilled_kw"]) == approx(list(rows["served_kw"]), abs=1e-6)
    assert (rows["served_kw"] <= rows["supply_kw"] + 1e-6).all()


def test_settings_of_the_controller_need_it():
    with pytest.raises(mg.InputError, match="set_points: applies only"):
        site(generators=UNITS, set_points={"load_off": 0.1})
    with pytest.raises(mg.InputError, match="priority: applies to a source only"):
        site(generators=UNITS | {"priority": 1})


def test_the_failure_free_period_of_exponential_failures():
    unit = {"rated_kw": 100, "mttf_h": 200, "mttr_h": 3}
    found = mg.analysis.failure_free_period(site(horizon_h=8760, generators=unit), runs=600)
    assert found.ci_low <= -200 * np.log(0.8) <= found.ci_high < found.ci_low * 1.1


def test_two_weeks_predict_frequent_failures_but_not_rare_ones():
    grid = mg.Scenario.load("set_point_grid")
    often = mg.analysis.extrapolation(grid, runs=40)["failures"]
    assert often["learned"].median() == approx(often["simulated"].item(), rel=0.3)
    rarely = mg.analysis.extrapolation(grid.replace({"set_points.source_on": 1}), runs=40)[
        "failures"
    ]
    assert rarely["learned"].max() > 3 * rarely["learned"].min()
