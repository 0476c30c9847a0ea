"""Why the power fails, and which defaults decide the answer."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from pytest import approx

import mgkit as mg
from mgkit.analysis import answer, causes, loss_of_load, shortfall_events

from helpers import LOSSLESS, ar_trace, outage, site
from sites import seeds, sites

DIESEL = {"rated_kw": 100, "fuel_gal_per_kwh": 0.08, "mttr_h": math.inf}
UPS = {"capacity_kwh": 50, "power_kw": 100} | LOSSLESS
OUT = {"utility": True, "disturbances": [outage("utility", 0, 999)]}
FED = DIESEL | {"tank": "tan"}
SUN = {"rated_kw": 200, "profile": 1}
CASES = {
    "fuel": OUT | {"generators": FED, "tanks": {"capacity_gal": 20}},
    "fuel, behind a UPS": OUT
    | {"generators": FED, "tanks": {"capacity_gal": 20}, "batteries": UPS},
    "fuel, after PV was damaged": {
        "generators": FED,
        "tanks": {"capacity_gal": 20},
        "solar": SUN,
        "disturbances": [outage("sol", 0, 999)],
    },
    "capacity": OUT | {"generators": DIESEL | {"rated_kw": 60}},
    "capacity, with no backup": OUT,
    "capacity, whatever else is late": OUT
    | {"generators": DIESEL | {"rated_kw": 60, "start_delay_h": 0.1}},
    "capacity, of a battery": OUT | {"batteries": UPS | {"power_kw": 30}},
    "failed start": OUT | {"generators": DIESEL | {"start_failure": 1}, "batteries": UPS},
    "breakdown": {"generators": DIESEL | {"mttf_h": 0.5, "failure_clock": "running"}},
    "breakdown, before the run": {"generators": DIESEL | {"availability": 0}},
    "damage": {"generators": DIESEL, "batteries": UPS, "disturbances": [outage("gen", 2, 9)]},
    "damage, to the tank": {
        "generators": FED,
        "tanks": {"capacity_gal": 999},
        "disturbances": [outage("tan", 2, 9)],
    },
    "empty battery": OUT | {"batteries": UPS},
    "lost feeder": {"utility": True, "disturbances": [outage("load", 2, 9)]},
    "lost feeder, a line": {
        "utility": {"bus": "street"},
        "lines": {"between": ["street", "main"]},
        "batteries": UPS,
        "disturbances": [outage("lin", 2, 9)],
    },
    "start delay": OUT | {"generators": DIESEL | {"start_delay_h": 0.1}},
    "no grid forming": OUT | {"solar": SUN | {"grid_forming": False}},
    "set points": {
        "load": [10, 10, 150],
        "dispatch": "set_points",
        "generators": DIESEL | {"count": 2},
    },
}


@pytest.mark.parametrize("case", CASES)
def test_each_cause_is_told_from_the_others(case):
    result = mg.simulate(site(**CASES[case]), runs=3)
    assert causes(result)["share"].to_dict() == {case.partition(",")[0]: 1}


def test_the_shares_of_competing_causes_follow_from_their_chances():
    diesel = FED | {"start_failure": 0.1, "mttf_h": 100, "start_delay_h": 0.01}
    storm = {"name": "storm", "damage": {"utility": 1, "gen": 0.2}}
    scenario = site(
        generators=diesel,
        tanks={"capacity_gal": 80},  # for 10 hours
        utility=True,
        disturbances=[storm],
        metrics={"momentary_min": 5},
    )
    found = causes(mg.simulate(scenario, runs=20_000))
    lasts = math.exp(-10.01 / 100)
    expected = {
        "fuel": 0.72 * lasts,
        "damage": 0.2,
        "failed start": 0.08,
        "breakdown": 0.72 * (1 - lasts),
    }
    assert list(found.index) == list(expected)
    errors = (found["ci_high"] - found["ci_low"]) / 2 / 1.96
    assert (abs(found["share"] - pd.Series(expected)) < 3.5 * errors).all()


def test_a_site_that_never_fails_has_no_cause_and_no_event():
    result = mg.simulate(site(utility=True), runs=3)
    assert causes(result).empty and shortfall_events(result).empty
    assert loss_of_load(result).at["days", "mean"] == 0


@settings(max_examples=60)
@given(sites(), seeds)
def test_events_add_up_to_the_table(scenario, seed):
    result = mg.simulate(scenario, runs=6, seed=seed)
    events, runs = shortfall_events(result), result.runs
    by_run = events.groupby("run")
    found = pd.DataFrame(
        {
            "failures": by_run.size(),
            "unserved_kwh": by_run["unserved_kwh"].sum(),
            "unserved_h": by_run["duration_h"].sum(),
            "peak_shortfall_kw": by_run["peak_kw"].max(),
        }
    ).reindex(runs.index, fill_value=0)
    np.testing.assert_allclose(found, runs[found.columns], atol=1e-9)
    assert events["cause"].notna().all()
    assert causes(result)["share"].sum() == approx(1 - runs["survived"].mean())


def test_events_and_the_days_that_they_touch():
    lost = [outage("utility", *each) for each in ((1, 1), (3, 2), (23, 26), (60, 12), (110, 0.01))]
    scenario = site([100, 40], 120, utility=True, disturbances=lost, metrics={"momentary_min": 1})
    result = mg.simulate(scenario, runs=2)
    events = shortfall_events(result).query("run == 1")
    assert events["start"].iloc[2] == pd.Timestamp("2018-01-01 23:00")
    assert events["duration_h"].tolist() == approx([1, 2, 26, 12, 0.01])
    assert events["unserved_kwh"].tolist() == approx([40, 140, 1820, 840, 1])
    assert events["peak_kw"].tolist() == [40, 100, 100, 100, 100]
    assert events["momentary"].tolist() == [False] * 4 + [True]
    assert loss_of_load(result).at["days", "mean"] == 4  # all but the fourth, which begins at 72 h


def first_lines(scenario):
    text = " ".join(str(answer(mg.simulate(scenario, runs=400))).split())
    return text.partition("Resilience is")[0]


def test_the_answer_leads_with_the_cause_and_says_how_much_fuel_would_do():
    text = first_lines(site(**CASES["fuel"]))
    assert (
        text.index("the fuel runs out")
        < text.index("larger tank")
        < text.index("every one falls short")
    )
    assert "2.5 hours after" in text and "starts with 20 gal, and about 192 gal" in text


YEAR = np.where((np.arange(8760) // 24 - 150) % 365 < 110, 150, 80)
LATE = {"utility": True, "horizon_h": 28, "disturbances": [outage("utility", 24, 4)]}
BIG = {"rated_kw": 150, "tank": "tan"}
DEFAULTS = {  # the field: a site that it decides, what is said, and a change after which it is not
    "start: random": (
        {"load": YEAR, "horizon_h": 72, "generators": DIESEL},
        r"Monday 1 January.*would be (6[6-9]|7[0-2]) %",
        {"generators.gen.rated_kw": 150},
    ),
    "availability": (
        LATE | {"generators": DIESEL | {"availability": 0.8, "mttr_h": 8}},
        r"worn off.*would be (7[7-9]|8[0-3]) %",
        {"disturbances.0.at_h": 0},
    ),
    "initial_soc": (
        LATE | {"batteries": UPS | {"capacity_kwh": 500, "initial_soc": 0.5}},
        r"worn off.*would be at most",
        {"batteries.bat.initial_soc": 0.9},
    ),
    "min_load": (
        OUT | {"load": 20, "horizon_h": 336, "generators": BIG, "tanks": {"capacity_gal": 152}},
        r"56 % of the fuel.*last 4.2 days on average, in place of 44 hours",
        {"generators.gen.min_load": 0.3},
    ),
    "grid_forming": (
        OUT | {"solar": SUN},
        r"island alone.*would be at most",
        {"batteries.ups": UPS},
    ),
    "failure_clock": (
        LATE | {"generators": DIESEL | {"mttf_h": 100}},
        r"while idle.*would be 9[4-8]",
        {"generators.gen.failure_clock": "calendar"},
    ),
    "momentary_min": (
        OUT | {"generators": DIESEL | {"start_delay_h": 10 / 3600}},
        r"10 seconds.*would be at least",
        {"batteries.ups": UPS},
    ),
    "running_at_start": (
        {"generators": DIESEL | {"start_delay_h": 0.2}},
        r"cold start.*would be at least",
        {"generators.gen.running_at_start": False},
    ),
}


@pytest.mark.parametrize("field", DEFAULTS)
def test_the_first_lines_name_a_default_only_where_it_decides(field):
    fields, pattern, change = DEFAULTS[field]
    text = first_lines(site(**fields))
    assert field in text and re.search(pattern, text), text
    assert field not in first_lines(site(**fields).replace(change))


def test_the_first_lines_say_how_long_the_outage_is_and_that_fuel_is_endless():
    text = first_lines(site(generators=DIESEL, **LATE))
    assert "for 4 hours from the onset" in text and "Fuel never runs out for gen" in text


def test_the_first_lines_say_whose_equipment_and_weather_it_is():
    ar_trace().to_csv("meter.csv")
    bills = [1e5] * 12
    text = first_lines(mg.Scenario.load("island_base").with_load("meter.csv", monthly_kwh=bills))
    assert "equipment and weather are those of Island base" in text
    assert "4 generators (2,000 kW in all)" in text and "that of Ouessant" in text
    assert "An island with no utility, hit by" not in text


def test_a_utility_with_no_units_is_described_as_an_island():
    scenario = site(utility={"count": 0}, generators=DIESEL)
    for text in (answer(mg.simulate(scenario, runs=2)), scenario):
        assert "never fails" not in str(text) and "island" in str(text)


def test_the_answer_explains_its_figures():
    loads = [{"name": "library", "profile": 250, "critical_fraction": 0.4}]
    diesel = FED | {"start_delay_h": 0.01, "mttr_h": 1e-6}
    fields = CASES["fuel"] | {"loads": loads, "generators": diesel, "metrics": {"momentary_min": 5}}
    scenario = site(**fields)
    result, others = (
        mg.simulate(scenario, runs=50),
        mg.analysis.by_disturbance(scenario.replace({"generators.gen.start_delay_h": 0}), runs=50),
    )
    text = " ".join(str(answer(result, others=others)).split())
    assert "In none of 50 simulated runs" in text
    assert "critical load counts: about 100 kW on average, of the site's 250 kW" in text
    assert "A run has 1 of them on average" in text
    assert "so the score flatters it" in text
    same = dict.fromkeys(("hurricane", "wildfire"), result)
    assert "Hurricane and wildfire in no run fuel" in " ".join(
        str(answer(result, others=same)).split()
    )
