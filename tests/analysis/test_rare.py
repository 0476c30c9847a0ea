import warnings

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mgkit as mg
from mgkit.engine.importance import Estimator

from helpers import LOSSLESS, assert_mean, site

pytestmark = pytest.mark.slow

rare = mg.analysis.rare_shortfall
NEVER = float("inf")
UNIT = {"rated_kw": 100, "mttr_h": NEVER}
CASES = {  # each with its exact chance of a shortfall
    "six of six damaged": (
        site(generators=UNIT | {"count": 6}, disturbances={"damage": {"gen": 0.1}}),
        1e-6,
    ),
    "five of eight damaged": (
        site(400, generators=UNIT | {"count": 8}, disturbances={"damage": {"gen": 0.03}}),
        stats.binom.sf(4, 8, 0.03),
    ),
    "three down, not starting or failing": (
        site(
            generators=UNIT
            | {"count": 3, "mttf_h": 4000, "availability": 0.998, "start_failure": 0.002}
        ),
        (1 - 0.998**2 * np.exp(-24 / 4000)) ** 3,
    ),
    "either all generators or all lines": (
        site(
            generators=UNIT | {"count": 3, "bus": "far"},
            lines={"between": ["main", "far"], "count": 2},
            disturbances={"damage": {"gen": 0.01, "lin": 0.001}},
        ),
        1 - (1 - 1e-6) ** 2,
    ),
    "any of twelve pairs": (
        mg.Scenario(
            horizon_h=2,
            loads=[{"name": f"load {i}", "bus": i, "profile": 9} for i in range(12)],
            generators=[UNIT | {"name": f"gen {i}{j}", "bus": i} for i in range(12) for j in "ab"],
            disturbances=[{"name": "storm", "damage": {"generators": 3e-4}}],
        ),
        1 - (1 - 9e-8) ** 12,
    ),
    "a common cause that hides behind independent damage": (
        site(
            generators=UNIT | {"count": 3},
            disturbances={"damage": {"gen": 1e-3}, "common_cause": 1e-3},
        ),
        1e-6 + (1 - 1e-3) * 1e-9,
    ),
    "an outage that outlasts the fuel, or no generator starts": (
        site(
            horizon_h=200,
            utility={"mttr_h": 10, "repair": "exponential"},
            generators=UNIT
            | {"count": 4, "start_failure": 0.01, "tank": "tan", "fuel_gal_per_kwh": 0.1},
            tanks={"capacity_gal": 1380},
            disturbances={"damage": {"utility": 1}},
        ),
        1e-8 + np.exp(-13.8),
    ),
    "a lognormal repair that outlasts the battery": (
        site(
            horizon_h=200,
            utility={"mttr_h": 10},
            batteries={"capacity_kwh": 8000, "power_kw": 100} | LOSSLESS,
            disturbances={"damage": {"utility": 1}},
        ),
        stats.lognorm.sf(80, np.sqrt(np.log(1.25)), scale=10 / np.sqrt(1.25)),
    ),
    "four deliveries missed": (
        site(
            horizon_h=48,
            generators=UNIT | {"tank": "tan", "fuel_gal_per_kwh": 0.1},
            tanks={"capacity_gal": 450, "resupply_every_h": 10, "resupply_probability": 0.97},
        ),
        0.03**4,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_one_in_a_million_to_ten_per_cent_with_honest_intervals(name):
    scenario, exact = CASES[name]
    seeds = 10 if len(scenario.loads) > 1 else 100
    found = [rare(scenario, seed=seed, workers=1) for seed in range(seeds)]
    assert_mean([each.estimate.mean for each in found], exact)
    covered = np.mean([each.estimate.ci_low <= exact <= each.estimate.ci_high for each in found])
    assert covered == approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / seeds))
    assert all(1.96 * each.estimate.se <= 0.1001 * each.estimate.mean for each in found)
    plain_runs = (1.96 / 0.1) ** 2 / exact
    assert max(each.runs for each in found) < plain_runs / 100


def test_where_biases_gain_little_it_samples_plainly_and_so_sees_the_largest_losses():
    island = mg.Scenario.load("island_base").replace({"generators.diesel.count": 8})
    plain = mg.simulate(island, runs=100_000, seed=99).estimate("unserved_kwh")
    for seed in (1, 2, 3):  # with its biases, each of these finds half of the mean
        with pytest.warns(mg.InputWarning, match="is not used"):
            found = rare(island, metric="unserved_kwh", precision=0.25, seed=seed).estimate
        assert abs(found.mean - plain.mean) < 3 * np.hypot(found.se, plain.se)


def test_five_nines_of_a_function():
    threats = [
        {"name": "a", "annual_probability": 0.03, "damage": {"gen": 0.01}, "repair_h": {"gen": 12}},
        {"name": "b", "annual_probability": 0.01, "damage": {"gen": 0.02}},
    ]
    scenario = site(
        generators=UNIT | {"count": 3},
        threats=threats,
        functions=[{"name": "f", "assets": {"load": 1}}],
    )
    found = rare(scenario, function="f", precision=0.02).estimate
    assert found.mean == approx(0.75 * 1e-6 / 2 + 0.25 * 8e-6, abs=3.5 * found.se)


def test_the_impossible_gets_a_bound_and_the_common_no_harm():
    safe = rare(site(generators=UNIT))
    assert safe.estimate.mean == 0 < safe.estimate.ci_high < 1e-3 and "none in" in str(safe)
    with pytest.warns(mg.InputWarning, match="help little"):
        common = rare(site(generators=UNIT, disturbances={"damage": {"gen": 0.3}})).estimate
    assert common.mean == approx(0.3, abs=3.5 * common.se)


def test_simulate_runs_until_it_is_precise_enough():
    scenario = site(generators=UNIT, disturbances={"damage": {"gen": 0.01}})
    result = mg.simulate(scenario, precision=0.1)
    found = result.estimate("survived")
    assert (found.ci_high - found.ci_low) / 2 <= 0.1 * (1 - found.mean)
    assert 0.8 < len(result.runs) / (1.96**2 * 99 / 0.1**2) < 1.6
    assert result.runs.equals(mg.simulate(scenario, runs=len(result.runs)).runs)
    assert len(mg.simulate(scenario, precision={"fuel_gal": 0.02}).runs) == 1000
    with pytest.warns(mg.InputWarning, match="5,000 runs do not reach"):
        mg.simulate(scenario, precision=0.1, runs=5000)


def test_a_repaired_unit_is_as_good_as_new_whatever_took_it_down():
    unit = {"rated_kw": 100, "mttf_h": 100, "mttr_h": NEVER}
    hit = {"at_h": 50, "damage": {"gen": 1}, "repair_h": {"gen": 1}}
    runs = mg.simulate(site(horizon_h=81, generators=unit, disturbances=hit), runs=9000).runs
    assert_mean(runs.loc[runs["first_shortfall_h"] == 50, "failures"] == 2, 1 - np.exp(-0.3))


@pytest.mark.slow
def test_the_campus_takes_ten_times_fewer_runs_than_plain_sampling():
    campus = mg.Scenario.load("campus")
    found, plain = mg.analysis.rare_shortfall(campus), mg.simulate(campus, runs=200_000)
    expected = plain.estimate("survived")
    assert abs(found.estimate.mean - (1 - expected.mean)) < 4 * expected.se
    assert 200_000 * (expected.se / found.estimate.se) ** 2 > 10 * found.runs


def test_it_says_beforehand_that_it_will_not_help(monkeypatch):
    monkeypatch.setattr(Estimator, "estimate", lambda *_: pytest.fail("it has begun"))
    with warnings.catch_warnings(action="error"), pytest.raises(mg.InputWarning, match="little"):
        mg.analysis.rare_shortfall(mg.Scenario.load("campus"), function="Finance")
