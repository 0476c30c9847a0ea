"""What earlier releases offered and stored. Add to the record and samples; never change them."""

import inspect
import runpy
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import mgkit as mg

from screen import control, upload

HERE = Path(__file__).parent
STORED = HERE / "format_1"


def test_the_interface_is_the_recorded_one():
    script = runpy.run_path(str(HERE / "interface.py"))
    now, promised = script["lines"](), set(script["RECORD"].read_text("utf-8").splitlines())
    assert sorted(promised - now) == [], "programs rely on these"
    assert sorted(now - promised) == [], "new, and so promised for good: run interface.py"


def test_every_type_that_is_returned_can_be_imported_from_a_public_place():
    promised = runpy.run_path(str(HERE / "interface.py"))["lines"]()
    classes = {line.partition(".")[0] for line in promised if line[0].isupper()}
    exported = {line.rpartition(".")[2] for line in promised if line.startswith("mgkit.")}
    assert classes - exported == set()


def public_functions():
    for module in (mg, mg.analysis, mg.plots, mg.search, mg.doe):
        for name in module.__all__:
            if inspect.isfunction(function := getattr(module, name)):
                yield function


@pytest.mark.parametrize("function", list(public_functions()), ids=lambda each: each.__name__)
def test_options_are_keyword_only_and_a_name_in_place_of_an_object_is_explained(function):
    first, *others = inspect.signature(function).parameters.values()
    assert all(
        each.default in (each.empty, None) for each in others if each.kind != each.KEYWORD_ONLY
    )
    if first.annotation in (mg.Scenario, mg.Result):
        with pytest.raises(mg.InputError, match="belongs"):
            function(
                "island_base", **{each.name: {} for each in others if each.default is each.empty}
            )


def test_a_scenario_with_every_field():
    site = mg.Scenario.load(STORED / "scenario.yaml")
    assert site.get("generators.chp.heat_per_kwh") == 1.2
    assert site.threats[0].fragility["lines"].at(2) == approx(0.7)
    assert site.loads[0].profile.learned.trace.mean().item() == approx(150, rel=0.05)
    assert mg.Scenario.load(site.save("again.yaml")).to_dict() == site.to_dict()
    assert mg.analysis.resilience_gap(site, runs=5).table.index.tolist() == ["care"]
    assert (
        mg.cost(site, runs=1).capital
        == 100 * 620 + 200 * 2800 + 400 * 270 + 100 * 150 + 4000 + 1600
    )


def test_a_scenario_that_keeps_what_its_kinds_stood_for():
    site = mg.Scenario.load(STORED / "embedded.yaml")
    assert site.generators[0].rated_kw == 100
    assert (site.disturbances[0].damage["generators"], site.disturbances[0].damage["solar"]) == (
        0.6,
        0.7,
    )


def test_a_model():
    model = mg.Model.load(STORED / "model.json")
    drawn = model.sample(runs=2, start="2027-01-01", horizon_h=24, seed=1)
    assert drawn.to_numpy() == approx(
        pd.read_csv(STORED / "model_draws.csv", index_col=0).to_numpy()
    )


def test_a_result():
    result = mg.Result.load(STORED / "result.zip")
    stored = pd.read_csv(STORED / "result_runs.csv", index_col=0)
    pd.testing.assert_frame_equal(result.runs[stored.columns], stored, check_dtype=False)
    assert result.loads.index.unique("load").tolist() == ["clinic", "ward"]
    assert result.timeline(1)["duration_h"].sum() == approx(48)


def test_a_study_and_its_batch():
    folder = shutil.copytree(STORED, "copy")
    batch = mg.batch.load(f"{folder}/batch")
    assert batch.ok and batch.table["square"].tolist() == [4, 9]
    assert mg.batch.run(f"{folder}/study.yaml", out=f"{folder}/batch").table["square"].tolist() == [
        4,
        9,
    ]


def test_a_model_of_load_solar_and_wind_in_format_2():
    model = mg.Model.load(HERE / "format_2" / "model.json")
    drawn = model.sample(runs=2, start="2027-01-01", horizon_h=24, seed=1)
    stored = pd.read_csv(HERE / "format_2" / "model_draws.csv", index_col=0, header=[0, 1])
    assert drawn.to_numpy() == approx(stored.to_numpy(), abs=1e-6)


def test_a_scenario_and_a_result_with_the_fields_of_version_0_2():
    site = mg.Scenario.load(HERE / "format_2" / "scenario.yaml")
    assert (site.start_months, site.utility.outages[0].per_year) == ((8, 9), 0.3)
    assert mg.Scenario.load(site.save("again.yaml")).to_dict() == site.to_dict()
    result = mg.Result.load(HERE / "format_2" / "result.zip")
    stored = pd.read_csv(HERE / "format_2" / "result_runs.csv", index_col=0)
    pd.testing.assert_frame_equal(result.runs[stored.columns], stored, check_dtype=False)
    assert result.scenario.utility.tariff.demand_per_kw_month == 18


def test_a_model_with_drift_in_format_3():
    model = mg.Model.load(HERE / "format_3" / "model.json")
    drawn = model.sample(runs=2, start="2030-01-01", horizon_h=24, seed=1)
    stored = pd.read_csv(HERE / "format_3" / "model_draws.csv", index_col=0)
    assert drawn.to_numpy() == approx(stored.to_numpy(), abs=1e-6)


def test_a_scenario_and_a_result_with_the_fields_of_version_0_3():
    site = mg.Scenario.load(HERE / "format_3" / "scenario.yaml")
    assert (site.get("tanks.fuel.capacity_l"), site.economics.loan.years) == (4000, 10)
    assert [site.in_year(year).generators[0].count for year in (5, 6)] == [1, 0]
    assert mg.Scenario.load(site.save("again.yaml")).to_dict() == site.to_dict()
    result = mg.Result.load(HERE / "format_3" / "result.zip")
    stored = pd.read_csv(HERE / "format_3" / "result_runs.csv", index_col=0)
    pd.testing.assert_frame_equal(result.runs[stored.columns], stored, check_dtype=False)
    assert (stored["cooling_demand_kwh"] == 48 * 300).all() and result.scenario.vehicles


def test_a_project_of_the_app():
    app = mg.panels.App()
    upload(app, "Open project", HERE / "format_3" / "project.mgkit.zip")
    assert app.value.loads[0].profile.bills.table["kwh"].sum() == 12 * 110_000
    assert [control(app, x).value for x in ("Generator [kW]", "Budget [$]")] == ["200", "90,000"]
    assert [name for name, _ in app._workspace.pins] == ["no backup"]
    assert app.study._levels.factors()["generators.existing_generator.count"] == [1, 4]
