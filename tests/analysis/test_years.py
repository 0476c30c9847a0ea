"""The years of the planning horizon. Closed forms of cost are in validation/years.ipynb too."""

import json
import zlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mgkit as mg
from mgkit.economics.ledger import ledger_of
from mgkit.economics.year import Sample, year_of
from mgkit.scenario.queries import path_of

from helpers import ar_trace, public_data, site
from sites import random_site, seeds

TWENTY = {"years": 20, "discount_rate": 0.05}
PRICED = {"rated_kw": 100, "capital_per_kw": 500, "upkeep_per_year": 100}


def flows(years=20, **generator):
    priced = site(utility={"price_per_kwh": 0}, generators=generator, economics={"years": years})
    return {
        item: flow[flow != 0].to_dict()
        for item, flow in mg.cost(priced, runs=1).cash_flows["gen"].items()
    }


def test_a_part_is_paid_before_its_first_year_and_nothing_follows_its_last():
    assert flows(**PRICED, life_years=4, from_year=3, until_year=10) == {
        "capital": {2: 50_000},
        "replacement": {6: 50_000},
        "upkeep": dict.fromkeys(range(3, 11), 100),
    }


def test_what_exists_is_replaced_if_it_has_a_price_and_retires_if_not():
    replaced = flows(12, **PRICED, life_years=5, existing=True, replacement_share=0.4)
    assert replaced["replacement"] == {5: 20_000, 10: 20_000} and "capital" not in replaced
    assert replaced["residual"] == approx({12: -12_000})
    of_a_kind = flows(kind="diesel_installed", rated_kw=100, life_years=5, existing=True)
    assert of_a_kind["replacement"] == {5: 65_000}  # the new one lives its kind's 25 years
    old = {"rated_kw": 100, "existing": True, "life_years": 5, "upkeep_per_year": 100}
    assert flows(**old) == {"upkeep": dict.fromkeys(range(1, 6), 100)}
    ahead = mg.analysis.outlook(site(generators=old), runs=2)
    assert ahead.table["survived"].tolist() == [1] * 5 + [0] * 5
    assert ahead.reason(6) == "retirement" and "has retired" in " ".join(str(ahead).split())


def test_only_the_cells_are_replaced():
    today = mg.Scenario.load(public_data("field_cases/replace_cells_only.json"))
    case = json.loads(public_data("field_cases/expected.json").read_text())[
        "replace_cells_only.json"
    ]
    design = today.replace(case["call"]["changes"]).replace({"batteries.b.replacement_share": 0.5})
    assert mg.analysis.worth(design, against=today, runs=2).npv == approx(
        case["expect"]["npv"], rel=1e-3
    )


def test_a_battery_fades_and_is_new_again():
    rack = {
        "capacity_kwh": 400,
        "power_kw": 100,
        "fade_per_year": 0.02,
        "life_years": 10,
        "min_soc": 0,
    }
    ageing = site(horizon_h=3.4, batteries=rack, economics=TWENTY)
    sizes = [ageing.in_year(year).batteries[0].capacity_kwh for year in (1, 10, 11)]
    assert sizes == approx([400, 333.5, 400], abs=0.01)
    ahead = mg.analysis.outlook(ageing, runs=2)
    assert (ahead.first_year_below(), ahead.reason(7), ahead.table.at[11, "survived"]) == (
        7,
        "fade",
        1,
    )


def test_a_later_load_is_no_part_of_year_one():
    loads = [{"name": "clinic", "profile": 50}, {"name": "chargers", "profile": 30, "from_year": 4}]
    growing = site(loads=loads, generators={"rated_kw": 60})
    assert mg.simulate(growing, runs=1).runs.at[0, "demand_kwh"] == approx(50 * 24)
    ahead = mg.analysis.outlook(growing, runs=2)
    assert ahead.table.loc[[3, 4], ["demand_kwh", "peak_kw"]].to_numpy().tolist() == [
        [438_000, 50],
        [700_800, 80],
    ]
    assert ahead.reason(4) == "new load"
    design = mg.doe.full_factorial({"loads.chargers.from_year": [1, 4]})
    assert mg.doe.run(growing, design, runs=1)["survived"].tolist() == [False, True]


def test_threats_grow_and_growth_is_saved():
    ar_trace().rename("kW").to_csv("meter.csv")
    storm = {"name": "storm", "annual_probability": 0.5, "growth": 0.1}
    for learn in (False, True):
        given = site({"file": "meter.csv", "learn": learn, "growth": 0.02}, threats=[storm])
        saved = mg.Scenario.load(given.save("site.yaml", embed=True))
        assert saved.in_year(6).loads[0].profile.factor == approx(1.02**5)
    assert [saved.in_year(y).threats[0].annual_probability for y in (3, 10)] == approx([0.605, 1])


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: site().in_year(11), "planning horizon has 10 years"),
        (lambda: site().in_year(0), "at least 1"),
        (lambda: site(generators={"rated_kw": 1, "from_year": 11}), "gen.from_year: found 11"),
        (
            lambda: site(generators={"rated_kw": 1, "from_year": 5, "until_year": 4}),
            "not exceed until_year",
        ),
        (lambda: site({"constant": 1, "drift_years": 3}), "applies only with learn"),
    ],
)
def test_bad_years_are_named(act, message):
    with pytest.raises(mg.InputError, match=message):
        act()


def test_a_run_of_several_years_says_that_it_stays_in_the_first():
    with pytest.warns(mg.InputWarning, match="as it is in year 1"):
        mg.simulate(site({"constant": 1, "growth": 0.1}, horizon_h=20_000), runs=1)


@settings(max_examples=40)
@given(seeds, st.randoms(use_true_random=False))
def test_any_part_may_come_and_go(seed, random):
    steady = mg.Scenario.from_dict(random_site(seed))
    spans = {part: sorted(random.choices([1, 2, 3], k=2)) for part in steady.components()}
    dated = steady.replace(
        {
            f"{path_of(part)}.{key}": year
            for part, span in spans.items()
            for key, year in zip(("from_year", "until_year"), span, strict=True)
        }
    )
    for year in (1, 2):
        gone = {f"{path_of(part)}.count": 0 for part, (a, b) in spans.items() if not a <= year <= b}
        ours, by_hand = dated if year == 1 else dated.in_year(year), steady.replace(gone)
        pd.testing.assert_frame_equal(*(mg.simulate(each, runs=2).runs for each in (ours, by_hand)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "most_years"),
    [
        ({"loads.0.profile.growth": 0.03}, 4),
        (
            {
                "loads.0.profile.growth": 0.02,
                "utility.outages.0.growth": 0.04,
                "solar.roof": {"kind": "solar_installed", "rated_kw": 500},
                "weather": "greensboro",
            },
            5,
        ),
        ({"batteries.0.fade_per_year": 0.02, "batteries.0.life_years": 10}, 6),
        (
            {
                "loads.0.profile.growth": 0.05,
                "utility": None,
                "batteries.0.everyday": None,
                "batteries.0.reserve_soc": None,
            },
            20,
        ),
    ],
)
def test_interpolated_years_are_within_0_3_per_cent_of_every_year(changes, most_years):
    office = mg.Scenario.load("office_on_grid").replace({"economics.years": 20})
    office = office.replace({"generators.old": {"rated_kw": 200, "existing": True}} | changes)
    ledger, sample = ledger_of(office, Sample(20, 1)), Sample(20, 1)
    every = [year_of(office.in_year(year), sample).mean_total() for year in range(1, 21)]
    ours = ledger.by_year(lambda year: year.mean_total())
    assert ours @ ledger.discount == approx(every @ ledger.discount[1:], rel=0.003)
    assert len(ledger.years.simulated) <= most_years


@pytest.fixture(scope="module")
def model():
    return mg.learn(ar_trace(), monthly_kwh=[109_500] * 12)


def test_drift_is_a_random_walk_without_growth(model):
    kwh = mg.learning.drawn_years(model, years=20, runs=1000)["kwh"].unstack() / (12 * 109_500)
    assert abs(kwh[20].mean() - 1) < 3.5 * kwh[20].std() / np.sqrt(1000)
    assert kwh[2].corr(kwh[19]) == approx(np.sqrt(2 / 19), abs=0.2)
    assert kwh[20].std() > 1.5 * kwh[5].std() and kwh.min(axis=None) > 0


def test_a_plan_that_is_never_revised_does_worse(model):
    ahead = mg.analysis.outlook(site(model, generators={"rated_kw": 330}), days=3, runs=2000)
    first, last = ahead.table.iloc[0], ahead.table.iloc[-1]
    assert first["survived_unrevised"] == first["survived"] == last["survived"] > 0.9
    assert last["survived_unrevised"] < last["survived_low"] - 0.05
    assert last["demand_kwh"] == approx(12 * 109_500, rel=0.01)
    assert len(mg.plots.outlook(ahead)[0].lines) == 3


@pytest.mark.slow
def test_the_intervals_hold_on_the_later_years_of_buildings_that_were_not_fitted_to():
    table = pd.read_parquet(public_data("corpus/histories.parquet"))
    tests = []
    for name, rows in list(table.groupby("site", observed=True))[::2]:
        kw = rows.set_index("time")["kw"].astype(float).sort_index().asfreq("h")
        if zlib.crc32(name.encode()) % 2 and kw.count() > 5 * 8760:
            tests.append(mg.learning.backtest_years(kw[: 7 * 8760], runs=60))
    held = pd.concat(tests).groupby("statistic")["held"].mean()
    assert (
        held[["kwh", "worst_72h_kwh"]].between(0.9 - 3 * 0.3 / np.sqrt(4 * len(tests)), 0.99).all()
    )
