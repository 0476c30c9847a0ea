"""Cases in which two features meet."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mgkit as mg

from helpers import ar_trace, site

FREE = {"capital_per_unit": 0, "upkeep_per_year": 0}
FLOOD = {"intensity": {"main": 0.1}, "fragility": {"generators": {"median": 1, "beta": 0.3}}}


def test_likely_failures_of_equal_units_weigh_as_those_of_separate_ones():
    unit = {"rated_kw": 50, "repair": "fixed", "mttr_h": 24}
    together = site(generators=unit | {"count": 2}).replace({"loads.0.mission_impact": 1})
    cases = mg.analysis.failure_cases(together, order=1, annual_probability={"gen": 0.8})
    assert [case["name"] for case in cases] == ["gen#1", "gen#2"]
    assert mg.analysis.eedmi(together, cases=cases, runs=2).total.mean == approx(2 * 0.8 * 12)


def test_damage_that_is_given_counts_before_a_curve_and_that_of_a_kind_does_not():
    given = site(generators={"rated_kw": 100}, disturbances=FLOOD | {"damage": {"generators": 1}})
    of_kind = site(generators={"rated_kw": 100}, disturbances=FLOOD | {"kind": "hurricane"})
    assert [mg.simulate(x, runs=50).runs["survived"].mean() for x in (given, of_kind)] == [0, 1]


@pytest.mark.parametrize("event", [FLOOD | {"intensity": {"main": 2}}, {"damage": {"gen#2": 1}}])
def test_a_disturbance_that_does_harm_is_not_called_harmless(event):
    result = mg.simulate(site(generators={"rated_kw": 50, "count": 2}, disturbances=event), runs=2)
    assert "damages nothing" not in str(mg.analysis.answer(result, others={"flood": result}))


def test_a_design_that_never_falls_short_lasts_the_longest():
    fed = {"rated_kw": 100, "fuel_gal_per_kwh": 0.1, "tank": "tan"}
    designs = mg.doe.full_factorial({"tanks.tan.count": [1, 5]})
    found = mg.search.trade_space(
        site(generators=fed, tanks={"capacity_gal": 100}),
        designs,
        minimize=(),
        maximize="first_shortfall_h",
        runs=2,
    )
    assert list(found.table["first_shortfall_h"]) == approx([10, 24])


def test_a_generator_beside_the_utility_is_running_when_autonomy_begins():
    plant = {"rated_kw": 100, "with_utility": True, "start_delay_h": 0.1, "start_failure": 0.5}
    found = mg.analysis.autonomy(site(utility=True, generators=plant), days=1, runs=20)
    assert found.table["survival"].item() == 1


def test_a_load_without_units_does_not_take_the_place_of_the_one_never_shed():
    short = site(generators={"rated_kw": 90}, dispatch="set_points")
    more = short.replace({"loads.0.priority": 2, "loads.none": {"profile": 5, "count": 0}})
    assert mg.simulate(more, runs=1).runs["unserved_kwh"].item() == approx(240)


def test_a_finding_names_a_peak_between_the_ends():
    table = pd.DataFrame({"x": np.repeat(range(1, 6), 2)})
    table["y"] = 10.0 * (table["x"] == 3) + np.tile([0, 0.1], 5)
    assert " at 3 to " in str(mg.doe.anova(table, response="y", factors="x").findings())


def test_the_utility_fails_in_an_ordinary_year_even_without_crews():
    utility = {"price_per_kwh": 0, "mttf_h": 450, "mttr_h": 50, "repair": "exponential"}
    fields = {"generators": FREE | {"rated_kw": 100}, "utility": utility, "crews": 0}
    fuel = mg.cost(site(**fields), runs=100).estimate("fuel_gal")
    assert fuel.mean == approx(0.1 * 876_000 * 0.076, abs=3.5 * fuel.se)


def test_gas_for_boilers_alone_and_a_utility_without_units_add_nothing_to_lcoed():
    heated = site(
        generators=FREE | {"rated_kw": 100},
        heat_loads={"profile": 10},
        boilers=FREE | {"rated_kw": 10},
        gas={"price_per_kwh": 0.03, "upkeep_per_year": 12_000},
        utility={"count": 0},
        economics={"co2_per_tonne": 100},
    )
    assert mg.cost(heated, runs=1).lcoed == approx(0.076 * (2.60 + 1.019))


@pytest.mark.parametrize("years", [1, 2])
def test_a_long_trace_that_grows_goes_on_growing_smoothly(years):
    noise = ar_trace(days=365 * years, start="2021", noise=1) - 150
    trace = noise + 200 * 1.1 ** (np.arange(len(noise)) / 8760)
    told = pytest.warns(mg.InputWarning, match=r"drifts by \+10% a year.*growth instead: \+10.0%")
    with told if years > 1 else nullcontext():  # one year cannot tell this drift from its season
        model = mg.learn(trace, growth=0.1)
    drawn = model.sample(runs=20, start="2024-01-01", horizon_h=8784, uncertainty=False)
    months = drawn.mean(axis=1).resample("MS").mean()
    assert list(months) == approx(200 * 1.1 ** (3 + (np.arange(12) + 0.5) / 12), rel=0.01)


def test_a_growing_load_keeps_its_year_beside_an_older_one():
    growing = {"values": ar_trace(), "learn": True, "monthly_kwh": [110e3] * 12, "growth": 0.1}
    loads = [{"name": "old", "profile": "small_office"}, {"name": "new", "profile": growing}]
    result = mg.simulate(mg.Scenario(loads=loads, utility=True), runs=50)
    assert result.loads.xs("new", level="load")["demand_kwh"].mean() / 336 == approx(150, rel=0.05)


@pytest.mark.filterwarnings("ignore::mgkit.InputWarning")
def test_the_swings_of_a_net_meter_do_not_follow_its_level():
    trace = ar_trace(start="2023-06-05") - 140
    bills = 730 * np.array([60, 60, 50, 30, 10, 10, 10, 10, 30, 50, 60, 60])
    spread = mg.learn(trace, monthly_kwh=bills).sample(runs=20).resample("MS").std().mean(axis=1)
    assert spread.iloc[11] == approx(spread.iloc[5], rel=0.1)


def test_peaks_out_of_reach_are_a_warning():
    with pytest.warns(mg.InputWarning, match="cannot reach the peak given for January"):
        mg.learn(ar_trace(), monthly_kwh=[110e3] * 12, monthly_peak_kw=[3000] * 12)
