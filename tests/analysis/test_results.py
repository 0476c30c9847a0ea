"""Checks, comparisons, curves and sentences made from results."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import mgkit as mg
from mgkit.analysis import answer, assumptions, by_disturbance, check, compare

from helpers import outage, site

ONE = site(
    100,
    48,
    generators={"rated_kw": 100, "mttr_h": math.inf},
    disturbances=[{"kind": "hurricane", "at_h": 24}],
)


@pytest.fixture(scope="module")
def result():
    return mg.simulate(ONE, runs=10_000)  # resilience is 1 or 0: mean 0.7, deviation 0.458


@pytest.mark.parametrize(
    ("limits", "verdict"),
    [
        ({"mean_at_least": 0.65, "std_at_most": 0.48}, "met"),
        ({"mean_at_least": 0.65, "std_at_most": 0.02}, "not met"),
        ({"mean_at_least": 0.97}, "not met"),
        ({"mean_at_least": 0.7, "std_at_most": 0.48}, "undecided"),
        ({"metric": "unserved_h", "mean_at_most": 8}, "met"),
    ],
)
def test_check(result, limits, verdict):
    found = check(result, **limits)
    assert (found.verdict, bool(found)) == (verdict, verdict == "met")
    assert verdict in str(found)


def test_a_few_perfect_runs_prove_nothing():
    safe = site(generators={"rated_kw": 100})
    assert check(mg.simulate(safe, runs=20), mean_at_least=0.97).verdict == "undecided"
    assert check(mg.simulate(safe, runs=20_000), mean_at_least=0.97, std_at_most=0.02)
    with pytest.raises(mg.InputError, match="Give a requirement"):
        check(mg.simulate(safe, runs=2))


def test_pairing_gives_the_known_difference_with_a_smaller_error():
    found = compare(ONE, ONE.replace({"disturbances.0.damage.generators": 0.25}), runs=10_000)
    row = found.table.loc["survived"]
    assert abs(row["difference"] - 0.05) < 3 * row["se"]
    assert row["se"] == approx(math.sqrt(0.05 * 0.95 / 10_000), rel=0.1)
    pairs = (each.runs["survived"].astype(float) for each in (found.second, found.first))
    assert [row["ci_low"], row["ci_high"]] == approx(
        list(stats.ttest_rel(*pairs).confidence_interval())
    )
    assert "higher" in str(found)


def test_each_disturbance_in_turn():
    results = by_disturbance(ONE, runs=5000)
    expected = {
        "cyber_attack": 0.75,
        "earthquake": 0.85,
        "hurricane": 0.7,
        "municipal_outage": 1,
        "tsunami": 0.7,
        "wildfire": 0.8,
    }
    found = {name: each.runs["survived"].mean() for name, each in results.items()}
    assert found == approx(expected, abs=3 * math.sqrt(0.21 / 5000))
    assert results["wildfire"].runs["first_shortfall_h"].min() == 24


def test_survival_is_exponential_for_one_failing_unit():
    failing = mg.simulate(site(100, 100, generators={"rated_kw": 100, "mttf_h": 50}), runs=10_000)
    curve = mg.analysis.survival(failing, hours=[0, 10, 50, 100], confidence=0.999)
    expected = np.exp(-curve.index / 50)
    assert ((curve["ci_low"] <= expected) & (expected <= curve["ci_high"])).all()


def test_an_outage_from_hour_24_does_not_count_against_the_first_24_hours(result):
    assert list(mg.analysis.survival(result, hours=[24, 24.01])["survival"]) == [
        1,
        result.runs["survived"].mean(),
    ]


def test_the_resilience_curve_of_a_known_outage():
    event = outage("gen#1", 24.5, 10) | {"damage": {"gen#1": 0.5}}
    found = mg.simulate(
        site(100, 336, generators={"count": 2, "rated_kw": 60}, disturbances=[event]), runs=200
    )
    curve = mg.analysis.resilience_curve(found, replays=5)
    assert list(curve.loc[[23, 24, 25, 34, 35], "short_mean"]) == approx([1, 0.8, 0.6, 0.8, 1])
    assert curve.loc[30, "mean"] == approx(1 - 0.4 * (1 - found.runs["survived"].mean()))


def test_the_answer_states_the_numbers(result):
    text = " ".join(str(answer(result)).split())
    assert (
        f"hurricane, and 24 hours before it, is {100 * result.runs['survived'].mean():.1f} %"
        in text
    )
    assert "about 1 in 3 falls short" in text
    assert "unmet for 24 hours" in text
    assert "gap averages 100 kW" in text


@pytest.mark.parametrize(
    ("phrase", "cure"),
    [
        ("Fuel never runs out", {"tanks.t": {"capacity_gal": 9}, "generators.0.tank": "t"}),
        ("never break down", {"generators.0.mttf_h": 900}),
        ("Every start succeeds", {"generators.0.start_failure": 0.01}),
        ("independently", {"disturbances.0.common_cause": 0.2}),
        ("Demand is constant", {"loads.0.profile": [1, 2]}),
        ("feeders", {"disturbances.0.damage.loads": 0.1}),
    ],
)
def test_an_assumption_is_listed_only_while_it_is_made(phrase, cure):
    assert phrase in " ".join(assumptions(ONE))
    assert phrase not in " ".join(assumptions(ONE.replace(cure)))


def test_rounding_errors_print_as_zero():
    assert mg.Estimate(3e-19, 0, 1e-19, 0, 6e-19).text() == "0"


def test_an_answer_says_each_caveat_once_and_the_weightiest_first():
    plant = {"name": "diesel", "rated_kw": 100}
    site = mg.Scenario(loads=[{"name": "clinic", "profile": [20, 80]}], generators=[plant])
    text = " ".join(mg.analysis.answer(mg.simulate(site, runs=5)).text.split())
    assert text.count("Fuel never runs out") == text.count("Only one start was tried") == 1
    assert (
        text.index("No rate of failure")
        < text.index("smaller assumption")
        < text.index("no voltage")
    )
