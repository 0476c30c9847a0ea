"""A change does the same to a scenario however that was loaded, and undoes no other change."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import mgkit as mg

from helpers import ar_trace, site


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


@pytest.fixture
def with_own_catalog():
    write("far/catalog/components/diesel_100kw.yaml", "{list: generators, rated_kw: 80}")
    write("far/catalog/components/big.yaml", "{list: generators, rated_kw: 900}")
    write("far/a.yaml", "{loads: [{name: a, profile: 9}], generators: [{kind: diesel_100kw}]}")
    return mg.Scenario.load("far/a.yaml")


def test_the_catalog_beside_the_file_counts_in_changes_too(with_own_catalog):
    two = with_own_catalog.replace({"generators.0.count": 2})
    assert two.generators[0].rated_kw == 80
    assert two.replace({"generators.0.kind": "big"}).generators[0].rated_kw == 900


def test_a_part_keeps_its_kind_when_the_catalog_is_gone(with_own_catalog):
    saved = with_own_catalog.save("b.yaml")
    Path("far/catalog").rename("far/gone")
    assert mg.Scenario.load(saved) == with_own_catalog
    for each in (with_own_catalog, mg.Scenario.load(saved)):
        assert each.replace({"generators.0.count": 2}).generators[0].rated_kw == 80


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("island_base", {"disturbances.0.kind": "earthquake"}),
        ("island_base", {"generators.diesel.kind": "diesel_100kw"}),
        ("island_base", {"wind.0.kind": "wind_900kw"}),
        ("island_base", {"disturbances.0.damage.generators": 1}),
        ("capstone", {"loads.0.profile.scale": 1.1}),
        ("capstone", {"loads.0.profile.mean_kw": 80}),
    ],
)
def test_a_change_does_the_same_after_embedding(name, change):
    original = mg.Scenario.load(name)
    embedded = mg.Scenario.load(original.save("all.json", embed=True))
    before, one, other = (
        mg.simulate(each, runs=20).runs
        for each in (original, original.replace(change), embedded.replace(change))
    )
    pd.testing.assert_frame_equal(one, other)
    assert not one.equals(before)


def test_the_fields_kept_for_a_kind_give_way_to_another_kind():
    content = mg.Scenario(
        loads=[{"name": "a", "profile": 1}], generators=[{"kind": "diesel_100kw"}]
    ).to_dict(embed=True)
    content["generators"][0]["kind"] = "diesel_500kw"
    assert mg.Scenario.from_dict(content).generators[0].rated_kw == 500


def test_an_own_entry_finds_other_entries_and_its_files_from_any_folder(with_own_catalog):
    write("far/catalog/components/twin.yaml", "{kind: diesel_100kw, count: 2}")
    write("far/catalog/components/ward.yaml", "{list: loads, profile: ward.csv}")
    (0 * ar_trace(days=3) + 7).to_csv("far/catalog/components/ward.csv", header=["kW"])
    write("far/b.yaml", "{loads: [{kind: ward}], generators: [{kind: twin}]}")
    found = mg.Scenario.load("far/b.yaml")
    assert (found.generators[0].rated_kw, found.loads[0].profile.trace.mean()) == (80, 7)


def test_a_field_is_changed_after_its_whole_part():
    changes = {"generators.gen.count": 6, "generators.gen": {"rated_kw": 20}}
    (changed,) = site(generators={"rated_kw": 5}).replace(changes).generators
    assert (changed.count, changed.rated_kw) == (6, 20)


def test_positions_are_those_before_any_removal():
    four = mg.Scenario(loads=[{"name": name, "profile": 1} for name in "abcd"])
    left = four.replace({"loads.0": None, "loads.1": None, "loads.2.count": 5}).loads
    assert [(each.name, each.count) for each in left] == [("c", 5), ("d", 1)]


def test_names_are_those_before_any_renaming():
    three = mg.Scenario(loads=[{"name": name, "profile": 1} for name in "abc"], utility=True)
    changes = {"loads.b": None, "loads.a.name": "b", "loads.a.count": 3}
    changed = three.replace(changes | {"utility.price_per_kwh": 1, "utility": None})
    assert [(each.name, each.count) for each in changed.loads] == [("b", 3), ("c", 1)]
    assert changed.utility is None


def test_a_series_whose_times_are_text_is_refused():
    trace = ar_trace(days=3, step_min=15)
    assert site(trace.to_period()).loads[0].profile.trace.index[1] == trace.index[1]
    with pytest.raises(mg.InputError, match="timestamps as its index"):
        site(trace.set_axis(trace.index.astype(str)))


def test_one_field_under_two_paths_is_refused():
    with pytest.raises(mg.InputError, match="are the same field"):
        site(generators={"rated_kw": 5}).replace(
            {"generators.0.count": 1, "generators.gen.count": 2}
        )


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-07-01", periods=12, freq="MS"),
        [*range(7, 13), *range(1, 7)],
        pd.date_range("2024-07-01", periods=12, freq="MS").month_name(),
    ],
)
def test_bills_that_begin_in_july_keep_their_months(index):
    bills = pd.Series([110e3] * 6 + [130e3] + [110e3] * 5, index)
    learned = site().with_load(ar_trace(days=14), monthly_kwh=bills).loads[0].profile.learned
    assert learned.processes[0].monthly_kw[[0, 6]] * 744 == approx([130e3, 110e3])
    assert site().with_load(learned).loads[0].profile.learned is learned


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"batteries": {"capacity_kwh": 1, "power_kw": 1, "bus": "mian"}}, "No load .* 'mian'"),
        ({"heat_loads": {"profile": 5}}, "No source can ever reach the load"),
    ],
)
def test_what_is_joined_to_nothing_is_a_warning(fields, message):
    with pytest.warns(mg.InputWarning, match=message):
        site(generators={"rated_kw": 5}, **fields)
