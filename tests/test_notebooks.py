"""Every study notebook runs headless, with few runs."""

from pathlib import Path

import pytest

import mgkit as mg
from mgkit.batch.notebook import execute
from mgkit.batch.page import report_of

from helpers import ROOT, ar_trace

pytestmark = pytest.mark.slow

OF_COMMANDS = ("01_assess", "09_recommend")  # their commands' tests run them
QUICK = {
    "11_outlook": {"runs": 100},
    "10_http_api": {},
    "00_start_here": {},
    "00_tutorial": {"runs": 200},
    "08_is_it_worth_it": {"runs": 20, "reserves": [0.8]},
    "07_master_plan": {"runs": 100, "evaluations": 20},
    "06_size_and_optimize": {"runs": 200, "evaluations": 60},
    "05_trade_space": {"runs": 50},
    "04_factorial_study": {"runs": 4},
    "03_mission_impact": {"runs": 20},
    "02_learn_and_extrapolate": {"trace": "meter.csv", "start": None, "runs": 20},
}


def test_no_notebook_is_left_out():
    assert {path.stem for path in ROOT.glob("notebooks/*.ipynb")} == {*OF_COMMANDS, *QUICK}


@pytest.mark.parametrize("name", QUICK)
def test_a_notebook_runs_and_draws(name, tmp_path):
    ar_trace(days=57).to_csv("meter.csv")
    notebook = execute(ROOT / f"notebooks/{name}.ipynb", QUICK[name], tmp_path)
    page = report_of(notebook, name)
    assert page.count("<img") >= 2
    assert "No description" not in page


@pytest.mark.release
@pytest.mark.parametrize("name", [name for name in QUICK if "02" < name[:2] < "08"])
def test_a_notebook_takes_a_site_unlike_its_example(name, tmp_path):
    storm = {"name": "storm", "at_h": 2, "damage": {"utility": 1, "batteries": 0.3}}
    mg.Scenario(
        horizon_h=24,
        loads=[{"name": "clinic", "profile": [30, 60], "mission_impact": 5}],
        solar=[{"kind": "solar_100kw", "name": "roof", "profile": [0.1, 0.6], "mttf_h": 9000}],
        batteries=[{"kind": "battery_400kwh", "name": "rack"}],
        utility={"price_per_kwh": 0.1},
        disturbances=[storm] * (name[:2] != "07"),
        threats=[storm | {"annual_probability": 0.1}],
        functions=[{"name": "care", "assets": {"clinic": 1}, "availability": 0.9}],
    ).save("site.yaml")
    parameters = QUICK[name] | {"scenario": "site.yaml"}
    parameters |= {"controlled": None} if name[:2] == "06" else {}
    page = report_of(execute(ROOT / f"notebooks/{name}.ipynb", parameters, tmp_path), name)
    assert page.count("<img") >= 2


LIBRARY = """
name: Library
horizon_h: 72
start: random
utility: {price_per_kwh: 0.15}
loads:
  - name: library
    profile: {file: meter.csv, learn: true, monthly_kwh: BILLS}
    critical_fraction: 0.4
    mission_impact: 10
generators: [{name: old, kind: diesel_backup, rated_kw: 120, tank: belly, existing: true}]
tanks: [{name: belly, capacity_gal: 150, existing: true}]
metrics: {momentary_min: 5}
functions: [{name: study, assets: {library: 1}, availability: 0.9}]
""".replace("BILLS", str([110_000] * 12))
ON_THE_GRID = {  # what each notebook has to find: the tank is too small, and more costs money
    "01_assess": "main cause is that the fuel runs out",
    "03_mission_impact": "Autonomy of Library",
    "04_factorial_study": "belly count matters most",
    "05_trade_space": "belly count",
    "06_size_and_optimize": "The cheapest of 25 designs",
    "07_master_plan": "Recommended",
    "08_is_it_worth_it": "It does not pay",
}


@pytest.mark.release
@pytest.mark.parametrize("name", ON_THE_GRID)
def test_a_notebook_takes_a_building_on_the_grid_with_equipment_of_its_own(name, tmp_path):
    ar_trace().to_csv("meter.csv")
    outage = "[{kind: municipal_outage, annual_probability: 0.5}]"
    lost = f"threats: {outage}" if name[:2] == "07" else "disturbances: [municipal_outage]"
    Path("site.yaml").write_text(LIBRARY + lost)
    parameters = QUICK.get(name, {"runs": 200}) | {"scenario": "site.yaml"}
    parameters |= {"controlled": None, "days": 3} if name[:2] == "06" else {}
    if name[:2] == "08":
        rack = {
            "kind": "battery_installed",
            "capacity_kwh": 100,
            "power_kw": 50,
            "everyday": "bill",
        }
        utility = {"tariff": "flat_demand", "outages": "us_average"}
        parameters["changes"] = {"batteries.rack": rack, "utility": utility}
    notebook = execute(ROOT / f"notebooks/{name}.ipynb", parameters, tmp_path)
    page = report_of(notebook, name)
    assert ON_THE_GRID[name] in page and "costs nothing" not in page
    assert not [
        x
        for cell in notebook.cells
        for x in cell.get("outputs", [])
        if "Warning" in x.get("text", "")
    ]
