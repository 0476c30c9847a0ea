import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import mgkit as mg

from helpers import ar_trace, site
from sites import sites


@pytest.fixture(scope="module")
def base():
    return mg.Scenario.load("island_base")


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)
    return path


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"generators.diesel.rated_kw": -5}, "generators.diesel.rated_kw: found -5.*at least 0"),
        ({"generators.diesel.rated_kw": float("nan")}, "rated_kw: found nan.*a number"),
        ({"generators.diesel.rated_kw": "500 kW"}, "a number.*no unit"),
        ({"generators.diesel.rated_kw": True}, "must be a number"),
        ({"generators.diesel.count": 1.5}, "whole number"),
        ({"generators.diesel.count": 10**9}, "at most 100,000"),
        ({"generators.diesel.rated_kW": 5}, "Did you mean 'rated_kw'"),
        ({"generators.deisel.count": 5}, "Did you mean 'diesel'"),
        ({"generators.7.count": 5}, "no entry '7'"),
        ({"generators.diesel.count.x": 5}, "has no 'x'"),
        ({"generators.diesel.min_load": 0.9, "generators.diesel.max_load": 0.8}, "must not exceed"),
        ({"generators.diesel.kind": "solar_100kw"}, "belongs under solar"),
        ({"generators.diesel.name": "racks"}, "taken by another"),
        ({"generators.diesel.name": "wind"}, "whole list"),
        (
            {"generators.diesel.repair": "fixed", "generators.0.repair_sd_h": 1},
            "only to a lognormal",
        ),
        ({"generators.spare": {"count": 2}}, "spare.rated_kw: is needed"),
        ({"batteries.racks.initial_soc": 0.1}, "min_soc is 0.2"),
        ({"loads": []}, "at least one load"),
        ({"loads.town.profile": "nowhere.csv"}, "nowhere.csv: no such file"),
        ({"loads.town.profile": []}, "list of finite numbers"),
        ({"loads.town.profile": [1, -2]}, "cannot be negative"),
        ({"loads.town.profile": [1, None]}, "missing"),
        ({"loads.town.profile": {"values": [1, 2], "monthly_kwh": [1] * 12}}, "only with learn"),
        ({"loads.town.profile": {"constant": 1, "unit": "kW"}}, "only with file"),
        ({"loads.town.profile.file": "meter.csv"}, "brings its own data"),
        ({"loads.town.profile.monthly_kwh": [1] * 11}, "11 values, but 12"),
        ({"disturbances.0.damage.nothing": 0.5}, "'nothing' names no component"),
        ({"disturbances.0.damage.diesel#5": 0.5}, "only 4 units"),
        ({"disturbances.0.damage.diesel": 1.5}, "at most 1"),
        ({"disturbances.0.repair_h.town": 5}, "has no effect"),
        ({"disturbances.0.at_h": 336}, "before horizon_h"),
        ({"disturbances.0.kind": "huricane"}, "Did you mean 'hurricane'"),
        ({"disturbances.0.at_h": 0, "metrics.invulnerability": "mean_demand"}, "after hour 0"),
        ({"weather": None}, "solar.arrays: give it a profile"),
        ({"solar.arrays.tilt_deg": 30}, "cannot apply"),
        ({"solar.arrays.profile": [0, 80]}, "kW per kW of rating"),
        ({"wind.turbines.profile": 0.3, "wind.turbines.shear": 0.2}, "there is a profile"),
        ({"start": "03/04/2027"}, "2027-03-01 06:00"),
        ({"step_min": 7}, "divide 60"),
        ({"format": 2}, "Upgrade mgkit"),
    ],
)
def test_bad_input_names_its_cause(base, changes, message):
    with pytest.raises(mg.InputError, match=message):
        base.replace(changes)


def test_an_error_in_a_file_names_its_line():
    text = "loads:\n  - {name: a, profile: 1}\ngenerators:\n  - name: g\n    rated_kv: 5\n"
    with pytest.raises(
        mg.InputError, match=r"site.yaml, line 5: generators.g.rated_kv: unknown key. Did"
    ):
        mg.Scenario.load(write("site.yaml", text))


def test_replace_changes_a_copy_and_nothing_else(base):
    changed = base.replace(
        {"generators.diesel.count": np.int64(2), "disturbances.0.kind": "Cyber Attack"}
    )
    assert (changed.get("generators.0.count"), base.get("generators.diesel.count")) == (2, 4)
    assert changed.get("disturbances.0.damage.generators") == 0.25
    assert changed.generators[0].mttf_h == 1100
    assert changed.loads[0] is base.loads[0]
    assert changed != base == base.replace({})


def test_given_fields_survive_a_change_of_kind(base):
    own = base.replace({"disturbances.0.damage.solar": 0.1, "generators.diesel.mttf_h": 50})
    other = own.replace(
        {"disturbances.0.kind": "wildfire", "generators.diesel.kind": "diesel_100kw"}
    )
    assert (other.disturbances[0].damage["solar"], other.disturbances[0].damage["wind"]) == (
        0.1,
        0.9,
    )
    assert (other.generators[0].rated_kw, other.generators[0].mttf_h) == (100, 50)


def test_paths_add_and_remove_and_take_names_with_dots(base):
    changed = base.replace({"generators.No. 2": {"rated_kw": 5}, "wind.turbines": None})
    changed = changed.replace({"generators.No. 2.count": 3, "disturbances.0.damage.No. 2": 1})
    assert (changed.generators[1].count, changed.wind) == (3, ())
    assert changed.get("disturbances.0.damage.No. 2") == 1


def test_a_scenario_cannot_be_changed_in_place(base):
    with pytest.raises(ValueError, match="frozen"):
        base.generators[0].count = 1
    with pytest.raises(TypeError, match="replace"):
        base.disturbances[0].damage["solar"] = 1


@settings(max_examples=25)
@given(sites())
def test_saving_and_loading_changes_nothing(scenario):
    for name in ("site.yaml", "site.json"):
        assert mg.Scenario.load(scenario.save(name)) == scenario
    assert pickle.loads(pickle.dumps(scenario)) == scenario
    json.dumps(scenario.to_dict(), allow_nan=False)


def test_paths_are_relative_to_the_file_also_after_saving_elsewhere(tmp_path):
    write("a/site.yaml", "loads: [{name: x, profile: data/meter.csv}]")
    write("a/data/meter.csv", ar_trace().to_csv())
    scenario = mg.Scenario.load("a/site.yaml")
    assert "../../a/data/meter.csv" in scenario.save("b/c/site.yaml").read_text()
    assert mg.Scenario.load("b/c/site.yaml") == scenario


@pytest.mark.parametrize("tz", [None, "Europe/Paris", "UTC"])
def test_a_series_in_memory_is_saved_with_the_scenario(tz):
    trace = ar_trace(start="2023-03-20").tz_localize("UTC").tz_convert(tz)
    loaded = mg.Scenario.load(site(trace).save("site.yaml"))
    pd.testing.assert_series_equal(
        loaded.loads[0].profile.trace, trace, check_names=False, check_freq=False
    )


def test_another_load_drops_the_monthly_totals(base):
    ar_trace().to_csv("meter.csv")
    own = base.with_load("meter.csv")
    assert own.loads[0].profile.monthly_kwh is None
    assert mg.simulate(own, runs=300).runs["demand_kwh"].mean() / 336 == pytest.approx(
        150, rel=0.03
    )
    assert any("one season only" in each for each in mg.analysis.assumptions(own))
    with pytest.raises(mg.InputError, match="2 loads"):
        base.replace({"loads.more": {"profile": 1}}).with_load("meter.csv")


def test_scale_and_mean():
    scenario = site({"values": [1, 3], "mean_kw": 50, "scale": 2}, 2)
    assert list(mg.simulate(scenario, runs=1).timeline()["demand_kw"]) == [50, 150]


TABLE_7 = {  # Buetow et al. (2022): generator, solar, battery; and wind from Giachetti's Table I
    "cyber_attack": (0.25, 0.25, 0.25, 0.3),
    "municipal_outage": (0, 0, 0, 0),
    "hurricane": (0.3, 0.7, 0.2, 0.5),
    "earthquake": (0.15, 0.25, 0.1, 0.5),
    "tsunami": (0.3, 0.5, 0.5, None),
    "wildfire": (0.2, 0.4, 0.5, 0.9),
}


@pytest.mark.parametrize("kind", TABLE_7)
def test_the_catalog_has_the_published_disturbances(kind):
    damage = site(disturbances=[kind]).disturbances[0].damage
    keys = ("generators", "solar", "batteries", "wind", "utility")
    assert tuple(map(damage.get, keys)) == (*TABLE_7[kind], 1)


@pytest.mark.parametrize(
    ("kind", "gallons"),
    [("diesel_100kw", [2.6, 4.1, 5.8, 7.4]), ("diesel_500kw", [11, 18.5, 26.4, 35.7])],
)
def test_catalog_fuel_curves_follow_the_published_table(kind, gallons):
    rating = int(kind[7:10])
    scenario = site(
        rating * np.array([0.25, 0.5, 0.75, 1]), 4, generators={"kind": kind, "min_load": 0}
    )
    assert list(mg.simulate(scenario, runs=1).timeline()["fuel_gal"]) == pytest.approx(
        gallons, rel=0.04
    )


def test_users_add_entries_as_files(tmp_path):
    write(
        "catalog/disturbances/Ice Storm.yaml",
        "description: Ours\nkind: hurricane\ndamage: {wind: 1}",
    )
    write("catalog/components/big.yaml", "list: generators\nrated_kw: 900")
    write("catalog/loads/depot.csv", ar_trace().to_csv())
    assert ["ice_storm", "Ours"] in mg.catalog("disturbances")[
        ["name", "description"]
    ].to_numpy().tolist()
    scenario = site("depot", generators={"kind": "big"}, disturbances=["ice-storm"])
    assert (scenario.generators[0].rated_kw, scenario.disturbances[0].damage["solar"]) == (900, 0.7)
    assert "ice_storm" in mg.analysis.by_disturbance(scenario, runs=2)
    saved = scenario.save("elsewhere/site.yaml")
    (tmp_path / "catalog/components/big.yaml").unlink()
    assert mg.Scenario.load(saved).generators[0].rated_kw == 900


def test_an_entry_that_builds_on_itself_is_refused():
    write("catalog/disturbances/loop.yaml", "kind: loop")
    with pytest.raises(mg.InputError, match="back to itself"):
        site(disturbances=["loop"])


@pytest.mark.parametrize(
    "entry", list(mg.catalog().itertuples()), ids=lambda each: f"{each.kind}-{each.name}"
)
def test_every_catalog_entry_runs(entry):
    lists = {"diesel": "generators", "battery": "batteries", "solar": "solar", "wind": "wind"}
    lists |= {"tank": "tanks", "line": "lines", "chp": "generators", "boiler": "boilers"}
    lists |= {"gas": "generators", "chiller": "chillers", "heat": "heat_pumps"}
    lists |= {"store": "thermal_stores", "van": "vehicles"}
    if entry.kind == "scenarios":
        scenario = mg.Scenario.load(entry.name)
    else:
        fields = {
            "loads": {"load": entry.name},
            "weather": {"weather": entry.name, "solar": {"rated_kw": 9}, "wind": {"rated_kw": 9}},
            "disturbances": {"disturbances": [entry.name]},
            "turbines": {"weather": "ouessant", "wind": {"rated_kw": 9, "turbine": entry.name}},
            "tariffs": {"utility": {"tariff": entry.name}},
            "outages": {"utility": {"outages": entry.name}},
            "components": {
                "weather": "ouessant",
                "gas": True,
                lists.get(entry.name.split("_")[0]): {"kind": entry.name},
            },
        }[entry.kind]
        if entry.name.startswith(("chiller_", "heat_pump_", "store_")):
            plant = {"name": "plant", "rated_kw": 9}
            fields = {"chillers": plant | {"cop": 3}, "boilers": plant | {"name": "fire"}} | fields
            fields |= {"utility": True, "cooling_loads": {"profile": 5}}
            fields["heat_loads"] = {"name": "rooms", "profile": 5}
        if entry.name.startswith("line_"):
            fields |= {
                "lines": {"kind": entry.name, "between": ["main", "far"]},
                "utility": {"bus": "far"},
            }
        scenario = site(start="random", **fields)
    assert entry.description
    assert (mg.simulate(scenario, runs=3).runs["demand_kwh"] > 0).all()
