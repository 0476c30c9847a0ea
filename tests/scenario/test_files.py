"""Scenario files as editors save them and people type them."""

from pathlib import Path

import pytest

import mgkit as mg

TEXT = """name: Café
loads:
  - {name: clinic, profile: 40}
generators:
  - &unit {name: one, kind: diesel_100kw, mttr_h: 1e2}
  - {<<: *unit, name: two}
disturbances: [{kind: cyber_attack, at_h: 010}]
"""


def load(content, name="site.yaml"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return mg.Scenario.load(name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline):
    found = load(TEXT.replace("\n", newline).encode(encoding))
    assert (found.name, found.generators[1].mttr_h, found.disturbances[0].at_h) == ("Café", 100, 10)


def test_a_windows_code_page_is_read_with_a_warning():
    with pytest.warns(mg.InputWarning, match="gives 'Café'"):
        assert load(TEXT.encode("cp1252")).name == "Café"


def test_case_and_spaces_in_names_from_the_catalog():
    found = load(
        TEXT.replace("cyber_attack", "' Cyber  Attack'").replace("diesel_100kw", "Diesel-100kW")
    )
    assert (found.disturbances[0].damage["solar"], found.generators[0].rated_kw) == (0.25, 100)
    assert mg.Scenario.load("Island Base").name == "Island base"


@pytest.mark.parametrize(
    "name", ["no", "007", "1.10", "12:30", "1e3", "true", "On", "2024-01-01", "0x1F", "42"]
)
def test_a_name_stays_as_typed(name):
    text = (
        f"loads:\n- name: {name}\n  profile: 1\ndisturbances:\n- name: {name}\n  damage:\n    "
        f"{name}: 1\n"
    )
    found = load(text)
    assert (found.loads[0].name, dict(found.disturbances[0].damage)) == (name, {name: 1})
    assert mg.Scenario.load(found.save("again.yaml")) == found


def test_a_path_typed_on_windows():
    Path("data").mkdir()
    Path("data/meter.csv").write_text("time,kW\n2024-01-01 00:00,1\n2024-01-01 01:00,3\n")
    assert list(load(r"loads: [{name: a, profile: data\meter.csv}]").loads[0].profile.trace) == [
        1,
        3,
    ]


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (TEXT + "name: again\n", "site.yaml", "line 8: the key 'name' is already on line 1"),
        ('{"name": "a", "name": "b"}', "site.json", "'name' is given twice"),
        ('{"name": "a",\n}', "site.json", "line [12]: not valid JSON"),
        ("loads:\n\t- a\n", "site.yaml", "line 2.*spaces, not tabs"),
        ("name: !!python/object/apply:os.getcwd []", "site.yaml", "tag"),
        (TEXT + "---\nname: b\n", "site.yaml", "second document"),
        ("# nothing yet\n", "site.yaml", "found nothing"),
        ("loads: &a [*a]", "site.yaml", "no complete anchor"),
        ("loads: [{name: a, profile: 1,5}]", "site.yaml", "unknown key"),
    ],
)
def test_bad_files(content, name, message):
    with pytest.raises(mg.InputError, match=message):
        load(content, name)
