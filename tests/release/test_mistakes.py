"""Mistakes that people make with the public functions get an InputError that names the cause."""

import matplotlib.pyplot as plt
import openpyxl
import pandas as pd
import pytest

import mgkit as mg
from mgkit import analysis, doe, plots, search

from helpers import site

SITE = site(generators={"rated_kw": 200}, batteries={"capacity_kwh": 10, "power_kw": 5})
DESIGN = doe.full_factorial({"a": [1, 2]})
TABLE = pd.DataFrame({"a": [1, 1, 2, 2], "y": [1, 2, 3, 5]})
COUNT = "generators.gen.count"


def result():
    return mg.simulate(SITE, runs=3)


def campus():
    return mg.Scenario.load("campus")


MISTAKES = {
    "where a table belongs": lambda: mg.save_table(result(), "a.csv"),
    "a table from read_weather": lambda: mg.data.solar_output("greensboro"),
    "scenarios: .* dict of name and Scenario": lambda: analysis.side_by_side([SITE]),
    "designs: .* dict of name and Scenario": lambda: analysis.compare_eedmi([SITE]),
    "others: .* dict of name and Result": lambda: analysis.answer(result(), others=[result()]),
    "equipment: found 'ups'": lambda: search.base_case(campus(), equipment="ups"),
    "threats: takes names": lambda: analysis.resilience_gap(campus(), threats=campus().threats),
    "threats' chances": lambda: search.master_plan(
        campus(), {"calm": {"threats.0.annual_probability": 0}}
    ),
    "response: the table has no": lambda: doe.anova(TABLE, response=["y"], factors="a"),
    "required argument: 'runs'": lambda: doe.run(lambda a, runs: a, DESIGN),
    "two factors set": lambda: doe.run(
        SITE, doe.full_factorial({COUNT: [1, 2], "plan": [{COUNT: 3}, {COUNT: 4}]})
    ),
    "measure: .* do not fit": lambda: search.trade_space(SITE, {"a": {}}, measure=lambda x: {}),
    "only to simulated metrics": lambda: search.trade_space(
        SITE, {"a": {}}, maximize=(), disturbances="hurricane"
    ),
    "apply only if the response is a metric": lambda: doe.tornado(
        SITE, COUNT, response=lambda _: 1, runs=5
    ),
    "mean_at_least: found 97": lambda: analysis.check(result(), mean_at_least=97),
    "availability: found 50": lambda: analysis.resilience_performance(
        campus().functions[:1], [50], [0]
    ),
    "hours: found 'abc'": lambda: analysis.survival(result(), hours="abc"),
    "repair_h: found -1": lambda: analysis.failure_cases(SITE, repair_h=-1),
    "takes 2 axes": lambda: plots.run_overview(result(), ax=plt.gca()),
    "results: found": lambda: plots.disturbances(result()),
    "gaps: found": lambda: plots.resilience_gap(SITE),
    "table of doe.tornado": lambda: plots.tornado(TABLE),
    "table of doe.sobol_indices": lambda: plots.sobol_indices(TABLE),
    "table of analysis.hardening": lambda: plots.hardening(SITE),
    "table of analysis.margin_study": lambda: plots.margin_front(TABLE),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises(mg.InputError, match=message):
        MISTAKES[message]()


def test_a_result_named_like_a_factor_is_kept():
    table = doe.run(lambda a: {"a": 100 * a}, DESIGN)
    assert table[["a", "a (result)"]].to_numpy().tolist() == [[1, 100], [2, 200]]


@pytest.mark.parametrize("names", [("Supply", "Load"), ("solar_kw", "demand_kw"), ("pv", "town")])
def test_supply_is_known_by_its_name_wherever_it_stands(names):
    pair = mg.Model.from_parameters(dict(zip(names, (200, 150), strict=True)), noise_kw=1)
    assert analysis.margin_reliability(pair, horizon_h=24, runs=2).runs["availability"].min() == 1


def test_a_sheet_takes_zoned_times_control_characters_and_columns_of_two_levels():
    times = pd.date_range("2024-01-01", periods=1, tz="Europe/Paris")
    table = pd.DataFrame({("a", "when"): times, ("a", "what"): ["x\x07y"]})
    rows = list(openpyxl.load_workbook(mg.save_table(table, "a.xlsx")).active.values)
    assert rows == [("a: when", "a: what"), ("2024-01-01 00:00:00+01:00", "x y")]
