import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import mgkit as mg
from mgkit.scenario.fragility import Fragility

from helpers import assert_mean, outage

PAID = {"price_per_kwh": 0.1, "co2_kg_per_kwh": 0.5}


def campus(function, threat=None, **fields):
    threat = {"name": "threat", "annual_probability": 0.01} | (threat or {})
    defaults = {"horizon_h": 10, "utility": PAID, "threats": [threat]}
    defaults["loads"] = [{"name": name, "profile": [40, 60]} for name in "AB"]
    return mg.Scenario(functions=[{"name": "f"} | function], **defaults | fields)


def found(site, **options):
    return mg.analysis.resilience_gap(site, **{"runs": 5} | options).table.loc["f"]


def test_a_26_minute_outage_on_hourly_data():
    site = campus(
        {"assets": {"A": 1}, "max_outage_min": 26, "availability": 0.99}, outage("A", 1.75, 26 / 60)
    )
    row = found(site, runs=400)
    assert (row["availability"], row["longest_seen_min"]) == approx((1 - 26 / 495, 26))
    assert (row["outage_min_verdict"], row["availability_verdict"]) == ("met", "not met")
    assert row["availability_gap"] == approx(0.99 - 1 + 26 / 495)


@pytest.mark.parametrize(
    ("function", "minutes"),
    [
        ({"assets": {"A": 1, "B": 1}}, 30),
        ({"assets": {"A": 0.75, "B": 0.25}}, 150),
        ({"assets": {"A": 0.5, "B": 1}}, 120),
        ({"assets": {"A": 0.75, "B": 0.25}, "needs_share": 0.7}, 60),
        ({"assets": {"A": 0.1, "B": 0.2}}, 150),
    ],
)
def test_a_function_that_two_buildings_share(function, minutes):
    row = found(campus(function, outage("A", 0, 1), disturbances=[outage("B", 0.5, 2)]))
    assert (row["availability"], row["longest_seen_min"]) == approx((1 - minutes / 600, minutes))


@pytest.mark.parametrize(("needs_heat", "minutes"), [(False, 60), (True, 120)])
def test_a_function_may_need_heat_as_well(needs_heat, minutes):
    threat = {"damage": {"A": 1, "gas": 1}, "repair_h": {"A": 1, "gas": 2}}
    heat = {
        "gas": True,
        "heat_loads": [{"name": "h", "profile": 5}],
        "boilers": [{"name": "b", "rated_kw": 9}],
    }
    assert (
        found(campus({"assets": {"A": 1}, "needs_heat": needs_heat}, threat, **heat))["outage_min"]
        == minutes
    )


def test_the_percentile_settles_while_the_longest_seen_grows():
    site = campus({"assets": {"A": 1}}, {"damage": {"A": 0.5}}, horizon_h=200)
    site = site.replace({"loads.A.repair": "exponential"})
    few, many = (found(site, runs=runs) for runs in (500, 50_000))
    assert many["longest_seen_min"] > few["longest_seen_min"]
    assert many["outage_min_low"] < stats.expon(scale=300).ppf(0.98) < many["outage_min_high"]
    assert many["availability_low"] < 1 - 2.5 / 200 < many["availability_high"]


def test_too_few_runs_are_said_to_be():
    site = campus({"assets": {"A": 1}, "availability": 0.99995})
    assert "It takes 73,776 or more" in " ".join(str(mg.analysis.resilience_gap(site)).split())
    assert [found(site, runs=n)["availability_verdict"] for n in (73_775, 73_776)] == [
        "undecided",
        "met",
    ]


def test_risk_is_ranked_and_cut_off():
    threats = [
        {"name": "rare", "annual_probability": 0.001, "vulnerability": {"A": 1}},
        {"name": "common", "annual_probability": 0.1, "damage": {"A": 0.3}},
    ]
    site = campus({"assets": {"A": 1}, "criticality": 0.5}, threats=threats)
    ranking = mg.analysis.rank_threats(site, cutoff=0.001, runs=20_000)
    assert list(ranking.index) == ["common", "rare"] and list(ranking["selected"]) == [True, False]
    assert list(ranking["risk"]) == approx([0.015, 0.0005], rel=3.5 * (0.7 / 6000) ** 0.5)
    half = 0.05 * 1.96 * (0.3 * 0.7 / 20_000) ** 0.5  # the expert's figure has no interval
    assert list(ranking["risk_high"] - ranking["risk_low"]) == approx([2 * half, 0], rel=0.03)


def test_the_score_rewards_margins_by_alpha():
    function = {"name": "f", "assets": {"A": 1}, "availability": 0.9, "max_outage_min": 60}
    eager = function | {"alpha_availability": 2, "alpha_per_min": 0.01, "criticality": 0.25}
    score = mg.analysis.resilience_performance([eager, function], [0.95, 0.8], [40, 61])
    assert score == approx(0.25 * (1.1 + 1.2) / 2 / 1.25)


def test_the_forms_of_fragility():
    assert Fragility(median=2, beta=0.5).at(3) == approx(stats.lognorm(0.5, scale=2).cdf(3))
    assert [Fragility(points=[[1, 0.2], [3, 0.6]]).at(x) for x in (0.5, 2, 9)] == approx(
        [0.1, 0.4, 0.6]
    )
    assert [Fragility(never=1, always=3).at(x) for x in (1, 2, 3)] == approx([0, 0.5, 1])
    assert Fragility(through=[[1, 0.2], [2, 0.5]]).at(3) == approx(0.8)


@given(st.lists(st.floats(0, 1e9), min_size=2, max_size=9))
def test_no_curve_falls(intensities):
    forms = {"median": 2, "beta": 3}, {"never": 1, "always": 9}, {"through": [[1, 0.12], [2, 0.7]]}
    for form in forms:
        chances = [0, *(Fragility(**form).at(x) for x in sorted(intensities)), 1]
        assert chances == sorted(chances)


def test_a_threat_is_an_ordinary_disturbance(tmp_path):
    site = mg.Scenario.load(mg.Scenario.load("campus").save(tmp_path / "campus.yaml"))
    assert site == mg.Scenario.load("campus") == mg.Scenario.from_dict(site.to_dict(embed=False))
    dry = site.replace({"threats.0.damage.utility": 0, "lines.transformer D.mttf_h": float("inf")})
    hit = mg.simulate(dry.under("100-year flood"), runs=4000).loads["unserved_h"].unstack() > 0
    assert_mean(hit["Building C"], 0.12)
    assert_mean(hit["Building D"], 0.70)


@pytest.mark.parametrize(
    ("function", "threat", "message"),
    [
        ({"assets": {}}, {}, "no asset provides"),
        ({"assets": {"Z": 1}}, {}, "assets.Z: is no load"),
        ({"assets": {"A": 1}, "needs_heat": True}, {}, "has a heat load"),
        ({"assets": {"A": 1}}, {"vulnerability": {"Z": 1}}, "vulnerability.Z"),
        (
            {"assets": {"A": 1}},
            {"intensity": {"Z": 1}, "fragility": {"A": {"points": [[1, 1]]}}},
            "names no asset",
        ),
        ({"assets": {"A": 1}}, {"intensity": {"A": 1}}, "go together"),
        (
            {"assets": {"A": 1}},
            {"fragility": {"A": {"points": [[1, 0.5], [2, 0.4]]}}},
            "curve falls",
        ),
        (
            {"assets": {"A": 1}},
            {"fragility": {"A": {"through": [[1, 0.5], [2, 0.4]]}}},
            "curve falls",
        ),
        ({"assets": {"A": 1}}, {"fragility": {"A": {"never": 3, "always": 1}}}, "curve falls"),
        ({"assets": {"A": 1}}, {"fragility": {"A": {"median": 3}}}, "give one of"),
        ({"assets": {"A": 1}}, {"annual_probability": None}, "annual_probability"),
    ],
)
def test_bad_input_is_named(function, threat, message):
    with pytest.raises(mg.InputError, match=message):
        campus(function, threat)


FOOD = {
    "name": "Food",
    "assets": {"A": 0.75, "B": 0.25},
    "availability": 0.8,
    "max_outage_min": 120,
}


@pytest.mark.parametrize(
    "text",
    [
        "Critical Function,Energy Availability,Max Allowable Outage Duration "
        "(minutes),A,B,Notes\nFood,80.0%,120,0.75,.25,ok\n",
        "Our plan;;;;\n\nfunction;availability (%);max outage [h];A;B\nFood;80;2;0,75;25 %\n;;;;\n",
        "function\tasset\tshare\tavailability\tmax_outage_min\nFood\tA\t0.75\t0.8\t120\nfood\tB\t0.25\t\t\n",
    ],
)
def test_tables_as_planners_keep_them(text):
    assert mg.data.read_functions(text.encode("utf-16")) == [FOOD]


def test_a_scenario_joins_the_sheets_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    sheets = {"Map": [["Function", "A", "B"], ["Food", 0.75, 0.25]]}
    sheets["Needs"] = [["Function", "Availability", "Max outage (min)"], ["Food", 0.8, 120]]
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "plan.xlsx")
    tables = [{"file": str(tmp_path / "plan.xlsx"), "sheet": title} for title in sheets]
    site = campus({"assets": {"A": 1}}).replace({"functions": tables})
    assert site.to_dict()["functions"] == [FOOD]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("function,A\nFood,lots\nIT,1", "row 2: found 'lots' under 'A'"),
        ("function,A\nFood,75", "add a % sign"),
        ("function,max outage\nFood,5", "must end with a unit"),
        ("function,A\nFood,1\nFood,0.5", "two values for A"),
        ("function,criticality\nFood,1\nIT,n/a", "IT has no criticality"),
        ("name,A\nFood,1", "no row has the heading"),
    ],
)
def test_a_bad_table_is_named(text, message):
    with pytest.raises(mg.InputError, match=message):
        mg.data.read_functions(text.encode())


@given(st.text('function,;"\n\tA01.%', max_size=60))
def test_any_table_is_read_or_refused_in_words(text):
    try:
        functions = mg.data.read_functions(f"function,A\n{text}".encode())
    except mg.InputError as error:
        assert str(error)
    else:
        assert all(each["name"] for each in functions)


def test_the_base_case_adds_only_what_closes_the_gap():
    sure = {"availability": 1, "start_failure": 0, "mttf_h": float("inf")}
    site = campus(
        {"assets": {"A": 1}, "max_outage_min": 5}, outage("utility", 0, 100), horizon_h=150
    )
    site = site.replace({"loads.B": None})
    base = mg.search.base_case(site, equipment={"generator": sure}, runs=20)
    # 100 hours at 50 kW burn about 390 gal, and a tank holds 250.
    assert base.added["count"].to_dict() == {"backup generator main": 1, "backup tank main": 2}
    assert base.gap.is_closed and base.capital == 75 * 620 + 500 * 8
    # Showing 99 % of events takes 368 runs without a miss.
    assert "closes the gap, but the runs are too few" in str(base)
    assert "closes the gap." in str(
        mg.search.base_case(site, equipment={"generator": sure}, runs=200)
    )
    strict = site.replace({"functions.f.max_outage_min": 0})
    assert (
        "backup ups main"
        in mg.search.base_case(strict, equipment={"generator": sure}, runs=20).added.index
    )


def test_the_base_case_backs_the_cheaper_of_two_buildings_that_would_do():
    site = mg.Scenario(
        horizon_h=24,
        loads=[{"name": "big", "profile": 400}, {"name": "small", "bus": "shed", "profile": 40}],
        lines=[{"name": "tie", "between": ["main", "shed"], "utility_only": True}],
        utility=True,
        threats=[outage("utility", 0, 10) | {"name": "t", "annual_probability": 0.1}],
        functions=[{"name": "f", "assets": {"big": 1, "small": 1}, "max_outage_min": 5}],
    )
    sure = {"availability": 1, "start_failure": 0, "mttf_h": float("inf")}
    base = mg.search.base_case(site, equipment={"generator": sure}, runs=5)
    assert list(base.added.index) == ["backup generator shed", "backup tank shed"]


def test_the_base_case_says_when_backup_cannot_help():
    base = mg.search.base_case(
        campus({"assets": {"A": 1}, "max_outage_min": 5}, outage("A", 0, 2)), runs=5
    )
    assert "does not close the gap" in str(base) and base.added.empty


def test_blue_sky_value_by_hand_and_the_recommendation():
    economics = {"years": 2, "discount_rate": 0, "co2_per_tonne": 100}
    site = campus(
        {"assets": {"A": 1}, "availability": 0.9}, outage("utility", 0, 5), economics=economics
    )
    sun = {
        "rated_kw": 40,
        "profile": 1,
        "capital_per_kw": 1000,
        "upkeep_per_year": 500,
        "life_years": 4,
    }
    designs = {
        "baseline": {},
        "small": {"solar.sun": sun},
        "dear": {"solar.sun": sun | {"rated_kw": 60, "capital_per_kw": 9000}},
    }
    designs["dearer"] = {"solar.sun": sun | {"rated_kw": 60, "capital_per_kw": 9900}}
    plan = mg.search.master_plan(site, designs, runs=50)
    saved = 2 * 40 * 8760 * (0.1 + 0.05)
    assert plan.table.at["small", "blue_sky_value"] == approx(saved - 40_000 + 20_000 - 1000)
    assert list(plan.front.index) == ["small", "dear"]
    assert plan.message.startswith("Recommended: dear") and plan.scenario().solar[0].rated_kw == 60
    assert list(mg.search.master_plan(site, designs, co2_cap=0.5, runs=50).front.index) == ["dear"]
    variables = {"solar.sun.rated_kw": [20, 40, 60, 80, 100, 150]}
    searched = mg.search.master_plan(
        site, variables=variables, scenario=plan.scenario("small"), runs=50
    )
    # From 100 to 150 kW it saves 10 kW on average, worth $26,280, and uses up $25,000 of capital.
    assert searched.scenario().solar[0].rated_kw == 150


def test_a_design_that_meets_all_beats_one_that_alpha_puts_on_the_front():
    functions = [
        {"name": "eager", "assets": {"A": 1}, "availability": 0.1, "alpha_availability": 20},
        {"name": "plain", "assets": {"B": 1}, "availability": 0.9, "criticality": 0.1},
    ]
    site = campus({"assets": {"A": 1}}, outage("utility", 0, 5)).replace({"functions": functions})
    unit = {"rated_kw": 60, "capital_per_kw": 500, "upkeep_per_year": 0, "life_years": 10}
    designs = {
        "A": {"generators.g": unit},
        "B": {
            "generators.g": unit | {"rated_kw": 70},
            "loads.A.priority": 2,
            "loads.A.shed": "whole",
        },
    }
    plan = mg.search.master_plan(site, designs, runs=9)
    assert list(plan.front.index) == ["A"] and plan.message.startswith("Recommended: B")
    with pytest.raises(mg.InputError, match="differs from the baseline in its economics"):
        mg.search.master_plan(site, {"short": {"economics.years": 2}})


def test_the_other_analyses_take_a_site_with_heat():
    warm = mg.Scenario.load("campus").replace({"loads.0.mission_impact": 1, "horizon_h": 48})
    cold = warm.replace(
        {"heat_loads": None, "boilers": None, "gas": None, "functions": None, "threats": None}
    )
    assert mg.analysis.compare(warm, cold, runs=9).table.at["boiler_kwh", "second"] == 0
    assert "gas" not in mg.analysis.hardening(warm, cases=warm.threats, runs=3).index
    assert "heat stays on" in " ".join(str(mg.analysis.answer(mg.simulate(warm, runs=9))).split())
    oil = {"name": "b", "rated_kw": 50, "fuel": "diesel", "efficiency": 1, "tank": "t"}
    heat = {
        "heat_loads": [{"name": "h", "profile": 40.26}],
        "boilers": [oil],
        "tanks": [{"name": "t", "capacity_gal": 1}],
    }
    assert mg.analysis.fuel_needed(
        campus({"assets": {"A": 1}}, **heat), days=2, runs=9
    ).mean == approx(48)
