"""All tabs work on one site, ask for what a file needs, and change nothing unseen."""

import io
import json
import re
import threading
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mgkit as mg
from mgkit.panels import recommend
from mgkit.panels.uploads import uploads_folder, zipped
from mgkit.panels.wording import on_screen
from mgkit.panels.worker import _WORKERS
from mgkit.scenario.editing import additions

from helpers import ar_trace, site
from screen import click, control, enter, labels, text_of, upload

METER, BILLS = "Upload meter data", "Upload bills"
MONTHS = "Month,kWh\n" + "".join(f"2024-{m:02},{105_000 + m}\n" for m in range(1, 13))


@pytest.fixture
def app(monkeypatch):
    """The app as it is served, without the drawing, which would only take time."""
    monkeypatch.setenv("MGKIT_APP", "island_base")
    monkeypatch.setattr("mgkit.panels.outcome.Outcome.work", lambda *_: None)
    monkeypatch.setattr("mgkit.panels.trace.TracePanel._work", lambda *_: None)
    for module in ("reading", "trade", "study"):
        monkeypatch.setattr(f"mgkit.panels.{module}.picture", lambda alt, *_, **__: f"[{alt}]")
    yield mg.panels.App()
    for worker in list(_WORKERS):
        worker.cancel()
        worker.wait()


def meter(name="hall.csv", scale=1, header="kW", **options):
    return name, (scale * ar_trace(**options)).rename(header).to_csv().encode()


def add(app, what):
    click(app, "Scenario")
    enter(app, {"New": additions()[what]})
    click(app, "Add")


def preview(app):
    app.recommend._previewer.wait()
    return text_of(app)


def test_what_is_given_on_one_tab_is_on_all(app):
    upload(app, METER, meter())
    upload(app, BILLS, ("bills.csv", MONTHS.encode()))
    enter(app, {"Generator [kW]": "200", "Energy [$/kWh]": "$.21", "Or from the catalog": "miami"})
    click(app, "More")
    enter(app, {"Load growth [% a year]": "2", "Gas [$/kWh]": "0.04", "Tax rate [%]": "26"})
    Path("hall.csv").write_bytes(meter()[1])
    tariff = {"name": "typed", "energy_per_kwh": 0.21}
    known = {"tariff": tariff, "weather": "miami", "growth": 0.02, "gas": 0.04}
    expected = mg.search.site_from(
        "hall.csv",
        bills=MONTHS,
        has={"generator": 200},
        changes={"economics.tax_rate": 0.26},
        **known,
    )
    assert app.value.to_dict(embed=True).keys() == expected.to_dict(embed=True).keys()
    assert mg.cost(app.value, runs=3).npc == mg.cost(expected, runs=3).npc
    assert set(app.value.assumed) == set(expected.assumed)
    assert app.trace.value is app.value.loads[0].profile.learned
    assert all(words in preview(app) for words in ("read 'kW' in kW", "[The trace", "105,007"))
    add(app, "Generator: diesel_500kw")
    click(app, "What to buy")
    assert "2 generators (700 kW in all)" in text_of(app)


def test_a_guess_follows_the_size_that_it_was_made_from_and_returns_when_a_field_is_emptied(app):
    upload(app, METER, meter())
    enter(app, {"Generator [kW]": "10", "Critical share [%]": "40"})
    enter(app, {"Generator [kW]": "100", "Critical share [%]": ""})
    assert control(app, "Tank [gal]").placeholder == "180, assumed"  # a day at 0.076 gal a kWh
    assert app.value.loads[0].critical_fraction == 1 and "critical" in app.value.assumed
    enter(app, {"Tank [gal]": "1,000", "Generator [kW]": "50"})
    assert app.value.tanks[0].capacity_gal == 1000 and "tank" not in app.value.assumed
    enter(app, {"Tank [gal]": ""})
    assert app.value.generators[0].tank and app.value.tanks[0].capacity_gal == 91
    enter(app, {"Generator [kW]": ""})
    assert not app.value.generators and not app.value.tanks


def test_an_array_is_estimated_anew_for_another_size_and_another_meter(app):
    upload(app, METER, meter())
    enter(app, {"Solar [kW]": "10"})
    enter(app, {"Solar [kW]": "50"})
    upload(app, METER, meter("annex.csv", 2))
    Path("annex.csv").write_bytes(meter(scale=2)[1])
    expected = mg.search.site_from("annex.csv", has={"solar": 50}).loads[0].profile.trace
    assert np.allclose(app.value.loads[0].profile.trace, expected) and app.value.name == "annex"


def test_after_the_example_a_meter_file_keeps_what_was_typed_and_nothing_else(app):
    click(app, "Try the example")
    enter(app, {"Outage [days]": "7", "Budget [$]": "$250,000", "Energy [$/kWh]": "0.3"})
    upload(app, METER, meter())
    own = app.value
    assert (own.horizon_h, own.utility.tariff.energy_per_kwh) == (168, 0.3)
    assert control(app, "Budget [$]").value == "$250,000"
    assert (own.weather, own.loads[0].critical_fraction, own.description) == (None, 1, "")
    assert own.loads[0].profile.monthly_kwh is None


def test_one_files_unit_and_bills_are_not_applied_to_the_next(app):
    upload(app, METER, meter(header="value", step_min=15))
    enter(app, {"Unit": "kWh", "Or paste the bills": MONTHS})
    assert app.value.loads[0].profile.trace.mean() == approx(600, rel=0.02)
    upload(app, METER, meter("annex.csv", step_min=15))
    profile = app.value.loads[0].profile
    assert (profile.unit, profile.bills, control(app, "Or paste the bills").value) == (
        None,
        None,
        "",
    )
    assert "took out the bills" in text_of(app) and "Unit" not in labels(app)
    click(app, "Use the earlier bills")
    assert app.value.loads[0].profile.bills.table.at[1, "kwh"] == 105_001


def workbook():
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        for name, scale in (("north", 1), ("south", 2)):
            (scale * ar_trace()).rename("kW").to_excel(book, sheet_name=name)
    return content.getvalue()


def phases():
    return pd.DataFrame({f"{x} kW": ar_trace() for x in ("L1", "L2", "L3")}).to_csv().encode()


def register():
    return ar_trace().cumsum().rename("kWh").to_csv().encode()


def days_or_months():
    trace = pd.Series(150.0, pd.date_range("2024-02-01", periods=24, freq="h"))
    return trace.rename("kW").to_csv(date_format="%d/%m/%Y %H:%M").encode()


@pytest.mark.parametrize(
    ("content", "label", "choice", "mean_kw"),
    [
        (workbook, "Sheet", "south", 300),
        (phases, "Columns to add up", ("L1 kW", "L3 kW"), 300),
        (register, "Values are", True, 150),
        (days_or_months, "01/02 is", None, None),
    ],
)
def test_a_file_gets_the_one_control_that_it_needs(app, content, label, choice, mean_kw):
    before = set(labels(app))
    upload(app, METER, ("export", content()))
    assert set(labels(app)) - before - {"Remove"} == {label}
    assert f"“{label}”" in text_of(app) and not re.search(r"[a-z]=['T ]", control_text(app))
    click(app, "Recommend")
    assert "marked in red" in text_of(app)
    if choice is not None:
        enter(app, {label: choice})
        assert app.value.loads[0].profile.trace.mean() == approx(mean_kw, rel=0.02)
        assert control(app, label).value == choice


def control_text(app):
    return re.sub(r"<[^>]*>", "", app.recommend._load.meter.message.value)


def test_a_file_in_the_wrong_place_is_named_for_what_it_is(app):
    click(app, "Try the example")
    before, tariff = app.value, ("rate.json", b'{"energy_per_kwh": 0.1}')
    for label, file, words in (
        (METER, ("a.csv", MONTHS.encode()), "a.csv holds bills, not meter data"),
        (METER, tariff, "rate.json holds a tariff, not meter data"),
        (BILLS, meter(), "hall.csv holds meter data, not bills"),
    ):
        upload(app, label, file)
        assert words in text_of(app) and app.value is before


def test_a_reply_with_several_rates_offers_them(app):
    click(app, "Try the example")
    schedules = {f"energy{x}schedule": [[0] * 24] * 12 for x in ("weekday", "weekend")}
    rates = [
        {"name": f"R{x}", "energyratestructure": [[{"rate": x / 10}]]} | schedules for x in (1, 2)
    ]
    upload(app, "Upload a tariff", ("rates.json", json.dumps({"items": rates}).encode()))
    enter(app, {"Rate": "R2"})
    assert app.value.utility.tariff.name == "R2"


def test_inputs_are_checked_before_a_search_and_named_by_their_labels(app):
    upload(app, METER, meter())
    enter(app, {"Chance [%]": "0.95"})
    assert "Write 95 for 95 %" in text_of(app)
    click(app, "Recommend")
    enter(app, {"Chance [%]": "95", "Most solar [kW]": "50"})
    click(app, "Recommend")
    assert "“Most solar”: solar needs weather" in text_of(app)
    assert "Starting the search" not in text_of(app) and app.recommend.value is None


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("scenario: loads.site.profile: is short.", "“site, profile”: is short."),
        ("loads.main hall.profile.file: bad", "“main hall, profile”: bad"),
        ("utility.price_per_kwh: needed", "“Utility, price”: needed"),
        ("give economics.per_usd.", "give “Economics, per usd”."),
        ("so give unit='kW' or unit='kWh'", "so set “Unit” to “kW” or “Unit” to “kWh”"),
        ("Say which with day_first=True or False.", "Say which under “01/02 is”."),
        ("solar.csv, rated_kw.csv and 'rated_kw'", "solar.csv, rated_kw.csv and 'rated_kw'"),
    ],
)
def test_messages_use_the_labels_on_screen(message, shown):
    assert on_screen(message) == shown


def test_nothing_waits_for_a_search(app, monkeypatch):
    ended = threading.Event()
    monkeypatch.setattr(recommend, "write_report", lambda *x, **_: x[-1].wait(60) and ended.set())
    app.recommend._after.layout.display = None  # as after an earlier answer
    click(app, "Recommend")
    click(app, "Open as scenario")
    assert "A search is under way" in text_of(app) and not ended.is_set()
    click(app, "Cancel")
    assert app.recommend.value is None and "Cancelled" in text_of(app)


@pytest.mark.slow
def test_the_search_counts_a_generator_that_was_added_under_scenario():
    Path("hall.csv").write_bytes(meter()[1])
    scenario = mg.panels.ScenarioPanel(mg.search.site_from("hall.csv", critical=0.3), runs=2)
    panel = mg.panels.RecommendPanel(scenario_panel=scenario, runs=20)
    enter(scenario, {"New": additions()["Generator: diesel_backup"]})
    click(scenario, "Add")
    click(panel, "More")
    enter(panel, {"batteries": False, "Tax credit [%]": "30"})
    click(panel, "Recommend")
    assert panel.value.generators[0].name == "generator 1" and "meets the target" in text_of(panel)
    files = zipfile.ZipFile(io.BytesIO(control(panel, "All").make()[1]))
    options = pd.read_excel(io.BytesIO(files.read("options.xlsx")), index_col=0)
    assert options.at["today", "survived"] > 0.5 and len(files.namelist()) == 6
    enter(panel, {"Outage [days]": "7"})
    assert "The inputs have changed" in text_of(panel)


SHED = b"""
name: Shed
description: An island with no utility.
horizon_h: 96
loads: [{name: shed, profile: 40}]
generators: [{name: old, kind: diesel_installed, rated_kw: 60, tank: drum}]
tanks: [{name: drum, kind: tank_backup, capacity_gal: 200}]
disturbances: [{name: flood, damage: {generators: 0.1}}]
"""


def levels(panel):
    return {path: line[0].value for path, line in panel._levels.lines.items()}


def open_shed(app):
    click(app, "Scenario")
    upload(app, "Upload a scenario", ("shed.yaml", SHED))


def test_levels_lie_around_the_sites_own_equipment_and_follow_a_new_name(app):
    click(app, "What matters most")
    enter(app, {"diesel, units": "7, 8"})
    open_shed(app)
    around = {"generators.old.count": "1, 2, 3", "tanks.drum.capacity_gal": "100, 200, 300"}
    assert levels(app.trade_space) == around
    assert levels(app.study) == around | {"horizon_h": "48, 96, 144"}
    click(app, "What matters most")
    enter(app, {"old, units": "1, 4"})
    click(app, "Scenario")
    enter(app, {"Name": "new"})
    assert levels(app.study)["generators.new.count"] == "1, 4"


def test_more_units_of_what_exists_are_bought(app):
    open_shed(app)
    enter(app, {"Existing": True})
    click(app, "Compare designs")
    enter(app, {"drum, capacity [gal]": "200, 400", "Runs of each": "20"})
    click(app, "Find the front")
    capital = app.trade_space.value.table.groupby("generators.old.count")["capital"].min()
    assert list(capital.diff()[1:]) == [60 * 650] * 2 and "mg." not in text_of(app)


def test_a_new_utility_has_a_price_and_outdates_the_description(app):
    open_shed(app)
    add(app, "Utility")
    assert app.value.description == "" and "description was taken out" in text_of(app)
    assert mg.cost(app.value, runs=2).npc > 0 and app.value.assumed == ("tariff",)
    enter(app, {"Price [$/kWh]": "0.2"})
    assert (app.value.utility.tariff, app.value.assumed) == (None, ())
    enter(app, {"Edit": ""})
    click(app, "More fields")
    enter(app, {"Description": "Ours."})
    add(app, "Gas")
    assert app.value.description == "Ours."


def test_without_a_disturbance_no_outage_and_no_chance_is_shown():
    panel = mg.panels.ScenarioPanel("office_today", runs=20)
    enter(panel, {"Edit": "disturbances.0"})
    click(panel, "Remove")
    panel._worker.wait()
    assert control(panel, "Outage length [days]").value == ""
    assert "no outage" in text_of(panel) and "at least" not in panel._outcome.cards.value


def test_fields_show_neither_inf_nor_a_boolean_as_text(app):
    click(app, "Scenario")
    for path in app.scenario._part._options_values:
        enter(app, {"Edit": path})
        app.scenario._form.more.value = True
        for row in app.scenario._form.rows.values():
            is_boolean = row._field.type is bool or isinstance(row._value(app.value), bool)
            assert ".inf" not in f"{row.control.value} {row.control.tooltip}", row.path
            assert not (is_boolean and type(row.control).__name__ == "Text"), row.path
    enter(app, {"Edit": "generators.0", "Time to failure [h]": "never"})
    assert app.value.generators[0].mttf_h == np.inf


def test_pins_say_how_they_differ_and_warn_of_other_outage_lengths():
    panel = mg.panels.ScenarioPanel(site(generators={"rated_kw": 60}, horizon_h=48), runs=20)
    click(panel, "Pin to compare")
    enter(panel, {"Units": "2"})
    panel._worker.wait()
    assert "1. gen, units 1" in text_of(panel) and "different lengths" not in text_of(panel)
    enter(panel, {"Pin as": "two sets"})
    click(panel, "Pin to compare")
    enter(panel, {"Outage length [days]": "5"})
    panel._worker.wait()
    assert "2. two sets" in text_of(panel) and "different lengths" in text_of(panel)


def test_the_files_of_init_are_taken_one_by_one_or_as_a_zip(app):
    mg.batch.init("work")
    click(app, "Scenario")
    upload(app, "Upload a scenario", "work/site.yaml")
    assert "site.yaml names the file meter.csv. Upload it too" in text_of(app)
    upload(app, "Upload a scenario", "work/meter.csv")
    expected = mg.simulate(mg.Scenario.load("work/site.yaml"), runs=5).runs
    assert mg.simulate(app.value, runs=5).runs.equals(expected)
    packed = zipped({f"work/{x.name}": x.read_bytes() for x in Path("work").iterdir()})
    upload(app, "Upload a scenario", ("work.zip", packed))
    enter(app.scenario, {"Scenario": "work/building.yaml"})
    assert app.value.name == "Office"


def test_an_upload_reads_and_writes_nothing_outside_its_folder(app):
    Path("secret.csv").write_bytes(meter()[1])
    nosy = f"loads: [{{name: a, profile: {Path('secret.csv').absolute()}}}]"
    click(app, "Scenario")
    upload(app, "Upload a scenario", ("a.zip", zipped({"../../a.yaml": nosy})))
    assert "reads no files" in text_of(app) and not list(uploads_folder().parent.glob("*.yaml"))


def test_a_project_brings_back_the_site_its_files_the_settings_and_the_pins(app):
    upload(app, METER, meter(header="value", step_min=15))
    enter(app, {"Unit": "kWh", "Or paste the bills": MONTHS, "Generator [kW]": "900"})
    enter(app, {"Budget [$]": "50,000"})
    click(app, "Scenario")
    click(app, "Pin to compare")
    enter(app, {"Outage length [days]": "5"})
    click(app, "What matters most")
    enter(app, {"existing_generator, units": "1, 5", "Explain": "survived"})
    saved, before = control(app, "Save project").make(), app.value

    other = mg.panels.App()
    upload(other, "Open project", saved)
    assert other._workspace.settings() == app._workspace.settings()
    assert control(other, "existing_generator, units").value == "1, 5"
    assert mg.simulate(other.value, runs=5).runs.equals(mg.simulate(before, runs=5).runs)
    assert [pin.horizon_h for _, pin in other._workspace.pins] == [72]
    click(other, "What to buy")
    assert (control(other, "Unit").value, control(other, "Or paste the bills").value) == (
        "kWh",
        MONTHS.strip(),
    )
    click(other, "Start afresh")
    assert other.value.name == "Island base" and not control(other, "Budget [$]").value


@pytest.mark.parametrize(
    ("index", "words"),
    [('{"format": 2}', "Upgrade mgkit"), ('{"format": 1}', "damaged"), ("[", "damaged")],
)
def test_a_project_that_cannot_be_opened_changes_nothing(app, index, words):
    before = app.value
    upload(app, "Open project", ("a.zip", zipped({"project.json": index})))
    assert words in text_of(app) and app.value is before


def test_a_tab_out_of_view_simulates_only_when_it_is_asked():
    app = mg.panels.App(site(generators={"rated_kw": 60}))
    click(app, "What to buy")
    enter(app, {"Generator [kW]": "60"})
    assert app.scenario._worker._current.superseded.is_set()
    assert app.scenario.result.scenario is app.value
