"""Random draws against closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mgkit as mg

from helpers import ar_trace, assert_mean, site

RUNS = 20_000


@pytest.mark.parametrize(("count", "needed"), [(1, 1), (2, 1), (3, 2), (5, 1), (5, 4)])
def test_n_generators_under_damage(count, needed):
    diesel = {"count": count, "rated_kw": 100, "mttr_h": math.inf}
    scenario = site(
        100 * needed, 48, generators=diesel, disturbances={"kind": "hurricane", "at_h": 24}
    )
    runs = mg.simulate(scenario, runs=RUNS).runs
    left = stats.binom(count, 0.7)
    served = left.expect(lambda k: np.minimum(k / needed, 1))
    assert_mean(runs["survived"], left.sf(needed - 1))
    assert_mean(runs["resilience"], served)
    assert_mean(runs["unserved_kwh"], 24 * 100 * needed * (1 - served))


@pytest.mark.parametrize(
    ("repair", "law"),
    [
        ({}, stats.lognorm(math.sqrt(math.log(1.25)), scale=10 / math.sqrt(1.25))),
        ({"repair_sd_h": 10}, stats.lognorm(math.sqrt(math.log(2)), scale=10 / math.sqrt(2))),
        ({"repair": "exponential"}, stats.expon(scale=10)),
    ],
)
def test_repair_times_follow_their_distribution(repair, law):
    diesel = {"rated_kw": 100, "mttr_h": 10} | repair
    scenario = site(100, 600, generators=diesel, disturbances={"damage": {"gen": 1}})
    assert law.mean() == pytest.approx(10)
    assert stats.kstest(mg.simulate(scenario, runs=RUNS).runs["unserved_h"], law.cdf).pvalue > 0.001


def test_each_unit_has_its_own_repair():
    diesel = {"count": 3, "rated_kw": 100, "mttr_h": 9, "repair": "exponential"}
    scenario = site(100, 200, generators=diesel, disturbances={"damage": {"gen": 1}})
    assert_mean(mg.simulate(scenario, runs=RUNS).runs["unserved_h"], 9 / 3)


def test_two_disturbances_draw_apart():
    strikes = [
        {"name": name, "at_h": at, "damage": {"gen": 0.3}} for name, at in (("a", 1), ("b", 2))
    ]
    scenario = site(generators={"rated_kw": 100}, disturbances=strikes)
    assert_mean(mg.simulate(scenario, runs=RUNS).runs["survived"], 0.7**2)


def test_a_component_meets_the_same_storm_whatever_else_the_site_has():
    base = site(100, 300, generators={"rated_kw": 100}, disturbances={"kind": "hurricane"})
    idle = {"name": "idle", "rated_kw": 0, "count": 4}
    more = base.replace(
        {"generators": [idle, base.generators[0]], "solar.pv": {"rated_kw": 0, "profile": 1}}
    )
    pd.testing.assert_frame_equal(*(mg.simulate(each, runs=500).runs for each in (base, more)))


def test_seeds_differ_and_a_smaller_study_begins_a_larger_one():
    base = mg.Scenario.load("island_base")
    large = mg.simulate(base, runs=3000, workers=2).runs
    pd.testing.assert_frame_equal(
        mg.simulate(base, runs=70, workers=1).runs, large[:70], check_exact=True
    )
    other = mg.simulate(base, runs=3000, seed=2).runs
    assert abs(np.corrcoef(large["demand_kwh"], other["demand_kwh"])[0, 1]) < 3.5 / math.sqrt(3000)
    assert large["demand_kwh"].is_unique


def test_a_random_start_is_even_over_the_year():
    result = mg.simulate(site(np.arange(8760.0), 1, start="random"), runs=RUNS)
    hours = result.runs["demand_kwh"]
    assert stats.kstest((hours + 0.5) / 8760, "uniform").pvalue > 0.001
    assert (result.starts == pd.Timestamp("2018") + pd.to_timedelta(hours, "h")).all()


@pytest.mark.parametrize(("trace_min", "step_min"), [(60, None), (60, 15), (15, 60), (20, 30)])
def test_each_run_draws_its_own_learned_load(trace_min, step_min):
    trace = ar_trace(step_min=trace_min)
    scenario = site({"values": trace, "learn": True}, 12, step_min=step_min, start=12.0)
    demand = mg.simulate(scenario, runs=4000).runs["demand_kwh"]
    a_year_on = trace.index[0] + pd.Timedelta(weeks=54)  # a scenario has a year's drift
    drawn = scenario.loads[0].profile.learned.sample(runs=4000, start=a_year_on, horizon_h=24)
    expected = drawn.iloc[len(drawn) // 2 :].sum() * trace_min / 60
    assert stats.ks_2samp(demand, expected).pvalue > 0.001
